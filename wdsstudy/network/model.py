"""The network: an immutable, steady-state picture of a system at one hour."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from wdsstudy.errors import InputError, listed
from wdsstudy.network.elements import (
    HeadLoss,
    Junction,
    Link,
    Liquid,
    Node,
    Pipe,
    Pump,
    Reservoir,
    Tank,
    Valve,
)


def _frozen(values: Iterable[Any], dtype: type) -> NDArray[Any]:
    array = np.array(list(values), dtype=dtype)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, repr=False)
class Network:
    """Nodes and links in SI units.

    Arrays over nodes follow `nodes` (junctions, reservoirs, tanks), and arrays over links follow `links`
    (pipes, pumps, valves). `flow_units` are the ones that its .inp file uses.
    """

    junctions: Sequence[Junction] = ()
    reservoirs: Sequence[Reservoir] = ()
    pipes: Sequence[Pipe] = ()
    tanks: Sequence[Tank] = field(default=(), kw_only=True)
    pumps: Sequence[Pump] = field(default=(), kw_only=True)
    valves: Sequence[Valve] = field(default=(), kw_only=True)
    head_loss: HeadLoss = field(default=HeadLoss(), kw_only=True)
    liquid: Liquid = field(default=Liquid(), kw_only=True)
    coordinates: Mapping[str, tuple[float, float]] = field(default_factory=dict, kw_only=True, hash=False)
    title: str = field(default="", kw_only=True)
    flow_units: str = field(default="LPS", kw_only=True)
    hour: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        for group in ("junctions", "reservoirs", "tanks", "pipes", "pumps", "valves"):
            object.__setattr__(self, group, tuple(getattr(self, group)))

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        return (*self.junctions, *self.reservoirs, *self.tanks)

    @cached_property
    def links(self) -> tuple[Link, ...]:
        return (*self.pipes, *self.pumps, *self.valves)

    @cached_property
    def sources(self) -> tuple[Reservoir | Tank, ...]:
        """The nodes of fixed head."""
        return (*self.reservoirs, *self.tanks)

    @cached_property
    def node_index(self) -> Mapping[str, int]:
        return {node.id: i for i, node in enumerate(self.nodes)}

    @cached_property
    def link_index(self) -> Mapping[str, int]:
        return {link.id: i for i, link in enumerate(self.links)}

    @cached_property
    def ends(self) -> NDArray[np.int64]:
        """Each link's start and end, as positions in `nodes`."""
        index = self.node_index
        return _frozen(((index[link.start], index[link.end]) for link in self.links), np.int64).reshape(-1, 2)

    @cached_property
    def elevations(self) -> NDArray[np.float64]:
        """Of every node."""
        return _frozen((node.elevation for node in self.nodes), float)

    @cached_property
    def demands(self) -> NDArray[np.float64]:
        """Of every junction."""
        return _frozen((junction.demand for junction in self.junctions), float)

    @cached_property
    def lengths(self) -> NDArray[np.float64]:
        """Of every pipe."""
        return _frozen((pipe.length for pipe in self.pipes), float)

    @cached_property
    def diameters(self) -> NDArray[np.float64]:
        """Of every pipe."""
        return _frozen((pipe.diameter for pipe in self.pipes), float)

    @property
    def needs_epanet(self) -> tuple[str, ...]:
        """What this network has, at this hour, that only the EPANET engine models."""
        controlling = [valve.id for valve in self.valves if valve.status == "active" and valve.kind != "TCV"]
        return (f"control valves ({listed(controlling)})",) if controlling else ()

    def with_diameters(self, diameters: Mapping[str, float]) -> Self:
        """A copy with these pipes' diameters (m). Diameter 0, "not built", closes the pipe."""
        sized = self._changed(self.pipes, "pipe", "diameter", {k: d for k, d in diameters.items() if d != 0})
        unbuilt = {name: "closed" for name, diameter in diameters.items() if diameter == 0}
        return replace(self, pipes=self._changed(sized, "pipe", "status", unbuilt))

    def with_demands(self, demands: Mapping[str, float]) -> Self:
        """A copy with these junctions' demands (m³/s)."""
        return replace(self, junctions=self._changed(self.junctions, "junction", "demand", demands))

    def with_pump_curves(self, curves: Mapping[str, Any]) -> Self:
        """A copy with these pumps' curves."""
        return replace(self, pumps=self._changed(self.pumps, "pump", "curve", curves))

    def with_closed(self, links: Iterable[str]) -> Self:
        """A copy with these links closed."""
        closed = self._changed(self.links, "link", "status", dict.fromkeys(links, "closed"))
        pipes, pumps = len(self.pipes), len(self.pipes) + len(self.pumps)
        return replace(self, pipes=closed[:pipes], pumps=closed[pipes:pumps], valves=closed[pumps:])

    @staticmethod
    def _changed(items: Sequence[Any], kind: str, attribute: str, values: Mapping[str, Any]) -> list[Any]:
        known = {item.id for item in items}
        if unknown := [repr(name) for name in values if name not in known]:
            raise InputError(f"The network has no {kind} {listed(unknown)}.")
        return [
            replace(item, **{attribute: values[item.id]}) if item.id in values else item for item in items
        ]

    def __repr__(self) -> str:
        groups = ("junctions", "reservoirs", "tanks", "pipes", "pumps", "valves")
        counts = [(len(getattr(self, group)), group) for group in groups]
        parts = ", ".join(
            f"{count:,} {group if count > 1 else group[:-1]}" for count, group in counts if count
        )
        return f"<Network of {parts}>"
