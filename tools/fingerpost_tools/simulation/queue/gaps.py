"""When a driver who must give way may go."""

import math

from fingerpost_tools.simulation.queue.motion import drive
from fingerpost_tools.simulation.queue.state import GREEN, Car, Lane, Way

_MARGIN_S = 0.7  # between its leaving the junction and the next vehicle's coming
_MERGING_S = 0.5  # behind a vehicle whose lane it joins
_ACROSS_S = 2.0  # more, for a turn that may wait inside the junction
# A driver who has come to rest at the line wants more, to pull out into a vehicle's lane. It is
# counted in the scenario's steps, since that is how it varies in SUMO.
_FROM_REST_STEPS, _AT_REST_AFTER_S = 12.0, 4.0
_SEEN_S = 4.0  # before it comes, a vehicle is seen, even if it is not yet on the last link
_SOON_S = 1.0
_TAKING_TURNS_S = 0.0  # where all must stop
_IMPATIENT_S = 180.0  # of waiting, after which a driver takes any gap at all
_AGAIN_S, _LONGEST_S = 1.0, 4.0  # between looks
_LONGEST_CIRCLE = 8


def gap_at(car: Car, way: Way, speed: float, now: float) -> float:
    """Now, if it can be across before any vehicle with priority comes. Else when to look again."""
    time = now
    for crossing in way.crossings:
        time = max(time, crossing.busy_until)
    if way.letter == "w":
        return max([time, *(foe.passed + _TAKING_TURNS_S for foe, _ in way.foes)])
    needs_s = drive(way.length_m + car.length_m, speed, way.limit, car.accel)[0] + _MARGIN_S
    joining_s = 0.0
    if way.inside or way.whole:
        needs_s += _ACROSS_S * (1 + min(car.step_s, 1.0)) / 2
    if car.held is not None:
        share = max(1 - (now - car.held) / _IMPATIENT_S, 0)
        needs_s *= share
        if way.letter == "s" or now - car.held > _AT_REST_AFTER_S:
            joining_s = share * _FROM_REST_STEPS * min(car.step_s, 1.0)
    seen_s = min(needs_s, _SEEN_S)
    for foe, joins in way.foes:
        clear = foe.passed + joins * _MERGING_S
        # On a short lane vehicles are seen too late. As many fit into a gap if what is lacking
        # before the next one is left after the last.
        if seen_s > foe.warning_s and foe.letter in GREEN:
            clear += seen_s - foe.warning_s
        if clear > time:
            time = clear
    if time <= now and needs_s:
        for lane, foes, joins in way.foe_lanes:
            within_s = needs_s + joining_s * joins
            if lane.cars and (comes := _next_from(lane, foes, way.lane, now, within_s)) < math.inf:
                way.lane.waits_for = lane
                return min(max(comes + 0.1, now + _AGAIN_S), now + _LONGEST_S)
    way.lane.waits_for = way.lane if time > now else None
    return min(time, now + _LONGEST_S)


def _next_from(lane: Lane, foes: set[Way], own: Lane, now: float, within_s: float) -> float:
    """When the next of a lane's vehicles takes one of those ways, if it does so in that time."""
    first = lane.cars[0]
    if first.held is not None:
        if first.way not in foes or first.way.letter not in GREEN:
            return math.inf
        claims = not _waits_for(lane, own) if lane.waits_for else lane.wake < now + _SOON_S
        return now if claims else math.inf
    time = first.due - first.lag_s
    for car in lane.cars:
        time = max(time + car.lag_s, car.ready)
        if time > now + within_s:
            break
        if (way := car.way) in foes and way.letter in GREEN:
            return time
    return math.inf


def _waits_for(lane: Lane, own: Lane) -> bool:
    """Where each waits for the next, all the way round, one of them has to go."""
    for _ in range(_LONGEST_CIRCLE):
        if lane is own:
            return True
        lane = lane.waits_for or lane
    return False
