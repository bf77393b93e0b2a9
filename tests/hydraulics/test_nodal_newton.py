from dataclasses import replace

import numpy as np
import pytest

from wdsstudy import cases
from wdsstudy.errors import InputError
from wdsstudy.hydraulics import newton, solve
from wdsstudy.network import random_network

TOWN = random_network(240, 40, sources=2)


@pytest.mark.parametrize(
    "settings",
    [
        {"linear": "dense"},
        {"linear": "sparse"},
        *({"linear": "krylov", "preconditioner": name} for name in ("none", "jacobi", "tree")),
        *({"linear": "krylov", "forcing": each} for each in (0, 0.3, "superlinear", "quadratic")),
    ],
    ids=str,
)
@pytest.mark.parametrize("formula", ["hazen-williams", "darcy-weisbach", "manning"])
def test_agrees_with_the_loop_solver(formula, settings):
    network = random_network(60, 12, sources=2, formula=formula)
    run, expected = newton(network, **settings), solve(network)
    assert run.converged
    np.testing.assert_allclose(run.solution.heads, expected.heads, atol=1e-5)
    np.testing.assert_allclose(run.solution.flows, expected.flows, atol=1e-6)


@pytest.mark.parametrize("linear", ["sparse", "krylov"])
def test_agrees_with_epanet_on_pumps_and_tanks(linear):
    network = cases.public_network("Net3")
    expected = solve(network, engine="epanet").heads
    np.testing.assert_allclose(newton(network, linear=linear).solution.heads, expected, atol=2e-3)


@pytest.mark.parametrize("seed", range(8))
def test_check_valves_shut(seed):
    network = random_network(30, 8, sources=2, seed=seed)
    network = replace(
        network, pipes=[*network.pipes[:22], *(replace(p, status="cv") for p in network.pipes[22:])]
    )
    run = newton(network)
    assert run.converged and (run.solution.flows[22:] == 0).any()
    np.testing.assert_allclose(run.solution.heads, solve(network).heads, atol=1e-5)


def test_each_step_meets_the_inexact_newton_condition():
    history = newton(TOWN, linear="krylov", forcing=0.3).history
    assert (history.linear_residual[1:] <= 0.3 * history.residual.shift()[1:] * (1 + 1e-6)).all()
    assert history.residual.iloc[-1] <= 1e-6


def test_truncation_trades_krylov_iterations_for_newton_steps():
    exact, loose = (newton(TOWN, linear="krylov", forcing=eta).history for eta in (0, 0.5))
    assert len(exact) == len(newton(TOWN).history) < len(loose)
    assert loose.krylov_iterations.sum() < exact.krylov_iterations.sum() / 2


def test_a_tree_is_its_own_preconditioner():
    assert newton(random_network(50, 0), linear="krylov", forcing=0).history.krylov_iterations.max() <= 2


def test_a_forcing_function_gets_the_step_and_the_residual():
    history = newton(TOWN, linear="krylov", forcing=lambda step, norm: min(norm, 1 / (step + 2))).history
    np.testing.assert_allclose(
        history.eta[1:], np.minimum(history.residual[:-1], 1 / (history.index[:-1] + 2))
    )


def test_says_when_it_has_not_converged():
    run = newton(TOWN, max_iterations=2)
    assert not run.converged and repr(run).startswith("Did not converge in 2")


@pytest.mark.parametrize(
    "settings",
    [
        {"linear": "lu"},
        {"forcing": 1},
        {"forcing": float("nan")},
        {"forcing": "cubic"},
        {"preconditioner": "ilu"},
        {"tolerance": 0},
        {"max_iterations": 0},
    ],
    ids=str,
)
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        newton(TOWN, **settings)


def test_refuses_control_valves():
    with pytest.raises(InputError, match="does not model"):
        newton(cases.public_network("ky10"))
