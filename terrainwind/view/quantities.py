"""The quantities that a scene can be coloured by."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from terrainwind._arrays import Array
from terrainwind.view.site import Snapshot

SPEED, DEFICIT = "speed", "wake-deficit"
OUTLIERS = 0.5
"""Per cent of the values, at either end, that the colours need not span."""


@dataclass(frozen=True)
class Quantity:
    title: str
    unit: str
    colours: str
    """A perceptually uniform colour map."""
    least_span: float
    values: Callable[[Snapshot, Array, Array, Array], Array]
    signed: bool = False

    def ticks(self, values: Array) -> Array:
        """Round numbers that span the values. A signed quantity has zero in the middle."""
        low, high = np.percentile(values, [OUTLIERS, 100 - OUTLIERS])
        if self.signed:
            high = max(-low, high, self.least_span / 2)
            half = np.asarray(MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, high))
            return np.union1d(half, -half[1:])
        lacking = max(self.least_span - (high - low), 0)
        low = max(low - lacking / 2, 0)
        high = max(high, low + self.least_span)
        return np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high))


def _speed(shot: Snapshot, x: Array, y: Array, height: Array) -> Array:
    return shot.waked_wind(x, y, height).speed


def _speed_up(shot: Snapshot, x: Array, y: Array, height: Array) -> Array:
    undisturbed = np.maximum(shot.undisturbed_speed(height), 1e-9)
    return 100 * (shot.wind(x, y, height).speed / undisturbed - 1)


def _turbulence(shot: Snapshot, x: Array, y: Array, height: Array) -> Array:
    # In still air the ratio has no bound, and would take all the colours.
    return 100 * np.minimum(shot.waked_wind(x, y, height).turbulence_intensity, 0.5)


def _added_turbulence(shot: Snapshot, x: Array, y: Array, height: Array) -> Array:
    return 100 * shot.waked_wind(x, y, height).added_turbulence_intensity


def _inflow_angle(shot: Snapshot, x: Array, y: Array, height: Array) -> Array:
    return shot.wind(x, y, height).inflow_angle


def _deficit(shot: Snapshot, x: Array, y: Array, height: Array) -> Array:
    return 100 * shot.deficit(x, y, height)


QUANTITIES = {
    SPEED: Quantity("Speed", "m/s", "viridis", 1, _speed),
    "speed-up": Quantity("Speed-up", "%", "coolwarm", 10, _speed_up, signed=True),
    "turbulence": Quantity("Turbulence intensity", "%", "cividis", 4, _turbulence),
    "inflow-angle": Quantity("Inflow angle", "°", "coolwarm", 4, _inflow_angle, signed=True),
    DEFICIT: Quantity("Wake deficit", "%", "magma_r", 30, _deficit),
    "added-turbulence": Quantity("Added turbulence", "%", "magma_r", 10, _added_turbulence),
}
