"""Sixteen float32 numbers that kernels hold in registers and treat as one value.

Numba vectorises loops over arrays but keeps their sums in memory. `Lanes` is LLVM's own vector type,
so `total += weight * load(table, at)` is one instruction with AVX-512, two with AVX2 and four with NEON.
Arithmetic and comparisons work lane by lane and accept a plain number on either side. A comparison
gives a mask for `where` and `first`. They work only inside a kernel, and nothing checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from spillover.model.arrays import Floats

WIDTH = 16
FIXED_UNIT = 2.0**-14  # an int16 array holds numbers from -2 to 2, in half the memory
Lanes: TypeAlias = Any

_FLOAT, _INDEX = ir.FloatType(), ir.IntType(32)
_VECTOR = ir.VectorType(_FLOAT, WIDTH)
_FIXED = ir.VectorType(ir.IntType(16), WIDTH)
_FUSE = ("contract",)
_PREFETCH = "llvm.prefetch.p0"


def on_cache_lines(array: Floats, dtype: Any = np.float32) -> Floats:
    """A copy whose rows of lanes each fill one cache line rather than straddle two."""
    room = np.empty(array.size + 4 * WIDTH, dtype)
    skip = -room.ctypes.data % 128 // room.itemsize
    copy = room[skip : skip + array.size].reshape(array.shape)
    copy[...] = array
    return copy


def unit_of(array: Floats) -> float:
    """What an entry of 1 stands for."""
    return 1.0 if array.itemsize == 4 else FIXED_UNIT


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str) -> None:
        super().__init__(name)


_LANES, _MASK = _VectorType("Lanes"), _VectorType("LaneMask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, _VECTOR if kind == _LANES else ir.VectorType(ir.IntType(1), WIDTH))


def _shuffle(builder: Any, vector: Any, sources: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(sources)), sources))


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _VectorType):
        return value
    number = context.cast(builder, value, kind, types.float32)
    return _shuffle(builder, builder.insert_element(_VECTOR(ir.Undefined), number, _INDEX(0)), [0] * WIDTH)


def _lanewise(result: Any, operands: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """The signature and code of an operation whose plain numbers are first copied to every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, value, kind) for value, kind in pairs))

    return result(*operands), generate


def _define_operator(symbols: list[Any], result: Any, emit: Callable[..., Any]) -> None:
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


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        while (half := vector.type.count // 2) > 0:
            low, high = list(range(half)), list(range(half, 2 * half))
            vector = combine(builder, _shuffle(builder, vector, low), _shuffle(builder, vector, high))
        return builder.extract_element(vector, _INDEX(0))

    return emit


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    offset = context.cast(builder, values[1], signature.args[1], types.intp)
    kind = _FIXED if signature.args[0].dtype == types.int16 else _VECTOR
    return builder.bitcast(builder.gep(data, [offset]), kind.as_pointer())


def _holds_lanes(array: Any) -> bool:
    return (
        isinstance(array, types.Array) and array.dtype in (types.float32, types.int16) and array.layout == "C"
    )


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """Sixteen entries of a contiguous float32 or int16 array, from a flat offset on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entries = builder.load(_address(context, builder, signature, values), align=2)
        if entries.type == _VECTOR:
            return entries
        return builder.fmul(builder.sitofp(entries, _VECTOR), _VECTOR([FIXED_UNIT] * WIDTH))

    return (_LANES(array, offset), generate) if _holds_lanes(array) else None


@intrinsic
def store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        entries = values[2]
        if array.dtype == types.int16:
            # Adding 1.5 * 2^9 leaves the rounded multiple of FIXED_UNIT in the low bits.
            shifted = builder.fadd(entries, _VECTOR([768.0] * WIDTH))
            entries = builder.trunc(builder.bitcast(shifted, ir.VectorType(_INDEX, WIDTH)), _FIXED)
        builder.store(entries, _address(context, builder, signature, values), align=2)

    return (types.void(array, offset, lanes), generate) if _holds_lanes(array) else None


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start fetching what a later read at this flat offset will need."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = builder.bitcast(_address(context, builder, signature, values), ir.IntType(8).as_pointer())
        shape = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = builder.module.globals.get(_PREFETCH) or ir.Function(builder.module, shape, _PREFETCH)
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])

    return types.void(array, offset), generate


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """One number in every lane."""
    return _lanewise(_LANES, (number,), lambda _, lanes: lanes)


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    return _lanewise(_LANES, (mask, a, b), lambda code, mask, a, b: code.select(mask, a, b))


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """The larger in each lane; `b` where `a` is NaN."""
    return _lanewise(_LANES, (a, b), _larger)


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """The smaller in each lane; `b` where `a` is NaN."""
    return _lanewise(_LANES, (a, b), lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    return _lanewise(types.float32, (lanes,), _fold(lambda code, a, b: code.fadd(a, b)))


@intrinsic
def highest(_: Any, lanes: Any) -> Any:
    return _lanewise(types.float32, (lanes,), _fold(_larger))


@intrinsic
def first(_: Any, mask: Any) -> Any:
    """The first lane in which the mask holds; the last lane if there is none."""

    def emit(builder: Any, mask: Any) -> Any:
        bits = builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(64))
        return builder.cttz(builder.or_(bits, bits.type(1 << (WIDTH - 1))), ir.IntType(1)(1))

    return _lanewise(types.int64, (mask,), emit)


@intrinsic
def pick(_: Any, lanes: Any, lane: Any) -> Any:
    """The number in one lane."""
    return types.float32(lanes, types.int64), lambda _, code, __, values: code.extract_element(*values)
