"""Commands that look at a network."""

from typing import TYPE_CHECKING, Annotated

import typer

from fingerpost_protocol.names import MANOEUVRE_NAMES
from fingerpost_tools.cli.output import Json, NetworkPath, minutes_seconds, result, say, table

if TYPE_CHECKING:
    from fingerpost_central.network.model import Network

app = typer.Typer(help="Look at a road network.", no_args_is_help=True)


def open_network(source: str) -> "Network":
    from fingerpost_central.network.reading import read_network

    network = read_network(source)
    for note in network.notes:
        say(f"note: {note}")
    return network


@app.command()
def info(source: NetworkPath, as_json: Json = False) -> None:
    """Count the links, turns and signals that cars can use."""
    network = open_network(source)
    values = {
        "links": len(network.links),
        "turns": len(network.turns),
        "signals": len(network.signals),
        "length_km": round(float(network.links.length_m.sum()) / 1000, 3),
        "junctions": len(network.nodes.ids),
        "driving_side": "left" if network.left_hand else "right",
    }
    rows = [(name.replace("_", " "), value) for name, value in values.items()]
    examples = f"link ids such as {', '.join(network.links.ids[:3])}"
    result(as_json, {**values, "notes": network.notes}, [*table(rows), examples])


def route(
    source: NetworkPath,
    origin: Annotated[str, typer.Option("--from", metavar="LINK", help="The first link.")],
    destination: Annotated[str, typer.Option("--to", metavar="LINK", help="The last link.")],
    turn_delay: Annotated[bool, typer.Option(help="Count the time to cross junctions.")] = True,
    as_json: Json = False,
) -> None:
    """Find the fastest route at free flow. Exits 1 if there is none."""
    import numpy as np

    from fingerpost_central.routing.trees import Router, TravelTimes

    network = open_network(source)
    first, last = network.find_link(origin), network.find_link(destination)
    times = TravelTimes(network.links.free_s, network.turns.delay_s * turn_delay)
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
