"""What a route display board is sent, and the words that drivers read on it."""

# In a request: [panel id, Unix second of expiry, [line, ...]]. In a reply: the id shown, or 0.
PANEL = 9
SHOWN = 21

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
