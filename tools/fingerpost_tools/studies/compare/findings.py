"""What a comparison shows: each case against a fair baseline, seed by seed."""

import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fingerpost_tools.simulation.options import RETIMED, SIGNAL_PEERS, SUMO_REROUTING, Options
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.studies.compare.runs import Result
from fingerpost_tools.studies.compare.summary import Case, Estimate, estimate

DAYS_A_YEAR = 250  # working days, on which the hours of a study come again
NOTICED_S = 60

_USUAL_SHARE = Options.equipped


class Change(NamedTuple):
    before: float
    after: float
    difference: Estimate  # seed by seed

    @property
    def percent(self) -> Estimate:
        mean, margin = self.difference
        scale = 100 / self.before if self.before else 0.0
        return Estimate(mean * scale, margin and margin * scale)

    @property
    def is_clear(self) -> bool:
        """Whether its interval leaves out zero."""
        mean, margin = self.difference
        return margin is not None and abs(mean) > margin


def change(pairs: Iterable[tuple[float | None, float | None]]) -> Change | None:
    known = [(a, b) for a, b in pairs if a is not None and b is not None]
    if not known:
        return None
    before, after = map(statistics.fmean, zip(*known, strict=True))
    return Change(before, after, estimate([b - a for a, b in known]))


def between(first: Case, second: Case, figure: str = "mean_trip_s") -> Change | None:
    pairs = zip(first.runs, second.runs, strict=True)
    return change((a.figures.get(figure), b.figures.get(figure)) for a, b in pairs)


def guessed_signals(scenario: Scenario) -> int:
    return sum(not signal.phases for signal in scenario.network.signals)


def needs_fair_plan(scenario: Scenario, runs: Sequence[Options]) -> bool:
    """Whether a gain at the signals might be over timings that nobody would run."""
    untimed = len(scenario.programs) < len(scenario.network.signals)
    asked = any(run.signals == RETIMED and run.guidance == "none" for run in runs)
    return untimed and not asked and any(run.controls_signals() for run in runs)


@dataclass(frozen=True)
class Findings:
    cases: Sequence[Case]  # with the fixed plan, if one was run
    baseline: Case
    rival: Case | None  # whichever of the signals as they are and the fixed plan is not that
    featured: Case | None  # chosen by what it is, never by how well it did

    @classmethod
    def of(cls, scenario: Scenario, cases: Sequence[Case]) -> "Findings":
        """Where timings are only guessed, the baseline is the fixed plan if that does better."""
        plain = {case.signals: case for case in cases if case.guidance == "none"}
        first = next((case for case in cases if case.guidance == "none"), cases[0])
        baseline, rival = plain.get("as-is", plain.get(RETIMED, first)), plain.get(RETIMED)
        if rival is baseline:
            rival = None
        if rival and guessed_signals(scenario) and trip_s(rival) < trip_s(baseline):
            baseline, rival = rival, baseline
        others = [case for case in cases if case is not baseline and case is not rival]
        return cls(cases, baseline, rival, max(others, key=_rank, default=None))

    def reference(self, case: Case) -> Case:
        """Guidance alone is held against the same signals with no guidance."""
        own = [c for c in self.cases if (c.guidance, c.signals) == ("none", case.signals)]
        alone = case.guidance != "none" and case.signals in ("as-is", RETIMED)
        return own[0] if alone and own else self.baseline

    def gains(self) -> list[tuple[Case, Change]]:
        others = [c for c in self.cases if c is not self.baseline and c is not self.rival]
        others.sort(key=lambda case: (case.guidance != "none", _controlled(case)))
        return [(case, found) for case in others if (found := between(self.reference(case), case))]


def trip_s(case: Case) -> float:
    return case.figures["mean_trip_s"].mean


def _controlled(case: Case) -> bool:
    return case.signals not in ("as-is", RETIMED)


def _rank(case: Case) -> tuple[float, ...]:
    ours = case.signals not in SIGNAL_PEERS and case.guidance != SUMO_REROUTING
    parts = (case.guidance != "none") + _controlled(case)
    usual = (case.guidance == "auto") + (case.signals == "auto")
    return ours, parts, usual, -abs(case.equipped - _USUAL_SHARE)


def groups(before: Case, after: Case) -> dict[str, Change]:
    """Guided and unguided drivers are held against their own trips before."""
    pairs = list(zip(before.runs, after.runs, strict=True))
    found = {
        "All vehicles": between(before, after),
        "Guided drivers": change(_same_drivers(a, b, guided=True) for a, b in pairs),
        "Unguided drivers": change(_same_drivers(a, b, guided=False) for a, b in pairs if b.guided),
        "Cars and trucks": between(before, after, "other_mean_trip_s"),
        "Buses": between(before, after, "bus_mean_trip_s"),
        "Pedestrians (time lost)": between(before, after, "walk_mean_delay_s"),
    }
    return {name: own for name, own in found.items() if own}


def _same_drivers(
    before: Result, after: Result, *, guided: bool
) -> tuple[float | None, float | None]:
    own = [v for v in after.trips_s if (v in after.guided) == guided and v in before.trips_s]
    if not own:
        return None, None
    return statistics.fmean(map(before.trips_s.__getitem__, own)), statistics.fmean(
        map(after.trips_s.__getitem__, own)
    )


def noticed(before: Case, after: Case) -> tuple[float, float]:
    """The shares of trips that become over a minute shorter, and over a minute longer."""
    changes = [
        seconds - a.trips_s[vehicle]
        for a, b in zip(before.runs, after.runs, strict=True)
        for vehicle, seconds in b.trips_s.items()
        if vehicle in a.trips_s
    ]
    count = max(len(changes), 1)
    return sum(s < -NOTICED_S for s in changes) / count, sum(s > NOTICED_S for s in changes) / count
