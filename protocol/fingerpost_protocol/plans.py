"""Signal plans, and the fields of a signal board's requests and replies.

A plan lists stages, each with its least and most green. With a cycle they run in that order for
their least, and the first begins at `start_s` plus whole cycles. Without one, the board serves
whichever has waited most, for as long as its detectors say within those bounds.
"""

from fingerpost_protocol.junction import Junction

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# In a request: [plan id, expiry, cycle, start, [[stage, least, most], ...]], in Unix seconds.
PLAN = 8
# In a reply: [plan id or 0, refused id, reason, mode, stage, failed detectors, priorities given].
SIGNAL = 19
GREENS = 20  # [seconds since boot, [green seconds, ...], [greens begun, ...]], by group

STORED, CENTRAL, FLASHING = 0, 1, 2
MALFORMED, SHORT_GREEN, LONG_GREEN, STARVED, WRONG_CYCLE, NO_CLOCK = 1, 2, 3, 4, 5, 6

MAX_STEPS = 16
LONGEST_LIFE_S = 3600


class Plan:
    def __init__(self, fields: "list[Any]") -> None:
        self.id: int = fields[0]
        self.until_s: int = fields[1]
        self.cycle_s: int = fields[2]
        self.start_s: int = fields[3]
        self.steps: list[list[int]] = fields[4]


def refusal(fields: "Any", junction: Junction) -> int:
    """Why a board will not run this plan, or 0."""
    if not (_numbers(fields, 4) and len(fields) > 4 and type(fields[4]) is list):
        return MALFORMED
    steps = fields[4]
    if not (0 < len(steps) <= MAX_STEPS and all(_numbers(step, 3) for step in steps)):
        return MALFORMED
    shown = served = length_s = 0
    for at, step in enumerate(steps):
        stage, least_s, most_s = step[:3]
        before = steps[at - 1][0]
        if max(stage, before) >= len(junction.stages) or least_s > most_s:
            return MALFORMED
        if stage == before and len(steps) > 1:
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
    return WRONG_CYCLE if fields[2] not in (0, length_s) else 0


def _numbers(values: "Any", count: int) -> bool:
    if type(values) is not list or len(values) < count:
        return False
    return all(type(n) is int and n >= 0 and not n >> 48 for n in values[:count])
