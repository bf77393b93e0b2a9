"""A table set as a figure, with three rules as in a journal."""

import math
import numbers
import re
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from wdsstudy.plots import style

_FONT, _LINE, _GAP, _MARGIN = 9, 12.5, 14, 10  # points
_MOST_ROWS = 60
_CELL_LETTERS, _HEADING_LETTERS = 48, 12  # at which lines wrap
_UNITS = {"pct": "%", "percent": "%", "lps": "L/s", "mps": "m/s", "kwh": "kWh", "seconds": "s"}
_UNITS |= {unit: unit for unit in ("%", "m", "mm", "in", "s", "millions")}
_WORDS = {"alpha": "α", "delta": "δ", "lambda": "λ", "c0": "c₀", "imta": "IMTA"}


def table_figure(table: pd.DataFrame, *, title: str = "") -> Figure:
    """The figure is as large as its text needs. A named index is set as a column."""
    if any(name is not None for name in table.index.names):
        table = table.reset_index(allow_duplicates=True)
    columns = [_column(name, values) for name, values in table.head(_MOST_ROWS).items()]
    widths = [1.03 * max(_width(line) for cell in cells for line in cell) for cells, _ in columns]
    width = max(sum(widths) + _GAP * (len(widths) - 1), 150)
    gap = (width - sum(widths)) / max(1, len(widths) - 1)
    figure = Figure(facecolor="white")
    points = Affine2D().scale(1 / 72, -1 / 72)  # from the top left corner, once the height is known
    place = points + figure.dpi_scale_trans

    def write(x: float, top: float, lines: list[str], **look: Any) -> float:
        look = {"size": _FONT, "color": style.BLACK, "parse_math": False, **look}
        for number, line in enumerate(lines):
            figure.text(x, top + _LINE * number + _FONT, line, transform=place, **look)
        return top + _LINE * len(lines)

    def rule(y: float, weight: float) -> float:
        figure.add_artist(Line2D([0, width], [y + 2] * 2, transform=place, color=style.BLACK, lw=weight))
        return y + 6

    y = rule(write(0, 0, textwrap.wrap(title, int(width / 6)), size=_FONT + 1) + 3, 1)
    for number, row in enumerate(zip(*(cells for cells, _ in columns), strict=True)):
        x, depth = 0.0, max(map(len, row))
        for lines, (_, side), room in zip(row, columns, widths, strict=True):
            drop = 0 if number else _LINE * (depth - len(lines))  # headings stand on their rule
            write(x + room * (side == "right"), y + drop, lines, ha=side)
            x += room + gap
        y += _LINE * depth + 1.5
        y = y if number else rule(y, 0.5)
    y = rule(y, 1)
    if len(table) > _MOST_ROWS:
        y = write(0, y, [f"The first {_MOST_ROWS} of {len(table):,} rows."], style="italic")
    points.translate(_MARGIN / 72, (y + _MARGIN) / 72)
    figure.set_size_inches((width + 2 * _MARGIN) / 72, (y + 2 * _MARGIN) / 72)
    return figure


def _column(name: Any, values: pd.Series) -> tuple[list[list[str]], str]:
    """The lines of the heading and of each cell, and the side that they keep to."""
    figures = [value for value in values.dropna() if _is_number(value)]
    decimals = _decimals([value for value in figures if math.isfinite(value)])
    cells = [textwrap.wrap(_text(value, decimals, name), _CELL_LETTERS) or [""] for value in values]
    room = max([_HEADING_LETTERS, *(len(line) for cell in cells for line in cell)])
    heading = textwrap.wrap(_in_words(str(name)), room, break_long_words=False) or [""]
    return [heading, *cells], "right" if figures and len(figures) == values.count() else "left"


def _in_words(name: str) -> str:
    """A name such as flow_lps, as flow (L/s)."""
    *words, last = (_WORDS.get(word, word) for word in re.split("[_ ]", name))
    is_unit = "_" in name and last in _UNITS and words[-1] != "per"
    return " ".join([*words, f"({_UNITS[last]})" if is_unit else last])


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _decimals(values: list[float]) -> int:
    """The fewest that show every value to four significant figures, so that the points line up."""
    for decimals in range(7):
        if all(math.isclose(round(v, decimals), v, rel_tol=5e-4, abs_tol=1e-12) for v in values):
            return decimals
    return 4


def _text(value: Any, decimals: int, heading: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value) is True:
        return ""
    if not _is_number(value):
        return _in_words(value) if heading == "measure" else str(value)
    if 0 < abs(value) < 0.5 * 10**-decimals:
        return f"{value:.1e}".replace("-", "−")
    decimals = decimals if abs(value) < 1e6 else 0
    return f"{value:z{'' if str(heading).lower() in ('year', 'seed') else ','}.{decimals}f}".replace("-", "−")


def _width(text: str) -> float:
    return text_to_path.get_text_width_height_descent(text, FontProperties(size=_FONT), ismath=False)[0]
