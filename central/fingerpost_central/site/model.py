"""What the site file holds."""

from binascii import crc32
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal, get_args
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field

from fingerpost_central.files.dates import find_zone
from fingerpost_central.network.model import Network
from fingerpost_central.roles.beacon import Beacon
from fingerpost_central.roles.entry import Entry, Id, Section
from fingerpost_central.roles.sign import Sign
from fingerpost_central.roles.signal import SignalBoard
from fingerpost_protocol import table

FORMAT = 1
BOARDS_A_LINE = 32
SIGNALS_A_LINE = 16  # as they are dealt out: their counts take more of a line than a beacon's


class Line(Section):
    name: Id
    port: str = ""
    baud: int = Field(default=9600, ge=1200, le=1_000_000)
    # The roles. One line here puts a role in the site file, on the lines and in `flash`.
    beacons: tuple[Beacon, ...] = ()
    signals: tuple[SignalBoard, ...] = ()
    signs: tuple[Sign, ...] = ()

    @property
    def entries(self) -> list[Entry]:
        return [entry for name in ROLES for entry in getattr(self, name)]

    @property
    def boards(self) -> list[int]:
        return [entry.id for entry in self.entries]


# The kind of entry in each of a line's lists of boards.
ROLES: dict[str, type[Entry]] = {
    name: get_args(field.annotation)[0]
    for name, field in Line.model_fields.items()
    if field.default == ()
}


class Settings(Section):
    format: Literal[1]
    region: int = Field(default=1, ge=0, le=255)
    cycle_s: int = Field(default=60, ge=1, le=3600)
    table_lifetime_s: int = Field(default=600, ge=1, le=65_534)
    count_period_s: int = Field(default=60, ge=1, le=300)
    destinations: int = Field(default=1000, ge=64, le=table.MAX_ENTRIES)
    guidance: str = "auto"
    candidate_trees: int = Field(default=8, ge=1, le=24)
    hysteresis_s: int = Field(default=20, ge=0, le=3600)
    signal_control: str = "auto"
    revoked: tuple[Annotated[int, Field(ge=0, le=0xFFFF)], ...] = ()
    keep_days: int = Field(default=30, ge=1, le=36_500)
    country: Annotated[str, AfterValidator(str.upper)] = ""
    timezone: str = "UTC"
    webhook: str = Field(default="", pattern=r"^(https?://[^\s/]\S*)?$")
    lines: tuple[Line, ...] = ()


@dataclass(frozen=True)
class Site:
    settings: Settings
    network: Network

    @cached_property
    def beacons(self) -> dict[int, int]:
        """The link of each beacon, by its id."""
        index = self.network.link_index
        return {b.id: index[b.link] for line in self.settings.lines for b in line.beacons}

    @cached_property
    def signals(self) -> dict[int, SignalBoard]:
        return {board.id: board for line in self.settings.lines for board in line.signals}

    @cached_property
    def signs(self) -> dict[int, Sign]:
        return {board.id: board for line in self.settings.lines for board in line.signs}

    @cached_property
    def entries(self) -> dict[int, Entry]:
        return {entry.id: entry for line in self.settings.lines for entry in line.entries}

    @cached_property
    def boards(self) -> list[int]:
        return [board for line in self.settings.lines for board in line.boards]

    @cached_property
    def zone(self) -> ZoneInfo:
        return find_zone(self.settings.timezone)

    @cached_property
    def revision(self) -> int:
        """It changes whenever the lines or their boards do."""
        return crc32(self.settings.model_dump_json(include={"lines", "timezone"}).encode())

    def describe(self, board: int) -> str:
        return self.entries[board].describe(self.network)

    def with_settings(self, **changes: object) -> "Site":
        return Site(self.settings.model_copy(update=changes), self.network)

    @cached_property
    def _lines(self) -> dict[int, Line]:
        return {board: line for line in self.settings.lines for board in line.boards}

    def line_of(self, board: int) -> Line:
        return self._lines[board]
