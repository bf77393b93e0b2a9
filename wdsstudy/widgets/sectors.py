"""Sliders for the limits on a sector."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

from wdsstudy.network import Network
from wdsstudy.plots import sectors as plots
from wdsstudy.sectors import SectorProblem, connected
from wdsstudy.widgets.controls import choice, slider, steps, tick_box
from wdsstudy.widgets.panel import Panel, View, call

_SHARES = (0.02, 0.03, 0.05, 0.07, 0.1, 0.14, 0.2, 0.28, 0.4, 0.55, 0.75)  # of the network, in one sector
_MOST_ROWS = 15


def panel(subject: Network | SectorProblem, *, name: str = "") -> Panel:
    """Divide any network, or a problem's, into connected sectors. `name` is its variable in the notebook."""
    if isinstance(subject, SectorProblem):
        base, name = subject, name or "problem"
    else:
        base, name = SectorProblem(subject), name or "network"
    network = base.network
    lengths = _limits(base.node_lengths.sum(), base.node_lengths.max(initial=0), base.max_length)
    demands = _limits(
        1000 * base.node_demands.sum(), 1000 * base.node_demands.max(initial=0), 1000 * base.max_demand
    )
    length = base.max_length
    if base.max_length == base.max_demand == base.max_connections == math.inf:
        length = min(lengths, key=lambda limit: abs(limit - 0.28 * base.node_lengths.sum()))
    pressures = sorted({*range(0, 55, 5), base.min_pressure})
    trunks = sorted(
        {*_spread(sorted(set(network.diameters.round(6).tolist()))), base.trunk_diameter, math.inf}
    )
    controls = {
        "max_length": steps("Most pipe in a sector (m)", _named(lengths), length),
        "max_demand": steps("Most demand in a sector (L/s)", _named(demands), 1000 * base.max_demand),
        "min_pressure": steps("Minimum pressure (m)", pressures, base.min_pressure),
        "trunk_diameter": steps("Keep open pipes wider than (mm)", _named(trunks, 1000), base.trunk_diameter),
        "max_inlets": steps(
            "Most inlets to a sector",
            _named(sorted({1, 2, 3, 4, base.max_inlets or math.inf, math.inf})),
            base.max_inlets or math.inf,
        ),
        "seed": slider("Seed", 0, 20, 0),
        "effort": choice("Search", {"Quick look": 0.03, "Full": 1.0, "Thorough": 4.0}),
    }
    if network.has_patterns:
        controls["over_the_day"] = tick_box("Check over the day in EPANET")

    @lru_cache(maxsize=32)
    def draw(seed: int, effort: float, over_the_day: bool = True, **limits: Any) -> View:
        limits["max_demand"] = round(limits["max_demand"] / 1000, 12)
        limits["max_inlets"] = None if limits["max_inlets"] == math.inf else limits["max_inlets"]
        changed = {key: value for key, value in limits.items() if value != getattr(base, key)}
        settings: dict[str, Any] = {"seed": seed, "effort": effort} | ({} if over_the_day else {"hours": 0})
        result = connected(replace(base, **changed), progress=False, **settings)
        posed = call("replace" if subject is base else "wds.SectorProblem", name, **changed)
        imports = "from dataclasses import replace\n" if subject is base else ""
        code = imports + call("wds.sectors.connected", posed, **settings)
        if not result.sectors:
            return View([], result.reason, code)
        text = repr(result) + ("" if over_the_day else "\nChecked at this hour only, not over the day.")
        figures = [plots.sector_map(result, height=400), plots.sector_graph(result, height=400)]
        table = result.table.dropna(axis=1, how="all") if result.count <= _MOST_ROWS else None
        return View(figures, text, code, table=table)

    return Panel(draw, controls)


def _limits(total: float, largest_node: float, given: float) -> list[float]:
    """Round limits that some plan can meet, the problem's own, and none."""
    rounded = {float(f"{share * total:.2g}") for share in _SHARES}
    return sorted({limit for limit in rounded if limit > largest_node} | {given, math.inf})


def _spread(values: list[float], most: int = 10) -> list[float]:
    return values[:: math.ceil(len(values) / most) or 1]


def _named(values: list[float], scale: float = 1) -> dict[str, float]:
    return {"no limit" if value == math.inf else f"{scale * value:,.8g}": value for value in values}
