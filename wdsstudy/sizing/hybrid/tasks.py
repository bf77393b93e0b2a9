"""The pieces of work that the search hands to its threads. Each depends only on its own arguments."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdsstudy.sizing.evaluation import Evaluator
from wdsstudy.sizing.hybrid.forests import Forests
from wdsstudy.sizing.hybrid.landscape import Landscape
from wdsstudy.sizing.hybrid.pace import Pace
from wdsstudy.sizing.hybrid.refining import Found, refine
from wdsstudy.sizing.problem import Design
from wdsstudy.sizing.record import DESIGNS
from wdsstudy.sizing.repair import repair

_SMALL = 60  # free decisions; up to here the walk repairs a forest's design as well as anything
_DISTRICTS = (30, 600)  # the fewest and the most decisions in one
_DISTRICT_WORK = 200  # solves for each of them


class Task(NamedTuple):
    stage: str
    work: float  # in solves
    parent: Found | None
    run: Callable[[], Found]


class Tasks:
    """Makes the tasks for one problem. `glimpsed` is the least feasible cost that any has seen so far."""

    def __init__(self, landscape: Landscape, pace: Pace) -> None:
        self.landscape, self.pace = landscape, pace
        self.glimpsed = math.inf
        self._forests = Forests(landscape)

    def draft(self, rng: np.random.Generator, work: float) -> Task:
        """A quick feasible design, in case the search is cut short."""

        def run() -> Found:
            grown, solves = self._grown(rng, work, self.pace)
            designs = (grown, self.landscape.problem.largest)
            tries = [self._refine(design, grown[:0], 0, 0, rng, self.pace) for design in designs]
            return min(tries, key=lambda found: found.rank).after(solves + 1)

        return Task("draft", work, None, run)

    def forest_start(self, rng: np.random.Generator, work: float, deadline: float) -> Task:
        pace = replace(self.pace, deadline=deadline)

        def run() -> Found:
            start, solves = self._grown(rng, 0.15 * work, pace)
            heat = _log_uniform(rng, 0.2, 0.6)
            return self._refine(start, self.landscape.free, heat, 0.85 * work, rng, pace).after(solves)

        return Task("forest start", work, None, run)

    def hot_start(self, rng: np.random.Generator, work: float, deadline: float, start: Design) -> Task:
        """A forest misleads where existing pipes, other loadings or pumps matter; this does without one."""
        pace, free, heat = replace(self.pace, deadline=deadline), self.landscape.free, _log_uniform(rng, 2, 8)
        return Task("hot start", work, None, lambda: self._refine(start, free, heat, work, rng, pace))

    def child(self, rng: np.random.Generator, most_work: float, parent: Found, other: Found) -> Task:
        """Anneal a district of `parent` again: from hot, or from mild with its middle copied from `other`."""
        free = self.landscape.free
        differing = free[(parent.design != other.design)[free]]
        crossing = len(differing) > 0 and rng.random() < 0.5
        nearest = self.landscape.outwards(int(rng.choice(differing if crossing else free)), _DISTRICTS[1])
        district = nearest[: round(_log_uniform(rng, _DISTRICTS[0], min(2 * len(nearest), _DISTRICTS[1])))]
        start = parent.design.copy()
        if crossing:
            middle = district[: math.ceil(len(district) * rng.uniform(0.2, 0.7))]
            start[middle] = other.design[middle]
        heat = _log_uniform(rng, 0.1, 0.3) if crossing else _log_uniform(rng, 0.15, 2.0)
        work = min(_DISTRICT_WORK * max(len(district), 10), most_work)
        return Task(
            "crossing" if crossing else "reheating",
            work,
            parent,
            lambda: self._refine(start, np.sort(district), heat, work, rng, self.pace),
        )

    def _grown(self, rng: np.random.Generator, work: float, pace: Pace) -> tuple[Design, int]:
        """A forest's design, and the solves spent on making it feasible with the loops restored.

        The walk would take the first repair that it met, and a wasteful one can send the water another way.
        """
        landscape = self.landscape
        design = self._forests.grow(rng, 0.7 * work, pace, share_of_time=0.15)
        if landscape.compiled and len(landscape.free) <= _SMALL:
            return design, 0
        evaluator, most = Evaluator(landscape.problem), min(0.3 * work, len(design))
        counts = evaluator.record.counts
        design = repair(evaluator, design, lambda: counts[DESIGNS] < most and pace.goes_on())
        return design, int(counts[DESIGNS])

    def _refine(
        self, start: Design, free: Design, heat: float, work: float, rng: np.random.Generator, pace: Pace
    ) -> Found:
        return refine(self.landscape, start, free, heat, work, rng, pace, self._glimpse)

    def _glimpse(self, cost: float) -> None:
        self.glimpsed = min(self.glimpsed, cost)


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()
