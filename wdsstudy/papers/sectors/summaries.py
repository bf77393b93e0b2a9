"""The tables of sector counts and sizes: Tablas 6, 8, 10, 11, 15, 16, 20 and 21."""

import re
from collections.abc import Sequence

import pandas as pd

from wdsstudy.papers.item import Item, Label, published
from wdsstudy.papers.sectors import agreement
from wdsstudy.papers.sectors.agreement import agrees, in_words, printed_summary, summarise
from wdsstudy.papers.sectors.causes import cause
from wdsstudy.papers.sectors.experiment import CASES, CUT, METHODS, Runs, problem_of, runs_of
from wdsstudy.papers.sectors.times import times_of

_ACCEPTABLE_PCT = 60
_SCALED = ("mean", "upper", "lower")


def tabla_6(*, quick: bool = False) -> Item:
    """Red 32n, the genetic algorithm, case 1."""
    sets = [runs_of("red-32n", "genetic", 1, quick)]
    return _summary("Tabla 6", "Red 32n by the genetic algorithm, case 1", sets)


def tabla_8(*, quick: bool = False) -> Item:
    """Red 32n, the genetic algorithm, cases 2 to 4."""
    sets = [runs_of("red-32n", "genetic", case, quick) for case in CASES[1:]]
    return _summary("Tabla 8", "Red 32n by the genetic algorithm, cases 2 to 4", sets)


def tabla_10(*, quick: bool = False) -> Item:
    """Red 32n, annealing, with its times."""
    sets = [runs_of("red-32n", "anneal", case, quick) for case in CASES]
    remark = "Case 2's printed mean, 14.64, cannot be right: 4 sectors of 32 nodes average 8."
    return _summary("Tabla 10", "Red 32n by annealing", sets, remark, timed=True)


def tabla_15(*, quick: bool = False) -> Item:
    """The genetic algorithm at full scale, with L-Town for the CEA network."""
    sets = [runs_of("cea", "genetic", 4, quick)]
    return _summary("Tabla 15", "The genetic algorithm on L-Town, case 4", sets, timed=True)


def tabla_16(*, quick: bool = False) -> Item:
    """Annealing at full scale, with L-Town for the CEA network."""
    sets = [runs_of("cea", "anneal", 4, quick)]
    remark = "The printed row does not add up: 24 sectors of 913 nodes average 38.04, and its text says 20."
    return _summary("Tabla 16", "Annealing on L-Town, case 4", sets, remark, timed=True)


def tabla_20(*, quick: bool = False) -> Item:
    """The simplified CEA network, both methods."""
    sets = [runs_of("cea-simplified", method, case, quick) for case in CASES for method in METHODS]
    remark = (
        "The thesis counts the original nodes behind each of the 20, but does not print how many. We give "
        f"each {_nodes_per_estate():g}, so our sizes are a stand-in and only the counts are tested."
    )
    return _summary("Tabla 20", "The simplified CEA network", sets, remark, timed=True)


def tabla_11(*, quick: bool = False) -> Item:
    """The share of sectors within μ ± σ, and of the cases in which that is over 60%."""
    rows = []
    for method in METHODS:
        for case in CASES:
            runs, printed = runs_of("red-32n", method, case, quick), printed_summary("red-32n", method, case)
            ours, count = summarise(runs.nodes[CUT])["within_pct"], sum(map(len, runs.nodes[CUT]))
            printed_count = int(printed["sectors"]) * agreement.printed_runs("red-32n")
            same = agreement.same_share(printed["within_pct"], printed_count, ours, count)
            rows.append((method, case, printed["within_pct"], ours, same))
    table = pd.DataFrame(rows, columns=["method", "case", "published_pct", "ours_pct", "agrees"])
    acceptable = 100 * (table["ours_pct"] > _ACCEPTABLE_PCT).groupby(table["method"], sort=False).mean()
    acceptable["both"] = acceptable.mean()
    printed_shares = published("sectors/tabla-11").set_index("method")["acceptable_pct"]
    words = [
        f"over {_ACCEPTABLE_PCT}% in " + ", ".join(f"{share:g}% ({name})" for name, share in shares.items())
        for shares in (printed_shares, acceptable)
    ]
    note = (
        f"{table['agrees'].sum()} of 8 agree ({agreement.SHARE_TEST}). The "
        "share jumps whenever μ ± σ passes a whole number of nodes, and our sectors differ as under Tablas "
        "6, 8 and 10. It says little about a method: any bell-shaped sample has about 68% within one "
        "deviation."
    )
    label: Label = "reproduced" if table["agrees"].all() else "differs"
    return Item("Tabla 11", "Sectors within μ ± σ on Red 32n", label, words[0], words[1], note, table)


def tabla_21(*, quick: bool = False) -> Item:
    """Sector sizes in service connections: Tabla 20's ranges times the connections per node."""
    cea = published("sectors/networks").set_index("network").loc["cea"]
    per_node = round(cea["connections"] / cea["nodes"], 2)
    keys = [(method, case) for case in CASES for method in METHODS]
    printed_nodes = [printed_summary("cea-simplified", *key) for key in keys]
    our_nodes = [summarise(runs_of("cea-simplified", *key, quick).nodes[CUT]) for key in keys]
    table = published("sectors/tabla-21").rename(columns=lambda name: _prefixed("published", name))
    table = table.set_index(["method", "case"])
    for name, summaries, scale in (
        ("recomputed", printed_nodes, 1),
        ("ours", our_nodes, _nodes_per_estate()),
    ):
        index = pd.MultiIndex.from_tuples([(method, str(case)) for method, case in keys])
        ranges = per_node * scale * pd.DataFrame(summaries, index)[["upper", "lower"]]
        by_case = ranges.groupby(level=1).mean()
        by_case.loc["all"] = by_case.mean()
        ranges = pd.concat([ranges, pd.concat({"both": by_case})])
        table[[f"{name}_upper", f"{name}_lower"]] = ranges.loc[table.index].round(1).to_numpy()
    wrong = [
        f"{row[f'published_{side}']:,} should be {row[f'recomputed_{side}']:,}"
        for _, row in table.iterrows()
        for side in ("upper", "lower")
        if abs(row[f"published_{side}"] - row[f"recomputed_{side}"]) > 0.25
    ]
    overall = table.loc[("both", "all")]
    spans = {
        name: f"{overall[f'{name}_lower']:,.0f} to {overall[f'{name}_upper']:,.0f} connections"
        for name in ("published", "recomputed", "ours")
    }
    note = (
        f"From the printed Tabla 20 × {per_node}, {2 * len(table) - len(wrong)} of {2 * len(table)} values "
        f"follow to within rounding ({'; '.join(wrong) or 'none differs'}). The thesis's conclusions quote "
        "430 to 1,720, which takes the upper end from case 1 alone. Our own columns rest on Tabla 20's "
        "stand-in sizes."
    )
    ours = f"{spans['recomputed']} from its Tabla 20; {spans['ours']} from our runs"
    label: Label = "differs" if wrong else "reproduced"
    return Item(
        "Tabla 21", "Sector sizes, in service connections", label, spans["published"], ours, note, table
    )


def verdict(runs: Runs, cut: str = CUT) -> Label:
    if runs.network == "cea":
        return "stand-in"
    printed = printed_summary(runs.network, runs.method, runs.case)
    return "reproduced" if agrees(runs.network, printed, runs.nodes[cut]) else "differs"


def explanation(sets: Sequence[Runs], cut: str = CUT) -> str:
    """The test that these runs passed, or why they did not."""
    first = sets[0]
    basis = f"Each case has {len(first.results)} runs here, cut by the rule '{cut}'."
    if first.network == "cea":
        hop = (first.measures["mean_length_m"] * first.measures["sectors"]).mean()
        hop /= len(first.results[0].details["chain"]) - 1
        return (
            f"The CEA network is not printed, so L-Town stands in, with its limits. {basis} The chain stays "
            f"almost random, with a mean hop of {hop:,.0f} m, so the limit on length makes the sectors small."
        )
    reasons: dict[int, str] = {}  # one a case is enough
    for runs in sets:
        if runs.case not in reasons and verdict(runs, cut) == "differs":
            reasons[runs.case] = f"\nCase {runs.case} ({METHODS[runs.method]}): {cause(runs)}"
    sentences = re.split(
        r"(?<=\.) ", " ".join([basis, agreement.stated_test(first.network), *reasons.values()])
    )
    return " ".join(dict.fromkeys(sentences))  # cases that share a cause state it once


def _summary(name: str, title: str, sets: Sequence[Runs], remark: str = "", *, timed: bool = False) -> Item:
    rows, printed_words, our_words = [], [], []
    for runs in sets:
        printed = printed_summary(runs.network, runs.method, runs.case)
        key = {"case": runs.case, "method": runs.method}
        times = times_of(runs) if timed else pd.DataFrame(columns=["size", "published_s", "ours_s"])
        columns = [f"t{size}_s" for size in times["size"]]
        rows.append(
            key | {"source": "published"} | printed | dict(zip(columns, times["published_s"], strict=True))
        )
        for cut, nodes in runs.nodes.items():
            ours = summarise(nodes)
            if runs.network == "cea-simplified":
                ours |= {column: ours[column] * _nodes_per_estate() for column in _SCALED}
            if cut == CUT:
                ours |= dict(zip(columns, times["ours_s"].round(4), strict=True))
            rounded = {column: round(value, 2) for column, value in ours.items() if column not in columns}
            rows.append(key | {"source": cut} | ours | rounded | {"label": verdict(runs, cut)})
        printed_words.append(in_words(printed))
        our_words.append(in_words(summarise(runs.nodes[CUT])))
    table = pd.DataFrame(rows).set_index(["case", "method", "source"]).astype({"sectors": int})
    table["label"] = table.pop("label").fillna("")
    labels = {verdict(runs) for runs in sets}
    label = labels.pop() if len(labels) == 1 else "differs"
    legend = "Our rows are named by their cutting rule, and cut the same chains."
    legend += " t100_s is the mean time of a search of 100 × 100 chains." * timed
    note = f"{explanation(sets)}\n{legend} {remark}".strip()
    title += ": nodes in a sector"
    return Item(name, title, label, "; ".join(printed_words), "; ".join(our_words), note, table)


def _nodes_per_estate() -> float:
    nodes = published("sectors/networks").set_index("network").loc["cea", "nodes"]
    return float(nodes / len(problem_of("cea-simplified").network.junctions))


def _prefixed(prefix: str, column: str) -> str:
    return f"{prefix}_{column}" if column in ("upper", "lower") else column
