"""The `bench` commands."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from fingerpost_tools.cli.arguments import Country, HistoryPath, Json, NetworkPath, Unit
from fingerpost_tools.cli.inputs import open_history, open_network
from fingerpost_tools.cli.output import result, say, table

app = typer.Typer(help="Measure Fingerpost against its budgets.", no_args_is_help=True)


def _show(as_json: bool, figures: Mapping[str, object]) -> None:
    result(as_json, figures, table((name.replace("_", " "), v) for name, v in figures.items()))


@app.command()
def routing(
    source: NetworkPath,
    origins: Annotated[int, typer.Option(min=1, max=1_000_000)] = 6000,
    as_json: Json = False,
) -> None:
    """New weights and trees with parents, beside SciPy's Dijkstra. Every distance is checked."""
    from fingerpost_tools.benchmarks.routing import measure_routing

    _show(as_json, measure_routing(open_network(source), origins))


@app.command()
def city(
    source: NetworkPath,
    beacons: Annotated[int, typer.Option(min=4, max=50_000)] = 6000,
    baud: Annotated[int, typer.Option(min=1200, help="Of every line.")] = 9600,
    as_json: Json = False,
) -> None:
    """One whole control cycle by stage, its worst case, and uplinks taken in a second."""
    from fingerpost_tools.benchmarks.city import measure_city

    _show(as_json, measure_city(open_network(source), beacons, say, baud))


@app.command()
def calibration(
    source: Annotated[str, typer.Argument(metavar="SUMOCFG")],
    counts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Real edge data, in place of a run's.")
    ] = None,
    trials: Annotated[int, typer.Option(min=1, max=100)] = 3,
    as_json: Json = False,
) -> None:
    """Demand from counts beside SUMO's routeSampler, on the links that neither is given."""
    from fingerpost_tools.benchmarks.calibration import measure_calibration

    _show(as_json, measure_calibration(source, counts, trials))


@app.command()
def tcp(
    lines: Annotated[int, typer.Option(min=1, max=400)] = 200,
    seconds: Annotated[float, typer.Option(min=10)] = 110,
    as_json: Json = False,
) -> None:
    """The central in real time on many loopback TCP lines, with two emulated beacons on each."""
    from fingerpost_tools.benchmarks.tcp import measure_tcp

    _show(as_json, measure_tcp(lines, seconds))


@app.command()
def soak(
    days: Annotated[int, typer.Option(min=1, max=400)] = 7, seed: int = 0, as_json: Json = False
) -> None:
    """Simulated days of noise, power cuts, cut lines and restarts of the central."""
    from fingerpost_tools.benchmarks.soak import measure_soak

    _show(as_json, measure_soak(days, seed))


@app.command()
def osm(
    path: Annotated[Path, typer.Argument(metavar="FILE")],
    roads: Annotated[str | None, typer.Option(help="As for `network convert`.")] = None,
    as_json: Json = False,
) -> None:
    """Routes on an OSM extract, beside those on netconvert's import of it."""
    from fingerpost_tools.benchmarks.osm import measure_osm

    _show(as_json, measure_osm(path, roads))


@app.command()
def loading(
    source: Annotated[str | None, typer.Argument(metavar="[NETWORK]")] = None, as_json: Json = False
) -> None:
    """Time and memory to read a network; with none, how they grow in each format."""
    from fingerpost_tools.benchmarks.loading import measure_growth, measure_loading

    _show(as_json, measure_loading(source) if source else measure_growth())


@app.command()
def placement(
    source: Annotated[str, typer.Argument(metavar="SCENARIO")],
    beacons: Annotated[int, typer.Option(min=1)] = 30,
    seeds: Annotated[int, typer.Option(min=2)] = 10,
    as_json: Json = False,
) -> None:
    """Beacons placed for a budget beside as many placed at random, in the queue engine."""
    from fingerpost_tools.benchmarks.placement import measure_placement
    from fingerpost_tools.simulation.loading import load_scenario
    from fingerpost_tools.simulation.options import Options

    _show(as_json, measure_placement(load_scenario(source), beacons, Options(), seeds))


@app.command()
def assignment(
    source: NetworkPath,
    trips: Annotated[Path, typer.Argument(metavar="TRIPS", help="Its _trips.tntp.")],
    flows: Annotated[Path, typer.Argument(metavar="FLOWS", help="Its _flow.tntp.")],
    as_json: Json = False,
) -> None:
    """Equal-time assignment, taken on to equilibrium, against published flows."""
    from fingerpost_tools.benchmarks.assignment import measure_assignment

    _show(as_json, measure_assignment(open_network(source), trips, flows))


@app.command()
def line(
    spread: Annotated[
        float, typer.Option(min=0, max=2, help="How much every link's time varies between cycles.")
    ] = 0.2,
    as_json: Json = False,
) -> None:
    """Size of a routine update (budget 1 KB), and time to refresh 32 beacons (budget 60 s)."""
    from fingerpost_tools.benchmarks.line import measure_line
    from fingerpost_tools.benchmarks.tables import town_for

    _show(as_json, measure_line(town_for(600), spread))


@app.command()
def upgrade(as_json: Json = False) -> None:
    """Time to upgrade one board and 32 at 9600 bps, with a small fix and with a whole bundle."""
    from fingerpost_tools.benchmarks.upgrade import measure_upgrade

    _show(as_json, measure_upgrade())


@app.command()
def faults(
    uplinks: Annotated[int, typer.Option(min=1)] = 100_000,
    bit_errors: Annotated[float, typer.Option(min=0, max=2e-3)] = 1e-3,
    seed: int = 0,
    as_json: Json = False,
) -> None:
    """Uplinks through bit errors, bursts, echo, flash stalls and resets of both ends."""
    from fingerpost_tools.benchmarks.faults import measure_faults

    _show(as_json, measure_faults(uplinks, bit_errors, seed))


@app.command()
def mishaps(
    count: Annotated[int, typer.Option(min=1, help="Each takes about 20 s.")] = 24,
    seed: int = 0,
    as_json: Json = False,
) -> None:
    """Kills, clock steps, disk faults and bad lines, at random, to a real central. Linux only."""
    from fingerpost_tools.benchmarks.real.mishaps import measure_mishaps

    _show(as_json, measure_mishaps(count, seed))


@app.command()
def bad_upgrades(as_json: Json = False) -> None:
    """Firmware that crashes, hangs or cannot talk, sent to real MicroPython. It takes 10 min."""
    from fingerpost_tools.benchmarks.real.upgrades import measure_bad_upgrades

    figures = measure_bad_upgrades()
    result(as_json, figures, (f"{case}: {words}" for case, words in figures.items()))


@app.command()
def endurance(
    passes: Annotated[int, typer.Option(min=600)] = 1_000_000,
    days: Annotated[float, typer.Option(min=0.01, help="Over which erases are counted.")] = 60,
    as_json: Json = False,
) -> None:
    """Power cuts, heap growth and flash wear, on real MicroPython and littlefs."""
    from fingerpost_tools.benchmarks.trials import measure_endurance

    _show(as_json, measure_endurance(passes, days))


@app.command()
def chip(
    uf2: Annotated[Path, typer.Argument(metavar="UF2", help="MicroPython for a Pico.")],
    as_json: Json = False,
) -> None:
    """Time to answer (budget 60 ms), heap (112 KB) and largest table, on an emulated RP2040."""
    from fingerpost_tools.benchmarks.chip import (
        largest_table,
        measure_answers,
        measure_heap,
        measure_upgrade,
    )

    say("The emulated chip is slow: this takes some minutes.")
    figures = measure_answers(uf2) | measure_heap(uf2) | measure_upgrade(uf2)
    for trees in (1, 8):
        figures[f"largest_table_with_{trees}_stored_trees"] = largest_table(uf2, trees)
    _show(as_json, figures)


@app.command()
def engines(
    source: Annotated[str, typer.Argument(metavar="SUMOCFG")],
    equipped: Annotated[float, typer.Option(min=0, max=1)] = 0.3,
    seed: Annotated[int, typer.Option(min=0)] = 1,
    speed: Annotated[bool, typer.Option(help="Time them as well.")] = True,
    ranking: Annotated[bool, typer.Option(help="Run each strategy on both as well.")] = False,
    as_json: Json = False,
) -> None:
    """The two engines' time beside plain SUMO's, and how well their traffic agrees."""
    from fingerpost_tools.benchmarks.engines import (
        measure_agreement,
        measure_ranking,
        measure_speed,
    )
    from fingerpost_tools.simulation.loading import load_scenario

    scenario = load_scenario(source)
    timed = measure_speed(scenario, equipped, seed) if speed else {}
    ranked = measure_ranking(scenario, equipped, seed) if ranking else {}
    _show(as_json, timed | measure_agreement(scenario, seed) | ranked)


@app.command()
def times(
    source: Annotated[str, typer.Argument(metavar="SCENARIO")],
    engine: str = "sumo",
    seed: Annotated[int, typer.Option(min=0)] = 1,
    as_json: Json = False,
) -> None:
    """Link-time error against the simulator's truth, at 0, 1.5, 10 and 30% equipped."""
    from fingerpost_tools.benchmarks.estimates import measure_link_times
    from fingerpost_tools.simulation.loading import load_scenario

    _show(as_json, measure_link_times(load_scenario(source), engine, seed, say))


@app.command()
def incidents(
    source: Annotated[str, typer.Argument(metavar="SCENARIO")],
    engine: str = "queue",
    equipped: float = 0.1,
    trials: Annotated[int, typer.Option(min=1)] = 10,
    seed: Annotated[int, typer.Option(min=0)] = 1,
    as_json: Json = False,
) -> None:
    """Time to detect a blocked link, and false alarms without one."""
    from fingerpost_tools.benchmarks.estimates import measure_incidents
    from fingerpost_tools.simulation.loading import load_scenario
    from fingerpost_tools.simulation.options import Options

    options = Options(engine, signals="as-is", equipped=equipped, seed=seed)
    _show(as_json, measure_incidents(load_scenario(source), options, trials))


@app.command()
def signals(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SCENARIO]...",
            help="SUMO scenarios, or generated towns such as grid-busy. By default, all 18 towns.",
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(min=1)] = 3,
    jobs: Annotated[int, typer.Option(min=1, help="Simulations at a time.")] = 2,
    as_json: Json = False,
) -> None:
    """Delay under the default signal control, beside each town's own signals and the best peer."""
    from fingerpost_tools.benchmarks.signals import measure_signals

    figures = measure_signals(sources or [], seeds, jobs, say)
    rows = [("town", "as is", "auto", "best peer", "its delay", "auto over it")]
    for name, town in figures["towns"].items():
        peer = town["best_peer"]
        own_s, ours_s, peer_s = (town[n]["mean_delay_s"] for n in ("as-is", "auto", peer))
        rows.append((name, own_s, ours_s, peer, peer_s, town["delay_over_best_peer"]))
    rows.append(("geometric mean", "", "", "", "", figures["delay_over_best_peer"]))
    result(as_json, figures, table(rows))


@app.command()
def turning(
    counts: Annotated[Path, typer.Argument(metavar="COUNTS", help="A day's turning counts.")],
    seeds: Annotated[int, typer.Option(min=1)] = 10,
    as_json: Json = False,
) -> None:
    """Turning-flow error with 1.5% probes, beside the published estimator."""
    from fingerpost_tools.benchmarks.turning import measure_turning

    _show(as_json, measure_turning(counts, seeds))


@app.command()
def forecast(
    path: HistoryPath,
    unit: Unit,
    country: Country = "",
    links: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A GMNS link.csv in km, to score routes too."),
    ] = None,
    as_json: Json = False,
) -> None:
    """The forecast's error beside plain LightGBM's, and its time to fit and to predict."""
    from fingerpost_central.forecast.evaluation import evaluate
    from fingerpost_central.model.days import Calendar
    from fingerpost_tools.benchmarks.forecast import city_seconds, peer_errors, route_figures

    history, horizons = open_history(path, unit).history, (15, 30, 60, 120)
    scores = evaluate(history, Calendar(country), unit, horizons)
    errors = scores.mae | {
        "plain-lightgbm": peer_errors(history, scores.model, scores.first, horizons)
    }
    figures: dict[str, object] = {
        name: list(by_horizon.values()) for name, by_horizon in errors.items()
    }
    figures["fit_seconds"] = round(scores.fit_seconds, 1)
    figures["seconds_for_35000_links"] = city_seconds(history, scores.model)
    _show(
        as_json,
        figures | (route_figures(history, scores.model, scores.first, links) if links else {}),
    )
