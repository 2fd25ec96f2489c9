"""The strategies by name. Light to import: each is loaded when it is used."""

import importlib
from collections.abc import Collection, Mapping
from typing import Any

from fingerpost_central.errors import InputError, suggestion

GUIDANCE = {
    "auto": ".guidance.adaptive:Adaptive",
    "distance": ".guidance.distance:Distance",
    "direct": ".guidance.direct:Direct",
    "candidates": ".guidance.candidates:Candidates",
    "hysteresis": ".guidance.hysteresis:Hysteresis",
    "smoothed": ".guidance.smoothed:Smoothed",
    "equal-time": ".guidance.equal_time:EqualTime",
    "self-organizing": ".guidance.self_organizing:SelfOrganizing",
    "basic-direction": ".guidance.basic_direction:BasicDirection",
}
SIGNALS = {
    "auto": ".signals.adaptive:Adaptive",
    "as-is": ".signals.as_is:AsIs",
    "webster": ".signals.webster:Webster",
    "oscillators": ".signals.oscillators:Oscillators",
}


def check(known: Collection[str], option: str, name: str) -> None:
    """A name with a colon is the user's own class, as in `my_module:MyStrategy`."""
    if name not in known and ":" not in name:
        hint = suggestion(name, known)
        raise InputError(f"{option} {name}: choose from {', '.join(known)}.{hint}")


def load(known: Mapping[str, str], option: str, name: str) -> Any:
    check(known, option, name)
    module, _, attribute = known.get(name, name).partition(":")
    try:
        return getattr(importlib.import_module(module, __package__), attribute)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"{option} {name}: {error}. Write MODULE:CLASS, with the module on PYTHONPATH."
        ) from None
