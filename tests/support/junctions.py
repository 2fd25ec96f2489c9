"""A crossroads with a signal board, for tests that watch its lamps."""

import dataclasses
import random

from fingerpost_central.network.model import Phase, Signal
from fingerpost_central.signals.derive import with_derived_programs
from fingerpost_central.signals.layout import Layout
from fingerpost_protocol.junction import PEDESTRIAN, members
from tests.support.networks import roads

FLEET_KEY = bytes(range(32))
_ARMS = {"w": (-200, 0), "e": (200, 0), "s": (0, -200), "n": (0, 200)}


def crossroads(arms=_ARMS, phases=(), left_hand=False):
    """Every turn at "x" has a head, in the network's order of turns."""
    network = roads({"x": (0, 0), **arms}, [a + "x" for a in arms] + ["x" + a for a in arms])
    signal = Signal("x", 0, tuple(phases), tuple((t, t) for t in range(len(network.turns))))
    return with_derived_programs(
        dataclasses.replace(network, signals=(signal,), left_hand=left_hand)
    )


def with_arrow():
    """West and east, then an arrow for the left turn from the west, then south and north."""
    states = ["GGgGgGrrrrrr", "yygyyyrrrrrr", "rrGrrrrrrrrr", "rryrrrrrrrrr", "r" * 12]
    states += ["rrrrrrgGGGgG", "rrrrrryyyyyy", "r" * 12]
    return crossroads(phases=map(Phase, [20, 4, 6, 3, 2, 15, 3, 2], states))


def layout_of(network, crossing_m=0):
    return Layout(network, network.signals[0], crossing_m)


def random_plan(layout, rng: random.Random):
    """The fields after id and expiry of a plan that is right about half the time."""
    junction = layout.junction
    stages = rng.sample(range(len(junction.stages)), len(junction.stages))
    if rng.random() < 0.3:
        stages = [rng.randrange(len(stages) + 1) for _ in range(rng.randrange(6))]
    slack = rng.choice([0, 0, 0, 4])
    steps = []
    for stage in stages:
        known = stage % len(junction.stages)
        limits = junction.stage_min_s[known] - slack, junction.stage_max_s[known] + slack
        steps.append([stage, *sorted(rng.choice([*limits, rng.randint(*limits)]) for _ in "ab")])
    cycle_s = 0
    if rng.random() < 0.5 and max(stages, default=99) < len(junction.stages):
        cycle_s = sum(s[1] + junction.change_s(stages[n - 1], s[0]) for n, s in enumerate(steps))
    return [cycle_s, rng.randrange(1000), steps]


class Watcher:
    """Judges lamps by the board's own rules. It cannot tell whether those are right."""

    def __init__(self, junction, now, slack_s=0.002):
        self.junction, self.now, self.slack_s = junction, now, slack_s
        self.changes = []
        self.reset()

    def reset(self):
        """The lamps have been dark, and anything may have been green just before."""
        size = len(self.junction.kinds)
        self.green = self.yellow = 0
        self.began, self.ended = [self.now()] * size, [self.now()] * size

    def see(self, lamps):
        red, yellow, green = lamps
        rules, now = self.junction, self.now() + self.slack_s
        self.changes.append((self.now(), lamps))
        assert red & green | yellow & green | red & yellow == 0
        for group in members(self.green & ~green):
            assert now - self.began[group] >= rules.min_green_s[group], "a short green"
            assert rules.kinds[group] == PEDESTRIAN or yellow >> group & 1, "no yellow"
            self.ended[group] = self.now()
        for group in members(self.yellow & ~yellow):
            assert now - self.ended[group] >= rules.clearance_s[group], "a short yellow"
        for group in members(green & ~self.green):
            self.began[group] = self.now()
            assert not green & rules.conflicts[group], "conflicting greens"
            for other, row in enumerate(rules.intergreen_s):
                if row[group] >= 0 and not green >> other & 1:
                    assert now - self.ended[other] >= row[group], "a short intergreen"
        self.green, self.yellow = green, yellow

    def red_s(self, group):
        return 0 if self.green >> group & 1 else self.now() - self.ended[group]
