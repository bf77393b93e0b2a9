"""Plotly traces as plain dictionaries, which are quick to build."""

from typing import Any

import numpy as np

from wdsstudy.plots.style import literal


def line(x: Any, y: Any, name: str, colour: str, **stroke: Any) -> dict[str, Any]:
    return {
        "x": np.asarray(x),
        "y": np.asarray(y),
        "name": literal(name),
        "mode": "lines",
        "line": {"color": colour, **stroke},
    }


def area(x: Any, low: Any, high: Any, name: str, colour: str) -> dict[str, Any]:
    outline = np.append(x, np.flip(np.asarray(x))), np.append(low, np.flip(np.asarray(high)))
    return line(*outline, name, colour, width=0) | {
        "fill": "toself",
        "fillcolor": colour,
        "hoverinfo": "skip",
    }


def marks(
    x: Any, y: Any, name: str, colour: str, symbol: str = "circle", *, size: int = 9, text: Any = None
) -> dict[str, Any]:
    labels = (
        {"mode": "markers+text", "text": text, "textposition": "top center"} if text else {"mode": "markers"}
    )
    marker = {"color": colour, "symbol": symbol, "size": size}
    return {
        "x": np.asarray(x),
        "y": np.asarray(y),
        "name": name,
        "showlegend": bool(name),
        "marker": marker,
        **labels,
    }
