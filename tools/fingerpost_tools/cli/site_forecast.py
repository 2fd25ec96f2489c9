"""The `forecast` commands that work on a site: `import` and `route`."""

import contextlib
import time
from typing import Annotated

import typer

from fingerpost_central.model.errors import InputError
from fingerpost_tools.cli.arguments import (
    DayFirst,
    Destination,
    HistoryPath,
    Json,
    Origin,
    SitePath,
    Unit,
)
from fingerpost_tools.cli.inputs import open_history, open_site
from fingerpost_tools.cli.output import counted, minutes_seconds, note, result
from fingerpost_tools.cli.tables import Column, Encoding, Repeats, Sheet, Where, choices_of

_option = typer.Option


def import_history(
    site_path: SitePath,
    path: HistoryPath,
    unit: Unit,
    day_first: DayFirst = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Add a history to a site's own, and fit its forecast."""
    from fingerpost_central.control.refitting import refit
    from fingerpost_central.forecast.importing import site_steps
    from fingerpost_central.store.history import add_steps
    from fingerpost_central.store.schema import connect

    choices = choices_of(encoding, column, where, sheet, repeats)
    files, site = open_site(site_path, encoding)
    file = open_history(path, unit, site.settings.timezone, day_first, choices)
    steps, unknown = site_steps(path, file, site.network)
    if unknown:
        note(f"{len(unknown)} links that the site lacks are left out, such as {unknown[0]!r}.")
    with contextlib.closing(connect(files.database)) as database:
        add_steps(database, steps)
    fitted, links = refit(site, files.database) is not None, len(file.history.links) - len(unknown)
    outcome = "The forecast is fitted." if fitted else "A forecast needs a day of history."
    values = {"steps": len(steps), "links": links, "fitted": fitted}
    result(
        as_json,
        values,
        [f"Added {len(steps):,} five-minute steps for {counted(links, 'link')}. {outcome}"],
    )


def route(
    site_path: SitePath,
    origin: Origin,
    destination: Destination,
    depart: Annotated[
        str | None,
        _option(metavar="TIME", help="When the trip starts, on the site's clock. By default, now."),
    ] = None,
    day_first: DayFirst = None,
    as_json: Json = False,
) -> None:
    """Plan a trip on a site's forecast.

    It gives the best route, its time and its likely range. Exits 1 if there is none.
    """
    from fingerpost_central.files.dates import parse_time
    from fingerpost_central.forecast.history import clock_text, local_clock
    from fingerpost_central.forecast.live import step_at
    from fingerpost_central.operations.trip_forecast import forecast_trip
    from fingerpost_central.routing.places import best_ends

    files, site = open_site(site_path)
    first, last = best_ends(site.network, origin, destination)
    now = step_at(time.time(), site.zone)
    try:
        leaving = local_clock(parse_time(depart, day_first), site.zone) if depart else now
    except ValueError as error:
        raise InputError(f"--depart: {error}") from None
    links, taken = forecast_trip(site, files.database, first, last, leaving, now)
    if not taken:
        result(as_json, {"links": [], "seconds": None}, ["No route."])
        raise typer.Exit(1)
    ids = [site.network.links.ids[link] for link in links]
    likeliest, low, high = map(minutes_seconds, taken)
    lines = [
        " ".join(ids),
        f"Leaving {clock_text(leaving)[:16]}: {likeliest} min; 9 times in 10, {low} to {high}.",
    ]
    result(
        as_json, {"links": ids} | {name: round(v, 1) for name, v in taken._asdict().items()}, lines
    )
