"""Where a run lies outside what the queue engine models well."""

from collections.abc import Sequence

from fingerpost_tools.simulation.scenario import Outcome, Trip
from fingerpost_tools.simulation.scores import trip_s
from fingerpost_tools.simulation.vehicles import TRAINS

# Runs that were a fifth or more from SUMO's were nearly all beyond these.
_DELAY_SHARE = 0.6  # of all trips' time
_LONG_DELAY_S, _LONG_DELAYED = 200.0, 0.03  # and the share of trips with that much
_TELEPORTS = 0.003  # for each trip
_IN_A_JAM = (
    "In a jam, small errors in the queue engine's capacities grow large. "
    "Check this run with --engine sumo."
)


def doubts(trips: Sequence[Trip], outcome: Outcome) -> list[str]:
    found = []
    if trains := sum(bool(trip.vehicle.kind & TRAINS) for trip in trips):
        found.append(
            f"{trains:,} trains obey railway signals, but the queue engine closes no level "
            "crossing for them, and lets them pass on a single track. "
            "Check this run with --engine sumo."
        )
    driven = [journey for journey in outcome.journeys if journey.links]
    lost_s = [trip_s(journey, outcome.end_s) - journey.free_s for journey in driven]
    share = sum(lost_s) / max(sum(trip_s(journey, outcome.end_s) for journey in driven), 1)
    # Short trips through one signal take long for their length, and are no jam.
    long_delayed = sum(seconds > _LONG_DELAY_S for seconds in lost_s)
    if share > _DELAY_SHARE and long_delayed > _LONG_DELAYED * len(driven):
        found.append(f"The traffic jams: {share:.0%} of its time is delay. {_IN_A_JAM}")
    elif outcome.teleports > _TELEPORTS * len(trips):
        found.append(
            f"The traffic jams in places: {outcome.teleports:,} stuck vehicles were pushed on. "
            + _IN_A_JAM
        )
    return found
