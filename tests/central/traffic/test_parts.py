import numpy as np
import pytest

from fingerpost_central.network.town import make_town
from fingerpost_central.traffic.parts import Parts
from fingerpost_central.traffic.stretches import Stretches


def test_parts_act_as_the_matrix_that_they_stand_for():
    town, rng = make_town(4), np.random.default_rng(0)
    stretches = Stretches(town, dict(enumerate(range(0, len(town.links), 5), 1)))
    links, turns = len(town.links), len(town.turns)
    matrix = np.zeros((len(stretches), links + turns + len(stretches.links)))
    for stretch, turn in zip(*stretches.by_turn.nonzero(), strict=True):
        entry = links + turns + stretches.end[stretch]
        matrix[stretch, [town.turns.source[turn], links + turn, entry]] = 1
    some = np.arange(0, len(stretches), 2)
    parts, matrix = Parts.of(town, stretches).only(some), matrix[some]
    by_stretch, by_part = rng.random(matrix.shape[0]), rng.random(matrix.shape[1])
    assert parts.summed(by_part) == pytest.approx(matrix @ by_part)
    assert parts.shared(by_stretch) == pytest.approx(by_stretch @ matrix)
    least = np.where(matrix > 0, by_stretch[:, None], np.inf).min(axis=0)
    assert parts.least(by_stretch) == pytest.approx(least)
