"""A signal's high-resolution event log, in the Indiana enumerations that ATSPM tools read.

An event has three bytes: the place of its code in `CODES` (4 bits), its parameter (6), and the
board's uptime in tenths of a second, modulo 2**14. Events are numbered from 0 in each run.
"""

from collections import namedtuple

from fingerpost_protocol import messages

# The parameter is the phase, which is the signal group's place from 1.
GREEN, GAP_OUT, MAX_OUT, FORCE_OFF, GREEN_END = 1, 4, 5, 6, 7
YELLOW, YELLOW_END, RED_CLEARANCE, RED_CLEARANCE_END = 8, 9, 10, 11
WALK, WALK_CLEARANCE, DONT_WALK, BUTTON_OFF, BUTTON_ON = 21, 22, 23, 89, 90
# The parameter is the detector's channel, from 1.
DETECTOR_OFF, DETECTOR_ON = 81, 82
CODES = (1, 4, 5, 6, 7, 8, 9, 10, 11, 21, 22, 23, 81, 82, 89, 90)

SIZE = 3
MAX_EVENTS = 160  # in a reply
LIFE_DS = 15_000  # an event that is older is dropped, before its time can wrap

Wanted = namedtuple("Wanted", ("first", "most"))
Events = namedtuple("Events", ("first", "uptime_ds", "data", "more"))

WANT_EVENTS = messages.declare(32, "want events", (Wanted, int, int))
EVENTS = messages.declare(33, "events", (Events, int, int, bytes, bool))

_TIME_MASK = 0x3FFF
_AHEAD_DS = 100  # an emulated detector may report an edge that is about to come


def pack_into(data: bytearray, at: int, code: int, parameter: int, uptime_ds: int) -> None:
    value = (CODES.index(code) << 6 | parameter) << 14 | uptime_ds & _TIME_MASK
    data[at], data[at + 1], data[at + 2] = value & 0xFF, value >> 8 & 0xFF, value >> 16


def age_ds(data: bytes | bytearray, at: int, uptime_ds: int) -> int:
    """How long before `uptime_ds` the event at `at` was."""
    return (uptime_ds + _AHEAD_DS - (data[at] | data[at + 1] << 8) & _TIME_MASK) - _AHEAD_DS


def read(data: bytes, uptime_ds: int) -> list[tuple[int, int, int]]:
    """Each event's age in tenths of a second, its code and its parameter."""
    return [
        (
            age_ds(data, at, uptime_ds),
            CODES[data[at + 2] >> 4],
            (data[at + 2] & 15) << 2 | data[at + 1] >> 6,
        )
        for at in range(0, len(data) - SIZE + 1, SIZE)
    ]
