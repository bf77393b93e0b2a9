"""The tree paper's tables and figures."""

import pytest

from tests import referee
from wdsstudy import cases
from wdsstudy.papers import tree_ilp
from wdsstudy.papers.item import published


@pytest.fixture(scope="module")
def items():
    return {item.name: item for item in tree_ilp.items(quick=True)}


def test_each_item_has_its_label(items):
    assert {name: item.label for name, item in items.items()} == {
        "Figura 2": "reproduced",
        "Figura 3": "reproduced",
        "Hanoi design": "differs",
        "Hanoi with 50 in": "reproduced",
        "Tabla 1": "differs",
        "Figura 5": "data unavailable",
        "Tabla 2": "differs",
        "Tabla 3": "data unavailable",
        "Conclusiones": "differs",
    }
    for item in items.values():
        assert ("<img" in item._repr_html_()) == (item.figure is not None)


def test_the_printed_hanoi_design_is_one_feasible_step_below_ours(items):
    table = items["Hanoi design"].table
    assert table[table.published_in != table.ours_in].to_dict("index") == {
        "27": {"published_in": 12, "ours_in": 16}
    }
    problem = cases.hanoi()
    verdict = problem.evaluate(problem.design(0.0254 * table.published_in.to_numpy()))
    assert verdict.feasible and round(verdict.cost) == 6_163_716
    assert "15.7 m" in items["Figura 3"].note


def test_balerma_beats_the_paper_and_holds_in_epanet(tmp_path):
    result = tree_ilp._run("balerma")  # the run behind Tabla 2
    assert result.cost <= 2_148_000 and result.hydraulic_solves < 826
    assert len(result.details["left_out"]) == 11
    result.to_inp(tmp_path / "design.inp")
    pressures = referee.solve(tmp_path / "design.inp").pressures
    assert min(pressures[junction.id] for junction in result.network.junctions) >= 20


def test_our_runs_join_the_published_rows(items):
    for number, rows, ours in ((1, 25, 3), (2, 16, 1)):
        assert len(published(f"tree-ilp/tabla-{number}")) == rows
        assert (items[f"Tabla {number}"].table.authors[rows:] == ["Ours"] * ours).all()


def test_a_cool_start_from_the_tree_pays_on_hanoi_and_traps_the_walk_on_balerma(items):
    cost = items["Conclusiones"].table.set_index(["network", "start"]).median_cost
    for network, pays in (("Hanoi", True), ("Balerma", False)):
        cool = cost[network, "tree design, cool"]
        assert cool < cost[network, "tree design, no annealing"]
        assert (cool < cost[network, "largest sizes, hot"]) == pays
