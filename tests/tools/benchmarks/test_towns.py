"""Drawn towns, against SUMO's own rules of way and against timings worked on paper."""

import dataclasses
import importlib.util
import itertools
import json

import pytest

from fingerpost_central.model.errors import InputError
from fingerpost_tools.benchmarks.signals import choose_towns, sum_up
from fingerpost_tools.benchmarks.towns.layout import lay_out
from fingerpost_tools.benchmarks.towns.scenario import write_town
from fingerpost_tools.benchmarks.towns.timing import plan_signals
from fingerpost_tools.benchmarks.towns.traits import Traits, draw_traits
from tests.support import fingerpost_json, need


def through_flows(town, **vph):
    """By the side that they come from."""
    turns = (turn for j in town.values() for arm in j.arms.values() for turn in j.turns(arm))
    return {turn: vph.get(turn.source.side, 0) for turn in turns if turn.kind == "through"}


def test_the_cycle_and_splits_are_websters():
    """Flow ratios of 0.4 and 0.2 and 10 s lost: (1.5 * 10 + 5) / 0.4 = 50 s, and 40 s as 2 to 1."""
    town = lay_out(Traits(lanes=2))
    flows = through_flows(town, west=1440, east=900, south=360, north=100)
    plan = plan_signals(town, flows)["A0"]
    assert (plan.cycle_s, plan.greens_s) == (50, [27, 13])


@pytest.mark.parametrize(("side", "offset_s"), [("west", 10), ("east", 50 - 10)])
def test_the_offset_is_the_time_to_drive_the_block(side, offset_s):
    """The junctions' middles are 150 m apart, at 10 m/s, and the queue has 5 s to move off."""
    town = lay_out(Traits(across=2, block_m=131, speed_kmh=36))
    plans = plan_signals(town, through_flows(town, **{side: 720}, south=360))
    assert [plan.offset_s for plan in plans.values()] == [0, offset_s]


@pytest.mark.parametrize("seed", range(24))
def test_of_two_foes_that_may_go_one_gives_way_and_everyone_has_a_green(seed, tmp_path):
    need(importlib.util.find_spec("sumolib"), "the sumo extra")
    import sumolib

    traits = draw_traits(seed)
    write_town(dataclasses.replace(traits, across=min(traits.across, 2), demand_s=1), tmp_path)
    net = sumolib.net.readNet(
        str(tmp_path / "town.net.xml"),
        withInternal=True,
        withPedestrianConnections=True,
        withPrograms=True,
    )
    links = [c for edge in net.getEdges() for cs in edge.getOutgoing().values() for c in cs]
    for signal in net.getTrafficLights():
        junction, (program,) = net.getNode(signal.getID()), signal.getPrograms().values()
        heads = {c.getTLLinkIndex(): c for c in links if c.getTLSID() == signal.getID()}
        index = {head: link.getJunctionIndex() for head, link in heads.items()}
        states = [phase.state for phase in program.getPhases()]
        assert all(any(state[head] in "Gg" for state in states) for head in heads)
        if traits.program == "dual-ring":  # each phase may run with two of the other ring's
            pairs = [(a, b) for a in range(4) for b in range(4, 8) if a // 2 == b // 2 - 2]
            states = ["".join(map(min, states[a], states[b])) for a, b in pairs]
        for state, (a, b) in itertools.product(states, itertools.permutations(heads, 2)):
            if state[a] == "G" and state[b] in "Ggs" and junction.areFoes(index[a], index[b]):
                assert state[b] != "G"
                assert junction.forbids(heads[a], heads[b])


def test_a_seed_gives_the_same_bytes(tmp_path):
    need(importlib.util.find_spec("sumolib"), "the sumo extra")
    kept = fingerpost_json("bench", "signals", "--draw", "2-3", "--keep", tmp_path)["scenarios"]
    assert kept == {seed: str(tmp_path / seed / "town.sumocfg") for seed in "23"}
    write_town(draw_traits(2), tmp_path / "again")
    first, other, again = (
        {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()}
        for name in ("2", "3", "again")
    )
    assert first == again != other
    assert json.loads(first["traits.json"])["detector_error"] == draw_traits(2).detector_error


def test_thirty_seeds_have_every_program_at_every_load():
    assert len({(t.program, t.load) for t in map(draw_traits, range(1000, 1030))}) == 30


@pytest.mark.parametrize("draw", ["", "9-3", "-4", "3-", "a-b", "1-2-3", "0-" + "9" * 30])
def test_a_bad_range_is_refused(draw):
    with pytest.raises(InputError, match="as in 1000-1039"):
        choose_towns([], draw)


def test_results_are_summed_up_by_kind():
    def town(ratio, load, trip_s):
        own = {"mean_trip_s": 100, "teleports": 1, "light_faults": 0}
        scores = {"as-is": own, "auto": own | {"mean_trip_s": trip_s, "teleports": 0}}
        return {"delay_over_best_peer": ratio, "kinds": {"load": load}, **scores}

    towns = {"a": town(0.5, "night", 50), "b": town(2, "night", 100), "c": town(8, "busy", 200)}
    figures = sum_up(towns)
    assert figures["delay_over_best_peer"] == 2
    assert figures["worst_tenth"] == {"towns": ["c"], "delay_over_best_peer": 8}
    assert figures["by_kind"]["load"]["night"] == {"towns": 2, "delay_over_best_peer": 1}
    assert figures["over_as_is"] == {"mean_trip_s": {"mean": 1, "worst": 2, "town": "c"}}
    assert figures["teleports"] == {"auto": 0, "as-is": 3}
