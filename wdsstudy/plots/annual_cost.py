"""Figures of annual costs, pumps at work, and a genetic algorithm's population."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go

from wdsstudy.errors import InputError, require_choice
from wdsstudy.hydraulics import Solver
from wdsstudy.hydraulics.pumps import curve_table, flow_range, pump_loss
from wdsstudy.network import ConstantPower, Pump, QuadraticCurve
from wdsstudy.network.curves import PumpCurve
from wdsstudy.plots import style
from wdsstudy.plots._evolution import evolution, genes, health, population
from wdsstudy.plots._traces import area, line, marks
from wdsstudy.plots.style import literal
from wdsstudy.sizing import SizingResult

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "breakdown",
    "economic_diameter",
    "evolution",
    "frontier",
    "genes",
    "health",
    "population",
    "pump_curves",
    "velocity_window",
]

COST_A_YEAR, ENERGY_PRICE = "Cost a year (currency units)", "Energy price (currency units per kWh)"
CURVES = {
    "fixed": ("Fixed", style.BLUE, "dash"),
    "pumping": ("Pumping", style.RED, "dot"),
    "total": ("Total", style.BLACK, "solid"),
}
ITEM_COLOURS = {
    "Pipe": style.BLUE, "Listed fittings": style.PURPLE, "Installation": style.SKY,
    "Fixed charges": style.GREEN, "Pumps": style.ORANGE, "Energy": style.RED,
}  # fmt: skip
_TICKS = [round(digit * 10.0**power, 2) for power in range(-2, 6) for digit in (1, 3)]
_ALLOWED = "rgba(0, 158, 115, 0.15)"


def economic_diameter(table: "pd.DataFrame", *, velocities: tuple[float, float] | None = None) -> go.Figure:
    """Fixed, pumping and total cost against diameter. A band marks the sizes within `velocities` (m/s)."""
    best, least = table["total"].idxmin(), table["total"].min()
    near = table[table.index <= max(800, 1.6 * best)].iloc[::3]
    top, traces = 3 * least, []
    if velocities is not None:
        widest, narrowest = best * np.sqrt(table["velocity_mps"][best] / np.maximum(velocities, 1e-3))
        traces.append(area([narrowest, widest], [0, 0], [top, top], "Velocity within limits", _ALLOWED))
    traces += [
        line(near.index, near[key], name, colour, dash=dash) for key, (name, colour, dash) in CURVES.items()
    ]
    traces.append(marks([best], [least], "", style.BLACK, text=[f"{best:.0f} mm"]))
    axes: dict[str, Any] = {"xaxis_range": (0, near.index[-1]), "yaxis_range": (0, top)}
    return style.live_figure("Diameter d (mm)", COST_A_YEAR, data=traces, **axes)


def pump_curves(result: SizingResult, pump: str | None = None) -> go.Figure:
    """A station's pump curve, the others on offer in grey, and the system curve, in the first loading.

    The system curve is the head that the sized network needs for each flow through this pump.
    """
    network = result.solution.network
    if not (stations := {each.id: each for each in network.pumps}):
        raise InputError("This network has no pumps to draw.")
    require_choice("pump", pump := pump or next(iter(stations)), stations)
    station, link = stations[pump], network.link_index[pump]
    flow, head = result.solution.flows[link], -result.solution.head_losses[link]

    def drawn(curve: PumpCurve) -> tuple[Any, Any]:
        least, most = flow_range(curve, station.speed or 1)
        if isinstance(curve, ConstantPower):
            least, most = max(flow, 1e-3) / 2, 2 * max(flow, 1e-3)
        flows, row = np.linspace(least, most, 40), curve_table(network, [(curve, station.speed)])
        return 1000 * flows, np.array([-pump_loss(row, 0, each, False)[0] for each in flows])

    offered = {model.name: drawn(model.curve) for model in result.problem.pumps.get(pump, ())}
    own = drawn(station.curve)
    widest, top = (1.05 * max(curve[axis].max() for curve in (own, *offered.values())) for axis in (0, 1))
    top = max(top, 1.2 * head)
    traces = [
        line(*curve, name, style.LIGHT_GREY, width=1) | {"showlegend": False}
        for name, curve in offered.items()
    ]
    name = f"Pump {result.pump_models[pump].name if pump in result.pump_models else pump}"
    traces += [
        line(*own, name, style.BLUE),
        line(*_system_curve(result, station, widest / 1000, top), "System", style.RED, dash="dash"),
    ]
    if flow > 1e-9:
        traces.append(marks([1000 * flow], [head], "Operating point", style.BLACK))
    axes: dict[str, Any] = {"xaxis_range": (0, max(widest, 1050 * flow)), "yaxis_range": (0, top)}
    return style.live_figure("Flow Q (L/s)", "Head H (m)", data=traces, **axes)


def _system_curve(result: SizingResult, station: Pump, widest: float, top: float) -> tuple[Any, Any]:
    """Any pump works somewhere on the system curve, so a family of ever stronger ones traces it."""
    network = result.solution.network
    solver, link, speed = Solver(network), network.link_index[station.id], station.speed or 1
    points = []
    for strength in np.linspace(0.02, 2, 60) ** 2:
        curve = QuadraticCurve(-top / widest**2, 0, strength * top / speed**2)
        solution = solver.solve(curves={station.id: curve})
        points.append((1000 * solution.flows[link], -solution.head_losses[link]))
    return tuple(np.array(points).T)


def velocity_window(result: SizingResult) -> go.Figure:
    """Each pipe by flow and diameter, over the band in which the first loading's velocity limits hold.

    Where limits differ from pipe to pipe, the band is the one that satisfies them all.
    """
    scenario, solution = result.problem.scenarios[0], result.solution
    built = solution.diameters > 0
    flows = np.maximum(1000 * abs(solution.flows[: len(built)]), 0.01)
    sizes, speeds = 1000 * solution.diameters, solution.velocities
    offered = 1000 * np.unique(np.append(result.problem.option_diameters, solution.diameters))
    offered = offered[offered > 0]
    ends = np.array([min(flows[built].min() / 2, flows.max() / 100), 2 * flows.max()])
    least, most = max(scenario.min_velocity.max(), 1e-6), min(scenario.max_velocity.min(), 1e6)
    widest, narrowest = (1000 * np.sqrt(4e-3 * ends / (np.pi * speed)) for speed in (least, most))
    traces = [area(ends, narrowest, widest, "Allowed", _ALLOWED)] if least < most else []
    if least > 1e-6:
        traces.append(line(ends, widest, f"Sediment: {least:.2g} m/s", style.BLUE, dash="dash"))
    if most < 1e6:
        traces.append(line(ends, narrowest, f"Erosion: {most:.3g} m/s", style.RED, dash="dot"))
    within = (speeds >= scenario.min_velocity) & (speeds <= scenario.max_velocity)
    names = np.array([literal(pipe.id) for pipe in solution.network.pipes])
    for shown, name, colour, symbol in (
        (built & within, "", style.BLACK, "circle"),
        (built & ~within, "Outside", style.RED, "x"),
    ):
        labels = names[shown].tolist() if len(names) <= 40 else None
        traces.append(marks(flows[shown], sizes[shown], name, colour, symbol, text=labels))
    return style.live_figure(
        "Flow Q (L/s)",
        "Diameter d (mm)",
        data=traces,
        xaxis={"type": "log", "range": np.log10(ends), "tickvals": _TICKS},
        yaxis={
            "type": "log",
            "range": np.log10([offered[0] / 1.4, offered[-1] * 1.4]),
            "tickvals": offered.round(),
        },
    )


def breakdown(tables: Mapping[str, "pd.DataFrame"], column: str = "per_year") -> go.Figure:
    """Stacked bars of `AnnualCost.breakdown` tables, by name. `column` is "per_year" or "to_build"."""
    require_choice("column", column, ("per_year", "to_build"))
    names = [literal(name) for name in tables]
    traces = [
        {"type": "bar", "orientation": "h", "y": names, "x": costs, "name": item, "marker": {"color": colour}}
        for item, colour in ITEM_COLOURS.items()
        if any(costs := [table[column][item] for table in tables.values()])
    ]
    label = COST_A_YEAR if column == "per_year" else "Cost to build (currency units)"
    layout: dict[str, Any] = {
        "barmode": "stack",
        "yaxis_autorange": "reversed",
        "legend_traceorder": "normal",
        "margin_l": 115,
    }
    return style.live_figure(label, data=traces, height=150 + 40 * len(names), **layout)


def frontier(designs: "pd.DataFrame", price: float) -> go.Figure:
    """Designs by fixed cost and energy, and the line of equal annual cost through the best at `price`."""
    fixed, energy = designs["fixed"].to_numpy(), designs["energy_kwh"].to_numpy() / 1000
    best = int((fixed + 1000 * price * energy).argmin())
    x, y = (
        np.array([each.min(), each.max()]) + np.array([-0.06, 0.06]) * (np.ptp(each) or 1)
        for each in (energy, fixed)
    )
    traces = [
        marks(energy, fixed, "Designs", style.BLUE, size=5),
        line(x, fixed[best] - 1000 * price * (x - energy[best]), "Equal annual cost", style.RED, dash="dash"),
        marks([energy[best]], [fixed[best]], "Optimum", style.BLACK, "star", size=13),
    ]
    labels = ("Energy (MWh a year)", "Fixed cost a year (currency units)")
    return style.live_figure(*labels, data=traces, xaxis_range=x, yaxis_range=y)
