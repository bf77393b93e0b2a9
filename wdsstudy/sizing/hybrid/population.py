"""The plan of the search: independent starts, then districts of the best designs crossed and reheated.

Tasks are planned and taken in strictly in order, with a fixed number under way, so that the outcome does
not depend on which thread finishes first.
"""

import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from threading import Event
from typing import NamedTuple

import numpy as np

from wdsstudy._progress import Watch
from wdsstudy.sizing.evaluation import Evaluator
from wdsstudy.sizing.hybrid.forests import Forests
from wdsstudy.sizing.hybrid.landscape import Landscape
from wdsstudy.sizing.hybrid.pace import Pace
from wdsstudy.sizing.hybrid.refining import Found, refine
from wdsstudy.sizing.problem import Design
from wdsstudy.sizing.repair import repair

_UNDER_WAY = 4  # tasks at once in a repeatable run, however many workers there are
_KEPT = 12  # designs in the population
_AGREEING = 10  # independent starts that must reach the best cost for the search to end early
_START_WORK, _DISTRICT_WORK = 500, 200  # solves for each decision that a task may change
_STARTING = 0.4  # the share of the run that makes only new starts
_FIRST_ROUND = 0.7  # the share of the run that the first starts may take, if they need it
_SMALL = 60  # decisions that make the smallest district


class Task(NamedTuple):
    stage: str
    work: float
    parent: Found | None
    run: Callable[[], Found]


class Outcome(NamedTuple):
    task: Task
    found: Found
    seconds: float


class Population:
    """`budget` is in designs solved, and may be infinite if the watch has a time limit."""

    def __init__(
        self, landscape: Landscape, forests: Forests, seed: int, budget: float, watch: Watch
    ) -> None:
        self.landscape, self.forests, self.budget, self.watch = landscape, forests, budget, watch
        self.members: list[Found] = []  # best first
        self.outcomes: list[Outcome] = []
        self._rng = np.random.default_rng(seed)
        self._pace = Pace(Event(), watch.time_limit or math.inf, landscape.slice, lambda: watch.seconds)
        self._planned, self._starts = 0.0, 0
        self._start_ranks: list[tuple[float, float]] = []
        self._glimpsed = math.inf

    def search(self, workers: int) -> None:
        """Run until the budget or the time is spent, or the starts agree. Keeps all that it found if stopped."""
        self._take(_timed(Task("draft", 0.0, None, partial(self._draft, self._rng.spawn(1)[0]))))
        under_way: deque[Future[Outcome]] = deque()
        most = _UNDER_WAY if self.watch.time_limit is None else workers
        with ThreadPoolExecutor(workers) as pool:
            try:
                while self._report() and not self._agreed():
                    while len(under_way) < most and (task := self._plan(most)):
                        under_way.append(pool.submit(_timed, task))
                    if not under_way:
                        break
                    if wait([under_way[0]], min(0.1, self.watch.remaining)).done:
                        self._take(under_way.popleft().result())
                if self._agreed():
                    under_way.clear()  # how far they had got is a matter of chance
            finally:
                self._pace.stop.set()
                for future in under_way:
                    if not future.cancel():
                        self._take(future.result())

    def _report(self) -> bool:
        done = sum(outcome.task.work for outcome in self.outcomes) / self.budget
        return self.watch.tick(done, self._glimpsed if self._glimpsed < math.inf else None)

    def _glimpse(self, cost: float) -> None:
        self._glimpsed = min(self._glimpsed, cost)

    def _agreed(self) -> bool:
        return not len(self.landscape.free) or self._start_ranks.count(self.members[0].rank) >= _AGREEING

    def _take(self, outcome: Outcome) -> None:
        """A child may replace only its own parent, which keeps the population varied."""
        self.outcomes.append(outcome)
        found, parent = outcome.found, outcome.task.parent
        if parent is None:
            self._start_ranks.append(found.rank)
        elif found.rank >= parent.rank:
            return
        if all(member.rank != found.rank for member in self.members):
            others = [member for member in self.members if member is not parent]
            self.members = sorted([*others, found], key=lambda member: member.rank)[:_KEPT]

    def _plan(self, at_once: int) -> Task | None:
        left, limit = self.budget - self._planned, self.watch.time_limit
        if left < 0.01 * self.budget and left < len(self.landscape.free) * 10 or left < 100:
            return None
        done = self._planned / self.budget
        if limit is not None and self.watch.seconds / limit > done + 0.1 * (self.budget < math.inf):
            done = min(self.watch.seconds / limit, 1.0)
        rng = self._rng.spawn(1)[0]
        if self._starts < at_once or done < _STARTING or (done < 0.8 and rng.random() < 0.05):
            work = min(
                _START_WORK * max(len(self.landscape.free), 10), _FIRST_ROUND * self.budget / at_once, left
            )
            task = self._new_start(rng, work)
        else:
            task = self._new_child(rng, done, left)
        self._planned += task.work
        return task

    def _draft(self, rng: np.random.Generator) -> Found:
        """A quick feasible design, in case the search is cut short."""
        landscape, size = self.landscape, len(self.landscape.free)
        design = self.forests.grow(rng, min(10.0 * size, self.budget / 10), self._pace, 0.1)
        evaluator, most = Evaluator(landscape.problem), min(size, self.budget / 10)
        if size > _SMALL or not landscape.compiled:
            design = repair(evaluator, design, lambda: evaluator.record.counts[0] < most and self._report())
        tries = [
            refine(landscape, d, landscape.free[:0], 0, 0, rng, self._pace, self._glimpse)
            for d in (design, landscape.problem.largest)
        ]
        best, solves = min(tries, key=lambda found: found.rank), int(evaluator.record.counts[0]) + len(tries)
        self._planned += solves
        return best._replace(solves=solves, trail=[(clock, solves, cost) for clock, _, cost in best.trail])

    def _new_start(self, rng: np.random.Generator, work: float) -> Task:
        landscape, pace = self.landscape, self._pace
        self._starts += 1
        if self.watch.time_limit is not None:
            pace = replace(pace, deadline=pace.deadline - (1 - _FIRST_ROUND) * self.watch.remaining)
        # A forest misleads where existing pipes, other loadings or pumps matter, so some starts do without.
        if self._starts % 4 == 0 and work >= _START_WORK * len(landscape.free):
            start, heat = self.members[0].design, _log_uniform(rng, 2.0, 8.0)
            return Task(
                "hot start",
                work,
                None,
                partial(refine, landscape, start, landscape.free, heat, work, rng, pace, self._glimpse),
            )

        def run() -> Found:
            start = self.forests.grow(rng, 0.1 * work, pace, 0.15)
            return refine(
                landscape,
                start,
                landscape.free,
                _log_uniform(rng, 0.2, 0.6),
                0.9 * work,
                rng,
                pace,
                self._glimpse,
            )

        return Task("forest start", work, None, run)

    def _new_child(self, rng: np.random.Generator, done: float, left: float) -> Task:
        landscape, members = self.landscape, self.members
        # Parents come from fewer and fewer of the best.
        parent = members[int(len(members) * rng.random() ** 2 * min(1.0, (1 - done) / (1 - _STARTING)))]
        other = members[rng.integers(len(members))]
        differing = landscape.free[(parent.design != other.design)[landscape.free]]
        crossing = len(differing) > 0 and rng.random() < 0.5
        nearest = landscape.outwards(rng.choice(differing if crossing else landscape.free))
        size = round(_log_uniform(rng, _SMALL / 2, min(max(2 * len(nearest), _SMALL), 600)))
        start: Design = parent.design.copy()
        if crossing:
            inner = nearest[: round(min(size, len(nearest)) * rng.uniform(0.2, 0.7))]
            start[inner] = other.design[inner]
        free, heat = (
            np.sort(nearest[:size]),
            _log_uniform(rng, 0.1, 0.3) if crossing else _log_uniform(rng, 0.15, 2.0),
        )
        work = min(_DISTRICT_WORK * max(len(free), 10), left)
        run = partial(refine, landscape, start, free, heat, work, rng, self._pace, self._glimpse)
        return Task("crossing" if crossing else "reheating", work, parent, run)


def _timed(task: Task) -> Outcome:
    began = time.perf_counter()
    return Outcome(task, task.run(), time.perf_counter() - began)


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()
