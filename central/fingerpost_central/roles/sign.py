"""A sign is sent the lines to show."""

from typing import Any

from pydantic import Field

from fingerpost_central.field.dialogue import Dialogue, RepeatedOrder
from fingerpost_central.model.observations import BoardStatus
from fingerpost_central.model.orders import Orders
from fingerpost_central.network.model import Network
from fingerpost_central.roles.entry import Id, OnLink, unknown
from fingerpost_protocol import panel
from fingerpost_protocol.messages import Message


class Sign(OnLink):
    role = "sign"

    destinations: tuple[Id, ...] = Field(min_length=1, max_length=2)

    def dialogue(self, network: Network) -> Dialogue:
        return SignDialogue(self.id)

    def misplaced(self, network: Network) -> str:
        links = [self.link, *self.destinations]
        return unknown(f"sign {self.id} names link", links, network.link_index)


class SignDialogue(RepeatedOrder):
    key = panel.PANEL
    _shown = 0

    def follow(self, orders: Orders) -> float | None:
        shown = orders.panels.get(self.board)
        return self.send(shown, orders.now) if shown else None

    def read(self, reply: Message, now: float) -> None:
        self._shown = reply.get(panel.SHOWN, 0)
        self.answered(self._shown)

    def status(self, *link: Any) -> BoardStatus:
        return BoardStatus(*link)._replace(table_current=bool(self._shown))
