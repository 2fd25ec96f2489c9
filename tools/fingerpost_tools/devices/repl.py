"""A board's MicroPython prompt, through mpremote. Keys pass through memory, never an argument."""

import ast
import base64
import contextlib
import hashlib
import io
import time
from collections.abc import Iterator
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from fingerpost_central.field.cable import CANNOT_OPEN, PATIENCE_S
from fingerpost_central.model.errors import InputError
from fingerpost_tools.devices.catalogue import BOARDS, kind_of

HOW_TO_INSTALL = (
    "Get the latest MicroPython from https://micropython.org/download. On a Pico, hold BOOTSEL "
    "while plugging in and copy the .uf2 to its drive; on an ESP32, write the .bin with esptool."
)

# Raspberry Pi, Espressif and MicroPython; then the bridges on ESP32 boards, and on plain adapters.
_VENDORS = {0x2E8A, 0x303A, 0xF055, 0x10C4, 0x1A86, 0x0403}
_MPY_VERSION = 6
_CHUNK = 1536
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"

# A running watchdog cannot be stopped and outlives a soft reset, so every call feeds it.
_HELPERS = """
import binascii, hashlib, machine, os, sys
_dog = machine.WDT(timeout=8000)
def _put(path, mode, text):
    with open(path, mode) as file:
        file.write(binascii.a2b_base64(text))
def _get(path):
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError:
        return None
def _sum(path):
    data = _get(path)
    return None if data is None else hashlib.sha256(data).digest()
def _names(path):
    try:
        return os.listdir(path)
    except OSError:
        return []
def _mkdir(path):
    try:
        os.stat(path)
    except OSError:
        os.mkdir(path)
def _remove(path):
    _dog.feed()
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            _remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)
"""


class BoardError(InputError):
    """The board ran a command and raised. Only its last line is told, which quotes no source."""


def find_ports() -> dict[str, str]:
    """Each USB port that could be a board's, with what it says that it is."""
    ports = [port for port in list_ports.comports() if port.vid in _VENDORS]
    if not ports:
        raise InputError(f"No board found on USB. Plug one in, or name its port. {HOW_TO_INSTALL}")
    return {port.device: port.description for port in sorted(ports, key=lambda port: port.device)}


class Repl:
    kind: str  # of board, once entered

    def __init__(self, port: str) -> None:
        self.port = port
        try:  # mpremote raises DTR and RTS in the order that resets fewest boards
            self._transport = SerialTransport(port, exclusive=True, timeout=PATIENCE_S)
        except (TransportError, ValueError):
            raise InputError(f"{port}: {CANNOT_OPEN}") from None

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._transport.close()
        self._transport.serial.close()

    def enter(self) -> None:
        """Interrupt whatever runs, and check that this MicroPython will do."""
        with self._talking(f"no MicroPython prompt answers. {HOW_TO_INSTALL}"):
            self._interrupt()
            self._transport.enter_raw_repl(timeout_overall=PATIENCE_S)
        self._run("import os, sys; _i = sys.implementation")
        name, version, mpy = self._value("_i.name, _i.version[:3], getattr(_i, '_mpy', 0) & 255")
        platform, self.machine = self._value("sys.platform, os.uname().machine")
        self.version = f"{name} {'.'.join(map(str, version))}"
        if not (kind := kind_of(platform, self.machine)) and name == "micropython":
            raise InputError(f"{self.port}: this board is {platform}. Use a Pico or an ESP32.")
        if not kind or name != "micropython" or version < BOARDS[kind].OLDEST:
            least = "{}.{}.{} or later".format(*BOARDS[kind].OLDEST) if kind else ""
            raise InputError(
                f"{self.port}: runs {self.version}, and needs MicroPython {least}. {HOW_TO_INSTALL}"
            )
        if mpy != _MPY_VERSION:
            raise InputError(f"{self.port}: needs .mpy version {mpy}. Upgrade Fingerpost.")
        self.kind = kind
        self._run(_HELPERS)

    def run(self, code: str) -> None:
        self._run(f"_dog.feed()\n{code}")

    def value(self, expression: str) -> Any:
        return self._value(f"_dog.feed() or ({expression})")

    def holds(self, path: str, data: bytes) -> bool:
        return bool(self.value(f"_sum({path!r})") == hashlib.sha256(data).digest())

    def put(self, path: str, data: bytes) -> None:
        """Write a file and read it back."""
        for at in range(0, len(data), _CHUNK):
            text = base64.b64encode(data[at : at + _CHUNK])
            self.run(f"_put({path!r}, {'ab' if at else 'wb'!r}, {text!r})")
        if not self.holds(path, data):
            raise InputError(f"{self.port}: {path} reads back wrong. Try again, or another board.")

    def reset(self) -> None:
        with contextlib.suppress(TransportError, OSError):  # USB may go before it answers
            if self._transport.in_raw_repl:
                code = "import machine, time; time.sleep_ms(100); machine.reset()"
                self._transport.exec_raw_no_follow(code)

    def _interrupt(self) -> None:
        """Opening the port resets some boards, which then hear nothing until they have started."""
        port, heard, end = self._transport.serial, b"", time.monotonic() + PATIENCE_S
        while _RAW_PROMPT not in heard:
            if time.monotonic() > end:
                raise TransportError("no prompt")
            port.write(b"\r\x03\r\x01")
            heard, again = b"", time.monotonic() + PATIENCE_S / 10
            while _RAW_PROMPT not in heard and time.monotonic() < again:
                time.sleep(0.01)
                heard += port.read(port.in_waiting)

    def _run(self, code: str) -> bytes:
        with self._talking("the board stopped answering. Check the cable, and flash again."):
            output, error = self._transport.exec_raw(code, timeout=PATIENCE_S)
        if error:
            raise BoardError(f"{self.port}: {error.decode(errors='replace').splitlines()[-1]}")
        return bytes(output)

    def _value(self, expression: str) -> Any:
        return ast.literal_eval(self._run(f"print(repr(({expression})))").decode())

    @contextlib.contextmanager
    def _talking(self, problem: str) -> Iterator[None]:
        try:
            with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it read
                yield
        except (TransportError, OSError):
            self._transport.in_raw_repl = False  # its watchdog will reset it
            raise InputError(f"{self.port}: {problem}") from None
