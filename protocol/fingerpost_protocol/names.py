"""Words for the protocol's numbers, kept apart so that no board has to hold them."""

from fingerpost_protocol import update

STATUS_NAMES = ("route", "partial", "unknown", "unreachable", "no table")
MANOEUVRE_NAMES = ("follow", "straight", "bear right", "right", "U-turn", "left", "bear left", "?")
REASONS = {
    update.CORRUPT: "it does not unpack to a valid table",
    update.NO_BASE: "the board lacks its base",
    update.TOO_LARGE: "it does not fit in the board's memory",
    update.UNSUPPORTED: "the board's firmware does not know its kind",
}
