"""The host's end of a board's USB cable. The protocol's `cable` tells what passes there."""

import contextlib
import json
import os
import queue
import threading
import time
from collections import deque
from typing import Any

import serial
from serial.tools import list_ports

from fingerpost_protocol import cable

PATIENCE_S = float(os.environ.get("FINGERPOST_REPL_TIMEOUT", "10"))  # for a board to answer
CANNOT_OPEN = (
    "cannot be opened. Check the name, close any program that has it open, "
    "and on Linux join the dialout group."
)
LOST = 0  # in place of a message's kind: the board has gone, or has started again

_PING_S = 0.5
_READ_S = 0.05
_REOPEN_S = 0.2
_LONGEST_LINE = 4096
_MOST_WAITING = 64  # messages; as on a wire, what outruns the board is lost


class Cable(contextlib.ExitStack):
    """A thread holds the port, and finds the board again whenever it comes back."""

    def __init__(self, port: str) -> None:
        super().__init__()
        self.port = port
        self.opened = False  # ever
        self.about: dict[str, Any] | None = None  # what the board says that it is, while it answers
        self.received: queue.SimpleQueue[tuple[int, bytes]] = queue.SimpleQueue()
        self._changed = threading.Condition()
        self._serial: serial.Serial | None = None
        self._serial_number: str | None = None
        self._start = b""
        self._number = 0
        self._waiting: deque[tuple[int, bytes]] = deque()
        self._unread: deque[tuple[int, int]] = deque()  # the number and size of each
        self._stopping = threading.Event()
        thread = threading.Thread(target=self._run, name=f"cable {port}", daemon=True)
        thread.start()
        self.callback(thread.join)
        self.callback(self._stopping.set)

    def wait(self, most_s: float = PATIENCE_S) -> dict[str, Any] | None:
        with self._changed:
            return self._changed.wait_for(lambda: self.about, most_s)

    def reset(self) -> bool:
        """Reset a bench board. Returns whether it came back."""
        with self._changed:
            before = self.about  # it is asked anew whenever its port or its start has changed
            self.send(cable.RESET)
            back = self._changed.wait_for(
                lambda: self.about and self.about is not before, PATIENCE_S
            )
        return bool(back)

    def send(self, kind: int, data: bytes = b"", *, surely: bool = False) -> None:
        with self._changed:
            if self.about and (surely or len(self._waiting) < _MOST_WAITING):
                for at in range(0, len(data) or 1, cable.MOST_DATA):
                    self._waiting.append((kind, data[at : at + cable.MOST_DATA]))
                self._flush()

    def _run(self) -> None:
        while not self._stopping.is_set():
            # pyserial's back ends raise OSError, termios.error and more.
            with contextlib.suppress(Exception), self._open() as port:
                self._serial, self.opened = port, True
                self._listen(port)
            with self._changed:
                self._serial = None
                self._lose(b"")
            self._stopping.wait(_REOPEN_S)

    def _open(self) -> serial.Serial:
        """A board that is plugged in again may have another name, but has its serial number."""
        name = self.port
        if self._serial_number and not os.path.exists(name):
            same = [p for p in list_ports.comports() if p.serial_number == self._serial_number]
            name = same[0].device if len(same) == 1 else name
        port = serial.serial_for_url(name, cable.BAUD, timeout=_READ_S, exclusive=True)
        port.write_timeout = PATIENCE_S
        if not self.opened:
            ours = (p for p in list_ports.comports() if p.device == os.path.realpath(name))
            self._serial_number = next((p.serial_number for p in ours), None)
        return port

    def _listen(self, port: serial.Serial) -> None:
        held, heard, ping_at = b"", time.monotonic(), 0.0
        while not self._stopping.is_set():
            *lines, held = (held + port.read(port.in_waiting or 1)).split(b"\n")
            held, now = held[-_LONGEST_LINE:], time.monotonic()
            with self._changed:
                for _, mark, rest in (line.rpartition(cable.MARK) for line in lines):
                    if mark and (message := cable.decode(rest)):
                        heard = now
                        self._take(message[0], message[1:])
                if now - heard > PATIENCE_S / 2:
                    heard = now
                    self._lose(b"")
                if now >= ping_at:  # outside the window, which a lost answer would shut for good
                    ping_at = now + _PING_S
                    self._write(cable.HELLO if self._start and not self.about else cable.PING, b"")

    def _take(self, kind: int, data: bytes) -> None:
        if kind == cable.READ and data:
            if data[1:] != self._start:
                self._lose(data[1:])
                self._write(cable.HELLO, b"")
            while any(number == data[0] for number, _ in self._unread):
                self._unread.popleft()
            self._flush()
        elif kind != cable.HELLO:
            self.received.put((kind, data))
        elif self._start and not self.about:
            with contextlib.suppress(ValueError, TypeError):
                self.about = dict(json.loads(data))
                self.received.put((kind, data))
                self._changed.notify_all()

    def _lose(self, start: bytes) -> None:
        if self.about:
            self.received.put((LOST, b""))
        self.about, self._start = None, start
        self._waiting.clear()
        self._unread.clear()

    def _flush(self) -> None:
        while self._waiting:
            size = len(cable.encode(bytes(2) + self._waiting[0][1]))
            if size + sum(unread for _, unread in self._unread) > cable.WINDOW_BYTES:
                return
            self._write(*self._waiting.popleft())

    def _write(self, kind: int, data: bytes) -> None:
        self._number = (self._number + 1) % 256
        line = cable.encode(bytes([kind, self._number]) + data)
        self._unread.append((self._number, len(line)))
        if self._serial:
            with contextlib.suppress(OSError):  # the reader finds that out
                self._serial.write(line)


class CableLine(serial.SerialBase):
    """The line of a board on USB, as a port: `usb://DEVICE`."""

    def open(self) -> None:
        self._cable, self._held = Cable(str(self.port).partition("://")[2]), b""
        if not self._cable.wait(PATIENCE_S / 2):
            self._cable.close()
            why = "no board that has its line on USB answers" if self._cable.opened else CANNOT_OPEN
            raise serial.SerialException(f"{self._cable.port}: {why}")
        self.is_open = True

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._cable.close()

    @property
    def in_waiting(self) -> int:
        return len(self._held)

    def read(self, size: int = 1, /) -> bytes:
        with contextlib.suppress(queue.Empty):
            while not self._held:
                kind, data = self._cable.received.get(timeout=self.timeout)
                self._held = data if kind == cable.LINE else b""
        data, self._held = self._held[:size], self._held[size:]
        return data

    def write(self, data: Any, /) -> int:
        self._cable.send(cable.LINE, bytes(data))
        return len(data)

    def _reconfigure_port(self) -> None:
        pass
