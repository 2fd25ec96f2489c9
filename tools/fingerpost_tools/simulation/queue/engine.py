"""The queue engine: the event-driven traffic model of the CAC study, with lanes that fill up.

A vehicle's time on a link is worked out as it enters, from the speed that it has and the speed that
it must leave with. At the end, the lane's server lets the first vehicle go once its headway has
passed, its signal is green, it has a gap, and the next lane has room. The room that it leaves
behind travels back through the queue. So a full lane holds up those that feed it.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence

from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.simulation.queue.gaps import gap_at
from fingerpost_tools.simulation.queue.lanes import (
    Choice,
    choose_first_lane,
    choose_lane,
    lane_asked_for,
    suitable_lanes,
)
from fingerpost_tools.simulation.queue.motion import braking_s, cruise, drive, entering_s, follow
from fingerpost_tools.simulation.queue.state import GIVING_WAY, GREEN, Car, Lane, Link, Way, build
from fingerpost_tools.simulation.roads import Roads
from fingerpost_tools.simulation.scenario import Journey, Slowdown, Trip

_START_UP_S = 0.5
_LOOKING_MPS = 5.5  # of a driver who may have to give way
_OVERHANG_M = 1.0  # past the stop line, of those who wait inside, that holds up their whole lane
_STOP_STEPS = 1.7  # of the scenario, at a stop sign
_QUEUED_S = 1.0
_MIDDLE = 0.6  # of the time across a junction


class QueueEngine:
    def __init__(self, roads: Roads, scheduler: Scheduler, start: float) -> None:
        """`start` is the scheduler's time at the scenario's start."""
        self.teleports = self.on_the_way = 0
        self.entries = [0] * len(roads.roads)
        self.lost_s = [0.0] * len(roads.roads)
        self.links, self.ways, self.crossings = build(roads)
        self.halted = False
        self._roads = roads
        self._scheduler = scheduler
        self._start = start
        self._added = 0

    def add(self, trip: Trip, journey: Journey, route: Sequence[int], factor: float = 1.0) -> Car:
        """`factor` is its driver's multiple of the speed limit."""
        car = Car(trip, journey, route, factor, self._roads.step_s)
        car.number, self._added = self._added, self._added + 1
        self.on_the_way += 1
        self._scheduler.at(self._start + trip.depart_s, self._depart, car)
        return car

    def halt(self) -> None:
        """Freeze the traffic, while the scheduler goes on."""
        self.halted = True

    def slow_down(self, slowdowns: Iterable[Slowdown]) -> None:
        for slowdown in slowdowns:
            link = self.links[slowdown.link]
            self._scheduler.at(self._start + slowdown.start_s, self._slow, link, slowdown)

    def limit(self, lane: Lane, speed: float) -> None:
        """Those who are on the lane drive the rest of it at the new speed."""
        now, before, lane.limit = self._scheduler.now, lane.limit, speed
        for car in lane.cars:
            if car.ready > now and not car.trip.stops:
                kept = cruise(car, speed)[1]
                car.ready = now + (car.ready - now) * cruise(car, before)[1] / kept
                car.speed = min(kept, car.way.limit if car.way else kept)
        if lane.cars and lane.cars[0].held is None:
            self._lead(lane)

    def reroute(self, car: Car, route: Sequence[int]) -> bool:
        """Follow `route` from the car's link on, if it passes there and the car is not queueing."""
        link, lane = car.route[car.at], car.lane
        if link not in route or not lane:
            return False
        rest = list(route[route.index(link) :])
        if rest[:2] == car.route[car.at : car.at + 2]:
            car.route[car.at :] = rest
            return True
        if self._scheduler.now >= car.ready or lane.place < 0:
            return False
        car.route[car.at :] = rest
        other, car.way = suitable_lanes(self.links, car, car.at)[0]
        if len(rest) > 1 and rest[1] in lane.ways:
            car.way = lane.ways[rest[1]][0]
        elif other is not lane and car.way:
            first = lane.cars[0] is car
            lane.cars.remove(car)
            self._make_room(lane, car.space_m, 0.0)
            if first and lane.cars:
                self._lead(lane)
            self._join(car, other)
        return True

    def reconsider(self, lane: Lane) -> None:
        """Its signal has changed."""
        if lane.cars and lane.cars[0].held is not None:
            self._wake(lane, self._scheduler.now + _START_UP_S)

    def _slow(self, link: Link, slowdown: Slowdown) -> None:
        end = self._start + slowdown.end_s
        if slowdown.factor == math.inf:
            link.blocked_until = max(link.blocked_until, end)
        else:
            link.slowness = slowdown.factor
            self._scheduler.at(end, setattr, link, "slowness", 1.0)

    def _depart(self, car: Car) -> None:
        """It waits behind those who want the same lane."""
        lane = lane_asked_for(self.links[car.route[0]], car)
        starting = (lane or suitable_lanes(self.links, car, 0)[0][0]).starting
        starting.append(car)
        if len(starting) == 1:
            self._insert(starting)

    def _insert(self, starting: deque[Car]) -> None:
        """Those who are already on the road go first."""
        now = self._scheduler.now
        while starting and not self.halted:
            car = starting[0]
            link = self.links[car.route[0]]
            choice = choose_first_lane(self.links, car)
            if not choice or choice[0].blocking or not self._has_room(choice[0], car, 0.0):
                self._scheduler.at(now + 1.0, self._insert, starting)
                return
            lane, car.way = choice
            entry, most = lane_asked_for(link, car) or lane, cruise(car, lane.limit)[1]
            speed = min(most, car.trip.depart_speed)
            if now < (time := entry.entered + entering_s(car, speed, most) * link.headway):
                self._scheduler.at(time, self._insert, starting)
                return
            entry.entered = now
            starting.popleft()
            start_m = car.trip.start_m
            start_m = min(car.length_m, link.length_m) if start_m is None else start_m
            car.began = now
            self._enter(car, lane, now, speed, start_m)

    def _enter(self, car: Car, lane: Lane, time: float, speed: float, from_m: float) -> None:
        """It will be `from_m` along the lane at `time`."""
        link, way = lane.link, car.way
        self.entries[link.index] += 1
        car.journey.links.append(link.index)
        lane.entered = time
        if link.on_entry:
            self._scheduler.at(time, link.on_entry, car, link.index, speed)
        to_m = link.length_m
        if not way and car.trip.end_m is not None:
            to_m = max(car.trip.end_m, from_m)
        wanted, kept = cruise(car, lane.limit)
        kept /= link.slowness
        free_s, aside_until = (to_m - from_m) / wanted, 0.0
        while car.stops and car.stops[0].link == link.index:
            stop = car.stops[0]
            if stop.at_m is not None:
                if stop.at_m < from_m and link.index in car.route[car.at + 1 :]:
                    break  # it is for the next time round
                seconds, speed = drive(max(stop.at_m - from_m, 0), speed, kept, car.accel)
                time += seconds + braking_s(speed, 0, car.decel)
                stays_s = max(stop.seconds, self._start + stop.until_s - time)
                time, free_s, speed = time + stays_s, free_s + stays_s, 0.0
                from_m = stop.at_m + 0.01
                if stop.parked or sum(bool(n.classes & car.kind) for n in link.lanes) > 1:
                    aside_until = time
            car.stops = car.stops[1:]
        seconds, speed = drive(max(to_m - from_m, 0), speed, kept, car.accel)
        if way and speed > (turning := way.limit * car.factor):
            seconds, speed = seconds + braking_s(speed, turning, car.decel), turning
        car.ready, car.speed = time + seconds, max(speed, 0.1)
        car.began += free_s
        car.journey.free_s += free_s
        if aside_until:
            car.lane = None
            self._scheduler.at(aside_until, self._join, car, lane)
        else:
            self._join(car, lane)

    def _join(self, car: Car, lane: Lane) -> None:
        cars, car.lane = lane.cars, lane
        if cars and car.ready < cars[-1].ready:
            car.ready = cars[-1].ready
        cars.append(car)
        lane.room_m -= car.space_m
        if lane.loops and car.way:
            self._scheduler.at(car.ready - lane.loops.warning_s(lane.limit), self._near, car, lane)
            if len(cars) > 1:
                self._scheduler.at(car.ready, self._queue_up, car, lane)
        if len(cars) == 1:
            self._lead(lane)

    def _near(self, car: Car, lane: Lane) -> None:
        if car.lane is lane and lane.loops:
            lane.loops.nearing()

    def _queue_up(self, car: Car, lane: Lane) -> None:
        if car.lane is lane and lane.loops and not car.seen:
            car.seen = True
            lane.loops.joined()

    def _lead(self, lane: Lane) -> None:
        """Another vehicle is first in the lane."""
        car = lane.cars[0]
        follow(car, lane)
        lane.wake = car.due
        self._scheduler.at(car.due, self._serve, lane, car.due)

    def _wake(self, lane: Lane, time: float) -> None:
        lane.wake = time
        self._scheduler.at(time, self._serve, lane, time)

    def _serve(self, lane: Lane, time: float) -> None:
        """The lane's server: let the first vehicle go, or come back when it may."""
        if lane.wake != time or self.halted or not lane.cars:
            return
        now, car, link = self._scheduler.now, lane.cars[0], lane.link
        way = car.way
        if now < link.blocked_until:
            car.speed = 0.1
            self._wake(lane, link.blocked_until)
        elif not way:
            self._leave(car, lane, now)
            self._account(car, link, now)
            car.journey.arrive_s, car.lane = now - self._start, None
            self.on_the_way -= 1
        else:
            if lane.loops and not car.seen:
                self._queue_up(car, lane)
            self._try(car, lane, way, now)

    def _try(self, car: Car, lane: Lane, way: Way, now: float) -> None:
        letter, speed = way.letter, car.speed
        if car.held is not None:  # it has lost that time by slowing down
            speed = max(speed - math.sqrt(2 * car.decel * speed * (now - car.due)), 0.0)
        choice = choose_lane(self.links, car, car.at + 1)
        until, lost_s, lane.waits_for = now, 0.0, None
        if not choice:
            until = now + 1.0
        elif (bay := lane.inside) and bay.room_m < -_OVERHANG_M:
            bay.blocking.append(lane)
            until = math.inf
        elif letter in GIVING_WAY:
            if speed > _LOOKING_MPS:
                lost_s, speed = braking_s(speed, _LOOKING_MPS, car.decel), _LOOKING_MPS
            if car.held is None and letter in "sw":
                until = now + braking_s(car.speed, 0, car.decel) + _STOP_STEPS * car.step_s
                lane.waits_for = lane
            else:
                until = gap_at(car, way, speed, now)
            bay = way.inside.lane if way.inside and letter not in "sw" else None
            if bay and (bay.cars or until > now):
                until = self._room_at(choice[0], car, way, lane) if bay.room_m > 0 else math.inf
                if until <= now:
                    self._go_inside(car, lane, way, bay, speed)
                    return
                bay.blocking.append(lane)
        elif letter not in GREEN and not (
            letter in "yY" and _too_close(car, speed, now - way.since)
        ):
            until = math.inf
        if choice and until <= now:
            until = self._room_at(choice[0], car, way, lane)
        if (until <= now or self._wait(car, lane, until, bool(choice))) and choice:
            self._cross(car, lane, way, choice, speed, lost_s)

    def _wait(self, car: Car, lane: Lane, until: float, open_ahead: bool) -> bool:
        """Returns whether it has waited so long that it is pushed on."""
        now = self._scheduler.now
        if car.held is None:
            car.held = now
        limit = max(car.held, lane.link.blocked_until) + self._roads.patience_s
        if open_ahead and now >= limit:
            self.teleports += 1
            return True
        if open_ahead and limit < until:
            until = limit
        if until < math.inf:
            self._wake(lane, until)
        return False

    def _has_room(self, lane: Lane, car: Car, spare_m: float) -> bool:
        freed, now = lane.freed, self._scheduler.now
        while freed and freed[0][0] <= now:
            lane.room_m += freed.popleft()[1]
        return lane.room_m + spare_m >= car.space_m / 2 or not (lane.cars or freed)

    def _room_at(self, target: Lane, car: Car, way: Way, lane: Lane) -> float:
        """When `target` has room. While its traffic moves, the junction before it is room too."""
        if target.room_m >= car.space_m:
            return 0.0
        standing = way.keep_clear and target.cars and target.cars[0].held is not None
        if self._has_room(target, car, 0.0 if standing and lane.place >= 0 else way.length_m):
            return 0.0
        if target.freed:
            return target.freed[0][0]
        target.blocking.append(lane)
        return self._scheduler.now + 5.0 if len(target.link.lanes) > 1 else math.inf

    def _go_inside(self, car: Car, lane: Lane, way: Way, bay: Lane, speed: float) -> None:
        now, metres = self._scheduler.now, way.source.inside_m
        lane.last_speed, lane.waits_for = speed, None
        self._leave(car, lane, now)
        wanted, kept = cruise(car, way.limit)
        seconds, car.speed = drive(metres, speed, kept, car.accel)
        car.way, car.ready = way.inside, now + seconds
        car.began += metres / wanted
        car.journey.free_s += metres / wanted
        lane.inside = bay
        self._join(car, bay)

    def _cross(
        self,
        car: Car,
        lane: Lane,
        way: Way,
        choice: Choice,
        speed: float,
        lost_s: float,
    ) -> None:
        now = self._scheduler.now
        lane.last_speed = speed
        self._leave(car, lane, now)
        self._account(car, lane.link, now)
        wanted, kept = cruise(car, way.limit)
        free_s = way.length_m / wanted
        seconds, speed = drive(way.length_m, speed, kept, car.accel)
        (way.whole or way).passed = now + lost_s + seconds * _MIDDLE + car.length_m / (speed + 1.0)
        car.at, car.way = car.at + 1, choice[1]
        car.began = now + free_s
        car.journey.free_s += free_s
        self._enter(car, choice[0], now + seconds + lost_s, speed, 0.0)

    def _leave(self, car: Car, lane: Lane, now: float) -> None:
        cars = lane.cars
        cars.popleft()
        if car.seen and lane.loops:
            lane.loops.left()
        if not car.way:
            lane.last_speed = car.speed
        lane.departed, lane.last_m, lane.wake = now, car.space_m, math.inf
        car.held, car.seen = None, False
        queued = cars and now - car.ready > _QUEUED_S
        self._make_room(
            lane, car.space_m, len(cars) * car.lag_s * lane.link.headway if queued else 0.0
        )
        if cars:
            self._lead(lane)

    def _make_room(self, lane: Lane, metres: float, after_s: float) -> None:
        time = self._scheduler.now + after_s
        if after_s:
            lane.freed.append((time, metres))
        else:
            lane.room_m += metres
        if lane.blocking:
            lanes, lane.blocking = lane.blocking, []
            for waiting in sorted(set(lanes), key=_turn_for_room):
                if waiting.cars and waiting.cars[0].held is not None:
                    self._wake(waiting, time)

    def _account(self, car: Car, link: Link, now: float) -> None:
        self.lost_s[link.index] += now - car.began
        car.journey.left_s.append(now - self._start)


def _too_close(car: Car, speed: float, yellow_s: float) -> bool:
    """Whether it was too close to stop, when the yellow that has lasted so long came on."""
    return yellow_s < speed / (2 * car.decel) + _START_UP_S


def _turn_for_room(lane: Lane) -> tuple[bool, float, int, int]:
    """Those with priority come first, and among equals the one that was served longest ago."""
    way = lane.cars[0].way if lane.cars else None
    return bool(way and way.letter in GIVING_WAY), lane.departed, lane.link.index, lane.place
