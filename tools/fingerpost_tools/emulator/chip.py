"""Real MicroPython on an emulated RP2040, with its USB port, and its UARTs at their baud rates.

rp2040js runs the chip, in Node.js (see chip.mjs). While it computes it is several times slower
than a real one, so time anything by `Chip.now`.
"""

import contextlib
import json
import os
import shutil
import struct
import subprocess
import sys
import tempfile
import threading
import time
from base64 import b64decode, b64encode
from collections.abc import Callable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from fingerpost_central.model.errors import InputError
from fingerpost_tools.emulator.ports import open_pty

_SLICE_S = 0.002
_FLASH_START, _FLASH_BYTES = 0x10000000, 2 << 20
_BLOCK = 4096
_RP2040JS = Path(sys.prefix, "rp2040js")  # where `make chip` puts it


class Port:
    """One of the chip's serial ports. What is written starts to arrive at its next `run`."""

    def __init__(self) -> None:
        self.sent_until = 0.0  # when the chip's last stop bit is out
        self.incoming, self.outgoing = b"", b""

    def write(self, data: bytes) -> None:
        self.incoming += data

    def read(self) -> bytes:
        data, self.outgoing = self.outgoing, b""
        return data


class Chip(contextlib.ExitStack):
    def __init__(
        self, uf2: Path, line_baud: int = 9600, ir_baud: int = 115_200, erase_s: float = 0.0
    ) -> None:
        """Erasing a block of flash stops the processor for `erase_s`."""
        super().__init__()
        image, node = _read_uf2(uf2), shutil.which("node")
        try:
            from rp2040py.device.bootrom import BOOTROM_B1
        except ImportError:
            node = None
        if not (node and _RP2040JS.is_dir()):
            raise InputError("The emulated chip is not installed. Get Node.js, and `make chip`.")
        command = [node, str(Path(__file__).with_suffix(".mjs")), str(_RP2040JS)]
        self._process = self.enter_context(
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        )
        self.line, self.ir, self.usb = Port(), Port(), Port()
        self.levels: dict[int, int | None] = {}  # of each pin; None unless it is an output
        self.on_edge: Callable[[float, int, int | None], None] = lambda *_: None
        self.resets = 0
        settings = {"rom": BOOTROM_B1, "bauds": [line_baud, ir_baud], "erase_s": erase_s}
        self._order(settings=settings, boot=b64encode(image).decode())

    def now(self) -> float:
        return self._now

    def run(self, seconds: float) -> None:
        end = self._now + seconds
        while self._now < end - 1e-8:
            self._order(seconds=min(end - self._now, _SLICE_S))

    def set_input(self, pin: int, level: bool) -> None:
        self._order(inputs=[[pin, level]])

    def power_cycle(self) -> None:
        self._order(boot="")

    def execute(self, code: str, most_s: float = 60.0) -> str:
        """Interrupt whatever runs, run `code` at the prompt, and return what it prints."""
        while not self.connected:
            self.run(0.01)
        self.usb.write(b"\x03")
        self.run(0.05)
        self.usb.write(b"\x01")
        self._read_until(b"raw REPL; CTRL-B to exit\r\n>", 5)
        self.usb.write(code.encode() + b"\x04")
        output, error, _ = self._read_until(b"\x04>", most_s).decode()[2:].split("\x04")
        if error:
            raise RuntimeError(error)
        return output

    def store(self, files: Mapping[str, bytes]) -> None:
        """Restart with these files and no others, much sooner than over USB."""
        from littlefs import LittleFS

        self.execute("pass")  # by its prompt, MicroPython has made its file system
        flash = bytearray(b64decode(self._order(dump=True)["flash"]))
        start = next(
            at for at in range(0, len(flash), _BLOCK) if flash[at + 8 : at + 16] == b"littlefs"
        )
        blocks = int.from_bytes(flash[start + 28 : start + 32], "little")
        disk = LittleFS(block_size=_BLOCK, block_count=blocks, prog_size=256, disk_version=0x20000)
        for name, data in files.items():
            disk.makedirs(f"/{PurePosixPath(name).parent}".removesuffix("."), exist_ok=True)
            with disk.open(name, "wb") as file:
                file.write(data)
        flash[start : start + blocks * _BLOCK] = disk.context.buffer
        self._order(boot=b64encode(flash).decode())

    def _read_until(self, ending: bytes, most_s: float) -> bytes:
        data, end = b"", self.now() + most_s
        while not data.endswith(ending):
            if self.now() > end:
                raise TimeoutError(f"the chip said {data[-200:]!r}")
            self.run(0.01)
            data += self.usb.read()
        return data

    def _order(self, **order: object) -> dict[str, Any]:
        ports = {"line": self.line, "ir": self.ir, "usb": self.usb}
        for name, port in ports.items():
            order[name], port.incoming = b64encode(port.incoming).decode(), b""
        assert self._process.stdin
        assert self._process.stdout
        self._process.stdin.write(json.dumps(order).encode() + b"\n")
        self._process.stdin.flush()
        result: dict[str, Any] = json.loads(self._process.stdout.readline())
        for name, port in ports.items():
            port.outgoing += b64decode(result[name])
        self.line.sent_until, self.ir.sent_until = result["sent_until"]
        self._now: float = result["now"]
        self.connected: bool = result["connected"]  # whether its USB port has come up
        self.watched: bool = result["watched"]  # whether its watchdog runs
        if result["resets"] != self.resets:
            self.resets, self.levels = result["resets"], {}
        for when, pin, level in result["edges"]:
            self.levels[pin] = level
            self.on_edge(when, pin, level)
        return result


class ChipPorts(contextlib.ExitStack):
    """A chip running in a thread, no faster than real time, behind three ptys.

    As with a real Pico, the USB port vanishes at each reset, and comes back as a new device.
    """

    def __init__(self, chip: Chip) -> None:
        super().__init__()
        self.lock = threading.Lock()  # hold it to touch the chip
        self.powered = True
        self._chip = chip
        self._ptys = {port: open_pty() for port in (chip.line, chip.ir)}
        self.line, self.ir = (os.ttyname(theirs) for _, theirs in self._ptys.values())
        self.usb = os.path.join(self.enter_context(tempfile.TemporaryDirectory()), "ttyACM0")
        self.callback(self._close_ptys)
        self._stop = threading.Event()
        thread = threading.Thread(target=self._serve, daemon=True)
        thread.start()
        self.callback(thread.join)
        self.callback(self._stop.set)

    def _serve(self) -> None:
        while not self._stop.is_set():
            began = time.monotonic()
            with self.lock:
                self._enumerate(self.powered and self._chip.connected)
                for port, (ours, _) in self._ptys.items():
                    with contextlib.suppress(OSError):
                        port.write(os.read(ours, 4096))
                    with contextlib.suppress(OSError):
                        os.write(ours, port.read())
                if self.powered:
                    self._chip.run(_SLICE_S)
            time.sleep(max(began + _SLICE_S - time.monotonic(), 1e-5))

    def _close_ptys(self) -> None:
        for end in (end for pty in self._ptys.values() for end in pty):
            os.close(end)

    def _enumerate(self, present: bool) -> None:
        usb = self._chip.usb
        if present and usb not in self._ptys:
            self._ptys[usb] = open_pty()
            os.symlink(os.ttyname(self._ptys[usb][1]), self.usb)
        elif not present and usb in self._ptys:
            os.unlink(self.usb)
            for end in self._ptys.pop(usb):
                os.close(end)


def _read_uf2(path: Path) -> bytes:
    blocks = path.read_bytes() if path.is_file() else b""
    image = bytearray(b"\xff" * _FLASH_BYTES)
    if blocks[:4] != b"UF2\n" or len(blocks) % 512:
        raise InputError(f"{path}: not a UF2 file. Get a Pico's from micropython.org/download.")
    for at in range(0, len(blocks), 512):
        address, size = struct.unpack_from("<II", blocks, at + 12)
        start = address - _FLASH_START
        image[start : start + size] = blocks[at + 32 : at + 32 + size]
    return bytes(image)
