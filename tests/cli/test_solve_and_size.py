"""The contract of `wdsstudy solve` and `wdsstudy size`."""

import json
import subprocess
import sys

import pandas as pd
import pytest

from wdsstudy import read_inp, solve
from wdsstudy._progress import Watch
from wdsstudy.cli import main

LINE = """[JUNCTIONS]
 007 10 5 day
 B 12 10 day
[RESERVOIRS]
 R 60
[PIPES]
 =A1 R 007 1000 300 130 ; the main
 P2 007 B 500 300 130
[PATTERNS]
 day 1 2 0.5
[TIMES]
 Duration 2
[OPTIONS]
 Units LPS
[END]
"""
SIZES = {100: 10, 150: 18, 200: 30, 300: 60}
SIZE = "size red.inp --catalogue sizes.csv --min-pressure 30 --method exhaustive"


def loss(length, flow_lps, mm):
    return 10.667 * length * (flow_lps / 1000 / 130) ** 1.852 / (mm / 1000) ** 4.871


def cheapest(minimum_at_b=30, scale=2):
    """The line's optimum, from Hazen-Williams' formula alone."""
    return min(
        1000 * SIZES[first] + 500 * SIZES[second]
        for first in SIZES
        for second in SIZES
        if 48 - loss(1000, 15 * scale, first) - loss(500, 10 * scale, second) >= minimum_at_b
    )


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "red.inp").write_text(LINE)
    (tmp_path / "sizes.csv").write_text(
        "diameter_mm,cost_per_m\n" + "".join(f"{d},{c}\n" for d, c in SIZES.items())
    )

    def run(line, status=0):
        returned = main(line.split())
        out, err = capfd.readouterr()
        assert returned == status, err
        return (json.loads(out) if "--json" in line and status < 2 else out), err

    return run


@pytest.mark.parametrize(("option", "scale"), [("", 1), ("--hour peak", 2), ("--hour 2:30", 0.5)])
def test_solve(command, option, scale):
    answer, _ = command(f"solve red.inp --json {option}")
    assert answer["flow_lps"] == pytest.approx({"=A1": 15 * scale, "P2": 10 * scale})
    assert answer["pressure_m"]["007"] == pytest.approx(50 - loss(1000, 15 * scale, 300), abs=1e-3)
    assert (list(answer["pressure_m"]), answer["engine"]) == (["007", "B"], "native")


def test_solve_prints_tables(command):
    out, _ = command("solve two-loop")
    assert "Pressure (m)" in out and "311.11" in out


def test_size_at_the_peak_hour_by_default(command):
    answer, err = command(f"{SIZE} --json --seed 3")
    assert set(answer) >= {"diameters_mm", "hydraulic_solves", "lower_bound", "seconds"}
    assert (answer["cost"], answer["feasible"]) == (cheapest(), True)
    assert (answer["method"], answer["seed"]) == ("exhaustive", 3)
    assert "hour 1, the hour of peak demand" in err
    assert command(f"{SIZE} --json --hour 2")[0]["cost"] == cheapest(scale=0.5) < cheapest()


def test_limits(command, tmp_path):
    (tmp_path / "limits.csv").write_text("node,min_pressure_m,max_pressure_m\nB,45,\n")
    assert command(f"{SIZE} --json --node-limits limits.csv")[0]["cost"] == cheapest(45) > cheapest()
    assert command(f"{SIZE} --json --max-velocity 0.7")[0]["diameters_mm"] == {"=A1": 300, "P2": 200}
    assert list(command(f"{SIZE} --json --fixed P2")[0]["diameters_mm"]) == ["=A1"]


def test_a_case_brings_its_limits_and_options_replace_them(command):
    line = "size two-loop-sanvicente --method exhaustive --json"
    assert command(line)[0]["cost"] == 444_000
    assert command(f"{line} --min-pressure 20")[0]["cost"] < 444_000


def test_the_bound_on_a_tree_is_the_optimum(command):
    answer, _ = command(f"{SIZE} --method greedy --json")
    assert answer["lower_bound"] is None
    answer, _ = command(f"{SIZE} --method greedy --json --bound")
    assert answer["lower_bound"] == pytest.approx(cheapest(), rel=1e-4)
    assert answer["cost"] == cheapest()


def test_an_infeasible_problem_gives_its_reason_and_no_file(command, tmp_path):
    answer, err = command(f"{SIZE} --min-pressure 49 --json --out design.inp", status=1)
    assert not answer["feasible"]
    assert "junction B" in err
    assert not (tmp_path / "design.inp").exists()


def test_out(command, tmp_path):
    answer, _ = command(f"{SIZE} --json --out design.inp")
    written = read_inp("design.inp").at("peak")
    assert 1000 * written.diameters == pytest.approx(list(answer["diameters_mm"].values()))
    assert solve(written).pressures.min() >= 30
    assert "; the main" in (tmp_path / "design.inp").read_text()
    command(f"{SIZE} --out design.xlsx")
    assert pd.read_excel("design.xlsx", sheet_name="bill")["cost"].iloc[-1] == cheapest()
    assert "design-bill.csv" in command(f"{SIZE} --out design.csv")[1]
    command(f"{SIZE} --out red.inp --overwrite")
    assert read_inp("red.inp").diameters.tolist() == written.diameters.tolist()


def test_a_network_in_tables(command, tmp_path):
    (tmp_path / "nudos.csv").write_text("Nodo;Cota (m);Demanda (l/s);Color\nR;0;0\n007;10;10\nB;12;20\n")
    (tmp_path / "tubos.csv").write_text(
        "id;from;to;L (km);d (mm);C\n1;R;007;1,000;99;130\n2;007;B;0,500;99;130"
    )
    answer, err = command(SIZE.replace("red.inp", "nudos.csv --pipes tubos.csv --source R=60 --json"))
    assert answer["cost"] == cheapest()
    assert "Warning: nudos.csv: ignored the column 'Color'.\n" in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve absent.inp", "absent.inp"),
        ("solve hanio", "hanoi"),
        ("solve .", "folder"),
        ("solve red.inp --hour -1", "not an hour"),
        ("solve red.inp --source R=60", "tables"),
        ("solve sizes.csv", "column"),
        ("solve cea-simplified", "cut off"),
        ("frobnicate", "invalid choice"),
        ("size", "NETWORK"),
        ("size red.inp --hour 0", "--catalogue"),
        ("size hanoi --method exhaustive", "designs"),
        (f"{SIZE} --method magic", "anneal"),
        (f"{SIZE} --min-pressure nan", "not a number"),
        (f"{SIZE} --time-limit 0", "above 0"),
        (f"{SIZE} --seed -1", "whole number"),
        (f"{SIZE} --fixed P9", "P9"),
        (f"{SIZE} --out red.inp", "--overwrite"),
        (f"{SIZE} --out ./sizes.csv", "--overwrite"),
        (f"{SIZE} --out design.pdf", ".xlsx"),
        (f"{SIZE} --out nowhere/design.inp", "does not exist"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(command, tmp_path, line, message):
    out, err = command(line, status=2)
    (error,) = [text for text in err.splitlines() if not text.startswith(("Using hour", "Warning"))]
    assert out == "" and error.startswith("Error: ") and message in error
    assert sorted(path.name for path in tmp_path.iterdir()) == ["red.inp", "sizes.csv"]
    assert (tmp_path / "red.inp").read_text() == LINE


def test_an_interrupt_returns_the_best_so_far(command, monkeypatch):
    def interrupt(watch, done, best=None):
        if best is not None:
            raise KeyboardInterrupt
        return True

    monkeypatch.setattr(Watch, "tick", interrupt)
    answer, err = command("size two-loop --method anneal --json")
    assert answer["interrupted"] and answer["feasible"] and "best design so far" in err


def test_as_a_process_it_prints_pure_json_and_loads_no_heavy_package(tmp_path):
    line = [sys.executable, "-X", "importtime", "-m", "wdsstudy", "solve", "hanoi", "--json"]
    done = subprocess.run(line, capture_output=True, text=True, check=True, cwd=tmp_path)
    assert len(json.loads(done.stdout)["pressure_m"]) == 31
    loaded = {text.rpartition("|")[2].strip() for text in done.stderr.splitlines()}
    assert not loaded & {"pandas", "wntr", "matplotlib", "plotly", "openpyxl"}
