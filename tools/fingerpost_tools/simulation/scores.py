"""A run's figures. They count every demanded vehicle: one that has not arrived, until the end."""

import statistics
from collections.abc import Collection, Iterable, Sequence

from fingerpost_tools.simulation.scenario import Journey, Outcome

_FEWEST_FOR_VARIATION = 5
_PROMISE_KEPT = 0.2


def score(outcome: Outcome) -> dict[str, float | None]:
    journeys, end_s = outcome.journeys, outcome.end_s
    figures: dict[str, float | None] = {
        "vehicles": len(journeys),
        "unfinished": sum(journey.arrive_s is None for journey in journeys),
        "teleports": outcome.teleports,
        "light_faults": sum(outcome.light_faults.values()),
    }
    for prefix, group in (
        ("", journeys),
        ("guided_", [journey for journey in journeys if journey.guided]),
        ("unguided_", [journey for journey in journeys if not journey.guided]),
    ):
        figures[f"{prefix}vehicles"] = len(group)
        figures[f"{prefix}mean_trip_s"] = _mean(trip_s(j, end_s) for j in group)
        figures[f"{prefix}mean_delay_s"] = _mean(max(trip_s(j, end_s) - j.free_s, 0) for j in group)
    figures["od_variation"] = _od_variation(journeys, end_s)
    return figures | _promises(journeys, end_s) | outcome.extras


def trip_s(journey: Journey, end_s: float) -> float:
    """From the wanted departure, so that waiting to enter the network counts."""
    return (end_s if journey.arrive_s is None else journey.arrive_s) - journey.depart_s


def bus_scores(
    buses: Collection[str], journeys: Collection[Journey], end_s: float
) -> dict[str, float]:
    """`buses` names those of the journeys that are buses or trams."""
    scores: dict[str, float] = {"buses": len(buses)}
    for name, is_bus in (("bus", True), ("other", False)) if buses else ():
        if times := [trip_s(j, end_s) for j in journeys if (j.id in buses) == is_bus]:
            scores[f"{name}_mean_trip_s"] = round(statistics.fmean(times), 3)
    return scores


def walk_scores(lost_s: Sequence[float]) -> dict[str, float]:
    """From the time lost on each walk that has ended."""
    delay = {"walk_mean_delay_s": round(statistics.fmean(lost_s), 3)} if lost_s else {}
    return {"walks": len(lost_s), **delay}


def _mean(values: Iterable[float]) -> float | None:
    return round(statistics.fmean(listed), 3) if (listed := list(values)) else None


def _od_variation(journeys: Sequence[Journey], end_s: float) -> float | None:
    """Each pair's coefficient of variation of trip time, averaged over the pairs' trips."""
    by_pair: dict[tuple[str, str], list[float]] = {}
    for journey in journeys:
        by_pair.setdefault(journey.od, []).append(trip_s(journey, end_s))
    usable = [t for t in by_pair.values() if len(t) >= _FEWEST_FOR_VARIATION and any(t)]
    return _mean(cv for t in usable for cv in [statistics.stdev(t) / statistics.fmean(t)] * len(t))


def _promises(journeys: Sequence[Journey], end_s: float) -> dict[str, float | None]:
    """The first time that a beacon gave each guided vehicle, against what was left of its trip."""
    pairs = [
        (j.promise[1], trip_s(j, end_s) + j.depart_s - j.promise[0])
        for j in journeys
        if j.guided and j.promise
    ]
    return {
        "promise_error_s": _mean(abs(said - took) for said, took in pairs),
        "promise_within_20_percent": _mean(
            abs(s - took) <= _PROMISE_KEPT * took for s, took in pairs
        ),
    }
