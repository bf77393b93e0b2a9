"""The loadings that a design must serve, and the limits that it breaks in them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from wdsstudy._arrays import Floats
from wdsstudy.errors import InputError, listed
from wdsstudy.hydraulics import Solution
from wdsstudy.hydraulics.pumps import flow_range
from wdsstudy.network import Network, PumpModel

Limit = float | Mapping[str, float]  # for every item, or by ID

STOPPED_FLOW = 1e-9  # m³/s; a pump that passes less is not delivering


@dataclass(frozen=True)
class Loading:
    """A state that the design must serve, such as the peak hour or a fire.

    The demands are those of `hour` (by default the network's own) times `multiplier`, plus `extra_demand`
    (m³/s by junction), with the `closed` links out of service. A limit given here replaces the problem's.
    `duty` is its share of the pumps' working hours; if no loading has one, the first takes them all.
    """

    name: str
    _: KW_ONLY
    hour: float | Literal["peak"] | None = None
    multiplier: float = 1.0
    extra_demand: Mapping[str, float] = field(default_factory=dict)
    closed: Sequence[str] = ()
    min_pressure: Limit | None = None
    max_pressure: Limit | None = None
    min_velocity: Limit | None = None
    max_velocity: Limit | None = None
    duty: float = 0.0


def under(loading: Loading, network: Network) -> Network:
    """The network with the hour, demands and closures of `loading`."""
    if not (0 <= loading.multiplier < math.inf and 0 <= loading.duty <= 1):
        raise InputError(f"Loading {loading.name!r} needs a multiplier of 0 or more and a duty from 0 to 1.")
    if loading.hour is not None:
        network = network.at(loading.hour)
    if loading.multiplier != 1 or loading.extra_demand:
        ids = [junction.id for junction in network.junctions]
        extra = per_item(loading.extra_demand, ids, 0.0, f"extra_demand of {loading.name!r}", "junction")
        demands = loading.multiplier * network.demands + extra
        network = network.with_demands(dict(zip(ids, demands.tolist(), strict=True)))
    closed = [loading.closed] if isinstance(loading.closed, str) else loading.closed
    return network.with_closed(closed) if closed else network


@dataclass(frozen=True, eq=False)
class Scenario:
    """A loading worked out: its network, and limits as arrays over junctions, pipes and sources."""

    name: str
    network: Network
    min_pressure: Floats
    max_pressure: Floats
    min_velocity: Floats
    max_velocity: Floats
    min_supply: Floats
    max_supply: Floats
    duty: float


class Breach(NamedTuple):
    """One kind of limit: each item's value and limit, and by how much it is broken (0 where it is not)."""

    kind: str
    unit: str
    what: str
    items: Sequence[Any]
    value: Floats
    limit: Floats
    excess: Floats


def per_item(limit: Limit, ids: Sequence[str], default: float, name: str, what: str) -> Floats:
    """A limit as an array over `ids`. Those that a mapping leaves out get `default`."""
    if hasattr(limit, "items"):
        given = dict(limit.items())
        known = set(ids)
        if unknown := [repr(item) for item in given if item not in known]:
            raise InputError(f"{name} names {what} {listed(unknown)}, which the network does not have.")
        values = [given.get(item, default) for item in ids]
    else:
        values = [limit] * len(ids)
    try:
        array = np.array(values, float).reshape(len(ids))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, or a mapping from {what} IDs to numbers.") from None
    if np.isnan(array).any():
        where = listed([ids[i] for i in np.flatnonzero(np.isnan(array)).tolist()])
        raise InputError(f"{name} is not a number at {what} {where}.")
    return array


def window(
    low: Limit, high: Limit, ids: Sequence[str], floor: float, quantity: str, what: str
) -> tuple[Floats, Floats]:
    """The lower and upper limits on a quantity, checked against each other."""
    least = per_item(low, ids, floor, f"min_{quantity}", what)
    most = per_item(high, ids, math.inf, f"max_{quantity}", what)
    if (crossed := (least > most) | (least == math.inf)).any():
        where = listed([ids[i] for i in np.flatnonzero(crossed).tolist()])
        raise InputError(f"The minimum {quantity} is above the maximum at {what} {where}.")
    return least, most


def breaches(scenario: Scenario, solution: Solution, pumps: Mapping[str, PumpModel]) -> Iterator[Breach]:
    """Every limit of `scenario` against a solution in which `pumps` were chosen."""
    network = scenario.network
    in_service = (solution.diameters > 0) & [pipe.status != "closed" for pipe in solution.network.pipes]
    min_velocity = np.where(in_service, scenario.min_velocity, 0.0)
    supply = -1000 * solution.outflows[len(network.junctions) :]
    windows = [
        (
            "pressure",
            "m",
            "junction",
            network.junctions,
            solution.pressures,
            scenario.min_pressure,
            scenario.max_pressure,
        ),
        ("velocity", "m/s", "pipe", network.pipes, solution.velocities, min_velocity, scenario.max_velocity),
        (
            "supply",
            "L/s",
            "source",
            network.sources,
            supply,
            1000 * scenario.min_supply,
            1000 * scenario.max_supply,
        ),
    ]
    chosen = [pump for pump in network.pumps if pump.id in pumps and pump.status != "closed" and pump.speed]
    if chosen:
        flow = 1000 * solution.flows[[network.link_index[pump.id] for pump in chosen]]
        least, most = 1000 * np.array([flow_range(pumps[pump.id].curve, pump.speed) for pump in chosen]).T
        stopped = flow < 1000 * STOPPED_FLOW
        yield Breach("pump cannot deliver", "L/s", "pump", chosen, flow, 0 * flow, stopped.astype(float))
        windows.append(
            ("flow on the pump curve", "L/s", "pump", chosen, flow, np.where(stopped, 0, least), most)
        )
    for quantity, unit, what, items, value, least, most in windows:
        yield Breach(f"minimum {quantity}", unit, what, items, value, least, np.maximum(least - value, 0))
        yield Breach(f"maximum {quantity}", unit, what, items, value, most, np.maximum(value - most, 0))
