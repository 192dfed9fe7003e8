"""Turbine types with their design class and their modes, and turbines placed on the map."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.sound import SoundPower
from terrainwind.wind.air import SEA_LEVEL_DENSITY

REFERENCE_SPEEDS = {"I": 50.0, "II": 42.5, "III": 37.5}
REFERENCE_INTENSITIES = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}
AVERAGE_PER_REFERENCE = 0.2
SPECIAL = "S"
# In metres. Coordinates are often cut to whole metres, and no two towers stand so close.
SAME_PLACE = 1.5
_NAME = re.compile(r"(?:IEC)?\s*(I{1,3}|[123])\s*(A\+|[ABC])")


class DesignClass(NamedTuple):
    """A turbine's wind class after IEC 61400-1."""

    name: str
    reference_speed: float
    """Vref: the ten-minute mean of once in 50 years, in m/s."""
    average_speed: float
    """Vave: the annual mean speed, in m/s."""
    reference_intensity: float
    """Iref: the turbulence intensity at 15 m/s."""

    @classmethod
    def named(cls, name: str) -> DesignClass | None:
        """Parse a standard class such as IIA or 2a. Any other name gives None."""
        if not (match := _NAME.fullmatch(name.strip().upper())):
            return None
        wind, turbulence = "I" * int(match[1]) if match[1].isdigit() else match[1], match[2]
        speed = REFERENCE_SPEEDS[wind]
        average = AVERAGE_PER_REFERENCE * speed
        return cls(wind + turbulence, speed, average, REFERENCE_INTENSITIES[turbulence])


def normal_turbulence(reference_intensity: Array | float, speed: Array) -> Array:
    """Compute the normal turbulence model (NTM) of IEC 61400-1.

    It is the 90% quantile of the speed's standard deviation, and not its mean::

        sigma_1 = Iref (0.75 V + 5.6 m/s)

    Args:
        reference_intensity: `Iref` of the turbulence class, such as 0.16 for A.
        speed: `V`, the mean speed at the hub in m/s, which broadcasts against it.

    Returns:
        `sigma_1` in m/s.
    """
    return reference_intensity * (0.75 * speed + 5.6)


MAX_TURBINES = 2000
NORMAL, STOP = "normal", "stop"


class Mode(NamedTuple):
    """A way to run a turbine. Its curve holds for the air of the turbine's type."""

    name: str
    curve: Curve
    sound_power: SoundPower | None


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
    sound_power: SoundPower | None = None
    blade_width: float | None = None
    is_on_offer: bool = True
    """False if it only describes existing turbines."""
    other_modes: tuple[Mode, ...] = ()
    """From the loudest to the quietest."""

    @property
    def modes(self) -> tuple[Mode, ...]:
        return Mode(NORMAL, self.curve, self.sound_power), *self.other_modes


def on_offer(types: Sequence[TurbineType]) -> list[TurbineType]:
    return [kind for kind in types if kind.is_on_offer]


class Option(NamedTuple):
    """One type at one height."""

    hub_height: float
    kind: int


class Layout(NamedTuple):
    """Turbine positions, as equally long arrays.

    Hub heights are above the ground, and `kind` is the index of each turbine's type.
    """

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
        """The coordinates as `[turbine, 2]`."""
        return np.column_stack([self.x, self.y])

    @property
    def hubs(self) -> tuple[Array, Array, Array]:
        """The x, y and height of the hubs, at which the flow is sampled."""
        return self.x, self.y, self.hub_height

    @property
    def key(self) -> bytes:
        """The same for layouts of the same turbines in the same order."""
        return np.array(self, float).tobytes()

    def take(self, index: ArrayLike | slice) -> Layout:
        chosen = index if isinstance(index, slice) else np.asarray(index, int)
        return Layout(*(np.ascontiguousarray(part[chosen]) for part in self))

    def without(self, others: Layout) -> Layout:
        """Remove the turbines that stand where one of `others` does."""
        distance = np.hypot(self.x[:, None] - others.x, self.y[:, None] - others.y)
        return self.take(np.flatnonzero(~(distance < SAME_PLACE).any(axis=1)))

    def joined(self, other: Layout) -> Layout:
        return Layout(*(np.concatenate(parts) for parts in zip(self, other, strict=True)))


ALL = slice(None)


def own_turbines(new: Layout) -> slice:
    """Pick those that a farm's figures are of: the new ones, or without any the existing ones."""
    return slice(new.size) if new.size else ALL


class Rotors(NamedTuple):
    x: Array
    y: Array
    hub_height: Array
    diameter: Array
