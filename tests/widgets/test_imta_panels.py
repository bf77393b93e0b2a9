import numpy as np
import pytest

import wdsstudy as wds
from wdsstudy.errors import InputError
from wdsstudy.plots import imta as plots
from wdsstudy.widgets import imta


def repeated(panel, **names):
    """What the panel's own last line of Python gives."""
    assert panel.error is None
    return eval(panel.view.code.splitlines()[-1], {"wds": wds, **names})


def test_the_greedy_panel_steps_to_a_feasible_map():
    problem = wds.cases.two_loop()
    panel = imta.greedy_panel(problem)
    assert panel.view.figures[0].layout.title.text == "Step 0: 6 junctions short of pressure"
    panel.set(rule="least-cost")
    last = len(repeated(panel, problem=problem).details["steps"])
    panel.set(step=last)
    assert panel.view.figures[0].layout.title.text == f"Step {last}: 0 junctions short of pressure"


def test_the_newton_panel_draws_the_run_that_it_names():
    network = wds.network.random_network(60, 10)
    panel = imta.newton_panel(network)
    for change in ({"eta": 0.5}, {"sequence": "quadratic", "preconditioner": "jacobi"}):
        panel.set(**change)
        expected = repeated(panel, network=network).history.residual
        np.testing.assert_allclose(panel.view.figures[0].data[-1].y, expected)


def test_the_paths_run_from_the_chosen_start_to_the_optimum():
    problem = wds.papers.imta.two_pipe_problem()
    panel = imta.paths_panel(problem)
    panel.controls["start"].label = "Narrow, then wide"
    optimum = 1000 * repeated(panel, problem=problem).details["continuous"]
    (path,) = panel.view.figures[0].select_traces({"name": "SQP"})
    np.testing.assert_allclose([path.x[0], path.y[0], path.x[-1], path.y[-1]], [150, 600, *optimum])


def test_the_region_is_positive_where_designs_are_feasible():
    region = plots.feasible_region(wds.papers.imta.two_pipe_problem()).data[0]
    assert region.z[-1, -1] > 0 > max(region.z[0, -1], region.z[-1, 0])


def test_the_flow_panel_draws_every_arc_and_both_added_nodes():
    problem = wds.cases.two_loop()
    panel = imta.flow_panel(problem)
    *arcs, nodes = panel.view.figures[0].data
    assert len(arcs) == len(repeated(panel, problem=problem).details["arcs"]) == 8 + 1 + 6
    assert set(nodes.text) == {"F", "S", *problem.network.node_index}


def test_cost_against_solves_ends_at_the_result():
    result = wds.sizing.greedy(wds.cases.two_loop())
    (line,) = plots.cost_against_solves({"greedy": result}).data
    assert (line.x[-1], line.y[-1]) == (result.hydraulic_solves, result.cost)


def test_figures_say_what_they_need():
    result = wds.sizing.greedy(wds.cases.two_loop())
    with pytest.raises(InputError, match="result of min_cost_flow"):
        plots.flow_network(result)
    with pytest.raises(InputError, match="step must be"):
        plots.greedy_step(result, 10_000)
    with pytest.raises(InputError, match="exactly two pipes"):
        plots.feasible_region(result.problem)
