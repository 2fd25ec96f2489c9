"""Means over seeds, with their 95% intervals."""

import dataclasses
import itertools
import re
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scipy.special import stdtrit

from fingerpost_tools.simulation.options import Options
from fingerpost_tools.studies.compare.runs import Result

VARIED = ("guidance", "signals", "equipped", "seed")


class Estimate(NamedTuple):
    mean: float
    margin: float | None  # none from a single seed

    def text(self, pattern: str) -> str:
        margin = "" if self.margin is None else f" ± {self.margin:{pattern.lstrip('+')}}"
        return f"{self.mean:{pattern}}{margin}"


def estimate(values: Sequence[float]) -> Estimate:
    if len(values) < 2:
        return Estimate(values[0], None)
    error = statistics.stdev(values) / len(values) ** 0.5
    return Estimate(statistics.fmean(values), float(stdtrit(len(values) - 1, 0.975) * error))


@dataclass(frozen=True, eq=False)
class Case:
    guidance: str
    signals: str
    equipped: float
    runs: list[Result]
    figures: dict[str, Estimate]

    @property
    def strategy(self) -> str:
        return f"guidance {self.guidance}, signals {self.signals}"

    def flat(self) -> dict[str, object]:
        values: dict[str, object] = {"guidance": self.guidance, "signals": self.signals}
        values |= {"equipped": self.equipped, "seeds": len(self.runs)}
        for name, (mean, margin) in self.figures.items():
            values |= {name: round(mean, 3), f"{name}_margin": margin and round(margin, 3)}
        return values


def summarise(results: Sequence[Result]) -> list[Case]:
    """`change_percent` is in mean trip time, against the first case's run with the same seed."""
    cases: list[Case] = []
    for key, group in itertools.groupby(results, _case_of):
        runs = list(group)
        columns = {name: [run.figures[name] for run in runs] for name in runs[0].figures}
        if cases:
            times = zip(columns["mean_trip_s"], cases[0].runs, strict=True)
            pairs = [(ours, first.figures["mean_trip_s"]) for ours, first in times]
            columns["change_percent"] = [100 * (a / b - 1) if a and b else None for a, b in pairs]
        known = {name: [v for v in values if v is not None] for name, values in columns.items()}
        cases.append(Case(*key, runs, {name: estimate(v) for name, v in known.items() if v}))
    return cases


def _case_of(result: Result) -> tuple[str, str, float]:
    return result.options.guidance, result.options.signals, result.options.equipped


_COLUMNS = (
    ("trip s", "mean_trip_s", ".1f"),
    ("change %", "change_percent", "+.1f"),
    ("guided s", "guided_mean_trip_s", ".0f"),
    ("others s", "unguided_mean_trip_s", ".0f"),
    ("buses s", "bus_mean_trip_s", ".0f"),
    ("walk delay s", "walk_mean_delay_s", ".0f"),
)
_MORE_COLUMNS = (
    ("delay s", "mean_delay_s", ".0f"),
    ("OD variation", "od_variation", ".2f"),
    ("promises kept", "promise_within_20_percent", ".0%"),
    ("fuel kg", "fuel_kg", ".0f"),
)
_COUNTS = (
    ("unfinished", "unfinished"),
    ("teleports", "teleports"),
    ("light faults", "light_faults"),
)


def rows(cases: Sequence[Case], *, wide: bool = False) -> list[list[str]]:
    """A header and a row for each case."""
    wanted = _COLUMNS + _MORE_COLUMNS * wide
    columns = [column for column in wanted if any(column[1] in case.figures for case in cases)]
    table = [["guidance", "signals", "equipped", *(column[0] for column in (*columns, *_COUNTS))]]
    for case in cases:
        figures = case.figures | _change(cases[0], case)
        table.append(
            [case.guidance, case.signals, f"{case.equipped:.0%}" if case.equipped else "-"]
            + [figures[name].text(form) if name in figures else "-" for _, name, form in columns]
            + [f"{figures[name].mean:.0f}" for _, name in _COUNTS]
        )
    return table


def _change(first: Case, case: Case) -> dict[str, Estimate]:
    """From differences in seconds, as the report's answer is, so that the two show one interval."""
    if "change_percent" not in case.figures:
        return {}
    times = ([run.figures["mean_trip_s"] for run in each.runs] for each in (first, case))
    pairs = [(a, b) for a, b in zip(*times, strict=True) if a and b]
    before = statistics.fmean(a for a, _ in pairs)
    return {"change_percent": estimate([100 * (b - a) / before for a, b in pairs])}


def notes_of(runs: Iterable[Result]) -> list[str]:
    """Of those that differ only in their figures, the first."""
    found: dict[str, str] = {}
    for text in (text for run in runs for text in run.notes):
        found.setdefault(re.sub(r"(?<!\S)[\d,.]+%?(?!\w)", "", text), text)
    return list(found.values())


def settings(options: Options) -> str:
    """Whatever all the runs have in common, and is not the default."""
    words = []
    for field in dataclasses.fields(options):
        value = getattr(options, field.name)
        if field.name in (*VARIED, "engine", "by_link") or value == field.default:
            continue
        if field.name == "signs":
            value = " and ".join(f"on {link} for {to}" for link, to in value)
        elif isinstance(value, tuple):
            value = " and ".join(f"{p.what} from {p.start_s:g} to {p.end_s:g} s" for p in value)
        words.append(f"{field.name.replace('_', ' ')} {getattr(value, 'name', value)}")
    return ", ".join(words)
