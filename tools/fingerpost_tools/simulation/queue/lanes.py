"""Which lane a driver takes, on entering a link."""

import math
from collections.abc import Sequence

from fingerpost_tools.simulation.queue.state import Car, Lane, Link, Way
from fingerpost_tools.simulation.vehicles import TRAINS

Choice = tuple[Lane, Way | None]

_LINKS_AHEAD = 5
_AHEAD_M = 150.0  # beyond a link's end: drivers line up for the turns that are within this


def choose_lane(links: Sequence[Link], car: Car, at: int) -> Choice | None:
    """For the link at that place in its route: the emptiest of the lanes that suit, and its way on.

    None if the link is closed to it.
    """
    if car.kind & TRAINS and _block_taken(links, car, at):
        return None
    choices = suitable_lanes(links, car, at)
    best = choices[0] if len(choices) == 1 else max(choices, key=_room)
    if best[0].open_to & car.kind:
        return best
    lanes = best[0].link.lanes
    others = [(lane, best[1]) for lane in lanes if lane.classes & lane.open_to & car.kind]
    return max(others, key=_room, default=None)


def choose_first_lane(links: Sequence[Link], car: Car) -> Choice | None:
    """It stays in the lane that it is to set out in, if that suits."""
    best = choose_lane(links, car, 0)
    if best and (asked := lane_asked_for(best[0].link, car)) and asked.open_to & car.kind:
        return next((each for each in suitable_lanes(links, car, 0) if each[0] is asked), best)
    return best


def lane_asked_for(link: Link, car: Car) -> Lane | None:
    if (place := car.trip.depart_lane) is None:
        return None
    return next((lane for lane in link.every_lane[place:] if lane.classes & car.kind), None)


def suitable_lanes(links: Sequence[Link], car: Car, at: int) -> list[Choice]:
    link = links[car.route[at]]
    key = (car.kind, *car.route[at + 1 : at + (_LINKS_AHEAD if len(link.lanes) > 1 else 2)])
    if (choices := link.choices.get(key)) is None:
        choices = link.choices[key] = _suitable([link, *(links[n] for n in key[1:])], car.kind)
    return choices


def _block_taken(links: Sequence[Link], car: Car, at: int) -> bool:
    """A train starts, or passes a signal, only when the track is clear up to the next signal."""
    route = car.route
    signals = (
        n for n in range(max(at, 1), len(route)) if _signalled(links[route[n - 1]], route[n])
    )
    if at and not _signalled(links[route[at - 1]], route[at]):
        return False
    end = next((n for n in signals if n > at), len(route) if at else 0)
    lanes = (lane for link in route[at:end] for lane in links[link].lanes)
    return any(other is not car for lane in lanes for other in lane.cars)


def _signalled(link: Link, onward: int) -> bool:
    return any(way.source.begins_block for lane in link.lanes for way in lane.ways.get(onward, ()))


def _room(choice: Choice) -> tuple[float, float]:
    lane = choice[0]
    return -len(lane.cars), -lane.entered


def _suitable(ahead: Sequence[Link], kind: int) -> list[Choice]:
    """Those of the first link from which the rest take the fewest changes of lane."""
    if len(ahead) == 1:
        return [(lane, None) for lane in ahead[0].lanes if lane.classes & kind] or [
            (ahead[0].lanes[0], None)
        ]
    last, metres = 1, ahead[1].length_m
    while last + 1 < len(ahead) and metres < _AHEAD_M:
        last += 1
        metres += ahead[last].length_m
    changes = {lane.place: 0.0 for lane in ahead[last].every_lane}
    options: list[tuple[float, Lane, Way]] = []
    on_ring = False
    for link, following in zip(ahead[last - 1 :: -1], ahead[last:0:-1], strict=True):
        if following.roundabout and on_ring:
            changes = {lane.place: 0.0 for lane in following.lanes}  # any, until the exit is next
        on_ring = following.roundabout
        options = [
            (min(abs(way.source.to_lane - place) + n for place, n in changes.items()), lane, way)
            for lane in link.lanes
            for way in lane.ways.get(following.index, ())
            if way.source.classes & kind
        ]
        changes = {}
        for count, lane, _ in options:
            changes[lane.place] = min(count, changes.get(lane.place, math.inf))
    fewest = min(changes.values())
    return list({lane: (lane, way) for count, lane, way in options if count == fewest}.values())
