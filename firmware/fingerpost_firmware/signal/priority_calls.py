"""A signal's side of priority: challenging vehicles, and remembering who is on the way.

A vehicle is heard twice, on the approach and at the stop line. The first time asks for priority
and the second gives it back.
"""

from fingerpost_firmware.runtime.board import Board
from fingerpost_firmware.runtime.station import Station
from fingerpost_protocol import frames, ir, priority
from fingerpost_protocol.junction import Junction

_CHALLENGES = 4
_CHALLENGE_MS = 1000
_SAME_PLACE_MS = 2500
_HELD_MS = 45_000
_REMEMBERED_MS = 180_000
_MOST_HELD = 8


class _Held:
    def __init__(self, rank: int, groups: int, now_ms: int) -> None:
        self.rank = rank
        self.groups = groups
        self.asked_ms = self.heard_ms = now_ms


class PriorityCalls:
    def __init__(
        self, board: Board, station: Station, junction: Junction, signal: int, fleet_key: bytes
    ) -> None:
        self.granted = self.refused = 0
        self._board = board
        self._station = station
        self._junction = junction
        self._signal = signal
        self._fleet_key = fleet_key
        self._decoder = frames.Decoder(ir.MAX_UPLINK)
        self._challenges: list[tuple[int, int, bytes]] = []  # vehicle, when, body
        self._held: dict[int, _Held] = {}

    def receive(self, data: bytes, now_ms: int) -> None:
        for body in self._decoder.feed(data):
            if not self._fleet_key or self._board.ir.busy():
                continue
            if priority.is_request(body):
                self._check(priority.Request(body), now_ms)
            elif body[0] == frames.UPLINK and len(body) > ir.UPLINK_FIELD_BYTES:
                uplink = ir.decode_uplink(body)
                if uplink.vehicle_type in (priority.BUS, priority.EMERGENCY):
                    nonce = self._station.unique(priority.NONCE_BYTES)
                    asked = priority.challenge(uplink.vehicle, self._signal, nonce)
                    self._challenges.append((uplink.vehicle, now_ms, asked))
                    del self._challenges[:-_CHALLENGES]
                    self._board.ir.write(frames.encode(asked))

    def favoured(self, now_ms: int) -> tuple[int, bool]:
        """The groups of the highest class's earliest request, and whether it is an emergency."""
        first = None
        for unit, held in list(self._held.items()):
            if now_ms - held.heard_ms >= _REMEMBERED_MS:
                del self._held[unit]
            elif not held.groups or now_ms - held.asked_ms >= _HELD_MS:
                continue
            elif not first or (held.rank, first.asked_ms) > (first.rank, held.asked_ms):
                first = held
        return (first.groups, first.rank >= priority.EMERGENCY) if first else (0, False)

    def _check(self, request: priority.Request, now_ms: int) -> None:
        own = [c for c in self._challenges if c[0] == request.vehicle]
        self._challenges = [c for c in self._challenges if c[0] != request.vehicle]
        fresh = own and now_ms - own[-1][1] < _CHALLENGE_MS
        enrolled = request.enrolment not in self._junction.revoked
        if not (fresh and enrolled and request.answers(own[-1][2], self._fleet_key)):
            self.refused += 1
            return
        self._board.ir.write(frames.encode(priority.grant(request.vehicle)))
        unit = request.rank << 16 | request.enrolment  # a bus and an ambulance may share a number
        held = self._held.get(unit)
        if held and now_ms - held.heard_ms < _SAME_PLACE_MS:
            held.heard_ms = now_ms
        elif held and held.groups:
            held.groups, held.heard_ms = 0, now_ms
        elif held or len([h for h in self._held.values() if h.groups]) < _MOST_HELD:
            groups = request.groups or self._junction.approaches.get(str(request.link), 0)
            groups &= (1 << len(self._junction.kinds)) - 1
            self._held[unit] = _Held(request.rank, groups, now_ms)
            self.granted += 1
