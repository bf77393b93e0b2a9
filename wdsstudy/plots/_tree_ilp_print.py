"""The tree method's figures for print."""

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from wdsstudy.network import Network
from wdsstudy.plots import style

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_LABELLED = 40  # links


def cost_against_flow(sizes: "pd.DataFrame", exponent: float) -> "Figure":
    """Each size's `cost_per_m` up to the `flow_lps` that it carries, and the power law through them."""
    figure, axes = style.print_figure(size=(6.5, 3.8))
    flow, cost = sizes.flow_lps.to_numpy(), sizes.cost_per_m.to_numpy()
    scale = np.exp(np.mean(np.log(cost / flow**exponent)))
    smooth = np.linspace(0, flow[-1], 200)
    axes.stairs(cost, [0, *flow], baseline=None, color=style.GREY, label="Smallest size that carries it")
    axes.plot(smooth, scale * smooth**exponent, label=f"Cost ∝ $Q^{{{exponent:.3f}}}$")
    axes.plot(flow, cost, "o", color=style.BLUE)
    for x, y, size in zip(flow, cost, sizes.diameter_mm, strict=True):
        axes.annotate(f"{size:,.0f} mm", (x, y), (4, -12), textcoords="offset points", fontsize=8)
    axes.set(xlabel="Design flow Q (L/s)", ylabel="Cost ($ per m)", xlim=(0, 1.12 * flow[-1]), ylim=(0, None))
    axes.legend(frameon=False, loc="lower right")
    return figure


def forests(network: Network, left_out: dict[str, Collection[str]]) -> "Figure":
    """A plan for each {title: left-out pipes}."""
    from matplotlib.collections import LineCollection
    from matplotlib.patheffects import withStroke

    halo = [withStroke(linewidth=2.5, foreground="white")]
    small = len(network.links) <= _LABELLED
    size = (4.2 * len(left_out), 4.0) if small else (6.0, 7.0)
    figure, row = style.print_figure(1, len(left_out), size=size, squeeze=False)
    xy, junctions = np.asarray(network.positions), len(network.junctions)
    for axes, (title, pipes) in zip(row[0], left_out.items(), strict=True):
        out = np.isin(list(network.link_index), list(pipes))
        lines = xy[network.ends]
        axes.add_collection(
            LineCollection(list(lines[~out]), color=style.BLUE, linewidth=1 + small, label="Tree")
        )
        axes.add_collection(
            LineCollection(list(lines[out]), color=style.RED, linestyle=":", linewidth=2, label="Left out")
        )
        axes.plot(*xy[:junctions].T, "o", color=style.BLACK, markersize=3 if small else 1)
        axes.plot(*xy[junctions:].T, "s", color=style.ORANGE, markersize=8, label="Source")
        for link, middle, is_out in zip(network.links, lines.mean(axis=1), out, strict=True):
            if small or is_out:
                colour = style.RED if is_out else style.BLACK
                look = {"fontsize": 7, "color": colour, "zorder": 5, "path_effects": halo}
                axes.annotate(link.id, middle, (3, 3), textcoords="offset points", **look)
        axes.set(title=title, aspect="equal")
        axes.set_axis_off()
    figure.legend(*row[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def cost_against_solves(table: "pd.DataFrame", currency: str) -> "Figure":
    """The rows of Tabla 1 or 2, with the paper's own and ours picked out by their `authors`."""
    figure, axes = style.print_figure(size=(7.0, 4.2))
    paper, ours = table[table.authors == "The paper"], table[table.authors == "Ours"]
    others = table.drop([*paper.index, *ours.index])
    axes.plot(others.hydraulic_solves, others.cost_millions, "o", color=style.GREY, label="Other studies")
    axes.plot(paper.hydraulic_solves, paper.cost_millions, "s", color=style.BLACK, label="The paper")
    for (_, run), marker in zip(ours.iterrows(), "D^v*P", strict=False):
        axes.plot(run.hydraulic_solves, run.cost_millions, marker, markersize=8, label=f"Ours: {run.method}")
    axes.set(xscale="log", xlabel="Hydraulic solves (count)", ylabel=f"Cost (millions of {currency})")
    figure.legend(frameon=False, fontsize=9, loc="outside upper center", ncols=3)
    return figure
