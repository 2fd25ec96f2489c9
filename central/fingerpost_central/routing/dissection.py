"""A nested-dissection order of a graph's vertices, by inertial flow.

A cell is a connected piece of what is not yet ranked. Its vertices are lined up along an axis, and
a maximum flow from one end to the other finds the fewest vertices that part the ends. The best such
separator of four axes ranks above the rest of the cell, which falls into new cells. The axes come
from hop counts, so no coordinates are needed. Each step treats all cells at once, as one graph.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra, maximum_flow

from fingerpost_central.network.model import Bools, Floats, Ints

# Of a cell, at each end of an axis. At 0.3 ordering takes twice as long, and trees as long.
_END_SHARE = 0.4


def dissect(graph: "csr_array[np.float64]") -> Ints:
    """The vertices of a symmetric graph, from the lowest rank to the highest."""
    order = np.arange(graph.shape[0])
    places = order.copy()  # in `order`, of the vertices that are still in `graph`
    while len(places):
        _, cell = connected_components(graph, directed=False)
        separator = _separators(graph, cell.astype(np.int64))
        moved = np.lexsort((separator, cell))  # cell by cell, each with its separator last
        order[places] = order[places[moved]]
        kept = ~separator[moved]
        graph, places = graph[moved[kept]][:, moved[kept]], places[kept]
    return order


def _separators(graph: "csr_array[np.float64]", cell: Ints) -> Bools:
    """In each cell, the separator that has the fewest vertices for the pairs that it parts."""
    sizes = np.bincount(cell)
    first, end = np.cumsum(sizes) - sizes, np.ceil(_END_SHARE * sizes)[cell]
    separators, scores = [], []
    for axis in _axes(graph, cell):
        place = np.argsort(np.lexsort((axis, cell))) - first[cell]
        near, separator = _cut(graph, place < end, place >= sizes[cell] - end)
        before, within = np.bincount(cell, near), np.bincount(cell, separator)
        separators.append(separator)
        scores.append(within / ((before + 1) * (sizes - before - within + 1)))
    return np.asarray(np.choose(np.argmin(scores, axis=0)[cell], separators))


def _axes(graph: "csr_array[np.float64]", cell: Ints) -> list[Floats]:
    """Two axes between far-flung vertices of each cell, and their diagonals."""
    last = np.cumsum(np.bincount(cell)) - 1

    def hops_from_greatest(values: Floats) -> Floats:
        landmarks = np.lexsort((values, cell))[last]
        return dijkstra(graph, indices=landmarks, unweighted=True, min_only=True)

    west = hops_from_greatest(hops_from_greatest(np.zeros(len(cell))))
    east = hops_from_greatest(west)
    south = hops_from_greatest(np.minimum(west, east))
    north = hops_from_greatest(south + np.minimum(west, east))
    x, y = west - east, south - north
    return [x, y, x + y, x - y]


def _cut(graph: "csr_array[np.float64]", sources: Bools, sinks: Bools) -> tuple[Bools, Bools]:
    """The vertices on the sources' side of a smallest separator, and those in it."""
    size = graph.shape[0]
    # Each vertex becomes a way in and a way out. Only the arc between them can be filled.
    way_in, way_out, source, sink = np.arange(size), size + np.arange(size), 2 * size, 2 * size + 1
    tail, head = graph.nonzero()
    useful = ~(sinks[tail] | sources[head])  # no flow need leave a sink or enter a source
    tail, head = tail[useful], head[useful]
    tails = np.concatenate([way_in, way_out[tail], np.full(sources.sum(), source), way_out[sinks]])
    heads = np.concatenate([way_out, way_in[head], way_in[sources], np.full(sinks.sum(), sink)])
    room = np.where(np.arange(len(tails)) < size, 1, 2).astype(np.int32)
    pipes = csr_array((room, (tails.astype(np.int32), heads.astype(np.int32))), (sink + 1,) * 2)
    spare = pipes - maximum_flow(pipes, source, sink).flow
    reached = np.zeros(sink + 1, dtype=bool)
    reached[breadth_first_order(spare > 0, source, return_predecessors=False)] = True
    # The separator is where the search gets in but not out.
    return reached[way_out], reached[way_in] & ~reached[way_out]
