"""Keeping a fixed plan on its offset, by running a cycle's greens a little long or short."""

from fingerpost_protocol.plans import Plan

_SHORTEST, _LONGEST = 80, 130  # percent


def pace(plan: Plan, since_start_ms: int) -> int:
    """By what percent to stretch this cycle's greens, so that the next begins on time."""
    cycle_ms, greens_ms = 1000 * plan.cycle_s, 1000 * sum([step.least_s for step in plan.steps])
    late_ms = (since_start_ms + cycle_ms * 3 // 5) % cycle_ms - cycle_ms * 3 // 5
    percent: int = 100 - (late_ms * 100 + greens_ms // 2) // greens_ms
    return min(max(percent, _SHORTEST), _LONGEST)


def paced_s(plan: Plan, step: int, percent: int) -> int:
    """A step's green, rounded so that the cycle's greens add up."""
    before_s: int = sum([earlier.least_s for earlier in plan.steps[:step]])
    after_s: int = before_s + plan.steps[step].least_s
    return (after_s * percent + 50) // 100 - (before_s * percent + 50) // 100
