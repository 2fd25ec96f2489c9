"""The files that make a board one particular beacon, signal, sign or vehicle."""

import json
import secrets
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from fingerpost_firmware.runtime import config
from fingerpost_protocol import priority
from fingerpost_protocol.junction import FILE as JUNCTION_FILE

if TYPE_CHECKING:
    from fingerpost_central.signals.layout import Layout


def identity_files(
    key: bytes | None = None,
    more_keys: Mapping[str, object] | None = None,
    junction: Mapping[str, object] | None = None,
    **settings: object,
) -> dict[str, bytes]:
    """`settings` are the attributes of the firmware's `Config`. `more_keys` go beside the key."""
    board = {"format": config.FORMAT, "salt": secrets.token_hex(16), **settings}
    files = {config.CONFIG_FILE: json.dumps(board, ensure_ascii=False).encode()}
    if private := {**({"key": key.hex()} if key else {}), **(more_keys or {})}:
        files[config.KEY_FILE] = json.dumps(
            {"format": config.FORMAT, **private}, ensure_ascii=False
        ).encode()
    if junction:
        files[JUNCTION_FILE] = json.dumps(junction, separators=(",", ":")).encode()
    return files


def enrolment(
    fleet_key: bytes,
    number: int,
    rank: int,
    layouts: Mapping[int, "Layout"],
    heads: Iterable[tuple[int, int]] = (),
) -> dict[str, object]:
    """A priority vehicle's `more_keys`. `heads` are the boards and heads on its line."""
    groups: dict[str, int] = {}
    for board, head in heads:
        if (group := layouts[board].heads[head].group) >= 0:
            groups[str(board)] = groups.get(str(board), 0) | 1 << group
    key = priority.vehicle_key(fleet_key, number, rank).hex()
    return {"enrolment": {"number": number, "class": rank, "key": key, "groups": groups}}
