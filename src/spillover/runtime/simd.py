"""Sixteen float32 numbers that kernels hold in registers and treat as one value.

Numba vectorises loops over arrays but keeps their sums in memory. `Float32x16` is LLVM's own vector type,
so `total += weight * load(table, at)` is one instruction with AVX-512, two with AVX2 and four with NEON.
Arithmetic and comparisons work lane by lane and accept a plain number on either side. A comparison
gives a mask for `where` and `first`. They work only inside a kernel, and nothing checks bounds.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context as TypingContext
from numba.core.typing import Signature
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import DTypeLike

from spillover.model.types import Floats

WIDTH = 16
FIXED_UNIT = 2.0**-14  # an int16 array holds numbers from -2 to 2, in half the memory
Float32x16: TypeAlias = Any
# None for types that it does not take.
Intrinsic: TypeAlias = tuple[Signature, Callable[..., ir.Value]] | None

_FLOAT, _INDEX = ir.FloatType(), ir.IntType(32)
_VECTOR = ir.VectorType(_FLOAT, WIDTH)
_FIXED = ir.VectorType(ir.IntType(16), WIDTH)
_FUSE = ("contract",)
_PREFETCH = "llvm.prefetch.p0"


def empty_on_cache_lines(shape: tuple[int, ...], dtype: DTypeLike) -> Floats:
    """An array whose rows of lanes each fill one cache line rather than straddle two."""
    size = math.prod(shape)
    room = np.empty(size + 128, dtype)
    return room[-room.ctypes.data % 128 // room.itemsize :][:size].reshape(shape)


def on_cache_lines(array: Floats, dtype: DTypeLike = np.float32) -> Floats:
    copy = empty_on_cache_lines(array.shape, dtype)
    copy[...] = array
    return copy


def entry_unit(array: Floats) -> float:
    """What an entry of 1 stands for."""
    return 1.0 if array.itemsize == 4 else FIXED_UNIT


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str) -> None:
        super().__init__(name)


_LANES, _MASK = _VectorType("Lanes"), _VectorType("LaneMask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: object, kind: _VectorType) -> None:
        super().__init__(manager, kind, _VECTOR if kind == _LANES else ir.VectorType(ir.IntType(1), WIDTH))


def _shuffle(builder: ir.IRBuilder, vector: ir.Value, sources: list[int]) -> ir.Value:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(sources)), sources))


def _widen(context: BaseContext, builder: ir.IRBuilder, value: ir.Value, kind: types.Type) -> ir.Value:
    if isinstance(kind, _VectorType):
        return value
    number = context.cast(builder, value, kind, types.float32)
    return _shuffle(builder, builder.insert_element(_VECTOR(ir.Undefined), number, _INDEX(0)), [0] * WIDTH)


def _lanewise(
    result: types.Type, operands: tuple[types.Type, ...], emit: Callable[..., ir.Value]
) -> Intrinsic:
    """The signature and code of an operation whose plain numbers are first copied to every lane."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> ir.Value:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, value, kind) for value, kind in pairs))

    return result(*operands), generate


def _define_operator(
    symbols: list[Callable[..., object]], result: types.Type, emit: Callable[..., ir.Value]
) -> None:
    apply = intrinsic(lambda _, a, b: _lanewise(result, (a, b), emit))
    for symbol in symbols:
        overload(symbol, jit_options={"forceinline": True})(
            lambda a, b: (lambda a, b: apply(a, b)) if _LANES in (a, b) else None
        )


_define_operator([operator.add, operator.iadd], _LANES, lambda code, a, b: code.fadd(a, b, flags=_FUSE))
_define_operator([operator.sub, operator.isub], _LANES, lambda code, a, b: code.fsub(a, b, flags=_FUSE))
_define_operator([operator.mul, operator.imul], _LANES, lambda code, a, b: code.fmul(a, b, flags=_FUSE))
_define_operator([operator.truediv], _LANES, lambda code, a, b: code.fdiv(a, b))
_define_operator([operator.lt], _MASK, lambda code, a, b: code.fcmp_ordered("<", a, b))
_define_operator([operator.gt], _MASK, lambda code, a, b: code.fcmp_ordered(">", a, b))
_define_operator([operator.ge], _MASK, lambda code, a, b: code.fcmp_ordered(">=", a, b))


def _larger(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _fold(combine: Callable[..., ir.Value]) -> Callable[..., ir.Value]:
    def emit(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
        while (half := vector.type.count // 2) > 0:
            low, high = list(range(half)), list(range(half, 2 * half))
            vector = combine(builder, _shuffle(builder, vector, low), _shuffle(builder, vector, high))
        return builder.extract_element(vector, _INDEX(0))

    return emit


def _address(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    offset = context.cast(builder, values[1], signature.args[1], types.intp)
    kind = _FIXED if signature.args[0].dtype == types.int16 else _VECTOR
    return builder.bitcast(builder.gep(data, [offset]), kind.as_pointer())


def _holds_lanes(array: types.Type) -> bool:
    return (
        isinstance(array, types.Array) and array.dtype in (types.float32, types.int16) and array.layout == "C"
    )


@intrinsic
def load(_: TypingContext, array: types.Type, offset: types.Type) -> Intrinsic:
    """Sixteen entries of a contiguous float32 or int16 array, from a flat offset on."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> ir.Value:
        entries = builder.load(_address(context, builder, signature, values), align=2)
        if entries.type == _VECTOR:
            return entries
        return builder.fmul(builder.sitofp(entries, _VECTOR), _VECTOR([FIXED_UNIT] * WIDTH))

    return (_LANES(array, offset), generate) if _holds_lanes(array) else None


@intrinsic
def store(_: TypingContext, array: types.Type, offset: types.Type, lanes: types.Type) -> Intrinsic:
    """The reverse of `load`."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> None:
        entries = values[2]
        if array.dtype == types.int16:
            # Adding 1.5 * 2^9 leaves the rounded multiple of FIXED_UNIT in the low bits.
            shifted = builder.fadd(entries, _VECTOR([768.0] * WIDTH))
            entries = builder.trunc(builder.bitcast(shifted, ir.VectorType(_INDEX, WIDTH)), _FIXED)
        builder.store(entries, _address(context, builder, signature, values), align=2)

    return (types.void(array, offset, lanes), generate) if _holds_lanes(array) else None


@intrinsic
def prefetch(_: TypingContext, array: types.Type, offset: types.Type) -> Intrinsic:
    """Start fetching what a later read at this flat offset will need."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> None:
        address = builder.bitcast(_address(context, builder, signature, values), ir.IntType(8).as_pointer())
        shape = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = builder.module.globals.get(_PREFETCH) or ir.Function(builder.module, shape, _PREFETCH)
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])

    return types.void(array, offset), generate


@intrinsic
def spread(_: TypingContext, number: types.Type) -> Intrinsic:
    """One number in every lane."""
    return _lanewise(_LANES, (number,), lambda _, lanes: lanes)


@intrinsic
def where(_: TypingContext, mask: types.Type, a: types.Type, b: types.Type) -> Intrinsic:
    return _lanewise(_LANES, (mask, a, b), lambda code, mask, a, b: code.select(mask, a, b))


@intrinsic
def maximum(_: TypingContext, a: types.Type, b: types.Type) -> Intrinsic:
    """The larger in each lane; `b` where `a` is NaN."""
    return _lanewise(_LANES, (a, b), _larger)


@intrinsic
def minimum(_: TypingContext, a: types.Type, b: types.Type) -> Intrinsic:
    """The smaller in each lane; `b` where `a` is NaN."""
    return _lanewise(_LANES, (a, b), lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))


@intrinsic
def total(_: TypingContext, lanes: types.Type) -> Intrinsic:
    return _lanewise(types.float32, (lanes,), _fold(lambda code, a, b: code.fadd(a, b)))


@intrinsic
def highest(_: TypingContext, lanes: types.Type) -> Intrinsic:
    return _lanewise(types.float32, (lanes,), _fold(_larger))


@intrinsic
def first(_: TypingContext, mask: types.Type) -> Intrinsic:
    """The first lane in which the mask holds; the last lane if there is none."""

    def emit(builder: ir.IRBuilder, mask: ir.Value) -> ir.Value:
        bits = builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(64))
        return builder.cttz(builder.or_(bits, bits.type(1 << (WIDTH - 1))), ir.IntType(1)(1))

    return _lanewise(types.int64, (mask,), emit)


@intrinsic
def pick(_: TypingContext, lanes: types.Type, lane: types.Type) -> Intrinsic:
    """The number in one lane."""
    return types.float32(lanes, types.int64), lambda _, code, __, values: code.extract_element(*values)
