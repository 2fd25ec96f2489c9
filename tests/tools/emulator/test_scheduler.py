import math

from hypothesis import given
from hypothesis import strategies as st

from fingerpost_tools.emulator.scheduler import Scheduler

spans = st.sampled_from([0, 0.25, 1, 2, math.inf]) | st.floats(-1, 5)


@given(st.lists(st.tuples(spans, st.lists(spans, max_size=2))), st.lists(st.floats(0, 3)))
def test_actions_run_by_time_and_then_in_the_order_asked(plans, steps):
    scheduler, asked, ran = Scheduler(100.5), [], []

    def ask(after_s, later=()):
        asked.append(key := (scheduler.now + max(after_s, 0), len(asked)))
        scheduler.at(scheduler.now + after_s, act, key, later)

    def act(key, later):
        assert scheduler.now == key[0]
        ran.append(key)
        for after_s in later:
            ask(after_s)

    for plan, step_s in zip(plans, [*steps, *[0] * len(plans)], strict=False):
        ask(*plan)
        scheduler.run_until(scheduler.now + step_s)
        assert ran == sorted(key for key in asked if key[0] <= scheduler.now)
