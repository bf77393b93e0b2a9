"""What can be bought: pipe sizes and pumps."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Self

from wdsstudy.errors import InputError
from wdsstudy.network.curves import PumpCurve
from wdsstudy.network.units import INCH

if TYPE_CHECKING:
    import pandas as pd

_LARGEST_DIAMETER = 12.0  # m; anything above is millimetres or inches given as metres


@dataclass(frozen=True, init=False)
class Catalogue:
    """Pipe diameters (m), smallest first, and their cost per metre. Diameter 0 means "not built"."""

    diameters: tuple[float, ...]
    costs: tuple[float, ...]

    def __init__(self, diameters: Iterable[float], costs: Iterable[float]) -> None:
        sizes, prices = [float(d) for d in diameters], [float(c) for c in costs]
        if not sizes or len(sizes) != len(prices):
            raise InputError(
                f"A catalogue needs sizes, and one cost for each; got {len(sizes)} and {len(prices)}."
            )
        for size, price in zip(sizes, prices, strict=True):
            if not 0 <= size <= _LARGEST_DIAMETER:
                raise InputError(
                    f"Catalogue diameter {size:g} m is not between 0 and {_LARGEST_DIAMETER:g} m. "
                    "For other units use Catalogue.from_mm or Catalogue.from_inches."
                )
            if not 0 <= price < math.inf:
                raise InputError(f"The cost of the {size * 1000:g} mm size must be 0 or more, not {price}.")
        rows = sorted(zip(sizes, prices, strict=True))
        for (size, _), (following, _) in pairwise(rows):
            if math.isclose(size, following):
                raise InputError(f"The catalogue lists the {size * 1000:g} mm size twice.")
        object.__setattr__(self, "diameters", tuple(size for size, _ in rows))
        object.__setattr__(self, "costs", tuple(price for _, price in rows))

    @classmethod
    def from_mm(cls, costs: Mapping[float, float]) -> Self:
        """From {diameter in mm: cost per metre}."""
        return cls([size / 1000 for size in costs], costs.values())

    @classmethod
    def from_inches(cls, costs: Mapping[float, float]) -> Self:
        """From {diameter in inches: cost per metre}."""
        return cls([size * INCH for size in costs], costs.values())

    def between(self, smallest: float = 0.0, largest: float = math.inf) -> Self:
        """The sizes from `smallest` to `largest` (m), both included."""
        kept = [i for i, size in enumerate(self.diameters) if smallest - 1e-9 <= size <= largest + 1e-9]
        if not kept:
            raise InputError(f"The catalogue has no size between {smallest:g} and {largest:g} m.")
        return type(self)([self.diameters[i] for i in kept], [self.costs[i] for i in kept])

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        millimetres = [round(size * 1000, 6) for size in self.diameters]
        return pd.DataFrame({"diameter_mm": millimetres, "cost_per_m": self.costs})

    def __len__(self) -> int:
        return len(self.diameters)

    def _repr_html_(self) -> str:
        return self.table.to_html()


@dataclass(frozen=True)
class PumpModel:
    """A pump on offer: its curve, its installed price, and efficiencies as fractions."""

    name: str
    curve: PumpCurve
    price: float
    pump_efficiency: float = 0.75
    motor_efficiency: float = 1.0

    def __post_init__(self) -> None:
        if not 0 <= self.price < math.inf:
            raise InputError(f"Pump {self.name}: the price must be 0 or more, not {self.price}.")
        for efficiency in (self.pump_efficiency, self.motor_efficiency):
            if not 0 < efficiency <= 1:
                raise InputError(f"Pump {self.name}: an efficiency is a fraction up to 1, not {efficiency}.")

    @property
    def efficiency(self) -> float:
        """Wire to water (Narváez and Galeano, equation 4)."""
        return self.pump_efficiency * self.motor_efficiency
