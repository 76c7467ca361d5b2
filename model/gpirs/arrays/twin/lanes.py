"""A numba type that holds a float64 from each of LANES problems, in the CPU's vector registers.

It takes + − * /, `min` and `max`, with its like or with a plain number. The C library's exp2 and
log2 take one number at a time, and would be most of the twin's work, so they are written out here.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

from gpirs.base.jit import inline

LANES = 8
Lanes = Any
intrinsic: Any = extending.intrinsic  # typed as if callers passed the first argument, too

_FLOATS, _INTEGERS = (ir.VectorType(kind, LANES) for kind in (ir.DoubleType(), ir.IntType(64)))
# IEEE 754. Adding 2**52 to a whole number leaves it in the low bits, where shifts can reach it.
_MANTISSA_BITS, _BIAS = 52, 1023
_LOW_BITS = 2.0**_MANTISSA_BITS
_FARTHEST = 1000  # exponents, short of the subnormal and the infinite
# Taylor's coefficients, highest first, down to terms of 2⁻⁵³.
_EXP2 = tuple(math.log(2) ** n / math.factorial(n) for n in range(12, -1, -1))
_LOG2 = tuple(2 / math.log(2) / n for n in range(21, 0, -2))


class _LanesType(types.Type):
    pass


_LANES = _LanesType("FloatLanes")


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _spread(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """The arguments as vectors, with a plain number in every lane."""
    vectors, index = [], ir.IntType(32)
    for value, kind in zip(args, signature.args, strict=True):
        if kind != _LANES:
            value = context.cast(builder, value, kind, types.float64)
            value = builder.insert_element(_FLOATS(None), value, index(0))
            value = builder.shuffle_vector(value, value, ir.VectorType(index, LANES)(None))
        vectors.append(value)
    return vectors


def _generate(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, *call: emit(builder, *_spread(context, builder, *call))


def _bits(emit: Callable[[Any, Any], Any]) -> Any:
    """An operation on the bits of each lane."""

    def through(builder: Any, x: Any) -> Any:
        return builder.bitcast(emit(builder, builder.bitcast(x, _INTEGERS)), _FLOATS)

    return intrinsic(lambda _, x: (_LANES(x), _generate(through)))


def _less(builder: Any, x: Any, y: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", x, y), then, otherwise)


def _define(function: Callable[..., Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    instruction = intrinsic(lambda _, x, y: (_LANES(x, y), _generate(emit)))

    @overload(function, jit_options={"forceinline": True}, strict=False)
    def on_lanes(x: Any, y: Any) -> Any:
        return (lambda x, y: instruction(x, y)) if _LANES in (x, y) else None


_FUSED = ("contract",)  # a product and a sum may be one instruction
_define(operator.add, lambda builder, x, y: builder.fadd(x, y, flags=_FUSED))
_define(operator.sub, lambda builder, x, y: builder.fsub(x, y, flags=_FUSED))
_define(operator.mul, lambda builder, x, y: builder.fmul(x, y, flags=_FUSED))
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(min, lambda builder, x, y: _less(builder, y, x, y, x))  # a NaN in x stays
_define(max, lambda builder, x, y: _less(builder, x, y, y, x))

_SHIFT = _INTEGERS([_MANTISSA_BITS] * LANES)
_ABOVE = _INTEGERS([_BIAS + _MANTISSA_BITS << _MANTISSA_BITS] * LANES)  # the bits of 2**52
_to_exponent = _bits(lambda builder, x: builder.shl(x, _SHIFT))
_from_exponent = _bits(lambda builder, x: builder.or_(builder.lshr(x, _SHIFT), _ABOVE))
lanes = _bits(lambda _, x: x)


@intrinsic
def if_less(_: Any, x: Any, y: Any, then: Any, otherwise: Any) -> Any:
    return _LANES(x, y, then, otherwise), _generate(_less)


@intrinsic
def get(_: Any, rows: Any, index: Any) -> Any:
    """`rows[index]`, from a contiguous float64 array (rows, LANES)."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, rows, *args), align=8)

    return _LANES(rows, types.intp), generate


@intrinsic
def put(_: Any, rows: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, rows, *args[:2]), align=8)

    return types.void(rows, types.intp, _LANES), generate


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _FLOATS.as_pointer()), [index])


@inline
def clip(x: Lanes, low: float, high: float) -> Lanes:
    return min(max(x, low), high)


@inline
def nearest(x: Lanes) -> Lanes:
    """The sum has no bit left for a fraction."""
    return x + 1.5 * _LOW_BITS - 1.5 * _LOW_BITS


@inline
def power(n: Lanes) -> Lanes:
    """2**n of a whole number."""
    return _to_exponent(n + (_LOW_BITS + _BIAS))


@inline
def exponent(x: Lanes) -> Lanes:
    """⌊log2 x⌋ of a number that is not negative."""
    return _from_exponent(x) - (_LOW_BITS + _BIAS)


@inline
def exp2(x: Lanes) -> Lanes:
    x = clip(x, -_FARTHEST, _FARTHEST)
    whole = nearest(x)
    return _polynomial(_EXP2, x - whole) * power(whole)


@inline
def log2(x: Lanes) -> Lanes:
    """Through the series of 2 atanh s, for a mantissa (1 + s)/(1 − s) within √2 of 1."""
    x = clip(x, 2.0**-_FARTHEST, 2.0**_FARTHEST)
    whole = exponent(x * math.sqrt(2))
    mantissa = x * power(0 - whole)
    s = (mantissa - 1) / (mantissa + 1)
    return whole + s * _polynomial(_LOG2, s * s)


@inline
def _polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    total = lanes(coefficients[0])
    for n in range(1, len(coefficients)):
        total = total * x + coefficients[n]
    return total
