"""A signal's side of priority: challenging vehicles, and remembering who is on the way.

A vehicle is heard twice, on the approach and at the stop line. The first time asks for priority
and the second gives it back. Anyone can ask for a challenge, so nothing is kept for an asker: all
share the latest nonce, and only a request that is authentic changes anything.
"""

from fingerpost_firmware.runtime.board import Board
from fingerpost_firmware.runtime.station import Station
from fingerpost_protocol import frames, ir, priority
from fingerpost_protocol.junction import Junction

_NONCES = 3
_NONCE_MS = 500  # for which one is given out; it is good for a second more
_CHALLENGE_MS = _NONCE_MS + 1000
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
        self.granted = 0
        flashed = priority.fingerprint(fleet_key, junction.revoked)
        self.health = {"ir_errors": 0, "priority": flashed}  # the errors are requests refused
        self._board = board
        self._station = station
        self._junction = junction
        self._signal = signal
        self._fleet_key = fleet_key
        self._decoder = frames.Decoder(ir.MAX_UPLINK)
        self._nonces: list[tuple[bytes, int, list[int]]] = []  # with when, and who has used it
        self._held: dict[int, _Held] = {}

    def receive(self, data: bytes, now_ms: int) -> None:
        for body in self._decoder.feed(data):
            if not self._fleet_key:
                continue
            if priority.is_request(body):
                self._check(priority.Request(body), now_ms)
            elif body[0] == frames.UPLINK and len(body) > ir.UPLINK_FIELD_BYTES:
                uplink = ir.decode_uplink(body)
                may_ask = uplink.vehicle_type in (priority.BUS, priority.EMERGENCY)
                if may_ask and not self._board.ir.busy():
                    asked = priority.challenge(uplink.vehicle, self._signal, self._nonce(now_ms))
                    self._board.ir.write(frames.encode(asked))

    def favoured(self, now_ms: int) -> tuple[int, bool]:
        """The groups of the highest class's earliest request, and whether it is an emergency."""
        if not self._held:
            return 0, False
        first = None
        for unit, held in list(self._held.items()):
            if now_ms - held.heard_ms >= _REMEMBERED_MS:
                del self._held[unit]
            elif not held.groups or now_ms - held.asked_ms >= _HELD_MS:
                continue
            elif not first or (held.rank, first.asked_ms) > (first.rank, held.asked_ms):
                first = held
        return (first.groups, first.rank >= priority.EMERGENCY) if first else (0, False)

    def _nonce(self, now_ms: int) -> bytes:
        latest = self._nonces[0] if self._nonces else None
        if not latest or latest[2] or now_ms - latest[1] >= _NONCE_MS:
            self._nonces.insert(0, (self._station.unique(priority.NONCE_BYTES), now_ms, []))
            del self._nonces[_NONCES:]
        return self._nonces[0][0]

    def _authentic(self, request: priority.Request, now_ms: int) -> bool:
        """Once for each vehicle and nonce."""
        for nonce, made_ms, users in self._nonces:
            if now_ms - made_ms < _CHALLENGE_MS and request.vehicle not in users:
                asked = priority.challenge(request.vehicle, self._signal, nonce)
                if request.answers(asked, self._fleet_key):
                    users.append(request.vehicle)
                    return True
        return False

    def _check(self, request: priority.Request, now_ms: int) -> None:
        if request.enrolment in self._junction.revoked or not self._authentic(request, now_ms):
            self.health["ir_errors"] += 1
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
