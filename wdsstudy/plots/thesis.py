"""Figures of the thesis's chains (Palomo, 2018)."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go

from wdsstudy._arrays import Floats
from wdsstudy.errors import InputError
from wdsstudy.plots import style
from wdsstudy.plots._traces import gapped, map_figure, segments
from wdsstudy.sectors import SectorResult

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.RED, style.PURPLE, style.SKY, "#999933")
_LABELLED = 40  # junctions
_NETWORK, _EXISTING, _NEW, _BETWEEN = "The network", "Existing pipe", "New pipe", "From sector to sector"


def connectivity(result: SectorResult, *, title: str = "", height: int = 440) -> go.Figure:
    """The chain on the map, a colour to a sector: solid on existing pipes, dashed where it needs new ones."""
    nodes, xy = _chain_nodes(result), _chain_positions(result)
    few = len(xy) <= _LABELLED
    widths = {_NETWORK: 5 if few else 2, _EXISTING: 4, _NEW: 1.5 if few else 0.7, _BETWEEN: 1}
    dashes = {_NEW: "dash" if few else "3px,2px", _BETWEEN: "dot"}
    traces: list[dict[str, Any]] = []
    for kind, colour, pairs in _lines(result):
        trace = segments(pairs, color=colour, width=widths[kind], dash=dashes.get(kind))
        traces.append(trace | {"legendgroup": kind, "showlegend": False})
    for kind, width in widths.items():
        colour = style.LIGHT_GREY if kind == _NETWORK else style.GREY if kind == _BETWEEN else style.BLACK
        line = {"color": colour, "width": max(width, 1.5), "dash": dashes.get(kind)}
        traces.append({"x": [None], "y": [None], "mode": "lines", "line": line, "name": kind})
        traces[-1]["legendgroup"] = kind
    points: dict[str, Any] = {"x": xy[:, 0], "y": xy[:, 1], "mode": "markers", "showlegend": False}
    traces.append(points | _markers(nodes, 11 if few else 4))
    return map_figure(traces, title, height)


def pressure_along_chain(result: SectorResult, *, height: int = 440) -> go.Figure:
    """The pressure on arrival at each node of the chain, with the minimum and the boosters."""
    nodes = _chain_nodes(result)
    distance, pressure = np.cumsum(nodes["hop_m"]), np.array(nodes["pressure_m"])
    boosted, few = np.array(nodes["boosters"]) > 0, len(pressure) <= _LABELLED
    path = {"x": distance, "y": pressure, "mode": "lines+markers", "showlegend": False}
    path |= {"line": {"color": style.LIGHT_GREY, "width": 1}} | _markers(nodes, 9 if few else 4)
    least: dict[str, Any] = {"x": [0, distance[-1]], "y": [result.problem.min_pressure] * 2}
    least |= {"mode": "lines"}
    least |= {"name": "Minimum pressure", "line": {"color": style.BLACK, "dash": "dash", "width": 1}}
    lifts = {"x": distance[boosted], "y": pressure[boosted], "mode": "markers", "hoverinfo": "skip"}
    lifts |= {"name": "Boosters", "marker": {"symbol": "triangle-up-open", "size": 17, "color": style.BLACK}}
    labels = ("Distance along the chain (m)", "Pressure p on arrival (m)")
    return style.live_figure(*labels, height=height, data=[path, least, lifts], showlegend=True)


def sketch(result: SectorResult, *, title: str = "") -> "Figure":
    """`connectivity` for print, after Figuras 37, 39, 41 and 42."""
    nodes, xy = _chain_nodes(result), _chain_positions(result)
    few, scale = len(xy) <= _LABELLED, result.settings["map_scale"]
    origin = result.problem.network.positions.min(axis=0)
    looks: dict[str, dict[str, Any]] = {
        _NETWORK: {"linewidth": 4 if few else 1.5},
        _EXISTING: {"linewidth": 2.5, "zorder": 3},
        _NEW: {"linewidth": 1.1 if few else 0.4, "linestyle": "--"},
        _BETWEEN: {"linewidth": 0.8, "linestyle": ":"},
    }
    figure, axes = style.print_figure(size=(7, 5.2))
    for kind, colour, pairs in _lines(result):
        axes.plot(*(scale * (gapped(pairs) - origin)).T, color=colour, **looks[kind])
    for kind, look in looks.items():
        colour = style.LIGHT_GREY if kind == _NETWORK else style.GREY if kind == _BETWEEN else style.BLACK
        axes.plot([], [], color=colour, label=kind, **look)
    xy = scale * (xy - origin)
    axes.scatter(*xy.T, c=_colours(nodes["sector"]), s=36 if few else 5, zorder=4)
    if few:
        _name_nodes(axes, nodes["node"], xy)
    axes.set(xlabel="East (m)", ylabel="North (m)", title=title, aspect="equal", adjustable="datalim")
    axes.grid(False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def _name_nodes(axes: Any, nodes: list[str], xy: Floats) -> None:
    """Close nodes share a label, which goes on the side furthest from the lines and the other labels."""
    step = 0.04 * np.ptp(xy, axis=0).max()  # about the height of a label
    names: dict[tuple[float, float], list[str]] = {}
    for node, (x, y) in zip(nodes, xy, strict=True):
        near = (point for point in names if math.dist(point, (x, y)) < 0.55 * step)
        names.setdefault(next(near, (x, y)), []).append(node)
    paths = [line.get_xydata() for line in axes.lines]
    taken = np.vstack([xy, *(np.linspace(path[:-1], path[1:], 40).reshape(-1, 2) for path in paths)])
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    for point, here in names.items():
        text = ", ".join(here)
        half = 0.22 * step * len(text)  # of its width
        centres = point + np.column_stack([(step + half) * np.cos(angles), step * np.sin(angles)])
        reach = np.array([half, 0])
        spans = np.linspace(centres - reach, centres + reach, 5, axis=1)
        room = np.nanmin(np.linalg.norm(spans[:, :, None] - taken, axis=-1), axis=(1, 2))
        best = room.argmax()
        axes.text(*centres[best], text, ha="center", va="center", fontsize=8, parse_math=False, zorder=5)
        taken = np.vstack([taken, spans[best]])
    axes.margins(0.08)


def nodes_per_sector(sectors: "pd.DataFrame", *, title: str = "") -> "Figure":
    """Figura 25 and its like. `sectors` has a row for each sector of each run: run, search, sector, nodes."""
    figure, axes = style.print_figure(size=(7.5, 3.8))
    number = sectors["sector"].to_numpy()
    dots = {"facecolors": "none", "s": 16, "linewidths": 0.9}
    if number.max() <= len(_COLOURS):
        axes.scatter(sectors["run"], sectors["nodes"], edgecolors=_colours(number), **dots)
        for sector in range(1, number.max() + 1):
            axes.scatter([], [], edgecolors=_colours([sector]), label=f"Sector {sector}", **dots)
    else:  # too many for a colour each
        axes.scatter(sectors["run"], sectors["nodes"], edgecolors=style.BLUE, label="A sector", **dots)
    mean, deviation = sectors["nodes"].mean(), sectors["nodes"].std()
    axes.axhline(mean, color=style.BLACK, linewidth=1.1, label=f"μ = {mean:.2f}")
    for sign, label in ((1, f"μ ± σ, σ = {deviation:.2f}"), (-1, None)):
        axes.axhline(mean + sign * deviation, color=style.BLACK, linewidth=0.9, linestyle="--", label=label)
    for search, runs in sectors.groupby("search", sort=False)["run"]:
        if runs.min() > 1:
            axes.axvline(runs.min() - 0.5, color=style.RED, linestyle=":")
        place = ((runs.min() + runs.max()) / 2, 0.98)
        axes.text(*place, search, transform=axes.get_xaxis_transform(), ha="center", va="top", fontsize=9)
    top = 1.17 * max(sectors["nodes"].max(), mean + deviation)
    axes.set(xlabel="Run", ylabel="Size of the sector (nodes)", title=title, ylim=(0, top))
    axes.locator_params(integer=True)
    figure.legend(loc="outside right center", frameon=False, fontsize=8)
    return figure


def breakdown(table: "pd.DataFrame") -> go.Figure:
    """The share of a chain's hops that are real pipes, from `papers.sectors.breakdown`."""
    traces = [
        {"x": rows["junctions"], "y": rows["existing_pct"], "name": method, "mode": "lines+markers"}
        for method, rows in table.groupby("method", sort=False)
    ]
    sizes = {"type": "log", "tickvals": table["junctions"].unique()}
    labels = ("Size of the network (junctions)", "Hops on existing pipes (%)")
    return style.live_figure(*labels, data=traces, xaxis=sizes, yaxis_rangemode="tozero")


def _chain_nodes(result: SectorResult) -> dict[str, list[Any]]:
    if "chain" not in getattr(result, "details", {}):
        raise InputError("This figure needs a result that has a chain: one of the thesis's methods.")
    return result.details["nodes"]


def _chain_positions(result: SectorResult) -> Floats:
    network = result.problem.network
    return network.positions[[network.node_index[node] for node in result.details["chain"]]]


def _colours(sectors: Any) -> list[str]:
    return [_COLOURS[(sector - 1) % len(_COLOURS)] for sector in sectors]


def _markers(nodes: dict[str, list[Any]], size: int) -> dict[str, Any]:
    rows = zip(nodes["node"], nodes["sector"], nodes["demand_lps"], nodes["pressure_m"], strict=True)
    hover = [
        f"Junction {style.literal(node)}, sector {sector}<br>Place {place} in the chain"
        f"<br>Demand {demand:.3f} L/s<br>Pressure {pressure:.2f} m"
        for place, (node, sector, demand, pressure) in enumerate(rows, start=1)
    ]
    # Numbers on a colour scale, because plotly checks a list of colours one by one.
    marker = {"size": size, "color": (np.array(nodes["sector"]) - 1) % len(_COLOURS)}
    marker |= {"colorscale": list(_COLOURS), "cmin": 0, "cmax": len(_COLOURS) - 1}
    return {"marker": marker, "hoverinfo": "text", "hovertext": np.array(hover, dtype=object)}


def _lines(result: SectorResult) -> list[tuple[str, str, Floats]]:
    """Each kind of line in each colour, with the ends of its segments."""
    network, nodes, xy = result.problem.network, _chain_nodes(result), _chain_positions(result)
    sector, existing = np.array(nodes["sector"]), np.array(nodes["existing"][1:], bool)
    hops, inside = np.stack([xy[:-1], xy[1:]], axis=1), sector[:-1] == sector[1:]
    shade = (sector[1:] - 1) % len(_COLOURS)
    groups = [
        (_NETWORK, style.LIGHT_GREY, network.positions[network.ends]),
        (_BETWEEN, style.GREY, hops[~inside]),
    ]
    for kind, chosen in ((_NEW, inside & ~existing), (_EXISTING, inside & existing)):
        groups += [(kind, colour, hops[chosen & (shade == k)]) for k, colour in enumerate(_COLOURS)]
    return [group for group in groups if len(group[2])]
