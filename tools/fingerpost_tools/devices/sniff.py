"""Frames of either link, in words. With a site's keys it also says which are authentic."""

import re
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

import fingerpost_central.site.model  # noqa: F401 (each role declares its fields)
from fingerpost_protocol import (
    ProtocolError,
    cbor,
    frames,
    ir,
    messages,
    priority,
    records,
    session,
    short,
    upgrade,
)
from fingerpost_protocol.advisory import decode_advisory
from fingerpost_protocol.central_end import read_short_reply
from fingerpost_protocol.codes import format_code
from fingerpost_protocol.names import MANOEUVRE_NAMES, REASONS, STATUS_NAMES

_KINDS = {
    frames.HELLO: "HELLO",
    frames.WELCOME: "WELCOME",
    frames.REQUEST: "REQUEST",
    frames.REPLY: "REPLY",
}


class Sniffer:
    def __init__(self, keys: Mapping[int, bytes] | None = None) -> None:
        self._decoder = frames.Decoder()
        self._keys = {board: session.Hmac(key) for board, key in (keys or {}).items()}
        self._nonces: dict[int, bytes] = {}
        self._sessions: dict[int, list[session.Hmac]] = {}

    def feed(self, data: bytes) -> Iterator[str]:
        for piece in re.split(b"(?<=\xc0)", data):  # a frame at a time keeps noise in its place
            errors = self._decoder.errors
            for body in self._decoder.feed(piece):
                try:
                    yield self._describe(body)
                except ProtocolError as error:
                    yield f"malformed frame ({error}): {body.hex(' ')}"
            if self._decoder.errors > errors:
                yield "noise, or a frame with a bad CRC"

    def _describe(self, body: bytes) -> str:
        if body[0] == frames.UPLINK:
            return "UPLINK   " + _uplink(ir.decode_uplink(body))
        if body[0] in (frames.DOWNLINK, frames.BRIEF):
            return "DOWNLINK " + describe_downlink(ir.decode_downlink(body))
        if priority.is_request(body):
            asked = priority.Request(body)
            unit = f"vehicle {asked.vehicle:08x}, enrolment {asked.enrolment}"
            return f"PRIORITY {unit}, groups {asked.groups:b}"
        if body[0] in (priority.CHALLENGE, priority.GRANT):
            word = "GRANT   " if body[0] == priority.GRANT else "CHALLENGE"
            return f"{word} vehicle {int.from_bytes(body[1:5], 'little'):08x}"
        if body[0] not in _KINDS:
            return f"frame of version {body[0] >> 4}, kind {body[0] & 15}: {body.hex(' ')}"
        kind, board, counter, payload = session.split(body)
        words = f"{_KINDS[kind]:<8} board {board}"
        if kind in (frames.REQUEST, frames.REPLY):
            message = _message(kind, payload)
            fields = "; ".join(_field(key, value) for key, value in message.items())
            words += f" #{counter}: {fields or 'empty'}"
        return words + self._verdict(kind, board, payload, body)

    def _verdict(self, kind: int, board: int, payload: bytes, body: bytes) -> str:
        if board not in self._keys:
            return ""
        candidates = self._sessions.setdefault(board, [])
        if kind == frames.HELLO:
            self._nonces[board], candidates = payload, [self._keys[board]]
        elif kind == frames.WELCOME and board in self._nonces:
            offered = self._keys[board].session(self._nonces[board], payload)
            if not offered.signed(body):
                return " [BAD TAG]"
            candidates[:] = [offered, *candidates[:3]]
        if not candidates:
            return " [session start not seen]"
        return " [authentic]" if any(key.signed(body) for key in candidates) else " [BAD TAG]"


def describe_downlink(answer: ir.Downlink) -> str:
    known = answer.status < len(STATUS_NAMES)
    words = [f"beacon {answer.beacon} to vehicle {answer.vehicle:08x}"]
    words.append(STATUS_NAMES[answer.status] if known else f"status {answer.status}")
    if answer.seconds != ir.NOT_KNOWN:
        words.append(f"{answer.seconds} s")
    if answer.steps:
        words.append("links " + " ".join(map(str, answer.links())))
    manoeuvre, junctions = answer.next_turn()
    if junctions:
        words.append(f"{MANOEUVRE_NAMES[manoeuvre]} at junction {junctions}")
    words.append(f"live, {answer.age_s} s old" if answer.live() else "no live data")
    return ", ".join([*words, *map(_advisory, answer.advisories)])


def _advisory(data: bytes) -> str:
    try:
        return f"advisory {decode_advisory(data).text!r}"
    except ProtocolError:
        return "a malformed advisory"


def _uplink(uplink: ir.Uplink) -> str:
    words = f"vehicle {uplink.vehicle:08x} to {format_code(uplink.link, uplink.zone)}"
    if uplink.previous:
        words += f", {uplink.elapsed_ds / 10} s after beacon {uplink.previous}"
    return words


def _records(sent: messages.Records) -> str:
    data, described = sent.data, []
    for at in range(0, len(data) - records.SIZE + 1, records.SIZE):
        number, uptime_ds = records.read_head(data, at)
        kind = records.KINDS.get(number)
        what = repr(kind.read(data, at)) if kind else f"kind {number}"
        if kind is records.UPLINK:
            what = _uplink(ir.read_uplink_fields(kind.read(data, at).sent, 0))
        elif kind is records.COUNTS:
            readings = records.read_counts(data, at)[1]
            what = "counts " + ", ".join(f"{n} ({o / 10}%)" for _, n, o in readings)
        place = sent.first + at // records.SIZE
        described.append(f"\n           {place} at {uptime_ds / 10} s: {what}")
    return f"records of run {sent.run.hex()}" + "".join(described)


def _message(kind: int, payload: bytes) -> messages.Message:
    if short.is_short(payload):
        return (short.read_request if kind == frames.REQUEST else read_short_reply)(payload)
    return messages.checked(cbor.loads(payload))


def _clock(unix_ms: int) -> str:
    return f"clock {datetime.fromtimestamp(min(unix_ms / 1000, 2e11), UTC):%Y-%m-%d %H:%M:%S} UTC"


def _health(value: dict[Any, Any]) -> str:
    names = dict(enumerate(messages.HEALTH_FIELDS))
    return "health " + ", ".join(f"{names.get(key, key)} {item!r}" for key, item in value.items())


def _upgrade(fields: object) -> str:
    command = messages.read(fields, upgrade.COMMAND)
    verb = dict(enumerate(("state?", "survey?", "chunk", "install", "keep"))).get(command.verb, "?")
    span = f" of bytes {command.number} to {command.number + len(command.data)}"
    return f"upgrade: {verb}{span * (command.verb == upgrade.CHUNK)}"


def _field(key: int, value: Any) -> str:
    if key in _FIELDS:
        return _FIELDS[key](value)
    if key in messages.FIELDS:
        return f"{messages.FIELDS[key][0]} {value!r}"
    return f"field {key!r} = {value!r}"


_FIELDS: dict[int, Callable[[Any], str]] = {
    messages.ACK: lambda v: f"ack run {v.run.hex()} before {v.end}",
    messages.WANT: lambda v: f"want {v} records",
    messages.CLOCK: _clock,
    messages.COUNT_PERIOD: lambda v: f"count every {v} s",
    messages.CHUNK: lambda v: (
        f"update {v.update:08x} bytes {v.offset} to {v.offset + len(v.data)} of {v.size}"
    ),
    messages.ADVISE: lambda v: f"{len(v.items)} advisories, set {v.id:08x}",
    messages.ASK_HEALTH: lambda _: "health?",
    messages.TABLES: lambda v: f"slow part {v.slow:08x}, fast part {v.fast:08x}",
    messages.TRANSFER: lambda v: f"has {v.held} bytes of update {v.update:08x}",
    messages.REFUSED: lambda v: f"refused update {v.update:08x}: {REASONS.get(v.reason, v.reason)}",
    messages.RECORDS: _records,
    messages.RUN: lambda v: f"run {v.token.hex()}, up {v.uptime_ms / 1000} s",
    messages.ADVISED: lambda v: f"has advisory set {v:08x}",
    messages.HEALTH: _health,
    messages.UPGRADE: _upgrade,
}
