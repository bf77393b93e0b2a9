"""A sizing problem laid out for the search: its limits in one list, and its branches folded away."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from wdsstudy._compile import interpreted
from wdsstudy.hydraulics import Solution
from wdsstudy.sizing.evaluation import Evaluator
from wdsstudy.sizing.hybrid.branches import Branches
from wdsstudy.sizing.hybrid.gauge import Limits, new_gauge, read_by_epanet
from wdsstudy.sizing.hybrid.walk import walk
from wdsstudy.sizing.judge import build_judge
from wdsstudy.sizing.limits import Floats, Scenario
from wdsstudy.sizing.problem import Design

MARGIN = 2e-5  # m or m/s kept inside each limit, so that another solver's rounding cannot break it
_BRANCH_CELLS = 4096
_NEARBY = 6  # the neighbours that a move may pair a pipe with


class Landscape:
    """`free` lists the decisions left to search, and `reference` has the largest design's solutions."""

    def __init__(self, evaluator: Evaluator) -> None:
        problem = self.problem = evaluator.problem
        compiled = self.compiled = evaluator.compiled
        reference = self.reference = evaluator.solve(problem.largest)[0]
        self.branches = Branches()
        # Where even the largest pipes give too little pressure, the violations must be counted node by node.
        if (
            compiled
            and len(reference) == 1
            and (reference[0].pressures > problem.scenarios[0].min_pressure + MARGIN).all()
        ):
            self.branches.fold(problem, MARGIN)
        self.free = np.setdiff1d(np.flatnonzero(problem.choices > 1), self.branches.decisions).astype(
            np.int64
        )
        self.limits = self._limits(reference)
        heads = len(self.limits.nodes)
        spare = np.concatenate(
            [s.pressures - c.min_pressure for s, c in zip(reference, problem.scenarios, strict=True)]
        )
        spare = spare[np.isfinite(spare)]
        self.head_scale = max(float(np.median(abs(spare))) if len(spare) else 0.0, 0.1)
        # How far from each limit is "far", so that heads and speeds can be compared.
        self.scale = np.concatenate(
            [np.full(heads, self.head_scale), abs(self.limits.bound[heads:]) + 0.1, [10.0]]
        )
        network = problem.network
        self._links = [network.link_index[link] for link in (*problem.pipe_ids, *problem.pump_ids)]
        self._ends = network.ends.tolist()
        self._touching: list[list[int]] = [[] for _ in network.nodes]
        for link, ends in enumerate(self._ends):
            for node in ends:
                self._touching[node].append(link)
        self._decision = {self._links[decision]: decision for decision in self.free.tolist()}
        self.nearby = {d: self.outwards(d, _NEARBY + 1)[1:].tolist() for d in self.free.tolist()}
        # Rough microseconds for a solve. Work is counted by this estimate, never by the clock.
        links = len(network.links) - len(self.branches.pipes)
        self.effort = len(reference) * (0.3 + 0.025 * links if compiled else 400 + links)
        self.moves_per_solve = math.ceil(self.effort / (0.05 + 0.0003 * len(self.branches.roots)))
        self.slice = max(20_000 / self.effort, 20.0)
        if compiled:
            judge = build_judge(problem)
            descent = ~np.isin(judge.system.descent[:, 0], self.branches.nodes)
            system = judge.system._replace(
                descent=judge.system.descent[descent], descent_sense=judge.system.descent_sense[descent]
            )
            self._gauge = new_gauge(judge._replace(system=system), self.limits)

    def walker(self) -> Callable[..., Any]:
        """`walk` with a solver of its own, in a state that owes nothing to earlier walks."""
        if self.compiled:
            return partial(walk, copy.deepcopy(self._gauge))
        return partial(interpreted(walk, read=read_by_epanet, keep=lambda _: None), Evaluator(self.problem))

    def step_price(self, design: Design) -> float:
        """What one size more or less typically costs near `design`: the unit of temperature."""
        prices, lower = self.problem.option_costs, np.maximum(design[self.free] - 1, 0)
        steps = abs(prices[self.free, lower + 1] - prices[self.free, lower])
        return float(steps.mean()) if steps.any() else 1.0

    def outwards(self, centre: int, most: float = math.inf) -> Design:
        """The free decisions that `centre` is connected to, nearest first, starting with itself."""
        links, found = [self._links[centre]], []
        seen = set(links)
        for link in links:
            if link in self._decision:
                found.append(self._decision[link])
                if len(found) >= most:
                    break
            fresh = [k for node in self._ends[link] for k in self._touching[node] if k not in seen]
            links += dict.fromkeys(fresh)
            seen.update(fresh)
        return np.array(found, np.int64)

    def complete(self, design: Design, evaluator: Evaluator) -> Design:
        """`design` with its branches sized."""
        if not self.branches.roots:
            return design
        return self.branches.unfold(design, evaluator.solve(design)[0][0].heads)

    def _limits(self, reference: Sequence[Solution]) -> Limits:
        problem, branches = self.problem, self.branches
        network, scenarios = problem.network, problem.scenarios

        def joined(rows: Sequence[Floats], width: int, fill: float, folded: list[int]) -> Floats:
            table = np.full((len(rows), width), fill)
            table[:, : len(rows[0])] = rows
            table[:, folded] = fill
            return table.ravel()

        on_nodes = partial(joined, width=len(network.nodes), folded=branches.nodes)
        on_links = partial(joined, width=len(network.links), folded=branches.pipes)
        ground = network.elevations[: len(network.junctions)]
        low = on_nodes([s.min_pressure + ground for s in scenarios], fill=-np.inf)
        high = on_nodes([s.max_pressure + ground for s in scenarios], fill=np.inf)
        slow = on_links(
            [np.where((s.min_velocity > 0) & _in_service(s), s.min_velocity, -np.inf) for s in scenarios],
            fill=-np.inf,
        )
        fast = on_links([s.max_velocity for s in scenarios], fill=np.inf)
        heads = np.concatenate([solution.heads for solution in reference])
        # A head that sits on its limit whatever the design, as beside a source, can be given no margin.
        low = low + np.where(abs(heads - low) < MARGIN, -1e-9, MARGIN)
        high = high - np.where(abs(heads - high) < MARGIN, -1e-9, MARGIN)

        roots, fronts = list(branches.roots), list(branches.roots.values())
        least = np.array([front.heads[0] for front in fronts])
        spans = np.array([max(np.ptp(front.heads), 1e-3) * 1.001 for front in fronts])
        costs = [
            front.cost_at(front.heads[0] + np.linspace(0, span, _BRANCH_CELLS)) - front.costs[-1]
            for front, span in zip(fronts, spans, strict=True)
        ]
        low[roots] = np.where(low[roots] > least, low[roots], -np.inf)
        at_low, at_high, at_slow, at_fast = (np.flatnonzero(np.isfinite(a)) for a in (low, high, slow, fast))
        prices = problem.option_costs.copy()
        prices[branches.decisions] = 0
        return Limits(
            nodes=np.concatenate([roots, at_low, at_high]).astype(np.uint32),
            pipes=np.concatenate([at_slow, at_fast]).astype(np.uint32),
            sign=np.repeat(
                [-1.0, 1.0, -1.0, 1.0], [len(roots) + len(at_low), *map(len, (at_high, at_slow, at_fast))]
            ),
            bound=np.concatenate(
                [-least, -low[at_low], high[at_high], -slow[at_slow] - MARGIN, fast[at_fast] - MARGIN]
            ),
            branch_costs=np.array(costs, np.float32).reshape(-1, _BRANCH_CELLS),
            cells_per_metre=((_BRANCH_CELLS - 1) / spans).astype(np.float32),
            base_cost=float(sum(front.costs[-1] for front in fronts)),
            prices=prices,
        )


def _in_service(scenario: Scenario) -> list[bool]:
    return [pipe.status != "closed" for pipe in scenario.network.pipes]
