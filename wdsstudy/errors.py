"""What the package raises and warns."""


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
