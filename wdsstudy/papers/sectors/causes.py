"""Why our runs differ from the printed ones: other readings of the thesis, tried one at a time."""

from functools import cache

import numpy as np
import pandas as pd

from wdsstudy.network import random_network
from wdsstudy.papers.sectors.agreement import in_words, printed_summary, summarise
from wdsstudy.papers.sectors.experiment import CUT, METHODS, Runs, problem_of, search
from wdsstudy.sectors import ChainModel, SectorProblem

_TRIALS = 8


@cache
def _by_pressure(network: str, flow: str, diameter: float) -> dict[str, float]:
    settings = {"case": 2, "cut": CUT, "flow": flow, "diameter": diameter}
    results = [search(problem_of(network), "anneal", 100, seed=seed, **settings) for seed in range(_TRIALS)]
    summary = summarise([result.details["sectors"]["nodes"] for result in results])
    return summary | {"boosters": float(np.mean([result.details["boosters"] for result in results]))}


def pressure_readings() -> pd.DataFrame:
    """Case 2 by annealing, under each reading of the chain's flow and each of the networks' two diameters."""
    rows = []
    for flow in ("node", "downstream"):
        for diameter in np.unique(problem_of("red-32n").network.diameters)[::-1].tolist():
            row = {"flow": flow, "diameter_mm": 1000 * diameter}
            for network in ("red-32n", "cea-simplified"):
                summary = _by_pressure(network, flow, diameter)
                row |= {f"{network} sectors": summary["sectors"], f"{network} boosters": summary["boosters"]}
            rows.append(row)
    return pd.DataFrame(rows).set_index(["flow", "diameter_mm"])


def breakdown(sizes: tuple[int, ...] = (8, 16, 32, 64, 128, 256, 512)) -> pd.DataFrame:
    """Case 1 on random networks of about these many junctions, with 10,000 chains and about five sectors."""
    rows = []
    for size in sizes:
        network = random_network(size + size // 8, size // 8)
        problem = SectorProblem(network, max_demand=network.demands.sum() / 5)
        model = ChainModel(problem, cut=CUT)
        found = {
            name: [search(problem, method, 100, cut=CUT, seed=seed) for seed in (0, 1)]
            for method, name in METHODS.items()
        }
        found["no search"] = [model.result(model.random_chain(seed)) for seed in range(10)]
        for name, results in found.items():
            hops = np.mean([result.details["existing_hops"] for result in results])
            pieces = np.mean([np.mean(result.details["sectors"]["pieces"]) for result in results])
            rows.append((len(network.junctions), name, 100 * hops / (len(network.junctions) - 1), pieces))
    return pd.DataFrame(rows, columns=["junctions", "method", "existing_pct", "pieces_per_sector"])


@cache
def _unsearched(network: str, cut: str) -> tuple[str, float]:
    model = ChainModel(problem_of(network), case=3, cut=cut)
    tables = [model.measure(model.random_chain(seed))["sectors"] for seed in range(200)]
    length = np.mean([sum(table["length_m"]) for table in tables])
    return in_words(summarise([table["nodes"] for table in tables])), float(length)


def cause(runs: Runs) -> str:
    """What separates these runs from the printed ones, as far as the thesis lets one tell."""
    if runs.network == "red-32n":
        return {1: _demand, 2: _pressure, 3: _length, 4: _demand}[runs.case](runs)
    return {1: _demand, 2: _pressure, 3: _estates, 4: _pressure}[runs.case](runs)


def _by_rule(runs: Runs) -> str:
    return ", ".join(f"'{cut}' gives {in_words(summarise(nodes))}" for cut, nodes in runs.nodes.items())


def _demand(runs: Runs) -> str:
    problem = problem_of(runs.network)
    count = printed_summary(runs.network, runs.method, runs.case)["sectors"]
    total, limit = 1000 * problem.node_demands.sum(), 1000 * problem.max_demand
    text = f"the cutting rule sets the count: {_by_rule(runs)}."
    if count * limit < total:
        text += f" The printed {count:.0f} sectors cannot all hold {limit:g} L/s or less of {total:.4g} L/s."
    return text


def _pressure(runs: Runs) -> str:
    narrow = float(problem_of("red-32n").network.diameters.min())
    small, large = (
        in_words(_by_pressure(name, "downstream", narrow)) for name in ("red-32n", "cea-simplified")
    )
    return (
        "pressure decides, and the thesis gives neither the chain's flow nor its diameter. Ours needs "
        f"{runs.measures['boosters'].mean():.1f} boosters a run. A {1000 * narrow:g} mm chain that carries "
        f"all the demand ahead gives, in case 2, {small} on Red 32n but {large} on the simplified CEA "
        "network, where the thesis has 4 on both: none of our readings fits the two."
    )


def _length(runs: Runs) -> str:
    length = (runs.measures["mean_length_m"] * runs.measures["sectors"]).mean()
    (before, unsearched), (reached, _) = (_unsearched(runs.network, cut) for cut in ("before", "reached"))
    return (
        f"the search shortens the chain to {length:,.0f} m, which needs few cuts. The printed count needs "
        f"about the length of a chain that was never improved: random ones are {unsearched:,.0f} m long, and "
        f"give {before} cut before the limit and {reached} once it is reached."
    )


def _estates(runs: Runs) -> str:
    return (
        "a printed pipe is a whole estate's, kilometres long, so the count follows how many the search "
        f"reuses ({runs.measures['existing_hops'].mean():.1f} here), and the cutting rule: {_by_rule(runs)}."
    )
