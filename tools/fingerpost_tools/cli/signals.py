"""The `signals` commands."""

import dataclasses
from pathlib import Path
from typing import Annotated

import typer

from fingerpost_central.model import strategies
from fingerpost_central.model.errors import InputError
from fingerpost_tools.cli.arguments import Demand, Engine, Json, Seed, SitePath, Source
from fingerpost_tools.cli.inputs import open_scenario, open_site
from fingerpost_tools.cli.output import counted, note, progress, result, say, table
from fingerpost_tools.cli.tables import Column, Encoding, Repeats, Sheet, Where, choices_of
from fingerpost_tools.cli.targets import check_picture, writable

app = typer.Typer(
    help="Check signals' timings and wiring, or export their plans.", no_args_is_help=True
)

_option = typer.Option
_KINDS = ("vehicles", "arrow", "pedestrians")
_SETTLED_MINUTES = 10  # `webster` plans every five, and first when the roads are still empty


@app.command()
def show(
    path: SitePath,
    board: Annotated[int, typer.Argument(metavar="ID", help="The signal board's id.")],
    as_json: Json = False,
) -> None:
    """List a signal's lamps, detectors, stages and intergreens.

    Use it to wire the board, and to check its rules.
    """
    from fingerpost_central.signals.planner import layouts_of
    from fingerpost_protocol.junction import members

    files, site = open_site(path)
    files.check_board(site, "signal", board)
    layout, network = layouts_of(site)[board], site.network
    rules, ids, turns = layout.junction, network.links.ids, network.turns
    lines = [site.describe(board), "", "Lamp outputs, three a group: red, yellow, green"]
    for group, kind in enumerate(rules.kinds):
        own = [turn for turn, groups in layout.groups_of.items() if groups >> group & 1]
        ways = ", ".join(f"{ids[turns.source[t]]} to {ids[turns.target[t]]}" for t in own)
        lines.append(f"  {3 * group} to {3 * group + 2}: group {group}, {_KINDS[kind]}. {ways}")
    lines += ["", "Detector inputs: at the stop line, and 40 m before it"]
    places = [f"{network.label(lane.link)}, lane {lane.place + 1}" for lane in layout.lanes]
    for lane in layout.other_lanes:
        places.append(f"{'the push buttons of' if lane.walked else 'lane'} {', '.join(lane.names)}")
    for at, place in enumerate([*places, "the push button"][: len(rules.lanes)]):
        advance = "" if rules.buttons >> at & 1 else f" and {at + len(rules.lanes)}"
        lines.append(f"  {at}{advance}: {place}")
    stages = zip(rules.stages, rules.stage_min_s, rules.stage_max_s, strict=True)
    rows = [(n, " ".join(map(str, members(s))), *limits) for n, (s, *limits) in enumerate(stages)]
    lines += ["", *table([("stage", "groups", "least (s)", "most (s)"), *rows]), ""]
    gaps = [(n, *(s if s >= 0 else "-" for s in row)) for n, row in enumerate(rules.intergreen_s)]
    lines += table([("intergreen (s) to", *range(len(gaps))), *gaps])
    result(as_json, layout.values, lines)


@app.command()
def sheet(
    source: Source,
    output: Annotated[Path, _option(metavar="FILE", help="The CSV file to write.")] = Path(
        "timings.csv"
    ),
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Write a table to fill in with the signals' real timings."""
    from fingerpost_central.files.table_writing import write_table
    from fingerpost_tools.studies.timings.blank import blank_table
    from fingerpost_tools.studies.timings.reading import actuated_signals

    choices = choices_of(encoding, column, where, sheet, repeats)
    if output.exists():
        raise InputError(f"{output}: it exists, and may have been filled in. Name another file.")
    if output.suffix.lower() != ".csv":
        raise InputError(f"{output}: end the name with .csv. A spreadsheet opens that.")
    writable(output)
    scenario = open_scenario(source, None, choices)
    if not (rows := blank_table(scenario.network, actuated_signals(scenario))):
        raise InputError(f"{source}: it has no signals. Name a network that has.")
    write_table(output, rows)
    junctions = counted(len({row["junction"] for row in rows}), "junction")
    words = f"Wrote {junctions} to {output}. Fill it in, and give it as --timings."
    result(as_json, {"rows": rows, "output": str(output)}, [words])


@app.command()
def check(
    source: Source,
    timings: Annotated[
        Path, typer.Argument(metavar="TIMINGS", help="The table from `signals sheet`, filled in.")
    ],
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Check a table of timings for conflicts and slips. It also lists each junction's cycle."""
    from fingerpost_tools.simulation.roads import Program
    from fingerpost_tools.studies.calibration.periods import clock
    from fingerpost_tools.studies.timings.reading import with_timings

    choices = choices_of(encoding, column, where, sheet, repeats)
    own = dataclasses.replace(open_scenario(source, None, choices), begin_s=0.0)
    scenario, notes = with_timings(own, timings)
    note(*notes)
    rows = [
        {
            "id": plan.signal.id,
            "from": clock(plan.from_s),
            "cycle_s": round(sum(phase.duration_s for phase in plan.signal.phases), 1),
            "offset_s": plan.signal.offset_s,
        }
        for at, plans in scenario.programs.items()
        for plan in plans or [Program(scenario.network.signals[at])]
    ]
    lines = table([("signal", "from", "cycle (s)", "offset (s)"), *(row.values() for row in rows)])
    result(as_json, {"plans": rows, "notes": notes}, [*lines, "No stage has a conflict."])


@app.command()
def plan(
    source: Source,
    demand: Demand = None,
    signals: Annotated[
        str, _option(metavar="NAME", help=f"One of {', '.join(strategies.SIGNALS)}.")
    ] = "webster",
    engine: Engine = "queue",
    minutes: Annotated[float, _option(min=1, help="Minutes of traffic to run first.")] = 30,
    sumo: Annotated[Path | None, _option(metavar="FILE", help="Write SUMO programs.")] = None,
    gmns: Annotated[
        Path | None, _option(metavar="DIR", help="Write GMNS, with timing tables.")
    ] = None,
    diagram: Annotated[
        Path | None, _option(metavar="FILE", help="Draw a time-space diagram.")
    ] = None,
    origin: Annotated[
        str | None, _option("--from", metavar="PLACE", help="Where the diagram's corridor starts.")
    ] = None,
    destination: Annotated[
        str | None, _option("--to", metavar="PLACE", help="Where that corridor ends.")
    ] = None,
    seed: Seed = 1,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
) -> None:
    """Export the signal plans that a strategy makes for a scenario."""
    from fingerpost_central.network.gmns.writing import write_gmns
    from fingerpost_tools.simulation.options import Options
    from fingerpost_tools.studies import signal_plans

    choices = choices_of(encoding, column, where, sheet, repeats)
    strategies.check(strategies.SIGNALS, "--signals", signals)
    if bool(origin) != bool(destination):
        raise InputError("A corridor needs both --from and --to.")
    check_picture(diagram)
    writable(sumo, diagram, inputs=(source, demand))
    scenario = open_scenario(source, demand, choices)
    corridor = []
    if diagram and origin and destination:
        corridor = signal_plans.corridor(scenario.network, origin, destination)
    with progress("simulating", minutes * 60) as advance_to:
        options = Options(engine, "none", signals, seed=seed, drain_s=0)
        network = signal_plans.planned(scenario, options, minutes * 60, advance_to)
    if signals == "webster" and min(minutes * 60, scenario.duration_s) < 60 * _SETTLED_MINUTES:
        note(f"Under {_SETTLED_MINUTES} minutes of traffic may be too little for green waves.")
    if sumo:
        signal_plans.write_sumo(sumo, network)
    if gmns:
        write_gmns(network, gmns)
    if diagram:
        corridor = corridor or signal_plans.main_corridor(network)
        signal_plans.draw_corridor(diagram, network, corridor)
    for path in filter(None, (sumo, gmns, diagram)):
        say(f"Wrote {path}.")
    rows = [
        {"id": s.id, "cycle_s": sum(p.duration_s for p in s.phases), "offset_s": s.offset_s}
        for s in network.signals
    ]
    lines = table([("signal", "cycle (s)", "offset (s)"), *(row.values() for row in rows)])
    result(as_json, {"signals": rows}, lines)
