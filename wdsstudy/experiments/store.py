"""A sweep's store: a folder with one JSON file for each finished run."""

import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from wdsstudy._files import PathLike
from wdsstudy.errors import InputError, InputWarning
from wdsstudy.experiments import codec

Run = dict[str, Any]

_VERSION = 1
_KEYS = ("problem", "fingerprint", "method", "settings", "seed", "outcome", "error")
_RUN_FILE = re.compile(r"run-[0-9a-f]{24}\.json")


class Store:
    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).expanduser()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot use {folder} as a sweep's folder: {error.strerror}.") from error

    def get(self, key: str) -> Run | None:
        path = self.folder / f"run-{key}.json"
        return _read(path) if path.exists() else None

    def put(self, key: str, run: Run) -> None:
        codec.write(self.folder / f"run-{key}.json", "run", _VERSION, {name: run[name] for name in _KEYS})


def _read(path: Path) -> Run | None:
    try:
        return codec.read(path, "run", _VERSION, _KEYS)
    except codec.NewerFormatError:
        raise
    except InputError as error:
        warnings.warn(f"{error} That run was skipped.", InputWarning, stacklevel=4)
        return None


def tidy(runs: Iterable[Run], provenance: tuple[str, ...] = ()) -> pd.DataFrame:
    """A row a run: the method, its settings, the seed, what came out, and the error or ""."""
    runs = list(runs)
    names = dict.fromkeys(name for run in runs for name in run["settings"])
    outcomes = dict.fromkeys(["cost", "feasible", *(name for run in runs for name in run["outcome"])])
    columns = {name: [run[name] for run in runs] for name in (*provenance, "method")}
    columns |= {name: [run["settings"].get(name) for run in runs] for name in names}
    columns["seed"] = [run["seed"] for run in runs]
    for name in outcomes:
        failed = False if name == "feasible" else float("nan")
        columns[f"{name}_out" if name in columns else name] = [
            run["outcome"].get(name, failed) for run in runs
        ]
    return pd.DataFrame(columns | {"error": [run["error"] for run in runs]})


def read_runs(folder: PathLike) -> pd.DataFrame:
    """Every run stored in `folder`, with its problem's name and fingerprint and the package's version."""
    if not (place := Path(folder).expanduser()).is_dir():
        raise InputError(f"There is no sweep folder at {folder}.")
    paths = sorted(path for path in place.iterdir() if _RUN_FILE.fullmatch(path.name))
    runs = [run for run in map(_read, paths) if run is not None]
    runs.sort(key=lambda run: (run["fingerprint"], run["method"], repr(run["settings"]), run["seed"]))
    return tidy(runs, ("problem", "fingerprint", "package_version"))
