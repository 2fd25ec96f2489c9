"""Times as SUMO's files write them."""

import math

from fingerpost_central.files.xmlfile import Element

_UNITS_S = (1, 60, 3600, 86_400)


def seconds(element: Element, name: str, default: float | None = None) -> float:
    """A time in seconds, or as h:m:s or d:h:m:s."""
    if default is not None and name not in element.attributes:
        return default
    text = element.text(name).strip()
    try:
        parts = [float(part) for part in text.removeprefix("-").split(":")]
        value = sum(part * unit for part, unit in zip(parts[::-1], _UNITS_S, strict=False))
        if len(parts) in (1, 3, 4) and math.isfinite(value):
            return -value if text.startswith("-") else value
    except ValueError:
        pass
    raise element.error(f'has {name}="{text}". Write seconds, or h:m:s.')


def duration(element: Element, name: str, default: float | None = None) -> float:
    """As `seconds`, but never negative."""
    if (value := seconds(element, name, default)) < 0:
        raise element.error(f'has {name}="{element.text(name)}". Write 0 seconds or more.')
    return value
