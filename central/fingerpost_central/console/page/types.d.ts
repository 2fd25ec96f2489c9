// The types that the JSDoc comments name. Only the type checker reads this file.

/** The API's JSON, as far as the page reads it. */
declare namespace Api {
  /** What each GET answers, by its path under /api/v1. */
  interface Answers {
    network: Network;
    status: Status;
    notices: Notice[];
    times: { ahead_s: number; seconds: (number | null)[] };
    "history/times": { seconds: (number | null)[] };
    history: Day;
    place: { link: string; links: string[] };
    alarms: StoredAlarm[];
    boards: Board[];
    route: Route;
    link: Link;
    junction: Junction;
    demo: { vehicles: Vehicle[]; story: string; speed: number | null; paused: boolean; attached: Attached[] };
    [board: `boards/${number}`]: Board;
    [measures: `boards/${number}/measures`]: Measures;
  }

  interface Network {
    name: string;
    left_hand: boolean;
    emulated: boolean;
    editable: boolean;
    osm: boolean;
    timezone: string;
    revision: number;
    links: {
      id: string[];
      name: string[];
      from: string[];
      to: string[];
      two_way: boolean[];
      lanes: number[];
      connector: boolean[];
      free_s: number[];
      /** x, y, x, y in metres. A link with no coordinates has nulls, and is not in `RoadMap.placed`. */
      shape: number[][];
    };
    beacons: { id: number; link: string }[];
    signs: { id: number; link: string }[];
    signals: { board: number | null; junction: string; xy: Point; stages: string[][] }[];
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
    /** The boards that run each version, as in "1-31, 40". */
    firmware: Record<string, string>;
    upgrading: string | null;
    alarms: { subject: string; cause: string; cure: string; board: number | null }[];
    incidents: { link: string; since: number }[];
    silent: number[];
    /** It changes whenever the site's boards do. */
    revision: number;
    stages: Record<number, { stage: number; heard: number }>;
  }

  interface StoredAlarm {
    id: number;
    subject: string;
    cause: string;
    raised: number;
    cleared: number | null;
    acknowledged: number | null;
  }

  interface Measures {
    logging: boolean;
    phases: {
      phase: number;
      links: string[];
      arrow: boolean;
      cycles: { green: number; yellow: number; red: number; split_failure: boolean }[];
      ends: Record<"gap_out" | "max_out" | "force_off", number>;
      arrivals: number[];
      on_green: number;
      split_failures: number;
    }[];
  }

  interface Preview {
    where: string;
    links: string[];
    diversions: { links: string[]; extra_s: number }[];
    cut_off: string[];
  }

  interface Placed {
    id: number;
    name: string;
    line: string;
    flash: string | null;
    notes: string[];
  }

  interface Day {
    day: string;
    start: number;
    steps: number[];
    counted_by_hour: number[];
    busiest: { link: string; where: string; vehicles: number }[];
    delays: { link: string; where: string; clock: number; seconds: number; usual_s: number }[];
    usual_days: number;
    incidents: { link: string; where: string; start: number; end: number | null }[];
    notices: Pick<Notice, "kind" | "where" | "links" | "text" | "start" | "end">[];
    trips: number;
    guided: number;
    promises: { trips: number } & Record<"kept" | "median_late_s" | "median_error_s", number | null>;
  }

  interface Notice {
    id: number;
    kind: "notice" | "speed_limit" | "warning" | "incident" | "closure";
    links: string[];
    start: number;
    end: number;
    text: string;
    speed_kmh: number;
    where: string;
    repeat: { days: string[]; duration_s: number } | null;
    next: { start: number; end: number };
    state: "scheduled" | "on its way" | "in force";
    beacons: number | null;
    held_by: number | null;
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
    where: string;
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
    name: string;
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
    role: string;
    place: string;
    line: string;
    flash?: string;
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
    upgrade: string | null;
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

type Tab = "look" | "route" | "messages" | "past" | "alarms" | "boards" | "closing" | "placed";
type Picked = { link?: string; board?: number | null; junction?: string };

/** A tab's content, and the links to highlight and to pin on the map. */
type Panel = {
  content: Child;
  highlight?: string[];
  thinHighlight?: boolean;
  layers?: Layer[];
  pins?: string[];
  /** A moment to show in place of the present. */
  past?: { clock: number; notices: { kind: string; links: string[] }[] };
};
type Layer = { links: string[]; colour: string };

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
  editing?: Api.Notice;
  placed?: Api.Placed & { done: string };
  streetsOf(links: string[]): string;
  refill(): void;
  showBoard(board: number): void;
  /** The next place that is picked goes to `then`. With null, the question is withdrawn. */
  askForPlace(question: string, then: ((picked: Picked) => void) | null): void;
  linkName(id: string): string;
  linkLabel(id: string): string;
  /** Makes a handler that does the work, then updates the page or shows the error. */
  action(work: () => Promise<unknown>): () => void;
  open(tab: Tab, changes?: Partial<Pick<App, "picked" | "routeEnds" | "editing" | "placed">>): void;
}
