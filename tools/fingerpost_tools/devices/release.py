"""This release's firmware, and a site's settings, as an order to upgrade its boards."""

import contextlib
import getpass
import secrets
from collections.abc import Iterable, Mapping

from fingerpost_central.model.upgrade import UpgradeOrder
from fingerpost_central.signals.planner import layouts_of
from fingerpost_central.site.model import Site
from fingerpost_firmware import VERSION
from fingerpost_protocol import junction
from fingerpost_tools.devices.board_files import identity_files
from fingerpost_tools.devices.bundle import LINKS, make_bundle
from fingerpost_tools.devices.catalogue import BOARDS


def bundles_for(roles: Iterable[str]) -> dict[str, Mapping[str, bytes]]:
    """For every kind of board, since only the boards know which they are."""
    made = (make_bundle(r, b, link=link) for r in set(roles) for b in BOARDS for link in LINKS)
    return {bundle.kind: bundle.code for bundle in made}


def make_order(
    site: Site, boards: Iterable[int], bundles: Mapping[str, Mapping[str, bytes]] | None = None
) -> UpgradeOrder:
    roles = {board: site.entries[board].role for board in boards}
    layouts = layouts_of(site) if roles.keys() & site.signals.keys() else {}
    junctions = {
        board: identity_files(junction=layout.provision(site.settings.revoked))[junction.FILE]
        for board, layout in layouts.items()
        if board in roles
    }
    client = "command line"
    with contextlib.suppress(OSError, KeyError, ImportError):  # a user with no name
        client = f"{getpass.getuser()}, at the command line"
    return UpgradeOrder(
        id=1 + secrets.randbits(29),
        version=VERSION,
        bundles=bundles or bundles_for(roles.values()),
        roles=roles,
        region=site.settings.region,
        junctions=junctions,
        client=client,
    )
