"""A beacon on a board whose time, ports and flash a trial controls, with a central to match."""

from binascii import crc32

from fingerpost_firmware.beacon.role import Beacon
from fingerpost_firmware.runtime.board import Board, Port
from fingerpost_firmware.runtime.config import Config
from fingerpost_firmware.runtime.detector import Detector
from fingerpost_firmware.runtime.flash import Flash
from fingerpost_protocol import cbor, frames, ir, messages, records
from fingerpost_protocol.central_end import CentralEnd
from fingerpost_protocol.ir import Downlink
from fingerpost_protocol.messages import Message

EPOCH_S = 1_800_000_000  # the time of day at the start of every trial


def given(name: str) -> bytes:
    """A file that the host has prepared."""
    with open(name, "rb") as file:
        return file.read()


class _Port(Port):
    inbox = outbox = b""

    def read(self) -> bytes:
        data, self.inbox = self.inbox, b""
        return data

    def write(self, data: bytes) -> None:
        self.outbox = data

    def busy(self) -> bool:
        return False


class Rig(Board):
    line: _Port
    ir: _Port

    def __init__(self, flash: Flash, ticks: int = 0) -> None:
        for name in ("board.json", "key.json"):
            if name not in flash.names():
                flash.replace(name, given("fingerpost/" + name))
        self.flash, self.ticks = flash, ticks
        self.line, self.ir, self.detectors = _Port(), _Port(), [Detector()]
        config = Config(flash)
        self.beacon = Beacon(self, config)
        self.central = CentralEnd(config.id, config.key or b"")
        self._decoder = frames.Decoder()

    def ticks_ms(self) -> int:
        return self.ticks

    def random(self, size: int) -> bytes:
        return bytes(size)  # the worst of random sources

    def wait(self, wait_ms: int = 0) -> None:
        """Let time pass, stepping the beacon whenever it asks to be."""
        while True:
            idle_ms = self.beacon.step()
            if idle_ms and not wait_ms:
                return
            idle_ms = min(idle_ms, wait_ms)
            self.ticks = (self.ticks + idle_ms) & 0x3FFFFFFF
            wait_ms -= idle_ms

    def connect(self) -> Message:
        self.central.accept(self._exchange(self.line, self.central.hello(bytes(12))))
        return self.ask({messages.CLOCK: EPOCH_S * 1000, messages.ASK_HEALTH: True})

    def ask(self, request: Message) -> Message:
        body = self._exchange(self.line, self.central.seal(cbor.dumps(request)))
        return messages.checked(cbor.loads(self.central.open(body)))

    def send(self, update: bytes) -> Message:
        reply: Message = {}
        for at in range(0, len(update), messages.MAX_CHUNK):
            chunk = update[at : at + messages.MAX_CHUNK]
            reply = self.ask({messages.CHUNK: (crc32(update), len(update), at, chunk)})
        return reply

    def drive(self, vehicle: int, link: int) -> Downlink:
        return ir.decode_downlink(self._exchange(self.ir, ir.Uplink(vehicle, link).encode()))

    def collect(self, cursors: dict[bytes, int], vehicles: list[int], batches: int = 9999) -> int:
        """Take the log as the central's store does. Returns how many records it finds dropped."""
        dropped = 0
        request: Message = {messages.WANT: messages.MAX_RECORDS}
        for _ in range(batches):
            reply = self.ask(request)
            if messages.RECORDS not in reply:
                break
            run, first, data, _ = reply[messages.RECORDS]
            cursor, end = cursors.get(run, 0), first + len(data) // records.SIZE
            dropped += max(first - cursor, 0)
            for at in range(max(cursor - first, 0) * records.SIZE, len(data), records.SIZE):
                if data[at] == records.UPLINK.number:
                    sent = records.UPLINK.read(data, at).sent
                    vehicles.append(ir.read_uplink_fields(sent, 0).vehicle)
            cursors[run] = max(cursor, end)
            request[messages.ACK] = (run, end)
        return dropped

    def _exchange(self, port: _Port, frame: bytes) -> bytes:
        port.inbox, port.outbox = frame, b""
        self.wait()
        return self._decoder.feed(port.outbox)[0]
