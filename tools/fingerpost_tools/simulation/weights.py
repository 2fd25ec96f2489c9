"""The file that holds fitted route-choice weights."""

import math
from pathlib import Path

import tomlkit

from fingerpost_central.files.tomlfile import read_toml
from fingerpost_central.model.errors import InputError, suggestion
from fingerpost_tools.simulation.choice import Weights

FORMAT = 1


def write_weights(path: Path, weights: Weights) -> None:
    values = {name: round(float(value), 4) for name, value in weights._asdict().items()}
    text = "# Route-choice weights.\n" + tomlkit.dumps({"format": FORMAT, **values})
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name another file.") from None


def read_weights(path: Path, encoding: str | None = None) -> Weights:
    values = read_toml(path, FORMAT, encoding)
    del values["format"]
    for name, value in values.items():
        if name not in Weights._fields:
            hint = suggestion(name, Weights._fields) or " Remove it."
            raise InputError(f"{path}: {name} is not a weight.{hint}")
        if type(value) not in (int, float) or not math.isfinite(value):
            raise InputError(f"{path}: {name} is {value!r}. Write a number, without quotes.")
    return Weights(**values)
