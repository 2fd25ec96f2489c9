"""What a signal board is flashed with, from a program and its safety rules."""

from typing import Any

from fingerpost_central.signals.clearances import time_to_cross
from fingerpost_central.signals.program import Program, Stage
from fingerpost_central.signals.safety import Safety
from fingerpost_protocol import junction

_WALK_S = 6


def provision(
    program: Program, safety: Safety, crossing_m: float
) -> tuple[dict[str, Any], list[Stage]]:
    """The values of a `Junction` but for its lanes and plan, and its stages in order."""
    values: dict[str, Any] = {
        "format": junction.FORMAT,
        "kinds": [group.kind for group in program.groups],
        "min_green_s": list(safety.min_green_s),
        "clearance_s": list(safety.clearance_s),
        "intergreen_s": [list(row) for row in safety.intergreen_s],
        "compatible": list(safety.compatible),
        "ends_with": list(safety.ends_with),
        "longest_red_s": list(safety.longest_red_s),
    }
    usual = program.sequence + ([_add_crossing(values, crossing_m)] if crossing_m else [])
    runs = usual + program.ring_stages
    values["stages"] = stages = list(dict.fromkeys(run.groups for run in runs))
    values["stage_min_s"] = [min(run.min_s for run in runs if run.groups == s) for s in stages]
    values["stage_max_s"] = [max(run.max_s for run in runs if run.groups == s) for s in stages]
    return values, usual


def _add_crossing(values: dict[str, Any], crossing_m: float) -> Stage:
    """A group for pedestrians, which conflicts with all, and its stage."""
    clear_s, group = (
        max(time_to_cross(crossing_m), junction.LEAST_CLEARANCE_S),
        len(values["kinds"]),
    )
    for row, yellow_s in zip(values["intergreen_s"], values["clearance_s"], strict=True):
        row.append(max(*row, yellow_s + 1))
    values["intergreen_s"].append([clear_s + 1] * group + [junction.NO_WAIT])
    values["kinds"].append(junction.PEDESTRIAN)
    values["min_green_s"].append(_WALK_S)
    values["clearance_s"].append(clear_s)
    values["compatible"].append(1 << group)
    values["ends_with"].append(0)
    values["longest_red_s"].append(junction.LONGEST_RED_S)
    return Stage(1 << group, _WALK_S, _WALK_S, _WALK_S)
