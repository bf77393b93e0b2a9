"""A sizing result as tables and sentences."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wdsstudy.errors import listed
from wdsstudy.sizing.limits import Scenario, breaches

if TYPE_CHECKING:
    import pandas as pd

    from wdsstudy.sizing.result import SizingResult


class Violation(NamedTuple):
    loading: str
    limit: str
    kind: str
    id: str
    value: float
    allowed: float
    excess: float
    unit: str


def frame(rows: Sequence[Any], columns: Sequence[str]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(list(rows), columns=list(columns))


def violations(result: "SizingResult") -> list[Violation]:
    found = [
        Violation(scenario.name, b.kind, b.what, b.items[i].id, b.value[i], b.limit[i], b.excess[i], b.unit)
        for scenario, solution in zip(result.problem.scenarios, result.solutions, strict=True)
        for b in breaches(scenario, solution, result.pump_models)
        for i in np.flatnonzero(b.excess > 0).tolist()
    ]
    return sorted(found, key=lambda violation: -violation.excess)


def reason(broken: Sequence[Violation], scenarios: Sequence[Scenario]) -> str:
    groups: dict[tuple[str, str], list[Violation]] = {}
    for violation in broken:
        groups.setdefault((violation.loading, violation.limit), []).append(violation)
    sentences = []
    for worst, *others in groups.values():
        when = f" under loading {worst.loading!r}" if len(scenarios) > 1 else ""
        if worst.limit == "pump cannot deliver":
            names = listed([violation.id for violation in (worst, *others)])
            sentences.append(f"Pump {names} cannot deliver against the head it meets{when}.")
            continue
        places = f"{worst.kind}{'s' * (len(others) > 1)} {listed([violation.id for violation in others])}"
        also = f" It also fails at {places}." if others else ""
        sentences.append(
            f"The {worst.limit} fails{when} at {worst.kind} {worst.id} by {worst.excess:.4g} {worst.unit}: "
            f"{worst.value:.5g} against {worst.allowed:.5g}.{also}"
        )
        if worst.limit == "minimum pressure" and _draws_nothing(worst.id, scenarios):
            # A utility's model has such junctions at the foot of each tank and before each pump.
            sentences.append(f"Junction {worst.id} has no demand; a table of node limits can exempt it.")
    return " ".join(sentences)


def _draws_nothing(junction: str, scenarios: Sequence[Scenario]) -> bool:
    return not any(each.network.demands[each.network.node_index[junction]] for each in scenarios)


def pipes(result: "SizingResult") -> "pd.DataFrame":
    problem = result.problem
    count = len(problem.pipe_ids)
    table = result.solution.links.iloc[: len(problem.network.pipes)].rename_axis("pipe")
    table.insert(2, "length_m", problem.network.lengths)
    sized, cost = np.zeros(len(table), bool), np.zeros(len(table))
    sized[problem.pipe_index] = True
    cost[problem.pipe_index] = problem.option_costs[np.arange(count), result.design[:count]]
    diameters = table["diameter_mm"].to_numpy().copy()
    diameters[problem.pipe_index] = list(result.diameters_mm.values())
    return table.assign(diameter_mm=diameters, cost=cost, sized=sized)


def _margins(result: "SizingResult") -> Any:
    """Pressure above the minimum, by loading and junction."""
    pairs = zip(result.problem.scenarios, result.solutions, strict=True)
    return np.array([solution.pressures - scenario.min_pressure for scenario, solution in pairs])


def nodes(result: "SizingResult") -> "pd.DataFrame":
    scenarios = result.problem.scenarios
    table = result.solution.nodes.iloc[: len(result.network.junctions)]
    others = {
        f"pressure_m ({s.name})": x.pressures
        for s, x in zip(scenarios[1:], result.solutions[1:], strict=True)
    }
    return table.assign(
        min_pressure_m=scenarios[0].min_pressure, **others, margin_m=_margins(result).min(axis=0)
    )


def pumps(result: "SizingResult") -> "pd.DataFrame":
    network, solution, models = result.network, result.solution, result.pump_models
    rows = [
        (
            pump.id,
            models[pump.id].name if pump.id in models else "",
            1000 * solution.flows[link],
            -solution.head_losses[link],
        )
        for link, pump in enumerate(network.pumps, len(network.pipes))
    ]
    return frame(rows, ("pump", "model", "flow_lps", "head_m")).set_index("pump")


def bill(result: "SizingResult") -> "pd.DataFrame":
    table = result.pipes
    built = table[table["sized"] & (table["diameter_mm"] > 0)]
    rows: list[tuple[Any, ...]] = [
        (f"Pipe {size:g} mm", size, len(group), group["length_m"].sum(), group["cost"].sum())
        for size, group in built.groupby("diameter_mm")
    ]
    for pump, model in result.pump_models.items():
        rows.append(
            (f"Pump {model.name} at {pump}", np.nan, 1, np.nan, result.problem.objective.pump_cost(model))
        )
    if energy := result.cost - float(result.problem.cost(result.design)):
        rows.append(("Energy", np.nan, np.nan, np.nan, energy))
    rows.append(("Total", np.nan, np.nan, built["length_m"].sum(), result.cost))
    return (
        frame(rows, ("item", "diameter_mm", "count", "length_m", "cost"))
        .astype({"count": "Int64"})
        .set_index("item")
    )


def summary(result: "SizingResult") -> dict[str, str]:
    seeded = "" if result.seed is None else f", seed {result.seed}"
    lines = {
        "Problem": result.problem.name,
        "Method": result.method + seeded + " (interrupted: the best so far)" * result.interrupted,
        "Cost": f"{result.cost:,.0f}" if result.cost >= 10_000 else f"{result.cost:,.2f}",
        "Feasible": "yes" if result.feasible else f"no. {result.reason}",
    }
    if result.lower_bound is not None:
        gap = "" if result.gap is None else f" (gap {result.gap:.2%})"
        lines["Lower bound"] = f"{result.lower_bound:,.0f}{gap}"
    if result.network.junctions:
        margins = _margins(result)
        loading, junction = np.unravel_index(margins.argmin(), margins.shape)
        pressure, name = result.solutions[loading].pressures[junction], result.network.junctions[junction].id
        lines["Tightest pressure"] = f"{pressure:.3f} m at junction {name}"
    sizes = [f"{size:g}" for size in result.diameters_mm.values()]
    lines["Diameters (mm)"] = listed(sizes, most=34)
    lines["Pumps"] = ", ".join(f"{pump}: {model.name}" for pump, model in result.pump_models.items())
    effort = f"{result.hydraulic_solves:,} hydraulic solves in {result.seconds:.2f} s"
    lines["Effort"] = f"{effort} ({result.solution.engine} engine)"
    notes = (note for solution in result.solutions for note in solution.notes)
    lines["Notes"] = " ".join(dict.fromkeys(notes))
    return {name: value for name, value in lines.items() if value}
