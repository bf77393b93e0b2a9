"""The paper's one figure, and its equations put to work on the invented networks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from wdsstudy.papers.annual_cost._examples import COSTS, cheapest_to_build, hill_town, village, with_costs
from wdsstudy.papers.annual_cost._studies import described, frontier, optima, rising_main
from wdsstudy.papers.item import Item
from wdsstudy.plots import _annual_cost_print as figures
from wdsstudy.sizing import anneal, exhaustive

_INVENTED = "The paper has no numerical example, so the network and prices are invented."
_ADVISED_VELOCITY = 1.0  # m/s


def figura_1(*, quick: bool = False) -> Item:
    """The economic diameter of one pumped pipe."""
    table = rising_main(COSTS)
    best = table["total"].idxmin()
    has_the_shape = (
        table["pumping"].is_monotonic_decreasing
        and table["fixed"].is_monotonic_increasing
        and table.index[0] < best < table.index[-1]
    )
    return Item(
        "Figura 1",
        "The economic diameter",
        "stand-in" if has_the_shape else "differs",
        "A sketch: pumping cost falls with diameter, fixed cost rises, and their sum has a minimum",
        f"The minimum is at {best:.0f} mm and {table['velocity_mps'][best]:.2f} m/s",
        f"The paper gives no numbers, so ours are invented: 55 L/s of water through 1,500 m, for "
        f"{COSTS.hours:,g} hours a year at {COSTS.energy_price:g} a kWh.",
        table,
        figures.economic_diameter(table),
        show_table=False,
    )


def build_or_own(*, quick: bool = False) -> Item:
    """Equation 17 by item, for the design that is cheapest to build and the one that is cheapest to own."""
    problem = hill_town()
    build, own = (
        COSTS.breakdown(anneal(each, cooling=0.98 if quick else 0.995, progress=False))
        for each in (cheapest_to_build(problem), problem)
    )
    extra, saving = own.loc["Total"] - build.loc["Total"]
    tables = {"Cheapest to build": build, "Cheapest to own": own}
    columns = {f"{name}: {c.replace('_', ' ')}": table[c] for name, table in tables.items() for c in table}
    return Item(
        "Equation 17",
        "Cheapest to build, and cheapest to own",
        "stand-in",
        "The least-cost design should count energy and upkeep as well as the investment",
        f"Spending {extra / build['to_build']['Total']:.0%} more on the hill town cuts its annual cost by "
        f"{-saving / build['per_year']['Total']:.0%}",
        f"{_INVENTED} Both designs are the best that annealing found.",
        pd.DataFrame(columns).round().drop("Listed fittings"),
        figures.breakdown(tables),
    )


def energy_prices(*, quick: bool = False) -> Item:
    """How the village's proven optimum moves with C_e."""
    problem = village()
    designs = frontier(problem)
    table = optima(problem, designs, (0.0, 0.01, 0.02, 0.04, 0.08, 0.12, 0.25, 0.5, 1.0))
    first, last = table.iloc[0], table.iloc[-1]
    return Item(
        "Equation 10",
        "The optimum against the price of energy, with diameters in mm",
        "stand-in",
        "The operating cost follows the pump's curve, so pump and pipes are chosen together",
        f"From free energy to {table.index[-1]:g} a kWh, the main grows from {first['main']:g} to "
        f"{last['main']:g} mm and the energy falls by {1 - last['energy_kwh'] / first['energy_kwh']:.0%}",
        f"{_INVENTED} Diameters are in mm; every design was tried.",
        table.round(),
        figures.price_path(optima(problem, designs, np.geomspace(0.002, 1, 300).tolist())),
    )


def fixed_charges(*, quick: bool = False) -> Item:
    """The village's proven optimum under each reading of K_F, and with discounting."""
    readings = {
        "K_F once, as printed": village(),
        "K_F once, 5% discount rate": with_costs(village(), discount_rate=0.05),
        "K_F of 0.02 every year": with_costs(village(), charged="yearly", fixed_charges=0.02),
        "K_F every year": with_costs(village(), charged="yearly"),
    }
    rows = {}
    for name, problem in readings.items():
        result = exhaustive(problem, progress=False)
        share = problem.cost(result.design) / result.cost
        rows[name] = described(result) | {"per_year": round(result.cost, 0), "fixed_share": round(share, 2)}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("reading")
    once, yearly = table.iloc[0], table.iloc[-1]
    return Item(
        "Equation 15",
        "Two readings of the fixed charges, with diameters in mm",
        "stand-in",
        "K_F, about 0.2, is called an annual charge, yet the equation divides it by the service life",
        f"Charged every year, it makes the annual cost {yearly['per_year'] / once['per_year']:.1f} times as "
        f"much, and the main {yearly['main']:g} mm in place of {once['main']:g}",
        f"{_INVENTED} Diameters are in mm; every design was tried.",
        table,
    )


def minimum_velocities(*, quick: bool = False) -> Item:
    """What the sedimentation limit costs the village, and where no design can meet it."""
    rows = {}
    for least in (0.0, _ADVISED_VELOCITY, 2.0) if quick else (0.0, 0.3, 0.6, _ADVISED_VELOCITY, 1.3, 2.0):
        result = exhaustive(replace(village(), min_velocity=least), progress=False)
        row = described(result) | {"per_year": round(result.cost, 0)} if result.feasible else {}
        rows[least] = {"feasible": result.feasible} | row
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="min_velocity_mps"))
    rise = table["per_year"][_ADVISED_VELOCITY] / table["per_year"][0.0] - 1
    return Item(
        "Equation 22",
        "The price of a minimum velocity, with diameters in mm",
        "stand-in",
        f"At least {_ADVISED_VELOCITY:g} m/s is advised, to carry sand",
        "No design of the village meets it"
        if np.isnan(rise)
        else f"It adds {rise:.0%} to the village's cost",
        f"{_INVENTED} Diameters are in mm; every design was tried, so a blank row has no feasible design.",
        table,
    )


ITEMS = (figura_1, energy_prices, fixed_charges, build_or_own, minimum_velocities)


def items(*, quick: bool = False) -> Iterator[Item]:
    """Every item, in the paper's order."""
    return (item(quick=quick) for item in ITEMS)
