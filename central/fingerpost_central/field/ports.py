"""A line on a real port, in a thread of its own so that it can hold up no other."""

import logging
import math
import re
import threading
import time
from collections.abc import Callable, Iterable
from typing import cast

import serial

from fingerpost_central.field.cable import CableLine
from fingerpost_central.field.line import Line
from fingerpost_central.model.alarm import Alarm
from fingerpost_central.model.errors import InputError

_log = logging.getLogger(__name__)

_READ_S = 0.02
_IDLE_S = 1.0
_MOST_READ = 4096
_WRITE_S = 5.0
_REOPEN_S = 1.0
_JOIN_S = 2.0
_LEAST_PATIENCE_S, _MOST_PATIENCE_S = 10.0, 60.0


def make_port(url: str, baud: int) -> serial.Serial:
    """A port that is not open yet: a device, or a `socket://`, `rfc2217://` or `usb://` URL."""
    if url.lower().startswith("usb://"):
        line = CableLine(baudrate=baud, timeout=_READ_S)
        line.port = url
        return cast(serial.Serial, line)
    if re.fullmatch(r"[\w.-]+:\d+", url):
        raise InputError(f"{url}: not a device. For TCP, write socket://{url}.")
    try:
        port = serial.serial_for_url(url, baud, timeout=_READ_S, exclusive=True, do_not_open=True)
    except (ValueError, serial.SerialException) as error:
        raise InputError(
            f"{url}: {error}. Name a device, socket://HOST:PORT or rfc2217://HOST:PORT."
        ) from None
    if not url.lower().startswith("rfc2217://"):  # which has no write timeout
        port.write_timeout = _WRITE_S
    return port


def read_some(port: serial.Serial) -> bytes:
    """What has arrived, waiting a moment for the first byte."""
    data = port.read(1)
    while data and len(data) < _MOST_READ and (waiting := port.in_waiting):
        data += port.read(waiting)
    return data


class LineThread(threading.Thread):
    """It keeps one port open, and carries the bytes of whichever line it is given."""

    def __init__(self, url: str, baud: int, clock: Callable[[], float]) -> None:
        super().__init__(name=f"port {url}", daemon=True)
        self.line: Line | None = None
        self.error = ""  # why the port is not open
        self._url = url
        self._port = make_port(url, baud)
        self._clock = clock
        self._stopping = threading.Event()
        self._work = threading.Event()
        self._patience_s = _LEAST_PATIENCE_S

    def carry(self, line: Line | None) -> None:
        self.line = line
        if line:
            line.on_work = self._work.set
            line.call_rolls(self._clock())
        self._work.set()

    def stop(self) -> None:
        self._stopping.set()
        self._work.set()

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                with self._port:
                    if self.error and (line := self.line):
                        _log.info("line %s: %s is open again", line.name, self._url)
                        line.forgive(self._clock())
                    self.error = ""
                    self._pump()
            except Exception as error:  # pyserial's back ends raise OSError, termios.error and more
                self.error = self.error or str(error) or repr(error)
                self._stopping.wait(_REOPEN_S)
                if line := self.line:
                    line.transmit(self._clock())  # unanswered, so its boards are reported down

    def _pump(self) -> None:
        """Returns after a long silence, since a connection can die without closing."""
        unanswered_since = math.inf
        while not self._stopping.is_set():
            line, idle_s = self.line, _IDLE_S
            if time.monotonic() - unanswered_since > self._patience_s:
                self._patience_s = min(2 * self._patience_s, _MOST_PATIENCE_S)
                return
            if line and (frame := line.transmit(self._clock())):
                self._port.write(frame)
                unanswered_since = min(unanswered_since, time.monotonic())
            if line and (line.asking() or (idle_s := line.wake_at() - self._clock()) <= 0):
                if data := self._port.read(_MOST_READ):  # whatever comes within `_READ_S`
                    unanswered_since, self._patience_s = math.inf, _LEAST_PATIENCE_S
                    line.receive(data, self._clock())
            else:
                self._work.wait(min(idle_s, _IDLE_S))
                self._work.clear()


class Ports:
    """The threads of a site's ports, which outlast any one controller."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._threads: dict[tuple[str, int], LineThread] = {}

    def carry(self, lines: Iterable[tuple[Line, str]]) -> None:
        """Each line, with its port. Any other port is closed."""
        wanted = {(url, line.baud): line for line, url in lines}
        _stop([thread for key, thread in self._threads.items() if key not in wanted])
        self._threads = {k: self._threads.get(k) or LineThread(*k, self._clock) for k in wanted}
        for key, line in wanted.items():
            self._threads[key].carry(line)
        self.revive()

    def rest(self) -> None:
        for thread in self._threads.values():
            thread.carry(None)

    def revive(self) -> None:
        for key, thread in self._threads.items():
            if not thread.is_alive():
                self._threads[key] = successor = LineThread(*key, self._clock)
                successor.carry(thread.line)
                successor.start()

    def alarms(self) -> list[Alarm]:
        cure = "Check the adapter or the serial server, and the line's port in the site file."
        return [
            Alarm("port", f"line {line.name}", f"Its port, {url}, is lost ({error}).", cure)
            for (url, _), thread in self._threads.items()
            if (line := thread.line) and (error := thread.error)
        ]

    def close(self) -> None:
        _stop(list(self._threads.values()))


def _stop(threads: list[LineThread]) -> None:
    for thread in threads:
        thread.stop()
    deadline = time.monotonic() + _JOIN_S
    for thread in filter(threading.Thread.is_alive, threads):
        thread.join(max(deadline - time.monotonic(), 0))
