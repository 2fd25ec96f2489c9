"""Real MicroPython on an emulated RP2040 (the `chip` extra), with its UARTs at their baud rates.

Flash erases take no time here, and the chip runs 20 to 40 times slower than a real one, so time
anything by `Chip.now`.
"""

import contextlib
import os
import threading
import time
from collections import deque
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from fingerpost_central.model.errors import InputError
from fingerpost_tools.emulator.ports import open_pty

_SLICE_S = 0.002
_FLASH_START = 0x10000000
_BLOCK = 4096


class Uart:
    def __init__(self, mcu: Any, unit: int, baud: int) -> None:
        self._byte_s = 10 / baud  # rp2040py misjudges the UARTs' clock, so its own figure is no use
        self.sent_until = 0.0  # when the chip's last stop bit is out
        self._uart = uart = mcu.uart[unit]
        self._clock = mcu.clock
        self._incoming: deque[int] = deque()
        self._outgoing: deque[tuple[float, int]] = deque()
        self._arrival = mcu.clock.create_alarm(self._arrive)
        uart.on_byte = self._transmit
        # rp2040py keeps the transmit interrupt raised, which hangs MicroPython. Its FIFO never
        # fills, so the interrupt is not needed at all.
        uart.check_interrupts = lambda: mcu.set_interrupt(
            uart.irq, bool(uart._interrupt_status & uart._interrupt_mask)
        )

    def write(self, data: bytes) -> None:
        """Bytes start to arrive at the chip now."""
        if data and not self._incoming:
            self._arrival.schedule(self._byte_s * 1e9)
        self._incoming.extend(data)

    def read(self) -> bytes:
        now, data = self._clock.nanos / 1e9, bytearray()
        while self._outgoing and self._outgoing[0][0] <= now:
            data.append(self._outgoing.popleft()[1])
        return bytes(data)

    def _arrive(self) -> None:
        byte = self._incoming.popleft()
        if self._uart.enabled:
            self._uart.feed_byte(byte)
        if self._incoming:
            self._arrival.schedule(self._byte_s * 1e9)

    def _transmit(self, byte: int) -> None:
        self.sent_until = max(self.sent_until, self._clock.nanos / 1e9) + self._byte_s
        self._outgoing.append((self.sent_until, byte))


class Usb:
    """The REPL's serial port."""

    def __init__(self, cdc: Any) -> None:
        self._cdc = cdc
        self._incoming: deque[int] = deque()
        self._outgoing = bytearray()
        self.connected = False
        cdc.on_serial_data = self._outgoing.extend
        cdc.on_device_connected = lambda: setattr(self, "connected", True)

    def write(self, data: bytes) -> None:
        self._incoming.extend(data)

    def read(self) -> bytes:
        data = bytes(self._outgoing)
        self._outgoing.clear()
        return data

    def pump(self) -> None:
        while self.connected and self._incoming and not self._cdc.tx_fifo.full:
            self._cdc.send_serial_byte(self._incoming.popleft())


class Chip:
    def __init__(self, uf2: Path, line_baud: int = 9600, ir_baud: int = 115_200) -> None:
        try:
            from rp2040py.boards import BoardSpec
            from rp2040py.device.base_device import BaseDevice
        except ImportError:
            raise InputError("The emulated chip needs rp2040py: install '.[chip]'.") from None
        if not uf2.is_file() or uf2.read_bytes()[:4] != b"UF2\n":
            raise InputError(f"{uf2}: not a UF2 file. Get a Pico's from micropython.org/download.")
        self._device: Any = BaseDevice(board=BoardSpec(image=uf2))
        self.mcu = mcu = self._device.mcu
        self.line, self.ir = Uart(mcu, 0, line_baud), Uart(mcu, 1, ir_baud)
        self.usb = Usb(self._device.cdc)
        self._pause = mcu.clock.create_alarm(self._stop)
        mcu.core.pc = _FLASH_START

    def now(self) -> float:
        return float(self.mcu.clock.nanos) / 1e9

    def run(self, seconds: float) -> None:
        from rp2040py.execute_batch import execute_batch

        end, simulator = self.now() + seconds, self._device.simulator
        while self.now() < end - 1e-8:
            self.usb.pump()
            self._pause.schedule(min(end - self.now(), _SLICE_S) * 1e9)
            simulator.stopped = False
            while not simulator.stopped:
                execute_batch(simulator, 64)

    def power_cycle(self) -> None:
        from rp2040py.device.base_device import ResetCause

        self.usb.connected = False
        self._device.hard_reset(cause=ResetCause.POWER_ON)

    def execute(self, code: str, most_s: float = 60.0) -> str:
        """Interrupt whatever runs, run `code` at the prompt, and return what it prints."""
        while not self.usb.connected:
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
        """Restart with these files and no others. Over USB that would take minutes."""
        from littlefs import LittleFS

        self.execute("pass")  # by its prompt, MicroPython has made its file system
        flash = bytes(self.mcu.flash)
        start = next(
            at for at in range(0, len(flash), _BLOCK) if flash[at + 8 : at + 16] == b"littlefs"
        )
        blocks = int.from_bytes(flash[start + 28 : start + 32], "little")
        disk = LittleFS(block_size=_BLOCK, block_count=blocks, prog_size=256, disk_version=0x20000)
        for name, data in files.items():
            disk.makedirs(f"/{PurePosixPath(name).parent}".removesuffix("."), exist_ok=True)
            with disk.open(name, "wb") as file:
                file.write(data)
        self.mcu.flash[start : start + blocks * _BLOCK] = bytes(disk.context.buffer)
        self.power_cycle()

    def _read_until(self, ending: bytes, most_s: float) -> bytes:
        data, end = b"", self.now() + most_s
        while not data.endswith(ending):
            if self.now() > end:
                raise TimeoutError(f"the chip said {data[-200:]!r}")
            self.run(0.01)
            data += self.usb.read()
        return data

    def _stop(self) -> None:
        self._device.simulator.stopped = True


class ChipPorts(contextlib.ExitStack):
    """A chip running in a thread, no faster than real time, behind three ptys."""

    def __init__(self, chip: Chip) -> None:
        super().__init__()
        self.lock = threading.Lock()  # hold it to touch the chip
        self._chip = chip
        self._ptys = [(port, *open_pty()) for port in (chip.line, chip.ir, chip.usb)]
        self.line, self.ir, self.usb = (os.ttyname(theirs) for _, _, theirs in self._ptys)
        for _, ours, theirs in self._ptys:
            self.callback(os.close, ours)
            self.callback(os.close, theirs)
        self._stop = threading.Event()
        thread = threading.Thread(target=self._serve, daemon=True)
        thread.start()
        self.callback(thread.join)
        self.callback(self._stop.set)

    def _serve(self) -> None:
        while not self._stop.is_set():
            began = time.monotonic()
            with self.lock:
                for port, ours, _ in self._ptys:
                    with contextlib.suppress(OSError):
                        port.write(os.read(ours, 4096))
                    with contextlib.suppress(OSError):
                        os.write(ours, port.read())
                self._chip.run(_SLICE_S)
            time.sleep(max(began + _SLICE_S - time.monotonic(), 1e-5))
