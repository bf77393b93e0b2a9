"""One run of the screened annealing walk, over all the free decisions or those of one district."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wdsstudy.sizing.hybrid.chance import new_stream
from wdsstudy.sizing.hybrid.landscape import Landscape
from wdsstudy.sizing.hybrid.pace import Pace
from wdsstudy.sizing.hybrid.walk import FORGOTTEN, MOST_CHANGES, Memory, Moves, Position, Rules
from wdsstudy.sizing.problem import Design
from wdsstudy.sizing.record import COST, DESIGNS, VIOLATION, new_record

P = dict(
    watch=64,
    wshare=0.0,
    life=1.0,
    period=0.2,
    growth=1.1,
    decay=0.98,
    opt=0.0,
    floor=10.0,
    w0=100.0,
    cold=0.05,
    rewatch=5,
    verbose=0,
    tol=2e-3,
    mps=1.0,
)


class Found(NamedTuple):
    """The best design of a run, with its branches still to be sized."""

    violation: float
    cost: float
    design: Design
    solves: int
    trail: list[tuple[float, int, float]]  # the clock, solves and cost as the best feasible design improved

    @property
    def rank(self) -> tuple[float, float]:
        return round(self.violation, 6), float(f"{self.cost:.10g}")


def refine(
    landscape: Landscape,
    start: Design,
    free: Design,
    heat: float,
    work: float,
    rng: np.random.Generator,
    pace: Pace,
    glimpse: Callable[[float], None] = lambda cost: None,
) -> Found:
    """Anneal the `free` decisions of `start`. `heat` is the first temperature, in typical steps of price."""
    limits, unit = landscape.limits, landscape.step_price(start)
    count, roots = len(landscape.scale), len(limits.branch_costs)
    watched = min(count, 32 * math.ceil((roots + P["watch"] + P["wshare"] * len(free)) / 32))
    moves, memory = _moves(landscape, free, rng), _memory(len(free), limits.prices.shape[1], watched)
    weight = unit / landscape.scale
    at = Position(start.copy(), *np.zeros((2, count)), P["w0"] * weight, P["floor"] * weight, 1e6 * weight)
    rules = Rules(
        temperature=0.0,
        work=0.0,
        moves_per_solve=int(landscape.moves_per_solve * P["mps"]),
        lifetime=int(P["life"] * len(free)) + 8,
        period=max(4.0, min(P["period"] * len(free), work / 1000)),
        growth=P["growth"],
        decay=P["decay"],
        tolerance=P["tol"],
    )
    record, walk = new_record(len(start)), landscape.walker()
    trail: list[tuple[float, int, float]] = []

    def advance(rules: Rules) -> None:
        walk(record, limits, moves, memory, at, rules)
        if record.best[VIOLATION] == 0 and (not trail or record.best[COST] < trail[-1][2]):
            trail.append((pace.clock(), int(record.counts[DESIGNS]), float(record.best[COST])))
            glimpse(trail[-1][2])

    advance(rules)
    choose_again = 0.0
    shown = 0
    for done, portion in pace.slices(work) if work and len(free) else ():
        if watched < count and done >= choose_again:
            tightest = np.argsort(-(at.excess / landscape.scale)[roots:], kind="stable")
            memory.watched[roots:] = roots + np.sort(tightest[: watched - roots])
            memory.learnt[:] = FORGOTTEN
            choose_again = done + 1 / P["rewatch"]
        if done >= 0.95:  # the last stretch insists on every limit
            rules = rules._replace(growth=1.5, decay=1.0)
        advance(rules._replace(temperature=unit * heat * min(1.0, P["cold"] / heat) ** done, work=portion))
        if P["verbose"] and done >= shown:
            shown += 0.1
            print(
                f"{done:.2f} best {record.best} price {limits.prices[np.arange(len(start)), at.design].sum():.0f} viol {at.excess.clip(0).sum():.3f} n {(at.excess > 0).sum()} wmax {(at.weight / weight).max():.0f} solves/acc/scr",
                record.counts[0],
                moves.tally,
            )
    violation, cost = record.best[[VIOLATION, COST]].tolist()
    return Found(violation, cost, record.design, int(record.counts[DESIGNS]), trail)


def _moves(landscape: Landscape, free: Design, rng: np.random.Generator) -> Moves:
    place = {decision: i for i, decision in enumerate(free.tolist())}
    near = [[place[other] for other in landscape.nearby[decision] if other in place] for decision in place]
    return Moves(
        free=free,
        choices=landscape.problem.choices[free],
        prices=landscape.problem.option_costs[free],
        neighbour_start=np.cumsum([0, *map(len, near)]),
        neighbours=np.array([other for row in near for other in row], np.int64),
        stream=new_stream(rng),
        places=np.zeros(MOST_CHANGES, np.int64),
        options=np.zeros(MOST_CHANGES, np.int64),
        tally=np.zeros(2, np.int64),
    )


def _memory(places: int, options: int, watched: int) -> Memory:
    return Memory(
        watched=np.arange(watched, dtype=np.uint32),
        excess=np.zeros(watched, np.float32),
        weight=np.zeros(watched, np.float32),
        predicted=np.zeros(watched, np.float32),
        effect=np.zeros((places, options, watched), np.float32),
        rest=np.zeros((places, options)),
        learnt=np.full((places, options), FORGOTTEN),
    )
