"""Help for the compiler: a log and an exp (good to 1e-12) that it can vectorise, and a way to say don't."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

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


@intrinsic
def _no_instruction(typing_context: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
        return context.get_dummy_value()

    return types.none(), emit


@hot_kernel
def short_loop() -> None:
    """Call it in a loop of a few turns, where setting up vector code would cost more than it saves."""
    _no_instruction()  # type: ignore[call-arg]
