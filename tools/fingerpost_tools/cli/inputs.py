"""Opening what a command names. Whatever a reader has had to conclude is said in a note."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from fingerpost_central.files.choices import NO_CHOICES, Choices
from fingerpost_tools.cli.output import note

if TYPE_CHECKING:
    import sqlite3

    from fingerpost_central.forecast.history_file import HistoryFile
    from fingerpost_central.network.model import Network
    from fingerpost_central.site.files import SiteFiles
    from fingerpost_central.site.keyring import Keyring
    from fingerpost_central.site.model import Site
    from fingerpost_tools.simulation.scenario import Scenario


def open_network(
    source: str, choices: Choices = NO_CHOICES, roads: str | None = None, side: str | None = None
) -> "Network":
    from fingerpost_central.network.reading import read_network

    left_hand = side == "left" if side else None
    network = read_network(source, roads=roads, left_hand=left_hand, choices=choices)
    note(*network.notes)
    return network


def open_site(path: str, encoding: str | None = None) -> tuple["SiteFiles", "Site"]:
    from fingerpost_central.site.files import SiteFiles

    files = SiteFiles.at(Path(path))
    return files, files.load(encoding)


@contextlib.contextmanager
def changing(
    files: "SiteFiles", action: str, what: object, path: Path | None = None
) -> Iterator["sqlite3.Connection"]:
    """One transaction with its audit entry. A site that has never run has no audit log yet."""
    from fingerpost_central.store import orders
    from fingerpost_central.store.schema import connect

    path = path or next(filter(Path.exists, (files.database, files.emulated_database)), None)
    with contextlib.closing(connect(path)) as database, database:
        database.execute("BEGIN IMMEDIATE")
        yield database
        orders.audit(database, time.time(), "command line", action, what)


def is_site(source: str) -> bool:
    from fingerpost_central.site.files import SiteFiles

    settings = SiteFiles.at(Path(source)).settings
    return settings.suffix.lower() == ".toml" and settings.is_file()


def site_keys(files: "SiteFiles", site: "Site") -> "Keyring":
    from fingerpost_central.site.keyring import Keyring

    keys = Keyring(files.keys, site)
    note(*(f"{alarm.subject}: {alarm.cause} {alarm.cure}" for alarm in keys.alarms()))
    return keys


def open_history(
    path: Path,
    unit: str,
    zone: str | None = None,
    day_first: bool | None = None,
    choices: Choices = NO_CHOICES,
) -> "HistoryFile":
    from fingerpost_central.files.dates import find_zone
    from fingerpost_central.forecast.history_file import read_history

    file = read_history(path, unit, find_zone(zone) if zone else None, day_first, choices)
    note(*file.notes)
    return file


def open_scenario(source: str, demand: Path | None, choices: Choices) -> "Scenario":
    from fingerpost_tools.simulation.loading import load_scenario

    scenario = load_scenario(source, demand, choices)
    note(*scenario.network.notes)
    return scenario
