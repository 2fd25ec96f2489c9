"""Junctions from programs and from geometry, and plans worked on paper."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fingerpost_central.model import strategies
from fingerpost_central.network.model import Signal
from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.signals.adaptive import Adaptive
from fingerpost_central.signals.derive import with_derived_programs
from fingerpost_central.signals.layout import Layout
from fingerpost_central.signals.oscillators import Oscillators
from fingerpost_central.signals.strategy import Conditions, LaneCounts
from fingerpost_central.signals.webster import Webster
from fingerpost_protocol import plans
from fingerpost_protocol.junction import ARROW, PEDESTRIAN, VEHICLE
from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.options import Options
from fingerpost_tools.simulation.scenario import Scenario
from fingerpost_tools.simulation.scores import score
from fingerpost_tools.simulation.simulate import simulate
from tests.support import shared
from tests.support.junctions import crossroads, layout_of, with_arrow
from tests.support.networks import roads


def test_a_program_gives_its_groups_stages_and_intergreens():
    network = with_arrow()
    layout = layout_of(network, crossing_m=12)
    rules = layout.junction
    main, left, arrow, side = layout.heads[0].group, *layout.heads[2][:2], layout.heads[6].group
    assert rules.kinds == [VEHICLE, VEHICLE, ARROW, VEHICLE, PEDESTRIAN]
    assert rules.clearance_s == [4, 3, 3, 3, 10]
    assert (rules.intergreen_s[main][arrow], rules.intergreen_s[left][side]) == (4, 5)
    assert not rules.conflicts[main] >> left & 1
    assert rules.intergreen_s[main][left] >= 4  # they are foes, should one start as the other ends
    plain = layout_of(network)
    assert [(p.duration_s, p.state) for p in plain.phases(plain.own)] == [
        (p.duration_s, p.state) for p in network.signals[0].phases
    ]


@pytest.mark.parametrize("name", ["cologne8/cologne8", "ingolstadt21/habit", "bologna_acosta/run"])
def test_real_signals_never_show_a_pair_of_greens_that_their_program_does_not(name):
    network = load_scenario(str(shared(f"sumo/{name}.sumocfg"))).network
    assert len(plan_site(network, 0, signals=True).signals) == len(network.signals)
    for signal in network.signals:
        layout = Layout(network, signal)
        assert plans.refusal(layout.values["plan"], layout.junction) == 0

        def pairs(phases):
            greens = [[h for h, letter in enumerate(p.state) if letter in "Gg"] for p in phases]
            return {pair for heads in greens for pair in itertools.product(heads, heads)}

        for steps in itertools.permutations(layout.own.steps, 2):
            assert pairs(layout.phases(layout.own._replace(steps=steps))) <= pairs(signal.phases)


@settings(max_examples=60)
@given(st.sets(st.integers(0, 17), min_size=3, max_size=6), st.booleans())
def test_derived_stages_never_give_priority_to_paths_that_cross_or_merge(bearings, left_hand):
    angles = [math.radians(20 * bearing) for bearing in sorted(bearings)]
    arms = {
        name: (200 * math.cos(a), 200 * math.sin(a))
        for name, a in zip("abcdef", angles, strict=False)
    }
    network = crossroads(arms, left_hand=left_hand)
    # Anticlockwise, an arm's exit comes before its entry where traffic keeps right.
    entry, exit_ = (
        2 * network.turns.source + (not left_hand),
        2 * (network.turns.target - len(arms)) + left_hand,
    )
    for phase in network.signals[0].phases:
        going = [turn for turn, letter in enumerate(phase.state) if letter == "G"]
        for a, b in itertools.combinations(going, 2):
            low, high = sorted((entry[a], exit_[a]))
            crosses = (low < entry[b] < high) != (low < exit_[b] < high)
            assert entry[a] == entry[b] or not (crosses or exit_[a] == exit_[b])
    assert all(layout_of(network).serving.any(axis=1))


def test_websters_cycle_and_splits():
    network = crossroads()
    layout, vph = layout_of(network), np.zeros(len(network.turns))
    vph[network.turn_between(np.array([0, 2]), np.array([5, 7]))] = 900, 450
    timing = Webster(network, {1: layout}).from_flows(vph)[1]
    lost_s = layout.changes_s.sum() + 2
    assert timing.cycle_s == 5 * math.ceil((1.5 * lost_s + 5) / (1 - 0.75) / 5)
    assert timing.steps[0][1] == pytest.approx(2 * timing.steps[1][1], abs=2)


def avenue():
    """Two crossroads, 250 m and so 25 s apart."""
    places = {"w": (-200, 0), "a": (0, 0), "b": (250, 0), "e": (450, 0)}
    places |= {"n": (0, 200), "s": (0, -200), "m": (250, 200), "t": (250, -200)}
    network = roads(
        places, [*(pairs := ["wa", "ab", "be", "na", "as", "mb", "bt"]), *(p[::-1] for p in pairs)]
    )
    signals = []
    for name in "ab":
        here = np.flatnonzero(network.links.end[network.turns.source] == list(places).index(name))
        signals.append(Signal(name, 0, (), tuple((int(turn), n) for n, turn in enumerate(here))))
    network = with_derived_programs(dataclasses.replace(network, signals=tuple(signals)))
    return network, {n: Layout(network, signal) for n, signal in enumerate(network.signals)}


def eastbound_lag_s(network, layouts, timings):
    """From the start of the eastbound green at one signal to that at the next."""
    starts = []
    for board, link in enumerate((0, 1)):
        layout, timing, time_s = layouts[board], timings[board], 0
        turn = int(network.turn_between(link, link + 1))
        head = dict(layout.signal.heads)[turn]
        for phase in itertools.takewhile(
            lambda p, h=head: p.state[h] != "G", layout.phases(timing)
        ):
            time_s += phase.duration_s
        starts.append(timing.start_s + time_s)
    return (starts[1] - starts[0]) % timings[0].cycle_s


def test_websters_offsets_make_a_green_wave():
    network, layouts = avenue()
    vph = np.full(len(network.turns), 20.0)
    vph[network.turn_between(np.array([0, 1]), np.array([1, 2]))] = 800
    timings = Webster(network, layouts).from_flows(vph)
    assert timings[0].cycle_s == timings[1].cycle_s
    assert eastbound_lag_s(network, layouts, timings) == 25


def test_oscillators_find_the_green_wave_of_one_way_traffic(monkeypatch):
    network, layouts = avenue()
    full = np.where(np.arange(len(network.links)) < 3, 0.2, 0.02)
    monkeypatch.setattr("fingerpost_central.signals.oscillators.density", lambda *_: full)
    shares = np.where(network.turns.manoeuvre == 1, 0.9, 0.05)
    oscillators, traffic = Oscillators(network, layouts), type("Traffic", (), {"shares": shares})
    for minute in range(1, 60):
        timings = oscillators.plans(Conditions(60.0 * minute, {}, traffic))
    assert eastbound_lag_s(network, layouts, timings) == pytest.approx(25, abs=5)
    assert max(step[1] for step in timings[1].steps) > 2 * min(step[1] for step in timings[1].steps)


@pytest.mark.slow
def test_every_strategy_runs_the_queue_engines_lights_and_auto_is_best():
    scenario = Scenario("town", make_town(5), 900)
    delays = {
        name: score(simulate(scenario, Options("queue", "none", name, scale=0.6)))["mean_delay_s"]
        for name in strategies.SIGNALS
    }
    # Delay includes slowing for turns, which no signal can save. Without that, the bound was 0.7.
    assert delays["auto"] < 0.85 * delays["as-is"]
    assert len(set(delays.values())) == len(delays)
    assert max(delays.values()) < 1.6 * delays["as-is"]


def test_with_its_boards_dark_a_junction_is_give_way():
    def cut_power(system):
        for junction in system.roadside.junctions.values():
            junction.board.power_off()
            assert set(junction.state) == {"o"}

    outcome = simulate(
        Scenario("town", make_town(4), 120), Options(guidance="none"), on_start=cut_power
    )
    assert score(outcome)["unfinished"] == 0


def two_crossings(apart_m):
    """A road from "w" through "x" and "y" to "e", with a side road at each."""
    places = {"w": (-200, 0), "x": (0, 0), "y": (apart_m, 0), "e": (400, 0), "s": (0, -200)}
    places |= {"t": (apart_m, -200), "n": (0, 200)}
    network = roads(places, ["wx", "xy", "ye", "sx", "ty", "xn"])
    at_node = network.links.end[network.turns.source]
    signals = [
        Signal(name, 0, (), tuple((t, n) for n, t in enumerate(np.flatnonzero(at_node == node))))
        for node, name in ((1, "x"), (2, "y"))
    ]
    network = with_derived_programs(dataclasses.replace(network, signals=tuple(signals)))
    return network, Layout(network, network.signals[1])


@pytest.mark.parametrize(("apart_m", "inner"), [(20, 0b01), (60, 0)])
def test_a_lane_is_inner_if_another_signal_is_just_behind(apart_m, inner):
    assert two_crossings(apart_m)[1].junction.inner == inner


@pytest.mark.parametrize(("apart_m", "greens_s"), [(100, [52, 48]), (350, [50, 50])])
def test_a_queue_that_would_block_a_junction_gets_more_green_than_its_flow(apart_m, greens_s):
    network, layout = two_crossings(apart_m)
    counts = {1: LaneCounts(np.array([600.0, 600.0]), np.ones(2))}
    steps = Adaptive(network, {1: layout}).plans(Conditions(0, counts, None))[1].steps
    assert [most_s - 1 for _, _, most_s in steps] == greens_s


def test_websters_wave_keeps_its_direction_along_a_road():
    town = with_derived_programs(make_town())
    layouts = {signal.id: Layout(town, signal) for signal in town.signals}
    vph, straight_on = np.full(len(town.turns), 10.0), {}
    for way, flow in (("ABCDEFG", 600), ("GFEDCBA", 400)):
        links = np.array([town.find_link(f"{a}5-{b}5") for a, b in itertools.pairwise(way)])
        straight_on[way[0]] = town.turn_between(links[:-1], links[1:])
        vph[straight_on[way[0]]] = flow
    vph[straight_on["G"][1:3]] = 700  # between two of the signals, the other way is heavier
    timings, starts_s = Webster(town, layouts).from_flows(vph), []
    for name, turn in zip("BCDEF", straight_on["A"], strict=True):
        layout, timing = layouts[f"{name}5"], timings[f"{name}5"]
        head, phases = dict(layout.signal.heads)[turn], layout.phases(timing)
        green = next(n for n, phase in enumerate(phases) if phase.state[head] == "G")
        starts_s.append(timing.start_s + sum(phase.duration_s for phase in phases[:green]))
    turns = straight_on["A"][:-1]
    drives_s = town.turns.delay_s[turns] + town.links.free_s[town.turns.target[turns]]
    assert np.diff(starts_s) % timing.cycle_s == pytest.approx(drives_s % timing.cycle_s, abs=1.5)
