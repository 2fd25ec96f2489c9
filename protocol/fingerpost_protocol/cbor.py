"""The board's CBOR (RFC 8949): integers, bytes, text, arrays, maps, booleans and null.

Every length is checked against the bytes that are left before anything is allocated, and nesting
is limited, so memory is bounded by the size of the input.
"""

import struct

from fingerpost_protocol import ProtocolError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAX_DEPTH = 6

_UNSIGNED, _NEGATIVE, _BYTES, _TEXT, _ARRAY, _MAP = 0x00, 0x20, 0x40, 0x60, 0x80, 0xA0
_SIMPLE = {0xF4: False, 0xF5: True, 0xF6: None}


def dumps(value: object) -> bytes:
    out = bytearray()
    _write(out, (value,))
    return bytes(out)


def loads(data: bytes) -> "Any":
    try:
        values, end = _read(data, 0, 1, MAX_DEPTH)
    except IndexError:
        raise ProtocolError("CBOR is cut short")
    except UnicodeError:
        raise ProtocolError("CBOR text is not UTF-8")
    if end != len(data):
        raise ProtocolError(
            "CBOR is cut short" if end > len(data) else "bytes follow the CBOR value"
        )
    return values[0]


def _head(out: bytearray, major: int, number: int) -> None:
    if number < 24:
        out.append(major | number)
    elif number < 0x100:
        out.extend(struct.pack(">BB", major | 24, number))
    elif number < 0x10000:
        out.extend(struct.pack(">BH", major | 25, number))
    elif number >> 32 == 0:
        out.extend(struct.pack(">BI", major | 26, number))
    elif number >> 64 == 0:
        out.extend(struct.pack(">BQ", major | 27, number))
    else:
        raise ValueError("integer is beyond 64 bits")


def _write(out: bytearray, items: "Any") -> None:
    """Several values at a call, since calls are most of the cost."""
    for value in items:
        kind = type(value)
        if kind is int:
            if 0 <= value < 24:
                out.append(value)
            elif value > 0:
                _head(out, _UNSIGNED, value)
            else:
                _head(out, _NEGATIVE, -1 - value)
        elif isinstance(value, (tuple, list)):
            _head(out, _ARRAY, len(value))
            _write(out, value)
        elif kind is dict:
            _head(out, _MAP, len(value))
            for pair in value.items():
                _write(out, pair)
        elif kind is bytes or kind is bytearray or kind is str:
            data = value.encode() if kind is str else value
            _head(out, _TEXT if kind is str else _BYTES, len(data))
            out.extend(data)
        elif kind is bool or value is None:
            out.append(0xF6 if value is None else 0xF5 if value else 0xF4)
        else:
            raise TypeError("no CBOR form for this type")


def _read(data: bytes, at: int, count: int, depth: int) -> "tuple[list[Any], int]":
    """So many values, and where they end."""
    values: list[Any] = []
    for _ in range(count):
        first = data[at]
        at += 1
        major, number = first & 0xE0, first & 0x1F
        if major > _MAP or number > 27:
            if first not in _SIMPLE:
                raise ProtocolError("CBOR type is outside the subset")
            values.append(_SIMPLE[first])
            continue
        if number >= 24:
            start, at = at, at + (1 << (number - 24))
            number = int.from_bytes(data[start:at], "big")  # `loads` notices if it is cut short
        if major <= _NEGATIVE:
            values.append(-1 - number if major else number)
        elif number > len(data) - at:
            raise IndexError
        elif major <= _TEXT:
            start, at = at, at + number
            values.append(data[start:at] if major == _BYTES else data[start:at].decode())
        elif not depth:
            raise ProtocolError("CBOR is nested too deeply")
        else:
            items, at = _read(data, at, number if major == _ARRAY else 2 * number, depth - 1)
            values.append(items if major == _ARRAY else _paired(items))
    return values, at


def _paired(items: "list[Any]") -> "dict[Any, Any]":
    pairs = {}
    try:
        for at in range(0, len(items), 2):
            pairs[items[at]] = items[at + 1]
    except TypeError:
        raise ProtocolError("a CBOR key is an array or a map")
    return pairs
