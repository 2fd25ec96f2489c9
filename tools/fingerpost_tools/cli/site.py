"""Commands that make and run a site."""

import contextlib
import sys
import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fingerpost_central.model.errors import InputError
from fingerpost_tools.cli.arguments import (
    Country,
    Host,
    Json,
    NetworkPath,
    Port,
    SitePath,
    Yes,
)
from fingerpost_tools.cli.inputs import open_network, open_site, site_keys
from fingerpost_tools.cli.output import counted, note, result, say, stop_on_signals
from fingerpost_tools.cli.tables import Column, Encoding, Repeats, Sheet, Where, choices_of

if TYPE_CHECKING:
    from fingerpost_central.site.model import Site


def init(
    source: NetworkPath,
    path: SitePath,
    beacons: Annotated[
        int | None,
        typer.Option(
            min=1, max=60_000, help="How many beacons. By default, one before each choice of way."
        ),
    ] = None,
    signals: Annotated[bool, typer.Option("--signals", help="Give each signal a board.")] = False,
    country: Country = "",
    timezone: Annotated[
        str, typer.Option(metavar="NAME", help="The site's time zone, as in Asia/Tokyo.")
    ] = "UTC",
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Make a site: place beacons on a network, and make keys."""
    from fingerpost_central.files.dates import find_zone
    from fingerpost_central.model.days import Calendar
    from fingerpost_central.operations.planning import plan_site
    from fingerpost_central.site.files import SiteFiles

    choices = choices_of(encoding, column, where, sheet, repeats)
    site, files = (
        plan_site(open_network(source, choices), beacons, signals=signals),
        SiteFiles.at(Path(path)),
    )
    place = {"country": Calendar(country).country, "timezone": find_zone(timezone).key}
    files.create(site.with_settings(**place))
    count, lines = len(site.beacons), len(site.settings.lines)
    boards = counted(count, "beacon") + f" and {counted(len(site.signals), 'signal')}" * signals
    result(
        as_json,
        {
            "site": str(files.settings),
            "keys": str(files.keys),
            "beacons": count,
            "signals": len(site.signals),
            "lines": lines,
        },
        [
            f"{files.settings}: {boards} on {counted(lines, 'line')}.",
            f"Keep {files.keys} private.",
            f"Try it with `fingerpost run {path} --emulate`, or give each line its port.",
        ],
    )


def run(
    path: SitePath,
    emulate: Annotated[
        bool, typer.Option("--emulate", help="Use emulated boards and made-up traffic.")
    ] = False,
    attach: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID=PORT",
            help="With --emulate, put a board on USB in this board's place. PORT may be 'auto' "
            "or 'micropython'. Repeatable.",
        ),
    ] = None,
    yes: Yes = False,
    port: Port = None,
    host: Host = "127.0.0.1",
) -> None:
    """Run a site's central and its console, until Ctrl-C."""
    if attach and not emulate:
        raise InputError("--attach puts a board among emulated ones. Add --emulate.")
    stop = None if attach else stop_on_signals()  # Ctrl-C has to end a question too
    from fingerpost_central.console.server import Listener
    from fingerpost_central.operations.site_watch import SiteWatch
    from fingerpost_central.site.token import new_token, site_token
    from fingerpost_central.store.lock import sole_central

    files, site = open_site(path)

    def open_door() -> Listener:
        try:
            token, stored = site_token(files.token), True
        except OSError:
            token, stored = new_token(), False
        listener = Listener(host, port, token, patient=not emulate)
        link = listener.link
        if not stored:
            cause = f"{files.token} could not be written, so the token is the one in the log."
            listener.complain("token", cause, "Check the disk, and restart the central.")
        elif not sys.stderr.isatty():  # a service's log is no place for the token
            link = (
                f"{link.partition('#')[0]} (add #token= and the token, which is in {files.token})"
            )
        say(f"Console: {link}")
        return listener

    if emulate:
        from fingerpost_tools.cli.attaching import attach_to_site
        from fingerpost_tools.simulation.live import run_emulated

        database = files.emulated_database
        say(f"Emulating {counted(len(site.beacons), 'beacon')}. Records go to {database}.")
        with sole_central(database), contextlib.ExitStack() as stack:
            real = attach_to_site(stack, files, site, attach or (), yes)
            run_emulated(
                SiteWatch(files, site), database, stop or stop_on_signals(), open_door(), real
            )
        return

    from fingerpost_central.operations.service import serve

    site = _wired(files.settings, site)
    with sole_central(files.database):
        keys, listener = site_keys(files, site), open_door()
        watch = SiteWatch(files, site, partial(_wired, files.settings))
        serve(watch, keys, files.database, stop or stop_on_signals(), listener)


def _wired(path: Path, site: "Site") -> "Site":
    """With only the lines that have a port."""
    from fingerpost_central.field.ports import make_port

    lines = tuple(line for line in site.settings.lines if line.port)
    if not lines:
        raise InputError(
            f"{path}: no line has a port. Set one with `fingerpost boards port SITE LINE PORT`, "
            "or add --emulate."
        )
    for line in site.settings.lines:
        if line.port:
            make_port(line.port, line.baud)  # which refuses what is no port's name
        else:
            note(f"line {line.name} has no port, and is left out.")
    return site.with_settings(lines=lines)


def emulate(
    path: SitePath,
    tcp: Annotated[
        int | None,
        typer.Option(
            metavar="PORT", min=0, help="Use loopback TCP ports from this one (0: any), not ptys."
        ),
    ] = None,
    ir: Annotated[
        list[int] | None,
        typer.Option(metavar="ID", help="Give this beacon's IR a port. By default, the first's."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Put a site's emulated beacons behind serial ports.

    They serve `run`, `probe` or any serial client.
    """
    import itertools
    import random

    from fingerpost_tools.emulator.ports import PortServer
    from fingerpost_tools.emulator.roadside import Roadside
    from fingerpost_tools.emulator.scheduler import Scheduler
    from fingerpost_tools.emulator.wire import Wire

    stop = stop_on_signals()
    files, site = open_site(path)
    for board in ir or ():
        files.check_board(site, "beacon", board)
    scheduler = Scheduler(time.time())
    roadside = Roadside(scheduler, site, site_keys(files, site), random.Random())
    numbers = itertools.count(tcp or 0, 1 if tcp else 0)
    with PortServer(scheduler) as server:

        def expose(wire: Wire) -> str:
            return server.pty(wire) if tcp is None else server.tcp(wire, next(numbers))

        names = [line.name for line in site.settings.lines]
        lines = dict(zip(names, map(expose, roadside.lines), strict=True))
        zones = {board: expose(roadside.zones[board]) for board in ir or list(site.beacons)[:1]}
        text = [f'{name}: port = "{port}"' for name, port in lines.items()]
        text += [f"IR of beacon {board}: {port}" for board, port in zones.items()]
        result(as_json, {"lines": lines, "ir": zones}, text)
        server.serve(stop)
