"""A signal board is sent its plan, and says what it runs and what it has shown."""

from typing import Any

from pydantic import Field

from fingerpost_central.field.dialogue import Dialogue, RepeatedOrder
from fingerpost_central.field.event_reader import EventReader
from fingerpost_central.model.observations import BoardStatus
from fingerpost_central.model.orders import Orders
from fingerpost_central.network.model import Network
from fingerpost_central.network.streets import junction_name
from fingerpost_central.roles.entry import Entry, Id, unknown
from fingerpost_protocol import plans
from fingerpost_protocol.messages import Message
from fingerpost_protocol.names import PLAN_REASONS


class SignalBoard(Entry):
    role = "signal"

    signal: Id
    crossing_m: float = Field(default=0, ge=0, le=100)
    events: bool = False  # whether it keeps a high-resolution event log

    def dialogue(self, network: Network) -> Dialogue:
        dialogue = SignalDialogue(self.id)
        dialogue.events = EventReader() if self.events else None
        return dialogue

    def street(self, network: Network) -> str:
        node = network.signal_nodes.get(self.signal)
        return "" if node is None else junction_name(network, [node])

    def describe(self, network: Network) -> str:
        name = self.street(network)
        return f"signal board {self.id} at {f'{name} ({self.signal})' if name else self.signal}"

    def misplaced(self, network: Network) -> str:
        known = {signal.id for signal in network.signals}
        return unknown(f"board {self.id} is at signal", [self.signal], known)


class SignalDialogue(RepeatedOrder):
    key = plans.PLAN
    reply_bytes = 250
    longest_gap_s = 30  # so that a fault of its lamps is soon known
    _status: plans.Status | None = None
    _greens: plans.Greens | None = None
    _ends: plans.Ends | None = None

    def follow(self, orders: Orders) -> float | None:
        plan = orders.plans.get(self.board)
        return self.send(plan, orders.now) if plan else None

    def read(self, reply: Message, now: float) -> None:
        if status := reply.get(plans.SIGNAL):
            self._status, self._greens = status, reply.get(plans.GREENS)
            self._ends = reply.get(plans.ENDS)
            self.answered(status.plan, status.refused)

    def status(self, *link: Any) -> BoardStatus:
        if not (signal := self._status):
            return BoardStatus(*link)
        reason = signal.reason
        current = signal.mode == plans.CENTRAL and not reason
        refusal = PLAN_REASONS.get(reason, f"reason {reason}") if reason else ""
        own = (current, refusal, None, signal, self._greens, self._ends, None)
        return BoardStatus._make((*link, *own))
