"""A logarithm and an exponential that the compiler can put in vector lanes.

A call to the C library's keeps a loop scalar, and these two are most of a likelihood's cost.
"""

import math
from typing import Any

from numba import njit, types
from numba.extending import intrinsic

LN_2 = math.log(2.0)
ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


def _view_as_integer(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.int64))

    return types.int64(types.float64), generate


def _view_as_float(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), generate


_to_bits: Any = intrinsic(_view_as_integer)
_from_bits: Any = intrinsic(_view_as_float)


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"}, forceinline=True)
def vector_log(value: float) -> float:
    """The logarithm of a positive, normal number, by the series of 2 artanh((m - 1) / (m + 1))."""
    bits = _to_bits(value)
    exponent = (bits - ROOT_HALF_BITS) >> 52
    mantissa = _from_bits(bits - (exponent << 52))
    s = (mantissa - 1.0) / (mantissa + 1.0)
    s2 = s * s
    s4 = s2 * s2
    # Two short chains run side by side, where one long one would wait on itself.
    even = 1.0 + s4 * (1 / 5 + s4 * (1 / 9 + s4 * (1 / 13 + s4 * (1 / 17))))
    odd = 1 / 3 + s4 * (1 / 7 + s4 * (1 / 11 + s4 * (1 / 15 + s4 * (1 / 19))))
    return exponent * LN_2 + 2.0 * s * (even + s2 * odd)


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"}, forceinline=True)
def vector_exp(value: float) -> float:
    """The exponential, with the argument held within 600 of zero so that sums stay finite."""
    value = value if value < 600.0 else 600.0
    value = value if value > -600.0 else -600.0
    # Adding 1.5 * 2^52 rounds to a whole number and leaves it in the low bits.
    shifted = value * (1 / LN_2) + 6755399441055744.0
    r = value - (shifted - 6755399441055744.0) * LN_2
    r2 = r * r
    even = 1 / 720 + r2 * (1 / 40320 + r2 * (1 / 3628800 + r2 * (1 / 479001600)))
    even = 1.0 + r2 * (1 / 2 + r2 * (1 / 24 + r2 * even))
    odd = 1 / 5040 + r2 * (1 / 362880 + r2 * (1 / 39916800))
    odd = 1.0 + r2 * (1 / 6 + r2 * (1 / 120 + r2 * odd))
    return (even + r * odd) * _from_bits((_to_bits(shifted) + 1023) << 52)
