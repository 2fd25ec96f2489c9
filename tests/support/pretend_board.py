"""Run by MicroPython's unix port: a raw REPL on a pty, with a pretend `machine` module.

It is a mock of a board, for testing `flash` and the board layers where there is no chip. Each call
to `machine` is appended to the file named by the last argument.

usage: micropython pretend_board.py PTY PLATFORM MACHINE VERSION COMMANDS_UNTIL_UNPLUGGED CALLS
"""

import os
import sys
import time

pty, platform, description, version, last_command, calls = sys.argv[1:]

MISSING, SHORTED = 13, 22  # a pin that it lacks, and one that is wired to the supply


def note(*words):
    with open(calls, "a") as file:
        print(*words, file=file)


class Pin:
    IN, OUT, PULL_UP, IRQ_FALLING, IRQ_RISING = 0, 1, 1, 4, 8

    def __init__(self, number, *mode, value=None):
        if number == MISSING:
            raise ValueError("invalid pin")
        self.number, self.level = number, 1
        self.value(value)

    def value(self, level=None):
        if level is not None:
            note("pin", self.number, int(level), time.ticks_us())
            self.level = level or self.number == SHORTED
        return self.level

    def irq(self, handler, trigger):
        self.handler = handler


class UART:
    def __init__(self, unit, baud, tx, rx, **options):
        note("uart", unit, baud, tx.number, rx.number, options["rxbuf"])

    def any(self):
        return 0

    def write(self, data):
        return len(data)

    def txdone(self):
        return True  # early, as some releases are


class WDT:
    def __init__(self, timeout):
        note("watchdog", timeout)

    def feed(self):
        note("feed")


class Module:
    def __init__(self, real=None, **names):
        for name in dir(real) if real else ():
            if name[0] != "_":
                setattr(self, name, getattr(real, name))
        for name, value in names.items():
            setattr(self, name, value)


def no_display(address, data):
    raise OSError(19)


def pretend():
    for name in list(sys.modules):
        del sys.modules[name]
    numbers = tuple(int(number) for number in version.split("."))
    implementation = Module(name="micropython", version=numbers, _mpy=sys.implementation._mpy)
    sys.modules["sys"] = Module(sys, platform=platform, implementation=implementation)
    sys.modules["sys"].argv = []
    sys.modules["os"] = Module(os, uname=lambda: Module(machine=description))
    sys.modules["machine"] = Module(
        Pin=Pin,
        UART=UART,
        WDT=WDT,
        PWM=lambda pin, freq, duty_u16: note("pwm", pin.number, freq),
        SoftI2C=lambda scl, sda: Module(writeto=no_display),
        HARD_RESET=2,
        WDT_RESET=3,
        reset_cause=lambda: 2,
        reset=lambda: note("reset"),
    )
    return {"print": lambda *words: port.write(" ".join(map(str, words)) + "\r\n")}


port = open(pty, "r+b", 0)  # noqa: SIM115
names, code, commands, pasting = pretend(), bytearray(), 0, False
while commands != int(last_command):
    byte = port.read(1)
    if byte == b"\x01" and code[-2:] == b"\x05A":
        port.write(b"R\x01\xff\xff")  # raw-paste mode, with room for any command
        pasting = True
    elif byte == b"\x01":
        port.write(b"raw REPL; CTRL-B to exit\r\n>")
    elif byte == b"\x04" and not code:
        names = pretend()
        port.write(b"OK\r\nMPY: soft reboot\r\nraw REPL; CTRL-B to exit\r\n>")
    elif byte == b"\x04":
        commands += 1
        note("command")
        port.write(b"\x04" if pasting else b"OK")
        try:
            exec(bytes(code).decode(), names)
            port.write(b"\x04\x04>")
        except Exception as error:
            port.write(f"\x04Traceback\r\n{type(error).__name__}: {error}\r\n\x04>".encode())
    else:
        code.extend(byte)
        continue
    code = bytearray()
