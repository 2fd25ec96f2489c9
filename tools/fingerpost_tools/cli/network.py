"""Commands that look at a network, convert it, and move a site to a newer one."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fingerpost_central.files.choices import Choices
from fingerpost_central.model.errors import InputError
from fingerpost_tools.cli.arguments import (
    Destination,
    Json,
    NetworkPath,
    Origin,
    Roads,
    Side,
    SitePath,
)
from fingerpost_tools.cli.inputs import open_network
from fingerpost_tools.cli.output import counted, note, result, say, table
from fingerpost_tools.cli.tables import Column, Encoding, Repeats, Sheet, Where, choices_of
from fingerpost_tools.cli.targets import check_picture, writable

if TYPE_CHECKING:
    from fingerpost_central.network.model import Network

app = typer.Typer(help="Look at a road network, or convert it.", no_args_is_help=True)


_option = typer.Option
NetworkOrSite = Annotated[
    str, typer.Argument(metavar="NETWORK|SITE", help="A network, or a site with its beacons.")
]
Budget = Annotated[
    int | None,
    _option(
        "--beacons", min=1, max=60_000, help="Add this many beacons, where `init` would put them."
    ),
]

_EXAMPLES = 3


def _with_beacons(
    source: str, choices: Choices, roads: str | None, side: str | None, budget: int | None
) -> tuple["Network", dict[int, int]]:
    from fingerpost_central.operations.planning import plan_site
    from fingerpost_central.site.files import SiteFiles

    files = SiteFiles.at(Path(source))
    if files.settings.suffix.lower() == ".toml" and files.settings.exists():
        if roads or side:
            raise InputError(f"{source}: a site's roads are settled. Leave out --roads and --side.")
        site = files.load(choices.encoding)
        network, beacons = site.network, site.beacons
    else:
        network, beacons = open_network(source, choices, roads, side), {}
    return network, plan_site(network, budget).beacons if budget else beacons


@app.command()
def info(
    source: NetworkPath,
    roads: Roads = None,
    side: Side = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Count the links, turns and signals that cars can use."""
    choices = choices_of(encoding, column, where, sheet, repeats)
    network = open_network(source, choices, roads, side)
    length_m = network.links.length_m
    values = {
        "links": len(network.links),
        "turns": len(network.turns),
        "signals": len(network.signals),
        "length_km": round(float(length_m.sum() - length_m[list(network.copies)].sum()) / 1000, 3),
        "junctions": len(network.nodes.ids),
        "driving_side": "left" if network.left_hand else "right",
    }
    rows = [(name.replace("_", " "), value) for name, value in values.items()]
    examples = f"link ids such as {', '.join(network.links.ids[:_EXAMPLES])}"
    result(as_json, {**values, "notes": network.notes}, [*table(rows), examples])


@app.command()
def check(
    source: NetworkPath,
    strict: Annotated[bool, _option("--strict", help="Exit 1 if anything is found.")] = False,
    roads: Roads = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Find islands, dead ends and implausible values.

    GMNS tables are also checked against that format's rules.
    """
    from fingerpost_central.network.checks import check_network
    from fingerpost_central.network.gmns.rules import departures
    from fingerpost_central.network.reading import gmns_folder, network_format

    choices = choices_of(encoding, column, where, sheet, repeats)
    errors = departures(gmns_folder(source), choices) if network_format(source) == "gmns" else []
    try:
        network = open_network(source, choices, roads)
    except InputError:
        for error in errors:  # the one that stopped the reader may not be the only one
            say(error)
        raise
    findings, ids = check_network(network), network.links.ids
    lines = errors + [
        f"{counted(len(links), 'link')} {words}: {', '.join(map(network.label, links[:_EXAMPLES]))}"
        + ", ..." * (len(links) > _EXAMPLES)
        for _, words, links in findings
    ]
    found = {kind: [ids[link] for link in links] for kind, _, links in findings}
    values = {"links": len(ids), "findings": found, "errors": errors, "notes": network.notes}
    result(as_json, values, lines or [f"Nothing looks wrong in {counted(len(ids), 'link')}."])
    if strict and lines:
        raise typer.Exit(1)


@app.command()
def plot(
    source: NetworkOrSite,
    output: Annotated[
        Path, _option(metavar="FILE", help="The .png, .svg or .pdf to write.")
    ] = Path("network.png"),
    budget: Budget = None,
    origin: Origin = "",
    destination: Destination = "",
    flagged: Annotated[bool, _option("--check", help="Mark what `check` finds.")] = False,
    roads: Roads = None,
    side: Side = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Draw the roads, signals, beacons and a route."""
    from fingerpost_central.network.checks import check_network
    from fingerpost_central.routing.places import best_ends
    from fingerpost_central.routing.trees import Router, TravelTimes
    from fingerpost_tools.plots.network import plot_network

    choices = choices_of(encoding, column, where, sheet, repeats)
    check_picture(output)
    writable(output, inputs=[source])
    if bool(origin) != bool(destination):
        raise InputError("A route needs both --from and --to.")
    network, beacons = _with_beacons(source, choices, roads, side, budget)
    links = []
    if origin:
        first, last = best_ends(network, origin, destination)
        if not (links := Router(network, TravelTimes.free_flow(network)).tree(first).route(last)):
            note(f"No route from {network.label(first)} to {network.label(last)}.")
    findings = check_network(network) if flagged else []
    doubtful = sorted({link for finding in findings for link in finding.links.tolist()})
    plot_network(output, network, list(beacons.values()), links, doubtful)
    values = {"output": str(output), "beacons": len(beacons), "route_links": len(links)}
    result(as_json, values, [f"Wrote {output}."])


@app.command()
def convert(
    source: NetworkOrSite,
    output: Annotated[
        Path,
        typer.Argument(
            metavar="OUTPUT",
            help="A .json.gz that every command reads, a .geojson for QGIS, or a new GMNS folder.",
        ),
    ],
    budget: Budget = None,
    roads: Roads = None,
    side: Side = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Save a network with these options, or as GeoJSON or GMNS."""
    from fingerpost_central.network.geojson import to_geojson
    from fingerpost_central.network.gmns.writing import write_gmns
    from fingerpost_central.network.snapshot import dump_network

    choices = choices_of(encoding, column, where, sheet, repeats)
    name = output.name.lower()
    is_map, is_saved = name.endswith((".geojson", ".json")), name.endswith(".json.gz")
    if is_map or is_saved:
        writable(output, inputs=[source])
    elif output.suffix[1:].isalpha() and not output.is_dir():
        raise InputError(f"{output}: name a .json.gz, a .geojson, or a folder for GMNS.")
    if budget and not is_map:
        raise InputError("Only a .geojson holds beacons. Leave out --beacons.")
    network, beacons = _with_beacons(source, choices, roads, side, budget)
    if is_map:
        text = json.dumps(to_geojson(network, beacons), ensure_ascii=False, allow_nan=False)
        output.write_text(text, encoding="utf-8")
    elif is_saved:
        output.write_bytes(dump_network(network))
    else:
        write_gmns(network, output)
    values = {"output": str(output), "links": len(network.links)}
    result(as_json, values, [f"Wrote {counted(len(network.links), 'link')} to {output}."])


@app.command()
def update(
    old: SitePath,
    source: NetworkPath,
    new: Annotated[str, typer.Argument(metavar="NEW_SITE", help="The folder for the new site.")],
    roads: Roads = None,
    side: Side = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Move a site to a newer map.

    The new site has the old one's settings, beacons, keys and history. The old one is left alone.
    """
    from fingerpost_central.operations.site_update import update_site
    from fingerpost_central.site.files import SiteFiles

    choices = choices_of(encoding, column, where, sheet, repeats)
    files = SiteFiles.at(Path(new))
    done = update_site(
        SiteFiles.at(Path(old)), open_network(source, choices, roads, side), files, encoding
    )
    lines = [
        f"{files.settings}: {counted(done.beacons, 'beacon')}, and "
        f"{counted(done.steps, 'five-minute step')} of history.",
        f"Links: {done.links_kept:,} keep their ids, {done.links_matched:,} more are matched by "
        f"position, and {done.links_new:,} are new.",
    ]
    for boards, words in (
        (done.beacons_moved, "Beacons now on a link with another id"),
        (done.beacons_lost, "Boards left out, since their places are gone"),
    ):
        lines += [f"{words}: {', '.join(map(str, boards))}."] if boards else []
    lines.append("Destination codes have changed: give vehicle units new ones.")
    result(as_json, {"site": str(files.settings), **done._asdict()}, lines)
