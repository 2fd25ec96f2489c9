"""A line on a real port, in a thread of its own so that it can hold up no other."""

import logging
import re
import threading
from collections.abc import Callable

import serial

from fingerpost_central.field.line import Line
from fingerpost_central.model.errors import InputError

_log = logging.getLogger(__name__)

_READ_S = 0.02
_IDLE_S = 1.0
_MOST_READ = 4096
_WRITE_S = 5.0
_REOPEN_S = 1.0


def make_port(url: str, baud: int) -> serial.Serial:
    """A port that is not open yet: a device, `socket://host:port` or `rfc2217://host:port`."""
    if re.fullmatch(r"[\w.-]+:\d+", url):
        raise InputError(f"{url}: not a device. For TCP, write socket://{url}.")
    try:
        port = serial.serial_for_url(url, baud, timeout=_READ_S, do_not_open=True)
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
    def __init__(self, line: Line, url: str, clock: Callable[[], float]) -> None:
        super().__init__(name=f"line {line.name}", daemon=True)
        self._line = line
        self._url = url
        self._port = make_port(url, line.baud)
        self._clock = clock
        self._stopping = threading.Event()
        self._work = threading.Event()
        self._plugged = True
        line.on_work = self._work.set

    def stop(self) -> None:
        self._stopping.set()
        self._work.set()

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                with self._port:
                    if not self._plugged:
                        _log.info("line %s: %s is open again", self._line.name, self._url)
                    self._plugged = True
                    self._pump()
            except Exception as error:  # pyserial's back ends raise OSError, termios.error and more
                if self._plugged:
                    _log.warning("line %s: %s; trying again every second", self._line.name, error)
                self._plugged = False
                self._line.transmit(self._clock())  # unanswered, so its boards are reported down
                self._stopping.wait(_REOPEN_S)

    def _pump(self) -> None:
        while not self._stopping.is_set():
            if frame := self._line.transmit(self._clock()):
                self._port.write(frame)
            if self._line.asking() or (idle_s := self._line.wake_at() - self._clock()) <= 0:
                if data := self._port.read(_MOST_READ):  # whatever comes within `_READ_S`
                    self._line.receive(data, self._clock())
            else:
                self._work.wait(min(idle_s, _IDLE_S))
                self._work.clear()
