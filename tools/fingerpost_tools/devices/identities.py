"""What makes a board one particular part of a site: its settings, keys and junction."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fingerpost_central.guidance.coverage import Destinations
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network
from fingerpost_central.network.places import Places, find_place
from fingerpost_central.routing.trees import Router, TravelTimes
from fingerpost_central.signals.layout import Layout
from fingerpost_central.signals.planner import layouts_of
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.keys import FLEET, change_keys, new_keys, read_keys, successor
from fingerpost_central.site.model import Site
from fingerpost_protocol import priority, records
from fingerpost_protocol.codes import format_code, parse_code
from fingerpost_tools.devices.board_files import enrolment, identity_files

_RANKS = {"bus": priority.BUS, "emergency": priority.EMERGENCY}


@dataclass
class Identity:
    settings: dict[str, Any]
    words: str
    key: bytes | None = None
    more_keys: Mapping[str, object] = field(default_factory=dict)
    junction: Mapping[str, Any] | None = None
    channels: int = 0  # the detectors that its place has
    save_key: Callable[[], None] = lambda: None
    notes: list[str] = field(default_factory=list)

    @property
    def lamps(self) -> int:
        return 3 * len(self.junction["kinds"]) if self.junction else 0

    def put_on_bench(self) -> None:
        self.settings |= {"link": "bench", "channels": self.channels}

    def limit_upgrades(self, *, junction_by_line: bool, cable_only: bool) -> None:
        if junction_by_line and (cable_only or not self.junction):
            raise InputError("--junction-by-line is for a signal that takes upgrades by its line.")
        self.settings |= {"junction_by_line": True} if junction_by_line else {}
        self.settings |= {"cable_only": True} if cable_only else {}

    def files(self, settings: Mapping[str, Any]) -> dict[str, bytes]:
        return identity_files(self.key, self.more_keys, self.junction, **settings)


def roadside(files: SiteFiles, site: Site, role: str, board: int, new_key: bool) -> Identity:
    files.check_board(site, role, board)
    known = read_keys(files.keys) if files.keys.exists() else {}
    keys = new_keys([board, FLEET] if role == "signal" else [board]) | known
    keys |= new_keys([board] if new_key else [])
    identity = in_site(site, board, keys)
    changes: dict[int, bytes | None] = dict(keys.items() - known.items())
    identity.save_key = lambda: change_keys(files.keys, changes | {successor(board): None})
    if role == "signal":
        identity.notes = [f"`fingerpost signals show {files.settings} {board}` lists its wiring."]
    return identity


def in_site(site: Site, board: int, keys: Mapping[int, bytes]) -> Identity:
    settings = {"id": board, "region": site.settings.region, "line_baud": site.line_of(board).baud}
    identity = Identity(settings, site.describe(board), keys[board])
    if board in site.beacons:
        lanes = int(site.network.links.lanes[site.beacons[board]])
        identity.channels = min(lanes, records.CHANNELS)
    elif board in site.signals:
        layout = layouts_of(site)[board]
        identity.channels = 2 * len(layout.junction.lanes)
        identity.junction = layout.provision(site.settings.revoked)
        identity.more_keys = {"fleet": keys[FLEET].hex()}
    return identity


def vehicle(
    files: SiteFiles | None, site: Site | None, to: str | None, enrol: str | None, via: str | None
) -> Identity:
    identity = Identity({"id": 0, "line_baud": 9600}, "a vehicle unit")
    line = line_through(site.network, via.split(",")) if site and via else []
    if site and (to or line):
        link = find_place(site.network, to) if to else line[-1]
        code = Destinations(site.network, site.settings.destinations).code(link)
        name = site.network.links.names[link] or site.network.links.ids[link]
        identity.settings["destination"] = f"{format_code(*code)} {name}"
    elif to:
        try:
            identity.settings["destination"] = f"{format_code(*parse_code(to))} "
        except ValueError as error:
            raise InputError(f"--to {to}: {error}. To give a place, name the site too.") from None
    if enrol or via:
        rank, _, number = (enrol or "").lower().partition(":")
        fits = number.isdecimal() and len(number) < 6 and int(number) < 65_536
        if not (files and site and rank in _RANKS and fits):
            raise InputError("Priority needs a site, and --enrol as in bus:17 or emergency:2.")
        if not (fleet_key := read_keys(files.keys).get(FLEET)):
            raise InputError(f"{files.keys}: it has no fleet key yet. Flash a signal first.")
        layouts = layouts_of(site)
        heads = _heads(site.network, layouts, line)
        identity.more_keys = enrolment(fleet_key, int(number), _RANKS[rank], layouts, heads)
        identity.words = f"the unit of {rank} {int(number)}"
    return identity


def line_through(network: Network, places: Sequence[str]) -> list[int]:
    """The links of the fastest way through `places`, each driven in the direction that suits."""
    router, finder = Router(network, TravelTimes.free_flow(network)), Places(network)
    free_s = network.links.free_s
    ways = {link: (free_s[link], [link]) for link in finder.candidates(places[0])}
    for before, place in itertools.pairwise(places):
        goals, onward = finder.candidates(place), []
        for tree in router.trees(list(ways)):
            so_far_s, links = ways[tree.origin]
            onward += [
                (so_far_s + tree.seconds[goal] - free_s[tree.origin], links + route[1:])
                for goal in goals
                if (route := tree.route(goal))
            ]
        if not onward:
            raise InputError(f"--via: no way from {before.strip()!r} to {place.strip()!r}.")
        ways = {way[1][-1]: way for way in sorted(onward, reverse=True)}
    return min(ways.values())[1]


def _heads(
    network: Network, layouts: Mapping[int, Layout], line: list[int]
) -> list[tuple[int, int]]:
    """The board and head of each signal along `line`."""
    links = np.array(line, dtype=np.int64)
    turns = set(network.turn_between(links[:-1], links[1:]).tolist())
    return [
        (board, head)
        for board, layout in layouts.items()
        for turn, head in layout.signal.heads
        if turn in turns
    ]
