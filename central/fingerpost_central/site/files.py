"""A site on disk: the site file, and beside it the network, the keys and the database."""

import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel, ValidationError

from fingerpost_central.files.dates import find_zone
from fingerpost_central.files.tomlfile import read_toml
from fingerpost_central.model import strategies
from fingerpost_central.model.days import Calendar
from fingerpost_central.model.errors import InputError, suggestion
from fingerpost_central.network.snapshot import dump_network, load_network
from fingerpost_central.site import model
from fingerpost_central.site.keys import FLEET, new_keys, write_keys

_COMMENTS = {
    "format": "Leave this as it is.",
    "region": "Tells this site's beacons from a neighbouring site's (0 to 255).",
    "cycle_s": "How often routes are worked out and sent.",
    "table_lifetime_s": "With no update for this long, a beacon says that its guidance is stale.",
    "count_period_s": "How often a beacon logs its detector counts.",
    "destinations": "Entries in a table. A larger network gets the nearest links, and zones.",
    "guidance": f"One of {', '.join(strategies.GUIDANCE)}.",
    "candidate_trees": "How many trees a beacon stores for `candidates` and `hysteresis`.",
    "hysteresis_s": "How much a new route must gain, for `hysteresis` and `auto`.",
    "signal_control": f"For the signal boards, if any: one of {', '.join(strategies.SIGNALS)}.",
    "revoked": "Enrolment numbers that get no priority. Flash the signals again after a change.",
    "keep_days": "Raw uplinks and counts are deleted after this many days.",
    "country": "For the forecast's holidays: a code such as DK, or US-CA with a state.",
    "timezone": "For the forecast's time of day, as in Europe/Copenhagen.",
}
_LINES_COMMENT = """\
# A line is one serial port with up to 32 boards. Its port is a device (/dev/ttyUSB0, COM3),
# socket://HOST:PORT or rfc2217://HOST:PORT; a line with no port is left out unless emulated.
# A beacon stands at the start of its link. Its id is its address, unique in the site.
# A line may also have, for example:
# signals = [{ id = 901, signal = "its id in the network", crossing_m = 0 }]
# signs = [{ id = 902, link = "where it stands", destinations = ["a link", "another"] }]"""


@dataclass(frozen=True)
class SiteFiles:
    """`SITE` is a folder that holds site.toml, or a .toml file. The rest are named after it."""

    settings: Path

    @classmethod
    def at(cls, path: Path) -> "SiteFiles":
        is_file = path.is_file() or (path.suffix.lower() == ".toml" and not path.is_dir())
        return cls(path if is_file else path / "site.toml")

    def beside(self, ending: str) -> Path:
        return self.settings.with_name(f"{self.settings.stem}.{ending}")

    @property
    def network(self) -> Path:
        return self.beside("network.json.gz")

    @property
    def keys(self) -> Path:
        return self.beside("keys.toml")

    @property
    def token(self) -> Path:
        return self.beside("token")

    @property
    def database(self) -> Path:
        return self.beside("db")

    @property
    def emulated_database(self) -> Path:
        """Made-up traffic stays out of the real history."""
        return self.beside("emulated.db")

    def records(self, emulated: bool) -> Path:
        """The database to read. A site that has only ever been emulated needs no flag."""
        only_emulated = self.emulated_database.exists() and not self.database.exists()
        path = self.emulated_database if emulated or only_emulated else self.database
        if not path.exists():
            raise InputError(f"{path}: no records yet. Start the site with `fingerpost run`.")
        return path

    def check_board(self, site: model.Site, role: str, board: int) -> None:
        roles = {"beacon": [*site.beacons], "signal": [*site.signals], "sign": [*site.signs]}
        ids = sorted(roles[role])
        if board in ids:
            return
        if not ids:
            cure = "`init --signals` adds them." if role == "signal" else "Add it to a line."
        elif len(ids) == 1:
            cure = f"Its only one is {ids[0]}."
        else:
            cure = f"Their ids in this file go from {ids[0]} to {ids[-1]}."
        raise InputError(f"{self.settings}: no {role} {board}. {cure}")

    def create(self, site: model.Site) -> None:
        for path in (self.settings, self.keys, self.network, self.database):
            if path.exists():
                raise InputError(f"{path}: already there, and left alone. Name a new site.")
        try:
            self.settings.parent.mkdir(parents=True, exist_ok=True)
            self.network.write_bytes(dump_network(site.network))
            write_keys(self.keys, new_keys([FLEET, *site.boards]))
            self.settings.write_text(format_settings(site), encoding="utf-8")
        except OSError as error:
            raise InputError(f"{self.settings}: {error.strerror}. Choose another folder.") from None

    def load(self) -> model.Site:
        if not self.settings.exists():
            raise InputError(f"{self.settings}: no site here. Make one with `fingerpost init`.")
        try:
            settings = model.Settings.model_validate(read_toml(self.settings, model.FORMAT))
        except ValidationError as error:
            raise InputError(f"{self.settings}: {_explain(error)}") from None
        site = model.Site(settings, load_network(self.network))
        if problem := _inconsistency(site):
            raise InputError(f"{self.settings}: {problem}")
        return site


def format_settings(site: model.Site) -> str:
    settings, network = site.settings, site.network
    rows = [f"# A Fingerpost site on {_quote(network.name)}.", ""]
    for name, comment in _COMMENTS.items():
        rows += [f"# {comment}", f"{name} = {json.dumps(getattr(settings, name))}"]
    rows += ["", _LINES_COMMENT]
    for line in settings.lines:
        rows += ["", "[[lines]]", f"name = {_quote(line.name)}", f"port = {_quote(line.port)}"]
        rows += [f"baud = {line.baud}", "beacons = ["]
        for beacon in line.beacons:
            street = network.links.names[network.link_index[beacon.link]]
            comment = f"  # {_quote(street)[1:-1]}" if street else ""
            rows.append(f"    {{ id = {beacon.id}, link = {_quote(beacon.link)} }},{comment}")
        rows.append("]")
        for name, boards in (("signals", line.signals), ("signs", line.signs)):
            entries = [
                f"    {{ {_pairs(board.model_dump(exclude_defaults=True))} }}," for board in boards
            ]
            rows += [f"{name} = [", *entries, "]"] if boards else []
    return "\n".join(rows) + "\n"


def _pairs(values: dict[str, object]) -> str:
    return ", ".join(f"{name} = {_quote(value)}" for name, value in values.items())


def _quote(text: object) -> str:
    """JSON's strings are TOML's, but for one control character."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _explain(error: ValidationError) -> str:
    problems = error.errors()
    problem = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
    path = problem["loc"]
    place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
    if problem["type"] == "missing":
        return f"{place} is missing. Add it."
    if problem["type"] != "extra_forbidden":
        return f"{place}: {problem['msg']}. Correct it."
    if path[-1] in model.Settings.model_fields:
        return f"{place} is a setting of the whole site. Set it above the first [[lines]]."
    boards: dict[str, type[BaseModel]]
    boards = {"beacons": model.Beacon, "signals": model.SignalBoard, "signs": model.Sign}
    section = boards.get(str(path[2])) if len(path) > 3 else None
    known = (section or (model.Line if len(path) > 1 else model.Settings)).model_fields
    hint = suggestion(str(path[-1]), known) or f" Here they are {', '.join(known)}."
    return f"{place} is not a setting.{hint}"


def _unknown_place(site: model.Site) -> str:
    links, signals = site.network.link_index, {signal.id for signal in site.network.signals}
    for line in site.settings.lines:
        places = [(f"beacon {b.id} is on link", b.link, links) for b in line.beacons]
        places += [
            (f"sign {s.id} names link", n, links)
            for s in line.signs
            for n in (s.link, *s.destinations)
        ]
        for words, name, known in [
            *places,
            *((f"board {b.id} is at signal", b.signal, signals) for b in line.signals),
        ]:
            if name not in known:
                hint = suggestion(name, known) or " Correct or remove it."
                return f"{words} {name!r}, which is not known.{hint}"
    return ""


def _inconsistency(site: model.Site) -> str:
    settings = site.settings
    beacons = [beacon for line in settings.lines for beacon in line.beacons]
    if problem := _unknown_place(site):
        return problem
    for line in settings.lines:
        if len(line.boards) > model.BOARDS_A_LINE:
            return f"line {line.name} has over {model.BOARDS_A_LINE} boards. Move some to another."
    for what, values in (
        ("boards have the id", site.boards),
        ("boards are at signal", [board.signal for board in site.signals.values()]),
        ("beacons are on link", [beacon.link for beacon in beacons]),
        ("lines have the name", [line.name for line in settings.lines]),
        ("lines have the port", [line.port for line in settings.lines if line.port]),
    ):
        for value, times in Counter(values).most_common(1):
            if times > 1:
                return f"{times} {what} {value!r}. Give each its own."
    try:
        strategies.check(strategies.GUIDANCE, "guidance =", settings.guidance)
        strategies.check(strategies.SIGNALS, "signal_control =", settings.signal_control)
        find_zone(settings.timezone)
        Calendar(settings.country)
    except InputError as error:
        return str(error)
    if settings.table_lifetime_s <= settings.cycle_s:
        return "tables would expire between cycles. Raise table_lifetime_s above cycle_s."
    return ""
