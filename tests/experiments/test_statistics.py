import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import wdsstudy as wds
from wdsstudy.experiments import paired_test, run_lengths, success_rates, sweep
from wdsstudy.experiments.statistics import stopped


def table(costs, solves=100, **settings):
    """A sweep's table with a run for each cost. None is an infeasible run, which is cheap."""
    return pd.DataFrame(
        {
            "method": "m",
            **settings,
            "seed": range(len(costs)),
            "cost": [1 if cost is None else cost for cost in costs],
            "feasible": [cost is not None for cost in costs],
            "hydraulic_solves": solves,
        }
    )


def test_rates_count_only_feasible_runs_and_group_by_the_settings_that_vary():
    runs = pd.concat([table([5, 5, 6, None], a=1, b=7), table([6, None, None], a=None, b=7)])
    rates = success_rates(runs, 5)
    assert rates.index.name == "a"
    assert rates["successes"].tolist() == [2, 0]
    assert rates["median_cost"].tolist() == [5.5, math.inf]
    assert rates["solves_per_success"].tolist() == [200, math.inf]


def test_the_interval_meets_the_closed_form_and_covers_the_truth():
    rates = success_rates(pd.concat(table([5] * k + [6] * (20 - k), k=k) for k in range(21)), 5)
    assert rates["low"][20] == pytest.approx(0.025 ** (1 / 20))
    assert rates["high"][0] == pytest.approx(1 - 0.025 ** (1 / 20))
    for chance in np.linspace(0.01, 0.99, 50):
        covering = rates.index[(rates["low"] <= chance) & (chance <= rates["high"])]
        assert binom.pmf(covering, 20, chance).sum() >= 0.95


def test_a_target_may_be_rounded_to_whole_units():
    assert success_rates(table([38_643_523.19, 38_643_600]), 38_643_523)["successes"].item() == 1


def test_sign_test_by_cost_and_by_target():
    first, second = table([1, 1, 1, 1, 1, 2, 2, None]), table([2, 2, 2, 2, None, 3, 2, None], solves=200)
    by_cost = paired_test(first, second.iloc[::-1])
    assert (by_cost.wins, by_cost.ties, by_cost.losses) == (6, 2, 0)
    assert by_cost.p_value == pytest.approx(2 / 2**6)
    assert "first is better" in repr(by_cost) and "0.50 times" in repr(by_cost)
    assert "second is better" in repr(paired_test(second, first))
    by_target = paired_test(first, second, target=1)
    assert (by_target.wins, by_target.p_value) == (5, pytest.approx(2 / 2**5))
    assert "cannot tell" in repr(by_target)
    assert paired_test(first, first).p_value == 1


def test_run_lengths_and_stopping_early_follow_a_scripted_search():
    problem = wds.cases.two_loop()
    optimum = problem.design(np.array([18, 10, 16, 4, 16, 10, 10, 1]) * 0.0254)

    def scripted(problem, seed):
        if seed == 2:
            raise RuntimeError("broken")
        problem.evaluate([problem.smallest] * 2 + [problem.largest] * 4 + [optimum] * 3)
        return problem.result(problem.largest if seed else None)

    with pytest.warns(wds.InputWarning, match="1 of 3 runs failed"):
        runs = sweep(scripted, problem, seeds=3, workers=1, progress=False)
    assert run_lengths(runs, 419_000).tolist() == [7, math.inf, math.inf]
    assert run_lengths(runs, 4_400_000).tolist() == [3, 3, math.inf]
    assert not stopped(runs, 2)["feasible"].any()
    assert stopped(runs, 6)["cost"].tolist() == pytest.approx([4_400_000, 4_400_000, math.inf])
    assert success_rates(runs, 419_000)["rate"].item() == pytest.approx(1 / 3)


def test_runs_without_solves_still_have_rates_and_tests():
    runs = table([1, 2]).drop(columns="hydraulic_solves")
    assert success_rates(runs, 1)["rate"].item() == 0.5
    assert math.isnan(paired_test(runs, runs).work_ratio)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: success_rates([1, 2], 1), "not a list"),
        (lambda: success_rates(table([1]).iloc[:0], 1), "no runs"),
        (lambda: success_rates(table([1]), None), "target must be a cost"),
        (lambda: success_rates(table([1]), 1, by="colling"), "no column 'colling'"),
        (lambda: run_lengths(table([1]), 1), "no column 'improvements'"),
        (lambda: paired_test(table([1]), table([1, 2])), "only one has seed 1"),
        (lambda: paired_test(pd.concat([table([1])] * 2), table([1])), "several runs for one seed"),
    ],
)
def test_bad_input_is_named(action, message):
    with pytest.raises(wds.InputError, match=message):
        action()
