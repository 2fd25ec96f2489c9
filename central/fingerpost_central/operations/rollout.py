"""Which boards may be upgraded now: one first, one of each other kind in turn, and then the rest.

A failure stops all that have not switched yet. Signals come last.
"""

from collections.abc import Mapping, Sequence

from fingerpost_central.field.courier import Courier
from fingerpost_central.field.line import Line
from fingerpost_central.model.upgrade import (
    UNDER_WAY,
    UNFINISHED,
    Row,
    State,
    UpgradeOrder,
    UpgradeProgress,
)
from fingerpost_central.site.keys import FLEET, successor

# For the time left: a byte's bits with its share of framing, and the work that each board causes.
_BITS_A_BYTE, _LINE_S_A_BOARD, _RESTART_S = 12, 2.0, 8
_LEAST_SHARE = 0.1  # of a line that tables and logs keep busy


class Rollout:
    def __init__(
        self,
        order: UpgradeOrder,
        lines: Sequence[Line],
        keys: Mapping[int, bytes],
        now: float,
        rows: Mapping[int, Row] | None = None,
    ) -> None:
        """`rows` are from before a restart."""
        self.order = order
        self.couriers: dict[int, Courier] = {}
        self._lines = [line for line in lines if order.roles.keys() & line.addresses]
        self._began, self._polling_s = now, [line.usage.polling_s for line in self._lines]
        served = {board for line in lines for board in line.addresses}
        for board in order.roles:
            row = (rows or {}).get(board, Row(board))
            if board not in served and row.state in UNFINISHED:
                why = "It is on no line that the central polls. Give its line a port."
                row = row._replace(state=State.SKIPPED, detail=why)
            elif row.state == State.WAITING:
                row = row._replace(state=State.CHECKING)
            wanted = {"fleet": FLEET} | ({"key": successor(board)} if order.new_key else {})
            secrets = {name: keys[at] for name, at in wanted.items() if at in keys}
            self.couriers[board] = Courier(order, row, secrets, now)
            self.couriers[board].cleared = row.state in UNDER_WAY
        for line in lines:
            line.send_couriers(self.couriers)

    def step(self, now: float, *, stop: bool = False) -> UpgradeProgress:
        stop |= any(courier.row.state == State.FAILED for courier in self.couriers.values())
        for courier in self.couriers.values():
            courier.stopped |= stop
        for line in self._lines:
            line.watch_couriers(now)
        rows = {board: courier.row for board, courier in self.couriers.items()}
        self._clear(rows)
        return UpgradeProgress(
            self.order.id, self.order.version, now, self._left_s(rows, now), rows
        )

    def _clear(self, rows: Mapping[int, Row]) -> None:
        proved, unfinished = _proved(rows), [x for x in rows.values() if x.state in UNFINISHED]
        started = [x for x in unfinished if x.state in UNDER_WAY or self.couriers[x.board].cleared]
        if any(row.state == State.FAILED for row in rows.values()):
            return
        if any(not x.kind for x in unfinished) or any(x.kind not in proved for x in started):
            return
        waiting = [row for row in unfinished if row.state == State.WAITING]
        untried = [row for row in waiting if row.kind not in proved]
        for row in [min(untried, key=_is_signal)] if untried else waiting:
            self.couriers[row.board].cleared = True
        for line in self._lines:
            line.on_work()

    def _left_s(self, rows: Mapping[int, Row], now: float) -> int:
        """The first of each kind one after another, and then the slowest line."""
        proved, first_s, rest_s = _proved(rows), 0.0, 0.0
        for line, before_s in zip(self._lines, self._polling_s, strict=True):
            line_s = trial_s = 0.0
            free = max(
                1 - (line.usage.polling_s - before_s) / max(now - self._began, 30), _LEAST_SHARE
            )
            here = [rows[board] for board in line.addresses if board in rows]
            for row in sorted(here, key=lambda row: row.state not in UNDER_WAY):
                if row.state not in UNFINISHED or not row.kind:
                    continue
                send_s, wait_s = 0.0, max(self.order.trial_s - row.trial_s, 0) + 2
                if row.state != State.ON_TRIAL:
                    send_s = (row.size - row.sent) * _BITS_A_BYTE / line.baud + _LINE_S_A_BOARD
                    send_s /= free
                    wait_s += _RESTART_S
                if row.kind in proved:
                    line_s, trial_s = line_s + send_s, max(trial_s, wait_s)
                else:
                    first_s += send_s + wait_s
                    proved.add(row.kind)
            rest_s = max(rest_s, line_s + trial_s)
        return round(first_s + rest_s)


def _proved(rows: Mapping[int, Row]) -> set[str]:
    return {row.kind for row in rows.values() if row.state == State.UPGRADED}


def _is_signal(row: Row) -> bool:
    return row.kind.startswith("signal")
