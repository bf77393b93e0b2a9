"""The report's proposals for finding a design, tried on the public cases."""

from functools import cache
from typing import Any

import pandas as pd

from wdsstudy import cases
from wdsstudy.network import Catalogue, Junction, Network, Pipe, Reservoir
from wdsstudy.papers.item import Item
from wdsstudy.plots import style
from wdsstudy.plots.imta import flow_arcs
from wdsstudy.sizing import METHODS, SizingProblem, SizingResult

_CASES = {
    "two-loop": cases.two_loop,
    "Hanoi": cases.hanoi,
    "New York": cases.new_york,
    "Balerma": cases.balerma,
}
_FOUR = ("greedy", "slp", "sqp", "min-cost-flow")


def two_pipe_problem() -> SizingProblem:
    """An invented main of two pipes in series, whose whole design space fits on a page."""
    network = Network(
        [Junction("A", 10, 0.12), Junction("B", 15, 0.05)],
        [Reservoir("R", 70)],
        [Pipe("1", "R", "A", 2000, 0.6, 130), Pipe("2", "A", "B", 3000, 0.6, 130)],
    )
    prices = {float(size): round(0.02 * size**1.5, 2) for size in range(150, 601, 50)}
    return SizingProblem(
        network, Catalogue.from_mm(prices), min_pressure=30, max_velocity=2.5, name="two pipes"
    )


def _names(quick: bool) -> list[str]:
    return [name for name in _CASES if not (quick and name == "Balerma")]


@cache
def _run(case: str, method: str, **settings: Any) -> SizingResult:
    return METHODS[method](_CASES[case](), progress=False, **settings)


def _row(result: SizingResult) -> dict[str, Any]:
    return {"cost": round(result.cost, 2), "feasible": result.feasible, "solves": result.hydraulic_solves}


def _table(rows: dict[tuple[str, str], dict[str, Any]], *names: str) -> pd.DataFrame:
    return pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=names))


def greedy_rules(*, quick: bool = False) -> Item:
    """IMTA's rule against the least rise in cost, upwards and downwards."""
    ways: dict[str, dict[str, Any]] = {
        "up": {"trim": False},
        "up, then trim": {},
        "down": {"start": "largest"},
    }
    rows = {
        (case, way): {
            f"{rule} {key}": value
            for rule in ("imta", "least-cost")
            for key, value in _row(_run(case, "greedy", rule=rule, **settings)).items()
        }
        for case in _names(quick)
        for way, settings in ways.items()
    }
    table = _table(rows, "case", "direction")
    saving = 1 - table["least-cost cost"] / table["imta cost"]
    table["saving (%)"] = (100 * saving).round(1)
    feasible = table.pop("imta feasible").all() & table.pop("least-cost feasible").all()
    return Item(
        "Greedy rules",
        "IMTA's rule against the least rise in cost",
        "reproduced" if feasible and saving.median() > 0 else "differs",
        "IMTA's designs are feasible but can be far from the optimum; steps should raise the cost least",
        f"the least-cost rule is cheaper in {(saving > 0).sum()} of {len(table)} runs and dearer in "
        f"{(saving < 0).sum()}; its median saving is {saving.median():.1%}",
        "Test: every design is feasible, and the median saving is positive. The report defines neither "
        "influence nor the downward rule; ours is the head that one size more or less would gain or lose.",
        table.rename(columns={"imta cost": "imta", "least-cost cost": "least-cost"}),
    )


def linear_against_quadratic(*, quick: bool = False) -> Item:
    """The iterations that SLP and SQP need to settle on continuous diameters."""
    names, rows = _names(quick), {}
    figure, axes = style.print_figure(1, len(names), size=(9, 3), sharey=True)
    for case, panel in zip(names, axes, strict=True):
        runs = {method: _run(case, method) for method in ("slp", "sqp")}
        accepted = {method: run.details["iterations"].query("accepted") for method, run in runs.items()}
        least = min(points.cost.iloc[-1] for points in accepted.values())
        for method, run in runs.items():
            panel.semilogy(
                (100 * abs(accepted[method].cost / least - 1)).clip(1e-3), ".-", label=method.upper()
            )
            rows[case, method] = {
                "iterations": len(run.details["iterations"]) - 1,
                "converged": run.details["converged"],
                "continuous cost": round(accepted[method].cost.iloc[-1], 2),
                **_row(run),
            }
        panel.set(title=case, xlabel="Iteration")
    axes[0].set(ylabel="Distance from the better\nfinal cost (%, at least 0.001)")
    axes[0].legend(frameon=False, fontsize=9)
    table = _table(rows, "case", "method")
    linear, quadratic = (table.xs(method, level="method") for method in ("slp", "sqp"))
    holds = quadratic.converged.all() and (quadratic.iterations < linear.iterations).all()
    return Item(
        "SLP against SQP",
        "Linear and quadratic models on continuous diameters",
        "reproduced" if holds else "differs",
        "quadratic programming should converge faster than linear programming in a trust region",
        f"SQP needs {quadratic.iterations.min()} to {quadratic.iterations.max()} iterations, "
        f"SLP {linear.iterations.min()} to {linear.iterations.max()}",
        "Test: SQP converges in fewer iterations on every case. Each of its iterations takes longer. The "
        "continuous cost is a local optimum at fitted prices, so a catalogue design can be cheaper.",
        table,
        figure,
    )


def flow_construction(*, quick: bool = False) -> Item:
    """The flow network of the two-loop case, with its super-source F and super-sink S."""
    result = _run("two-loop", "min-cost-flow")
    figure, axes = style.print_figure(size=(7, 4.6))
    colours = {"supply": style.GREEN, "link": style.BLUE, "demand": style.ORANGE}
    ring, card = {"boxstyle": "circle", "fc": "white"}, {"fc": "white", "ec": "none", "pad": 1}
    nodes = {}
    for arc, start, end in flow_arcs(result):
        colour = colours[arc.kind] if arc.flow > 1e-9 else style.GREY
        width = 0.7 if arc.kind == "demand" or arc.flow <= 1e-9 else 2
        arrow = {"arrowstyle": "-|>", "color": colour, "lw": width, "shrinkA": 10, "shrinkB": 10}
        axes.annotate("", end, start, arrowprops=arrow)
        label = start + (0.55 if arc.kind == "demand" else 0.5) * (end - start)
        axes.text(*label, f"{1000 * arc.flow:.0f}", color=colour, size=8, ha="center", va="center", bbox=card)
        nodes[arc.start or "F"], nodes[arc.end or "S"] = start, end
    for name, place in nodes.items():
        axes.plot(*place, alpha=0)
        axes.text(*place, name, ha="center", va="center", bbox=ring, zorder=5)
    axes.set(aspect="equal", title="Flows (L/s) from the super-source F to the super-sink S")
    axes.set_axis_off()
    before = result.problem.evaluate(result.details["rounded"])
    return Item(
        "Minimum-cost flow",
        "The flow network of the two-loop case",
        "stand-in",
        "a construction with no example; the formula for the diameters is cut off",
        f"the flow's own design costs {before.cost:,.0f} and lacks {before.pressure_violation:.1f} m of "
        f"pressure in all; repaired and trimmed, it costs {result.cost:,.0f}",
        "Diameters are √(4Q / πv), which follows from the report's velocity constraint. The case has no "
        "velocity limit, so v is 2 m/s. The table is in m³/s and metres.",
        result.details["arcs"].drop(columns="loading"),
        figure,
        show_table=False,
    )


def four_methods(*, quick: bool = False) -> Item:
    """Cost against hydraulic solves for the four ways to a design."""
    names = _names(quick)
    figure, axes = style.print_figure(1, len(names), size=(9.5, 3.2))
    for case, panel in zip(names, axes, strict=True):
        runs = [_run(case, method) for method in _FOUR]
        for run, marker in zip(runs, "osD^", strict=True):
            solves, costs = zip(*run.improvements, (run.hydraulic_solves, run.cost), strict=True)
            millions = [cost / 1e6 for cost in costs]
            panel.step(solves, millions, where="post", marker=marker, markevery=[-1], label=run.method)
        finals = [run.cost / 1e6 for run in runs]
        panel.set(title=case, xlabel="Hydraulic solves", ylim=(0.98 * min(finals), 1.1 * max(finals)))
    axes[0].set(ylabel="Best feasible cost\n(millions of currency units)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    rows = {(case, method): _row(_run(case, method)) for case in names for method in _FOUR}
    table = _table(rows, "case", "method")
    return Item(
        "Cost against solves",
        "The four methods side by side",
        "stand-in",
        "no numerical results",
        "on Hanoi, " + ", ".join(f"{method} {rows['Hanoi', method]['cost']:,.0f}" for method in _FOUR),
        "Default settings. The solves include those of repair and trimming. Derivatives and programmes are "
        "no solves, but they take time.",
        table,
        figure,
    )
