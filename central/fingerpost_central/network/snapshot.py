"""A site's own copy of its network.

Boards and vehicles know links by their place in this file, so it must not depend on the user's
original or on how a later release reads that. Its keys are the names of the model's fields, so a
change to those is a new format.
"""

import dataclasses
import gzip
import json
from pathlib import Path
from typing import Any

import numpy as np

from fingerpost_central.files import textfile
from fingerpost_central.model.errors import InputError, check_format
from fingerpost_central.network import model
from fingerpost_central.network.frame import Frame

FORMAT = 2  # in 1, a signal has no movements or ring stages

_DTYPES = {model.Floats: np.float64, model.Ints: np.int64, model.Bools: np.bool_}


def dump_network(network: model.Network) -> bytes:
    document = {"format": FORMAT, **dataclasses.asdict(network)}
    text = json.dumps(document, separators=(",", ":"), default=np.ndarray.tolist)
    return gzip.compress(text.encode(), 6, mtime=0)


def load_network(path: Path) -> model.Network:
    data = textfile.read_bytes(path)
    try:
        document = json.loads(data)
        check_format(path, document["format"], FORMAT)
        return model.Network(
            document["name"],
            model.Nodes(**_columns(model.Nodes, document["nodes"])),
            model.Links(**_columns(model.Links, document["links"])),
            model.Turns(**_columns(model.Turns, document["turns"])),
            tuple(map(_signal, document["signals"])),
            document["left_hand"],
            tuple(document["notes"]),
            Frame(**document["frame"]) if document["frame"] else None,
            tuple(document["copies"]),
        )
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: the saved network is damaged. Restore it from a copy.") from None


def _columns(kind: type, columns: dict[str, Any]) -> dict[str, Any]:
    return {
        field.name: np.array(columns[field.name], dtype=_DTYPES[field.type])
        if field.type in _DTYPES
        else tuple(columns[field.name])
        for field in dataclasses.fields(kind)
    }


def _signal(signal: dict[str, Any]) -> model.Signal:
    phases, ring_stages = (
        tuple(model.Phase(**phase) for phase in signal.get(key, ()))
        for key in ("phases", "ring_stages")
    )
    heads = tuple((turn, head) for turn, head in signal["heads"])
    movements = tuple(
        model.Movement(**way | {"foes": tuple(way["foes"])}) for way in signal.get("movements", ())
    )
    return model.Signal(signal["id"], signal["offset_s"], phases, heads, movements, ring_stages)
