"""Pump curves: head (m) against flow (m³/s)."""

import math
from dataclasses import dataclass
from itertools import pairwise

from wdsstudy.errors import InputError


@dataclass(frozen=True)
class PointCurve:
    """(flow, head) points, read as EPANET reads them.

    One point, or three starting at zero flow, stand for H = H₀ − r Qⁿ. Any others are joined by lines.
    """

    points: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        points = tuple((float(flow), float(head)) for flow, head in self.points)
        object.__setattr__(self, "points", points)
        falling = all(q0 < q1 and h0 > h1 for (q0, h0), (q1, h1) in pairwise(points))
        finite = all(math.isfinite(flow + head) for flow, head in points)
        if not (points and finite and falling and points[-1][0] > 0 and points[0][1] > 0):
            raise InputError(f"A pump curve needs points whose head falls as the flow rises, not {points}.")

    @property
    def power_law(self) -> tuple[float, float, float] | None:
        """(H₀, r, n) where the points stand for a power law."""
        if len(self.points) == 1:
            q1, h1 = self.points[0]
            h0, q2, h2 = 1.33334 * h1, 2 * q1, 0.0
        elif len(self.points) == 3 and self.points[0][0] == 0:
            (_, h0), (q1, h1), (q2, h2) = self.points
        else:
            return None
        exponent = math.log((h0 - h2) / (h0 - h1)) / math.log(q2 / q1)
        return h0, (h0 - h1) / q1**exponent, exponent

    @property
    def max_flow(self) -> float:
        """Where the curve ends."""
        if (law := self.power_law) is None:
            return self.points[-1][0]
        return (law[0] / law[1]) ** (1 / law[2])


@dataclass(frozen=True)
class QuadraticCurve:
    """H = a Q² + b Q + h0 (Narváez and Galeano, equation 6)."""

    a: float
    b: float
    h0: float

    def __post_init__(self) -> None:
        falls = self.a < 0 or (self.b < 0 and self.b**2 >= 4 * self.a * self.h0)
        if not (math.isfinite(self.a + self.b + self.h0) and self.h0 > 0 and falls):
            raise InputError(f"A pump curve must start at a positive head and fall to zero, unlike {self}.")

    @property
    def max_flow(self) -> float:
        """Where the head reaches zero."""
        return 2 * self.h0 / (math.sqrt(self.b**2 - 4 * self.a * self.h0) - self.b)


@dataclass(frozen=True)
class ConstantPower:
    """A pump that gives the water the same power (W) at any flow."""

    power: float

    def __post_init__(self) -> None:
        if not 0 < self.power < math.inf:
            raise InputError(f"A pump's power must be a positive number of watts, not {self.power}.")

    @property
    def max_flow(self) -> float:
        return math.inf


PumpCurve = PointCurve | QuadraticCurve | ConstantPower
