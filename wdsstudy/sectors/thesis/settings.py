"""Checks on the settings of the thesis's methods."""

import math
from numbers import Real

import numpy as np

from wdsstudy.errors import InputError, require_count


def finite(name: str, value: object) -> float:
    if not (isinstance(value, Real) and math.isfinite(value)):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def positive(name: str, value: object) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def share(name: str, value: object) -> float:
    if not (isinstance(value, Real) and 0 <= float(value) <= 1):
        raise InputError(f"{name} must be a share from 0 to 1, not {value!r}.")
    return float(value)


def swap_count(swap_share: float, nodes: int) -> int:
    """The pairs to swap, to move this share of the nodes: at least one, if the ends leave two to move."""
    pairs = max(1, math.floor(share("swap_share", swap_share) * nodes / 2 + 0.5))
    return min(pairs, max(0, nodes - 2) // 2)


def generator(seed: int | None) -> tuple[int, np.random.Generator]:
    """The seed, drawn afresh if it is None, and its random numbers."""
    seed = int(np.random.default_rng().integers(2**32)) if seed is None else require_count("seed", seed, 0)
    return seed, np.random.default_rng(seed)
