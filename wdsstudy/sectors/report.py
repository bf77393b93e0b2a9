"""A plan's summary and tables."""

import math
from typing import TYPE_CHECKING

import numpy as np

from wdsstudy._arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

    from wdsstudy.hydraulics import Solution
    from wdsstudy.sectors.result import SectorResult


def summary(result: "SectorResult") -> list[str]:
    if not result.sectors:
        return [f"No plan by {result.method}.", result.reason]
    seed = "" if result.seed is None else f", seed {result.seed}"
    lines = [
        f"{_counted(result.count, 'sector')} with {_counted(len(result.boundary), 'boundary link')}: "
        f"{len(result.metered):,} metered and {len(result.closed):,} closed, costing {result.cost:,.10g}.",
        f"Method {result.method}{seed}, {result.seconds:.2f} s"
        + (", interrupted." if result.interrupted else "."),
    ]
    if result.reason:
        lines.append(f"Not feasible. {result.reason}")
    served = result.problem.network.demands > 0
    if result.before is not None and result.solution is not None and served.any():
        before, after = result.resilience
        lines.append(
            f"Lowest pressure with demand: {result.before.pressures[served].min():.2f} m before, "
            f"{result.solution.pressures[served].min():.2f} m after. "
            f"Todini's resilience: {before:.3f} before, {after:.3f} after."
        )
    return [*lines, *result.details.get("notes", ())]


def node_table(result: "SectorResult") -> "pd.DataFrame":
    import pandas as pd

    problem = result.problem
    columns = {
        "sector": result.labels,
        "demand_lps": 1000 * problem.node_demands,
        "pressure_before_m": _pressures(result.before, len(result.labels)),
        "pressure_m": _pressures(result.solution, len(result.labels)),
    }
    return pd.DataFrame(columns, index=pd.Index(list(problem.network.node_index), name="node"))


def sector_table(result: "SectorResult") -> "pd.DataFrame":
    problem, labels, solution = result.problem, result.labels, result.solution
    nodes = result.nodes.assign(
        length_m=problem.node_lengths,
        connections=math.nan if problem.connections is None else problem.node_connections,
        pressure_m=lambda frame: frame.pressure_m.where(frame.demand_lps > 0),
        sources=np.arange(len(labels)) >= len(problem.network.junctions),
    )
    groups = nodes[labels > 0].groupby("sector")
    table = groups[["demand_lps", "length_m", "connections"]].sum(min_count=1)
    table.insert(0, "nodes", groups.size())
    inlets = math.nan if solution is None else problem._layout.inlets(labels, solution.flows)[table.index]
    return table.assign(
        min_pressure_m=groups.pressure_m.min(),
        max_pressure_m=groups.pressure_m.max(),
        inlets=inlets,
        sources=groups.sources.sum(),
    )


def device_table(result: "SectorResult") -> "pd.DataFrame":
    """Metered links are turned so that the water runs from `from_sector` to `to_sector`."""
    import pandas as pd

    layout = result.problem._layout
    links = layout.positions(result.boundary)
    metered = np.arange(len(links)) < len(result.metered)
    flows = np.full(len(links), math.nan) if result.solution is None else result.solution.flows[links]
    sides = result.labels[layout.ends[links]]
    sides = np.where((metered & (flows < 0))[:, None], sides[:, ::-1], sides)
    columns = {
        "device": np.select([metered, layout.already_closed[links]], ["meter", "already closed"], "valve"),
        "kind": [type(layout.network.links[link]).__name__.lower() for link in links],
        "from_sector": sides[:, 0],
        "to_sector": sides[:, 1],
        "diameter_mm": (1000 * layout.diameters[links]).round(6),
        "flow_lps": np.where(metered, 1000 * abs(flows), 0.0),
        "price": np.where(metered, layout.meter_prices[links], layout.valve_prices[links]),
    }
    return pd.DataFrame(columns, index=pd.Index(result.boundary, name="link"))


def summary_table(result: "SectorResult") -> "pd.DataFrame":
    import pandas as pd

    before, after = result.resilience
    values = {
        "feasible": result.feasible,
        "reason": result.reason,
        "sectors": result.count,
        "meters": len(result.metered),
        "closed_links": len(result.closed),
        "cost": result.cost,
        "todini_before": before,
        "todini_after": after,
        "hour": result.problem.network.hour,
        "method": result.method,
        "seed": result.seed,
        "seconds": result.seconds,
    }
    return pd.Series(values, name="value").rename_axis("measure").to_frame()


def _pressures(solution: "Solution | None", count: int) -> Floats:
    return np.full(count, math.nan) if solution is None else solution.heads - solution.network.elevations


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
