"""Each paper's headline result beside ours."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from fingerpost_central.model.days import Calendar
from fingerpost_central.model.errors import InputError


class Finding(NamedTuple):
    title: str
    rows: list[tuple[str, str, str]]  # what, theirs, ours
    differs: str


class Bench(NamedTuple):
    data: Path | None
    output: Path
    seed: int
    period_s: float  # of each demand pattern on the grid

    def file(self, name: str) -> Path:
        if not self.data or not (self.data / name).exists():
            raise InputError(f"it needs {name} under --data. docs/networks.md says where that is.")
        return self.data / name


def candidates(bench: Bench) -> Finding:
    from fingerpost_central.forecast.history_file import read_history
    from fingerpost_central.network.reading import read_network
    from fingerpost_tools.studies.replay.recording import Recording
    from fingerpost_tools.studies.replay.study import Case, Study

    network = read_network(bench.file("gmns/Aarhus"))
    file = read_history(bench.file("history/aarhus/speed.csv.gz"), "km/h", None, None)
    study = Study(network, Recording(network, file, Calendar("DK"), 10), 8, 5000, bench.seed)
    theirs = {"candidates": "91 to 147 s", "direct": "121 to 183 s", "distance": "268 to 553 s"}
    plan = [Case(name, "latest", 8 if name == "candidates" else None) for name in theirs]
    scores = study.run(plan, lambda _: None)
    return Finding(
        "Tokyo's guidance trial: excess over the optimum",
        [(s.case.method, theirs[s.case.method], f"{s.excess_s:.1f} s") for s in scores],
        "Theirs is Tokyo, on trips of 10 to 20 km. Ours is Aarhus, which is far less congested, on "
        "trips of over 5 km, so compare the order and not the size.",
    )


def three_ranges(bench: Bench) -> Finding:
    from fingerpost_central.forecast.evaluation import evaluate
    from fingerpost_central.forecast.history_file import read_history
    from fingerpost_tools.benchmarks.forecast import route_figures

    history = read_history(bench.file("history/aarhus/speed.csv.gz"), "km/h", None, None).history
    scores = evaluate(history, Calendar("DK"), "km/h", (15, 60, 120))
    routes = route_figures(history, scores.model, scores.first, bench.file("gmns/Aarhus"))
    rows = [
        (f"{name}: km/h at 15, 60, 120 min", "", ", ".join(f"{e:.2f}" for e in errors.values()))
        for name, errors in scores.mae.items()
    ]
    within = next(value for name, value in routes.items() if "within" in name)
    return Finding(
        "Toyota's three-range forecast: mean absolute error",
        [*rows, ("auto: trips within 20%", "their target", f"{within:g}%")],
        "The paper shows its errors only in plots, for Japanese roads. Ours are on Aarhus.",
    )


def turning_rates(bench: Bench) -> Finding:
    from fingerpost_tools.benchmarks.turning import measure_turning

    found = measure_turning(bench.file("turns/chattanooga_tmc/counts.csv"), 3)
    return Finding(
        "Turning flows from 1.5% of vehicles: absolute error over flow",
        [
            (
                "the paper's estimator",
                "close to the counts",
                f"{found['bias_0_paper_error_percent']}%",
            ),
            ("the default", "", f"{found['bias_0_default_error_percent']}%"),
        ],
        "The paper plots real uplinks in Japan and gives no error. Ours are probes drawn from "
        "Chattanooga's counts, by the hour.",
    )


def methods(bench: Bench) -> Finding:
    from fingerpost_tools.benchmarks.papers.methods import METHODS, RATES, compare_methods
    from fingerpost_tools.studies.appraisal import Prices, appraise, papers_saving

    found = compare_methods(bench.seed)
    theirs = {
        "direct": "best at a low rate",
        "smoothed": "second at 100%",
        "equal-time": "best at 100%",
    }
    rows = [
        (
            f"{m}, at 25 and 100%",
            theirs.get(m, ""),
            ", ".join(f"{found[f'{m}_{r:.0%}']:+}%" for r in RATES),
        )
        for m in METHODS
    ]
    years = [appraisal.repayment_years or 0 for appraisal in appraise(Prices(), papers_saving, 1)]
    accident = f"{found['accident_none']:+}% to {found['accident_auto']:+}%"
    variation = f"{found['variation_none']:.2f} to {found['variation_auto_100%']:.2f}"
    rows += [
        ("an accident, unguided to guided", "greatly eased", accident),
        ("variation of trip time", "0.25 to 0.15", variation),
        ("years to repay", "2 to 4", f"{min(years)} to {max(years)}"),
    ]
    return Finding(
        "The CAC study: change in mean trip time",
        rows,
        "Theirs is 99 junctions of Tokyo, with 6% saved overall, and equal time knew the true OD. "
        "Ours is one seed of the built-in town, and equal time has only what uplinks tell it.",
    )


def self_organizing(bench: Bench) -> Finding:
    from fingerpost_tools.benchmarks.papers.self_organizing import run_experiment
    from fingerpost_tools.simulation.sumo.engine import import_libsumo

    import_libsumo()
    found = run_experiment(bench.period_s, bench.seed, bench.output / "self-organizing.png")
    theirs = ("7.75 to 8.72, +12.5%", "7.77 to 8.50, +9.4%", "8.13 to 8.91, +9.6%")
    rows = [
        (f"pattern {number}", said, f"{basic:.2f} to {own:.2f}, {gain:+}%")
        for number, (said, basic, own, gain) in enumerate(
            zip(theirs, *found.values(), strict=True), 1
        )
    ]
    return Finding(
        "Self-organizing guidance: mean speed (m/s), from basic direction",
        rows,
        f"The patterns are our own and last {bench.period_s:g} s, against the paper's 20,000. The "
        f"traffic is SUMO's, and all data passes through the firmware. See {bench.output}.",
    )


EXPERIMENTS: dict[str, Callable[[Bench], Finding]] = {
    "candidates": candidates,
    "three-ranges": three_ranges,
    "turning-rates": turning_rates,
    "methods": methods,
    "self-organizing": self_organizing,
}
