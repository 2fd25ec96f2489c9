"""SUMO's NEMA programs, whose phases run in two rings and not one after another."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial

from fingerpost_central.files.xmlfile import Element
from fingerpost_central.network.model import Phase
from fingerpost_central.network.rings import Timing, allowed_stages, lay_out, to_phases
from fingerpost_central.network.sumo_time import duration

_USUAL_SHARE = 0.25  # of the way from minimum to maximum green, where no cycle is fixed


def read_nema(
    logic: Element, phases: Sequence[Element], parameters: Mapping[str, str]
) -> tuple[tuple[Phase, ...], tuple[Phase, ...]]:
    """A usual cycle in fixed time, and every stage that the rings and barriers allow."""
    timings = read_timings(logic, phases, parameters)
    heads = list(range(max(len(phase.text("state")) for phase in phases)))
    return to_phases(lay_out(_ending_together(timings)), heads), allowed_stages(timings, heads)


def phases_named(parameters: Mapping[str, str], key: str) -> list[str]:
    names = parameters.get(key, "").split(",")
    return [name.strip() for name in names if name.strip() not in ("", "0")]


def read_timings(
    logic: Element, phases: Sequence[Element], parameters: Mapping[str, str]
) -> list[Timing]:
    listed = partial(phases_named, parameters)
    by_name = {phase.text("name"): phase for phase in phases}
    last_before_barrier = listed("barrier2Phases") or listed("coordinatePhases")
    share = 1.0 if parameters.get("coordinate-mode", "").lower() == "true" else _USUAL_SHARE
    timings = []
    for ring in (1, 2):
        names = listed(f"ring{ring}")
        if missing := [name for name in names if name not in by_name]:
            raise logic.error(f"has phase {missing[0]} in ring{ring}, but no such <phase>. Add it.")
        side = 0
        for position, name in enumerate(names):
            timings.append(_timing(by_name[name], ring, side, position, share))
            side ^= name in last_before_barrier or name in listed("barrierPhases")
    if not timings:
        raise logic.error("is a NEMA program with no rings. Add the params ring1 and ring2.")
    return timings


def _timing(phase: Element, ring: int, side: int, position: int, share: float) -> Timing:
    least_s = duration(phase, "minDur", duration(phase, "duration"))
    most_s = max(duration(phase, "maxDur", least_s), least_s)
    yellow_s = duration(phase, "yellow", 3.0)
    return Timing(
        number=phase.text("name"),
        ring=ring,
        barrier=side,
        position=position,
        green_s=least_s + share * (most_s - least_s),
        yellow_s=yellow_s,
        clearance_s=yellow_s + duration(phase, "red", 0.0),
        limits=(least_s, most_s),
        turns={head: lamp for head, lamp in enumerate(phase.text("state")) if lamp in "Ggs"},
    )


def _ending_together(timings: list[Timing]) -> list[Timing]:
    """At a barrier both rings turn yellow at once, and wait for the longer clearance."""
    last = list({(timing.barrier, timing.ring): timing for timing in timings}.values())
    longest_s = {
        side: max(t.clearance_s for t in last if t.barrier == side)
        for side in {timing.barrier for timing in last}
    }
    return [
        dataclasses.replace(t, clearance_s=longest_s[t.barrier]) if t in last else t
        for t in timings
    ]
