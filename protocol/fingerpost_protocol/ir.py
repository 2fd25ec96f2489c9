"""The IR exchange: a vehicle's uplink, and a beacon's downlink or its brief form.

Anyone can send on IR, so every parser checks its bounds and nothing here is trusted.
"""

import struct

from fingerpost_protocol import ProtocolError, frames

# What a beacon says about a destination.
ROUTE = 0
PARTIAL = 1  # the start of the route: later beacons give the rest
UNKNOWN = 2
UNREACHABLE = 3
NO_TABLE = 4

# How a link is entered. FOLLOW: there is no choice, or the network has no geometry.
FOLLOW, STRAIGHT, BEAR_RIGHT, RIGHT, U_TURN, LEFT, BEAR_LEFT = 0, 1, 2, 3, 4, 5, 6

NOT_KNOWN = 0xFFFF  # in `elapsed_ds`, `seconds` and `age_s`
MAX_LINK = 0x1FFFFF
MAX_STEPS = 160
MAX_UPLINK = 64  # body bytes, extensions included
MAX_ADVISORY = 64
SAME_PASS_MS = 10_000  # contacts with one beacon that are closer than this are one pass

UPLINK_FIELDS = "<IBHBHHHBH"  # as in `Uplink`, but the type second and the link in two parts
UPLINK_FIELD_BYTES = 17
_DOWNLINK = "<BIHBBHHB"
_DOWNLINK_BYTES = 14
_BRIEF = "<BHHBBBH"
_BRIEF_BYTES = 10
_BRIEF_STALE = 0x10
_ADVISORY_TAG = 1


class Uplink:
    def __init__(
        self,
        vehicle: int,
        link: int,
        zone: int = 0,
        vehicle_type: int = 0,
        origin: int = 0,
        previous: int = 0,
        previous_region: int = 0,
        elapsed_ds: int = NOT_KNOWN,
    ) -> None:
        self.vehicle = vehicle
        self.link = link
        self.zone = zone
        self.vehicle_type = vehicle_type
        self.origin = origin
        self.previous = previous
        self.previous_region = previous_region
        self.elapsed_ds = elapsed_ds

    def encode(self) -> bytes:
        return frames.encode(
            struct.pack(
                "<B" + UPLINK_FIELDS[1:],
                frames.UPLINK,
                self.vehicle,
                self.vehicle_type,
                self.link & 0xFFFF,
                self.link >> 16,
                self.zone,
                self.origin,
                self.previous,
                self.previous_region,
                min(self.elapsed_ds, NOT_KNOWN),
            )
        )


def read_uplink_fields(data: bytes, at: int) -> Uplink:
    vehicle, kind, low, high, zone, origin, previous, region, elapsed = struct.unpack_from(
        UPLINK_FIELDS, data, at
    )
    return Uplink(vehicle, low | high << 16, zone, kind, origin, previous, region, elapsed)


def decode_uplink(body: bytes) -> Uplink:
    if len(body) <= UPLINK_FIELD_BYTES or body[0] != frames.UPLINK:
        raise ProtocolError("not an uplink")
    return read_uplink_fields(body, 1)


class Downlink:
    """A beacon's answer. `steps` has three bytes a link, starting with the beacon's own."""

    def __init__(
        self,
        vehicle: int,
        beacon: int,
        region: int,
        status: int,
        seconds: int = NOT_KNOWN,
        age_s: int = NOT_KNOWN,
        steps: bytes = b"",
        advisories: tuple[bytes, ...] = (),
    ) -> None:
        self.vehicle = vehicle
        self.beacon = beacon
        self.region = region
        self.status = status
        self.seconds = seconds
        self.age_s = age_s
        self.steps = steps
        self.advisories = advisories
        self._links: list[int] | None = None

    def echoes(self, vehicle: int) -> bool:
        return self.vehicle == vehicle

    def live(self) -> bool:
        return self.age_s != NOT_KNOWN

    def links(self) -> list[int]:
        steps = self.steps
        if self._links is None:
            self._links = [
                steps[at] | steps[at + 1] << 8 | (steps[at + 2] & 0x1F) << 16
                for at in range(0, len(steps), 3)
            ]
        return self._links

    def next_turn(self, step: int = 0) -> tuple[int, int]:
        """The first manoeuvre after `step` that leaves the road, and at which junction from here.

        (FOLLOW, 0) when the route has none.
        """
        junctions = 0
        for at in range(3 * step + 5, len(self.steps), 3):
            manoeuvre = self.steps[at] >> 5
            if manoeuvre != FOLLOW:
                junctions += 1
                if manoeuvre != STRAIGHT:
                    return manoeuvre, junctions
        return FOLLOW, 0

    def encode(self) -> bytes:
        body = struct.pack(
            _DOWNLINK,
            frames.DOWNLINK,
            self.vehicle,
            self.beacon,
            self.region,
            self.status,
            self.seconds,
            self.age_s,
            len(self.steps) // 3,
        )
        body += self.steps
        for advisory in self.advisories:
            body += bytes((_ADVISORY_TAG, len(advisory))) + advisory
        return frames.encode(body)

    def encode_brief(self) -> bytes:
        manoeuvre, junctions = self.next_turn()
        packed = self.status | (0 if self.live() else _BRIEF_STALE) | manoeuvre << 5
        fields = (self.vehicle & 0xFFFF, self.beacon, self.region, packed, junctions, self.seconds)
        return frames.encode(struct.pack(_BRIEF, frames.BRIEF, *fields))


class Brief(Downlink):
    """A received next-turn reply: no links, half the vehicle id, and only whether it is live."""

    turn = (FOLLOW, 0)

    def echoes(self, vehicle: int) -> bool:
        return self.vehicle == vehicle & 0xFFFF

    def next_turn(self, step: int = 0) -> tuple[int, int]:
        return self.turn


def decode_downlink(body: bytes) -> Downlink:
    """Either form of a beacon's answer."""
    if len(body) >= _BRIEF_BYTES and body[0] == frames.BRIEF:
        _, vehicle, beacon, region, packed, junctions, seconds = struct.unpack_from(_BRIEF, body)
        age_s = NOT_KNOWN if packed & _BRIEF_STALE else 0
        brief = Brief(vehicle, beacon, region, packed & 0x0F, seconds, age_s)
        brief.turn = (packed >> 5, junctions)
        return brief
    if len(body) < _DOWNLINK_BYTES or body[0] != frames.DOWNLINK:
        raise ProtocolError("not a downlink")
    _, vehicle, beacon, region, status, seconds, age_s, count = struct.unpack_from(_DOWNLINK, body)
    at = _DOWNLINK_BYTES + 3 * count
    steps = body[_DOWNLINK_BYTES:at]
    advisories = []
    while at + 2 <= len(body):
        end = at + 2 + body[at + 1]
        if body[at] == _ADVISORY_TAG:
            advisories.append(body[at + 2 : end])
        at = end
    if at != len(body):
        raise ProtocolError("downlink is cut short")
    return Downlink(vehicle, beacon, region, status, seconds, age_s, steps, tuple(advisories))
