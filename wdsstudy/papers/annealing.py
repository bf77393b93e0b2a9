"""Sanvicente and Frausto (2003), "Optimización de los diámetros de las tuberías de una red de distribución de
agua mediante algoritmos de recocido simulado"."""

import math
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from wdsstudy import cases
from wdsstudy.errors import require_count
from wdsstudy.hydraulics import head_loss
from wdsstudy.network import Catalogue, HeadLoss, Junction, Network, Pipe, PointCurve, Reservoir
from wdsstudy.network.units import INCH
from wdsstudy.papers.item import Item, published
from wdsstudy.plots import _annealing_print as figures
from wdsstudy.plots.annealing import landscape
from wdsstudy.sizing import SizingProblem, SizingResult, anneal, exhaustive
from wdsstudy.sizing.problem import Design

_TWO_PIPE_PENALTY = 10.0
# Short enough to follow move by move, and hot enough at first to accept nearly anything.
TWO_PIPE_WALK: dict[str, Any] = {
    "initial_temperature": 300,
    "final_temperature": 0.5,
    "cooling": 0.8,
    "chain_length": 20,
    "move": "random",
}
_PAPER_RUNS = 20
_LEVEL = 0.05


def two_pipe() -> SizingProblem:
    """A reservoir and two junctions in a row, with Ilustración 4's catalogue and invented hydraulics."""
    sizes = published("annealing/ilustracion-4")
    length = 1000.0
    catalogue = Catalogue(sizes["diameter_in"] * INCH, sizes["cost"] / length)
    largest = catalogue.diameters[-1]
    network = Network(
        [Junction("A", 0, 0.05), Junction("B", 0, 0.05)],
        [Reservoir("source", 45)],
        [Pipe("1", "source", "A", length, largest, 130), Pipe("2", "A", "B", length, largest, 130)],
        coordinates={"source": (0, 0), "A": (length, 0), "B": (2 * length, 0)},
    )
    return SizingProblem(network, catalogue, min_pressure=30, name="two-pipe")


def cuadro_1(*, quick: bool = False) -> Item:
    """The constants and powers of the three head-loss laws."""
    table = published("annealing/cuadro-1").set_index("law")
    ours = {
        # f L/d · v²/2g with v = 4Q/πd². Its f is given, not computed, so there is nothing to measure.
        "Darcy-Weisbach": (8 / (math.pi**2 * 9.81), 1, 5, 2),
        "Manning": _measured(HeadLoss("manning"), 0.011),
        "Hazen-Williams": _measured(HeadLoss("hazen-williams"), 70),
    }
    measured = pd.DataFrame(ours, index=table.columns).T
    wrong = table.index[~np.isclose(table, measured, rtol=0.01).all(axis=1)]
    return Item(
        "Cuadro 1",
        "Head-loss laws, h = δ rᵃ L Qᵐ / dᵇ for roughness r",
        "differs" if len(wrong) else "reproduced",
        "δ = " + ", ".join(f"{delta:g}" for delta in table["delta"]),
        "δ = " + ", ".join(f"{delta:.4g}" for delta in measured["delta"]),
        f"Rows not within 1% of ours: {', '.join(wrong) or 'none'}. Manning's law has n² and d^(16/3); the "
        "n and d^5.999 in our copy of the paper are misprints. Our δ are EPANET's, which were rounded in "
        "feet.",
        pd.concat({"paper": table, "ours": measured}, names=["source", "law"]).swaplevel().loc[table.index],
    )


def _measured(law: HeadLoss, typical: float) -> tuple[float, ...]:
    """δ and the powers that the solver uses, from doubling each quantity in turn."""

    def loss(roughness: float = typical, diameter: float = 1, flow: float = 1) -> float:
        pipe = Pipe("1", "source", "end", 1, diameter, roughness)
        network = Network([Junction("end")], [Reservoir("source", 1)], [pipe], head_loss=law)
        return float(head_loss(network, [flow])[0][0])

    powers = np.log2(np.array([loss(roughness=2 * typical), loss(diameter=0.5), loss(flow=2)]) / loss())
    return loss() / typical ** powers[0], *powers


def ilustracion_2(*, quick: bool = False) -> Item:
    """A pump's curve, and the fit of equation 7 to it."""
    curve = cases.public_network("Net3").pumps[0].curve
    assert isinstance(curve, PointCurve) and curve.power_law is not None
    shutoff, resistance, power = curve.power_law
    flow = np.linspace(0.2, 0.8, 13) * curve.max_flow
    head = shutoff - resistance * flow**power
    fitted = np.polynomial.Polynomial.fit(head, flow, 2)(head)
    table = pd.DataFrame({"head_m": head, "flow_lps": 1000 * flow, "fitted_flow_lps": 1000 * fitted})
    return Item(
        "Ilustración 2",
        "A pump's characteristic curve",
        "stand-in",
        "a sketch, with flow as a quadratic in head",
        f"the quadratic is within {1000 * abs(fitted - flow).max():.0f} L/s of the curve",
        "The paper gives no pump. This is the first one of EPANET's example Net3, from 20 to 80% of its "
        "top flow.",
        table,
        figures.pump_curve(table),
        show_table=False,
    )


def ilustracion_4(*, quick: bool = False) -> Item:
    """The solution space of two pipes."""
    problem = two_pipe()
    cost, penalty, bands = landscape(problem, _TWO_PIPE_PENALTY)
    first, second = np.meshgrid(*(np.divide(sizes.diameters, INCH).round(6) for sizes in problem.catalogues))
    columns = {"pipe_1_in": first, "pipe_2_in": second, "cost": cost, "penalty": penalty}
    feasible = cost[bands == 0]
    return Item(
        "Ilustración 4",
        "Solution space and feasible region of a two-pipe network",
        "stand-in",
        f"{cost.size} designs, with a feasible region that was drawn freely",
        f"{feasible.size} of {cost.size} are feasible, and the cheapest of them costs {feasible.min():g}",
        "The catalogue is the paper's. The region is computed, for an invented network: two pipes of 1,000 "
        "m in a row, 50 L/s taken at the end of each, and 15 m of head to spend. Each cell shows its cost.",
        pd.DataFrame({name: values.ravel() for name, values in columns.items()}),
        figures.solution_space(problem, _TWO_PIPE_PENALTY),
        show_table=False,
    )


def ilustracion_5(*, quick: bool = False) -> Item:
    """The walks of both models over the two-pipe space."""
    problem, count = two_pipe(), 40 if quick else 200
    optimum = exhaustive(problem, progress=False).cost
    runs = {
        model: _repeat(
            problem, range(count), model=model, penalty=_TWO_PIPE_PENALTY, trace_size=2000, **TWO_PIPE_WALK
        )
        for model in ("constrained", "penalised")
    }
    shown = {model: results[0] for model, results in runs.items()}
    reached = ", ".join(f"{model} {_hits(results, optimum)}" for model, results in runs.items())
    return Item(
        "Ilustración 5",
        "The walks of the constrained and the penalised model",
        "stand-in",
        "a sketch in which the penalised walk cuts across infeasible designs",
        f"runs that reach the optimum, of {count}: {reached}",
        "Real runs (seed 0) on the network of Ilustración 4. A temperature is high while a typical "
        "one-size step uphill is accepted more than half the time, and low once that falls under 1%.",
        pd.concat({model: run.details["trace"] for model, run in shown.items()}, names=["model", "point"]),
        figures.walks(shown, _TWO_PIPE_PENALTY),
        show_table=False,
    )


def ilustracion_6(*, quick: bool = False) -> Item:
    """The two-loop network, with its optimum among the paper's sizes."""
    problem = cases.two_loop_sanvicente()
    best = exhaustive(problem, progress=False)
    design, cost = _printed(problem, "best")
    inches = {"paper_in": problem.diameters(design) / INCH, "ours_in": problem.diameters(best.design) / INCH}
    return Item(
        "Ilustración 6",
        "The network of Alperovits and Shamir, and its best design",
        "reproduced" if best.cost == cost and (best.design == design).all() else "differs",
        f"{cost:,.0f}",
        f"{best.cost:,.0f}, the cheapest feasible of all {best.details['designs']:,} designs",
        "The test is the same cost and the same diameters. Our copy lacks the picture, so the network is "
        "taken from Alperovits and Shamir, and each pipe's five sizes are inferred from the paper's chain "
        "length and designs.",
        pd.DataFrame(inches, index=pd.Index(problem.pipe_ids, name="pipe")).round(6),
        figures.design_plan(best),
        show_table=False,
    )


def cuadro_2(*, quick: bool = False, runs: int | None = None, seed: int = 0) -> Item:
    """Both models on the two-loop network: `runs` for each of 16 settings, by default the paper's 20."""
    from scipy import stats

    count = require_count("runs", (10 if quick else _PAPER_RUNS) if runs is None else runs, least=2)
    problem, paper = cases.two_loop_sanvicente(), published("annealing/cuadro-2")
    optimum, (start, _) = exhaustive(problem, progress=False).cost, _printed(problem, "start")

    def fisher(ours: int, theirs: int, rows: int = 1) -> float:
        counts = [[ours, rows * count - ours], [theirs, rows * _PAPER_RUNS - theirs]]
        return float(stats.fisher_exact(counts).pvalue)

    their_hits = (paper["optimum_percent"] * _PAPER_RUNS // 100).tolist()
    rows, hits = [], []
    for i, row in enumerate(paper.to_dict("records")):
        settings = {name: row[name] for name in ("initial_temperature", "penalty", "model", "cooling")}
        first = (seed * len(paper) + i) * count  # no two rows share a seed, so they are independent
        results = _repeat(
            problem,
            range(first, first + count),
            start=start,
            final_temperature=0.001,
            move="random",
            **settings,
        )
        costs = np.array([result.cost for result in results])
        hits.append(_hits(results, optimum))
        low, high = stats.binomtest(hits[-1], count).proportion_ci()
        margin = stats.t.ppf(0.975, count - 1) * stats.sem(costs)
        rows.append(
            dict(zip(("c0", "alpha", "model", "lambda"), settings.values(), strict=True))
            | {"paper_%": row["optimum_percent"], "ours_%": 100 * hits[-1] / count}
            | {"low_%": round(100 * low, 1), "high_%": round(100 * high, 1)}
            | {"p": round(fisher(hits[-1], their_hits[i]), 4)}
            | {"paper_mean": row["mean_cost"], "ours_mean": costs.mean(), "margin": round(margin)}
            | {"paper_max": row["max_cost"], "ours_max": costs.max()}
        )
    table = pd.DataFrame(rows).astype(dict.fromkeys(("alpha", "paper_mean", "paper_max"), float))
    by_row = min(1.0, len(table) * table["p"].min())
    overall = fisher(sum(hits), sum(their_hits), len(table))
    means = stats.ttest_rel(table["ours_mean"], table["paper_mean"]).pvalue
    return Item(
        "Cuadro 2",
        "Statistics of annealing on the two-loop network",
        "reproduced" if min(by_row, overall, means) > _LEVEL / 3 else "differs",
        f"{sum(their_hits)} of {len(table) * _PAPER_RUNS} runs reach {optimum:,.0f}",
        f"{sum(hits)} of {len(table) * count}",
        f"Three tests share a level of {_LEVEL:.0%}, so each needs p > {_LEVEL / 3:.3f}: Fisher's exact "
        f"test of each row's successes, with Bonferroni's correction (p = {by_row:.2f}); the same for all "
        f"rows together (p = {overall:.2f}); and a paired t-test of the mean costs (p = {means:.2f}). Our "
        "intervals are 95%: Clopper-Pearson's for a share, and ± margin for a mean. A run reports the best "
        "feasible design it saw.",
        table,
        figures.success_rates(table),
    )


def cuadro_3(*, quick: bool = False) -> Item:
    """The penalised model on Carrillo's network, which cannot be run."""
    table = published("annealing/cuadro-3")
    return Item(
        "Cuadro 3",
        "Annealing from an infeasible start, on the network of Carrillo et al.",
        "data unavailable",
        f"best cost {table['min_cost'].min():,.2f}",
        "not run",
        "The network and its prices were in Ilustración 7, which our copy lacks. The table is the paper's.",
        table,
    )


def cuadro_3_stand_in(*, quick: bool = False) -> Item:
    """The experiment of Cuadro 3 on two-loop and Hanoi."""
    count, rows = 5 if quick else _PAPER_RUNS, []
    for problem in (cases.two_loop(), cases.hanoi()):
        settings: dict[str, Any] = {"start": problem.smallest, "initial_temperature": "max-cost"}
        for cooling in published("annealing/cuadro-3")["cooling"]:
            results = _repeat(
                problem, range(count), cooling=cooling, penalty=50_000, move="random", **settings
            )
            costs = pd.Series([result.cost for result in results if result.feasible], dtype=float)
            rows.append(
                {"network": problem.name, "cooling": cooling, "runs": count, "feasible_runs": len(costs)}
                | {"min_cost": costs.min(), "mean_cost": costs.mean(), "max_cost": costs.max()}
            )
    table = pd.DataFrame(rows)
    return Item(
        "Cuadro 3 stand-in",
        "Annealing from the smallest sizes, on two-loop and Hanoi",
        "stand-in",
        "the penalised model needs no feasible start, and slower cooling lowers the mean cost",
        f"{table['feasible_runs'].sum()} of {table['runs'].sum()} runs find a feasible design",
        "The paper's move, α = 50,000 and chain length, with c₀ the dearest design's cost. Runs end once "
        "frozen.",
        table,
    )


ITEMS = (
    cuadro_1,
    ilustracion_2,
    ilustracion_4,
    ilustracion_5,
    ilustracion_6,
    cuadro_2,
    cuadro_3,
    cuadro_3_stand_in,
)


def items(*, quick: bool = False) -> Iterator[Item]:
    return (item(quick=quick) for item in ITEMS)


def _printed(problem: SizingProblem, name: str) -> tuple[Design, float]:
    row = published("annealing/designs").set_index("design").loc[name]
    return problem.design(np.array(row["diameters_in"].split(), float) * INCH), row["cost"]


def _repeat(
    problem: SizingProblem, seeds: range, *, trace_size: int = 2, **settings: Any
) -> list[SizingResult]:
    """A run for each seed. The compiled walk releases the GIL, so threads use every core."""

    def run(seed: int) -> SizingResult:
        return anneal(problem, seed=seed, trace_size=trace_size, progress=False, **settings)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(run, seeds))


def _hits(results: list[SizingResult], optimum: float) -> int:
    return sum(math.isclose(result.cost, optimum) and result.feasible for result in results)
