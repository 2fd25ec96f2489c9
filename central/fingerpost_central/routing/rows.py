"""One link's words for all the origins of a forest, as a single value in compiled code.

A row stays in the processor's vector registers. A loop over an array would go through memory at
each step, at half the speed. Rows are in C-ordered arrays of `LANES` columns, which is unchecked.
Numba's cache does not see a change to this file: touch `kernels.py` after one.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from fingerpost_central.routing.forest import LANES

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
