"""Sectors on the map, the graph of sectors, and their sizes against the guidelines."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go

from wdsstudy._arrays import Floats, Ints
from wdsstudy._files import shipped
from wdsstudy.errors import InputError, require_choice
from wdsstudy.plots import style
from wdsstudy.plots._traces import Trace, map_figure, name_each_once, segments
from wdsstudy.sectors import SectorResult

if TYPE_CHECKING:
    import pandas as pd

_COLOURS = (*style.PALETTE[:6], "#882255", "#999933", "#332288", style.YELLOW)
_MOST_LABELLED = 60  # sectors
_WEBGL = 4_000  # links


def sector_map(result: SectorResult, *, title: str = "", height: int = 440) -> go.Figure:
    """Each sector in a colour, with its number, and every meter and closed valve."""
    traces = _map_traces(result, _colours(result))
    return _plan(traces, title, height)


def side_by_side(results: Mapping[str, SectorResult], *, height: int = 460) -> go.Figure:
    """`sector_map` for each of {title: result}, in a row. The maps zoom together."""
    traces, layout, titles = [], {}, []
    for place, (title, result) in enumerate(results.items()):
        axis = str(place + 1) if place else ""
        for trace in _map_traces(result, _colours(result)):
            traces.append({**trace, "xaxis": f"x{axis}", "yaxis": f"y{axis}"})
        left, right = place / len(results), (place + 1) / len(results)
        layout[f"xaxis{axis}"] = {"visible": False, "domain": [left + 0.01, right - 0.01]}
        layout[f"yaxis{axis}"] = {"visible": False, "anchor": f"x{axis}"}
        layout[f"yaxis{axis}"] |= {"matches": "y"} if place else {"scaleanchor": "x"}
        layout[f"xaxis{axis}"] |= {"matches": "x"} if place else {}
        above = {
            "xref": "paper",
            "yref": "paper",
            "xanchor": "center",
            "yanchor": "bottom",
            "showarrow": False,
        }
        titles.append({"text": style.literal(title), "x": (left + right) / 2, "y": 1, **above})
    return _plan(traces, "", height).update_layout(annotations=titles, margin={"t": 35}, **layout)


def sector_graph(result: SectorResult, *, title: str = "", height: int = 440) -> go.Figure:
    """One circle a sector, sized by demand. Arrows are metered flows, and dotted lines are closed."""
    colours, table, devices = _colours(result), result.table, result.devices
    centres = _centres(result)
    closed = devices[devices.device != "meter"]
    pairs = np.unique(np.sort(closed[["from_sector", "to_sector"]].to_numpy(), axis=1), axis=0)
    traces = [segments(centres[pairs], color=style.GREY, width=1.5, dash="dot") | {"name": "Closed"}]
    flows = devices[devices.device == "meter"].groupby(["from_sector", "to_sector"]).flow_lps
    flows = flows.agg(["sum", "size"]).reset_index()
    spans = centres[flows[["from_sector", "to_sector"]].to_numpy()]
    traces.append(segments(spans, color=style.BLACK, width=1.5) | {"name": "Metered"})
    east, north = (spans[:, 1] - spans[:, 0]).T
    arrows = {"symbol": "arrow", "angle": np.degrees(np.arctan2(east, north)), "color": style.BLACK}
    labelled = result.count <= _MOST_LABELLED // 3
    # On the outer side of each arrow, so that two which leave one sector do not share a spot.
    outside = np.char.add(np.where(north > 0, "bottom", "top"), np.where(east > 0, " right", " left"))
    traces.append(
        _points(
            0.42 * spans[:, 0] + 0.58 * spans[:, 1],
            [
                f"Sector {a} → {b}: {flow:,.1f} L/s, meters: {count}"
                for a, b, flow, count in flows.itertuples(False)
            ],
            arrows | {"size": np.where(flows["sum"] > 1e-3, 15 if labelled else 9, 0), "opacity": 1},
            [f"{flow:,.{1 + (flow < 1)}f} L/s" if flow > 1e-3 else "" for flow in flows["sum"]]
            if labelled
            else None,
        )
        | {"textposition": outside, "textfont": {"size": 10}}
    )
    share = table.demand_lps / (table.demand_lps.max() or 1)
    circles = {
        "size": (18 + 20 * np.sqrt(share)) * (1 if labelled else 0.5),
        "color": [colours[label] for label in table.index],
        "symbol": np.where(table.sources > 0, "square", "circle"),
        "line": {"color": style.BLACK, "width": 1},
        "opacity": 1,
    }
    hover = [
        f"Sector {row.Index}<br>{row.demand_lps:,.1f} L/s, {row.length_m:,.0f} m<br>Inlets: {row.inlets:g}"
        for row in table.itertuples()
    ]
    traces.append(_points(centres[table.index], hover, circles))
    if result.count <= _MOST_LABELLED:
        traces.append(_numbers(centres, table.index, 15 if labelled else 11))
    key = {"symbol": "square", "size": 11, "color": "white", "line": {"color": style.BLACK, "width": 1}}
    traces.append(_points(np.full((1, 2), np.nan), [""], key) | {"name": "Holds a source"})
    return _plan(traces, title, height)


def sizes(sectors: "pd.DataFrame", *, x: str, x_title: str, measure: str = "connections") -> go.Figure:
    """Each sector's size against a limit, beside the published ranges.

    `sectors` is `result.table`s with the limit in column `x`. `measure` is "connections" or "length_m".
    """
    import pandas as pd

    y_titles = {
        "connections": "Service connections in a sector",
        "length_m": "Length of pipe in a sector (m)",
    }
    require_choice("measure", measure, y_titles)
    mean = sectors.groupby(x)[measure].mean()
    dots = {"color": style.BLUE, "opacity": 0.45, "size": 7}
    traces: list[Trace] = [
        {"x": sectors[x], "y": sectors[measure], "mode": "markers", "name": "One sector", "marker": dots},
        {"x": mean.index, "y": mean, "mode": "lines", "name": "Mean", "line": {"color": style.BLACK}},
    ]
    guides = pd.read_csv(shipped("data") / "published" / "sectors" / "guidelines.csv", comment="#")
    for guide, colour in zip(guides[guides.measure == measure].itertuples(), style.PALETTE[1:], strict=False):
        span = {"x": [guide.source.replace(" (", "<br>(")] * 2, "y": [guide.low, guide.high], "xaxis": "x2"}
        look = {"line": {"color": colour, "width": 10}, "marker": {"symbol": "square", "size": 10}}
        traces.append(
            {**span, **look, "mode": "lines" if guide.low < guide.high else "markers", "showlegend": False}
        )
    return style.live_figure(
        x_title,
        y_titles[measure],
        data=traces,
        height=400,
        xaxis={"domain": [0, 0.52]},
        xaxis2={
            "domain": [0.56, 1],
            "range": [-0.5, (guides.measure == measure).sum() - 0.5],
            "title": {"text": "Published sizes"},
            "tickfont": {"size": 10},
            "tickangle": 0,
        },
        yaxis={"rangemode": "tozero"},
    )


def _map_traces(result: SectorResult, colours: Mapping[int, str]) -> list[Trace]:
    network, labels = result.problem.network, result.labels
    xy, sides = network.positions, labels[network.ends]
    shade = np.array([colours.get(label, style.GREY) for label in labels.tolist()])
    inside, size = sides[:, 0] == sides[:, 1], float(np.clip(90 / np.sqrt(len(labels)), 2, 11))
    names = np.array(
        [f"{style.literal(node)}: sector {result.sectors.get(node)}" for node in network.node_index]
    )
    traces = [segments(xy[network.ends[~inside]], color=style.LIGHT_GREY, width=1.5)]
    for colour in dict.fromkeys(shade.tolist()):
        own = network.ends[inside & (shade[network.ends[:, 0]] == colour)]
        traces.append(segments(xy[own], color=colour, width=2))
        traces.append(_points(xy[shade == colour], names[shade == colour], {"color": colour, "size": size}))
    edge = {"line": {"color": style.BLACK, "width": 1.5}}
    first = len(network.junctions)
    traces.append(
        _points(xy[first:], names[first:], {"symbol": "square", "size": 12, "color": "white", **edge})
        | {"name": "Reservoir or tank"}
    )
    if len(result.boundary) <= max(40, len(network.links) / 5):  # more would hide the map
        big = 9 if len(result.boundary) < 100 else 6
        looks = {"Meter": {"symbol": "circle", "color": "white"}, "Closed": {"symbol": "x-thin"}}
        for (name, look), links in zip(looks.items(), (result.metered, result.closed), strict=True):
            middles = xy[network.ends[[network.link_index[link] for link in links]]].mean(axis=1)
            hover = [f"{name}: link {style.literal(link)}" for link in links]
            marker = {"size": big, "line": {"color": style.BLACK, "width": 2}, **look}
            traces.append(_points(middles, hover, marker) | {"name": name})
        if result.count <= _MOST_LABELLED:
            traces.append(_numbers(_centres(result), list(colours), 15))
    if len(network.links) > _WEBGL:
        traces = [trace | {"type": "scattergl"} for trace in traces]
    return traces


def _colours(result: SectorResult) -> dict[int, str]:
    """The least used colour that no neighbouring sector has."""
    if not getattr(result, "sectors", None):
        raise InputError(f"There are no sectors to draw. {getattr(result, 'reason', 'Give a SectorResult.')}")
    sides = result.labels[result.problem.network.ends]
    sides = sides[sides[:, 0] != sides[:, 1]]
    colours: dict[int, str] = {}
    uses = dict.fromkeys(_COLOURS, 0)
    for label in sorted(set(result.sectors.values())):
        taken = {colours.get(other) for other in sides[(sides == label).any(axis=1)].ravel().tolist()}
        colours[label] = min(_COLOURS, key=lambda colour: (colour in taken, uses[colour]))
        uses[colours[label]] += 1
    return colours


def _centres(result: SectorResult) -> Floats:
    """By label, the mean position of the sector's nodes."""
    labels, xy = result.labels, result.problem.network.positions
    return (
        np.column_stack([np.bincount(labels, axis) for axis in xy.T])
        / np.bincount(labels).clip(min=1)[:, None]
    )


def _points(xy: Floats, hover: Any, marker: Trace, text: list[str] | None = None) -> Trace:
    trace = {"x": xy[:, 0], "y": xy[:, 1], "marker": marker, "mode": "markers", "hoverinfo": "text"}
    trace["hovertext"] = np.array(hover, dtype=object)
    return trace if text is None else trace | {"mode": "markers+text", "text": text}


def _numbers(centres: Floats, labels: Ints | list[int], size: int) -> Trace:
    x, y = centres[labels].T
    halo = ", ".join(f"{right}px {down}px 1px white" for right in (-1, 1) for down in (-1, 1))
    font = {"size": size, "color": style.BLACK, "weight": "bold", "shadow": halo}
    return {
        "x": x,
        "y": y,
        "mode": "text",
        "text": list(map(str, labels)),
        "textfont": font,
        "hoverinfo": "skip",
    }


def _plan(traces: list[Trace], title: str, height: int) -> go.Figure:
    name_each_once(traces)
    for trace in traces:
        if trace.get("type") == "scattergl" and "textfont" in trace:
            trace["type"] = "scatter"  # WebGL text has no halo
    return map_figure(traces, title, height, l=10, r=10)
