import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import wdsstudy as wds
from tests import referee
from wdsstudy.experiments import front as module
from wdsstudy.experiments import resilience_front
from wdsstudy.sizing import Evaluator


def small(seed):
    network = wds.network.random_network(6, 2, seed=seed)
    sizes = wds.Catalogue([0.04, 0.06, 0.09, 0.14], [5, 8, 14, 25])
    return wds.SizingProblem(network, sizes, min_pressure=20)


@pytest.mark.parametrize("seed", [0, 1])
def test_no_enumerated_design_beats_the_front_by_more_than_its_resolution(seed):
    problem = small(seed)
    front = resilience_front(problem, budget=20_000, seed=seed, progress=False)
    designs = np.array(list(itertools.product(range(4), repeat=6)))
    feasible = designs[problem.evaluate(designs).feasible]
    assert len(front) > 10 and len(feasible) > 100
    solver = wds.hydraulics.Solver(problem.network)
    for design, cost in zip(feasible, problem.cost(feasible), strict=True):
        index = wds.hydraulics.todini_index(solver.solve(problem.diameters(design)), 20)
        assert front["resilience"][front["cost"] <= cost + 1e-6].max() >= index - 0.001


def test_hanoi_front_rises_from_the_optimum_and_holds_in_epanet(tmp_path):
    problem = wds.cases.hanoi()
    front = resilience_front(problem, progress=False)
    assert front["cost"][0] == pytest.approx(6_081_128, abs=1)
    assert (front[["cost", "resilience"]].diff().iloc[1:] > 0).all(axis=None)
    for row in front.iloc[::40].itertuples():
        problem.result(row.design).to_inp(tmp_path / "design.inp")
        answer = referee.solve(tmp_path / "design.inp")
        q, p = np.array([(j.demand, answer.pressures[j.id]) for j in problem.network.junctions]).T
        assert p.min() >= 30
        assert row.resilience == pytest.approx(q @ (p - 30) / (q.sum() * 70), abs=1e-4)


@pytest.mark.parametrize(
    "make",
    [
        wds.cases.new_york,
        wds.cases.balerma,
        lambda: wds.papers.annual_cost.hill_town(),
        lambda: replace(small(0), loadings=[wds.Loading("a"), wds.Loading("b", multiplier=1.5)]),
    ],
)
def test_the_compiled_index_is_todinis(make):
    problem = make()
    designs = np.maximum(
        problem.largest - np.random.default_rng(0).integers(2, size=(5, len(problem.choices))), 0
    )
    if problem.name == "new-york":
        designs[:, :5] = 0  # not built
    compiled = module._compiled_scorer(Evaluator(problem))(designs)
    assert compiled == pytest.approx(module._solved(Evaluator(problem), designs), rel=1e-3, abs=1e-4)


def test_a_network_that_needs_epanet_gets_a_front(tmp_path):
    problem = small(0)
    path = tmp_path / "leaky.inp"
    problem.network.to_inp(path)
    emitter = f"[EMITTERS]\n{problem.network.junctions[0].id} 0.01\n[PIPES]"
    path.write_text(path.read_text().replace("[PIPES]", emitter))
    problem = replace(problem, network=wds.read_inp(path))
    assert problem.network.needs_epanet
    front = resilience_front(problem, budget=600, progress=False)
    assert len(front) > 5 and problem.evaluate(front["design"].tolist()).feasible.all()


def test_repeats_and_survives_an_interrupt():
    def stop(done, best):
        raise KeyboardInterrupt

    first, second = (resilience_front(small(0), budget=3000, progress=False) for _ in range(2))
    assert first["design"].equals(second["design"])
    assert len(resilience_front(small(0), budget=3000, progress=stop)) == 2


def test_an_impossible_problem_has_an_empty_front():
    assert resilience_front(replace(small(0), min_pressure=500), budget=2000, progress=False).empty


def test_bad_input_is_named():
    with pytest.raises(wds.InputError, match="finite minimum pressure"):
        resilience_front(replace(small(0), min_pressure=-math.inf))
    with pytest.raises(wds.InputError, match="resolution"):
        resilience_front(small(0), resolution=0)
    with pytest.raises(wds.InputError, match="not Network"):
        resilience_front(small(0).network)
