"""Whatever a board is told and whatever it senses, the conflict monitor finds no fault."""

import random

import pytest
from hypothesis import assume, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.movements import movements_of
from fingerpost_protocol import messages, plans
from fingerpost_tools.simulation.conflict_monitor import ConflictMonitor
from tests.support.junctions import (
    layout_of,
    random_plan,
)
from tests.support.programs import junctions
from tests.support.signal_rig import Rig

pytestmark = pytest.mark.slow


class Junction(RuleBasedStateMachine):
    """The rig's watcher holds the lamps to the board's rules, and the monitor to the program."""

    monitor = None

    @initialize(network=junctions(), crossing_m=st.sampled_from([0, 0, 12]))
    def power_on(self, network, crossing_m):
        try:
            layout, signal = layout_of(network, crossing_m), network.signals[0]
        except InputError:  # more than a board holds
            assume(False)
        self.rig = rig = Rig(layout)
        self.monitor = ConflictMonitor(signal, movements_of(network, signal), network.left_hand)
        rig.on_lamps = lambda lamps: self.monitor.see(rig.scheduler.now, layout.state(*lamps[1:]))
        # The program is silent on a stage that the site has added, and that may lengthen its reds.
        self.excused = {"long red"} if crossing_m else set()

    @rule(seconds=st.sampled_from([0.001, 0.4, 1, 2.5, 4, 9, 31, 100, 400]))
    def wait(self, seconds):
        self.rig.wait(seconds)

    @rule()
    def reset(self):
        self.monitor.finish(self.rig.scheduler.now)
        self.rig.reset()

    @rule(seed=st.integers(0, 10_000), life_s=st.sampled_from([0, 20, 10**6]))
    def plan(self, seed, life_s):
        self.rig.plan(random_plan(self.rig.layout, random.Random(seed)), life_s)

    @rule(
        junk=st.recursive(
            st.integers(-1, 2**40) | st.none() | st.binary(max_size=2),
            lambda inner: st.lists(inner, max_size=5),
            max_leaves=8,
        ).filter(lambda junk: "[[[[[" not in repr(junk))
    )
    def junk(self, junk):
        self.rig.request({plans.PLAN: junk})

    @rule(shift_s=st.integers(-5000, 5000))
    def clock(self, shift_s):
        self.rig.request({messages.CLOCK: int(self.rig.scheduler.now + shift_s) * 1000})

    @rule(channel=st.integers(0, 59), present=st.booleans())
    def detector(self, channel, present):
        channel %= len(self.rig.board.detectors)
        self.rig.board.sense(channel, present)

    @rule(lane=st.integers(0, 29))
    def traffic(self, lane):
        self.rig.stream(lane % len(self.rig.layout.junction.lanes), 500)

    @rule(groups=st.integers(0, 2**14), rank=st.sampled_from([2, 4]), seconds=st.integers(1, 400))
    def priority(self, groups, rank, seconds):
        for number in range(seconds // 20 + 1):
            self.rig.ask(groups, rank, number + int(self.rig.scheduler.now) % 60_000)
            self.rig.wait(min(seconds, 20))

    @invariant()
    def no_light_fault(self):
        assert not self.rig.board.role.interlock.flashing
        assert self.monitor.faults.keys() <= self.excused

    def teardown(self):
        if self.monitor:
            self.rig.wait(200)
            self.monitor.finish(self.rig.scheduler.now)
            self.no_light_fault()


TestJunction = Junction.TestCase
TestJunction.settings = settings(max_examples=50, stateful_step_count=20)
