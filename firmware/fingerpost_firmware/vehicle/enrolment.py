"""A vehicle's side of priority: answering a signal's challenge."""

from binascii import unhexlify

from fingerpost_firmware.vehicle.trip import Trip
from fingerpost_protocol import priority

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Enrolment:
    """`values` are from the key file. A bus has the groups that its line needs at each signal."""

    def __init__(self, values: "dict[str, Any]") -> None:
        self.granted = 0
        self.rank: int = values["class"]
        self._number: int = values["number"]
        self._key = unhexlify(values["key"])
        self._groups: dict[str, int] = values.get("groups", {})

    def answer(self, body: bytes, trip: Trip) -> bytes | None:
        """The frame to send, b"" for a grant, and None if `body` is not for this vehicle."""
        if body[:5] == priority.grant(trip.uplink.vehicle):
            self.granted += 1
            return b""
        signal = priority.challenger(body, trip.uplink.vehicle)
        if not signal:
            return None
        links = trip.answer.links() if trip.answer else []
        groups, link = self._groups.get(str(signal), 0), links[0] if links else 0
        return priority.request(self._key, body, self._number, self.rank, groups, link)
