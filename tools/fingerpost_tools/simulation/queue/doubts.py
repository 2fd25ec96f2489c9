"""Where a run lies outside what the queue engine models well."""

from collections.abc import Sequence

from fingerpost_tools.simulation.scenario import Outcome, Trip
from fingerpost_tools.simulation.scores import trip_s
from fingerpost_tools.simulation.vehicles import TRAINS

_JAMMED_TIMES = 2.5  # the free-flow time, that trips take
_JAMMED_S = 120.0  # of delay in each
_JAMMED_TELEPORTS = 0.002  # for each trip


def doubts(trips: Sequence[Trip], outcome: Outcome) -> list[str]:
    found = []
    if trains := sum(bool(trip.vehicle.kind & TRAINS) for trip in trips):
        found.append(
            f"{trains:,} trains obey railway signals, but the queue engine closes no level "
            "crossing for them, and lets them pass on a single track. "
            "Check this run with --engine sumo."
        )
    driven = [journey for journey in outcome.journeys if journey.links]
    took_s = sum(trip_s(journey, outcome.end_s) for journey in driven)
    lost_s = took_s - sum(journey.free_s for journey in driven)
    # Short trips through one signal take long for their length, and are no jam.
    jammed = lost_s > max(took_s * (1 - 1 / _JAMMED_TIMES), _JAMMED_S * len(driven))
    if jammed or outcome.teleports > _JAMMED_TELEPORTS * len(trips):
        found.append(
            f"The traffic jams: {lost_s / max(took_s, 1):.0%} of its time is delay, with "
            f"{outcome.teleports:,} teleports. In a jam, small errors in the queue engine's "
            "capacities grow large. Check this run with --engine sumo."
        )
    return found
