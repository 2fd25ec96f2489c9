"""The compiled sweep of the hierarchy, which treats a link's words for all origins as one row.

Numba has no vector type, so the first half of this file gives it one. A row then stays in the
processor's registers, where plain loops over the lanes go through memory and take twice as long.
Rows are in C-ordered arrays of `LANES` columns, which is unchecked. The loops are in the same file
as the operations because Numba renews its cache only when a function's own file changes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

from fingerpost_central.routing.forest import LANES, NEVER, Words

_WORD = ir.IntType(32)
_VECTOR = ir.VectorType(_WORD, LANES)
_ARRAY = types.Array(types.int32, 2, "C")
# Numba annotates the result with the first parameter, which callers do not pass.
_operation: Callable[[Any], Any] = intrinsic


class _RowType(types.Type):
    pass


_ROW = _RowType("fingerpost_row")
register_model(_RowType)(lambda manager, row: models.PrimitiveModel(manager, row, _VECTOR))


def _address(context: Any, builder: Any, array: Any, index: Any) -> Any:
    data = context.make_array(_ARRAY)(context, builder, array).data
    first = builder.gep(data, [builder.mul(index, index.type(LANES))])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _spread(builder: Any, word: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), word, _WORD(0))
    return builder.shuffle_vector(first, first, _VECTOR(None))


@_operation
def filled(_: Any, word: Any) -> Any:
    def build(_c: Any, builder: Any, _s: Any, values: Any) -> Any:
        return _spread(builder, *values)

    return _ROW(types.int32), build


@_operation
def load(_: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, *values), align=4)

    return _ROW(_ARRAY, types.intp), build


@_operation
def store(_: Any, array: Any, index: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, *values[:2]), align=4)

    return types.void(_ARRAY, types.intp, _ROW), build


@_operation
def plus(_: Any, row: Any, word: Any) -> Any:
    def build(_c: Any, builder: Any, _s: Any, values: Any) -> Any:
        return builder.add(values[0], _spread(builder, values[1]))

    return _ROW(_ROW, types.int32), build


@_operation
def least(_: Any, one: Any, other: Any) -> Any:
    def build(_c: Any, builder: Any, _s: Any, values: Any) -> Any:
        return builder.select(builder.icmp_signed("<", *values), *values)

    return _ROW(_ROW, _ROW), build


@_operation
def where_equal(_: Any, one: Any, other: Any, word: Any, otherwise: Any) -> Any:
    """`word` in the lanes where the two rows are equal, and `otherwise` in the rest."""

    def build(_c: Any, builder: Any, _s: Any, values: Any) -> Any:
        equal = builder.icmp_signed("==", *values[:2])
        return builder.select(equal, _spread(builder, values[2]), values[3])

    return _ROW(_ROW, _ROW, types.int32, _ROW), build


@njit(cache=True, nogil=True)
def climb(
    origins: Words, above: Words, link: Words, first: Words, other: Words, cost: Words, ms: Words
) -> NDArray[np.bool_]:
    """Search upwards from each lane's origin. Returns the vertices whose rows of `ms` it set."""
    reached = np.zeros(len(link), np.bool_)
    for lane, origin in enumerate(origins):
        vertex = origin
        while vertex >= 0 and not reached[vertex]:
            reached[vertex] = True
            ms[link[vertex]] = NEVER
            vertex = above[vertex]
        ms[link[origin], lane] = 0
    for vertex in np.flatnonzero(reached):
        here = load(ms, link[vertex])
        for arc in range(first[vertex], first[vertex + 1]):
            store(ms, other[arc], least(load(ms, other[arc]), plus(here, cost[arc])))
    return reached


@njit(cache=True, nogil=True)
def descend(
    reached: NDArray[np.bool_], link: Words, first: Words, other: Words, cost: Words, ms: Words
) -> None:
    """Settle every vertex from the top down, in all lanes at once."""
    for vertex in range(len(link) - 1, -1, -1):
        best = load(ms, link[vertex]) if reached[vertex] else filled(NEVER)
        for arc in range(np.uint32(first[vertex]), np.uint32(first[vertex + 1])):
            best = least(best, plus(load(ms, other[arc]), cost[arc]))
        store(ms, link[vertex], best)


@njit(cache=True, nogil=True)
def find_turns(
    first: Words, turns: Words, source: Words, cost: Words, ms: Words, via: Words
) -> None:
    """For each link, one of the `turns` into it that is on a shortest route, or -1."""
    for here in range(len(first) - 1):
        best, found = load(ms, here), filled(-1)
        for at in range(np.uint32(first[here]), np.uint32(first[here + 1])):
            found = where_equal(plus(load(ms, source[at]), cost[at]), best, turns[at], found)
        store(via, here, where_equal(best, filled(NEVER), -1, found))
