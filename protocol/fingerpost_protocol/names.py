"""Words for the protocol's numbers, kept apart so that no board has to hold them."""

from fingerpost_protocol import plans, update

STATUS_NAMES = ("route", "partial", "unknown", "unreachable", "no table")
MANOEUVRE_NAMES = ("follow", "straight", "bear right", "right", "U-turn", "left", "bear left", "?")
REASONS = {
    update.CORRUPT: "it does not unpack to a valid table",
    update.NO_BASE: "the board lacks its base",
    update.TOO_LARGE: "it does not fit in the board's memory",
    update.UNSUPPORTED: "the board's firmware does not know its kind",
}
PLAN_REASONS = {
    plans.MALFORMED: "it is malformed, or names a stage that the board lacks",
    plans.SHORT_GREEN: "a green is under the board's minimum",
    plans.LONG_GREEN: "a green is over the board's maximum",
    plans.STARVED: "it never serves one of the approaches",
    plans.WRONG_CYCLE: "its cycle is not the sum of its greens and the board's clearances",
    plans.NO_CLOCK: "the board's clock is not set",
}
MODE_NAMES = ("stored plan", "central's plan", "flashing")
END_NAMES = (
    "gap-out",
    "max-out",
    "force-off",
    "longest red",
    "spillback",
    "priority",
    "preemption",
)
