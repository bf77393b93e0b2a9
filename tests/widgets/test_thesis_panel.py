import pytest

import wdsstudy as wds


@pytest.mark.parametrize("method", ["genetic", "anneal", "metropolis"])
def test_the_shown_code_repeats_the_run(method):
    panel = wds.widgets.thesis.panel()
    panel.set(method=method, max_demand=1.4, case=1, seed=3, size=30)
    *lines, last = panel.view.code.splitlines()
    names = {"wds": wds}
    exec("\n".join(lines), names)
    result = eval(last, names)
    assert result.count == 3 and result.problem.max_demand == 0.0014
    assert f"Hops on existing pipes: {result.details['existing_hops']} of 31" in panel.view.text


def test_it_offers_limits_that_a_problem_lacks():
    panel = wds.widgets.thesis.panel(wds.SectorProblem(wds.network.random_network(20, 2)))
    for case in (1, 2, 3, 4):
        panel.set(case=case, size=10)
        assert panel.error is None and len(panel.view.figures) == 2
