import numpy as np
import pytest

import wdsstudy as wds
from wdsstudy.papers import sectors
from wdsstudy.papers.item import published
from wdsstudy.papers.sectors.agreement import agrees, summarise


@pytest.fixture(scope="module")
def items():
    return {item.name: item for item in sectors.items(quick=True)}


def test_every_table_and_figure_with_a_result_is_there(items):
    tables = [*range(6, 14), 15, 16, 17, 20, 21]
    figures = [*range(25, 33), *range(36, 40), *range(41, 51)]
    assert list(items) == [f"Tabla {n}" for n in tables] + [f"Figura {n}" for n in figures]
    for name, item in items.items():
        assert item.note and len(item.table) and (item.figure is not None) == name.startswith("Figura")
    stand_ins = {name for name, item in items.items() if item.label == "stand-in"}
    assert stand_ins == {"Tabla 15", "Tabla 16", "Tabla 17", *(f"Figura {n}" for n in range(36, 40))}


def test_the_cutting_rule_sets_the_count(items):
    counts = items["Tabla 6"].table.loc[(1, "genetic"), "sectors"]
    assert counts[["published", "before", "reached"]].tolist() == [4, 6, 5]
    assert items["Tabla 6"].label == items["Tabla 11"].label == "differs"
    assert (items["Figura 25"].table.groupby("run")["nodes"].sum() == 32).all()


def test_tabla_21_follows_from_tabla_20_but_for_one_misprint(items):
    assert "25 of 26" in items["Tabla 21"].note and "1,700.2 should be 1,720.2" in items["Tabla 21"].note


def test_the_printed_dispersions_follow_from_their_values_and_means():
    table = published("sectors/dispersion")
    assert (100 * (table["value"] / table["mean"] - 1)).to_numpy() == pytest.approx(
        table["dispersion_pct"].to_numpy(), abs=0.7
    )


def test_the_printed_times_add_up_to_31_hours():
    assert round(40 * published("sectors/times").query("network == 'red-32n'")["seconds"].sum() / 3600) == 31


def test_the_summary_and_its_test():
    runs = [[6, 8, 8, 10]] * 102 + [[4, 6, 6, 8, 8]] * 18
    summary = summarise(runs)
    assert (summary["sectors"], summary["share_pct"]) == (4, 85)
    assert summary["mean"] == pytest.approx(32 * 120 / 498)
    assert summary["within_pct"] == pytest.approx(100 * (2 * 102 + 2 * 18) / 498)
    assert agrees("red-32n", summary, runs)
    assert not agrees("red-32n", summary | {"sectors": 5}, runs)
    assert not agrees("red-32n", summary | {"share_pct": 55}, runs)
    assert not agrees("red-32n", summary | {"upper": 12}, runs)


def test_no_reading_of_the_pressure_gives_about_four_sectors_on_both_networks():
    counts = sectors.pressure_readings()[["red-32n sectors", "cea-simplified sectors"]]
    assert (abs(counts - 4).max(axis=1) > 1).all()
    assert counts.loc[("downstream", 50.8), "red-32n sectors"] in (3, 4)


def test_the_search_loses_the_pipes_as_the_network_grows():
    table = sectors.breakdown((8, 32, 128)).pivot(index="junctions", columns="method", values="existing_pct")
    assert (np.diff(table, axis=0) < 0).all() and (table["annealing"] > table["no search"]).all()
    assert table.loc[128].max() < 20
    assert len(wds.plots.thesis.breakdown(sectors.breakdown((8,))).data) == 3
