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
from fingerpost_central.store import orders


class Simulation(Protocol):
    """Emulated traffic, for the map to show. The controller never sees this."""

    speed: float
    paused: bool

    def picture(self) -> dict[str, Any]: ...

    def ask(self, beacon: int, destination: int) -> dict[str, Any]: ...


class Publisher(Protocol):
    """As much of the controller as another thread may touch."""

    snapshot: Snapshot

    def read_orders(self, database: sqlite3.Connection, now: float) -> None: ...


@dataclass
class Backend:
    controller: Publisher
    database_path: Path
    clock: Callable[[], float]
    simulation: Simulation | None = None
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

    @contextlib.contextmanager
    def database(self) -> Iterator[sqlite3.Connection]:
        with contextlib.closing(sqlite3.connect(self.database_path, timeout=2.0)) as connection:
            yield connection

    @contextlib.contextmanager
    def change(self, client: str, action: str, what: object) -> Iterator[sqlite3.Connection]:
        """One transaction with its audit entry. Once it is stored, the controller is told."""
        with self._changing, self.database() as database:
            with database:
                yield database
                orders.audit(database, self.clock(), client, action, what)
            self.controller.read_orders(database, self.clock())
