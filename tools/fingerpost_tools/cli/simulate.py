"""The commands that run traffic: `simulate` and `compare`."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from fingerpost_central.model.errors import InputError
from fingerpost_tools.cli.arguments import Demand, Encoding, Engine, Json, Source
from fingerpost_tools.cli.inputs import open_scenario
from fingerpost_tools.cli.output import note, progress, result, table
from fingerpost_tools.cli.targets import make_folder, writable
from fingerpost_tools.simulation.options import GUIDANCE, SIGNALS, Options, Period

_option = typer.Option
Drain = Annotated[
    float, _option(metavar="SECONDS", help="How long to go on after the demand ends.")
]
Scale = Annotated[float, _option(metavar="FACTOR", help="Multiply the demand.")]
Compliance = Annotated[float, _option(metavar="SHARE", help="Of equipped drivers, who follow.")]
Coverage = Annotated[
    float, _option(metavar="SHARE", help="Of the beacons; the most useful are kept.")
]
Beacons = Annotated[
    int | None, _option(min=1, max=60_000, help="By default, one before each choice of way.")
]
IrLoss = Annotated[float, _option(metavar="SHARE", help="Of IR frames, lost.")]
DetectorError = Annotated[
    float, _option(metavar="SHARE", help="Of vehicles, missed; and as many made up.")
]
Blocks = Annotated[
    list[str] | None, _option("--block", metavar="LINK:START:END", help="Block a link.")
]
Outages = Annotated[
    list[str] | None,
    _option(
        "--outage", metavar="WHAT:START:END", help="central, lines, beacons[=SHARE] or beacon=LINK."
    ),
]
Priority = Annotated[bool, _option("--priority", help="Give buses priority at signals.")]
Signs = Annotated[
    list[str] | None,
    _option("--sign", metavar="LINK,LINK", help="Put a sign on a link, for a destination."),
]
ChoiceWeights = Annotated[
    Path | None, _option(metavar="FILE", help="Unguided drivers' weights, from fit-choice.")
]


def _periods(texts: Iterable[str] | None, option: str, what: str) -> tuple[Period, ...]:
    return tuple(Period.parse(text, option, what) for text in texts or ())


def _signs(texts: Iterable[str] | None) -> tuple[tuple[str, str], ...]:
    for text in (text for text in texts or () if text.count(",") != 1):
        raise InputError(f"--sign {text}: write its link and its destination, as in A1-B1,F4-G4.")
    return tuple((text.split(",")[0].strip(), text.split(",")[1].strip()) for text in texts or ())


def simulate(
    source: Source,
    demand: Demand = None,
    engine: Engine = "queue",
    guidance: Annotated[str, _option(metavar="NAME", help=", ".join(GUIDANCE))] = "auto",
    signals: Annotated[str, _option(metavar="NAME", help=", ".join(SIGNALS))] = "auto",
    equipped: Annotated[float, _option(metavar="SHARE", help="Of vehicles, with a unit.")] = 0.3,
    seed: Annotated[int, _option(min=0, max=2**31 - 1)] = 1,
    drain: Drain = 3600,
    scale: Scale = 1,
    compliance: Compliance = 1,
    coverage: Coverage = 1,
    beacons: Beacons = None,
    ir_loss: IrLoss = 0,
    detector_error: DetectorError = 0,
    blocks: Blocks = None,
    outages: Outages = None,
    choice_weights: ChoiceWeights = None,
    priority: Priority = False,
    signs: Signs = None,
    encoding: Encoding = None,
    tripinfo: Annotated[
        Path | None, _option(metavar="FILE", help="Keep SUMO's trip output.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run traffic through the real central and firmware, and score it."""
    from fingerpost_tools.simulation.scores import score
    from fingerpost_tools.simulation.simulate import simulate

    options = Options(
        engine,
        guidance,
        signals,
        equipped,
        seed,
        drain_s=drain,
        scale=scale,
        compliance=compliance,
        coverage=coverage,
        beacons=beacons,
        ir_loss=ir_loss,
        detector_error=detector_error,
        blocks=_periods(blocks, "--block", "LINK"),
        outages=_periods(outages, "--outage", "WHAT"),
        choice_weights=choice_weights,
        priority=priority,
        signs=_signs(signs),
        tripinfo=tripinfo,
    )
    writable(tripinfo, inputs=(source, demand, choice_weights))
    scenario = open_scenario(source, demand)
    with progress("simulating", scenario.duration_s + drain) as advance_to:
        outcome = simulate(scenario, options, advance_to)
    note(*outcome.notes)
    figures = score(outcome)
    rows = [
        (name.replace("_", " "), f"{value:,.6g}")
        for name, value in figures.items()
        if value is not None
    ]
    result(as_json, figures, table(rows))


def compare(
    source: Source,
    demand: Demand = None,
    engine: Engine = "queue",
    guidance: Annotated[str, _option(metavar="NAME,...", help=", ".join(GUIDANCE))] = "none,auto",
    signals: Annotated[str, _option(metavar="NAME,...", help=", ".join(SIGNALS))] = "as-is",
    equipped: Annotated[str, _option(metavar="SHARE,...")] = "0.1,0.3,1",
    seeds: Annotated[int, _option(min=1, max=1000, help="Runs of each case.")] = 3,
    output: Annotated[Path, _option(metavar="DIR", help="For the CSVs and the report.")] = Path(
        "comparison"
    ),
    jobs: Annotated[int, _option(min=1, help="Runs at once.")] = os.cpu_count() or 1,
    scheduler: Annotated[
        str | None, _option(metavar="ADDRESS", help="A Dask scheduler to run on instead.")
    ] = None,
    drain: Drain = 3600,
    scale: Scale = 1,
    compliance: Compliance = 1,
    coverage: Coverage = 1,
    beacons: Beacons = None,
    ir_loss: IrLoss = 0,
    detector_error: DetectorError = 0,
    blocks: Blocks = None,
    outages: Outages = None,
    choice_weights: ChoiceWeights = None,
    priority: Priority = False,
    signs: Signs = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Run strategies, equipped shares and seeds, and report them against the first strategy."""
    from fingerpost_tools.studies.compare import report, runs, summary

    try:
        shares = [float(share) for share in _listed(equipped)]
    except ValueError:
        raise InputError(f"--equipped {equipped}: list shares, as in 0.1,0.3,1.") from None
    common = Options(
        engine,
        signals=_listed(signals)[0],
        drain_s=drain,
        scale=scale,
        compliance=compliance,
        coverage=coverage,
        beacons=beacons,
        ir_loss=ir_loss,
        detector_error=detector_error,
        blocks=_periods(blocks, "--block", "LINK"),
        outages=_periods(outages, "--outage", "WHAT"),
        choice_weights=choice_weights,
        priority=priority,
        signs=_signs(signs),
        by_link=True,
    )
    plan = runs.plan(common, _listed(guidance), _listed(signals), shares, seeds)
    scenario = open_scenario(source, demand)
    make_folder(output)
    with progress("runs", len(plan)) as advance_to:
        results, kept = runs.execute(scenario, plan, scheduler or jobs, output / "runs", advance_to)
    if kept:
        note(f"{kept} of {len(plan)} runs were done already, and are in {output / 'runs'}.")
    note(*dict.fromkeys(text for run in results for text in run.notes))
    cases = summary.summarise(results)
    page = report.write(output, scenario, results, cases)
    lines = [
        *table(summary.rows(cases)),
        "",
        f"± is the 95% interval over {seeds} seeds. See {page}.",
    ]
    result(as_json, {"cases": [case.flat() for case in cases], "report": str(page)}, lines)


def _listed(text: str) -> list[str]:
    return list(dict.fromkeys(word.strip() for word in text.split(",")))
