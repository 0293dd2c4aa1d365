"""Lanes: sixteen floats that a compiled function holds as one value.

The operators + − × ÷ work lane by lane, between two such values or with a scalar. Numba makes slow code of a
loop this short, whereas an LLVM vector stays in the registers of any processor.

`load` and `store` take a C-contiguous array of float64 whose last axis holds the lanes, and a tuple that
indexes the other axes. They check no bounds.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from survpkg.numerics.arrays import Floats

WIDTH = 16
Lanes = Floats  # for the type checker, to which arrays have the same arithmetic

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)
_LINE_CELLS = 8


def zero_lanes(*shape: int) -> Floats:
    """Zeros of this shape, with a further last axis of lanes.

    Unlike numpy's arrays, they start on a line of the processor's cache, so that no load straddles two.
    """
    size = math.prod(shape) * WIDTH
    cells = np.zeros(size + _LINE_CELLS)
    first = -cells.ctypes.data // cells.itemsize % _LINE_CELLS
    return cells[first : first + size].reshape(*shape, WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(order)), order))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    return _shuffled(builder, builder.insert_element(_VECTOR(None), scalar, _INDEX(0)), [0] * WIDTH)


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The address of array[index], whose last axis holds the lanes."""
    array_type, index_type = signature.args[:2]
    assert array_type.layout == "C"
    array = context.make_array(array_type)(context, builder, arguments[0])
    # Counted in whole lanes, and not by the array's strides, neighbouring rows are a constant distance apart.
    place, sizes = cgutils.intp_t(0), cgutils.unpack_tuple(builder, array.shape)
    for entry, kind, size in zip(
        cgutils.unpack_tuple(builder, arguments[1]), index_type, sizes[:-1], strict=True
    ):
        place = builder.add(builder.mul(place, size), context.cast(builder, entry, kind, types.intp))
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [place])


def _spread(_: Any, value: Any) -> Any:
    return _LANES(value), lambda context, builder, _, given: _as_vector(context, builder, given[0], value)


def _load(_: Any, array: Any, index: Any) -> Any:
    return _LANES(array, index), lambda *call: call[1].load(_row(*call), align=8)


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row(context, builder, signature, arguments), align=8)

    return types.void(array, index, value), emit


def _lane(_: Any, value: Any, position: Any) -> Any:
    return types.float64(value, types.intp), lambda _, builder, __, given: builder.extract_element(*given)


def _total(_: Any, value: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        vector = arguments[0]
        while (half := vector.type.count // 2) > 0:
            vector = builder.fadd(*(_shuffled(builder, vector, [*range(at, at + half)]) for at in (0, half)))
        return builder.extract_element(vector, _INDEX(0))

    return types.float64(value), emit


def _products_of_others(_: Any, value: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        # Each round doubles the set of lanes that a lane has met. `whole` is the product over that set.
        whole, others, distance = arguments[0], _VECTOR([1.0] * WIDTH), WIDTH
        while (distance := distance // 2) > 0:
            met = _shuffled(builder, whole, [position ^ distance for position in range(WIDTH)])
            whole, others = builder.fmul(whole, met), builder.fmul(others, met)
        return others

    return _LANES(value), emit


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Teach numba to compile a Python operator on lanes to this LLVM instruction."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        operands = (_as_vector(context, builder, *pair) for pair in pairs)
        return getattr(builder, instruction)(*operands)

    type_callable(operation)(lambda _: lambda left, right: _LANES if _LANES in (left, right) else None)
    for kinds in [(_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)]:
        lower_builtin(operation, *kinds)(emit)


for _operations, _instruction in [
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub, operator.isub), "fsub"),
    ((operator.mul,), "fmul"),
    ((operator.truediv,), "fdiv"),
]:
    for _operation in _operations:
        _define(_operation, _instruction)

spread: Callable[[float], Lanes] = intrinsic(_spread)  # the scalar in every lane
load: Callable[[Floats, tuple[int, ...]], Lanes] = intrinsic(_load)  # array[index]
store: Callable[[Floats, tuple[int, ...], Lanes], None] = intrinsic(_store)  # array[index] = lanes
lane: Callable[[Lanes, int], float] = intrinsic(_lane)  # lanes[position]
total: Callable[[Lanes], float] = intrinsic(_total)  # the sum of the lanes, added in pairs
products_of_others: Callable[[Lanes], Lanes] = intrinsic(_products_of_others)  # in each lane, of all the rest
