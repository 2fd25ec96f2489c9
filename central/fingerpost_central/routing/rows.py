"""The compiled sweep of the hierarchy, which treats a link's words for all origins as one row.

A link's row holds its time from each of `LANES` origins, and the sweep does the same to every word
of it: add an arc's cost, and keep the lesser. A processor can do that to 8 or 16 words with one
instruction, and hold a whole row in its registers while it goes through a link's arcs. Numba has no
type for such a row, so a loop over the lanes writes it to memory and reads it back for every arc.
Plain loops take twice as long as these, and 1.7 times even when they take two arcs at once.

So the first half of this file adds that type, with six operations. Each one's docstring says what
it does in NumPy's terms, and that is all that the loops in the second half depend on.

Numba compiles a function by translating it into the simple instructions of LLVM, a compiler that
turns them into machine code for the processor at hand. LLVM does have rows, which it calls vectors.
An `intrinsic` is a function whose translation we give ourselves. It runs only while Numba compiles
a caller, and returns two things: the types of its result and arguments, and a function `build`.
That is given the arguments as `values`, and each of its calls to `builder` adds one instruction.

Rows are in C-ordered arrays of `LANES` columns, and neither that nor an index is checked. The loops
are in this file because Numba renews its cache only when a function's own file changes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

from fingerpost_central.routing.forest import LANES, NEVER, Words

# A word and a row, as LLVM knows them.
_WORD = ir.IntType(32)
_VECTOR = ir.VectorType(_WORD, LANES)
_ARRAY = types.Array(types.int32, 2, "C")
# Numba annotates the result with the first parameter, which callers do not pass.
_operation: Callable[[Any], Any] = intrinsic


class _RowType(types.Type):
    """A row as Numba knows it. The model below says that LLVM is to hold it as a `_VECTOR`."""


_ROW = _RowType("fingerpost_row")
register_model(_RowType)(lambda manager, row: models.PrimitiveModel(manager, row, _VECTOR))


def _address(context: Any, builder: Any, array: Any, index: Any) -> Any:
    """Where `array[index]` is. `gep` steps over so many words, and `bitcast` sees a row there."""
    data = context.make_array(_ARRAY)(context, builder, array).data
    first = builder.gep(data, [builder.mul(index, index.type(LANES))])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _spread(builder: Any, word: Any) -> Any:
    """Puts `word` in lane 0 of a row of zeros, and then copies lane 0 to every lane."""
    first = builder.insert_element(_VECTOR(None), word, _WORD(0))
    return builder.shuffle_vector(first, first, _VECTOR(None))


@_operation
def filled(_: Any, word: Any) -> Any:
    """`np.full(LANES, word)`"""

    def build(_c: Any, builder: Any, _s: Any, values: Any) -> Any:
        return _spread(builder, *values)

    return _ROW(types.int32), build


@_operation
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index].copy()`. With `align=4`, the array may start at any word in memory."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, *values), align=4)

    return _ROW(_ARRAY, types.intp), build


@_operation
def store(_: Any, array: Any, index: Any, row: Any) -> Any:
    """`array[index] = row`"""

    def build(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, *values[:2]), align=4)

    return types.void(_ARRAY, types.intp, _ROW), build


@_operation
def plus(_: Any, row: Any, word: Any) -> Any:
    """`row + word`"""

    def build(_c: Any, builder: Any, _s: Any, values: Any) -> Any:
        return builder.add(values[0], _spread(builder, values[1]))

    return _ROW(_ROW, types.int32), build


@_operation
def least(_: Any, one: Any, other: Any) -> Any:
    """`np.minimum(one, other)`. `icmp_signed` compares each lane, and `select` is `np.where`."""

    def build(_c: Any, builder: Any, _s: Any, values: Any) -> Any:
        return builder.select(builder.icmp_signed("<", *values), *values)

    return _ROW(_ROW, _ROW), build


@_operation
def where_equal(_: Any, one: Any, other: Any, word: Any, otherwise: Any) -> Any:
    """`np.where(one == other, word, otherwise)`"""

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
