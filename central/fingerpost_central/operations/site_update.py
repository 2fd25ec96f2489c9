"""Moving a site to a newer map: its settings, boards, keys and history."""

import contextlib
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fingerpost_central.network.matching import match_links
from fingerpost_central.network.model import Ints, Network
from fingerpost_central.signals.derive import with_derived_programs
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.keys import read_keys, write_keys
from fingerpost_central.site.model import ROLES, Line, Site
from fingerpost_central.store.history import add_steps, read_steps
from fingerpost_central.store.schema import connect

_AT_ONCE_S = 6 * 3600


class Update(NamedTuple):
    links_kept: int  # by their id
    links_matched: int  # by where they lie
    links_new: int
    beacons: int
    beacons_moved: list[int]  # onto a link with another id
    beacons_lost: list[int]  # signal boards and signs too
    steps: int


def update_site(
    old_files: SiteFiles, network: Network, files: SiteFiles, encoding: str | None = None
) -> Update:
    """The old site is only read. Raw uplinks and counts stay with it."""
    old = old_files.load(encoding)
    keys, was = read_keys(old_files.keys), match_links(old.network, network)
    now = {
        board: _successor(old.network, network, was, link) for board, link in old.beacons.items()
    }
    network = with_derived_programs(network)
    lines = tuple(_line_on_new_map(line, now, network) for line in old.settings.lines)
    site = Site(old.settings, network).with_settings(lines=lines)
    files.create(site)
    write_keys(files.keys, keys)
    steps = _carry_history(old_files, old.network, files, network, was)
    kept = len(network.link_index.keys() & old.network.link_index.keys())
    moved = [
        b for b, link in old.beacons.items() if now[b] not in ("", old.network.links.ids[link])
    ]
    lost = [board for board in old.boards if board not in site.boards]
    known = int((was >= 0).sum())
    return Update(kept, known - kept, len(was) - known, len(site.beacons), moved, lost, steps)


def _line_on_new_map(line: Line, links: Mapping[int, str], network: Network) -> Line:
    """With its beacons on their new `links`, and without the boards that have no place now."""
    moved = [beacon.model_copy(update={"link": links[beacon.id]}) for beacon in line.beacons]
    line = line.model_copy(update={"beacons": moved})
    kept = {n: tuple(e for e in getattr(line, n) if not e.misplaced(network)) for n in ROLES}
    return line.model_copy(update=kept)


def _successor(old: Network, new: Network, was: Ints, link: int) -> str:
    """A beacon stands at its link's start, so of the link's parts it is on the first."""
    if old.links.ids[link] in new.link_index:
        return old.links.ids[link]
    parts = np.setdiff1d(np.flatnonzero(was == link), new.copies)
    first = parts[~np.isin(new.links.start[parts], new.links.end[parts])]
    return new.links.ids[first[0]] if len(first) else ""


def _carry_history(
    old_files: SiteFiles, old: Network, files: SiteFiles, new: Network, was: Ints
) -> int:
    """A link keeps its speeds, so its times go with its length."""
    if not old_files.database.exists():
        return 0
    before_m = old.links.length_m[was]
    scale = np.divide(new.links.length_m, before_m, out=np.ones(len(was)), where=before_m > 0)
    scale[was < 0] = np.nan
    count = 0
    with (
        contextlib.closing(connect(old_files.database)) as source,
        contextlib.closing(connect(files.database)) as target,
    ):
        query = f"SELECT DISTINCT clock / {_AT_ONCE_S} * {_AT_ONCE_S} FROM link_times"
        for (start,) in source.execute(query).fetchall():
            steps = read_steps(source, start, start + _AT_ONCE_S)
            add_steps(target, ((clock, seconds[was] * scale) for clock, seconds in steps))
            count += len(steps)
    return count
