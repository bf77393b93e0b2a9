"""One judge for every plan, whichever method or person made it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from wdsstudy._arrays import Mask
from wdsstudy.errors import InputError, listed
from wdsstudy.sectors.layout import FULL, Layout, pieces
from wdsstudy.sectors.problem import SectorProblem
from wdsstudy.sectors.result import SectorResult


def judge(
    problem: SectorProblem, sectors: Mapping[str, Any], closed: Iterable[str], **record: Any
) -> SectorResult:
    """The plan as a result, whose `reason` lists every rule that it breaks at the network's hour."""
    network, layout = problem.network, problem._layout
    sectors, closed = dict(sectors), [closed] if isinstance(closed, str) else list(closed)
    for kind, names, known in (("node", sectors, network.node_index), ("link", closed, network.link_index)):
        if unknown := [repr(name) for name in names if name not in known]:
            raise InputError(f"The network has no {kind} {listed(unknown)}.")
    plan = SectorResult(problem, _numbered(sectors))
    boundary = layout.boundary(plan.labels)
    shut = boundary & layout.already_closed
    shut[layout.positions(closed)] = True
    if inside := layout.names(np.flatnonzero(shut & ~boundary)):
        raise InputError(f"Only links between two sectors can be closed, unlike {listed(inside)}.")
    metered = layout.names(np.flatnonzero(boundary & ~shut))
    plan = replace(plan, metered=metered, closed=layout.names(np.flatnonzero(shut)), **record)
    faults = [*_size_faults(plan, layout), *_supply_faults(plan, layout, shut & ~layout.already_closed)]
    return replace(plan, reason=" ".join(faults))


def impossible(layout: Layout) -> str:
    """Why no plan can meet the limits on size, or nothing. Only a node too big for any sector does that."""
    reasons = []
    for amounts, most, scale, unit in layout.limits:
        if (over := amounts / most > FULL).any():
            worst = int(amounts.argmax())
            others = f" ({over.sum():,} nodes are over it)" if over.sum() > 1 else ""
            halves = ", counting half of each of its pipes" if unit.startswith("m ") else ""
            reasons.append(
                f"No plan can meet the limit of {scale * most:,.6g} {unit}{others}: node "
                f"{layout.network.nodes[worst].id} alone has {scale * amounts[worst]:,.6g}{halves}. "
                "Raise the limit above that."
            )
    return " ".join(reasons)


def _numbered(sectors: Mapping[str, Any]) -> dict[str, int]:
    """Labels from 1 up are kept. Any others are numbered in order of appearance."""
    labels = dict.fromkeys(sectors.values())
    if all(isinstance(label, Integral) and 1 <= int(label) <= len(sectors) for label in labels):
        return {node: int(label) for node, label in sectors.items()}
    numbers = {label: number for number, label in enumerate(labels, start=1)}
    return {node: numbers[label] for node, label in sectors.items()}


def _size_faults(plan: SectorResult, layout: Layout) -> Iterator[str]:
    labels = plan.labels
    if not labels.all():
        yield f"These nodes are in no sector: {_nodes(layout, labels == 0)}."
    piece = pieces(layout.size, layout.ends[layout.joins & ~layout.boundary(labels)])
    parts = np.bincount(labels[np.unique(piece, return_index=True)[1]])
    if broken := [str(label) for label in np.flatnonzero(parts > 1) if label]:
        yield (
            f"Not connected by existing pipes: sector {listed(broken)} "
            f"({plan.count} sectors lie in {parts[1:].sum():,} pieces)."
        )
    for amounts, most, scale, unit in layout.limits:
        totals = np.bincount(labels, amounts)
        if over := [str(label) for label in np.flatnonzero(totals / most > FULL + 1e-12) if label]:
            yield (
                f"Over the limit of {scale * most:,.6g} {unit}: sector {listed(over)} "
                f"(up to {scale * totals[1:].max():,.6g})."
            )


def _supply_faults(plan: SectorResult, layout: Layout, closed: Mask) -> Iterator[str]:
    problem = plan.problem
    if kept := layout.names(np.flatnonzero(closed & ~layout.closable)):
        yield f"Pumps, valves, controlled pipes and trunk mains must not be closed: {listed(kept)}."
    if layout.unsupplied:
        yield f"The network fails even without sectors. {layout.unsupplied}"
        return
    if not closed.any() and problem.max_inlets is None:
        return  # meters alone change no pressure
    if (cut_off := layout.cut_off(np.flatnonzero(closed))).any():
        yield f"The closures cut off the supply to {_nodes(layout, cut_off)}."
        return
    if plan.before is None or plan.solution is None:
        yield "The hydraulics could not be solved, so the pressures and inlets are unchecked."
        return
    shortfall = layout.floors(plan.before.pressures, problem.network.demands > 0) - plan.solution.pressures
    if (shortfall > 0).any():
        yield f"Pressure is too low, by up to {shortfall.max():.2f} m, at {_nodes(layout, shortfall > 0)}."
    if problem.max_inlets is not None:
        inlets = layout.inlets(plan.labels, plan.solution.flows)
        if over := [f"{label} has {inlets[label]}" for label in np.flatnonzero(inlets > problem.max_inlets)]:
            yield f"The limit on inlets is {problem.max_inlets}, but sector {listed(over)}."


def _nodes(layout: Layout, chosen: Mask) -> str:
    return listed([layout.network.nodes[node].id for node in np.flatnonzero(chosen)], 5)
