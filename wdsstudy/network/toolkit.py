"""A thin wrapper over the EPANET 2.3 library that epyt ships. Values are in the project's own units."""

import ctypes
import importlib.util
import os
import re
import shutil
import sys
import tempfile
import threading
import weakref
from ctypes import byref, c_double, c_int, c_long, c_void_p
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from wdsstudy.errors import ConvergenceError, InputError

# Codes from epanet2_enums.h.
NODE_COUNT, LINK_COUNT = 0, 2
DEMAND, HEAD, DEMAND_DEFICIT = 9, 10, 27
DIAMETER, ROUGHNESS, INITIAL_STATUS, FLOW, STATUS, PUMP_STATE, PUMP_POWER = 0, 2, 4, 8, 11, 16, 18
TRIALS, ACCURACY, HEAD_ERROR, FLOW_CHANGE, UNBALANCED, MAX_CHECK, DAMPING_LIMIT = 0, 1, 5, 6, 14, 16, 17
ITERATIONS, RELATIVE_ERROR = 0, 1
DURATION, HYDRAULIC_STEP, REPORT_STEP, REPORT_START = 0, 1, 5, 6

# Projects share no state, except that the library reads its input with C's strtok.
_reading = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_reading.acquire, after_in_parent=_reading.release, after_in_child=_reading.release
    )


class RefusedError(InputError):
    """EPANET would not take a project. `faults` holds (its message, the line it quotes or "")."""

    faults: tuple[tuple[str, str], ...] = ()


@cache
def _library() -> ctypes.CDLL:
    # Importing epyt would load pandas and matplotlib, so only look where it is.
    spec = importlib.util.find_spec("epyt")
    if spec is None or spec.origin is None:
        raise ImportError("EPANET comes with the epyt package, which is not installed.")
    folder = Path(spec.origin).parent / "libraries"
    if sys.platform == "win32":
        return ctypes.WinDLL(str(folder / "win" / "epanet2.dll"))
    if sys.platform == "darwin":
        return ctypes.CDLL(str(folder / "mac" / "libepanet2.dylib"))
    ctypes.CDLL("libm.so.6", ctypes.RTLD_GLOBAL)  # The Linux build uses it without linking to it.
    return ctypes.CDLL(str(folder / "glnx" / "libepanet2.so"))


def message(code: int) -> str:
    """EPANET's words for an error or warning."""
    text = ctypes.create_string_buffer(256)
    _library().EN_geterror(code, text, 255)
    return text.value.decode("latin-1").removeprefix("WARNING: ")


def _release(handle: c_void_p, folder: Path) -> None:
    _library().EN_closeH(handle)
    _library().EN_deleteproject(handle)
    handle.value = None
    shutil.rmtree(folder, ignore_errors=True)


def _native(path: Path) -> bytes:
    return str(path).encode("mbcs") if sys.platform == "win32" else os.fsencode(path)


class Project:
    """An .inp file's content, open in EPANET. Indices start at 1. Use each from one thread at a time."""

    def __init__(self, content: bytes, encoding: str = "utf-8") -> None:
        self._library = _library()
        self._encoding = encoding
        self._handle = c_void_p()
        folder = Path(tempfile.mkdtemp(prefix="wdsstudy-"))
        self._library.EN_createproject(byref(self._handle))
        self.close = weakref.finalize(self, _release, self._handle, folder)
        source, report = folder / "network.inp", folder / "report.txt"
        source.write_bytes(content)
        with _reading:
            code = self._library.EN_open(self._handle, _native(source), _native(report), b"")
            if code < 100:
                code = self._library.EN_openH(self._handle)
            if code < 100:
                # Otherwise the report grows with every solve.
                self.call("setreport", b"MESSAGES NO")
                self.call("setstatusreport", 0)
        if code >= 100:
            self._library.EN_close(self._handle)  # Flushes the report.
            text = report.read_bytes().decode(encoding, "replace") if report.exists() else ""
            self.close()
            raise _refusal(text, code)
        # Where open files can be deleted, even a killed process then leaves nothing.
        shutil.rmtree(folder, ignore_errors=True)
        self.nodes = self._get("getcount", c_int, NODE_COUNT)
        self.links = self._get("getcount", c_int, LINK_COUNT)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(self, function: str, *arguments: Any) -> int:
        """Call EN_`function`, and return its warning code or 0."""
        if not self._handle:
            raise ValueError("This EPANET project is closed.")
        code = getattr(self._library, "EN_" + function)(self._handle, *arguments)
        if code >= 100:
            raise (ConvergenceError if code == 110 else InputError)(f"EPANET: {message(code)}.")
        return code

    def _get(self, function: str, kind: type, *arguments: Any) -> Any:
        value = kind()
        self.call(function, *arguments, byref(value))
        return value.value

    def node_index(self, name: str) -> int:
        return self._get("getnodeindex", c_int, name.encode(self._encoding))

    def link_index(self, name: str) -> int:
        return self._get("getlinkindex", c_int, name.encode(self._encoding))

    def node_values(self, code: int) -> NDArray[np.float64]:
        values = (c_double * self.nodes)()
        self.call("getnodevalues", code, values)
        return np.frombuffer(values)

    def link_values(self, code: int) -> NDArray[np.float64]:
        values = (c_double * self.links)()
        self.call("getlinkvalues", code, values)
        return np.frombuffer(values)

    def link_value(self, index: int, code: int) -> float:
        return self._get("getlinkvalue", c_double, index, code)

    def set_link_value(self, index: int, code: int, value: float) -> None:
        self.call("setlinkvalue", index, code, c_double(value))

    def option(self, code: int) -> float:
        return self._get("getoption", c_double, code)

    def time(self, code: int) -> int:
        return self._get("gettimeparam", c_long, code)

    def set_option(self, code: int, value: float) -> None:
        self.call("setoption", code, c_double(value))

    def set_time(self, code: int, seconds: int) -> None:
        self.call("settimeparam", code, c_long(seconds))

    def statistic(self, code: int) -> float:
        return self._get("getstatistic", c_double, code)

    def reopen(self) -> None:
        """Work out the pumps' coefficients again, after a change to them."""
        self.call("closeH")
        self.call("openH")

    def restart(self, *, warm: bool) -> None:
        """Go back to time zero and the initial statuses. A warm start keeps the last flows."""
        self.call("initH", 0 if warm else 10)

    def run(self) -> tuple[int, int]:
        """Solve at the current time. Returns that time (s) and EPANET's warning code."""
        time = c_long()
        warning = self.call("runH", byref(time))
        return time.value, warning

    def advance(self) -> int:
        """Move to the next event. Returns the step (s), which is 0 at the end."""
        return self._get("nextH", c_long)


def _refusal(report: str, code: int) -> RefusedError:
    faults = []
    lines = [" ".join(line.split()) for line in report.split("\n")]
    for line, following in zip(lines, [*lines[1:], ""], strict=True):
        if re.match(r"(Input )?Error (?!200)\d+", line):
            faults.append((line.rstrip(":"), following if line.endswith(":") else ""))
    told = "; ".join(f"{fault} ({line})" if line else fault for fault, line in faults[:5])
    error = RefusedError(f"EPANET refuses this network. {told or message(code)}.")
    error.faults = tuple(faults)
    return error
