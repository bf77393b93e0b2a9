"""Panels for the methods of the IMTA report."""

from functools import cache
from itertools import product
from typing import Any

import pandas as pd

from wdsstudy import hydraulics, sizing
from wdsstudy.network import Network
from wdsstudy.plots import imta as plots
from wdsstudy.plots.maps import network_map
from wdsstudy.sizing import SizingProblem, SizingResult
from wdsstudy.widgets.controls import Player, choice, slider, steps
from wdsstudy.widgets.panel import Panel, View, call

_RADII = (0.02, 0.2, 1.0)


def _outcome(result: SizingResult) -> str:
    state = "feasible" if result.feasible else f"infeasible ({result.reason})"
    return f"{result.cost:,.0f}, {state}, in {result.hydraulic_solves:,} solves"


def greedy_panel(problem: SizingProblem, *, name: str = "problem") -> Panel:
    """Step through `greedy` on the map. `name` is what the line of Python calls the problem."""
    player = Player("Step", 1)

    @cache
    def run(rule: Any, start: str) -> SizingResult:
        return sizing.greedy(problem, rule=rule, start=start, progress=False)

    def draw(step: int, rule: str, start: str) -> View:
        result = run(rule, start)
        taken = result.details["steps"]
        player.slider.max = len(taken)
        step, text = min(step, len(taken)), f"The start: the {start} sizes."
        if step:
            last = taken.iloc[step - 1]
            pipe = last.decision < len(problem.pipe_ids)
            size = (
                f"goes to {1000 * problem.option_diameters[last.decision, last.option]:g} mm"
                if pipe
                else "changes"
            )
            text = (
                f"{'Pipe' if pipe else 'Pump'} {last.link} {size} ({last.reason}). "
                f"Cost {last.cost:,.0f}. The broken limits add up to {last.violation:,.1f} (m and m/s)."
            )
        return View(
            [plots.greedy_step(result, step), plots.greedy_progress(result, step)],
            f"{text}\nThe run ends at {_outcome(result)}.",
            call("wds.sizing.greedy", name, rule=rule, start=start),
        )

    rules = {"IMTA: worst violation": "imta", "Least rise in cost": "least-cost"}
    starts = {"Smallest sizes (repair)": "smallest", "Largest sizes (trim)": "largest"}
    return Panel(draw, {"step": player, "rule": choice("Rule", rules), "start": choice("Start from", starts)})


def newton_panel(network: Network) -> Panel:
    """Truncated Newton's convergence as η changes, beside exact Newton's."""

    @cache
    def run(forcing: Any, preconditioner: Any) -> Any:
        return hydraulics.newton(network, linear="krylov", forcing=forcing, preconditioner=preconditioner)

    def draw(eta: float, sequence: Any, preconditioner: str) -> View:
        forcing = sequence or eta
        runs = {"exact (η = 0)": run(0, preconditioner), f"η = {eta:g}": run(eta, preconditioner)}
        if sequence:
            runs[sequence] = run(sequence, preconditioner)
        work = {
            name: (each.solution.iterations, each.history.krylov_iterations.sum(), each.converged)
            for name, each in runs.items()
        }
        return View(
            [plots.residuals(runs), plots.residuals(runs, by_work=True)],
            code=call(
                "wds.hydraulics.newton",
                "network",
                linear="krylov",
                forcing=forcing,
                preconditioner=preconditioner,
            ),
            table=pd.DataFrame(work.values(), list(work), ["Newton steps", "Krylov iterations", "converged"]),
        )

    sequences = {
        "None": "",
        "Superlinear": "superlinear",
        "Quadratic": "quadratic",
        "Eisenstat-Walker": "eisenstat-walker",
    }
    controls = {
        "eta": steps("Constant forcing term η", [1e-4, 1e-3, 0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9], 0.1),
        "sequence": choice("Also show the sequence", sequences),
        "preconditioner": choice(
            "Preconditioner", {"Spanning tree": "tree", "Jacobi": "jacobi", "None": "none"}
        ),
    }
    return Panel(draw, controls)


def paths_panel(problem: SizingProblem, *, name: str = "problem") -> Panel:
    """The paths of `slp` and `sqp` over the feasible region of a problem with two pipes."""
    region = plots.feasible_region(problem)
    narrow, wide = problem.catalogues[0].diameters[0], problem.catalogues[1].diameters[-1]
    starts = {"Largest sizes": "largest", "Smallest sizes": "smallest", "Narrow, then wide": (narrow, wide)}
    methods: dict[str, Any] = {"SLP": sizing.slp, "SQP": sizing.sqp}
    # A pair of runs solves dozens of programmes, too slow for a slider, so all are made beforehand.
    runs = {
        (radius, start): {
            label: method(problem, start=start, radius=radius, progress=False)
            for label, method in methods.items()
        }
        for radius, start in product(_RADII, starts.values())
    }

    def draw(radius: float, start: Any) -> View:
        results = runs[radius, start]
        return View(
            [plots.paths(results, region=region), plots.step_lengths(results)],
            "\n".join(
                f"{label}: {len(result.details['path']) - 1} iterations. Final design: {_outcome(result)}."
                for label, result in results.items()
            ),
            "\n".join(
                call(f"wds.sizing.{label.lower()}", name, start=start, radius=radius) for label in results
            ),
        )

    controls = {
        "radius": steps("First trust radius Δ (in ln d)", _RADII, 0.2),
        "start": choice("Start from", starts),
    }
    return Panel(draw, controls)


def flow_panel(problem: SizingProblem) -> Panel:
    """The minimum-cost flow as the design velocity changes."""

    def draw(velocity: float) -> View:
        result = sizing.min_cost_flow(problem, velocity=velocity, progress=False)
        own = SizingResult(problem, result.details["rounded"])
        sizes = {
            "√(4Q / πv) (mm)": (1000 * result.details["continuous"]).round(),
            "rounded up (mm)": list(own.diameters_mm.values()),
            "repaired and trimmed (mm)": list(result.diameters_mm.values()),
        }
        labels = dict(
            zip(problem.pipe_ids, (f"{size:.0f}" for size in own.diameters_mm.values()), strict=True)
        )
        short = own.violations.query("kind == 'junction'")["id"].tolist()
        title = "Before repair (mm). Rings mark a lack of pressure"
        return View(
            [
                plots.flow_network(result),
                network_map(own, link_labels=labels, highlight_nodes=short, title=title),
            ],
            f"Before repair: {own.cost:,.0f}, {'in' * (not own.feasible)}feasible. "
            f"After: {_outcome(result)}.",
            call("wds.sizing.min_cost_flow", "problem", velocity=velocity),
            table=pd.DataFrame(sizes, index=[f"pipe {pipe}" for pipe in problem.pipe_ids]).T,
        )

    return Panel(draw, {"velocity": slider("Design velocity v (m/s)", 0.5, 4.0, 2.0, step=0.25)})
