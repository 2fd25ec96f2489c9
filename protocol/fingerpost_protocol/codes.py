"""Destination codes, as a driver types them."""

from fingerpost_protocol.ir import MAX_LINK


def parse_code(code: str) -> tuple[int, int]:
    """Link number and zone from a destination code: `345`, or `12-345` with a zone."""
    zone, _, link = code.rpartition("-")
    digits = link.isdigit() and (zone.isdigit() or code == link)
    if not (digits and len(code) < 16 and 0 < int(link) <= MAX_LINK and int(zone or 0) <= 0xFFFF):
        raise ValueError("a destination code looks like 345 or 12-345")
    return int(link), int(zone or 0)


def format_code(link: int, zone: int) -> str:
    return f"{zone}-{link}" if zone else str(link)
