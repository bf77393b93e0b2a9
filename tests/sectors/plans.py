"""Checks on a plan, and brute force, that share no code with wdsstudy.sectors."""

import itertools
from collections import Counter

import networkx as nx

from tests import referee


def graph_of(network):
    graph = nx.MultiGraph()
    graph.add_nodes_from(node.id for node in network.nodes)
    graph.add_edges_from((link.start, link.end, link.id) for link in network.links)
    return graph


def boundary_of(network, sectors):
    return {link.id for link in network.links if sectors[link.start] != sectors[link.end]}


def is_valid(problem, sectors):
    network, demand, length, connections = problem.network, Counter(), Counter(), Counter()
    for junction in network.junctions:
        demand[sectors[junction.id]] += max(0, junction.demand)
        if isinstance(problem.connections, dict):
            connections[sectors[junction.id]] += problem.connections.get(junction.id, 0)
    for pipe in network.pipes:
        length[sectors[pipe.start]] += pipe.length / 2
        length[sectors[pipe.end]] += pipe.length / 2
    limits = (
        (demand, problem.max_demand),
        (length, problem.max_length),
        (connections, problem.max_connections),
    )
    if any(total > most * (1 + 1e-9) for totals, most in limits for total in totals.values()):
        return False
    graph = graph_of(network)
    return all(nx.is_connected(graph.subgraph(nodes)) for nodes in nx.utils.groups(sectors).values())


def assert_buildable(plan):
    network = plan.problem.network
    assert plan.feasible, plan.reason
    assert set(plan.sectors) == {node.id for node in network.nodes}
    assert is_valid(plan.problem, plan.sectors)
    assert sorted([*plan.metered, *plan.closed]) == sorted(boundary_of(network, plan.sectors))
    assert set(plan.closed) <= {pipe.id for pipe in network.pipes if pipe.status != "cv"}


def best_division(problem):
    """(sectors, boundary links), from every set of links to cut."""
    network, sizes = problem.network, []
    for cut in subsets(list(graph_of(network).edges)):
        graph = graph_of(network)
        graph.remove_edges_from(cut)
        sectors = {node: k for k, nodes in enumerate(nx.connected_components(graph)) for node in nodes}
        if len(boundary_of(network, sectors)) == len(cut) and is_valid(problem, sectors):
            sizes.append((len(set(sectors.values())), len(cut)))
    return min(sizes)


def subsets(items):
    return (set(each) for size in range(len(items) + 1) for each in itertools.combinations(items, size))


def worst_shortfall(before_path, after_path, min_pressure, **when):
    """By EPANET: how far the worst junction with demand is under the minimum, or under what it had."""
    before, after = referee.solve(before_path, **when), referee.solve(after_path, **when)
    served = [node for node, demand in before.demands.items() if demand > 0]
    return max(min(min_pressure, before.pressures[node]) - after.pressures[node] for node in served)
