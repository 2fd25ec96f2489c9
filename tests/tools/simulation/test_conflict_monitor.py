"""The monitor, on lamp sequences written by hand."""

import pytest

from fingerpost_central.network.model import Movement, Phase, Signal
from fingerpost_tools.simulation.conflict_monitor import ConflictMonitor

# A left turn, the straight-on traffic that opposes it, the cross street, and a crossing of 9.6 m.
WAYS = (
    Movement(0, "left", 20, 8, (1, 2)),
    Movement(1, "straight", 20, 14, (2,)),
    Movement(2, "straight", 20, 14, (3,)),
    Movement(3, "crossing", 9.6, 1.2, ()),
)
PROGRAM = "20 gGrG, 4 gGrr, 3 yyrr, 2 rrrr, 20 rrGr, 4 rryr, 1 rrrr"


def phases(text):
    return [Phase(float(part.split()[0]), part.split()[1]) for part in text.split(",")]


def faults(shown, program=PROGRAM, ways=WAYS, left_hand=False):
    monitor, time = ConflictMonitor(Signal("x", 0, phases(program), ()), ways, left_hand), 0
    for phase in phases(f"1 rrrr, {shown}"):
        monitor.see(time, phase.state)
        time += phase.duration_s
    monitor.finish(time)
    return set(monitor.faults)


@pytest.mark.parametrize(
    ("shown", "fault"),
    [
        (f"{PROGRAM}, {PROGRAM}", None),
        ("8 gGrG, 4 gGrr, 5 yyrr, 2 rrrr, 5 rrGr", None),
        ("9 gGGr", "conflicting greens"),
        ("9 gGrr, 2 yyrr, 9 rrrr", "short yellow"),
        ("9 gGrr, 9 rrrr", "short yellow"),
        ("9 gGrr, 3 yyrr, 1 rrrr, 9 rrGr", "short intergreen"),
        ("9 gGrr, 5 yyrr, 9 rrGr", "short intergreen"),
        ("9 gGrG, 3 yyrr, 2 rrrr, 9 rrGr", "short intergreen"),
        ("7 gGrG, 9 gGrr", "short walk"),
        ("9 gGrr, 3 yGrr, 9 rGrr", "yellow trap"),
        ("121 gGrG", "long red"),
        ("5 rrGr, 4 rryr, 1 rrrr, 117 gGrG, 4 gGrr, 3 yyrr, 2 rrrr, 1 rrGr", "long red"),
        ("9 gGrr, 500 oooo, 3 yyyr, 2 rrrr, 9 rrGr", None),
    ],
)
def test_each_fault_is_named(shown, fault):
    assert faults(shown) == ({fault} if fault else set())


def test_what_the_program_itself_shows_is_no_fault():
    rash = "150 gGrG, 3 yGrr, 9 rGGr, 3 ryyr"
    assert faults(f"{rash}, {rash}", rash) == set()
    assert faults(rash) >= {"yellow trap", "conflicting greens", "long red"}


def test_the_turn_that_can_be_trapped_depends_on_the_driving_side():
    trap, mirrored = "9 gGrr, 3 yGrr", (Movement(0, "right", 20, 8, (1, 2)), *WAYS[1:])
    assert faults(trap, ways=mirrored, left_hand=True) == {"yellow trap"}
    assert faults(trap, ways=mirrored) == set()
