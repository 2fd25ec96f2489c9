"""Foe matrices against sumolib's, and NEMA programs against their rings."""

import itertools

import pytest

from fingerpost_central.files.xmlfile import Element
from fingerpost_central.model.errors import InputError
from fingerpost_central.network.nema import read_nema
from fingerpost_central.network.reading import read_network
from fingerpost_central.network.snapshot import dump_network, load_network
from fingerpost_central.signals.layout import Layout
from tests.support import shared


@pytest.mark.parametrize("name", ["crossings/walk", "chattanooga/chatt", "wildau/Netzmodell2"])
def test_foes_are_sumolibs_and_are_saved_with_a_site(name, tmp_path):
    sumolib = pytest.importorskip("sumolib")
    path = shared(f"sumo/{name}.net.xml")
    net = sumolib.net.readNet(str(path), withPedestrianConnections=True, withInternal=True)
    network = read_network(path)
    links = [link for edge in net.getEdges() for ls in edge.getOutgoing().values() for link in ls]
    for signal in network.signals:
        here = [link for link in links if link.getTLSID() == signal.id]
        expected = {
            (a.getTLLinkIndex(), b.getTLLinkIndex())
            for a, b in itertools.permutations(here, 2)
            if a.getJunction() == b.getJunction()
            and (a.getFrom() != b.getFrom() or b.getTo().getFunction() == "crossing")
            and a.getJunction().areFoes(a.getJunctionIndex(), b.getJunctionIndex())
        }
        assert expected
        assert {(way.head, foe) for way in signal.movements for foe in way.foes} == expected
    (tmp_path / "saved").write_bytes(dump_network(network))
    assert load_network(tmp_path / "saved").signals == network.signals


def nema(**parameters):
    """Phase n has head n - 1 to itself, 10 + n seconds at most, and n tenths of all-red."""
    phases = [
        Element(None, n, "phase", {"name": str(n), "state": f"{'G':r>{n}}".ljust(8, "r")})
        for n in range(1, 9)
    ]
    for n, phase in enumerate(phases, 1):
        times = {"duration": 99, "minDur": 5, "maxDur": 10 + n, "yellow": 3, "red": n / 10}
        phase.attributes |= {key: str(value) for key, value in times.items()}
    usual = {
        "ring1": "1,2,3,4",
        "ring2": "5,6,7,8",
        "barrier2Phases": "2,6",
        "barrierPhases": "4,8",
    }
    return read_nema(Element(None, 1, "tlLogic", {}), phases, usual | parameters)


def greens(phases):
    stages = ("".join(str(n) for n, lamp in enumerate(p.state, 1) if lamp == "G") for p in phases)
    return [stage for stage in stages if stage]


def test_two_rings_allow_eight_stages_and_none_across_a_barrier():
    cycle, stages = nema(**{"coordinate-mode": "true"})
    assert greens(stages) == ["15", "16", "25", "26", "37", "38", "47", "48"]
    # The second ring is the longer on both sides: 15 + 16 + 17 + 18 s of green, and clearances.
    assert sum(phase.duration_s for phase in cycle) == pytest.approx(66 + 12 + 2.6)
    assert set(greens(cycle)) <= {*greens(stages), *"12345678"}


def test_a_phase_in_both_rings_runs_alone_and_a_zero_is_no_phase():
    _, stages = nema(ring1="1,2,3,4", ring2="0,6,3,4", barrierPhases="4,4")
    assert greens(stages) == ["16", "26", "3", "4"]


def test_a_ring_that_names_a_missing_phase_is_refused():
    with pytest.raises(InputError, match="phase 9 in ring2"):
        nema(ring2="5,6,9")


def test_a_real_nema_signal_gets_its_rings_stages_and_their_minimum_greens():
    network = read_network(shared("sumo/chattanooga/chatt.net.xml"))
    layout = Layout(network, next(signal for signal in network.signals if signal.id == "3"))
    rules = layout.junction
    assert len(rules.stages) == 5  # 1 or 2 with 5 or 6, and 4 with 8
    assert rules.min_green_s[layout.heads[5].group] == 15  # phase 2's
    assert rules.clearance_s[layout.heads[5].group] == 4  # 3.8 s
    assert layout.own.cycle_s == pytest.approx(100, abs=5)
