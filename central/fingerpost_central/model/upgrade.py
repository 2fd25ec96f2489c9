"""An upgrade over the lines: what was ordered, and how far each board has come."""

import enum
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

TRIAL_S = 90


@dataclass(frozen=True)
class UpgradeOrder:
    id: int
    version: str
    bundles: Mapping[str, Mapping[str, bytes]]  # the files for each kind: role, board and link
    roles: Mapping[int, str]  # of the boards to upgrade
    region: int
    junctions: Mapping[int, bytes]  # each signal's file
    trial_s: int = TRIAL_S  # for which the new firmware must run before it is kept
    spare_s: int = TRIAL_S  # for the central to say so, and the longest that it may be silent
    new_key: bool = False
    allow_older: bool = False
    client: str = ""  # who ordered it


class State(enum.StrEnum):
    CHECKING = "checking"
    WAITING = "waiting"
    SENDING = "sending"
    INSTALLING = "installing"
    ON_TRIAL = "on trial"
    # The rest are final.
    UPGRADED = "upgraded"
    CURRENT = "up to date"
    CABLE = "needs the cable"
    SILENT = "silent"
    SKIPPED = "skipped"
    FAILED = "failed"
    STOPPED = "not tried"


UNDER_WAY = (State.SENDING, State.INSTALLING, State.ON_TRIAL)
UNFINISHED = (State.CHECKING, State.WAITING, *UNDER_WAY)
RUNS_IT = (State.UPGRADED, State.CURRENT)


class Row(NamedTuple):
    board: int
    state: State = State.CHECKING
    kind: str = ""
    was: str = ""  # its version when the upgrade began
    version: str = ""
    sent: int = 0
    size: int = 0
    trial_s: int = 0  # so far
    detail: str = ""

    def words(self) -> str:
        if self.state == State.SENDING:
            return f"sending, {100 * self.sent // max(self.size, 1)}%"
        return f"on trial for {self.trial_s} s" if self.state == State.ON_TRIAL else self.state


class UpgradeProgress(NamedTuple):
    order: int
    version: str
    time: float
    left_s: int
    rows: Mapping[int, Row]

    @property
    def finished(self) -> bool:
        return not any(row.state in UNFINISHED for row in self.rows.values())

    def called_off(self) -> "UpgradeProgress":
        rows = dict(self.rows)
        for row in (row for row in self.rows.values() if row.state in UNFINISHED):
            rows[row.board] = row._replace(state=State.STOPPED, version=row.was)
        return self._replace(rows=rows)

    def words(self) -> str:
        counts = Counter(row.state for row in self.rows.values())
        parts = [f"{counts[state]} {state}" for state in State if counts[state]]
        left = f"{-(-self.left_s // 60)} min" if self.left_s > 90 else f"{self.left_s} s"
        end = "." if self.finished or not self.left_s else f"; about {left} left."
        return f"Upgrade to {self.version}: {', '.join(parts)}{end}"

    def as_json(self) -> dict[str, object]:
        rows = [row._asdict() for row in self.rows.values()]
        fields = self._asdict()
        del fields["rows"]
        return fields | {"finished": self.finished, "boards": rows}


def id_ranges(boards: Iterable[int]) -> str:
    """As in `1-31, 40`."""
    runs: list[list[int]] = []
    for board in sorted(boards):
        if runs and runs[-1][-1] == board - 1:
            runs[-1][1:] = [board]
        else:
            runs.append([board])
    return ", ".join("-".join(map(str, run)) for run in runs)
