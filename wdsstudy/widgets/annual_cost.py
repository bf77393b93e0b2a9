"""The panels of the annual-cost lesson. `name` is what a panel's line of Python calls its problem."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

from wdsstudy.costs import AnnualCost, erosion_velocity
from wdsstudy.errors import InputError
from wdsstudy.papers import annual_cost as paper
from wdsstudy.papers.annual_cost._examples import COSTS, costs_of
from wdsstudy.papers.annual_cost._studies import optima
from wdsstudy.plots import annual_cost as plots
from wdsstudy.plots.maps import network_map
from wdsstudy.sizing import SizingProblem, SizingResult, genetic
from wdsstudy.widgets.controls import Player, choice, slider, steps
from wdsstudy.widgets.panel import Panel, View, call

_PAPER = "wds.papers.annual_cost"
_PRICES = (0.0, 0.005, 0.01, 0.02, 0.04, 0.06, 0.08, 0.12, 0.18, 0.25, 0.35, 0.5, 0.75, 1.0)
_QUICK: dict[str, Any] = {"population": 100, "generations": 140}  # a search that answers at once
_SNAPSHOTS = 51
_SECONDS = 10  # the longest that one change may keep the panel busy


def diameter_panel() -> Panel:
    """The economic diameter of one pumped pipe."""

    def draw(flow: int, liquid: str, **settings: Any) -> View:
        fluid = paper.LIQUIDS[liquid]
        table = paper.rising_main(AnnualCost(**settings), flow=flow / 1000, liquid=fluid)
        best = table.loc[table["total"].idxmin()]
        near = table.index[table["total"] <= 1.05 * best["total"]]
        text = (
            f"The economic diameter is {best.name:.0f} mm, at {best['velocity_mps']:.2f} m/s. It costs "
            f"{best['total']:,.0f} a year, {best['pumping'] / best['total']:.0%} of it for pumping. "
            f"Any size from {near[0]:.0f} to {near[-1]:.0f} mm is within 5% of that."
        )
        costs, named = call("wds.costs.AnnualCost", **settings), f"liquid={_PAPER}.LIQUIDS[{liquid!r}]"
        figure = plots.economic_diameter(table, velocities=(1.0, erosion_velocity(fluid)))
        return View(figure, text, call(f"{_PAPER}.rising_main", costs, named, flow=flow / 1000))

    controls = _cost_controls(COSTS) | {
        "efficiency": slider("Efficiency η (fraction)", 0.3, 0.9, COSTS.efficiency, step=0.05),
        "flow": slider("Flow Q (L/s)", 5, 200, 55, step=5),
        "liquid": choice("Liquid", list(paper.LIQUIDS)),
    }
    controls["energy_price"] = steps(controls["energy_price"].description, _PRICES[1:], COSTS.energy_price)
    return Panel(draw, controls)


def pump_panel(result: SizingResult, pipe: str, *, name: str = "result") -> Panel:
    """Where the first station's pump works, as its model, one `pipe` and the liquid change."""
    problem = result.problem
    if pipe not in problem.pipe_ids or not problem.pumps:
        raise InputError(f"The panel needs a pump to choose and a pipe {pipe!r} to size, unlike {problem!r}.")
    costs, station = costs_of(problem), problem.pump_ids[0]
    at_pipe, at_pump = problem.pipe_ids.index(pipe), len(problem.pipe_ids)

    def draw(size: int, model: int, liquid: str) -> View:
        design = result.design.copy()
        design[[at_pipe, at_pump]] = size, model
        tried = SizingResult(paper.with_liquid(problem, paper.LIQUIDS[liquid]), design)
        point = costs.pumping(tried).loc[[station]].iloc[0]
        text = (
            f"The pump gives {point['flow_lps']:.1f} L/s at {point['head_m']:.1f} m and draws "
            f"{point['power_kw']:.1f} kW. The network costs {tried.cost:,.0f} a year. "
        ) * bool(point["flow_lps"] > 1e-6) + (
            "Every limit is met." if tried.feasible else f"Infeasible. {tried.reason}"
        )
        variant = f"{_PAPER}.with_liquid({name}.problem, {_PAPER}.LIQUIDS[{liquid!r}])"
        return View(
            [plots.pump_curves(tried, station), _map(tried)], text, f"{variant}.result({design.tolist()})"
        )

    sizes = {f"{1000 * size:g}": i for i, size in enumerate(problem.catalogues[at_pipe].diameters)}
    models = {model.name: i for i, model in enumerate(problem.pumps[station])}
    controls = {
        "size": steps(f"Diameter of pipe {pipe} (mm)", sizes, int(result.design[at_pipe])),
        "model": steps("Pump model", models, int(result.design[at_pump])),
        "liquid": choice("Liquid", list(paper.LIQUIDS)),
    }
    return Panel(draw, controls)


def velocity_panel(problem: SizingProblem, *, name: str = "problem") -> Panel:
    """The cheapest design within a window of velocities, which closes in from either side."""

    def draw(min_velocity: float, liquid: str, service: Any, cap: float | None) -> View:
        fluid = paper.LIQUIDS[liquid]
        limits: dict[str, Any] = {
            "min_velocity": round(min_velocity, 6),
            "max_velocity": cap or round(erosion_velocity(fluid, service=service), 2),
        }
        result = _search(replace(paper.with_liquid(problem, fluid), **limits))
        text = f"The best design found costs {result.cost:,.0f} a year."
        if not result.feasible:
            text = f"No feasible design was found; this one comes nearest. {result.reason}"
        variant = call(
            "dataclasses.replace", f"{_PAPER}.with_liquid({name}, {_PAPER}.LIQUIDS[{liquid!r}])", **limits
        )
        code = "import dataclasses\n" + call("wds.sizing.genetic", variant, **_QUICK)
        return View([plots.velocity_window(result), _map(result)], text, code)

    controls = {
        "min_velocity": slider("Minimum velocity (m/s)", 0.0, 2.0, 0.3, step=0.1),
        "cap": steps(
            "Maximum velocity (m/s)",
            {f"{v:g}": v for v in (0.8, 1.0, 1.2, 1.5, 2.0, 3.0)} | {"erosion": 0.0},
            0.0,
        ),
        "liquid": choice("Liquid", list(paper.LIQUIDS)),
        "service": choice("Service, for the erosion limit", ("continuous", "intermittent")),
    }
    return Panel(draw, controls)


def ownership_panel(problem: SizingProblem, *, name: str = "problem") -> Panel:
    """The design that is cheapest to build beside the cheapest to own, on any annual-cost problem."""
    costs = costs_of(problem)
    build = _search(paper.cheapest_to_build(problem))
    build_map = _map(build, "Cheapest to build")

    def draw(**settings: Any) -> View:
        priced = paper.with_costs(problem, **settings)
        own = _search(priced)
        if build.feasible and (as_built := SizingResult(priced, build.design)).cost < own.cost:
            own = as_built
        tables = {
            "Cheapest to build": costs_of(priced).breakdown(build),
            "Cheapest to own": costs_of(priced).breakdown(own),
        }
        first, second = (table.loc["Total"] for table in tables.values())
        text = (
            f"Cheapest to build: {first['to_build']:,.0f} at the start, {first['per_year']:,.0f} a year. "
            f"Cheapest to own: {second['to_build']:,.0f} at the start, {second['per_year']:,.0f} a year."
        )
        if failed := own.reason or build.reason:
            text = f"No feasible design was found. {failed}"
        figures = [
            build_map,
            _map(own, "Cheapest to own"),
            *(plots.breakdown(tables, c) for c in ("to_build", "per_year")),
        ]
        return View(
            figures,
            text,
            call("wds.sizing.genetic", call(f"{_PAPER}.with_costs", name, **settings), **_QUICK),
        )

    rates = {
        f"{100 * rate:g}": rate for rate in sorted({0.0, 0.02, 0.035, 0.05, 0.08, 0.12, costs.discount_rate})
    }
    controls = _cost_controls(costs) | {
        "discount_rate": steps("Discount rate (% a year)", rates, costs.discount_rate),
        "charged": choice(
            "Fixed charges K_F fall due", {"once (as printed)": "once", "every year": "yearly"}, costs.charged
        ),
    }
    return Panel(draw, controls)


def price_panel(problem: SizingProblem, *, name: str = "problem") -> Panel:
    """The proven optimum at each energy price, for a problem small enough to try every design."""
    designs = paper.frontier(problem)

    def draw(energy_price: float) -> View:
        totals = designs["fixed"] + energy_price * designs["energy_kwh"]
        best = SizingResult(problem, designs["design"][totals.idxmin()])
        row = optima(problem, designs, [energy_price]).iloc[0]
        text = (
            f"The optimum costs {row['total']:,.0f} a year: {row['fixed']:,.0f} fixed, and the rest for "
            f"{row['energy_kwh'] / 1000:,.0f} MWh."
        )
        code = call("wds.sizing.exhaustive", call(f"{_PAPER}.with_costs", name, energy_price=energy_price))
        return View([plots.frontier(designs, energy_price), _map(best)], text, code)

    return Panel(draw, {"energy_price": _cost_controls(costs_of(problem))["energy_price"]})


def genetic_panel(problem: SizingProblem, *, name: str = "problem") -> Panel:
    """Set a genetic algorithm's operators, and replay its population, on any problem."""
    genes = max(1, int((problem.choices > 1).sum()))

    @lru_cache(maxsize=1)
    def run(**settings: Any) -> SizingResult:
        return genetic(problem, snapshots=_SNAPSHOTS, time_limit=_SECONDS, progress=False, **settings)

    def draw(percent: int, creeps: float, resets: float, **settings: Any) -> Iterator[Any]:
        settings |= {
            "creep_rate": min(1.0, round(creeps / genes, 5)),
            "reset_rate": min(1.0, round(resets / genes, 5)),
        }
        result = run(**settings)
        pictures = result.details["snapshots"]
        at = round((len(pictures) - 1) * percent / 100)
        generation = pictures[at]["generation"]
        yield plots.evolution(result, mark=generation)
        yield plots.health(result)
        yield plots.population(result, at)
        if pictures[at]["designs"].size:
            yield plots.genes(result, at)
        found = f"Best feasible cost {result.cost:,.0f}" if result.feasible else "No feasible design"
        text = (
            f"{found} after {result.hydraulic_solves:,} hydraulic solves. On show: generation {generation}."
        )
        if result.seconds >= _SECONDS:
            text += f" The panel stopped it at {_SECONDS} s; the line below has no limit."
        yield View([], text, call("wds.sizing.genetic", name, **settings))

    controls = {
        "population": steps("Population", (10, 20, 40, 60, 100, 200), 60),
        "generations": steps("Generations", (50, 100, 200, 500, 1000), 100),
        "tournament": slider("Tournament size", 1, 8, 2),
        "crossover_rate": slider("Crossover rate (fraction)", 0.0, 1.0, 0.9, step=0.1),
        "crossover": choice("Crossover", ("uniform", "two-point")),
        "creeps": steps("Creep mutations per child", (0, 0.2, 0.5, 1, 2, 5), 1),
        "resets": steps("Reset mutations per child", (0, 0.2, 0.5, 1, 2, 5), 0.2),
        "elite": slider("Elite (designs)", 0, 8, 2),
        "constraints": choice(
            "Constraints", {"self-adjusting penalty": "adaptive", "feasible first": "feasible-first"}
        ),
        "seed": slider("Seed", 0, 99, 0),
        "percent": Player("Share of the run made (%)", 100, 100, interval_ms=250),
    }
    return Panel(draw, controls)


def _cost_controls(costs: AnnualCost) -> dict[str, Any]:
    ladders = {
        "energy_price": ("Energy price (per kWh)", _PRICES),
        "hours": ("Pumping τ (hours a year)", (250, 500, 1000, 2000, 3000, 4000, 6000, 8760)),
        "years": ("Service life n (years)", (5, 10, 15, 20, 30, 40, 50, 75, 100)),
    }
    return {
        field: steps(label, sorted({*values, getattr(costs, field)}), getattr(costs, field))
        for field, (label, values) in ladders.items()
    }


def _search(problem: SizingProblem) -> SizingResult:
    return genetic(problem, **_QUICK, time_limit=_SECONDS, progress=False)


def _map(result: SizingResult, title: str = "") -> Any:
    labels = {
        pipe: f"{size:g}" for pipe, size in result.diameters_mm.items() if len(result.diameters_mm) <= 40
    }
    labels |= {pump: model.name for pump, model in result.pump_models.items()}
    # Pumps stand too close to their nodes for both to be labelled.
    network = result.network
    beside = {node for pump in network.pumps for node in (pump.start, pump.end)}
    named = {
        node.id: node.id for node in network.junctions if node.id not in beside and len(network.nodes) < 10
    }
    title = f"{title}: diameters (mm) and pumps" if title else "Diameters (mm) and pumps"
    return network_map(result, link_labels=labels, node_labels=named, title=title, height=360)
