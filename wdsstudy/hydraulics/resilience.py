"""How much power a network has to spare."""

import numpy as np
from numpy.typing import ArrayLike

from wdsstudy.hydraulics.solution import Solution


def todini_index(solution: Solution, min_pressure: ArrayLike) -> float:
    """The surplus power delivered to the demands, over the most that could be.

    `min_pressure` (m) is one number or one a junction. Pumps add their power, and a tank that fills takes
    its own. From Todini, "Looped water distribution networks design using a resilience index based
    heuristic approach" (2000).
    """
    network = solution.network
    junctions = len(network.junctions)
    demand = solution.outflows[:junctions]
    required = network.elevations[:junctions] + np.asarray(min_pressure, float)
    pumps = slice(len(network.pipes), len(network.pipes) + len(network.pumps))
    supplied = -solution.outflows[junctions:] @ solution.heads[junctions:]
    supplied -= solution.flows[pumps] @ solution.head_losses[pumps]
    available = supplied - demand @ required
    return float(demand @ (solution.heads[:junctions] - required) / available) if available else float("nan")
