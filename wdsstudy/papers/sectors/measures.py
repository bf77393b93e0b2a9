"""The tables of demands, pressures, lengths and costs: Tablas 12, 13 and 17."""

import pandas as pd

from wdsstudy.papers.item import Item, Label, published
from wdsstudy.papers.sectors.agreement import printed_summary
from wdsstudy.papers.sectors.experiment import METHODS, problem_of, runs_of

_TOLERANCE = 0.3  # the thesis's own, for a run against the mean


def tabla_12(*, quick: bool = False) -> Item:
    """One run of each size against the mean of all, for the genetic algorithm on Red 32n."""
    return _dispersion("Tabla 12", "genetic", quick)


def tabla_13(*, quick: bool = False) -> Item:
    """One run of each size against the mean of all, for annealing on Red 32n."""
    return _dispersion("Tabla 13", "anneal", quick)


def tabla_17(*, quick: bool = False) -> Item:
    """The mean measures at full scale, with L-Town for the CEA network."""
    printed = published("sectors/tabla-17").set_index("method")
    sets = {method: runs_of("cea", method, 4, quick) for method in METHODS}
    ours = pd.DataFrame({method: runs.measures.mean() for method, runs in sets.items()}).T
    table = pd.concat({"published, CEA": printed, "ours, L-Town": ours[printed.columns].round(2)})
    example = sets["anneal"].results[0]
    price, hops = example.settings["pipe_price"], len(example.details["chain"]) - 1
    words = [
        " and ".join(f"{cost / price / 1000:,.0f}" for cost in source["new_pipe_cost"]) + " km of new pipe"
        for source in (printed, ours)
    ]
    length = printed.loc["anneal", "mean_length_m"] * printed_summary("cea", "anneal", 4)["sectors"]
    note = (
        "The CEA network is not printed, so L-Town stands in, with its limits. The finding carries over: "
        f"nearly every hop needs a new pipe. Annealing's printed sectors add up to {length / 1000:,.0f} km, "
        f"all of which its cost pays for; ours reuses {ours.loc['anneal', 'existing_hops']:.0f} pipes in "
        f"{hops} hops. The amounts depend on the map and on the unstated flow in the chain."
    )
    table = table.rename_axis(["source", "method"])
    return Item("Tabla 17", "Mean measures on L-Town, case 4", "stand-in", words[0], words[1], note, table)


def _dispersion(name: str, method: str, quick: bool) -> Item:
    rows = []
    for row in published("sectors/dispersion").query("method == @method").to_dict("records"):
        measures = runs_of("red-32n", method, row["case"], quick).measures
        mean = measures[row["measure"]].mean()
        value = measures.loc[measures["size"] == row["size"], row["measure"]].iloc[0]
        printed = (row["value"], row["mean"], row["dispersion_pct"])
        rows.append(
            (row["measure"], row["case"], row["size"], *printed, value, mean, 100 * (value / mean - 1))
        )
    columns = [f"{source}_{part}" for source in ("published", "ours") for part in ("value", "mean", "pct")]
    table = pd.DataFrame(rows, columns=["measure", "case", "size", *columns]).round(2)
    means = table.drop_duplicates(["measure", "case"]).set_index(["measure", "case"])
    close = (means["ours_mean"] / means["published_mean"] - 1).abs() <= _TOLERANCE
    words = [
        f"{(table[column].abs() > 100 * _TOLERANCE).sum()} of {len(table)} over {_TOLERANCE:.0%} from the "
        "mean"
        for column in ("published_pct", "ours_pct")
    ]
    count = int(printed_summary("red-32n", method, 4)["sectors"])
    demands = means["published_mean"].xs(4, level="case")
    held = (count - 1) * demands["max_demand_lps"] + demands["min_demand_lps"]
    total = 1000 * problem_of("red-32n").node_demands.sum()
    reused = runs_of("red-32n", method, 1, quick).measures.groupby("size")["existing_hops"].mean()
    note = (
        f"{close.sum()} of {len(close)} means are within {_TOLERANCE:.0%} of the printed ones. The printed "
        f"demands leave nodes out: case 4's {count} sectors hold at most {held:.2f} of the network's "
        f"{total:.2f} L/s. Pressures depend on the chain's unstated flow, and lengths and costs on the "
        "number of sectors and on how far the search gets. The thesis infers from this table that a larger "
        "search does not help, but leaves out what each case optimises. In our case 1, from the smallest "
        f"search to the largest, the chain reuses {', '.join(f'{hops:.1f}' for hops in reused)} pipes."
    )
    label: Label = "reproduced" if close.all() else "differs"
    title = f"Single runs against the mean on Red 32n: {METHODS[method]}"
    return Item(name, title, label, words[0], words[1], note, table.set_index(["measure", "case", "size"]))
