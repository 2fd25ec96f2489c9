"""All that the console and the alarms know of the controller, as it stood at one moment."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fingerpost_central.forecast.outlook import Outlook
from fingerpost_central.model.alarm import Alarm
from fingerpost_central.model.observations import BoardStatus
from fingerpost_central.model.orders import BeaconUpdate
from fingerpost_central.model.upgrade import UpgradeProgress
from fingerpost_central.signals.layout import Layout, Timing
from fingerpost_central.site.model import Site
from fingerpost_central.traffic.monitor import Traffic
from fingerpost_protocol.closures import Closures


class LineUse(NamedTuple):
    name: str
    load: float  # the share of its time that it is in use
    bytes_sent: int
    twins: Mapping[int, float]  # when two boards last answered as one


@dataclass(frozen=True)
class Snapshot:
    """Nothing in it changes once it is published, so any thread may read it. Maps are by board."""

    site: Site
    started: float
    traffic: Traffic
    estimated: float  # when `traffic` was
    forecast: Callable[[], Outlook]
    statuses: Mapping[int, BoardStatus]
    lines: Sequence[LineUse]
    updates: Mapping[int, BeaconUpdate]
    layouts: Mapping[int, Layout]
    timings: Mapping[int, Timing]
    panels: Mapping[int, Sequence[str]]
    dropped_at: Mapping[int, float]  # when it was last found to have lost records
    uplinks_stored: int
    store_error: str
    closures: Mapping[int, Closures]  # that each beacon should hold
    closing: Mapping[tuple[int, int], set[int]]  # their links, by `closing.period_of`
    fleet: int | None  # the fleet key's half of a signal's fingerprint
    troubles: Sequence[Alarm] = ()  # of what the controller runs on: clock, disk, ports and so on
    upgrade: UpgradeProgress | None = None  # the latest

    @property
    def outlook(self) -> Outlook:
        """It is worked out when it is first asked for."""
        return self.forecast()
