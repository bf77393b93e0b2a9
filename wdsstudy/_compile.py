"""The one decorator for compiled code.

numba's own cache misses a change to a callee in another file, and wants to write beside the source.
Here each kernel is cached in the user's cache folder, under a digest of the files that it calls into.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import platformdirs
from numba.core.dispatcher import Dispatcher

# Reordering sums and fusing multiply-adds lets loops vectorise. Infinities and NaN keep their meaning.
_RELAXED_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile and cache `function`. It releases the GIL, and dividing by zero gives infinity."""
    return _compile(function)


def hot_kernel(function: Callable[..., Any]) -> Any:
    """Like `kernel`, for code that allocates nothing: inlined, and free of reference counting."""
    return _compile(function, _nrt=False, forceinline=True, fastmath=_RELAXED_MATH)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    root = _cache_root()
    previous = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    if root is not None:
        callees = sorted(_callee_files(function, set()) | {__file__})
        digest = hashlib.sha256(b"".join(map(_file_digest, callees))).hexdigest()[:16]
        numba.config.CACHE_DIR = str(root / digest)  # type: ignore[attr-defined]
    try:
        return numba.njit(cache=root is not None, nogil=True, error_model="numpy", **options)(function)
    finally:
        numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]


def _callee_files(function: Callable[..., Any], found: set[str]) -> set[str]:
    for value in list(function.__globals__.values()):
        if isinstance(value, Dispatcher) and value.py_func.__code__.co_filename not in found:
            found.add(value.py_func.__code__.co_filename)
            _callee_files(value.py_func, found)
    return found


@cache
def _file_digest(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()


@cache
def _cache_root() -> Path | None:
    """A writable folder for the cache, or None, in which case every process compiles for itself."""
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_path("wdsstudy"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root


def interpreted(compiled: Any, **stand_ins: Any) -> Callable[..., Any]:
    """A kernel's Python source as a plain function, calling `stand_ins` in place of those globals."""
    source = compiled.py_func
    return FunctionType(source.__code__, source.__globals__ | stand_ins, source.__name__)
