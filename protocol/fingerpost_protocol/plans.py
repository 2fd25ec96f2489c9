"""Signal plans, and the fields of a signal board's requests and replies.

A plan lists stages, each with its least and most green. With a cycle they run in that order for
their least, and the first begins at `start_s` plus whole cycles. Without one, the board serves
whichever has waited most, for as long as its detectors say within those bounds.
"""

from collections import namedtuple

from fingerpost_protocol import ProtocolError, messages
from fingerpost_protocol.junction import Junction

Plan = namedtuple("Plan", ("id", "until_s", "cycle_s", "start_s", "steps"))  # in Unix seconds
Step = namedtuple("Step", ("stage", "least_s", "most_s"))
# `plan` and `refused` are ids, or 0. `failed` lists detectors. `priorities` counts from the boot.
Status = namedtuple(
    "Status", ("plan", "refused", "reason", "mode", "stage", "failed", "priorities")
)
# `rules` is its junction's `rules_id`. `counts` has, for each reason, the greens that it has ended.
Ends = namedtuple("Ends", ("rules", "last", "counts"))
Greens = namedtuple("Greens", ("uptime_s", "green_s", "begun"))  # by group, since the boot

# A malformed plan is refused with a reason, so the request that carries it must get through.
PLAN = messages.declare(8, "plan", object)
SIGNAL = messages.declare(19, "signal", (Status, int, int, int, int, int, [int], int))
GREENS = messages.declare(20, "greens", (Greens, int, [int], [int]))
ENDS = messages.declare(22, "ends", (Ends, int, int, [int]))  # not from the first release

STORED, CENTRAL, FLASHING = 0, 1, 2
MALFORMED, SHORT_GREEN, LONG_GREEN, STARVED, WRONG_CYCLE, NO_CLOCK = 1, 2, 3, 4, 5, 6

# Why a green ended.
GAP_OUT = 0  # its traffic had run out, or thinned too far for the number waiting elsewhere
MAX_OUT = 1  # it reached the plan's longest green while another stage was called
FORCE_OFF = 2  # its time in a fixed plan was up, or the plan no longer has it
LONGEST_RED = 3  # any later, and some group's red would have been too long
SPILLBACK = 4  # a queue was blocking another signal's junction
PRIORITY = 5  # for a bus
PREEMPTION = 6  # for an emergency vehicle
END_REASONS = 7

MAX_STEPS = 16
LONGEST_LIFE_S = 3600


def read(fields: object) -> Plan:
    plan: Plan = messages.read(fields, (Plan, int, int, int, int, [(Step, int, int, int)]))
    return plan


def refusal(fields: object, junction: Junction) -> int:
    """Why a board will not run this plan, or 0."""
    try:
        plan = read(fields)
    except ProtocolError:
        return MALFORMED
    if not 0 < len(plan.steps) <= MAX_STEPS:
        return MALFORMED
    shown = served = length_s = 0
    for at, (stage, least_s, most_s) in enumerate(plan.steps):
        before = plan.steps[at - 1].stage
        if max(stage, before) >= len(junction.stages) or least_s > most_s:
            return MALFORMED
        if stage == before and len(plan.steps) > 1:
            return LONG_GREEN
        if least_s < junction.stage_min_s[stage]:
            return SHORT_GREEN
        if most_s > junction.stage_max_s[stage]:
            return LONG_GREEN
        shown |= junction.stages[stage]
        served |= junction.serves[stage]
        length_s += least_s + junction.change_s(before, stage)
    if shown != (1 << len(junction.kinds)) - 1 or served != (1 << len(junction.lanes)) - 1:
        return STARVED
    return WRONG_CYCLE if plan.cycle_s not in (0, length_s) else 0
