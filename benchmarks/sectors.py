"""Connected sectors beside METIS and Louvain, and on large networks.

python benchmarks/sectors.py [l-town] [peers] [large]
"""

import multiprocessing
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import networkx as nx
import numpy as np
import pymetis

import wdsstudy as wds

PEER_RUNS = 20


def posed(name, max_length):
    with warnings.catch_warnings(action="ignore"):
        return wds.SectorProblem(wds.cases.public_network(name).at("peak"), max_length=max_length)


def graph_of(problem):
    graph = nx.Graph()
    graph.add_nodes_from(range(len(problem.network.nodes)))
    for start, end in problem.network.ends.tolist():
        graph.add_edge(start, end, weight=graph.get_edge_data(start, end, {"weight": 0})["weight"] + 1)
    return graph


def size_of(problem, labels):
    """(sectors, boundary links), or None if a sector is broken or too long."""
    plan = problem.result(dict(zip(problem.network.node_index, labels, strict=True)))
    return (plan.count, len(plan.boundary)) if plan.feasible else None


def metis(problem):
    """The best of 20 seeds, at the first count of sectors that any of them makes valid."""
    matrix = nx.to_scipy_sparse_array(graph_of(problem), dtype=int)
    adjacency = pymetis.CSRAdjacency(matrix.indptr, matrix.indices)
    weights, total = np.round(10 * problem.node_lengths).astype(int), problem.node_lengths.sum()
    for count in range(int(np.ceil(total / problem.max_length)), len(weights)):
        slack = max(1, int(1000 * (count * problem.max_length / total - 1)))
        sizes = []
        for seed in range(PEER_RUNS):
            options = pymetis.Options(seed=seed, contig=1, ufactor=slack)
            parts = pymetis.part_graph(
                count, adjacency, vweights=weights, eweights=matrix.data, recursive=False, options=options
            )
            sizes.append(size_of(problem, list(parts[1])))
        if any(sizes):
            return min(filter(None, sizes))


def louvain(problem):
    """It knows no limits, so its resolution is raised until one of 20 seeds meets them."""
    graph = graph_of(problem)
    for resolution in np.geomspace(0.1, 100, 31):
        sizes = []
        for seed in range(PEER_RUNS):
            groups = nx.community.louvain_communities(graph, resolution=resolution, seed=seed)
            label = {node: number for number, group in enumerate(groups) for node in group}
            sizes.append(size_of(problem, [label[node] for node in graph]))
        if any(sizes):
            return min(filter(None, sizes))


def l_town():
    print("| L-Town, 6,000 m | Sectors | Boundary links | Meters | Feasible | Seconds |\n" + "|---" * 6 + "|")
    print("| Target | 8 | at most 23 | | True | 30 |")
    for seed in range(5):
        plan = wds.sectors.connected(wds.cases.l_town(), seed=seed, progress=False)
        print(
            f"| Seed {seed} | {plan.count} | {len(plan.boundary)} | {len(plan.metered)} | {plan.feasible} "
            f"| {plan.seconds:.1f} |"
        )


def peers():
    print("| Network | Limit (m) | Method | Sectors | Boundary links | Seconds |\n|---|---|---|---|---|---|")

    def ours(problem):
        plan = wds.sectors.connected(problem, progress=False, hours=0)
        return plan.count, len(plan.boundary)

    methods = {
        "connected, one run with closures": ours,
        "METIS, best of 20": metis,
        "Louvain, best of 20": louvain,
    }
    for name, limit in (("L-TOWN", 6_000), ("ky4", 20_000)):
        problem = posed(name, limit)
        for title, method in methods.items():
            start = time.perf_counter()
            count, links = method(problem)
            print(f"| {name} | {limit:,} | {title} | {count} | {links} | {time.perf_counter() - start:.1f} |")


def large_row(name, limit, target):
    start = time.perf_counter()
    plan = wds.sectors.connected(posed(name, limit), progress=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return (
        f"| {name} | {len(plan.labels):,} | {limit:,} | {plan.count} ({plan.details['fewest_possible']}) "
        f"| {len(plan.metered)} | {len(plan.closed)} | {plan.feasible} | {time.perf_counter() - start:.0f} "
        f"| {peak:.0f} | {target} |"
    )


def large():
    print("| Network | Nodes | Limit (m) | Sectors (bound) | Meters | Closed | Feasible | s | MB | Target |")
    print("|---" * 10 + "|")
    for row in (("ky4", 20_000, ""), ("Net6", 30_000, ""), ("BWSN_Network_2", 30_000, "300 s, 2,000 MB")):
        # A process each, so that the peak memory is that network's own.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            print(pool.submit(large_row, *row).result(), flush=True)


if __name__ == "__main__":
    wds.sectors.connected(
        wds.SectorProblem(wds.cases.hanoi().network, max_length=9000), progress=False
    )  # compiles
    parts = {"l-town": l_town, "peers": peers, "large": large}
    for part in sys.argv[1:] or parts:
        parts[part]()
        print()
