"""Sanvicente and Frausto's illustrations, for print."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from wdsstudy.network.units import INCH
from wdsstudy.plots import style
from wdsstudy.plots.annealing import BANDS, PHASES, landscape, phases, scattered
from wdsstudy.sizing import SizingProblem, SizingResult


def pump_curve(table: pd.DataFrame) -> Figure:
    figure, axes = style.print_figure(size=(5.5, 3.5))
    axes.plot(table["flow_lps"], table["head_m"], "o", label="The pump's curve")
    axes.plot(table["fitted_flow_lps"], table["head_m"], label="$q = a_0 + a_1 H + a_2 H^2$")
    axes.set(xlabel="Flow q (L/s)", ylabel="Head H (m)")
    axes.legend(frameon=False)
    return figure


def solution_space(problem: SizingProblem, penalty: float) -> Figure:
    figure, axes = style.print_figure(size=(7, 6))
    cost = _cells(axes, problem, penalty)
    for (row, column), value in np.ndenumerate(cost):
        axes.text(column, row, f"{value:g}", ha="center", va="center", fontsize=6.5)
    _band_legend(figure, penalty)
    return figure


def walks(runs: Mapping[str, SizingResult], penalty: float) -> Figure:
    """Each run in plan, above the same run in profile."""
    figure, grid = style.print_figure(2, len(runs), size=(9, 7.5), height_ratios=(2, 1), sharey="row")
    corner = np.min([run.details["trace_designs"].min(axis=0) for run in runs.values()], axis=0) - 2
    for (plan, profile), (model, run) in zip(grid.T, runs.items(), strict=True):
        _cells(plan, run.problem, penalty)
        plan.set_title(f"{model.capitalize()} model", fontsize=11)
        trace, phase = run.details["trace"], phases(run)
        for axes, (x, y) in ((plan, scattered(run).T), (profile, (trace["move"], trace["cost"]))):
            axes.plot(x, y, color=style.BLACK, alpha=0.3, linewidth=0.6)
            for name, (colour, _, symbol) in PHASES.items():
                marks = {"color": colour, "markersize": 3.5, "label": f"{name} temperature"}
                axes.plot(x[phase == name], y[phase == name], symbol, **marks)
        plan.set(xlim=(corner[0] - 0.5, None), ylim=(corner[1] - 0.5, None))
        profile.set(xlabel="Moves made", ylabel="Cost Z (currency units)", yscale="log")
    grid[1, -1].legend(frameon=False, fontsize=9)
    _band_legend(figure, penalty)
    return figure


def design_plan(result: SizingResult) -> Figure:
    figure, axes = style.print_figure(size=(6.5, 5))
    network, solution = result.network, result.solution
    xy = network.positions
    for pipe, ends in zip(network.pipes, network.ends, strict=False):
        inches = pipe.diameter / INCH
        axes.plot(*xy[ends].T, color=style.SKY, linewidth=1 + inches / 3, zorder=1)
        label = {"ha": "center", "va": "center", "fontsize": 9, "bbox": {"color": "white", "pad": 1.5}}
        axes.text(*xy[ends].mean(axis=0), f"pipe {pipe.id}: {inches:.0f} in", color=style.BLUE, **label)
    for i, node in enumerate(network.nodes):
        junction = i < len(network.junctions)
        text = f"H = {solution.heads[i]:.0f} m"
        if junction:
            demand, pressure = 3600 * network.demands[i], solution.pressures[i]
            text = f"z = {node.elevation:g} m\nq = {demand:.0f} m³/h\np = {pressure:.1f} m"
        box = {"boxstyle": "circle" if junction else "square", "facecolor": "white"}
        axes.text(*xy[i], node.id, ha="center", va="center", bbox=box)
        axes.annotate(text, xy[i], (12, -10), textcoords="offset points", va="top", fontsize=8.5)
    axes.margins(0.13)
    axes.autoscale_view()
    axes.set_axis_off()
    return figure


def success_rates(table: pd.DataFrame) -> Figure:
    blocks = table.groupby("c0")
    figure, row = style.print_figure(1, len(blocks), size=(8.5, 3.8), sharey=True)
    for axes, (temperature, block) in zip(row, blocks, strict=True):
        for i, (model, rows) in enumerate(block.groupby("model")):
            x, ours = np.arange(len(rows)) + 0.3 * (i - 0.5), rows["ours_%"]
            spread = ours - rows["low_%"], rows["high_%"] - ours
            colour = style.PALETTE[i]
            axes.errorbar(x, ours, spread, fmt="os"[i], color=colour, capsize=3, label=f"Ours, {model}")
            axes.plot(x + 0.1, rows["paper_%"], "x+"[i], color=colour, label=f"Paper, {model}")
        axes.set_xticks(range(len(rows)), [f"{cooling:g}" for cooling in rows["lambda"]])
        axes.set_title(f"$c_0$ = {temperature:,.0f}, α = {block['alpha'].iloc[0]:,.0f}", fontsize=11)
        axes.set(xlabel="Cooling factor λ", ylim=(-3, 103))
    row[0].set_ylabel("Runs that reach the optimum (%)")
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


def _cells(axes: Any, problem: SizingProblem, penalty: float) -> Any:
    cost, _, bands = landscape(problem, penalty)
    edges = (np.arange(count + 1) - 0.5 for count in problem.choices)
    colours = ListedColormap(list(BANDS.values()))
    axes.pcolormesh(
        *edges, bands, cmap=colours, vmin=0, vmax=len(BANDS) - 1, edgecolor="white", linewidth=0.3
    )
    for axis, pipe, sizes in zip((axes.xaxis, axes.yaxis), problem.pipe_ids, problem.catalogues, strict=True):
        inches = [f"{size / INCH:g}".removeprefix("0") for size in sizes.diameters]
        axis.set_ticks(range(len(sizes)), inches, fontsize=8)
        axis.set_label_text(f"Diameter of pipe {pipe} (in)")
    return cost


def _band_legend(figure: Figure, penalty: float) -> None:
    patches = [Patch(facecolor=colour, edgecolor=style.GREY, label=name) for name, colour in BANDS.items()]
    title = f"Penalty at α = {penalty:g} (currency units)"
    figure.legend(handles=patches, loc="outside lower center", ncols=len(BANDS), title=title, frameon=False)
