"""The panels for the tree method (Saldarriaga, Páez, López and León)."""

from functools import lru_cache
from typing import Any

import ipywidgets

from wdsstudy import cases, sizing
from wdsstudy.errors import InputError
from wdsstudy.plots import network_map
from wdsstudy.plots import tree_ilp as plots
from wdsstudy.sizing import SizingProblem, SizingResult
from wdsstudy.widgets.controls import Player, choice, slider
from wdsstudy.widgets.panel import Panel, View, call

_LABELLED = 40  # links; a larger map names only the left-out pipes
_CRITERIA = {
    "ΔSf: change in friction slope": "slope-change",
    "Δh: change in head loss": "loss-change",
    "Δ(Q·h): change in power lost": "power-change",
    "Sf: friction slope": "slope",
    "h: head loss": "loss",
    "Q·h: power lost": "power",
}
_EXCHANGES = {
    "To rescue the tree": "rescue",
    "Never, as in the paper": "never",
    "While the cost falls": "improve",
}


def _chosen(problem: SizingProblem | None) -> tuple[SizingProblem, str]:
    """The problem, and the Python that names it."""
    if problem is None:
        return cases.hanoi(), "wds.cases.hanoi()"
    if not isinstance(problem, SizingProblem):
        raise InputError(f"This panel needs a SizingProblem, not {type(problem).__name__}.")
    return problem, "problem"


def growth_panel(problem: SizingProblem | None = None) -> Panel:
    """Grow the forest step by step, with the advancing front and its values. By default on Hanoi."""
    chosen, name = _chosen(problem)
    result = sizing.tree_ilp(chosen, exchange="never", progress=False)
    growth = result.details["growth"]
    last = int(growth.chosen.sum())
    code = f'{call("wds.sizing.tree_ilp", name, exchange="never")}.details["growth"]'

    def draw(step: int) -> View:
        if step < last:
            front = growth[growth.step == step + 1]
            text = f"Next: pipe {front['pipe'].iloc[0]}, which reaches node {front.node.iloc[0]}."
        else:
            text = f"The forest is complete. Left out: {_listed(result.details['left_out'])}."
        return View([plots.growth_map(result, step), plots.front_bars(result, step)], text, code)

    return Panel(draw, {"step": Player("Steps taken", last, min(2, last - 1), interval_ms=500)})


def design_panel(problem: SizingProblem | None = None) -> Panel:
    """Choose the left-out pipes and the criterion; see the design and its grade line. By default on Hanoi."""
    chosen, name = _chosen(problem)

    @lru_cache(maxsize=64)
    def run(left_out: tuple[str, ...], criterion: str, exchange: str) -> SizingResult:
        settings = {"left_out": left_out or None, "criterion": criterion, "exchange": exchange}
        return sizing.tree_ilp(chosen, **settings, progress=False)  # type: ignore[arg-type]

    def draw(sag: int, left_out: str, exchange: str, criterion: str) -> View:
        pipes = tuple(left_out.replace(",", " ").split())
        result = run(pipes, criterion, exchange)
        settings = {"left_out": list(pipes) or None, "criterion": criterion, "exchange": exchange}
        out = result.details["left_out"]
        links = chosen.network.link_index
        labels: dict[str, Any] = {
            "node_labels": {},
            "link_labels": {link: link for link in (links if len(links) <= _LABELLED else out)},
        }
        figures = [
            network_map(result, highlight_links=out, **labels, title="The design; left-out pipes are marked"),
            plots.grade_line(result, sag=sag / 100),
        ]
        return View(figures, _summary(result), call("wds.sizing.tree_ilp", name, **settings))

    controls = {
        "left_out": ipywidgets.Text(
            description="Left-out pipes (IDs, then Enter)",
            placeholder="by benefit/cost",
            continuous_update=False,
        ),
        "exchange": choice("Exchange left-out pipes", _EXCHANGES),
        "criterion": choice("Criterion for enlarging", _CRITERIA),
        "sag": slider("Sag of the parabola (%)", 0, 40, 15),
    }
    return Panel(draw, controls)


def _listed(pipes: list[str]) -> str:
    return ", ".join(pipes) or "none"


def _summary(result: SizingResult) -> str:
    details = result.details
    stages = details["changes"].stage
    first = f"Left out: {_listed(details['first_left_out'])}."
    if details["first_shortfall_m"]:
        first += (
            f" That forest falls short by {details['first_shortfall_m']:,.1f} m in all, even at its largest."
        )
    if len(details["exchanges"]):
        first += f" After exchanges: {_listed(details['left_out'])}."
    return (
        f"{first}\nThe programme's design costs {result.problem.cost(details['tree_design']):,.0f}. "
        f"Repair steps: {(stages == 'repair').sum()}. Pipes shrunk by the sweeps: "
        f"{stages.str.startswith('sweep').sum()}.\n"
        f"Final cost {result.cost:,.0f}, in {result.hydraulic_solves:,} hydraulic solves. {result.reason}"
    )
