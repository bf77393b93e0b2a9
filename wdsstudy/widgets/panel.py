"""Controls, and the figures that follow them."""

import math
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from typing import Any

import ipywidgets
import plotly.io
from IPython.display import HTML, display

from wdsstudy.errors import InputError, InputWarning, listed
from wdsstudy.widgets._messages import error_html, note_html
from wdsstudy.widgets._plot import Plot

STILL_VARIABLE = "WDSSTUDY_STILL"

# Labels go above their controls, where they have room to be read whole.
_CSS = """<style>
.wds-controls .widget-inline-hbox { flex-wrap: wrap; height: auto; width: auto; align-content: flex-start; }
.wds-controls .widget-inline-hbox > .widget-label {
  width: 100%; height: auto; line-height: 1.4; text-align: left; white-space: normal; }
.wds-controls .widget-dropdown > select { height: var(--jp-widgets-inline-height); }
.wds-controls .widget-readout { flex: 0 0 auto; max-width: none; }
.wds-controls .widget-checkbox { align-self: end; }
.wds-controls .widget-checkbox label { white-space: normal; }
.wds-controls .widget-vbox { overflow: visible; }
.wds-panel .widget-html-content { line-height: 1.5; min-width: 0; }
.wds-panel pre {
  white-space: pre-wrap; word-break: normal; margin: 4px 0; padding: 6px; background: #8882; }
.wds-panel td, .wds-panel th { padding: 0 10px; text-align: right; }
.wds-error { border-left: 4px solid #D55E00; padding: 4px 8px; }
.wds-busy .wds-plot { opacity: 0.4; transition: opacity 0.2s 0.4s; }
</style>"""


@dataclass(frozen=True, eq=False)
class View:
    """What a panel shows: one plotly figure or a list, a summary, and the Python that repeats the run."""

    figures: Any
    text: str = ""
    code: str = ""
    table: Any = field(default=None, kw_only=True)  # a small DataFrame


class Panel(ipywidgets.VBox):
    """Calls `draw` with each control's value as a keyword, at once and after every change.

    `draw` returns a `View`, or just a figure. Or it yields figures, which the browser draws while it works
    on, and then a `View` with the rest. `buttons` is {label: function}; the panel redraws after the function.
    Figures stand side by side, `columns` to a row. `view` is what is on show, and `error` is what the last
    run raised, if anything.

    With the environment variable WDSSTUDY_STILL set, the panel displays as plain figures and text, which
    need no kernel, and raises its errors.
    """

    def __init__(
        self,
        draw: Callable[..., Any],
        controls: Mapping[str, ipywidgets.ValueWidget],
        *,
        buttons: Mapping[str, Callable[[], object]] | None = None,
        columns: int = 2,
    ) -> None:
        self.controls = dict(controls)
        self.view = View([])
        self.error: BaseException | None = None
        self._draw, self._columns, self._held = draw, columns, False
        self._still = bool(os.environ.get(STILL_VARIABLE))
        self._plots: list[Plot] = []
        self._message, self._summary, self._footer = (ipywidgets.HTML() for _ in range(3))
        self._figures = ipywidgets.Box(layout={"flex_flow": "row wrap"})
        self.buttons = {label: self._button(label, action) for label, action in (buttons or {}).items()}
        grid = {"grid_template_columns": "repeat(auto-fill, minmax(215px, 1fr))", "grid_gap": "2px 18px"}
        inputs = ipywidgets.GridBox(list(self.controls.values()), layout=grid).add_class("wds-controls")
        row = ipywidgets.Box(list(self.buttons.values()), layout={"flex_flow": "row wrap"})
        parts = [
            ipywidgets.HTML(_CSS),
            inputs,
            row,
            self._message,
            self._figures,
            self._summary,
            self._footer,
        ]
        super().__init__(parts)
        self.add_class("wds-panel")
        for control in self.controls.values():
            control.observe(lambda _: self.refresh(), "value")
        self.refresh()

    @property
    def values(self) -> dict[str, Any]:
        return {name: control.value for name, control in self.controls.items()}

    def set(self, **values: Any) -> None:
        """Move several controls, and redraw once."""
        if unknown := [repr(name) for name in values if name not in self.controls]:
            raise InputError(f"No control {listed(unknown)}. Choose from {', '.join(self.controls)}.")
        with self._holding():
            for name, value in values.items():
                self.controls[name].value = value
        self.refresh()

    def refresh(self, first: Callable[[], object] | None = None) -> None:
        """Call `first`, if given, and redraw. Controls that change meanwhile start no run of their own."""
        if self._held:
            return
        self.error = None
        self.add_class("wds-busy")
        try:
            with self._holding(), warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", InputWarning)
                if first is not None:
                    first()
                self._show(self._draw(**self.values))
        except (Exception, KeyboardInterrupt) as error:
            if self._still:
                raise
            self.error = error
        finally:
            self.remove_class("wds-busy")
        notes = dict.fromkeys(
            str(each.message) if each.category is InputWarning else repr(each.message) for each in caught
        )
        failure = "" if self.error is None else error_html(self.error, "This run failed.")
        self._message.value = failure + "".join(map(note_html, notes))

    def _show(self, drawn: Any) -> None:
        figures: list[Any] = []
        view = View([])
        for part in drawn if isinstance(drawn, Iterator) else [drawn]:
            view = part if isinstance(part, View) else View(part)
            for figure in view.figures if isinstance(view.figures, list | tuple) else [view.figures]:
                if not self._still:
                    self._plot_at(len(figures), figure)
                figures.append(figure)
        self.view = View(figures, view.text, view.code, table=view.table)
        self._figures.children = self._plots[: len(figures)]
        table = "" if view.table is None else view.table.to_html(border=0, na_rep="", float_format=_number)
        self._summary.value = escape(view.text).replace("\n", "<br>") + table
        self._footer.value = f"<pre>{escape(view.code)}</pre>" if view.code else ""

    def _plot_at(self, position: int, figure: Any) -> None:
        if position == len(self._plots):
            self._plots.append(Plot())
            self._plots[-1].layout.flex = f"1 1 max(280px, {100 // self._columns - 2}%)"
        self._plots[position].figure = plotly.io.to_json(figure, validate=False)

    @contextmanager
    def _holding(self) -> Iterator[None]:
        before, self._held = self._held, True
        try:
            yield
        finally:
            self._held = before

    def _button(self, label: str, action: Callable[[], object]) -> ipywidgets.Button:
        button = ipywidgets.Button(description=label, layout={"width": "auto"})
        button.on_click(lambda _: self.refresh(action))
        return button

    def _ipython_display_(self) -> None:
        if not self._still:
            display(self._repr_mimebundle_(), raw=True)
            return
        settings = "; ".join(
            f"{control.description}: {getattr(control, 'label', control.value)}"
            for control in self.controls.values()
            if getattr(control, "description", "") and control.value not in ("", None)
        )
        display(HTML(f"<p><i>A live panel in JupyterLab. Shown here with {escape(settings)}.</i></p>"))
        display(*self.view.figures)
        display(HTML(self._message.value + self._summary.value + self._footer.value))

    def __repr__(self) -> str:
        return f"<Panel of {', '.join(self.controls)}>"


def call(function: str, *arguments: str, **settings: Any) -> str:
    """A call as Python text. `arguments` are already text; `settings` are values."""
    named = [f"{name}={_source(value)}" for name, value in settings.items()]
    return f"{function}({', '.join([*arguments, *named])})"


def _source(value: Any) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    return f"float({str(value)!r})" if isinstance(value, float) and not math.isfinite(value) else repr(value)


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:,.4g}"
