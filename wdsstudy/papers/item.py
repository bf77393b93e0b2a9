"""One table or figure of a paper, as we can reproduce it."""

import base64
import io
from dataclasses import dataclass
from html import escape
from typing import Literal

import pandas as pd
from matplotlib.figure import Figure

from wdsstudy._files import shipped

Label = Literal["reproduced", "differs", "stand-in", "data unavailable"]

_LONG_NOTE = 700  # characters; a notebook folds a longer one


@dataclass(frozen=True, eq=False)
class Item:
    """`name` is the paper's own, such as "Cuadro 2". `published` and `ours` are a short line each.

    `note` gives the test behind "reproduced", or the reason for any other label. `table` holds the numbers;
    a notebook shows it unless it is only the data behind the figure (`show_table=False`).
    """

    name: str
    title: str
    label: Label
    published: str
    ours: str
    note: str = ""
    table: pd.DataFrame | None = None
    figure: Figure | None = None
    show_table: bool = True

    def _repr_html_(self) -> str:
        parts = [
            f"<p><b>{escape(self.name)}. {escape(self.title)}</b> (<i>{self.label}</i>)<br>"
            f"Published: {escape(self.published)}<br>Ours: {escape(self.ours)}</p>"
        ]
        if self.figure is not None:
            image = io.BytesIO()
            self.figure.savefig(image, format="png", dpi=100, bbox_inches="tight")
            encoded = base64.b64encode(image.getvalue()).decode()
            parts.append(f'<img src="data:image/png;base64,{encoded}" alt="{escape(self.title)}">')
        if self.table is not None and self.show_table:
            named = any(name is not None for name in self.table.index.names)
            counts = dict.fromkeys(self.table.select_dtypes("integer"), "{:,}".format)
            html = self.table.to_html(
                index=named, formatters=counts, float_format=_readable, na_rep="", max_rows=60
            )
            parts.append(html.replace("_", "_<wbr>"))  # so that a wide table's headings can wrap
        note = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in self.note.splitlines())
        folded = f"<details><summary>Why this label</summary>{note}</details>"
        return "\n".join([*parts, folded if len(self.note) > _LONG_NOTE else note])


def _readable(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:,.5g}"


def published(name: str) -> pd.DataFrame:
    """A table of printed numbers from `data/published/`, such as "annealing/cuadro-2"."""
    return pd.read_csv(shipped("data") / "published" / f"{name}.csv", comment="#")
