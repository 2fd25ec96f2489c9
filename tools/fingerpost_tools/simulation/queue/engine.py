"""The queue engine: the event-driven traffic model of the CAC study, with finite storage.

A vehicle drives a link at constant speed and then joins a lane's queue. The lane server lets the
first go once the headway has passed, the signal is green and the next link has room. The arc server
adds the turn's time. A full link holds up the lanes that feed it, and so a queue spills back.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Protocol

from fingerpost_central.network.model import Network
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.simulation.queue.roads import Behaviour, Car, Lane, Link, Turn, build_links
from fingerpost_tools.simulation.scenario import Journey, Slowdown, Trip


class Observer(Protocol):
    def entered(self, car: Car, link: int, speed: float, after_queue: bool) -> None: ...

    def arrived(self, car: Car) -> None: ...


class QueueEngine:
    def __init__(
        self,
        network: Network,
        scheduler: Scheduler,
        start: float,
        observer: Observer | None = None,
        behaviour: Behaviour | None = None,
        begin_s: float = 0.0,
    ) -> None:
        """`start` is the scheduler's time at the scenario's start, `begin_s` the signals'."""
        self.teleports = self.on_the_way = 0
        self.entries = [0] * len(network.links)
        self.lost_s = [0.0] * len(network.links)
        self._scheduler = scheduler
        self._start = start
        self._observer = observer
        self._halted = False
        self._behaviour = behaviour or Behaviour()
        self.links = build_links(network, self._behaviour, begin_s - start)

    def add(self, trip: Trip, journey: Journey, route: Sequence[int]) -> Car:
        car = Car(trip, journey, route, self._behaviour.gap_m)
        self.on_the_way += 1
        self._scheduler.at(self._start + trip.depart_s, self._depart, car)
        return car

    def halt(self) -> None:
        """Freeze the traffic, while the scheduler goes on."""
        self._halted = True

    def slow_down(self, slowdowns: Iterable[Slowdown]) -> None:
        for slowdown in slowdowns:
            link = self.links[slowdown.link]
            self._scheduler.at(self._start + slowdown.start_s, self._slow, link, slowdown)

    def reroute(self, car: Car, route: Sequence[int]) -> bool:
        """Follow `route` from the car's link on, if it passes there and the car is not queueing."""
        link = car.route[car.at]
        if link not in route or car.journey.arrive_s is not None:
            return False
        rest = list(route[route.index(link) :])
        in_lane = self._scheduler.now >= car.ready >= car.entered
        if in_lane and rest[:2] != car.route[car.at : car.at + 2]:
            return False
        car.route[car.at :] = rest
        return True

    def reconsider(self, lanes: Iterable[Lane]) -> None:
        """Their signal has changed."""
        for lane in lanes:
            if lane.queue:
                self._wake(lane, self._scheduler.now)

    def _slow(self, link: Link, slowdown: Slowdown) -> None:
        end = self._start + slowdown.end_s
        if slowdown.factor == math.inf:
            link.blocked_until = max(link.blocked_until, end)
        else:
            link.factor = slowdown.factor
            self._scheduler.at(end, setattr, link, "factor", 1.0)

    def _depart(self, car: Car) -> None:
        link = self.links[car.route[0]]
        link.starting.append(car)
        if len(link.starting) == 1:
            self._insert(link)

    def _insert(self, link: Link) -> None:
        now = self._scheduler.now
        gap_s = self._behaviour.safe_headway_s * link.headway / len(link.lanes)
        if now < link.started + gap_s:
            self._scheduler.at(link.started + gap_s, self._insert, link)
        elif link.room_m <= 0:
            self._scheduler.at(now + 1.0, self._insert, link)
        else:
            car, link.started = link.starting.popleft(), now
            link.room_m -= car.space_m
            self._enter(car, link, False)
            if link.starting:
                self._insert(link)

    def _enter(self, car: Car, link: Link, after_queue: bool) -> None:
        if self._halted:
            return
        now = self._scheduler.now
        self.entries[link.index] += 1
        car.journey.links.append(link.index)
        car.entered, car.ready = now, now + link.free_s * link.factor
        for stop, seconds in car.trip.stops:
            car.ready += seconds if stop == link.index else 0.0
        if self._observer:
            self._observer.entered(car, link.index, link.speed / link.factor, after_queue)
        if loops := link.lanes[0].loops or link.lanes[-1].loops:
            self._scheduler.at(car.ready - loops.warning_s(link.speed), self._near, car, link)
        self._scheduler.at(car.ready, self._reach, car, link)

    def _near(self, car: Car, link: Link) -> None:
        if car.at + 1 < len(car.route) and (loops := _lane_for(car, link).loops):
            loops.nearing()

    def _reach(self, car: Car, link: Link) -> None:
        """The car is at the end of its link, or would be but for the queue."""
        if self._halted:
            return
        now = self._scheduler.now
        if now < link.blocked_until:
            self._scheduler.at(link.blocked_until, self._reach, car, link)
        elif car.at + 1 == len(car.route):
            self._leave(car, link, now)
            car.journey.arrive_s = now - self._start
            self.on_the_way -= 1
            if self._observer:
                self._observer.arrived(car)
        else:
            lane = _lane_for(car, link)
            lane.queue.append(car)
            if lane.loops:
                lane.loops.joined()
            if len(lane.queue) == 1:
                self._serve(lane)

    def _wake(self, lane: Lane, time: float) -> None:
        lane.wake = time = max(time, self._scheduler.now)
        self._scheduler.at(time, self._ring, lane, time)

    def _ring(self, lane: Lane, time: float) -> None:
        if lane.wake == time and not self._halted:
            lane.wake = math.inf
            self._serve(lane)

    def _serve(self, lane: Lane) -> None:
        """The lane server: let the first car go, or come back when it may."""
        now, car, link = self._scheduler.now, lane.queue[0], lane.link
        turn = link.turns[car.route[car.at + 1]]
        earliest, with_priority = self._earliest(lane, car, turn, now)
        if earliest > now or turn.target.room_m <= 0:
            if car.waiting_since is None:
                car.waiting_since = now
            limit = max(car.waiting_since, link.blocked_until) + self._behaviour.patience_s
            if now < limit:
                if earliest <= now:
                    turn.target.blocking.append(lane)
                self._wake(lane, limit if earliest <= now else min(earliest, limit))
                return
            self.teleports += 1
        if with_priority:
            turn.passed = now
        lane.queue.popleft()
        if lane.loops:
            lane.loops.left()
        lane.departed, car.waiting_since = now, None
        turn.target.room_m -= car.space_m
        after_queue = now > car.ready
        self._leave(car, link, now)
        car.at += 1
        car.journey.free_s += turn.delay_s
        car.entered = math.inf  # in the junction
        if turn.delay_s:
            self._scheduler.at(now + turn.delay_s, self._enter, car, turn.target, after_queue)
        else:
            self._enter(car, turn.target, after_queue)
        if lane.queue:
            self._serve(lane)

    def _earliest(self, lane: Lane, car: Car, turn: Turn, now: float) -> tuple[float, bool]:
        """When the car may go at the soonest, room aside, and whether it then has priority."""
        behaviour, link = self._behaviour, lane.link
        stopped = lane.departed > car.ready
        headway_s = behaviour.start_headway_s if stopped else behaviour.safe_headway_s
        time = max(lane.departed + headway_s * link.headway, link.blocked_until, now)
        yields = turn.yields
        if turn.lights:
            red_s, yields = turn.lights.aspect(time)
            if red_s:
                return time + red_s + behaviour.start_up_s, False
            time = max(time, turn.lights.began() + behaviour.start_up_s)
        if yields and time == now:
            for other in turn.priority:
                time = max(time, other.passed + behaviour.yield_gap_s)
            if time > now and turn.lights:
                time = min(time, now + 1.0)  # the signal may give it priority before the gap comes
        return time, not yields

    def _leave(self, car: Car, link: Link, now: float) -> None:
        self.lost_s[link.index] += now - car.entered - link.free_s
        car.journey.free_s += link.free_s
        car.journey.left_s.append(now - self._start)
        link.room_m += car.space_m
        if link.blocking and link.room_m > 0:
            lanes, link.blocking = link.blocking, []
            for lane in sorted(lanes, key=_last_served):
                if lane.queue:
                    self._wake(lane, now)


def _lane_for(car: Car, link: Link) -> Lane:
    lanes = link.turns[car.route[car.at + 1]].lanes
    return lanes[0] if len(lanes) == 1 else min(lanes, key=_load)


def _load(lane: Lane) -> tuple[int, float]:
    return len(lane.queue), lane.departed


def _last_served(lane: Lane) -> float:
    return lane.departed
