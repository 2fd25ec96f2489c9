"""The queue engine at each kind of junction, against plain SUMO on the same vehicles."""

import statistics
import xml.etree.ElementTree as ET
from random import Random

import pytest

from fingerpost_tools.benchmarks.engines import measure_ranking
from fingerpost_tools.simulation.loading import load_scenario
from fingerpost_tools.simulation.scores import score
from tests.support.sumo_scenarios import convert, plain_sumo, run, write

ARMS = {"N": (0, 1), "E": (1, 0), "S": (0, -1), "W": (-1, 0)}


def crossroads(kind, *options):
    nodes = f'<node id="x" x="0" y="0" type="{kind}"/>'
    edges = ""
    for arm, (x, y) in ARMS.items():
        nodes += f'<node id="{arm}" x="{150 * x}" y="{150 * y}"/>'
        for ends in (arm + "x", "x" + arm):
            edges += f'<edge id="{ends}" from="{ends[0]}" to="{ends[1]}" priority="{1 + abs(x)}"/>'
    return convert(nodes, edges, "--no-turnarounds", *options)


def roundabout():
    nodes = edges = ""
    for (arm, (x, y)), onward in zip(ARMS.items(), "WNES", strict=True):
        nodes += f'<node id="{arm}" x="{200 * x}" y="{200 * y}"/>'
        nodes += f'<node id="r{arm}" x="{22 * x}" y="{22 * y}"/>'
        edges += f'<edge id="{arm}x" from="{arm}" to="r{arm}" numLanes="2"/>'
        edges += f'<edge id="x{arm}" from="r{arm}" to="{arm}" numLanes="2"/>'
        edges += f'<edge id="r{arm}" from="r{arm}" to="r{onward}" numLanes="2" speed="9"/>'
    ring = '<roundabout nodes="rN rE rS rW" edges="rN rE rS rW"/>'
    return convert(nodes, edges + ring, "--no-turnarounds")


def trips(each_vph, seconds=600):
    """At random, between each pair of arms."""
    rng, pairs = Random(1), [(a, b) for a in ARMS for b in ARMS if a != b]
    times = sorted(rng.uniform(0, seconds) for _ in range(12 * each_vph * seconds // 3600))
    return "".join(
        '<trip id="{}" depart="{:.1f}" from="{}x" to="x{}"/>'.format(n, time, *rng.choice(pairs))
        for n, time in enumerate(times)
    )


def mean_trips(config):
    theirs = statistics.fmean(arrive - depart for depart, arrive in plain_sumo(config).values())
    return score(run(config))["mean_trip_s"], theirs


@pytest.mark.parametrize(
    ("kind", "each_vph"),
    [("priority", 90), ("priority_stop", 60), ("allway_stop", 110), ("right_before_left", 70)],
)
def test_giving_way_at_a_crossroads(tmp_path, kind, each_vph):
    ours, theirs = mean_trips(write(tmp_path, trips(each_vph), net=crossroads(kind)))
    assert ours == pytest.approx(theirs, rel=0.2)


def test_both_lanes_of_a_roundabout_are_used(tmp_path):
    ours, theirs = mean_trips(write(tmp_path, trips(180), net=roundabout()))
    assert ours == pytest.approx(theirs, rel=0.2)


def test_walkers_wait_for_their_green_and_turning_cars_wait_for_them(tmp_path):
    net = crossroads("traffic_light", "--sidewalks.guess", "--crossings.guess")
    cars = '<flow id="f" from="Sx" to="xE" begin="0" end="600" period="8"/>'
    people = "".join(
        f'<personFlow id="{a}" begin="0" end="600" period="9"><walk from="{a}" to="{b}"/>'
        "</personFlow>"
        for a, b in (("Sx", "xN"), ("xN", "Sx"))
    )
    alone_s = score(run(write(tmp_path, cars, net=net)))["mean_trip_s"]
    config = write(tmp_path, cars + people, net=net)
    ours, theirs = mean_trips(config)
    assert theirs > 1.3 * alone_s
    assert ours == pytest.approx(theirs, rel=0.2)
    walks = [float(e.get("timeLoss")) for e in ET.parse(tmp_path / "plain.xml").iter("walk")]
    figures = score(run(config))
    assert figures["walks"] == len(walks)
    assert figures["walk_mean_delay_s"] == pytest.approx(statistics.fmean(walks), rel=0.2)
    # A board shows a walk only when its button is pressed.
    assert score(run(config, signals="auto"))["walks"] == len(walks)


def test_a_train_waits_until_the_one_before_has_passed_the_next_signal(tmp_path):
    nodes = "".join(
        f'<node id="{n}" x="{1000 * n}" y="0" type="{"rail_signal" if n == 1 else "priority"}"/>'
        for n in range(4)
    )
    track = '<edge id="t{0}" from="{0}" to="{1}" speed="20" allow="rail"/>'
    edges = track.format(0, 1) + track.format(1, 2) + '<edge id="road" from="3" to="2"/>'
    trains = (
        '<vType id="t" vClass="rail"/>'
        '<flow id="f" type="t" from="t0" to="t1" begin="0" end="200" period="20"/>'
    )
    ours, theirs = mean_trips(write(tmp_path, trains, net=convert(nodes, edges)))
    assert theirs > 300  # of which 100 s are the journey
    assert ours == pytest.approx(theirs, rel=0.2)


def test_one_lane_to_set_out_in_admits_half_as_many_as_two(tmp_path):
    nodes = '<node id="a" x="0" y="0"/><node id="b" x="200" y="0"/>'
    net = convert(nodes, '<edge id="ab" from="a" to="b" numLanes="2"/>')
    flow = '<flow id="f" from="ab" to="ab" end="100" period="1.2" departLane="first"/>'
    ours, theirs = mean_trips(write(tmp_path, flow, net=net))
    assert theirs > 40  # of which 15 s are the drive
    assert ours == pytest.approx(theirs, rel=0.2)


@pytest.mark.slow
def test_the_benchmark_finds_the_strategies_in_the_same_order(tmp_path):
    flow = '<flow id="f" from="Wx" to="xE" begin="0" end="200" period="7"/>'
    config = write(tmp_path, flow, net=crossroads("traffic_light"))
    figures = measure_ranking(load_scenario(str(config)), 0.3, 1)
    assert figures["queue_auto_s"] < 0.9 * figures["queue_as_is_s"]
    assert figures["pairs_in_the_same_order"] >= figures["pairs_apart"] - 1 > 2
