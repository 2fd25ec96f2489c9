"""The `bench` commands."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from fingerpost_tools.cli.arguments import (
    Country,
    Engine,
    HistoryPath,
    Json,
    NetworkPath,
    Source,
    Unit,
)
from fingerpost_tools.cli.inputs import open_history, open_network
from fingerpost_tools.cli.output import result, say, table

app = typer.Typer(help="Repeat the measurements in the manual.", no_args_is_help=True)

_Config = Annotated[str, typer.Argument(metavar="SUMOCFG", help="A SUMO scenario's .sumocfg.")]
_Equipped = Annotated[float, typer.Option(help="The share of vehicles with a unit.")]
_Seed = Annotated[int, typer.Option(help="The same seed gives the same run.")]


def _show(as_json: bool, figures: Mapping[str, object]) -> None:
    result(as_json, figures, table((name.replace("_", " "), v) for name, v in figures.items()))


@app.command()
def routing(
    source: NetworkPath,
    origins: Annotated[
        int, typer.Option(min=1, max=1_000_000, help="How many trees to find.")
    ] = 6000,
    as_json: Json = False,
) -> None:
    """Time the route trees, beside SciPy's Dijkstra. Every distance is checked."""
    from fingerpost_tools.benchmarks.routing import measure_routing

    _show(as_json, measure_routing(open_network(source), origins))


@app.command()
def city(
    source: NetworkPath,
    beacons: Annotated[int, typer.Option(min=4, max=50_000, help="How many beacons.")] = 6000,
    baud: Annotated[int, typer.Option(min=1200, help="The speed of every line.")] = 9600,
    as_json: Json = False,
) -> None:
    """Time each stage of a city's control cycle.

    It also gives the worst case, and the uplinks stored in a second.
    """
    from fingerpost_tools.benchmarks.city import measure_city

    _show(as_json, measure_city(open_network(source), beacons, say, baud))


@app.command()
def calibration(
    source: _Config,
    counts: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Real counts as SUMO edge data, not simulated ones."),
    ] = None,
    trials: Annotated[
        int, typer.Option(min=1, max=100, help="How many times to draw the links.")
    ] = 3,
    as_json: Json = False,
) -> None:
    """Score `calibrate`, beside SUMO's routeSampler.

    Both are scored on the links whose counts they were not given.
    """
    from fingerpost_tools.benchmarks.calibration import measure_calibration

    _show(as_json, measure_calibration(source, counts, trials))


@app.command()
def tcp(
    lines: Annotated[int, typer.Option(min=1, max=400, help="How many lines.")] = 200,
    seconds: Annotated[float, typer.Option(min=10, help="How long to run.")] = 110,
    as_json: Json = False,
) -> None:
    """Run the central in real time on many TCP lines.

    Each is on loopback, with two emulated beacons.
    """
    from fingerpost_tools.benchmarks.tcp import measure_tcp

    _show(as_json, measure_tcp(lines, seconds))


@app.command()
def soak(
    days: Annotated[int, typer.Option(min=1, max=400, help="How many days to simulate.")] = 7,
    seed: _Seed = 0,
    as_json: Json = False,
) -> None:
    """Simulate days of noise, power cuts and restarts. Lines are cut too."""
    from fingerpost_tools.benchmarks.soak import measure_soak

    _show(as_json, measure_soak(days, seed))


@app.command()
def osm(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="An OpenStreetMap extract.")],
    roads: Annotated[
        str | None, typer.Option(help="The road classes, as for `network convert`.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Check OpenStreetMap routes against netconvert's."""
    from fingerpost_tools.benchmarks.osm import measure_osm

    _show(as_json, measure_osm(path, roads))


@app.command()
def loading(
    source: Annotated[
        str | None, typer.Argument(metavar="[NETWORK]", help="The network to read.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure the time and memory to read a network.

    With no network, it shows how they grow with size in each format.
    """
    from fingerpost_tools.benchmarks.loading import measure_growth, measure_loading

    _show(as_json, measure_loading(source) if source else measure_growth())


@app.command()
def placement(
    source: Source,
    beacons: Annotated[int, typer.Option(min=1, help="How many beacons.")] = 30,
    seeds: Annotated[int, typer.Option(min=2, help="How many runs of each case.")] = 10,
    as_json: Json = False,
) -> None:
    """Score the placing of beacons, beside a random one. It uses the queue engine."""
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
    """Check equal-time assignment against published flows.

    The assignment is taken on to equilibrium.
    """
    from fingerpost_tools.benchmarks.assignment import measure_assignment

    _show(as_json, measure_assignment(open_network(source), trips, flows))


@app.command()
def line(
    spread: Annotated[
        float, typer.Option(min=0, max=2, help="How much every link's time varies between cycles.")
    ] = 0.2,
    as_json: Json = False,
) -> None:
    """Measure table updates on a line of 32 beacons.

    It gives a routine update's size, and the time to refresh them all.
    """
    from fingerpost_tools.benchmarks.line import measure_line
    from fingerpost_tools.benchmarks.tables import town_for

    _show(as_json, measure_line(town_for(600), spread))


@app.command()
def upgrade(as_json: Json = False) -> None:
    """Time an upgrade of one board, and of 32, at 9600 bps.

    It tries a small fix, and then every file.
    """
    from fingerpost_tools.benchmarks.upgrade import measure_upgrade

    _show(as_json, measure_upgrade())


@app.command()
def faults(
    uplinks: Annotated[int, typer.Option(min=1, help="How many uplinks to send.")] = 100_000,
    bit_errors: Annotated[
        float, typer.Option(min=0, max=2e-3, help="The line's bit error rate.")
    ] = 1e-3,
    seed: _Seed = 0,
    as_json: Json = False,
) -> None:
    """Count the uplinks that survive a bad line.

    It has bit errors, bursts and echo, and both ends stall and reset.
    """
    from fingerpost_tools.benchmarks.faults import measure_faults

    _show(as_json, measure_faults(uplinks, bit_errors, seed))


@app.command()
def mishaps(
    count: Annotated[int, typer.Option(min=1, help="How many faults. Each takes about 20 s.")] = 24,
    seed: _Seed = 0,
    as_json: Json = False,
) -> None:
    """Check that a real central recovers from faults.

    They are kills, clock steps, disk faults and bad lines, at random. Linux only.
    """
    from fingerpost_tools.benchmarks.real.mishaps import measure_mishaps

    _show(as_json, measure_mishaps(count, seed))


@app.command()
def bad_upgrades(as_json: Json = False) -> None:
    """Check that boards go back from bad firmware.

    It crashes, hangs or cannot talk, on real MicroPython. This takes 10 minutes.
    """
    from fingerpost_tools.benchmarks.real.upgrades import measure_bad_upgrades

    figures = measure_bad_upgrades()
    result(as_json, figures, (f"{case}: {words}" for case, words in figures.items()))


@app.command()
def endurance(
    passes: Annotated[
        int, typer.Option(min=600, help="How many vehicles pass the beacon.")
    ] = 1_000_000,
    days: Annotated[float, typer.Option(min=0.01, help="How many days of erases to count.")] = 60,
    as_json: Json = False,
) -> None:
    """Test power cuts, heap growth and flash wear. It uses real MicroPython and littlefs."""
    from fingerpost_tools.benchmarks.trials import measure_endurance

    _show(as_json, measure_endurance(passes, days))


@app.command()
def chip(
    uf2: Annotated[Path, typer.Argument(metavar="UF2", help="MicroPython for a Pico.")],
    as_json: Json = False,
) -> None:
    """Measure the firmware on an emulated RP2040.

    It gives the time to answer, the heap and the largest table.
    """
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
    source: _Config,
    equipped: _Equipped = 0.3,
    seed: _Seed = 1,
    speed: Annotated[bool, typer.Option(help="Time them as well.")] = True,
    ranking: Annotated[bool, typer.Option(help="Run each strategy on both as well.")] = False,
    as_json: Json = False,
) -> None:
    """Compare the queue engine with SUMO.

    It gives their time beside plain SUMO's, and how well their traffic agrees.
    """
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
    source: Source,
    engine: Engine = "sumo",
    seed: _Seed = 1,
    as_json: Json = False,
) -> None:
    """Score link times against the simulator's own.

    It tries 0, 1.5, 10 and 30% of vehicles equipped.
    """
    from fingerpost_tools.benchmarks.estimates import measure_link_times
    from fingerpost_tools.simulation.loading import load_scenario

    _show(as_json, measure_link_times(load_scenario(source), engine, seed, say))


@app.command()
def incidents(
    source: Source,
    engine: Engine = "queue",
    equipped: _Equipped = 0.1,
    trials: Annotated[int, typer.Option(min=1, help="How many links to block.")] = 10,
    seed: _Seed = 1,
    as_json: Json = False,
) -> None:
    """Time the detection of a blocked link. It also counts false alarms when there is none."""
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
    draw: Annotated[
        str | None,
        typer.Option(metavar="FIRST-LAST", help="Draw a town from each seed, as in 1000-1039."),
    ] = None,
    keep: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Only write the generated towns, here.")
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, help="How many runs of each case.")] = 3,
    jobs: Annotated[int, typer.Option(min=1, help="How many runs at once.")] = 2,
    as_json: Json = False,
) -> None:
    """Score the default signal control.

    Its delay is set beside that of each town's own signals, and of the best peer.
    """
    from fingerpost_tools.benchmarks.signals import choose_towns, keep_towns, measure_signals

    towns = choose_towns(sources or [], draw)
    if keep:
        kept = keep_towns(towns, keep)
        result(as_json, {"scenarios": kept}, kept.values())
        return
    figures = measure_signals(towns, seeds, jobs, say)
    result(as_json, figures, _signal_tables(figures))


def _signal_tables(figures: Mapping[str, Any]) -> Iterator[str]:
    rows = [("town", "as is", "auto", "best peer", "its delay", "auto over it")]
    for name, town in figures["towns"].items():
        peer = town["best_peer"]
        own_s, ours_s, peer_s = (town[n]["mean_delay_s"] for n in ("as-is", "auto", peer))
        rows.append((name, own_s, ours_s, peer, peer_s, town["delay_over_best_peer"]))
    rows.append(("geometric mean", "", "", "", "", figures["delay_over_best_peer"]))
    rows.append(("worst tenth", "", "", "", "", figures["worst_tenth"]["delay_over_best_peer"]))
    yield from table(rows)
    if kinds := [
        (f"{trait.replace('_', ' ')}: {kind}", alike["towns"], alike["delay_over_best_peer"])
        for trait, by_kind in figures["by_kind"].items()
        for kind, alike in by_kind.items()
        if len(by_kind) > 1
    ]:
        yield ""
        yield from table([("kind", "towns", "auto over best peer"), *kinds])
    yield ""
    words = {"mean_trip_s": "trips", "bus_mean_trip_s": "bus trips"}
    words["walk_mean_delay_s"] = "pedestrians' delay"
    over = [(words[key], *ratios.values()) for key, ratios in figures["over_as_is"].items()]
    yield from table([("auto over as is", "geometric mean", "worst", "in town"), *over])
    for key in ("teleports", "light_faults"):
        ours, own = figures[key]["auto"], figures[key]["as-is"]
        yield f"{key.replace('_', ' ').capitalize()}: {ours:g} under auto, and {own:g} as is."


@app.command()
def turning(
    counts: Annotated[Path, typer.Argument(metavar="COUNTS", help="A day's turning counts.")],
    seeds: Annotated[int, typer.Option(min=1, help="How many runs of each case.")] = 10,
    as_json: Json = False,
) -> None:
    """Score turning flows, beside the published estimator. 1.5% of vehicles are probes."""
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
    """Score the forecast, beside plain LightGBM. It also gives the time to fit and to predict."""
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
