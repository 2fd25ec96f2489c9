"""`signals plan`, and the road that its diagram shows when none is named."""

import dataclasses

import pytest

from fingerpost_central.network.reading import read_network
from fingerpost_central.network.town import make_town
from fingerpost_central.signals.derive import with_derived_programs
from fingerpost_tools.studies.signal_plans import main_corridor
from tests.support import ROOT, fingerpost


@pytest.mark.parametrize("way", ["ABCDEFG", "GFEDCBA"])
def test_the_arterial_is_drawn_in_the_direction_of_its_wave(way):
    town = with_derived_programs(make_town())
    road = [town.find_link(f"{way[at]}5-{way[at + 1]}5") for at in range(6)]
    offsets_s, seconds = {}, 0.0
    for junction, link in zip(way[1:], road, strict=True):
        seconds += town.links.free_s[link]
        offsets_s[f"{junction}5"] = seconds
    signals = tuple(dataclasses.replace(s, offset_s=offsets_s.get(s.id, 0)) for s in town.signals)
    assert main_corridor(dataclasses.replace(town, signals=signals)) == road


def test_a_lone_signal_has_a_corridor():
    fork = with_derived_programs(read_network(ROOT / "tests/samples/fork.net.xml"))
    assert [fork.links.ids[link] for link in main_corridor(fork)] == ["in", "on"]


@pytest.mark.slow
def test_a_run_too_short_for_offsets_says_so(tmp_path):
    done = fingerpost("signals", "plan", "town", "--minutes", 1, "--diagram", tmp_path / "w.png")
    assert "too little for green waves" in done.stderr
    assert (tmp_path / "w.png").exists()
