"""The commands that run traffic: `simulate` and `compare`."""

import dataclasses
import os
import shlex
import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer

from fingerpost_central.model.errors import InputError
from fingerpost_tools.cli.arguments import Counts, Demand, Hours, Json, Source, Timings
from fingerpost_tools.cli.output import note, progress, result, table
from fingerpost_tools.cli.studying import command_line, open_study
from fingerpost_tools.cli.tables import Column, Encoding, Repeats, Sheet, Where, choices_of
from fingerpost_tools.cli.targets import make_folder, writable
from fingerpost_tools.simulation.options import (
    GUIDANCE,
    RETIMED,
    SIGNALS,
    Flag,
    Options,
    takes_options,
)

_option = typer.Option


def _as_option(kind: Any, flag: Flag) -> object:
    option = _option(flag.name, metavar=flag.metavar, help=flag.help, show_default=not flag.parse)
    return Annotated[list[str] if flag.parse else kind, option]


@takes_options(_as_option)
def simulate(
    source: Source,
    demand: Demand = None,
    counts: Counts = None,
    hours: Hours = None,
    timings: Timings = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
    **given: Any,
) -> None:
    """Simulate a town under one strategy, and score it.

    The traffic runs through the real central and the real firmware.
    """
    from fingerpost_tools.simulation.scores import score
    from fingerpost_tools.simulation.simulate import simulate

    choices = choices_of(encoding, column, where, sheet, repeats)
    options = Options.given(given | {"emissions": as_json or given["emissions"]})
    writable(options.tripinfo, inputs=(source, demand, options.choice_weights))
    with tempfile.TemporaryDirectory() as folder:
        scenario = open_study(source, demand, counts, hours, timings, Path(folder), choices)
        with progress("simulating", scenario.duration_s + options.drain_s) as advance_to:
            outcome = simulate(scenario, options, advance_to)
    note(*outcome.notes)
    figures = score(outcome)
    rows = [
        (name.replace("_", " "), f"{value:,.6g}")
        for name, value in figures.items()
        if value is not None
    ]
    notes = [*scenario.network.notes, *outcome.notes]
    result(as_json, {**figures, "notes": notes}, table(rows))


@takes_options(_as_option, but=("seed", "tripinfo", "events", "emissions"))
def compare(
    source: Source,
    demand: Demand = None,
    counts: Counts = None,
    hours: Hours = None,
    timings: Timings = None,
    guidance: Annotated[
        str, _option(metavar="NAME,...", help=f"Any of {', '.join(GUIDANCE)}.")
    ] = "none,auto",
    signals: Annotated[
        str, _option(metavar="NAME,...", help=f"Any of {', '.join(SIGNALS)}.")
    ] = "as-is",
    equipped: Annotated[
        str, _option(metavar="SHARE,...", help="The shares of vehicles with a unit to try.")
    ] = "0.1,0.3,1",
    seeds: Annotated[int, _option(min=1, max=1000, help="How many runs of each case.")] = 3,
    output: Annotated[
        Path, _option(metavar="DIR", help="The folder for the report and its tables.")
    ] = Path("comparison"),
    jobs: Annotated[int, _option(min=1, help="How many runs at once.")] = os.cpu_count() or 1,
    scheduler: Annotated[
        str | None, _option(metavar="ADDRESS", help="Run on the cluster of this Dask scheduler.")
    ] = None,
    encoding: Encoding = None,
    column: Column = None,
    where: Where = None,
    sheet: Sheet = None,
    repeats: Repeats = None,
    as_json: Json = False,
    **given: Any,
) -> None:
    """Compare strategies over several seeds, and write a report.

    Every combination of --guidance, --signals and --equipped is simulated.
    """
    from fingerpost_tools.studies.compare import findings, report, runs, summary, words

    choices = choices_of(encoding, column, where, sheet, repeats)
    try:
        shares = [float(share) for share in _comma_list(equipped)]
    except ValueError:
        raise InputError(f"--equipped {equipped}: list shares, as in 0.1,0.3,1.") from None
    first = Options.given(given | {"signals": _comma_list(signals)[0]})
    common = dataclasses.replace(first, by_link=True, emissions=True)
    plan = runs.plan(common, _comma_list(guidance), _comma_list(signals), shares, seeds)
    if counts:
        make_folder(output)
    scenario = open_study(source, demand, counts, hours, timings, output, choices)
    asked = len(plan)
    make_folder(output)
    if findings.needs_fair_plan(scenario, plan):
        plan += runs.plan(common, ["none"], [RETIMED], [], seeds)
    with progress("runs", len(plan)) as advance_to:
        results, kept = runs.execute(scenario, plan, scheduler or jobs, output / "runs", advance_to)
    if kept:
        note(f"{kept} of {len(plan)} runs were done already, and are in {output / 'runs'}.")
    note(*summary.notes_of(results))
    cases = summary.summarise(results[:asked])
    study = findings.Findings.of(scenario, summary.summarise(results))
    commands = [command_line()]
    if demand and (record := words.calibration_of(scenario)) and record.get("command"):
        commands.insert(0, f"{record['command']} --output {shlex.quote(str(demand))}")
    page = report.write(output, scenario, cases, study, commands)
    answer, warnings = words.answer(scenario, study), list(words.warnings(scenario, study))
    lines = [
        *table(summary.rows(study.cases)),
        "",
        *warnings,
        *answer,
        f"± is the 95% interval over {seeds} seeds. See {page}.",
    ]
    values = {
        "cases": [case.flat() for case in cases],
        "baseline": study.baseline.flat(),
        "answer": " ".join(answer),
        "warnings": warnings,
        "report": str(page),
    }
    result(as_json, values, lines)


def _comma_list(text: str) -> list[str]:
    return list(dict.fromkeys(word.strip() for word in text.split(",")))
