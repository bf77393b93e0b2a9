"""pyproject.toml is the one list of dependencies."""

import ast
import json
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def names(requirements):
    return {canonicalize_name(Requirement(line).name) for line in requirements}


def undeclared(source, declared, providers):
    modules = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            modules.add(node.module)
    outside = {module.partition(".")[0] for module in modules} - sys.stdlib_module_names - {"wdsstudy"}
    return {name for name in outside if not declared & names(providers.get(name, [name]))}


def test_the_conda_environment_takes_its_python_and_its_libraries_from_pyproject():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))
    assert environment["name"] == PROJECT["name"]
    assert environment["dependencies"] == [f"python{PROJECT['requires-python']}", "pip", {"pip": ["-e ."]}]


def test_whatever_the_package_or_a_lesson_imports_is_declared():
    sources = {path: path.read_text(encoding="utf-8") for path in (ROOT / "wdsstudy").rglob("*.py")}
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        lines = [line for cell in cells if cell["cell_type"] == "code" for line in cell["source"]]
        sources[path] = "\n".join(line for line in lines if not line.startswith(("%", "!")))
    declared = names([*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["cluster"]])
    providers = packages_distributions()
    missing = {path.name: undeclared(source, declared, providers) for path, source in sources.items()}
    assert not {name: modules for name, modules in missing.items() if modules}


def test_the_search_sees_an_import_inside_a_function_and_under_another_name():
    source = "import os, numpy.linalg\ndef f():\n    from yaml import load\n    import PIL"
    assert undeclared(source, {"numpy", "pyyaml"}, {"yaml": ["PyYAML"], "PIL": ["pillow"]}) == {"PIL"}
