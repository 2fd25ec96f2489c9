"""The vehicle role: ask for the route until a beacon echoes this trip's id, and show it.

A vehicle cannot tell that it is under a beacon, so it asks all the time, at slightly random
intervals that keep two vehicles from colliding twice. The board's other serial port is the display
and keypad: it prints a line when the display changes, and takes `go CODE [NAME]` and `stop`.
"""

from fingerpost_firmware.runtime import role
from fingerpost_firmware.runtime.board import Board
from fingerpost_firmware.runtime.clock import Clock
from fingerpost_firmware.runtime.config import KEY_FILE, Config, load
from fingerpost_firmware.vehicle.display import describe
from fingerpost_firmware.vehicle.enrolment import Enrolment
from fingerpost_firmware.vehicle.trip import OUT_OF_DATE_MS, Trip
from fingerpost_protocol import ProtocolError, frames, ir
from fingerpost_protocol.codes import parse_code

_ANSWER_MS = 40  # a beacon starts to answer within this
_JITTER_MS = 16
_QUIET_MS = 500  # after an answer, so that others get a turn
_ENROLLED_QUIET_MS = 100  # an answer may be false, and a signal's zone is passed in 250 ms
_LONGEST_HOLD_MS = 150  # for others' bytes to end; noise must not silence a vehicle
_LONGEST_COMMAND = 80
_IDLE_MS = 60_000
_CHALLENGES_AN_UPLINK = 2


class Vehicle(role.Role):
    def __init__(self, board: Board, config: Config) -> None:
        self.trip: Trip | None = None
        enrolled = load(board.flash, KEY_FILE).get("enrolment")
        self.enrolment = Enrolment(enrolled) if enrolled else None
        self._board = board
        self._config = config
        self._clock = Clock(board.ticks_ms())
        self._decoder = frames.Decoder()
        self._byte_gap_ms = frames.wire_ms(3, config.ir_baud) + 2
        self._typed = b""
        self._shown = ""
        self._ask_ms = 0
        self._hold_ms = 0
        self._asking = False  # whether the last uplink has yet to be answered
        self._may_sign = 0  # challenges
        if config.destination:
            self._command("go " + config.destination)
        self._show(0)

    def step(self) -> int:
        now_ms = self._clock.advance(self._board.ticks_ms())
        data = self._board.line.read()
        if data:
            self._type(data)
            self._show(now_ms)
        data = self._board.ir.read()
        trip = self.trip
        if not trip:
            return _IDLE_MS
        if data:
            self._hear(trip, data, now_ms)
        ask_ms = max(self._ask_ms, min(self._hold_ms, self._ask_ms + _LONGEST_HOLD_MS))
        if now_ms < ask_ms:
            return ask_ms - now_ms
        if trip.answer and now_ms - trip.heard_ms >= OUT_OF_DATE_MS:
            self._show(now_ms)
        frame = trip.ask(now_ms)
        self._board.ir.write(frame)
        wait_ms = frames.wire_ms(len(frame), self._config.ir_baud) + _ANSWER_MS
        wait_ms += self._board.random(1)[0] % _JITTER_MS
        self._ask_ms, self._asking, self._may_sign = now_ms + wait_ms, True, _CHALLENGES_AN_UPLINK
        return wait_ms

    def fault(self, error: BaseException) -> None:
        self._print("Fault: " + repr(error)[:60])

    def _hear(self, trip: Trip, data: bytes, now_ms: int) -> None:
        """Anyone can send, so each uplink buys only one answer, and one spell of quiet."""
        self._hold_ms = now_ms + self._byte_gap_ms
        for body in self._decoder.feed(data):
            reply = self.enrolment.answer(body, trip) if self.enrolment else None
            if reply is None:
                self._take_route(trip, body, now_ms)
            elif not reply and self._asking:
                self._rest(now_ms)
            elif reply and self._may_sign:
                self._may_sign -= 1
                self._board.ir.write(reply)
                self._ask_ms = now_ms + _ANSWER_MS

    def _take_route(self, trip: Trip, body: bytes, now_ms: int) -> None:
        try:
            answer = ir.decode_downlink(body)
        except ProtocolError:
            return  # another vehicle's uplink, or the echo of ours
        # A brief answer has no route to check, so it is taken only where nothing else would fit.
        whole_if_possible = self._config.brief or not isinstance(answer, ir.Brief)
        if self._asking and whole_if_possible and trip.fits(answer):
            trip.learn(answer, now_ms)
            self._rest(now_ms)
            self._show(now_ms)

    def _rest(self, now_ms: int) -> None:
        self._asking = False
        self._ask_ms = now_ms + (_ENROLLED_QUIET_MS if self.enrolment else _QUIET_MS)

    def _type(self, data: bytes) -> None:
        lines = (self._typed + data).replace(b"\r", b"\n").split(b"\n")
        self._typed = lines.pop()[: _LONGEST_COMMAND + 1]
        for line in lines:
            try:
                if len(line) > _LONGEST_COMMAND:
                    self._print("A command has 80 bytes at most")
                elif line.strip():
                    self._command(line.decode())
            except UnicodeError:
                self._print("A command is UTF-8 text")

    def _command(self, text: str) -> None:
        words = text.split()
        verb = words[0].lower() if words else ""
        self._shown = ""
        if verb == "stop":
            self.trip = None
        elif verb == "go" and len(words) > 1:
            try:
                link, zone = parse_code(words[1])
            except ValueError as error:
                self._print(str(error))
                return
            vehicle = int.from_bytes(self._board.random(4), "little")
            name = " ".join(words[2:]) or words[1]
            kind = self.enrolment.rank if self.enrolment else self._config.vehicle_type
            self.trip = Trip(vehicle, link, zone, kind, name)
        else:
            self._print("Commands: go CODE [NAME], stop")

    def _show(self, now_ms: int) -> None:
        text = describe(self.trip, now_ms)
        if text != self._shown:
            self._shown = text
            self._print(text)

    def _print(self, text: str) -> None:
        self._board.line.write(text.encode() + b"\r\n")
