"""The genetic algorithm's designs and times, and the annual cost's speed and agreement with EPANET.

python benchmarks/annual_cost.py
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import wdsstudy as wds
from wdsstudy.sizing import methods

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the tests' referee
from tests import pump_referee, referee

SEEDS = 10
paper = wds.papers.annual_cost


def genetic_runs(problem, seeds):
    processor = time.process_time()
    runs = [wds.sizing.genetic(problem, seed=seed, progress=False) for seed in range(seeds)]
    processor = (time.process_time() - processor) / seeds
    costs = [run.cost if run.feasible else np.inf for run in runs]
    spread = f" (best {min(costs):,.0f}, worst {max(costs):,.0f})" if seeds > 1 else ""
    slowest = max(run.seconds for run in runs)
    return f"{statistics.median(costs):,.0f}{spread}; slowest {slowest:.1f} s, mean {processor:.1f} CPU-s"


def against_enumeration(name, optimum):
    runs = [methods.run(name, optimum.problem, seed=seed, progress=False) for seed in range(SEEDS)]
    hits = sum(run.feasible and run.cost < optimum.cost + 0.01 for run in runs)
    return f"{hits} of {SEEDS} runs; worst {max(run.cost for run in runs) / optimum.cost - 1:.2%} above"


def against_epanet(result):
    with tempfile.TemporaryDirectory() as folder:
        result.to_inp(path := Path(folder) / "town.inp")
        answer, powers = referee.solve(path), pump_referee.kilowatts(path, result.pump_models)
    theirs = [
        (1000 * answer.flows[pump.id], answer.heads[pump.end] - answer.heads[pump.start], powers[pump.id])
        for pump in result.network.pumps
    ]
    ours = result.problem.objective.pumping(result)[["flow_lps", "head_m", "power_kw"]]
    return "flow {:.3%}, head {:.3%}, energy {:.3%}".format(*abs(ours / np.array(theirs) - 1).max())


def microseconds(problem):
    designs = np.random.default_rng(0).integers(problem.choices, size=(50_000, len(problem.choices)))
    problem.evaluate(designs[0])
    start = time.process_time()
    problem.evaluate(designs)
    return 1e6 * (time.process_time() - start) / len(designs)


def main():
    town = paper.hill_town()
    optimum = wds.sizing.exhaustive(paper.village(), progress=False)
    capital = wds.SizingProblem(town.network, town.catalogue, pumps=town.pumps, min_pressure=20)
    rows = [
        (
            f"`genetic`, Hanoi, median of {SEEDS} seeds",
            "at or under 6,200,000, within 5 s each",
            genetic_runs(wds.cases.hanoi(), SEEDS),
        ),
        ("`genetic`, New York, one seed", "", genetic_runs(wds.cases.new_york(), 1)),
        ("`genetic`, Balerma, one seed", "", genetic_runs(wds.cases.balerma(), 1)),
        *(
            (
                f"`{name}` finds the invented village's optimum, {optimum.cost:,.0f}",
                target,
                against_enumeration(name, optimum),
            )
            for name, target in (("genetic", "found"), ("anneal", "found"), ("auto", ""), ("greedy", ""))
        ),
        (
            "Pumps of the invented hill town against EPANET",
            "within 1%",
            against_epanet(wds.sizing.anneal(town, progress=False)),
        ),
        (
            "One random design of the hill town",
            "compiled speed",
            f"annual cost {microseconds(town):.1f} µs, capital cost {microseconds(capital):.1f} µs",
        ),
    ]
    print("| What | Target | Measured |\n|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
