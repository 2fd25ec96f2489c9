"""The `traffic` commands, on a simulated site's database and on a user's own tables."""

import contextlib
import csv
import statistics
from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import pytest

from fingerpost_central.network.town import make_town
from fingerpost_central.operations.planning import plan_site
from fingerpost_central.site.files import SiteFiles
from fingerpost_tools.benchmarks.estimates import true_times
from fingerpost_tools.emulator.scheduler import Scheduler
from fingerpost_tools.emulator.system import System
from fingerpost_tools.simulation.choice import RouteChoice
from fingerpost_tools.simulation.demand.generator import Generator
from fingerpost_tools.simulation.drivers import Fleet
from fingerpost_tools.simulation.queue.traffic import QueueTraffic
from fingerpost_tools.simulation.scenario import START, Slowdown
from tests.support import fingerpost, fingerpost_json

TOWN = make_town(4)
IDS = TOWN.links.ids


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The site's folder, and the simulator's journeys: half an hour, with one link slow."""
    files, site = SiteFiles.at(tmp_path_factory.mktemp("site")), plan_site(TOWN, 48)
    files.create(site)
    system = System(Scheduler(START), site, database=files.database)
    with contextlib.closing(system.store):
        system.commission()
        traffic = QueueTraffic(TOWN, system.scheduler, system, Fleet(0.2, 0), RouteChoice(TOWN))
        journeys = traffic.add(Generator(TOWN, 0).trips(0, 1800, 0.7))
        traffic.engine.slow_down([Slowdown(TOWN.find_link("B2-C2"), 0, 9999, 5)])
        system.scheduler.run_until(traffic.start + 2100)
        assert len(system.store.database.execute("SELECT * FROM link_times").fetchall()) >= 6
    return files.settings.parent, journeys


@pytest.mark.slow
def test_times_find_the_slow_link(site):
    rows = fingerpost_json("traffic", "times", site[0], "--end", "2026-01-05 08:30")["rows"]
    worst, taken_s = {row["link"]: row for row in rows[:3]}, defaultdict(list)
    for link, begun_s, seconds in true_times(site[1]):
        taken_s[IDS[int(link)]] += [seconds] * int(1400 < begun_s + seconds < 1800)
    slowest = sorted(taken_s, key=lambda link: statistics.fmean(taken_s[link] or [0]))[-3:]
    assert worst.keys() == set(slowest)  # the slow link, and the two worst queues of the rest
    slow = worst["B2-C2"]
    assert slow["observed"]
    assert slow["seconds"] == pytest.approx(5 * slow["free_flow_s"], abs=slow["sd_s"])
    assert fingerpost_json("traffic", "times", site[0], "--turns")["rows"][0]["from"] in slowest


@pytest.mark.slow
def test_turning_flows_agree_with_the_simulator(site):
    truth = Counter((IDS[a], IDS[b]) for journey in site[1] for a, b in pairwise(journey.links))
    rows = fingerpost_json("traffic", "turning", site[0])["rows"]
    error = sum(abs(row["vehicles"] - truth[row["from"], row["to"]]) for row in rows)
    assert error < 0.4 * truth.total()


@pytest.mark.slow
def test_the_od_matrix_has_the_right_total_and_can_be_simulated(site, tmp_path):
    fingerpost("traffic", "od", site[0], "--output", tmp_path / "od.csv")
    trips = sum(
        float(row["trips"])
        for row in csv.DictReader((tmp_path / "od.csv").read_text().splitlines())
    )
    assert trips == pytest.approx(len(site[1]), rel=0.1)
    run = fingerpost_json("simulate", "town", "--demand", tmp_path / "od.csv", "--guidance", "none")
    assert run["vehicles"] == pytest.approx(trips, rel=0.05)


def test_a_users_own_tables_need_no_site(tmp_path):
    exits = ["=north"] * 15 + ["east"] * 5
    uplinks = "".join(
        f"2024-03-25 08:{n:02}:00;in;car {n}\n2024-03-25 08:{n:02}:40;{to};car {n}\n"
        for n, to in enumerate(exits)
    )
    (tmp_path / "u.csv").write_text("Time;Link;Vehicle\n" + uplinks)
    counts = "".join(
        f"2024-03-25 08:{m},{link},{n}\n"
        for m in ("00", "30")
        for link, n in (("in", 500), ("=north", 350), ("east", 150))
    )
    (tmp_path / "c.csv").write_text("time,link,count\n" + counts)
    files = ("--uplinks", tmp_path / "u.csv", "--counts", tmp_path / "c.csv")
    rows = fingerpost_json("traffic", "turning", *files, "--output", tmp_path / "t.csv")["rows"]
    assert [(row["time"], row["to"]) for row in rows] == [
        ("2024-03-25 08:00:00", to) for to in ("=north", "east")
    ]
    assert np.array([[r["vehicles"] / 1000, r["rate"]] for r in rows]) == pytest.approx(
        np.array([[0.7] * 2, [0.3] * 2]), abs=0.02
    )
    assert ",'=north," in (tmp_path / "t.csv").read_text()
    od = fingerpost_json("traffic", "od", *files)["rows"]
    assert [row["trips"] for row in od] == pytest.approx([700, 300], rel=0.02)
    assert "an input" in fingerpost("traffic", "od", *files, "--output", files[1], status=2).stderr
    (tmp_path / "c.csv").write_text("time,link,count\n" + counts.replace("-25", "-26"))
    assert "for one period" in fingerpost("traffic", "od", *files, status=2).stderr
    (tmp_path / "c.csv").write_text("time,link,count\n" + counts.upper())
    assert "the same ids" in fingerpost("traffic", "turning", *files, status=2).stderr
    assert "no counts" in fingerpost("traffic", "od", *files[:2], status=2).stderr
