"""One run of a sweep, as a worker carries it out."""

import inspect
import random
from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np

from wdsstudy.experiments.codec import encode
from wdsstudy.sectors import SectorResult
from wdsstudy.sizing import SizingProblem, SizingResult

Outcome = tuple[dict[str, Any], str]  # the columns that came out, and the error or ""


def takes(method: Callable[..., Any], name: str) -> bool:
    parameters = inspect.signature(method).parameters
    return name in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())


def attempt(job: bytes, settings: bytes, seed: int) -> Outcome:
    """Each run unpacks its own problem and method, so that no run can leave a trace in another."""
    try:
        method, problem, measure = cloudpickle.loads(job)
        named = inspect.signature(method).parameters
        quiet = {name: value for name, value in (("progress", False), ("workers", 1)) if name in named}
        seeded = {"seed": seed} if takes(method, "seed") else {}
        result = _with_global_seed(
            seed, lambda: method(problem, **(quiet | seeded | cloudpickle.loads(settings)))
        )
        if isinstance(problem, SizingProblem) and isinstance(result, np.ndarray | list | tuple):
            result = problem.result(result)
        outcome = _columns(result)
        if result.interrupted:
            raise KeyboardInterrupt
        outcome |= measure(result) if measure else {}
        encode(outcome)  # what cannot be stored fails this run, not the sweep
    except Exception as error:
        return {}, f"{type(error).__name__}: {error}"
    return outcome, ""


def _with_global_seed(seed: int, action: Callable[[], Any]) -> Any:
    """A student's method may draw from the global generators: make those repeatable too."""
    before = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        return action()
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])  # noqa: NPY002


def _columns(result: Any) -> dict[str, Any]:
    if not isinstance(result, SizingResult | SectorResult):
        raise TypeError(
            f"a method must return a result, such as problem.result(design), not {type(result).__name__}"
        )
    common = {"cost": result.cost, "feasible": result.feasible, "seconds": result.seconds}
    if isinstance(result, SizingResult):
        return common | {
            "hydraulic_solves": result.hydraulic_solves,
            "design": tuple(result.design.tolist()),
            "improvements": [list(point) for point in result.improvements],
        }
    return common | {
        "sectors": result.count,
        "boundary_links": len(result.boundary),
        "labels": tuple(result.sectors.get(node.id) for node in result.problem.network.nodes),
        "closed": tuple(result.closed),
    }
