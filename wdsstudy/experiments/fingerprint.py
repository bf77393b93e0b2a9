"""Digests that change whenever a problem, a setting or a user's function does."""

import functools
import hashlib
import inspect
import json
import site
import sysconfig
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle

from wdsstudy.experiments.codec import encode

_INSTALLED = (*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib"))


def fingerprint(value: Any) -> str:
    """A digest of `value`. A function counts with its code and the variables and functions that it uses."""
    visiting: set[int] = set()

    def describe(item: Any) -> Any:
        if id(item) in visiting:
            return "again"
        visiting.add(id(item))
        try:
            return encode(_parts(item), describe)
        finally:
            visiting.remove(id(item))

    return hashlib.sha256(json.dumps(encode(value, describe)).encode()).hexdigest()[:24]


def _parts(item: Any) -> Any:
    item = getattr(item, "py_func", item) if not isinstance(item, ModuleType) else item  # numba's wrapper
    if isinstance(item, ModuleType):
        return item.__name__
    if isinstance(item, functools.partial):
        return [item.func, item.args, item.keywords]
    if isinstance(item, MethodType):
        return [item.__func__, item.__self__]
    if isinstance(item, FunctionType | type) and _is_library(item):
        return item.__qualname__
    if isinstance(item, FunctionType):
        used = {name: item.__globals__[name] for name in _names(item.__code__) if name in item.__globals__}
        closure = [cell.cell_contents for cell in item.__closure__ or ()]
        return [_code(item), item.__defaults__, item.__kwdefaults__, used, closure]
    if isinstance(item, type):
        members = vars(item).items()
        return {
            name: member for name, member in members if isinstance(member, FunctionType) or name[0] != "_"
        }
    if isinstance(item, property):
        return item.fget
    if hasattr(item, "__wrapped__"):
        return item.__wrapped__
    if hasattr(item, "__dict__") and not _is_library(type(item)):
        return [type(item), vars(item)]
    try:
        return hashlib.sha256(cloudpickle.dumps(item)).hexdigest()
    except TypeError:
        return type(item).__qualname__


def _is_library(item: Any) -> bool:
    module = inspect.getmodule(item)
    name = getattr(module, "__name__", "__main__")
    if name == "__main__":
        return False
    path = getattr(module, "__file__", None)
    return name.split(".")[0] == "wdsstudy" or path is None or path.startswith(_INSTALLED)


def _names(code: CodeType) -> list[str]:
    inner = (
        name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant)
    )
    return sorted({*code.co_names, *inner})


def _code(function: FunctionType) -> Any:
    """Its byte code and constants, which leave out comments, line numbers and the cell that it is in."""

    def plain(code: CodeType) -> Any:
        constants = [plain(item) if isinstance(item, CodeType) else item for item in code.co_consts]
        return [code.co_code, code.co_names, constants]

    return plain(function.__code__)
