"""A plotly figure that is redrawn in place.

Plotly's own FigureWidget sends its 5 MB library with every figure, and redraws once for each trace that comes
or goes. Here all figures share one copy of the library, and a change is a single redraw.
"""

from functools import cache
from pathlib import Path

import anywidget
import ipywidgets
import traitlets
from plotly.offline import get_plotlyjs


class _Library(ipywidgets.Widget):
    source = traitlets.Unicode().tag(sync=True)


@cache
def _library() -> _Library:
    return _Library(source=get_plotlyjs())


class Plot(anywidget.AnyWidget):
    """Shows `figure`, a plotly figure as JSON."""

    _esm = Path(__file__).with_name("_plot.js").read_text(encoding="utf-8")
    figure = traitlets.Unicode("{}").tag(sync=True)
    library = traitlets.Unicode().tag(sync=True)

    def __init__(self) -> None:
        super().__init__(library=_library().model_id, layout={"min_width": "0"})
