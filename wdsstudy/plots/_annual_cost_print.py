"""The annual-cost figures for print."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from wdsstudy.plots import style
from wdsstudy.plots.annual_cost import COST_A_YEAR, CURVES, ENERGY_PRICE, ITEM_COLOURS


def economic_diameter(table: pd.DataFrame) -> Figure:
    figure, axes = style.print_figure(size=(6.5, 3.6))
    best, least = table["total"].idxmin(), table["total"].min()
    for column, (name, colour, dash) in CURVES.items():
        axes.plot(
            table[column], color=colour, label=name, linestyle={"solid": "-", "dash": "--", "dot": ":"}[dash]
        )
    axes.plot([best, best], [0, least], "o-", markevery=[1], color=style.BLACK, linewidth=0.8)
    axes.annotate(f"{best:.0f} mm", (best, least), (0, 8), textcoords="offset points", ha="center")
    axes.set(xlim=(0.4 * best, 2 * best), ylim=(0, 2.5 * least), xlabel="Diameter d (mm)", ylabel=COST_A_YEAR)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.legend(frameon=False, loc="upper center")
    return figure


def breakdown(tables: Mapping[str, pd.DataFrame]) -> Figure:
    figure, pair = style.print_figure(2, 1, size=(7, 3.8))
    for axes, column, label in zip(
        pair, ("to_build", "per_year"), ("Cost to build (currency units)", COST_A_YEAR), strict=True
    ):
        costs = pd.DataFrame({name: table[column] for name, table in tables.items()}).drop("Total")
        for item, row in costs[costs.any(axis=1)].iterrows():
            axes.barh(
                costs.columns, row, left=costs.cumsum().loc[item] - row, color=ITEM_COLOURS[item], label=item
            )
        axes.set_xlabel(label)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.locator_params(axis="x", nbins=6)
        axes.invert_yaxis()
    figure.legend(*pair[1].get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False)
    return figure


def price_path(optima: pd.DataFrame) -> Figure:
    figure, (left, right) = style.print_figure(1, 2, size=(7.5, 3.2))
    left.step(optima.index, optima["fixed"], color=style.BLUE)
    right.step(optima.index, optima["energy_kwh"] / 1000, color=style.RED)
    for axes, label in ((left, "Fixed cost a year (currency units)"), (right, "Energy (MWh a year)")):
        axes.set(xscale="log", xlabel=ENERGY_PRICE, ylabel=label)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_major_formatter("{x:,.0f}")
    return figure
