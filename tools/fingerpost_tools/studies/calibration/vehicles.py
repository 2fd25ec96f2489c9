"""From flows on routes to whole vehicles, and the route file that holds them."""

import gzip
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np
from scipy.sparse import csr_array, hstack

from fingerpost_central.files import textfile
from fingerpost_central.files.atomic import replacing
from fingerpost_central.model.errors import writing_to
from fingerpost_central.network.model import Floats, Ints, Network
from fingerpost_tools.simulation.sumo_ids import with_sumo_ids
from fingerpost_tools.studies.calibration.fit import Sparse
from fingerpost_tools.studies.calibration.pool import Pool, spread

_CHOICES = 4  # routes drawn for each vehicle
_COUNT_WEIGHT = 10.0  # of a miss at a count, beside one on any link
_FORMAT = 1
_RECORD = re.compile(rb"<!-- fingerpost calibrate (\{.*?\}) -->")
# No vClass, so that each may use whatever road a car may.
_TYPES = {
    "van": 'length="6.5" guiShape="delivery" emissionClass="HBEFA3/LDV"',
    "truck": 'length="10" accel="1.3" maxSpeed="25" guiShape="truck" emissionClass="HBEFA3/HDV"',
    "bus": 'length="12" accel="1.2" maxSpeed="25" guiShape="bus" emissionClass="HBEFA3/Bus"',
    "motorcycle": 'length="2.2" guiShape="motorcycle"',
}


class Vehicles(NamedTuple):
    """In order of departure."""

    depart_s: Floats
    route: Ints  # in the pool
    kind: Sequence[str]


class Rounding:
    """Draws whole vehicles so that every link and count stays close to its flow.

    Of a few like routes, each vehicle takes the one that is most needed. What is left over is
    carried to the next draw.
    """

    def __init__(self, pool: Pool, passing: Sparse, rng: np.random.Generator) -> None:
        self._rng, self._owed = rng, 0.5
        self._marks = csr_array(hstack([pool.using, passing.T]))
        self._excess = np.zeros(self._marks.shape[1])
        self._weights = np.ones(len(self._excess))
        self._weights[-passing.shape[0] :] = _COUNT_WEIGHT

    def draw(self, expected: Floats) -> Ints:
        """The routes of about as many vehicles as are `expected` on each."""
        count, self._owed = divmod(self._owed + expected.sum(), 1)
        drawn = spread(expected, _CHOICES * int(count), self._rng).reshape(-1, _CHOICES)
        drawn = self._rng.permutation(drawn)
        marks, excess = self._marks[drawn.ravel()], self._excess
        excess += marks.sum(axis=0) / _CHOICES - expected @ self._marks
        chosen = np.zeros(len(drawn), dtype=np.int64)
        for at in range(len(drawn)):
            bounds = marks.indptr[_CHOICES * at : _CHOICES * (at + 1) + 1]
            own, starts = marks.indices[bounds[0] : bounds[-1]], bounds - bounds[0]
            np.subtract.at(excess, own, 1 / _CHOICES)
            best = np.add.reduceat(self._weights[own] * (2 * excess[own] + 1), starts[:-1]).argmin()
            excess[own[starts[best] : starts[best + 1]]] += 1
            chosen[at] = drawn[at, best]
        return chosen


def write_routes(
    path: Path, network: Network, pool: Pool, vehicles: Vehicles, record: Mapping[str, object]
) -> None:
    """`record` says where the demand came from. It is kept in a comment, for a study's report."""
    with writing_to(path), replacing(path) as file:
        lines = _lines(with_sumo_ids(network).links.ids, pool, vehicles, record)
        text = (line.encode() + b"\n" for line in lines)
        if path.suffix == ".gz":
            file.write(gzip.compress(b"".join(text), 3, mtime=0))
        else:
            file.writelines(text)


def _lines(
    ids: Sequence[str], pool: Pool, vehicles: Vehicles, record: Mapping[str, object]
) -> Iterator[str]:
    said = (
        json.dumps({"format": _FORMAT, **record})
        .replace("--", "-\\u002d")
        .replace("--", "-\\u002d")
    )
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield "<routes>"
    yield f"    <!-- fingerpost calibrate {said} -->"
    yield from (f'    <vType id="{k}" {v}/>' for k, v in _TYPES.items() if k in vehicles.kind)
    edges: dict[int, str] = {}
    for number, (depart_s, route, kind) in enumerate(zip(*vehicles, strict=True)):
        if route not in edges:
            edges[route] = quoteattr(" ".join(ids[link] for link in pool.route(route)))
        typed = f' type="{kind}"' * (kind in _TYPES)
        yield (
            f'    <vehicle id="{number}"{typed} depart="{depart_s:.2f}" departLane="best" '
            f'departSpeed="max"><route edges={edges[route]}/></vehicle>'
        )
    yield "</routes>"


def read_record(path: Path) -> dict[str, Any] | None:
    """What `write_routes` kept, if this is one of its files."""
    found = _RECORD.search(textfile.read_opening(path, 16 << 20))
    try:
        record = json.loads(found[1]) if found else {}
    except ValueError:
        return None
    return dict(record) if record.get("format") == _FORMAT else None
