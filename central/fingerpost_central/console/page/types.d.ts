// The types that the JSDoc comments name. Only the type checker reads this file.

/** The API's JSON, as far as the page reads it. */
declare namespace Api {
  /** What each GET answers, by its path under /api/v1. */
  interface Answers {
    network: Network;
    status: Status;
    notices: Notice[];
    times: { ahead_s: number; seconds: (number | null)[] };
    route: Route;
    link: Link;
    junction: Junction;
    demo: { vehicles: Vehicle[]; story: string; speed: number | null; paused: boolean; attached: Attached[] };
    [board: `boards/${number}`]: Board;
  }

  interface Network {
    name: string;
    left_hand: boolean;
    emulated: boolean;
    links: {
      id: string[];
      name: string[];
      to: string[];
      lanes: number[];
      connector: boolean[];
      free_s: number[];
      /** x, y, x, y in metres. A link with no coordinates has nulls, and is not in `RoadMap.placed`. */
      shape: number[][];
    };
    beacons: { id: number; link: string }[];
    signs: { id: number; link: string }[];
    signals: { board: number | null; junction: string; xy: Point }[];
  }

  interface Status {
    time: number;
    local_clock: number;
    /** It changes whenever the link times do. */
    looked: number;
    boards: number;
    boards_up: number;
    uplinks_stored: number;
    guidance_rate: number;
    alarms: { subject: string; cause: string; cure: string; board: number | null }[];
    incidents: { link: string; since: number }[];
    silent: number[];
  }

  interface Notice {
    id: number;
    kind: "notice" | "speed_limit" | "warning" | "incident" | "closure";
    links: string[];
    start: number;
    end: number;
    text: string;
    speed_kmh: number;
  }

  /** With no open route there are no links, and the times are null. */
  interface Route {
    links: string[];
    length_m: number;
    seconds: number | null;
    low_s: number | null;
    high_s: number | null;
  }

  interface Link {
    id: string;
    seconds: number | null;
    free_s: number | null;
    length_m: number;
    vph: number | null;
    observed: boolean;
    history: [time: number, seconds: number][];
    forecast: Record<"ahead_s" | "seconds" | "low_s" | "high_s", number[]>;
  }

  interface Junction {
    id: string;
    board: number | null;
    plan: { phases: Phase[] } | null;
    turns: { from: string; manoeuvre: string; vph: number | null; rate: number; heads: number[] }[];
  }

  interface Phase {
    state: string;
    duration_s: number;
    min_s: number | null;
    max_s: number | null;
  }

  interface Attached {
    id: number;
    port: string;
    connected: boolean;
    answers: number;
    exchange_ms: number | null;
    slowest_exchange_ms: number | null;
    replies: { to: string | null; status: string; seconds: number | null; links: string[]; ms: number }[];
  }

  interface Board {
    id: number;
    name: string;
    up: boolean;
    mode: string | null;
    heard_s_ago: number | null;
    table_age_s: number | null;
    refusal: string | null;
    timeouts: number;
    priorities: number | null;
    green_ends: Record<string, number> | null;
    lines: string[] | null;
    line_errors?: number;
    firmware?: string;
    uplinks?: { time: number; destination: string | null; answer: string; promised_s: number | null }[];
    /** Each link's parent. The root has none. */
    tree?: Record<string, string | null>;
  }

  type Vehicle = [id: number, link: number, share: number, guided: boolean];

  /** The answer to POST demo/ask. */
  interface BeaconReply {
    display: string;
    links: string[];
  }
}

type Point = [x: number, y: number];
type Pen = CanvasRenderingContext2D;
type Mark = (pen: Pen, x: number, y: number, radius?: number) => void;
type MapBoard = { id: number | null; sign?: boolean; junction?: string } & ({ link: string } | { xy: Point });

/** Lists are flattened, and whatever is falsy is left out. */
type Child = Node | string | false | 0 | null | undefined | Child[];
type Attributes = Record<string, string | number | EventListener>;

type Tab = "look" | "route" | "messages" | "alarms";
type Picked = { link?: string; board?: number | null; junction?: string };

/** A tab's content, and the links to highlight and to pin on the map. */
type Panel = { content: Child; highlight?: string[]; thinHighlight?: boolean; pins?: string[] };

interface App {
  network: Api.Network;
  status: Api.Status;
  notices: Api.Notice[];
  map: import("./map.js").RoadMap;
  tab: Tab;
  picked: Picked;
  routeEnds: string[];
  attached: Api.Attached[];
  aheadS: number;
  paused?: boolean;
  linkName(id: string): string;
  linkLabel(id: string): string;
  /** Makes a handler that does the work, then updates the page or shows the error. */
  action(work: () => Promise<unknown>): () => void;
  open(tab: Tab, changes?: { picked?: Picked; routeEnds?: string[] }): void;
}
