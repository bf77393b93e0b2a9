"""The check that follows each exercise."""

from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from typing import Any, Literal

from wdsstudy.plots import style

_LOOKS = {
    "right": ("✓ Right.", style.GREEN),
    "wrong": ("✗ Not yet.", style.RED),
    "not attempted": ("Not attempted yet.", style.GREY),
}


@dataclass(frozen=True, repr=False)
class Verdict:
    status: Literal["right", "wrong", "not attempted"]
    detail: str = ""

    def __bool__(self) -> bool:
        return self.status == "right"

    def __repr__(self) -> str:
        return f"{_LOOKS[self.status][0]} {self.detail}".strip()

    def _repr_html_(self) -> str:
        words, colour = _LOOKS[self.status]
        box = f"border-left: 4px solid {colour}; padding: 4px 8px"
        return f'<div style="{box}"><b>{words}</b> {escape(self.detail)}</div>'


def check(answer: Any, condition: Callable[[Any], Any], *, hint: str = "") -> Verdict:
    """Say whether `condition(answer)` holds, with the hint if it does not. Never raises.

    None, or a tuple or list with a None in it, has not been attempted.
    """
    if answer is None or (isinstance(answer, tuple | list) and any(part is None for part in answer)):
        return Verdict("not attempted", "Put your answer in the cell above, run it, then run this one.")
    advice = f"Hint: {hint}" if hint else ""
    try:
        return Verdict("right") if condition(answer) else Verdict("wrong", advice)
    except Exception as error:
        return Verdict(
            "wrong", f"Checking your answer gave {type(error).__name__}: {error}. {advice}".strip()
        )
