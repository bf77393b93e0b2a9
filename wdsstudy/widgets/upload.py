"""Your own network, from its file to a downloaded design."""

import inspect
import math
import os
import warnings
from collections.abc import Callable
from typing import Any

import ipywidgets
from IPython.display import display

from wdsstudy._files import PathLike
from wdsstudy._inputs import is_named_catalogue, pose_problem
from wdsstudy._progress import Progress
from wdsstudy.errors import InputError, InputWarning
from wdsstudy.network import Network, named
from wdsstudy.plots.maps import network_map
from wdsstudy.sizing import SizingProblem, SizingResult, methods
from wdsstudy.widgets._messages import note_html
from wdsstudy.widgets.controls import choice
from wdsstudy.widgets.network_check import NetworkCheck, Opened, items, text_box
from wdsstudy.widgets.panel import STILL_VARIABLE, Panel, View, call
from wdsstudy.widgets.runner import Runner
from wdsstudy.widgets.transfer import FileBox, download

_LIMITS = {
    "min_pressure": ("Minimum pressure (m)", "the case's own, or 0"),
    "max_pressure": ("Maximum pressure (m)", "no limit"),
    "max_velocity": ("Maximum velocity (m/s)", "no limit"),
}
_GRID = {"grid_template_columns": "repeat(auto-fill, minmax(215px, 1fr))", "grid_gap": "2px 18px"}


class OwnNetwork(ipywidgets.VBox):
    """The form that `own_network` returns. `network` is the one on show, and `result` the last design."""

    def __init__(self, source: str) -> None:
        self.result: SizingResult | None = None
        self._check = NetworkCheck(source)
        self._controls = {
            "catalogue": FileBox("Catalogue: a table or a name", hint=", ".join(named.catalogue_names())),
            "node_limits": FileBox("Pressure limits by node", hint="optional table"),
            **{name: text_box(*texts) for name, texts in _LIMITS.items()},
            "fixed": text_box("Pipes that keep their size", "IDs, such as 1, 2, P7"),
            "method": choice("Method", list(methods.METHODS)),
            "time_limit": text_box("Time limit (s)", "the method's own budget"),
            "seed": ipywidgets.BoundedIntText(0, max=2**31 - 1, description="Seed"),
        }
        self._runner = Runner(self._prepare, self._show)
        self._answer = ipywidgets.VBox().add_class("wds-design")
        form = ipywidgets.GridBox(list(self._controls.values()), layout=_GRID).add_class("wds-controls")
        self._notes = ipywidgets.HTML()
        steps = (
            "1. Open and check the network",
            "2. Choose sizes, limits and method",
            "3. Run, and take the design",
        )
        first, second, third = (ipywidgets.HTML(f"<h4 style='margin:8px 0 0'>{step}</h4>") for step in steps)
        super().__init__(
            [first, self._check.panel, second, form, third, self._runner, self._notes, self._answer]
        )
        self.add_class("wds-own-network")

    @property
    def network(self) -> Network:
        return self._opened().network

    def _opened(self) -> Opened:
        if self._check.opened is None:
            raise InputError("No network is open. Upload one, or type its path, in step 1.")
        return self._check.opened

    def _number(self, name: str) -> float | None:
        box = self._controls[name]
        if not (text := box.value.strip()):
            return None
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        raise InputError(f"{box.description}: {text!r} is not a number such as 12.5.")

    def _prepare(self) -> Callable[[Progress], tuple[SizingResult, str, str]]:
        opened, values = self._opened(), {name: control.value for name, control in self._controls.items()}
        limits = {name: value for name in _LIMITS if (value := self._number(name)) is not None}
        files = {name: values[name] for name in ("catalogue", "node_limits")}
        fixed, decimal = items(values["fixed"]), self._check.panel.values["decimal"] or None
        self._notes.value = ""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            problem = pose_problem(opened.network, opened.case, limits, fixed=fixed, decimal=decimal, **files)
        notes = [str(each.message) for each in caught if each.category is InputWarning]
        if "min_pressure" not in limits and not isinstance(opened.case, SizingProblem):
            notes.append(
                "No minimum pressure was given, so it is 0 m wherever a node has no limit of its own."
            )
        self._notes.value = "".join(map(note_html, notes))
        method, settings = (
            values["method"],
            {"seed": values["seed"], "time_limit": self._number("time_limit")},
        )
        lines = [
            *_problem_code(opened, problem, limits, decimal, **files),
            "result = "
            + call("wds.sizing." + method.replace("-", "_"), "problem", **_taken_by(method, settings)),
        ]

        def job(progress: Progress) -> tuple[SizingResult, str, str]:
            return methods.run(method, problem, progress=progress, **settings), opened.name, "\n".join(lines)

        return job

    def _show(self, outcome: tuple[SizingResult, str, str]) -> None:
        self.result, name, code = outcome
        self._answer.children = [
            _design_panel(self.result, name, code),
            download(self.result, f"{name}-sized"),
        ]

    def _ipython_display_(self) -> None:
        if os.environ.get(STILL_VARIABLE):
            display(self._check.panel)
        else:
            display(self._repr_mimebundle_(), raw=True)

    def __repr__(self) -> str:
        return "<A form that opens, checks and sizes a network>"


def own_network(source: PathLike = "hanoi") -> OwnNetwork:
    """A form to open a network, check it, size it and download the design. `source` is a path or a case."""
    return OwnNetwork(os.fspath(source))


def _taken_by(method: str, settings: dict[str, Any]) -> dict[str, Any]:
    takes = inspect.signature(methods.METHODS[method]).parameters
    return {name: value for name, value in settings.items() if name in takes and value is not None}


def _problem_code(
    opened: Opened,
    problem: SizingProblem,
    limits: dict[str, float],
    decimal: str | None,
    catalogue: str,
    node_limits: str,
) -> list[str]:
    """The Python lines that pose the same problem."""
    lines, marks = [opened.code], {"decimal": decimal} if decimal else {}
    if from_case := isinstance(opened.case, SizingProblem):
        lines = ["import dataclasses", *lines, f"case = wds.cases.load({opened.case.name!r})"]
        function, arguments = "dataclasses.replace", ["case", "network=network"]
    else:
        function, arguments = "wds.SizingProblem", ["network"]
    if is_named_catalogue(catalogue):
        arguments.append(f"catalogue=wds.cases.catalogue({catalogue!r})")
    elif catalogue:
        arguments.append("catalogue=" + call("wds.network.read_catalogue", repr(catalogue), **marks))
    if problem.fixed:
        arguments.append(f"fixed={list(problem.fixed)!r}")
    if node_limits:
        pressures = {name: value for name, value in limits.items() if name.endswith("pressure")}
        limits = {name: value for name, value in limits.items() if name not in pressures}
        inherited = (
            ["min_pressure=case.min_pressure"] if from_case and "min_pressure" not in pressures else []
        )
        reading = call(
            "wds.network.read_node_limits", repr(node_limits), "network", *inherited, **pressures, **marks
        )
        lines.append(f"limits = {reading}")
        arguments.append("**limits")
    return [*lines, "problem = " + call(function, *arguments, **limits)]


def _design_panel(result: SizingResult, name: str, code: str) -> Panel:
    solution = result.solution
    of_pipes = {
        "Diameter (mm)": (1000 * solution.diameters, "1000 * result.solution.diameters"),
        "Velocity (m/s)": (solution.velocities, "result.solution.velocities"),
    }
    summary = f"The design for {name}, at hour {result.problem.network.hour:g}.\n{result!r}"
    table = result.bill.astype(float) if result.feasible else result.violations.head(10)

    def draw(colour: str) -> View:
        if colour in of_pipes:
            values, source = of_pipes[colour]
            figure = network_map(result, link_values=values, link_title=colour, node_values={}, height=480)
            arguments = f"result, link_values={source}, link_title={colour!r}, node_values={{}}"
        else:
            figure, arguments = network_map(result, height=480), "result"
        figure.layout.uirevision = name
        return View(figure, summary, f"{code}\nwds.plots.network_map({arguments})", table=table)

    return Panel(draw, {"colour": choice("Colour the design by", [*of_pipes, "Pressure (m)"])}, columns=1)
