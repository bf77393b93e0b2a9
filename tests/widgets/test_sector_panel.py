"""The sector panel and its figures."""

import math

import numpy as np
import pytest

import wdsstudy as wds


def trace(figure, name):
    return next(each for each in figure.data if each.name == name)


@pytest.mark.parametrize("name", ["network", "problem"])
def test_the_panel_s_code_repeats_its_run(name):
    names = {"wds": wds, "network": wds.cases.hanoi().network, "problem": wds.cases.red_32n()}
    panel = wds.widgets.sectors.panel(names[name])
    panel.set(max_demand=math.inf, max_length=panel.controls["max_length"].options[-4][1], max_inlets=2)
    assert panel.error is None
    *imports, last = panel.view.code.splitlines()
    exec("\n".join(imports), names)
    assert eval(last, names).table.length_m.tolist() == panel.view.table.length_m.tolist()


def test_the_figures_show_every_device_and_flow():
    plan = wds.sectors.connected(wds.cases.red_32n(), progress=False)
    plan_map, graph = wds.plots.sectors.sector_map(plan), wds.plots.sectors.sector_graph(plan)
    assert list(trace(plan_map, "Meter").hovertext) == [f"Meter: link {link}" for link in plan.metered]
    assert len(trace(plan_map, "Closed").x) == len(plan.closed)
    assert np.isnan(trace(graph, "Metered").x).sum() == plan.table.inlets.sum()
    both = wds.plots.sectors.side_by_side({"one": plan, "two": plan})
    assert len(both.data) == 2 * len(plan_map.data)


def test_sizes_stand_beside_the_thesis_s_range():
    table = wds.sectors.connected(wds.cases.red_32n(), progress=False).table.assign(limit=1, connections=30)
    figure = wds.plots.sectors.sizes(table, x="limit", x_title="Limit (m)")
    assert {each.x[0]: each.y for each in figure.data[2:]}["Palomo<br>(2018)"] == (430, 1720)
