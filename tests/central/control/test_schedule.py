from types import SimpleNamespace

from fingerpost_central.control.schedule import Schedule

MINUTE = 1_800_000_000


class Recorder:
    def __init__(self, cycle_s):
        self.site, self.calls = SimpleNamespace(settings=SimpleNamespace(cycle_s=cycle_s)), []

    def __getattr__(self, step):
        return lambda now: self.calls.append((step, round(now - MINUTE, 1)))

    def times(self, step):
        return [time for name, time in self.calls if name == step]


def test_a_real_loop_and_an_emulated_one_make_the_same_steps():
    real, emulated = Recorder(60), Recorder(60)
    schedule = Schedule(real, MINUTE + 30.5)
    for tenth in range(305, 1500):
        schedule.run(MINUTE + tenth / 10)
    schedule, now = Schedule(emulated, MINUTE + 30.5), MINUTE + 30.5
    while now < MINUTE + 150:
        now = schedule.run(now)
    for recorder in (real, emulated):
        assert recorder.times("cycle") == [30.5, 72, 132]
        assert recorder.times("watch") == [32, 52, 72, 92, 112, 132]
        assert recorder.times("commit") == list(range(31, 150))
    assert real.calls.index(("commit", 72)) < real.calls.index(("cycle", 72))


def test_cycles_that_were_missed_are_not_made_up():
    recorder = Recorder(10)
    schedule = Schedule(recorder, MINUTE)
    for second in (55, 56, 62):
        schedule.run(MINUTE + second)
    assert recorder.times("cycle") == [0, 55, 62]
