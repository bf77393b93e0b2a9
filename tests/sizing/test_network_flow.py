from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from wdsstudy import cases
from wdsstudy.errors import InputError
from wdsstudy.network import Catalogue, Junction, Network, Pipe, Reservoir, random_network
from wdsstudy.sizing import SizingProblem, min_cost_flow

SIZES = Catalogue.from_mm({100: 10, 200: 28, 300: 52})


@pytest.mark.parametrize("seed", range(4))
def test_with_room_to_spare_all_water_takes_its_shortest_path(seed):
    network = random_network(25, 7, seed=seed)
    arcs = min_cost_flow(SizingProblem(network, SIZES), velocity=50).details["arcs"]
    graph = nx.from_pandas_edgelist(arcs[arcs.kind == "link"], "start", "end", "unit_cost", nx.DiGraph)
    distance = nx.single_source_dijkstra_path_length(graph, "R1", weight="unit_cost")
    expected = sum(junction.demand * distance[junction.id] for junction in network.junctions)
    assert arcs.flow @ arcs.unit_cost == pytest.approx(expected)


def test_a_full_arc_spills_into_the_longer_one():
    pipes = [Pipe("short", "R", "J", 500, 0.3, 130), Pipe("long", "J", "R", 700, 0.3, 130)]
    problem = SizingProblem(
        Network([Junction("J", 0, 0.1)], [Reservoir("R", 50)], pipes), SIZES, max_velocity=1
    )
    details = min_cost_flow(problem).details
    full = np.pi / 4 * 0.3**2
    assert list(details["arcs"].start) == ["R", "R", "", "J"]
    np.testing.assert_allclose(details["arcs"].flow, [full, 0.1 - full, 0.1, 0.1])
    np.testing.assert_allclose(details["continuous"], [0.3, np.sqrt(4 * (0.1 - full) / np.pi)])
    assert list(details["rounded"]) == [2, 1]


def test_each_source_gives_at_most_what_it_gave_and_none_is_filled():
    problem = cases.balerma()
    arcs = min_cost_flow(replace(problem, min_pressure=-1e4), progress=False).details["arcs"]
    supply = arcs[arcs.kind == "supply"]
    assert (supply.flow <= supply.upper + 1e-9).all()
    assert supply.flow.sum() == pytest.approx(problem.network.demands.sum())


@pytest.mark.parametrize("velocity", [0, -1, float("nan"), float("inf"), "fast"])
def test_bad_velocity(velocity):
    with pytest.raises(InputError, match="velocity must be"):
        min_cost_flow(cases.two_loop(), velocity=velocity)
