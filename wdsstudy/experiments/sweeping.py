"""Run a method over settings and seeds."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from numbers import Integral
from typing import Any

import cloudpickle
import pandas as pd

import wdsstudy
from wdsstudy._files import PathLike
from wdsstudy._progress import Progress, Watch
from wdsstudy.errors import InputError, InputWarning, require_choice, require_count
from wdsstudy.experiments import workers as pools
from wdsstudy.experiments.codec import encode
from wdsstudy.experiments.fingerprint import fingerprint
from wdsstudy.experiments.settings import Settings, grid
from wdsstudy.experiments.store import Run, Store, tidy
from wdsstudy.experiments.trial import takes
from wdsstudy.sectors import SectorProblem
from wdsstudy.sizing import SizingProblem


def sweep(
    method: str | Callable[..., Any],
    problem: SizingProblem | SectorProblem,
    settings: Mapping[str, Any] | Iterable[Settings] | None = None,
    *,
    seeds: int | Iterable[int] = 10,
    measure: Callable[[Any], Mapping[str, Any]] | None = None,
    store: PathLike | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: Progress = True,
) -> pd.DataFrame:
    """Run `method(problem, seed=seed, **setting)` for every setting and seed, and return a row for each.

    method: a name, one of the package's functions, or your own, which may be defined in a notebook.
    settings: a list of settings from `grid` or `sample`; a dictionary of lists stands for its grid.
    seeds: the seeds, or how many to take from 0 up.
    measure: a function from a result to a dictionary of further columns.
    store: a folder in which each run is saved as it ends. The same call then runs only what is missing
        or failed. A change to the problem, the settings or your own function's code makes new runs.
    workers: how many processes; by default one a core. 1 runs here, which is easier to debug.
    client: a Dask client, to run on its cluster instead.

    A run that fails has its message in the `error` column. An interrupt returns the finished runs.
    """
    name, function = _resolved(method, problem)
    chosen = (
        grid(**settings) if isinstance(settings, Mapping) else [{}] if settings is None else list(settings)
    )
    _check_settings(name, function, chosen)
    seeds = range(require_count("seeds", seeds)) if isinstance(seeds, Integral | float) else seeds
    seeds = [require_count("A seed", seed, least=0) for seed in seeds]  # type: ignore[union-attr]
    if not (chosen and seeds):
        raise InputError("A sweep needs at least one setting and one seed.")
    if workers is not None:
        require_count("workers", workers)
    try:
        job = cloudpickle.dumps((function, problem, measure))
        packed = [cloudpickle.dumps(setting) for setting in chosen]
    except Exception as error:
        raise InputError(
            f"{name} or its settings use something that cannot be sent to a worker: {error}."
        ) from error

    of_problem, of_method = fingerprint(problem), fingerprint([function, measure])
    shared = {
        "problem": problem.name,
        "fingerprint": of_problem,
        "method": name,
        "package_version": wdsstudy.__version__,
    }
    plan: dict[str, tuple[Run, pools.Task]] = {}
    for setting, sent in zip(chosen, packed, strict=True):
        of_setting = fingerprint(dict(sorted(setting.items())))
        shown = {key: _shown(value) for key, value in setting.items()}
        for seed in seeds:
            key = fingerprint([of_problem, of_method, of_setting, seed])
            plan[key] = shared | {"settings": shown, "seed": seed}, (sent, seed)

    folder = None if store is None else Store(store)
    runs = {key: run for key in plan if folder and (run := folder.get(key)) and not run["error"]}
    missing = [key for key in plan if key not in runs]
    with (
        Watch(f"{name} sweep", None, progress) as watch,
        closing(_start(job, [plan[key][1] for key in missing], workers, client)) as finished,
    ):
        for position, (outcome, failure) in finished:
            key = missing[position]
            run = plan[key][0] | {"outcome": outcome, "error": failure}
            if folder:
                folder.put(key, run)
            runs[key] = run
            watch.tick(len(runs) / len(plan))

    if watch.interrupted:
        advice = "The same call carries on." if folder else "Pass store= to be able to carry on."
        warnings.warn(
            f"Interrupted after {len(runs):,} of {len(plan):,} runs. {advice}", InputWarning, stacklevel=2
        )
    if errors := [run["error"] for run in runs.values() if run["error"]]:
        message = f"{len(errors):,} of {len(runs):,} runs failed; see the error column. One says: {errors[0]}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return tidy(runs[key] for key in plan if key in runs)


def _resolved(method: Any, problem: Any) -> tuple[str, Callable[..., Any]]:
    if not isinstance(problem, SizingProblem | SectorProblem):
        raise InputError(
            f"sweep takes a method, then a sizing or sector problem; got {type(problem).__name__}."
        )
    table = (wdsstudy.sizing if isinstance(problem, SizingProblem) else wdsstudy.sectors).METHODS
    if not callable(method):
        require_choice("method", method, table)
        return method, table[method]
    name = getattr(getattr(method, "func", method), "__name__", type(method).__name__)
    ours = getattr(method, "__module__", "").startswith("wdsstudy.")
    return name.replace("_", "-") if ours else name, method


def _check_settings(name: str, function: Callable[..., Any], chosen: list[Settings]) -> None:
    if not all(isinstance(setting, Mapping) for setting in chosen):
        raise InputError("settings must be a dictionary of lists, or a list of dictionaries.")
    for key in dict.fromkeys(key for setting in chosen for key in setting):
        if key == "seed":
            raise InputError("Give the seeds as seeds=, not among the settings.")
        if not takes(function, key):
            known = list(inspect.signature(function).parameters)[1:]
            raise InputError(f"{name} has no setting {key!r}. It has: {', '.join(known) or 'none'}.")


def _shown(value: Any) -> Any:
    """A setting as it stands in the table and the store: itself if it is plain data, else its name."""
    try:
        encode(value)
    except InputError:
        return getattr(value, "__name__", type(value).__name__)
    return tuple(value.tolist()) if getattr(value, "ndim", 0) == 1 else value


def _start(job: bytes, tasks: list[pools.Task], workers: int | None, client: Any) -> Any:
    if client is not None:
        return pools.on_cluster(job, tasks, client)
    if workers is None:
        from loky import cpu_count

        workers = cpu_count()
    return pools.here(job, tasks) if workers == 1 else pools.in_processes(job, tasks, workers)
