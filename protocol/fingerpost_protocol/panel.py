"""What a route display board is sent, and the words that drivers read on it."""

from collections import namedtuple

from fingerpost_protocol import messages

Panel = namedtuple("Panel", ("id", "until_s", "lines"))

PANEL = messages.declare(9, "panel", (Panel, int, int, [str]))
SHOWN = messages.declare(21, "shows panel", int)  # its id, or 0

MAX_LINES = 8
LINE_BYTES = 56
NAME_BYTES = 36
LONGEST_LIFE_S = 3600

TO = "To "
_VIA = " min via "


def way_line(road: str, minutes: int) -> str:
    return str(minutes) + _VIA + road


def read_way(line: str) -> tuple[str, int]:
    """The road and its minutes, or ("", 0) for any other line."""
    minutes, _, road = line.partition(_VIA)
    return (road, int(minutes)) if road and minutes.isdigit() else ("", 0)
