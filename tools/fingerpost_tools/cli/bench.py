"""The `bench` commands."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from fingerpost_tools.cli.output import Json, result, say, table

app = typer.Typer(help="Measure Fingerpost against its budgets.", no_args_is_help=True)


def _show(as_json: bool, figures: Mapping[str, object]) -> None:
    result(as_json, figures, table((name.replace("_", " "), v) for name, v in figures.items()))


@app.command()
def line(
    spread: Annotated[
        float, typer.Option(min=0, max=2, help="How much every link's time varies between cycles.")
    ] = 0.2,
    as_json: Json = False,
) -> None:
    """Size of a routine update (budget 1 KB), and time to refresh 32 beacons (budget 60 s)."""
    from fingerpost_tools.bench.line import measure_line
    from fingerpost_tools.bench.tables import town_for

    _show(as_json, measure_line(town_for(600), spread))


@app.command()
def faults(
    uplinks: Annotated[int, typer.Option(min=1)] = 100_000,
    bit_errors: Annotated[float, typer.Option(min=0, max=2e-3)] = 1e-3,
    seed: int = 0,
    as_json: Json = False,
) -> None:
    """Uplinks through bit errors, bursts, echo, flash stalls and resets of both ends."""
    from fingerpost_tools.bench.faults import measure_faults

    _show(as_json, measure_faults(uplinks, bit_errors, seed))


@app.command()
def endurance(
    passes: Annotated[int, typer.Option(min=600)] = 1_000_000,
    days: Annotated[float, typer.Option(min=0.01, help="Over which erases are counted.")] = 10,
    as_json: Json = False,
) -> None:
    """Power cuts, heap growth and flash wear, on real MicroPython and littlefs."""
    from fingerpost_tools.bench.trials import measure_endurance

    _show(as_json, measure_endurance(passes, days))


@app.command()
def chip(
    uf2: Annotated[Path, typer.Argument(metavar="UF2", help="MicroPython for a Pico.")],
    as_json: Json = False,
) -> None:
    """Time to answer (budget 60 ms), heap (96 KB) and largest table, on an emulated RP2040."""
    from fingerpost_tools.bench.chip import largest_table, measure_answers, measure_heap

    say("The emulated chip is slow: this takes about half an hour.")
    figures = measure_answers(uf2) | measure_heap(uf2)
    for trees in (1, 8):
        figures[f"largest_table_with_{trees}_stored_trees"] = largest_table(uf2, trees)
    _show(as_json, figures)


@app.command()
def engines(
    source: Annotated[str, typer.Argument(metavar="SUMOCFG")],
    equipped: Annotated[float, typer.Option(min=0, max=1)] = 0.3,
    seed: Annotated[int, typer.Option(min=0)] = 1,
    speed: Annotated[bool, typer.Option(help="Time them as well.")] = True,
    as_json: Json = False,
) -> None:
    """The two engines' time beside plain SUMO's, and how well their traffic agrees."""
    from fingerpost_tools.bench.engines import measure_agreement, measure_speed
    from fingerpost_tools.simulation.loading import load_scenario

    scenario = load_scenario(source)
    timed = measure_speed(scenario, equipped, seed) if speed else {}
    _show(as_json, timed | measure_agreement(scenario, seed))
