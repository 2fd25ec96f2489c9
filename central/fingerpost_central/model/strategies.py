"""The strategies by name. Light to import: each is loaded when it is used."""

import functools
import importlib
from collections.abc import Callable, Collection, Mapping
from typing import Any

from fingerpost_central.model.errors import InputError, check_choice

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

_CENTRAL = "fingerpost_central"


class Given(str):
    """An object of the user's own, in a setting that otherwise holds a strategy's name."""

    strategy: object

    @classmethod
    def of(cls, strategy: object) -> str:
        if isinstance(strategy, str):
            return strategy
        name = cls(f"{type(strategy).__module__}:{type(strategy).__name__}")
        name.strategy = strategy
        return name


def check(known: Collection[str], option: str, name: str) -> None:
    """A name with a colon is the user's own class, as in `my_module:MyStrategy`."""
    if ":" not in name:
        check_choice(option, name, known)


def load(known: Mapping[str, str], option: str, name: str) -> Callable[..., Any]:
    """What makes the strategy. One of the user's own is put in the `Own` of its kind."""
    check(known, option, name)
    if name in known:
        module, _, attribute = known[name].partition(":")
        return getattr(importlib.import_module(module, _CENTRAL), attribute)  # type: ignore[no-any-return]
    package, method = ("guidance", "link_costs") if known is GUIDANCE else ("signals", "greens")
    own = own_object(option, name, method)
    return functools.partial(importlib.import_module(f".{package}.own", _CENTRAL).Own, own)


def own_object(option: str, name: str, method: str) -> object:
    module, _, attribute = name.partition(":")
    try:
        own = (
            name.strategy
            if isinstance(name, Given)
            else getattr(importlib.import_module(module), attribute)()
        )
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise InputError(
            f"{option} {name}: {error}. Write MODULE:CLASS, with the module on PYTHONPATH."
        ) from None
    if not hasattr(own, method):
        raise InputError(f"{option} {name}: it has no method {method}. Add one.")
    return own
