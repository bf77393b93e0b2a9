"""log and exp as polynomials, good to 1e-12. Unlike the C library's, the compiler can vectorise these."""

import math

import numpy as np

from wdsstudy._compile import hot_kernel

_LN2 = math.log(2)
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


@hot_kernel
def log(x: float) -> float:
    """For positive, normal x: split off the power of two, then use the series of 2 atanh."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (twos << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    z2 = z * z
    low = (2 + z * (2 / 3)) + z2 * (2 / 5 + z * (2 / 7))
    high = (2 / 9 + z * (2 / 11)) + z2 * (2 / 13 + z * (2 / 15))
    return s * (low + z2 * z2 * high) + np.int32(twos) * _LN2


@hot_kernel
def exp(x: float) -> float:
    """For |x| < 700: split off the power of two, then use Taylor's series."""
    twos = np.floor(x * (1 / _LN2) + 0.5)
    r = x - twos * _LN2
    r2 = r * r
    r4 = r2 * r2
    low = (1 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800)
    return (low + r4 * (middle + r4 * high)) * np.int64((np.int64(np.int32(twos)) + 1023) << 52).view(
        np.float64
    )
