"""The times that a junction's geometry calls for, by the usual kinematic formulas."""

import math

_REACTION_S, _BRAKING = 1.0, 3.0
_VEHICLE_M = 6.0
_START_UP_S = 1
_SLOWEST_MPS = 8.0
_WALKING_MPS = 1.2


def yellow_for(speed: float) -> int:
    return max(round(_REACTION_S + speed / (2 * _BRAKING)), 3)


def all_red_for(length_m: float, speed: float) -> int:
    """For the last vehicle to leave the junction, less the time that the next takes to start."""
    clear_s = (length_m + _VEHICLE_M) / max(speed, _SLOWEST_MPS)
    return min(max(round(clear_s) - _START_UP_S, 1), 6)


def time_to_cross(length_m: float) -> int:
    return math.ceil(length_m / _WALKING_MPS)
