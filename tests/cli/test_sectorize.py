"""The contract of `wdsstudy sectorize`."""

import json

import pytest

import wdsstudy as wds
from tests.sectors.plans import boundary_of, is_valid, worst_shortfall
from wdsstudy.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    wds.cases.hanoi().network.to_inp("town.inp")

    def run(arguments):
        status = main(["sectorize", *arguments.split()])
        return status, *capsys.readouterr()

    return run


def test_json_and_the_written_plan(run, tmp_path):
    status, out, err = run("town.inp --max-demand 2000 --min-pressure 40 --seed 3 --json --out plan.inp")
    answer, network = json.loads(out), wds.read_inp("town.inp")
    assert (status, answer["feasible"], answer["method"], answer["seed"]) == (0, True, "connected", 3)
    assert "peak demand" in err and answer["seconds"] > 0
    assert is_valid(wds.SectorProblem(network, max_demand=2), answer["sectors"])
    assert len(answer["per_sector"]) == 3  # of 5,539 L/s
    assert {*answer["metered"], *answer["closed"]} == boundary_of(network, answer["sectors"])
    shut = [pipe.id for pipe in wds.read_inp("plan.inp").pipes if pipe.status == "closed"]
    assert shut == answer["closed"] != []
    assert worst_shortfall(tmp_path / "town.inp", tmp_path / "plan.inp", 40) < 0


def test_a_named_case_brings_its_limits(run):
    status, out, _ = run("red-32n")
    assert status == 0 and out.startswith("6 sectors with 9 boundary links") and "valve" in out
    assert run("red-32n --max-demand 2")[1].startswith("2 sectors")


def test_trunk_mains_are_in_millimetres(run):
    assert json.loads(run("town.inp --max-length 9000 --trunk-diameter 1000 --json")[1])["closed"] == []


def test_a_limit_that_cannot_be_met_exits_1_with_the_reason(run, tmp_path):
    status, out, err = run("town.inp --max-demand 100 --json --out plan.inp")
    assert (status, json.loads(out)["feasible"]) == (1, False)
    assert "alone has" in err and not (tmp_path / "plan.inp").exists()


@pytest.mark.parametrize("method", ["thesis-genetic", "thesis-anneal"])
def test_the_thesis_s_methods_are_judged_by_the_same_rules(run, method):
    status, out, _ = run(f"red-32n --method {method} --json")
    answer = json.loads(out)
    assert answer["method"] == method
    assert answer["feasible"] == (status == 0) == is_valid(wds.cases.red_32n(), answer["sectors"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("town.inp", "Give a limit"),
        ("town.inp --max-connections 500", "needs connections"),
        ("town.inp --max-length 9000 --max-inlets 0", "max_inlets must be"),
        ("town.inp --max-length 9000 --out town.inp", "would replace the input"),
        ("red-32n --method thesis-anneal --effort 2", "belong to the connected method"),
    ],
)
def test_bad_input_exits_2(run, arguments, message):
    status, out, err = run(arguments)
    assert (status, out) == (2, "") and message in err
