"""Adding, moving and removing a site's boards, by places in people's words.

Each change is written to the site's files, where a running central finds it.
"""

import contextlib
import dataclasses
import itertools
import shlex
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fingerpost_central.files import textfile
from fingerpost_central.files.atomic import write_whole
from fingerpost_central.model.errors import InputError, check_choice, writing_to
from fingerpost_central.network.model import Network
from fingerpost_central.network.osm.signals import group_signals
from fingerpost_central.network.places import Places
from fingerpost_central.network.snapshot import dump_network
from fingerpost_central.network.streets import two_way
from fingerpost_central.roles.entry import Entry, OnLink
from fingerpost_central.roles.signal import SignalBoard
from fingerpost_central.signals.derive import with_derived_programs
from fingerpost_central.signals.layout import Layout
from fingerpost_central.site.document import Document
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.site.keys import read_keys
from fingerpost_central.site.model import BOARDS_A_LINE, ROLES, SIGNALS_A_LINE, Site

_ADDED = "added-"  # begins the id of a signal that the map did not have
_KINDS = {kind.role: kind for kind in ROLES.values()}


class Placed(NamedTuple):
    id: int
    name: str
    line: str
    flash: str | None  # the command, if the board has to be flashed
    notes: list[str]


class Placing:
    """One change, to the site as its files now have it."""

    def __init__(self, files: SiteFiles) -> None:
        self._files = files
        self._site = site = files.load()
        self._network = site.network
        self._places = Places(site.network)
        text = textfile.decode(textfile.read_bytes(files.settings), files.settings)
        self._document = Document(text)

    def add(
        self, role: str, place: str, destinations: Sequence[str] = (), line: str | None = None
    ) -> Placed:
        """By default it goes on the line of the nearest board that has room."""
        check_choice("role", role, _KINDS)
        if (role == "sign") != bool(destinations):
            raise InputError("Give one or two destinations for a sign, and none for another board.")
        # An id is never given out twice, since old records and a removed board still carry it.
        board = max([0, *self._site.boards, *read_keys(self._files.keys)]) + 1
        if board > 0xFFFF:
            raise InputError(f"{self._files.settings}: no higher id is free. Add it in that file.")
        entry = _KINDS[role](id=board, **self._where(role, board, place, destinations))
        self._document.add(entry, line or self._line_for(entry), self._network)
        return self._placed(self._save(), board, flash=True)

    def log_events(self, board: int, wanted: bool) -> Placed:
        if (old := self._entry(board)).role != "signal":
            raise InputError(f"Board {board} is a {old.role}, and only a signal logs events.")
        self._document.replace(old, old.model_copy(update={"events": wanted}), self._network)
        return self._placed(self._save(), board, flash=False)

    def move(self, board: int, place: str | None, destinations: Sequence[str] = ()) -> Placed:
        """It keeps its id, its key and its line. Only a signal has to be flashed again."""
        old = self._entry(board)
        if destinations and old.role != "sign":
            raise InputError(f"Board {board} is a {old.role}, and only a sign has destinations.")
        new = old.model_copy(update=self._where(old.role, board, place, destinations))
        self._document.replace(old, new, self._network)
        return self._placed(self._save(), board, flash=old.role == "signal" and new != old)

    def remove(self, board: int) -> Placed:
        self._document.remove(self._entry(board).id)
        self._save()
        return Placed(board, self._site.describe(board), self._site.line_of(board).name, None, [])

    def connect(self, line: str, port: str) -> None:
        """With no `port`, the line is left out when the site runs."""
        check_choice("line", line, [known.name for known in self._site.settings.lines])
        self._document.set_port(line, port)
        self._save()

    def _entry(self, board: int) -> Entry:
        if board not in self._site.entries:
            cure = "`fingerpost boards list SITE` lists them."
            raise InputError(f"{self._files.settings}: no board {board}. {cure}")
        return self._site.entries[board]

    def _where(
        self, role: str, board: int, place: str | None, destinations: Sequence[str]
    ) -> dict[str, object]:
        """The fields of its entry that say so."""
        ids, fields = self._network.links.ids, dict[str, object]()
        if len(destinations) > 2:
            raise InputError("A sign has room for two destinations. Leave out the rest.")
        if destinations:
            fields["destinations"] = tuple(ids[self._places.find(to)] for to in destinations)
        if place and role == "signal":
            fields["signal"] = self._signal_at(place, board)
        elif place:
            taken = {at: other for other, at in self._site.beacons.items() if other != board}
            links = self._places.candidates(place)
            if not (free := [at for at in links if role != "beacon" or at not in taken]):
                there = self._site.describe(taken[links[0]])
                raise InputError(f"There is {there} already. Choose another place, or move it.")
            fields["link"] = ids[free[0]]
        return fields

    def _signal_at(self, place: str, board: int) -> str:
        """The signal of that name, or at that junction or the end of that link. It may be new."""
        network = self._network
        if not (signal := next((s for s in network.signals if s.id == place), None)):
            if place in network.nodes.ids:
                node = network.nodes.ids.index(place)
            else:
                node = int(network.links.end[self._places.find(place)])
            turns = np.flatnonzero(network.links.end[network.turns.source] == node).tolist()
            name = next(filter(None, map(network.signal_of_turn.get, turns)), None)
            if not name and len(set(network.turns.source[turns].tolist())) < 2:
                raise InputError(
                    f"No streams of traffic meet at {place!r}. Name a junction, as in 'A & B'."
                )
            self._network = network = network if name else _with_signal(network, node)
            signal = next(s for s in network.signals if s.id == network.signal_of_turn[turns[0]])
        for other in self._site.signals.values():
            if other.signal == signal.id and other.id != board:
                there = self._site.describe(other.id)
                raise InputError(f"There is {there} already. Choose another junction.")
        if len(Layout(network, signal).junction.stages) < 2:
            raise InputError(f"No traffic has to stop for any other at {place!r}. Choose another.")
        return signal.id

    def _line_for(self, entry: Entry) -> str:
        """Lines that have a port come first."""
        lines, here = self._site.settings.lines, self._position(entry)
        most = SIGNALS_A_LINE if entry.role == "signal" else BOARDS_A_LINE
        choices = []
        for line in lines:
            alone = line.port.startswith("usb://") and line.boards
            if len(line.boards) < BOARDS_A_LINE and len(line.signals) < most and not alone:
                metres = [np.hypot(*(self._position(other) - here)) for other in line.entries]
                choices.append((not line.port, np.nan_to_num(min(metres, default=0)), line.name))
        names = (f"line-{number}" for number in itertools.count(len(lines) + 1))
        unused = next(name for name in names if all(name != line.name for line in lines))
        return min(choices)[2] if choices else unused

    def _position(self, entry: Entry) -> np.ndarray:
        network = self._network
        if isinstance(entry, OnLink):
            return np.asarray(network.shape(network.link_index[entry.link])[0])
        node = network.signal_nodes.get(entry.signal, 0) if isinstance(entry, SignalBoard) else 0
        return np.asarray(network.nodes.xy[node])

    def _save(self) -> Site:
        """At every moment, the site file names only signals that the network's file has."""
        files, network, text = self._files, self._network, self._document.text()
        site = files.checked(text, network)
        with writing_to(files.settings):
            if network is not self._site.network:
                write_whole(files.network, dump_network(network))
            mode = files.settings.stat().st_mode
            write_whole(files.settings.resolve(), text.encode(), private=True)
            files.settings.chmod(mode)
        run = {entry.signal for entry in site.signals.values()}
        kept = tuple(s for s in network.signals if s.id in run or not s.id.startswith(_ADDED))
        if len(kept) < len(network.signals):
            with contextlib.suppress(OSError):
                write_whole(files.network, dump_network(dataclasses.replace(network, signals=kept)))
        return site

    def _placed(self, site: Site, board: int, *, flash: bool) -> Placed:
        line, notes = site.line_of(board), []
        if not line.port:
            notes.append(
                f"Line {line.name} has no port yet, and so runs only when emulated. "
                "`fingerpost boards port` gives it one."
            )
        if self._network is not self._site.network:
            notes.append(
                "The map had no signal there, so its stages come from the junction's shape. "
                "Check them before any lamp is lit."
            )
        command = flash_command(self._files, site, board) if flash else None
        return Placed(board, site.describe(board), line.name, command, notes)


def flash_command(files: SiteFiles, site: Site, board: int) -> str:
    path = files.settings.absolute()
    path = path.parent if path.name == "site.toml" else path
    return f"fingerpost flash {shlex.quote(str(path))} --{site.entries[board].role} {board}"


def _with_signal(network: Network, node: int) -> Network:
    """Across a divided road, one signal takes in the nodes of both carriageways."""
    one_way = np.flatnonzero(~two_way(network)).tolist()
    found = group_signals(network.nodes, network.links, network.turns.source, one_way, {node})
    ends = network.links.end[network.turns.source]
    signal = next(s for s in found if any(ends[turn] == node for turn, _ in s.heads))
    turns = [turn for turn, _ in signal.heads if turn not in network.signal_of_turn]
    heads = tuple((turn, head) for head, turn in enumerate(turns))
    signal = dataclasses.replace(signal, id=_ADDED + signal.id, heads=heads)
    return with_derived_programs(dataclasses.replace(network, signals=(*network.signals, signal)))
