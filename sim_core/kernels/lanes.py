"""Lanes: eight numbers that a kernel computes with at once, by the operators, `abs`, `min`, `max` and `sqrt`.

The compiler does that by itself in long, plain loops. But a search among neighbours has short loops, which
sum or select. Each lane is rounded as a single number is, so results do not depend on the processor.
"""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from ..result import Array
from .jit import inline

WIDTH = 8
_numba: Any = extending  # it has no type stubs
_LANE = ir.IntType(32)
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}

# For each mask, read as a byte: the lanes that are set, from the front, and how many they are.
_IS_SET = (np.arange(2**WIDTH)[:, None] >> np.arange(WIDTH)) & 1
_SET_LANES = np.argsort(-_IS_SET, stable=True).astype(np.uint32).ravel()
_SET_COUNT = _IS_SET.sum(axis=1).astype(np.uint8)
_ALL = 2**WIDTH - 1


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


Mask = Lanes(types.boolean)


@_numba.register_model(Lanes)
class _LanesModel(_numba.models.PrimitiveModel):
    def __init__(self, models: Any, lanes: Lanes) -> None:
        super().__init__(models, lanes, ir.VectorType(models.lookup(lanes.dtype).get_value_type(), WIDTH))


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: Lanes) -> Any:
    """A single number takes the lanes' type, and fills them all."""
    if isinstance(given, Lanes):
        return value
    number = context.cast(builder, value, given, wanted.dtype)
    first = builder.insert_element(context.get_value_type(wanted)(None), number, _LANE(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_LANE, WIDTH)([0] * WIDTH))


def _define(function: Any, emit: Callable[[Any, Any, Any], Any], gives: Lanes | None = None) -> None:
    """Teach numba `function(a, b)`, where one or both are lanes."""

    def common(a: Any, b: Any) -> Lanes | None:
        kinds = {kind for kind in (a, b) if isinstance(kind, Lanes)}
        return kinds.pop() if len(kinds) == 1 else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes: Any = common(*signature.args)
        both = (
            _as_lanes(context, builder, *typed, lanes) for typed in zip(values, signature.args, strict=True)
        )
        return emit(builder, *both)

    _numba.type_callable(function)(lambda _: lambda a, b: common(a, b) and (gives or common(a, b)))
    for single in (types.Number, types.Boolean):
        _numba.lower_builtin(function, Lanes, single)(lower)
        _numba.lower_builtin(function, single, Lanes)(lower)
    _numba.lower_builtin(function, Lanes, Lanes)(lower)


def _is_whole(value: Any) -> bool:
    return isinstance(value.type.element, ir.IntType)


def _comparison(sign: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: (builder.icmp_unsigned if _is_whole(a) else builder.fcmp_ordered)(sign, a, b)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


for _add in (operator.add, operator.iadd):
    _define(_add, lambda builder, a, b: builder.add(a, b) if _is_whole(a) else builder.fadd(a, b))
for _multiply in (operator.mul, operator.imul):
    _define(_multiply, ir.IRBuilder.fmul)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.truediv, ir.IRBuilder.fdiv)
for _both in (operator.and_, operator.iand):
    _define(_both, ir.IRBuilder.and_)
_define(operator.or_, ir.IRBuilder.or_)
for _sign, _compare in _COMPARISONS.items():
    _define(_compare, _comparison(_sign), Mask)
_define(min, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(max, _larger)


def _define_unary(function: Any, emit: Callable[[Any, Any], Any]) -> None:
    _numba.type_callable(function)(lambda _: lambda a: a if isinstance(a, Lanes) else None)
    _numba.lower_builtin(function, Lanes)(lambda context, builder, signature, values: emit(builder, *values))


def _square_root(builder: Any, a: Any) -> Any:
    kind = ir.FunctionType(a.type, [a.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f32"), [a])


_define_unary(operator.invert, ir.IRBuilder.not_)
_define_unary(operator.neg, ir.IRBuilder.fneg)
_define_unary(abs, lambda builder, a: _larger(builder, a, builder.fneg(a)))
_define_unary(math.sqrt, _square_root)


def _address(context: Any, builder: Any, kind: Any, row: Any, start: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, row).data, [start])
    return builder.bitcast(first, context.get_value_type(Lanes(kind.dtype)).as_pointer())


@_numba.intrinsic
def load(_: Any, row: Any, start: Any) -> Any:
    """row[start : start + WIDTH]. The row must be contiguous, and that long."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, row, *values), align=1)

    return Lanes(row.dtype)(row, types.uint64), emit


@_numba.intrinsic
def gather(_: Any, row: Any, places: Any) -> Any:
    """row[places]"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = context.make_array(row)(context, builder, values[0]).data
        found = context.get_value_type(signature.return_type)(None)
        for lane in map(_LANE, range(WIDTH)):
            place = builder.zext(builder.extract_element(values[1], lane), ir.IntType(64))
            found = builder.insert_element(found, builder.load(builder.gep(first, [place])), lane)
        return found

    return Lanes(row.dtype)(row, Lanes(types.uint32)), emit


@_numba.intrinsic
def store(_: Any, row: Any, start: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, row, *values[:2]), align=1)

    return types.void(row, types.uint64, Lanes(row.dtype)), emit


@_numba.intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """Choose as numpy's `where` does. If neither `a` nor `b` is lanes, these have the type of `a`."""
    lanes = next((kind for kind in (a, b) if isinstance(kind, Lanes)), None) or Lanes(a)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        both = (_as_lanes(context, builder, *typed, lanes) for typed in zip(values[1:], (a, b), strict=True))
        return builder.select(values[0], *both)

    return lanes(Mask, a, b), emit


@_numba.intrinsic
def add_up(_: Any, start: Any, lanes: Any) -> Any:
    """start + each lane in turn, as a plain loop would round it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        each = [builder.extract_element(values[1], _LANE(lane)) for lane in range(WIDTH)]
        return reduce(builder.fadd, each, values[0])

    return lanes.dtype(lanes.dtype, lanes), emit


@_numba.intrinsic
def as_byte(_: Any, mask: Any) -> Any:
    """Bit n is lane n."""
    return types.uint8(Mask), lambda context, builder, signature, values: builder.bitcast(
        *values, ir.IntType(WIDTH)
    )


@inline
def indices(start: Any) -> Any:
    """start, start + 1, ..."""
    return load(_SET_LANES, WIDTH * _ALL) + start


@inline
def append_where(mask: Any, start: Any, row: Array, size: Any) -> Any:
    """Append those `indices(start)` that the mask selects to row[:size], and return its new size.

    It overwrites WIDTH places in any case: a branch here would often be mispredicted.
    """
    byte = as_byte(mask)
    store(row, size, load(_SET_LANES, WIDTH * np.uint64(byte)) + start)
    return size + np.uint64(_SET_COUNT[byte])
