"""A problem as arrays: what each node weighs, and what may be done to each link."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from wdsstudy._arrays import Floats, Ints, Mask
from wdsstudy.errors import ConvergenceError, InputError
from wdsstudy.hydraulics import Solution, solve
from wdsstudy.network import Network, Pipe, Pump
from wdsstudy.network.checks import require_supplied
from wdsstudy.sectors.problem import Price, SectorProblem

# A sector's load is its share of a limit. Rounding in a sum must not reject one that is exactly full.
FULL = 1 + 1e-12
# Two solves of one network can differ by this much (m), so a smaller loss of pressure is none.
_PRESSURE_NOISE = 0.002
# Flows under this (m³/s) are rounding, not an inlet.
_FLOW_NOISE = 1e-6


def pieces(count: int, ends: Ints) -> Ints:
    """For each of `count` nodes, the number of the connected piece that these links leave it in."""
    graph = csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def solved(network: Network) -> Solution | None:
    try:
        return solve(network)
    except (InputError, ConvergenceError):
        return None


class Layout:
    """Masks over `network.links`, and loads over `network.nodes`."""

    def __init__(self, problem: SectorProblem) -> None:
        self.problem = problem
        self.network = problem.network
        self.ends = self.network.ends
        self.size = len(self.network.nodes)

    @cached_property
    def limits(self) -> list[tuple[Floats, float, float, str]]:
        """Each limit that is set: what every node adds, the limit, and a scale and unit for messages."""
        problem = self.problem
        every = [
            (problem.node_demands, problem.max_demand, 1000.0, "L/s of demand"),
            (problem.node_lengths, problem.max_length, 1.0, "m of pipe"),
            (problem.node_connections, problem.max_connections, 1.0, "connections"),
        ]
        return [limit for limit in every if limit[1] < math.inf]

    @cached_property
    def loads(self) -> Floats:
        """Nodes × limits: the share of each limit that the node uses up."""
        return np.column_stack([amount / most for amount, most, *_ in self.limits] or [np.zeros(self.size)])

    @cached_property
    def shut(self) -> Mask:
        """Links that carry no water at any hour. A pump that is off may be started, so it is not one."""
        operated = self.network.controlled
        return np.array(
            [
                link.status == "closed" and not isinstance(link, Pump) and link.id not in operated
                for link in self.network.links
            ],
            bool,
        )

    @cached_property
    def already_closed(self) -> Mask:
        """Pipes that need no device on a boundary."""
        return self.shut & (np.arange(len(self.ends)) < len(self.network.pipes))

    @cached_property
    def closable(self) -> Mask:
        """Open pipes without a check valve, a control or the diameter of a trunk main."""
        operated, widest = self.network.controlled, self.problem.trunk_diameter * (1 + 1e-9)
        return np.array(
            [
                isinstance(link, Pipe)
                and link.status == "open"
                and link.id not in operated
                and link.diameter <= widest
                for link in self.network.links
            ],
            bool,
        )

    @cached_property
    def joins(self) -> Mask:
        """Links that hold a sector together. A shut one does only where it leads to an idle piece."""
        piece = pieces(self.size, self.ends[~self.shut])
        has_demand = np.bincount(piece, self.problem.node_demands) > 0
        has_source = np.isin(np.arange(len(has_demand)), piece[len(self.network.junctions) :])
        idle = ~(has_demand & has_source)
        sides = piece[self.ends]
        return ~self.shut | (idle[sides].any(axis=1) & (sides[:, 0] != sides[:, 1]))

    @cached_property
    def one_way(self) -> Mask:
        """Pumps, check valves and pressure valves, which pass water only from start to end."""
        return np.array(
            [
                isinstance(link, Pump)
                or link.status == "cv"
                or (link.status == "active" and getattr(link, "kind", "") in ("PRV", "PSV"))
                for link in self.network.links
            ],
            bool,
        )

    @cached_property
    def roots(self) -> Ints:
        """Where water comes from: reservoirs, and tanks that none of them fills."""
        first, tanks = len(self.network.junctions), self.size - len(self.network.tanks)
        reservoirs = np.arange(first, tanks)
        filled = self._reached(reservoirs, ~self.shut)
        return np.append(reservoirs, tanks + np.flatnonzero(~filled[tanks:]))

    @cached_property
    def before(self) -> Solution | None:
        return solved(self.network)

    @cached_property
    def unsupplied(self) -> str:
        """What is wrong with the supply before anything is closed, or nothing."""
        try:
            require_supplied(self.network)
        except InputError as error:
            return str(error)
        return ""

    def cut_off(self, closed: Iterable[int]) -> Mask:
        """The nodes that would lose their way to a source: now, or later, when tanks need filling."""
        kept = np.ones(len(self.ends), bool)
        kept[list(closed)] = False
        now, later = self._supplied_before & ~self._supplied(kept)
        return now | later

    @property
    def fed(self) -> Mask:
        """The nodes that water from the roots has a way to, before anything is closed."""
        return self._supplied_before[1]

    @cached_property
    def _supplied_before(self) -> Mask:
        return self._supplied(np.ones(len(self.ends), bool))

    @cached_property
    def _open_now(self) -> Mask:
        return np.array([link.status != "closed" for link in self.network.links], bool)

    def _supplied(self, kept: Mask) -> Mask:
        piece = pieces(self.size, self.ends[kept & self._open_now])
        now = np.isin(piece, piece[len(self.network.junctions) :])
        return np.stack([now, self._reached(self.roots, kept & ~self.shut)])

    def _reached(self, roots: Ints, passable: Mask) -> Mask:
        above = self.size  # an extra node that feeds every root
        feeds = np.column_stack([np.full(len(roots), above), roots])
        arcs = np.vstack([self.ends[passable], self.ends[passable & ~self.one_way, ::-1], feeds])
        graph = csr_array((np.ones(len(arcs)), (arcs[:, 0], arcs[:, 1])), shape=(above + 1, above + 1))
        reached = np.zeros(above + 1, bool)
        reached[breadth_first_order(graph, above, return_predecessors=False)] = True
        return reached[:above]

    @cached_property
    def meter_prices(self) -> Floats:
        return self._prices(self.problem.meter_price)

    @cached_property
    def valve_prices(self) -> Floats:
        return np.where(self.already_closed, 0.0, self._prices(self.problem.valve_price))

    @cached_property
    def diameters(self) -> Floats:
        """Of every link. A pump has none, and takes that of the widest link beside it."""
        own = np.array([getattr(link, "diameter", 0.0) for link in self.network.links])
        widest = np.zeros(self.size)
        np.maximum.at(widest, self.ends.ravel(), np.repeat(own, 2))
        return np.where(own > 0, own, widest[self.ends].max(axis=1))

    def _prices(self, price: Price) -> Floats:
        if not isinstance(price, Mapping):
            return np.full(len(self.ends), float(price))
        sizes = sorted(price)
        next_up = np.searchsorted(sizes, self.diameters * (1 - 1e-9)).clip(max=len(sizes) - 1)
        return np.array([price[size] for size in sizes], float)[next_up]

    def positions(self, links: Iterable[str]) -> Ints:
        return np.array([self.network.link_index[link] for link in links], np.int64)

    def names(self, links: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.network.links[link].id for link in sorted(links))

    def boundary(self, labels: Ints) -> Mask:
        return labels[self.ends[:, 0]] != labels[self.ends[:, 1]]

    def inlets(self, labels: Ints, flows: Floats) -> Ints:
        """By label, the number of boundary links through which water enters."""
        running = self.boundary(labels) & (abs(flows) > _FLOW_NOISE)
        entered = np.where(flows > 0, self.ends[:, 1], self.ends[:, 0])[running]
        return np.bincount(labels[entered], minlength=labels.max() + 1)

    def floors(self, before: Floats, has_demand: Mask) -> Floats:
        """The least pressure that each junction must keep, given what it had."""
        minimum, drop = self.problem.min_pressure, self.problem.allowed_drop
        least = np.minimum(np.where(before < minimum, before - drop, minimum), before - _PRESSURE_NOISE)
        return np.where(has_demand, least, -np.inf)
