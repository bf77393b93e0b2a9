"""The head that a pump adds, from its curve packed into a row of numbers."""

from collections.abc import Sequence

import numpy as np

from wdsstudy._arrays import Floats
from wdsstudy._compile import hot_kernel
from wdsstudy.network import ConstantPower, Network, QuadraticCurve
from wdsstudy.network.curves import PumpCurve
from wdsstudy.network.units import FOOT, HORSEPOWER, epanet_cubic_foot

_POWER_LAW, _QUADRATIC, _CONSTANT_POWER, _LINES = range(4)
# A row holds the kind, the range of flows that the curve describes, its highest head, then its numbers.
_KIND, MIN_FLOW, MAX_FLOW, TOP_HEAD, _DATA = range(5)
_LEAST_FLOW = 1e-7  # m³/s; keeps powers and quotients of the flow finite
_BACKFLOW_SLOPE = 100.0  # any rising line will do: a pump that ends up running backwards is shut


def curve_table(network: Network, curves: Sequence[tuple[PumpCurve, float]]) -> Floats:
    """One row for each (curve, relative speed), scaled by the affinity laws."""
    rows = [_row(network, curve, speed or 1.0) for curve, speed in curves]
    table = np.full((len(rows), max(map(len, rows), default=_DATA)), np.nan)
    for target, row in zip(table, rows, strict=True):
        target[: len(row)] = row
    return table


def flow_range(curve: PumpCurve, speed: float) -> tuple[float, float]:
    """The flows between which a curve is given and falling. Outside them the pump is off its curve."""
    if isinstance(curve, ConstantPower):
        least = 0.0
    elif isinstance(curve, QuadraticCurve):
        least = max(0.0, -curve.b / (2 * curve.a)) if curve.a < 0 else 0.0
    else:
        least = 0.0 if curve.power_law else curve.points[0][0]
    return least * speed, curve.max_flow * (speed or 1.0)


def _row(network: Network, curve: PumpCurve, speed: float) -> list[float]:
    least, most = flow_range(curve, speed)
    if isinstance(curve, ConstantPower):
        head_times_flow = 8.814 * curve.power / HORSEPOWER * FOOT * epanet_cubic_foot(network.flow_units)
        return [_CONSTANT_POWER, least, most, np.inf, head_times_flow * speed**3]
    if isinstance(curve, QuadraticCurve):
        a, b, h0 = curve.a, curve.b * speed, curve.h0 * speed**2
        return [_QUADRATIC, least, most, (a * least + b) * least + h0, a, b, h0]
    if law := curve.power_law:
        h0, r, n = law
        return [_POWER_LAW, least, most, h0 * speed**2, r * speed ** (2 - n), n]
    points = [value for flow, head in curve.points for value in (flow * speed, head * speed**2)]
    return [_LINES, least, most, points[1], *points]


@hot_kernel
def pump_loss(curves: Floats, row: int, flow: float, on_loop: bool) -> tuple[float, float]:
    """Minus the head added at `flow`, and its slope against the flow."""
    kind, first, second = curves[row, _KIND], curves[row, _DATA], _DATA + 1
    size = max(flow, _LEAST_FLOW)
    if kind == _CONSTANT_POWER:
        slope = first / (size * size)
        return -first / size + slope * (flow - size), slope
    if flow < 0:
        return _BACKFLOW_SLOPE * flow - curves[row, TOP_HEAD], _BACKFLOW_SLOPE
    # Where the network sets the flow, a curve's rising part would give two answers: hold it level.
    if on_loop and flow < curves[row, MIN_FLOW]:
        return -curves[row, TOP_HEAD], 0.0
    if kind == _POWER_LAW:
        per_flow = first * size ** (curves[row, second] - 1)
        return per_flow * flow - curves[row, TOP_HEAD], curves[row, second] * per_flow
    if kind == _QUADRATIC:
        within = min(flow, curves[row, MAX_FLOW]) if first > 0 else flow
        slope = -2 * first * within - curves[row, second]
        head = (first * within + curves[row, second]) * within + curves[row, second + 1]
        return slope * (flow - within) - head, slope
    at = _DATA
    while flow > curves[row, at + 2] and curves[row, at + 2] < curves[row, MAX_FLOW]:
        at += 2
    slope = (curves[row, at + 1] - curves[row, at + 3]) / (curves[row, at + 2] - curves[row, at])
    return slope * (flow - curves[row, at]) - curves[row, at + 1], slope
