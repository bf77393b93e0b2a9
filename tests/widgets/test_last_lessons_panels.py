"""The panels and figures of the comparison and tuning lessons."""

import math

import numpy as np
import pandas as pd
import pytest

import wdsstudy as wds
from wdsstudy.experiments import success_rates

OPTIMUM = 419_000


@pytest.fixture(scope="module")
def runs():
    settings = {"cooling": [0.5, 0.8], "penalty": [100, 5000, 20_000]}
    return wds.experiments.sweep("anneal", wds.cases.two_loop(), settings, seeds=5, workers=1, progress=False)


def repeated(panel, **names):
    assert panel.error is None
    return eval(panel.view.code, {"wds": wds, **names})


def test_heat_map_puts_each_rate_in_its_cell(runs):
    panel = wds.widgets.tuning.heat_map_panel(runs, OPTIMUM)
    panel.set(count=4, margin=5)
    (cells,) = panel.view.figures[0].data
    assert (cells.y, cells.x) == (("0.5", "0.8"), ("100", "5,000", "20,000"))
    used = runs[runs["seed"] < 4].assign(hit=lambda r: r["feasible"] & (r["cost"] <= 1.05 * OPTIMUM))
    expected = used.pivot_table("hit", "cooling", "penalty").to_numpy()
    assert np.ptp(expected) > 0 and np.allclose(cells.z, 100 * expected)
    assert np.allclose(repeated(panel, runs=runs)["rate"], expected.ravel())


def test_duel_shows_the_line_that_repeats_it(runs):
    panel = wds.widgets.tuning.duel_panel(runs, OPTIMUM)
    panel.set(count=4, margin=5, second="cooling 0.5, penalty 100")
    test = repeated(panel, runs=runs)
    assert repr(test) == panel.view.text and test.wins > test.losses
    curves, intervals = panel.view.figures
    assert [curve.y[-1] for curve in curves.data] == list(intervals.data[0].x)


def test_run_length_distribution_counts_misses_in_the_denominator():
    figure = wds.plots.tuning.run_length_distribution({"a": pd.Series([30, math.inf, 10, math.inf])})
    assert list(figure.data[0].x[:3]) == [10, 10, 30] and list(figure.data[0].y) == [0, 25, 50, 50]


def test_effort_shows_medians(runs):
    line = wds.plots.tuning.effort(runs, along="cooling", by="penalty").data[-1]
    assert list(line.y) == runs.query("penalty == 20_000").groupby("cooling")["cost"].median().tolist()


def test_a_heat_map_needs_two_settings(runs):
    with pytest.raises(wds.InputError, match="two settings, not cooling"):
        wds.plots.tuning.heat_map(success_rates(runs, OPTIMUM, by="cooling"))


def test_race_and_the_comparison_figures():
    mine = wds.papers.comparison.compare(
        wds.cases.two_loop(), ["greedy", "auto", "anneal"], budget=2000, seeds=2, progress=False
    )
    panel = wds.widgets.comparison.race_panel(mine=mine)
    for solves in (10, 2000):
        panel.set(solves=solves)
        table = repeated(panel, mine=mine)
        shown = {trace.name: min(trace.x, default=math.inf) for trace in panel.view.figures[0].data}
        assert shown == pytest.approx((100 * (table["best"] / OPTIMUM - 1)).to_dict())
    plots = wds.plots.comparison
    assert plots.effort(mine.runs, bound=mine.bound).layout.shapes[0].y0 == pytest.approx(OPTIMUM)
    assert [trace.y[-1] for trace in plots.closing_gap(mine.bound).data] == pytest.approx([OPTIMUM] * 2)
    result = wds.sizing.auto(mine.problem, budget=2000)
    assert plots.stages(result).data[0].y[-1] == pytest.approx(result.cost)


def test_front_panel_tests_a_design_against_growth():
    problem = wds.cases.two_loop()
    front = wds.experiments.resilience_front(problem, budget=30_000, progress=False)
    panel = wds.widgets.comparison.front_panel(problem, front)
    assert "the cheapest. With 5% more demand it fails" in panel.view.text
    panel.set(growth=0)
    assert "meets every limit" in panel.view.text
    panel.set(row=len(front) - 1, growth=50)
    assert "meets every limit" in panel.view.text
    assert panel.view.figures[0].data[1].y[0] == front["resilience"].max()
