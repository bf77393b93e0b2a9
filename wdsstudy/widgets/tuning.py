"""The panels of the tuning lesson. They read a finished sweep, and start no runs of their own."""

from typing import Any

import pandas as pd

from wdsstudy.errors import InputError
from wdsstudy.experiments import paired_test, run_lengths, success_rates
from wdsstudy.experiments.statistics import setting_names
from wdsstudy.plots import tuning as plots
from wdsstudy.widgets.controls import choice, slider, steps
from wdsstudy.widgets.panel import Panel, View, call

_MARGINS = (0, 0.1, 0.5, 1, 2, 5, 10, 20)


def heat_map_panel(runs: pd.DataFrame, optimum: float, *, name: str = "runs") -> Panel:
    """Success over the two settings that vary in `runs`, for fewer seeds or an easier target."""
    by = setting_names(runs)
    seeds = sorted(runs["seed"].unique().tolist())

    def draw(count: int, margin: float) -> View:
        target, last = optimum * (1 + margin / 100), seeds[count - 1]
        rates = success_rates(runs[runs["seed"] <= last], target, by=by)
        figure = plots.heat_map(rates)
        rivals = int((rates["high"] >= rates["low"].max()).sum()) - 1
        text = (
            f"A success costs {target:,.0f} or less. The best rate is {rates['rate'].max():.0%}, and its "
            f"interval overlaps those of {rivals} of the other {len(rates) - 1} settings."
        )
        code = call("wds.experiments.success_rates", f"{name}.query('seed <= {last}')", f"{target:.12g}")
        return View(figure, text, code)

    controls = {
        "count": slider("Seeds used", 1, len(seeds), len(seeds)),
        "margin": steps("Target (% above the optimum)", _MARGINS),
    }
    return Panel(draw, controls)


def duel_panel(runs: pd.DataFrame, optimum: float, *, name: str = "runs") -> Panel:
    """Any two settings of a sizing sweep: their run lengths, and a paired test of their successes."""
    by = setting_names(runs)
    groups: dict[str, tuple[str, pd.DataFrame]] = {}
    for _, own in runs.groupby(by, sort=False, dropna=False):
        setting: dict[Any, Any] = own[by].to_dict("records")[0]
        query = " and ".join(
            f"{key}.isna()" if pd.isna(value) is True else f"{key} == {value!r}"
            for key, value in setting.items()
        )
        groups[", ".join(f"{key} {value}" for key, value in setting.items())] = query, own
    if len(groups) < 2:
        raise InputError("A duel needs a sweep of at least two settings.")
    seeds, labels = sorted(runs["seed"].unique().tolist()), list(groups)

    def draw(count: int, margin: float, first: str, second: str) -> View:
        target, last = optimum * (1 + margin / 100), seeds[count - 1]
        sides = {"First": groups[first], "Second": groups[second]}
        used = {side: own[own["seed"] <= last] for side, (_, own) in sides.items()}
        both = pd.concat([own.assign(Setting=side) for side, own in used.items()], ignore_index=True)
        figures = [
            plots.run_length_distribution(
                {side: run_lengths(own, target) for side, own in used.items()}, height=300
            ),
            plots.intervals(success_rates(both, target, by="Setting")),
        ]
        picks = (f"{name}.query({f'{query} and seed <= {last}'!r})" for query, _ in sides.values())
        code = call("wds.experiments.paired_test", *picks, f"target={target:.12g}")
        return View(figures, repr(paired_test(*used.values(), target=target)), code)

    controls = {
        "count": slider("Seeds used", 1, len(seeds), len(seeds)),
        "margin": steps("Target (% above the optimum)", _MARGINS),
        "first": choice("First setting", labels, labels[-1]),
        "second": choice("Second setting", labels, labels[-2]),
    }
    return Panel(draw, controls)
