"""What the API works on: the controller's snapshots, and the database."""

import contextlib
import sqlite3
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

from fingerpost_central.control.snapshot import Snapshot
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.model import Network
from fingerpost_central.network.places import Places
from fingerpost_central.site.files import SiteFiles
from fingerpost_central.store import orders, spare


class Simulation(Protocol):
    """Emulated traffic, for the map to show. The controller never sees this."""

    speed: float
    paused: bool

    def picture(self) -> dict[str, Any]: ...

    def ask(self, beacon: int, destination: int) -> dict[str, Any]: ...


class Publisher(Protocol):
    """As much of the controller as another thread may touch."""

    @property
    def snapshot(self) -> Snapshot: ...

    def watch_signals(self, now: float) -> None: ...

    def read_orders(self, database: sqlite3.Connection, now: float) -> None: ...


@dataclass
class Backend:
    controller: Publisher
    database_path: Path | str  # a `str` is the URI of a stand-in, which is only read
    clock: Callable[[], float]
    simulation: Simulation | None = None
    files: SiteFiles | None = None  # without which no board can be placed
    _changing: threading.Lock = field(default_factory=threading.Lock)

    @property
    def network(self) -> Network:
        return self.controller.snapshot.site.network

    @cached_property
    def places(self) -> Places:
        return Places(self.network)

    def link(self, link_id: str) -> int:
        if link_id not in self.network.link_index:
            raise InputError(f"No link {link_id[:80]!r}. /api/v1/network lists them.")
        return self.network.link_index[link_id]

    def switch(self, controller: Publisher, path: Path | str, database: sqlite3.Connection) -> None:
        """To a new controller, which may have missed a change while it was being made."""
        with self._changing:
            self.controller, self.database_path = controller, path
            controller.read_orders(database, self.clock())

    @contextlib.contextmanager
    def database(self) -> Iterator[sqlite3.Connection]:
        path = self.database_path
        address = path if isinstance(path, str) else f"{path.absolute().as_uri()}?mode=rw"
        with contextlib.closing(sqlite3.connect(address, timeout=2.0, uri=True)) as connection:
            yield connection

    @contextlib.contextmanager
    def change(self, client: str, action: str, what: object) -> Iterator[sqlite3.Connection]:
        """One transaction with its audit entry. Once it is stored, the controller is told."""
        with self._changing, self.database() as database:
            if isinstance(path := self.database_path, str):
                raise sqlite3.OperationalError(self.controller.snapshot.store_error)
            spare.make_room(path)
            with database:
                yield database
                orders.audit(database, self.clock(), client, action, what)
            self.controller.read_orders(database, self.clock())
            if action != "times":
                spare.copy_notices(path, database)
