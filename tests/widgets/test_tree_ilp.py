"""The tree method's panels."""

import wdsstudy as wds
from wdsstudy.widgets import tree_ilp


def test_the_growth_ends_with_the_left_out_pipes():
    panel = tree_ilp.growth_panel()
    assert "pipe 19" in panel.view.text
    panel.set(step=31)
    assert panel.error is None and "16, 25, 31" in panel.view.text


def test_the_reader_chooses_the_left_out_pipes_and_the_code_repeats_the_run():
    panel = tree_ilp.design_panel()
    assert "6,171,118" in panel.view.text
    panel.set(left_out="15, 28 31", criterion="power")
    assert "6,140,496" in panel.view.text
    assert round(eval(panel.view.code, {"wds": wds}).cost) == 6_140_496
    panel.set(left_out="15 28")
    assert isinstance(panel.error, wds.InputError)


def test_the_panels_take_another_problem():
    problem = wds.cases.two_loop()
    panel = tree_ilp.design_panel(problem)
    panel.set(left_out="4 8")
    assert "Final cost 420,000" in panel.view.text
    assert tree_ilp.growth_panel(problem).error is None
