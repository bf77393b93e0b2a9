import math

import networkx as nx
import pytest

from wdsstudy.network.thesis_networks import cea_simplified, red_32n


def pieces(network):
    graph = nx.Graph((pipe.start, pipe.end) for pipe in network.pipes)
    return sorted(nx.connected_components(graph), key=len)


def test_red_32n_has_the_printed_totals_and_is_connected():
    network = red_32n()
    assert (len(network.junctions), len(network.pipes)) == (32, 35)
    assert network.lengths.sum() == pytest.approx(1294.04)
    assert network.demands.sum() == pytest.approx(3.494e-3)
    assert network.reservoirs[0].head == pytest.approx(2206.82 + 8.48)
    assert [len(piece) for piece in pieces(network)] == [32]


@pytest.mark.parametrize("name", ["3", "10", "26"])
def test_a_repaired_pipe_reaches_its_new_end_within_two_metres(name):
    network = red_32n()
    pipe = network.pipes[network.link_index[name]]
    drawn = math.dist(network.coordinates[pipe.start], network.coordinates[pipe.end])
    assert pipe.length == pytest.approx(drawn, abs=2)


def test_simplified_cea_keeps_its_printed_faults():
    network = cea_simplified()
    assert network.demands.sum() == pytest.approx(98.33e-3)
    assert network.lengths.sum() == pytest.approx(45_889, abs=0.5)
    assert pieces(network)[0] == {"3", "4", "6", "7", "8"}
    assert network.coordinates["1"] == network.coordinates["20"]
