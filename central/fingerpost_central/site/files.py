"""A site on disk: the site file, and beside it the network, the keys and the database."""

import tomllib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError
from tomlkit.items import Array

from fingerpost_central.files.atomic import write_whole
from fingerpost_central.files.dates import find_zone
from fingerpost_central.files.tomlfile import read_toml
from fingerpost_central.model import strategies
from fingerpost_central.model.days import Calendar
from fingerpost_central.model.errors import InputError, suggestion
from fingerpost_central.network.model import Network
from fingerpost_central.network.snapshot import dump_network, load_network
from fingerpost_central.site import model
from fingerpost_central.site.document import one_line, row_of, street_of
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
    "timezone": "For closures, reports and the forecast, as in Europe/Copenhagen.",
    "webhook": "An http or https address to post each alarm to, if any.",
}
_LINES_COMMENT = """\
A line is one serial port with up to 32 boards. Its port is a device (/dev/ttyUSB0, COM3),
socket://HOST:PORT or rfc2217://HOST:PORT; a line with no port is left out unless emulated.
A beacon stands at the start of its link. Its id is its address, unique in the site.
A line may also have, for example:
signals = [{ id = 901, signal = "its id in the network", crossing_m = 0, events = false }]
signs = [{ id = 902, link = "where it stands", destinations = ["a link", "another"] }]"""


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
        ids = sorted(entry.id for entry in site.entries.values() if entry.role == role)
        if board in ids:
            return
        if not ids:
            cure = "`init --signals` adds them." if role == "signal" else "`boards add` adds one."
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
            write_whole(self.network, dump_network(site.network))
            write_keys(self.keys, new_keys([FLEET, *site.boards]))
            write_whole(self.settings, format_settings(site).encode())
        except OSError as error:
            for path in filter(Path.exists, (self.keys, self.network)):
                path.unlink()  # or they would be in the way of the next try
            raise InputError(f"{self.settings}: {error.strerror}. Choose another folder.") from None

    def load(self, encoding: str | None = None) -> model.Site:
        if not self.settings.exists():
            raise InputError(f"{self.settings}: no site here. Make one with `fingerpost init`.")
        return self._site(read_toml(self.settings, model.FORMAT, encoding), None)

    def checked(self, text: str, network: Network) -> model.Site:
        """The site that there would be, if its file had this text."""
        return self._site(tomllib.loads(text), network)

    def _site(self, document: dict[str, Any], network: Network | None) -> model.Site:
        try:
            settings = model.Settings.model_validate(document)
        except ValidationError as error:
            raise InputError(f"{self.settings}: {_explain(error)}") from None
        site = model.Site(settings, network or load_network(self.network))
        if problem := _inconsistency(site):
            raise InputError(f"{self.settings}: {problem}")
        return site


def format_settings(site: model.Site) -> str:
    document = tomlkit.document()
    document.add(tomlkit.comment(f'A Fingerpost site on "{one_line(site.network.name)}".'))
    document.add(tomlkit.nl())
    for name, comment in _COMMENTS.items():
        document.add(tomlkit.comment(comment)).add(name, getattr(site.settings, name))
    document.add(tomlkit.nl())
    for row in _LINES_COMMENT.splitlines():
        document.add(tomlkit.comment(row))
    document.add(tomlkit.nl())
    document["lines"] = lines = tomlkit.aot()
    for line in site.settings.lines:
        boards = {name: _boards(site, name, line) for name in model.ROLES}
        listed = {name: array for name, array in boards.items() if array or name == "beacons"}
        lines.append(line.model_dump(exclude=set(model.ROLES)) | listed)
    return tomlkit.dumps(document)


def _boards(site: model.Site, name: str, line: model.Line) -> Array:
    """A board to a row, with its street beside it."""
    array, network = tomlkit.array(), site.network
    for entry in getattr(line, name):
        array.add_line(row_of(entry), comment=street_of(entry, network) or None)
    if array:
        array.add_line(indent="")
    return array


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
    section = model.ROLES.get(str(path[2])) if len(path) > 3 else None
    known = (section or (model.Line if len(path) > 1 else model.Settings)).model_fields
    hint = suggestion(str(path[-1]), known) or f" Here they are {', '.join(known)}."
    return f"{place} is not a setting.{hint}"


def _inconsistency(site: model.Site) -> str:
    settings = site.settings
    beacons = [beacon for line in settings.lines for beacon in line.beacons]
    for line in settings.lines:
        if problem := next(filter(None, (e.misplaced(site.network) for e in line.entries)), ""):
            return problem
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
