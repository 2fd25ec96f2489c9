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
    _write(out, value)
    return bytes(out)


def loads(data: bytes) -> "Any":
    try:
        value, end = _read(data, 0, MAX_DEPTH)
    except IndexError:
        raise ProtocolError("CBOR is cut short")
    except UnicodeError:
        raise ProtocolError("CBOR text is not UTF-8")
    if end != len(data):
        raise ProtocolError("bytes follow the CBOR value")
    return value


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


def _write(out: bytearray, value: object) -> None:
    if value is None or value is True or value is False:
        out.append(0xF6 if value is None else 0xF5 if value else 0xF4)
    elif isinstance(value, int):
        if value < 0:
            _head(out, _NEGATIVE, -1 - value)
        else:
            _head(out, _UNSIGNED, value)
    elif isinstance(value, (list, tuple)):
        _head(out, _ARRAY, len(value))
        for item in value:
            _write(out, item)
    elif isinstance(value, dict):
        _head(out, _MAP, len(value))
        for key, item in value.items():
            _write(out, key)
            _write(out, item)
    elif isinstance(value, (bytes, bytearray)):
        _head(out, _BYTES, len(value))
        out.extend(value)
    elif isinstance(value, str):
        text = value.encode()
        _head(out, _TEXT, len(text))
        out.extend(text)
    else:
        raise TypeError("no CBOR form for this type")


def _read(data: bytes, at: int, depth: int) -> "tuple[Any, int]":
    first = data[at]
    at += 1
    major, number = first & 0xE0, first & 0x1F
    if major > _MAP or number > 27:
        if first in _SIMPLE:
            return _SIMPLE[first], at
        raise ProtocolError("CBOR type is outside the subset")
    if number >= 24:
        end = at + (1 << (number - 24))
        if end > len(data):
            raise IndexError
        number, at = int.from_bytes(data[at:end], "big"), end
    if major == _UNSIGNED:
        return number, at
    if major == _NEGATIVE:
        return -1 - number, at
    if number > len(data) - at:
        raise IndexError
    if major == _BYTES:
        return data[at : at + number], at + number
    if major == _TEXT:
        return data[at : at + number].decode(), at + number
    if not depth:
        raise ProtocolError("CBOR is nested too deeply")
    return (_read_array if major == _ARRAY else _read_map)(data, at, number, depth - 1)


def _read_array(data: bytes, at: int, count: int, depth: int) -> "tuple[Any, int]":
    items = []
    for _ in range(count):
        item, at = _read(data, at, depth)
        items.append(item)
    return items, at


def _read_map(data: bytes, at: int, count: int, depth: int) -> "tuple[Any, int]":
    items = {}
    for _ in range(count):
        key, at = _read(data, at, 0)  # depth 0: a key is never an array or a map
        items[key], at = _read(data, at, depth)
    return items, at
