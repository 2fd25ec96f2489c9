"""Ids that SUMO accepts, for networks from other formats."""

import dataclasses
import re
from collections.abc import Callable
from urllib.parse import unquote

from fingerpost_central.network.model import Network

_REFUSED = re.compile(r"""[\s|\\'";,<>&*!?%]|^:""")


def with_sumo_ids(network: Network) -> Network:
    """Letters that SUMO refuses are written as in a URL, so "1 2" becomes "1%202"."""
    return _renamed(network, _escaped)


def with_own_ids(network: Network) -> Network:
    """Undoes `with_sumo_ids`."""
    return _renamed(network, unquote)


def _renamed(network: Network, rename: Callable[[str], str]) -> Network:
    replace = dataclasses.replace
    return replace(
        network,
        nodes=replace(network.nodes, ids=tuple(map(rename, network.nodes.ids))),
        links=replace(network.links, ids=tuple(map(rename, network.links.ids))),
        signals=tuple(replace(signal, id=rename(signal.id)) for signal in network.signals),
    )


def _escaped(name: str) -> str:
    return _REFUSED.sub(lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode()), name)
