from dataclasses import replace

import pytest

import wdsstudy as wds
from tests.network.samples import base_with, read, triangle
from wdsstudy.network.checks import placeholder_note, require_supplied

NAN = float("nan")
JUNCTIONS, PIPES = triangle().junctions, triangle().pipes


def with_pipe(**fields):
    return {"pipes": [*PIPES[:2], replace(PIPES[2], **fields)]}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (with_pipe(id="p1"), "Duplicate ID: pipe p1"),
        (with_pipe(id=3), "must be text"),
        (with_pipe(end="Z"), "p3 joins the unknown node Z"),
        (with_pipe(length=0), "length of pipe p3"),
        (with_pipe(diameter=-0.1), "diameter of pipe p3"),
        (with_pipe(diameter="0.1"), "diameter of pipe p3"),
        (with_pipe(roughness=NAN), "roughness of pipe p3"),
        (with_pipe(minor_loss=-1), "minor loss of pipe p3"),
        (with_pipe(status="shut"), "status of pipe p3"),
        ({"junctions": [JUNCTIONS[0], wds.Junction("B", 1, NAN)]}, "demand of junction B"),
        ({"reservoirs": [wds.Reservoir("R", float("inf"))]}, "head of reservoir R"),
        ({"reservoirs": [wds.Tank("R", 1, 1)]}, "only Reservoir"),
        ({"pumps": [wds.Pump("b", "R", "A", [(1, 2)])]}, "curve of pump b"),
        ({"valves": [wds.Valve("v", "A", "B", 0.1, "GPV")]}, "v is a GPV"),
        ({"coordinates": {"A": (0, NAN)}}, "coordinates of node A"),
        ({"head_loss": "manning"}, "must be a HeadLoss"),
        ({"flow_units": "l/s"}, "Unknown flow units"),
    ],
)
def test_a_network_checks_itself(fields, message):
    with pytest.raises(wds.InputError, match=message):
        triangle(**fields)


def test_placeholder_diameters_are_pointed_out():
    assert placeholder_note(triangle()) == ""
    assert placeholder_note(triangle().with_diameters({"p2": 1e-7})).endswith("placeholder: p2.")


def test_copies_are_checked_too():
    with pytest.raises(wds.InputError, match=r"diameter of pipe p1.*diameter of pipe p2"):
        triangle().with_diameters({"p1": NAN, "p2": -1})
    with pytest.raises(wds.InputError, match="no junction 'R'"):
        triangle().with_demands({"R": 1})


@pytest.mark.parametrize(
    ("formula", "roughness", "message"),
    [
        ("hazen-williams", 0.1, "0.1 looks like a Darcy-Weisbach roughness"),
        ("darcy-weisbach", 130, "Hazen-Williams C"),
        ("darcy-weisbach", 0.26, "millimetres"),
        ("manning", 130, "Hazen-Williams C"),
    ],
)
def test_a_roughness_that_does_not_suit_the_formula(formula, roughness, message):
    with pytest.warns(wds.InputWarning, match=f"{message}.*p1, p2, p3"):
        triangle(
            head_loss=wds.HeadLoss(formula), pipes=[replace(pipe, roughness=roughness) for pipe in PIPES]
        )


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (triangle(reservoirs=[], pipes=[PIPES[1]]), "no reservoir or tank"),
        (triangle(junctions=[*JUNCTIONS, wds.Junction("C"), wds.Junction("D")]), "C, D are cut off"),
        (triangle().with_closed(["p1", "p3"]), r"A, B are cut off.*\(p1, p3\)"),
        (triangle(pipes=[PIPES[0], replace(PIPES[1], start="B", end="A", status="cv")]), r"B is.*way \(p2\)"),
    ],
)
def test_parts_that_are_cut_off(network, message):
    with pytest.raises(wds.InputError, match=message):
        require_supplied(network)


def test_closures_that_leave_every_demand_supplied(tmp_path):
    idle = triangle().with_demands({"B": 0}).with_closed(["p2", "p3"])
    assert wds.solve(idle).flows == pytest.approx([0.012, 0, 0], abs=1e-8)
    reopened = base_with("[STATUS]\np2 CLOSED\np3 CLOSED\n[CONTROLS]\nLINK p3 OPEN IF NODE B BELOW 10")
    assert wds.solve(read(tmp_path, reopened)).flows[2] == pytest.approx(0.008, abs=1e-6)
