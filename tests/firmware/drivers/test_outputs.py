"""The lamp and OLED drivers, against mocks of the parts that they drive."""

import importlib
import sys
from types import SimpleNamespace

import pytest

from fingerpost_tools.devices.board_files import identity_files
from fingerpost_tools.emulator.flash import MemoryFlash


@pytest.fixture
def wires(monkeypatch):
    """Pins 7, 8 and 9 are the data, clock and latch of a chain of two 74HC595s, and 6 is /OE."""
    state = SimpleNamespace(levels={}, shifted=[1] * 16, outputs=[1] * 16, written=[], texts=[])
    state.enabled_with = []

    class Pin:
        OUT = 1

        def __init__(self, number, *_, value=0):
            self.number, state.levels[number] = number, 1
            self.value(value)

        def value(self, level=None):
            if level and not state.levels[self.number] and self.number == 8:
                state.shifted = [state.levels[7], *state.shifted[:15]]
            if level == 0 and state.levels[self.number] and self.number == 6:
                state.enabled_with.append(state.outputs)
            if level and self.number == 9:
                state.outputs = list(state.shifted)
            state.levels[self.number] = state.levels[self.number] if level is None else level
            return state.levels[self.number]

    bus = SimpleNamespace(
        writeto=lambda address, data: state.written.append((address, bytes(data)))
    )
    screen = SimpleNamespace(fill=lambda _: None, text=lambda *text: state.texts.append(text))
    monkeypatch.setitem(sys.modules, "machine", SimpleNamespace(Pin=Pin, SoftI2C=lambda **_: bus))
    monkeypatch.setitem(
        sys.modules, "framebuf", SimpleNamespace(FrameBuffer=lambda *_: screen, MONO_VLSB=0)
    )
    return state


def driver(name):
    return importlib.reload(importlib.import_module(f"fingerpost_firmware.drivers.{name}"))


def test_lamps_on_shift_registers(wires):
    lamps = driver("lamps").PinLamps(MemoryFlash(identity_files(lamp_chain=[7, 8, 9])), 3)
    lamps.show((0b100, 0b010, 0b001))
    assert wires.outputs == [0, 0, 1, 0, 1, 0, 1, 0, 0] + [0] * 7


def test_shift_registers_are_enabled_only_once_they_hold_a_state(wires):
    driver("lamps").PinLamps(MemoryFlash(identity_files(lamp_chain=[7, 8, 9, 6])), 3)
    assert wires.enabled_with == [[0] * 16]


def test_a_lamp_pin_that_is_held_high_is_noticed(wires):
    lamps = driver("lamps").PinLamps(MemoryFlash(identity_files(lamp_pins=[*range(10, 16)])), 2)
    lamps.show((0b10, 0, 0b01))
    assert ([wires.levels[pin] for pin in range(10, 16)], lamps.agree()) == (
        [0, 0, 1, 1, 0, 0],
        True,
    )
    wires.levels[15] = 1
    assert not lamps.agree()


def test_an_oled_is_sent_a_whole_screen(wires):
    driver("oled").Oled(20, 21).show(["To Elm", "4 min via Ash"])
    assert wires.texts == [("To Elm", 0, 0), ("4m Ash", 0, 8)]
    assert [(address, data[0], len(data) > 1024) for address, data in wires.written] == [
        (0x3C, 0, False),
        (0x3C, 0x40, True),
    ]
