"""The tree engine against SciPy, on graphs with ties, zero times, closures and islands."""

import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from fingerpost_central.network.model import Turns
from fingerpost_central.network.town import make_town
from fingerpost_central.routing.engine import TreeEngine
from fingerpost_central.routing.forest import NEVER
from fingerpost_central.routing.trees import TravelTimes
from tests.support import fingerpost_json, shared

BASE = make_town(4)
SIZE = len(BASE.links)
link = st.integers(0, SIZE - 1)
seconds = st.sampled_from([0, 0, 1, 1, 2, 3.5, np.inf])


@pytest.fixture(autouse=True, scope="module")
def _empty_cache(tmp_path_factory):
    """An order that an earlier run left behind would hide a fault in making one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FINGERPOST_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


def grown(network, times, origins, **options):
    ms, via = np.zeros((2, len(origins), len(network.links)), dtype=int)

    def keep(forest):
        ms[forest.part], via[forest.part] = forest.ms.T, forest.via.T

    TreeEngine(network, len(origins), **options).grow(times, origins, keep)
    return ms, via


@pytest.mark.parametrize("hierarchy", [True, False])
@settings(deadline=None, max_examples=40)
@example(set(), [1] * SIZE)
@example(set(itertools.product(range(SIZE), repeat=2)), [1, 3.5] * (SIZE // 2))
@given(
    st.sets(st.tuples(link, link), max_size=150), st.lists(seconds, min_size=SIZE, max_size=SIZE)
)
def test_distances_are_scipys_and_parents_are_a_tree_that_gives_them(hierarchy, pairs, link_s):
    source, target = np.array(sorted(pairs), dtype=int).reshape(-1, 2).T
    nothing = np.zeros(len(source))
    network = dataclasses.replace(BASE, turns=Turns(source, target, *[nothing] * 4), signals=())
    origins, link_s = np.arange(70) % SIZE, np.array(link_s, dtype=float)
    ms, via = grown(network, TravelTimes(link_s, nothing), origins, hierarchy=hierarchy)

    dense = np.full((SIZE, SIZE), np.inf)
    dense[source, target] = np.maximum(1000 * link_s[target], 1)
    expected = dijkstra(csgraph_from_dense(dense, null_value=np.inf), indices=origins)
    assert (ms == expected.clip(max=NEVER)).all()
    assert ((via < 0) == ((ms == 0) | (ms == NEVER))).all()
    lane, end = np.nonzero(via >= 0)
    parent = source[via[lane, end]]
    assert (target[via[lane, end]] == end).all()
    assert (ms[lane, parent] + dense[parent, end] == ms[lane, end]).all()


def test_a_damaged_cache_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setenv("FINGERPOST_CACHE", str(tmp_path))
    task = (BASE, TravelTimes.free_flow(BASE), np.arange(SIZE))
    first, _ = grown(*task, hierarchy=True)
    (cached,) = tmp_path.iterdir()
    cached.write_bytes(cached.read_bytes()[:500])
    assert (grown(*task, hierarchy=True)[0] == first).all()


def test_a_cache_of_another_format_is_not_read(tmp_path, monkeypatch):
    monkeypatch.setenv("FINGERPOST_CACHE", str(tmp_path))
    task = (BASE, TravelTimes.free_flow(BASE), np.arange(SIZE))
    with monkeypatch.context() as older:
        older.setattr("fingerpost_central.routing.hierarchy._CACHE_FORMAT", b"1")
        first, _ = grown(*task, hierarchy=True)
    (cached,) = tmp_path.iterdir()
    np.savez(cached, rank=np.arange(SIZE), first=np.zeros(1), head=np.zeros(0))
    assert (grown(*task, hierarchy=True)[0] == first).all()
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.slow
def test_the_benchmark_checks_a_real_city():
    path = shared("tntp/Berlin-Center/berlin-center_net.tntp")
    figures = fingerpost_json("bench", "routing", path, "--origins", 100)
    assert (figures["exact"], figures["links"]) == (True, 19_730)
    assert min(figures["seconds"], figures["scipy_seconds"]) > 0
