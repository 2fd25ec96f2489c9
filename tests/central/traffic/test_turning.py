import numpy as np
import pytest

from fingerpost_central.traffic import turning
from fingerpost_central.traffic.od import estimate_od
from fingerpost_tools.benchmarks.turning import measure_turning
from tests.support import shared


def merge(probes, counts):
    """Places 0 and 1 lead to place 2."""
    return turning.Survey(
        np.array([0, 1]),
        np.array([2, 2]),
        np.zeros(1),
        np.array([probes], float),
        np.array([counts], float),
    )


def test_the_papers_estimate_on_paper_and_its_variance_by_simulation():
    flows = turning.as_published(merge([6, 14], [np.nan, np.nan, 1000]))
    assert flows.mean.tolist() == [[300, 700]]
    rng = np.random.default_rng(0)
    simulated = rng.poisson(1000, 100_000) * rng.binomial(20, 0.3, 100_000) / 20
    assert (flows.high[0, 0] - 300) / turning.Z_90 == pytest.approx(simulated.std(), rel=0.01)


def test_counts_that_settle_the_matter_outweigh_a_few_probes_and_need_none():
    for probes in ([5, 5], [0, 0]):
        flows = turning.pooled(merge(probes, [200, 800, 1000]))
        assert flows.mean[0] == pytest.approx([200, 800], rel=0.03)
        assert (flows.low < [200, 800]).all()
        assert (flows.high > [200, 800]).all()


def test_rates_are_shares_of_the_entry():
    flows = turning.Flows(*np.array([[[30, 70, 5]], [[20, 60, 0]], [[40, 80, 9]]], float))
    assert np.array(turning.rates(flows, np.array([0, 0, 1])))[:, 0].tolist() == [
        [0.3, 0.7, 1],
        [0.2, 0.6, 0],
        [0.4, 0.8, 1],
    ]


@pytest.mark.slow
def test_on_real_counts_the_default_beats_the_paper_and_its_intervals_hold():
    figures = measure_turning(shared("turns/chattanooga_tmc/counts.csv"), 3)
    assert figures["bias_0_default_error_percent"] < 0.7 * figures["bias_0_paper_error_percent"]
    for bias in (0, 5, 10):
        assert (
            figures[f"bias_{bias}_default_error_percent"]
            < figures[f"bias_{bias}_paper_error_percent"]
        )
        assert 85 <= figures[f"bias_{bias}_default_covered_percent"] <= 95


def test_od_corrects_for_one_origin_being_better_equipped():
    """1,000 vehicles from each of places 0 and 1 pass place 2; 4% and 2% are equipped."""
    origin = np.repeat([0, 1], [40, 20])
    place = np.stack([origin, np.full(60, 2)], axis=1).ravel()
    matrix = estimate_od(
        np.arange(120) // 2, place, np.full(120, 9), np.array([1000, 1000, 2000.0])
    )
    assert (matrix.probes.tolist(), matrix.trips) == (
        [40, 20],
        pytest.approx([1000, 1000], rel=0.01),
    )
