"""Single-precision lane arithmetic with explicit rounding, for matching another program's digits.

The compiler may fuse the `*` and `+` of lanes. These functions round alike on every processor.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba.extending import intrinsic

from iqaserve.kernels.target import has_fma
from iqaserve.kernels.vectors import LANES, Lanes, Parts, llvm_call, operation, unary

_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_MANTISSA_BITS = 23
_TWO_THIRDS = 0x3F2AAAAB


def _fma(_context: Any, a: Any, b: Any, c: Any) -> Any:
    def emit(builder: Any, a: Parts, b: Parts, c: Parts) -> Parts:
        if has_fma():
            return [llvm_call(builder, "fma", *a, *b, *c)]
        # LLVM would call the C library for each lane. The product is exact in double precision,
        # and rounding the sum twice changes about one result in 500 million.
        doubles = ir.VectorType(ir.DoubleType(), a[0].type.count)
        x, y, z = (builder.fpext(vector, doubles) for vector in (*a, *b, *c))
        return [builder.fptrunc(builder.fadd(builder.fmul(x, y), z), a[0].type)]

    return operation(emit, 1, (a, b, c))


def _product(_context: Any, a: Any, b: Any) -> Any:
    return operation(lambda builder, a, b: [builder.fmul(*a, *b)], 1, (a, b))


def _inverse_cube_root_guess(builder: Any, x: Parts) -> Parts:
    exponent = builder.lshr(builder.bitcast(*x, _INTEGERS), _INTEGERS(_MANTISSA_BITS))
    bits = builder.sub(_INTEGERS(0x54800000), builder.mul(exponent, _INTEGERS(0x2AAAAA)))
    return [builder.bitcast(bits, x[0].type)]


def _power_of_two(builder: Any, x: Parts) -> Any:
    above = builder.sub(builder.bitcast(*x, _INTEGERS), _INTEGERS(_TWO_THIRDS))
    return builder.ashr(above, _INTEGERS(_MANTISSA_BITS))


def _significand(builder: Any, x: Parts) -> Parts:
    shift = builder.shl(_power_of_two(builder, x), _INTEGERS(_MANTISSA_BITS))
    return [builder.bitcast(builder.sub(builder.bitcast(*x, _INTEGERS), shift), x[0].type)]


# fma(a, b, c) is a * b + c, rounded once.
fma = cast("Callable[[Lanes, Lanes, Lanes], Lanes]", intrinsic(_fma))
# product(a, b) is a * b, rounded before it takes part in any sum.
product = cast("Callable[[Lanes, Lanes], Lanes]", intrinsic(_product))
negative = unary(lambda builder, x: [builder.fneg(*x)])
# A rough x ** (-1/3) from the exponent of a positive x, as libjxl starts its iteration.
inverse_cube_root_guess = unary(_inverse_cube_root_guess)
# A positive x is significand(x) * 2 ** exponent(x), with a significand from 2/3 to 4/3.
exponent = unary(lambda builder, x: [builder.sitofp(_power_of_two(builder, x), x[0].type)])
significand = unary(_significand)
