"""The linear or quadratic programme that SLP and SQP solve at each point.

Its unknowns are the step in x = ln d, the changes of flows and heads, and the worst violation t that remains.
Keeping flows and heads as unknowns, tied by the linearised network, keeps it sparse.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from wdsstudy.sizing.continuous import Point, Relaxation
from wdsstudy.sizing.limits import Floats


class Programme(NamedTuple):
    """Minimise gradient · z with network @ z = 0, slack + limits @ z ≥ 0, and lower ≤ z ≤ upper."""

    gradient: Floats
    network: sparse.csr_array
    limits: sparse.csr_array
    slack: Floats
    lower: Floats
    upper: Floats


class Answer(NamedTuple):
    """The unknowns, the objective's value, and the multipliers of the network's rows and of the limits."""

    z: Floats
    value: float
    network_prices: Floats
    limit_prices: Floats


def linear_model(relaxation: Relaxation, point: Point, radius: Floats | float, penalty: float) -> Programme:
    """The problem linearised at `point`, for the merit cost / `point.scale` + `penalty` × violation."""
    margins, x, sized = point.margins, point.x, relaxation.problem.pipe_index
    count, rows = len(x), len(margins.slack)
    states = margins.width * len(margins.linearised)

    forcing = np.concatenate(
        [(each.forcing_per_diameter()[sized] * np.exp(x)) for each in margins.linearised]
    )
    at = (margins.width * np.arange(len(margins.linearised))[:, None] + sized).ravel()
    driven = sparse.csr_array((-forcing, (at, np.arange(len(at)) % max(count, 1))), shape=(states, count))
    newton = sparse.block_diag([each.matrix for each in margins.linearised])
    network = sparse.hstack([driven, newton, sparse.csr_array((states, 1))], format="csr")

    # Velocity goes with Q/d², so it also depends on the pipe's own x.
    own = np.flatnonzero(margins.signed_speed)
    shape = (rows, len(relaxation.problem.network.pipes))
    area = sparse.csr_array((-2 * margins.signed_speed[own], (own, margins.item[own])), shape=shape)[:, sized]
    limits = sparse.hstack(
        [area, margins.slack_per_state, sparse.csr_array(np.ones((rows, 1)))], format="csr"
    )

    cost_slopes = np.append(relaxation.exponent * relaxation.pipe_costs(x), margins.energy_per_state)
    free = np.full(states, np.inf)
    lower = np.concatenate([np.maximum(relaxation.lower - x, -radius), -free, [0.0]])
    upper = np.concatenate([np.minimum(relaxation.upper - x, radius), free, [np.inf]])
    return Programme(
        np.append(cost_slopes / point.scale, penalty), network, limits, margins.slack, lower, upper
    )
