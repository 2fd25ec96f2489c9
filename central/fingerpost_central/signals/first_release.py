"""Plans for a signal board that was flashed with the first release.

It has the same stages as today's, but other intergreens and minimum greens. It refuses a fixed plan
whose cycle is not the sum of the greens and its own changes, so those are worked out as it did.
"""

import math

from fingerpost_central.signals.layout import Layout, Timing
from fingerpost_central.signals.program import Program
from fingerpost_protocol.junction import ARROW, LEAST_CLEARANCE_S, PEDESTRIAN, members

_PHASE_S = 5  # the minimum of a phase that states none


def for_first_release(layout: Layout, timing: Timing) -> Timing:
    """Each green gains what its change is shorter by, so that the cycle and the offset stay."""
    least_s = _minimum_greens(layout)
    steps = [
        (s, max(low, least_s.get(s, 0)), max(high, least_s.get(s, 0)))
        for s, low, high in timing.steps
    ]
    timing = timing._replace(steps=steps)
    if not timing.cycle_s:
        return timing
    rules, intergreen_s, steps, cycle_s = layout.junction, _intergreens(layout), [], 0
    following = [stage for stage, _, _ in (*timing.steps[1:], timing.steps[0])]
    for (stage, green_s, _), after in zip(timing.steps, following, strict=True):
        ending, starting = rules.stages[stage] & ~rules.stages[after], rules.stages[after]
        pairs = [(a, b) for a in members(ending) for b in members(starting)]
        change_s = max((intergreen_s.get(pair, 0) for pair in pairs), default=0)
        green_s += max(rules.change_s(stage, after) - change_s, 0)
        green_s = min(green_s, rules.stage_max_s[stage])
        steps.append((stage, green_s, green_s))
        cycle_s += green_s + change_s
    return Timing(steps, cycle_s, timing.start_s)


def _minimum_greens(layout: Layout) -> dict[int, int]:
    least_s: dict[int, int] = {}
    for stage, run in zip(layout.order, layout.program.sequence, strict=False):
        seconds = math.ceil(sum(_PHASE_S if p.min_s is None else p.min_s for p in run.phases))
        least_s[stage] = min(seconds, least_s.get(stage, layout.junction.stage_max_s[stage]))
    return least_s


def _intergreens(layout: Layout) -> dict[tuple[int, int], int]:
    program = layout.program
    groups, gaps_s = program.groups, _gaps(program)
    own_s = [0.0] * len(groups)
    for before, after in zip(
        program.sequence, program.sequence[1:] + program.sequence[:1], strict=True
    ):
        for a in members(before.groups & ~after.groups):
            starting = members(after.groups & ~before.groups)
            own_s[a] = max([own_s[a], *(gaps_s.get((a, b), 0) for b in starting)])
    yellow_s = [
        max(math.ceil(group.yellow_s * (group.kind != ARROW)), LEAST_CLEARANCE_S)
        for group in groups
    ]
    found = {
        (a, b): max(math.ceil(min(gap_s, own_s[a] or max(own_s))), yellow_s[a])
        for (a, b), gap_s in gaps_s.items()
    }
    if (button := len(groups)) < len(layout.junction.kinds):
        for a, group in enumerate(groups):
            row = [seconds for (ending, _), seconds in found.items() if ending == a]
            clearance_s = min(row) if row and group.kind == PEDESTRIAN else yellow_s[a]
            found[a, button] = max([*row, clearance_s + 1])
            found[button, a] = layout.junction.clearance_s[button] + 1
    return found


def _gaps(program: Program) -> dict[tuple[int, int], float]:
    return {
        (a, b): min(program.until_s(end, starting.starts()) for end in ending.ends())
        for a, ending in enumerate(program.groups)
        for b, starting in enumerate(program.groups)
        if not ending.overlaps(starting)
    }
