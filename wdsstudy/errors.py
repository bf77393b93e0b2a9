"""What the package raises and warns."""

from collections.abc import Collection
from numbers import Integral


class InputError(ValueError):
    """A file, network or setting cannot be used. The message names the cause and the place."""


class InputWarning(UserWarning):
    """The input was used, but part of it was skipped, assumed or looks wrong."""


class ConvergenceError(RuntimeError):
    """The hydraulic equations were not solved to the tolerance."""


def listed(names: list[str] | tuple[str, ...], most: int = 10) -> str:
    """Names for a message, cut short when there are many."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}.")


def require_count(name: str, value: object, least: int = 1) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, Integral | float) and float(value).is_integer() and int(value) >= least:
        return int(value)
    raise InputError(f"{name} must be a whole number, {least} or more; got {value!r}.")
