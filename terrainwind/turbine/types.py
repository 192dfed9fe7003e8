"""Turbine types, and turbines placed on the map."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.design_class import DesignClass
from terrainwind.wind.air import SEA_LEVEL_DENSITY

MOST_TURBINES = 2000


@dataclass(frozen=True)
class TurbineType:
    name: str
    diameter: float
    hub_heights: tuple[float, ...]
    curve: Curve
    air_density: float = SEA_LEVEL_DENSITY
    """kg/m3, for which the curve holds."""
    base_cost: float | None = None
    cost_per_metre: float = 0.0
    """The cost of a metre of hub height."""
    is_stall_regulated: bool = False
    """If so, the power is in proportion to the air's density at every speed."""
    design_class: DesignClass | None = None
    sound_power: tuple[float, ...] | None = None
    """A-weighted dB, in the octaves from 63 Hz to 8 kHz."""
    blade_width: float | None = None


class Layout(NamedTuple):
    """Equally long arrays. Hub heights are above the ground, and `kind` numbers the types."""

    x: Array
    y: Array
    hub_height: Array
    kind: Array

    @classmethod
    def of(cls, x: ArrayLike, y: ArrayLike, hub_height: ArrayLike, kind: ArrayLike = 0) -> Layout:
        x, y, hub_height, kind = np.broadcast_arrays(np.atleast_1d(x), y, hub_height, kind)
        return cls(
            x.astype(float), y.astype(float), hub_height.astype(float), kind.astype(np.int64)
        )

    @property
    def size(self) -> int:
        return len(self.x)

    @property
    def xy(self) -> Array:
        """`[turbine, 2]`."""
        return np.column_stack([self.x, self.y])

    @property
    def hubs(self) -> tuple[Array, Array, Array]:
        """x, y and height, as the flow is sampled at them."""
        return self.x, self.y, self.hub_height

    def take(self, index: ArrayLike | slice) -> Layout:
        chosen = index if isinstance(index, slice) else np.asarray(index, int)
        return Layout(*(np.ascontiguousarray(part[chosen]) for part in self))

    def without(self, others: Layout) -> Layout:
        """Less the turbines that stand where one of the others does."""
        distance = np.hypot(self.x[:, None] - others.x, self.y[:, None] - others.y)
        return self.take(np.flatnonzero(~(distance < 0.01).any(axis=1)))

    def joined(self, other: Layout) -> Layout:
        return Layout(*(np.concatenate(parts) for parts in zip(self, other, strict=True)))
