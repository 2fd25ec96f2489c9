"""Kinds of vehicle, and the lanes that each may use. Names and usual values are SUMO's."""

import math
from functools import lru_cache
from typing import NamedTuple

_NAMES = """passenger ignoring private emergency authority army vip pedestrian hov taxi bus coach
    delivery truck trailer motorcycle moped bicycle evehicle tram rail_urban rail rail_electric
    rail_fast ship container cable_car subway aircraft wheelchair scooter drone custom1 custom2"""
_FORMERLY = {
    "public_emergency": "emergency",
    "public_authority": "authority",
    "public_army": "army",
    "public_transport": "bus",
    "transport": "truck",
    "lightrail": "tram",
    "cityrail": "rail_urban",
    "rail_slow": "rail",
}
# A bit for each class, so that those that a lane admits are one number.
CLASSES = {name: 1 << place for place, name in enumerate(_NAMES.split())}
CLASSES |= {old: CLASSES[new] for old, new in _FORMERLY.items()}
CARS, ON_FOOT, EVERYONE = CLASSES["passenger"], CLASSES["pedestrian"], -1
TRAINS = sum(CLASSES[n] for n in ("rail", "rail_urban", "rail_electric", "rail_fast", "subway"))
_ANYWHERE = CLASSES["ignoring"]


class Vehicle(NamedTuple):
    length_m: float = 5.0
    gap_m: float = 2.5  # to the one ahead, when standing
    accel: float = 2.6
    decel: float = 4.5
    max_speed: float = 55.56
    spread: float = 0.1  # of `factor`, between drivers
    dawdle: float = 0.5  # from 0 to 1: how far a driver falls short of `accel`
    desired_speed: float = math.inf
    reaction_s: float = 1.0
    factor: float = 1.0  # of the speed limit, or of the desired speed
    kind: int = CARS


_USUAL = {
    "emergency": Vehicle(6.5, spread=0),
    "taxi": Vehicle(spread=0.05),
    "bus": Vehicle(12, 2.5, 1.2, 4, 27.78, 0),
    "coach": Vehicle(14, 2.5, 2, 4, 27.78, 0.05),
    "delivery": Vehicle(6.5, spread=0.05),
    "truck": Vehicle(7.1, 2.5, 1.3, 4, 36.11, 0.05),
    "trailer": Vehicle(16.5, 2.5, 1.1, 4, 36.11, 0.05),
    "motorcycle": Vehicle(2.2, 2.5, 6, 10),
    "moped": Vehicle(2.1, 2.5, 1.1, 7, 16.67),
    "bicycle": Vehicle(1.6, 0.5, 1.2, 3, 13.89, desired_speed=5.56),
    "scooter": Vehicle(1.2, 0.5, 1.2, 3, 6.94, desired_speed=5.56),
    "wheelchair": Vehicle(1.2, 0.5, 1.5, 2, 8.33, desired_speed=1.39),
    "pedestrian": Vehicle(0.21, 0.25, 1.5, 2, 10.44, desired_speed=1.39),
    "tram": Vehicle(22, 2.5, 1, 3, 22.22, 0, 0),
    "rail_urban": Vehicle(109.5, 5, 1, 3, 27.78, 0, 0),
    "subway": Vehicle(109.5, 5, max_speed=27.78, spread=0),
    "rail": Vehicle(135, 5, 0.25, 1.3, 44.44, 0, 0),
    "rail_electric": Vehicle(200, 5, 0.5, 1.3, 61.11, 0, 0),
    "rail_fast": Vehicle(200, 5, 0.5, 1.3, 91.67, 0, 0),
    "ship": Vehicle(17, 2.5, 0.1, 0.15, 4.12, dawdle=0),
    "container": Vehicle(6.1, spread=0),
    "aircraft": Vehicle(72.7, spread=0),
    "drone": Vehicle(0.5, spread=0),
    **dict.fromkeys(("authority", "army", "cable_car", "ignoring"), Vehicle(spread=0)),
}


def usual_vehicle(name: str) -> Vehicle:
    return _USUAL.get(_FORMERLY.get(name, name), Vehicle())._replace(kind=CLASSES[name])


@lru_cache(1024)
def admitted(allow: str, disallow: str) -> int:
    """The classes that a lane admits, from SUMO's two lists. The first overrules the second."""
    named = 0
    for name in (allow or disallow).split():
        named |= EVERYONE if name == "all" else CLASSES.get(name, 0)
    return (named if allow else ~named) | _ANYWHERE


def only_walked(classes: int) -> bool:
    return classes == ON_FOOT | _ANYWHERE
