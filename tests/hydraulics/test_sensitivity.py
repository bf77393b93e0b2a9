from dataclasses import replace

import numpy as np
import pytest

from wdsstudy.errors import InputError
from wdsstudy.hydraulics import Solver, sensitivities, solve
from wdsstudy.hydraulics.sensitivity import Linearised
from wdsstudy.network import HeadLoss, Junction, Network, Pipe, Pump, Reservoir, Valve, random_network
from wdsstudy.network.curves import ConstantPower, PointCurve, QuadraticCurve


def assert_matches_differences(network, *, step=1e-5, tolerance=1e-5, **changes):
    solver = Solver(network)
    found = sensitivities(solver.solve(**changes), curves=changes.get("curves"))
    heads, flows = [], []
    for nudge in np.diag(step * network.diameters):
        more, less = (solver.solve(network.diameters + way * nudge, **changes) for way in (1, -1))
        heads.append((more.heads - less.heads)[: len(network.junctions)] / (2 * nudge.sum()))
        flows.append((more.flows - less.flows) / (2 * nudge.sum()))
    for analytic, numeric in ((found.heads, heads), (found.flows, flows)):
        np.testing.assert_allclose(analytic.T, numeric, atol=tolerance * np.abs(numeric).max() + 1e-7)


def test_one_pipe_has_the_closed_form():
    network = Network([Junction("J", 0, 0.05)], [Reservoir("R", 50)], [Pipe("P", "R", "J", 900, 0.2, 120)])
    solution = solve(network)
    heads, flows = sensitivities(solution)
    assert heads[0, 0] == pytest.approx(4.871 * solution.head_losses[0] / 0.2)
    assert flows[0, 0] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "law",
    [
        HeadLoss(),
        HeadLoss(constant=10.5, exponent=4.87),
        HeadLoss("manning"),
        HeadLoss("darcy-weisbach"),
        HeadLoss("darcy-weisbach", friction="colebrook-white"),
    ],
)
def test_every_law_matches_finite_differences(law, seed):
    network = random_network(24, 6, sources=1 + seed, seed=seed, formula=law.formula)
    pipes = [replace(pipe, minor_loss=k % 4) for k, pipe in enumerate(network.pipes)]
    assert_matches_differences(replace(network, pipes=pipes, head_loss=law), step=1e-4, tolerance=1e-4)


def test_laminar_and_transitional_flow():
    network = random_network(20, 5, formula="darcy-weisbach")
    trickle = network.with_demands({junction.id: junction.demand / 12 for junction in network.junctions})
    assert_matches_differences(trickle, step=1e-3, tolerance=1e-3)


def two_sources(**links):
    return Network(
        [Junction("A", 0, 0.01), Junction("B", 0, 0.02), Junction("C", 0, 0.04)],
        [Reservoir("high", 80), Reservoir("low", 40)],
        [
            Pipe("1", "high", "A", 800, 0.2, 120),
            Pipe("2", "B", "C", 500, 0.15, 120),
            Pipe("3", "low", "C", 900, 0.2, 120),
            *links.pop("pipes", ()),
        ],
        **links,
    )


@pytest.mark.parametrize(
    "curve",
    [PointCurve(((0.06, 20),)), QuadraticCurve(-2000, -20, 30), ConstantPower(9000)],
)
def test_pumps(curve):
    network = two_sources(pumps=[Pump("pump", "A", "B", curve)])
    assert_matches_differences(network)
    assert_matches_differences(network, curves={"pump": PointCurve(((0.04, 35),))})


@pytest.mark.parametrize(("ends", "status"), [("AB", "cv"), ("BA", "cv"), ("AB", "closed")])
def test_check_valves_and_closed_pipes(ends, status):
    assert_matches_differences(two_sources(pipes=[Pipe("4", *ends, 100, 0.2, 120, status=status)]))


@pytest.mark.parametrize(
    ("kind", "setting"), [("PRV", 45), ("PRV", 79), ("PSV", 72), ("FCV", 0.03), ("PBV", 10), ("TCV", 50)]
)
def test_valves(kind, setting):
    network = two_sources(valves=[Valve("valve", "A", "B", 0.2, kind, setting)])
    assert_matches_differences(network, step=3e-3, tolerance=3e-3)


def test_chosen_pipes_and_the_adjoint_agree_with_the_whole():
    solution = solve(random_network(30, 7, sources=2))
    whole = sensitivities(solution)
    np.testing.assert_allclose(sensitivities(solution, pipes=["P9", "P2"]).heads, whole.heads[:, [8, 1]])
    state, linear = np.vstack([whole.flows, whole.heads]), Linearised(solution)
    weights = np.random.default_rng(0).normal(size=len(state))
    np.testing.assert_allclose(
        linear.influence(weights) * linear.forcing_per_diameter(), weights @ state, atol=1e-9
    )


def test_bad_input():
    network = random_network(5, 1)
    with pytest.raises(InputError, match="needs a Solution"):
        sensitivities(network)
    with pytest.raises(InputError, match="no pipe 'X'"):
        sensitivities(solve(network), pipes=["X"])
