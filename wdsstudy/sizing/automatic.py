"""The default sizing method."""

from dataclasses import replace

from wdsstudy._progress import Progress
from wdsstudy.sizing.annealing import anneal
from wdsstudy.sizing.problem import SizingProblem
from wdsstudy.sizing.result import SizingResult


def auto(
    problem: SizingProblem,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    budget: int | None = None,
    workers: int | None = None,
    progress: Progress = True,
) -> SizingResult:
    """Search for the cheapest design, within `time_limit` seconds or a `budget` of hydraulic solves."""
    length = None if budget is None else max(1, budget // 200)
    limit = 50 if time_limit is None and budget is None else time_limit
    chains = None if budget is None else 200
    result = anneal(problem, seed=seed, time_limit=limit, chains=chains, chain_length=length, progress=progress)
    return replace(result, method="auto")
