"""Ids that SUMO accepts, for networks from other formats."""

import dataclasses
import re
from collections.abc import Callable
from urllib.parse import unquote

from fingerpost_central.network.model import Network
from fingerpost_central.site.model import ROLES, Settings

_REFUSED = re.compile(r"""[\s|\\'";,<>&*!?%]|^:""")


def with_sumo_ids(network: Network) -> Network:
    """Letters that SUMO refuses are written as in a URL, so "1 2" becomes "1%202"."""
    return _renamed(network, _escaped)


def site_with_sumo_ids(settings: Settings) -> Settings:
    """Its boards, on a network that has been given such ids."""
    values = settings.model_dump()
    for entry in (entry for line in values["lines"] for role in ROLES for entry in line[role]):
        entry.update({name: _escaped(entry[name]) for name in ("link", "signal") if name in entry})
        if "destinations" in entry:
            entry["destinations"] = [_escaped(link) for link in entry["destinations"]]
    return Settings.model_validate(values)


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
