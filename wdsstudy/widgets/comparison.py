"""The panels of the lesson that compares the methods."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from wdsstudy.errors import InputError
from wdsstudy.experiments.statistics import stopped
from wdsstudy.papers.comparison import Comparison
from wdsstudy.plots import comparison as plots
from wdsstudy.plots.maps import network_map
from wdsstudy.sizing import Loading, SizingProblem, SizingResult
from wdsstudy.widgets.controls import choice, slider, steps
from wdsstudy.widgets.panel import Panel, View, call

_STOPS = 30  # on the slider along a front


def race_panel(**comparisons: Comparison) -> Panel:
    """Stop every run after so many solves, and see who leads. Each keyword is the variable's own name."""
    if not comparisons or not all(isinstance(each, Comparison) for each in comparisons.values()):
        raise InputError("race_panel takes results of compare by name, as in race_panel(hanoi=hanoi).")
    most = max(each.budget for each in comparisons.values())
    ladder = [digit * 10**power for power in range(1, 12) for digit in (1, 2, 5)]
    ladder = [solves for solves in ladder if solves < 2.5 * most] or ladder[:1]
    controls = {
        "solves": steps("Stop after (hydraulic solves)", ladder, ladder[len(ladder) // 2]),
        "name": choice("Problem", {each.problem.name or name: name for name, each in comparisons.items()}),
    }

    def draw(solves: int, name: str) -> View:
        comparison = comparisons[name]
        if comparison.best == math.inf:
            raise InputError("No method found a feasible design, so there is no race to show.")
        table = comparison.table(solves=solves)
        least = table["median"].iloc[0]
        text = f"After {solves:,} solves, no method has a feasible design in most of its runs."
        if least < math.inf:
            leaders = ", ".join(table.index[np.isclose(table["median"], least, rtol=1e-7)])
            text = f"After {solves:,} solves the best median is {least:,.0f}, by {leaders}."
        figure = plots.spread(stopped(comparison.runs, solves), comparison.best)
        return View(figure, text, call(f"{name}.table", solves=solves))

    return Panel(draw, controls)


def front_panel(problem: SizingProblem, front: pd.DataFrame, *, name: str = "front") -> Panel:
    """Pick a design from the `front` of `problem`, and raise the demands of its first loading."""
    if front.empty:
        raise InputError("The front is empty: no feasible design was found.")
    index = front["resilience"].to_numpy()
    rows = np.unique(np.searchsorted(index, np.linspace(index[0], index[-1], _STOPS)))
    controls = {
        "row": steps("Todini's index", {f"{index[row]:.3f}": int(row) for row in rows}),
        "growth": slider("Growth in demand (%)", 0, 50, 5),
    }

    @cache
    def grown(growth: int) -> SizingProblem:
        loading = problem.loadings[0] if problem.loadings else Loading("base")
        return replace(
            problem, loadings=[replace(loading, multiplier=loading.multiplier * (1 + growth / 100))]
        )

    def draw(row: int, growth: int) -> View:
        cost = front["cost"].iloc[row]
        result = SizingResult(grown(growth), front["design"].iloc[row])
        failing = result.violations.query("kind == 'junction'")["id"].tolist()
        extra = (
            f", {cost / front['cost'].iloc[0] - 1:.1%} more than the cheapest" if row else ", the cheapest"
        )
        verdict = "it meets every limit." if result.feasible else f"it fails. {result.reason}"
        return View(
            [
                plots.front(front, chosen=row, height=380),
                network_map(result, highlight_nodes=failing, height=380),
            ],
            f"Cost {cost:,.0f}{extra}. With {growth}% more demand {verdict}",
            f"design = {name}['design'].iloc[{row}]",
        )

    return Panel(draw, controls)
