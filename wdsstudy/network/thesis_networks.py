"""The two networks that Palomo (2018) prints, from its tables and with our repairs.

Both are fed by an elevated tank that has no row in the tables. We add it as the reservoir "tank", at the head
printed for node 1, and join it to node 1 by the valve "inlet", which has no length and no loss. So every
printed node keeps its demand, and the pipes add up to the printed length. The other nodes' printed pressures
are not one field of heads, and are not used.
"""

import csv
from collections.abc import Mapping

from wdsstudy._files import shipped
from wdsstudy.network.elements import HeadLoss, Junction, Pipe, Reservoir, Valve
from wdsstudy.network.model import Network


def red_32n() -> Network:
    """Villas del Sol, Pátzcuaro: 32 junctions and 35 pipes (Tablas 4 and 5).

    Pipes 3, 10 and 26 are printed as ending at nodes 34, 35 and 36, which have no row. Their lengths put
    those ends within 2 m of nodes 4, 11 and 14, so we end them there, which makes the network connected.
    The demands add up to 3.494 L/s; the text says 3.503.
    """
    return _from_tables("red-32n", "Red 32n (Palomo, 2018)", merged={"34": "4", "35": "11", "36": "14"})


def cea_simplified() -> Network:
    """San Carlos, Querétaro, reduced from 913 nodes to 20 housing estates (Tablas 18 and 19).

    It is kept as printed, and is no hydraulic model: nodes 3, 4, 6, 7 and 8 have no pipe to the rest, nodes 1
    and 20 lie at one point, and a pipe's length is the sum for a whole estate, not a distance.
    """
    return _from_tables("cea-simplified", "Simplified CEA network (Palomo, 2018)", merged={})


def _from_tables(name: str, title: str, merged: Mapping[str, str]) -> Network:
    nodes = _rows(f"{name}-nodes")
    junctions = [
        Junction(row["node"], float(row["elevation_m"]), float(row["demand_lps"]) / 1000) for row in nodes
    ]
    pipes = [
        Pipe(
            row["pipe"],
            row["start"],
            merged.get(row["end"], row["end"]),
            length=float(row["length_m"]),
            diameter=float(row["diameter_mm"]) / 1000,
            roughness=float(row["roughness_mm"]) / 1000,
        )
        for row in _rows(f"{name}-pipes")
    ]
    coordinates = {row["node"]: (float(row["x_m"]), float(row["y_m"])) for row in nodes}
    first = junctions[0]
    x, y = coordinates[first.id]
    return Network(
        junctions,
        [Reservoir("tank", first.elevation + float(nodes[0]["static_pressure_m"]))],
        pipes,
        valves=[Valve("inlet", "tank", first.id, max(pipe.diameter for pipe in pipes), "TCV", status="open")],
        head_loss=HeadLoss("darcy-weisbach"),
        coordinates=coordinates | {"tank": (x + 20, y)},  # set aside, so that a map shows both
        title=title,
    )


def _rows(name: str) -> list[dict[str, str]]:
    lines = (shipped("data") / "networks" / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))
