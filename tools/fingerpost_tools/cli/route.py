"""The `route` command."""

from typing import Annotated

import typer

from fingerpost_protocol.names import MANOEUVRE_NAMES
from fingerpost_tools.cli.arguments import (
    Destination,
    Json,
    NetworkPath,
    Origin,
    Roads,
    Side,
)
from fingerpost_tools.cli.inputs import open_network
from fingerpost_tools.cli.output import minutes_seconds, result
from fingerpost_tools.cli.tables import Column, Encoding, Repeats, Sheet, Where, choices_of


def route(
    source: NetworkPath,
    origin: Origin,
    destination: Destination,
    turn_delay: Annotated[bool, typer.Option(help="Count the time to cross junctions.")] = True,
    roads: Roads = None,
    side: Side = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Find the fastest route at free flow. Exits 1 if there is none.

    For the traffic that a trip will meet, use `forecast route` on a site.
    """
    import numpy as np

    from fingerpost_central.routing.places import best_ends
    from fingerpost_central.routing.trees import Router, TravelTimes

    choices = choices_of(encoding, column, where, sheet, repeats)
    network = open_network(source, choices, roads, side)
    times = TravelTimes(network.links.free_s, network.turns.delay_s * turn_delay)
    first, last = best_ends(network, origin, destination, times)
    tree = Router(network, times).tree(first)
    links = tree.route(last)
    if not links:
        lines = [f"No route from {network.label(first)} to {network.label(last)}."]
        result(as_json, {"links": [], "seconds": None}, lines)
        raise typer.Exit(1)
    turns = network.turn_between(np.array(links[:-1]), np.array(links[1:], dtype=np.int64))
    words = ["start", *(MANOEUVRE_NAMES[code] for code in network.turns.manoeuvre[turns])]
    seconds, length_km = float(tree.seconds[last]), network.links.length_m[links].sum() / 1000
    values = {
        "links": [network.links.ids[link] for link in links],
        "seconds": round(seconds, 6),
        "length_km": round(length_km, 3),
    }
    lines = [f"{word:<11}{network.label(link)}" for word, link in zip(words, links, strict=True)]
    result(as_json, values, [*lines, f"{length_km:.2f} km in {minutes_seconds(seconds)} min"])
