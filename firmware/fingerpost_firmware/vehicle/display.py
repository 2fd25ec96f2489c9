"""The words on a vehicle's display: destination, next turn, time, and anything amiss."""

from fingerpost_firmware.vehicle.trip import OUT_OF_DATE_MS, Trip
from fingerpost_protocol import ProtocolError, ir
from fingerpost_protocol.advisory import Advisory, decode_advisory

_TURNS = {
    ir.BEAR_RIGHT: "Bear right",
    ir.RIGHT: "Turn right",
    ir.U_TURN: "Turn round",
    ir.LEFT: "Turn left",
    ir.BEAR_LEFT: "Bear left",
}
_REFUSALS = {
    ir.UNKNOWN: "Destination not known here",
    ir.UNREACHABLE: "No route to the destination",
}
_ADVISORIES = ("Notice", "Speed limit", "Warning", "Incident", "Road closed")


def describe(trip: Trip | None, now_ms: int) -> str:
    if not trip:
        return "No destination"
    parts = ["To " + trip.name]
    answer, route = trip.answer, trip.route
    if not answer:
        parts.append("Waiting for a beacon")
    elif now_ms - trip.heard_ms >= OUT_OF_DATE_MS:
        parts.append("No guidance: no beacon for 5 min")
    else:
        if route and answer.status in (ir.ROUTE, ir.PARTIAL):
            parts.extend(_directions(trip, route))
        elif answer.status in (ir.ROUTE, ir.PARTIAL):
            parts.append("No guidance: the route goes back")
        else:
            parts.append(_REFUSALS.get(answer.status, "No guidance: beacon out of service"))
        for advisory in answer.advisories:
            parts.append(_advice(advisory))
    return " | ".join(parts)


def _directions(trip: Trip, route: ir.Downlink) -> list[str]:
    manoeuvre, junctions = route.next_turn(trip.step)
    if manoeuvre in _TURNS:
        where = "the next junction" if junctions == 1 else "junction " + str(junctions)
        turn = _TURNS[manoeuvre] + " at " + where
    elif route.status == ir.ROUTE and len(route.steps) == 3 * (trip.step + 1):
        turn = "Destination is on this road"
    else:
        turn = "Keep straight on"
    left_s = max(route.seconds - (trip.heard_ms - trip.route_ms) // 1000, 0)
    parts = [("New route: " if trip.missed_turn else "") + turn, str((left_s + 59) // 60) + " min"]
    if not route.live():
        parts.append("Stale: no live traffic data")
    return parts


def _advice(data: bytes) -> str:
    try:
        advisory = decode_advisory(data)
    except ProtocolError:
        return "Unreadable notice"
    words = _ADVISORIES[advisory.kind if advisory.kind < len(_ADVISORIES) else 0]
    if advisory.kind == Advisory.SPEED_LIMIT:
        words += " " + str(advisory.value) + " km/h"
    # Anyone can send on IR: control characters must not reach a terminal.
    text = "".join([c if c >= " " and not "\x7f" <= c <= "\x9f" else " " for c in advisory.text])
    return words + ": " + text if text else words
