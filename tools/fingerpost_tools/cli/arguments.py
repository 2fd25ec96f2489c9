"""The arguments and options that several commands take."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

_option = typer.Option
Yes = Annotated[bool, typer.Option("--yes", help="Flash an attached board without asking.")]
Json = Annotated[bool, _option("--json", help="Print one JSON object.")]
NetworkPath = Annotated[
    str,
    typer.Argument(
        metavar="NETWORK",
        help="An OpenStreetMap file, a GMNS folder, a SUMO .net.xml, a TNTP _net.tntp, or 'town'.",
    ),
]
SitePath = Annotated[str, typer.Argument(metavar="SITE", help="The site's folder or .toml file.")]
DayFirst = Annotated[
    bool | None,
    _option("--day-first/--month-first", help="Say how to read a date like 01/02/2024."),
]
_ORIGIN = "Where the trip starts: a link's id, a street, 'STREET & STREET', or latitude,longitude."
Origin = Annotated[str, _option("--from", metavar="PLACE", help=_ORIGIN)]
Destination = Annotated[
    str, _option("--to", metavar="PLACE", help="Where the trip ends, in the same forms.")
]
Emulated = Annotated[bool, _option("--emulated", help="Use the database of `run --emulate`.")]
Port = Annotated[
    int | None,
    _option(min=0, max=65_535, help="The console's port. By default 8765, or any free one."),
]
Host = Annotated[
    str,
    _option(
        metavar="ADDRESS",
        help="The address to serve the console on. Other machines need the token even to look.",
    ),
]
HistoryPath = Annotated[
    Path, typer.Argument(metavar="HISTORY", help="A CSV or workbook of speeds or times.")
]
Unit = Annotated[str, _option(metavar="mph|km/h|s", help="The unit of the history's values.")]
Country = Annotated[
    str, _option(metavar="CC", help="The country whose holidays apply, as in DK or US-CA.")
]
Zone = Annotated[
    str | None,
    _option(metavar="NAME", help="The local time zone, if the file's times are in another."),
]
Source = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A .sumocfg, a network, a site, or 'town'.")
]
Demand = Annotated[
    Path | None, _option(metavar="FILE", help="The trips: a SUMO route file, or an OD matrix.")
]
Seed = Annotated[int, _option(min=0, max=2**31 - 1, help="The same seed gives the same run.")]
Engine = Annotated[str, _option(metavar="queue|sumo", help="The traffic model.")]


class _Side(StrEnum):
    left = "left"
    right = "right"


Roads = Annotated[
    str | None,
    _option(
        metavar="CLASS,...",
        help="The OpenStreetMap road classes to read, or changes to the usual ones, as in "
        "+service,+private,-residential.",
    ),
]
Side = Annotated[_Side | None, _option(help="The side that traffic keeps to.")]
Counts = Annotated[
    list[Path] | None,
    _option(metavar="FILE", help="Link or turning counts, as a table or SUMO's data. Repeatable."),
]
Hours = Annotated[
    str | None,
    _option(metavar="FROM-TO", help="Use only these hours of the counts: 07:00-09:00, or 'peak'."),
]
Timings = Annotated[
    Path | None,
    _option(metavar="FILE", help="The signals' real timings, in the table of `signals sheet`."),
]
