"""How long a stretch takes one vehicle alone, and how closely it can follow another."""

from math import sqrt

from fingerpost_tools.simulation.queue.state import Car, Lane

_CRAWL_MPS = 5.0


def cruise(car: Car, limit: float) -> tuple[float, float]:
    """The speed that it wants under a limit, and the one that it keeps up."""
    wanted = limit * car.factor
    if wanted > car.top:
        wanted = car.top
    kept = wanted - car.dawdle
    return wanted, kept if kept > 0.75 * wanted else 0.75 * wanted


def drive(metres: float, speed: float, most: float, accel: float) -> tuple[float, float]:
    """The seconds that it takes, from `speed` and up to `most`, and the speed at the end."""
    if speed >= most:
        return metres / most, most
    reached = sqrt(speed * speed + 2 * accel * metres)
    if reached < most:
        return (reached - speed) / accel, reached
    return (metres + (most - speed) ** 2 / (2 * accel)) / most, most


def braking_s(speed: float, to: float, decel: float) -> float:
    """The time lost in slowing down."""
    return (speed - to) ** 2 / (2 * decel * speed) if speed > to else 0.0


def entering_s(car: Car, speed: float, most: float) -> float:
    """Between two that set out in one lane at `speed`: the first has to be clear of the second."""
    clearing_s = drive(car.space_m + speed * car.lag_s, speed, max(most, _CRAWL_MPS), car.accel)[0]
    return max(clearing_s, car.lag_s + car.space_m / max(most, _CRAWL_MPS))


def follow(car: Car, lane: Lane) -> None:
    """Set when the lane's first vehicle is due at its end, and how fast.

    It repeats the path of the one before, a reaction later and a vehicle's space further back
    (Newell's rule). So each one in a queue that moves off has had that much longer to speed up.
    """
    before, space_m = lane.last_speed, lane.last_m
    speed = sqrt(before * before + 2 * car.accel * space_m)
    if speed > car.speed:
        speed = car.speed
    behind = lane.departed + (car.lag_s + 2 * space_m / (before + speed + 1e-9)) * lane.link.headway
    if behind >= car.ready:
        car.due, car.speed = behind, speed
    else:
        car.due = car.ready
        if speed < car.speed:
            car.speed = min(car.speed, speed + car.decel * (car.ready - behind))
