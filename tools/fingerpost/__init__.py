"""Fingerpost's public Python API. Nothing that is not named in `__all__` is public."""

from fingerpost._api import Network, Route, forecast, load_network, route, simulate
from fingerpost_central.guidance.own import Guidance
from fingerpost_central.model.errors import InputError
from fingerpost_central.signals.own import SignalControl, Stage
from fingerpost_firmware import VERSION as __version__

__all__ = [
    "Guidance",
    "InputError",
    "Network",
    "Route",
    "SignalControl",
    "Stage",
    "__version__",
    "forecast",
    "load_network",
    "route",
    "simulate",
]
