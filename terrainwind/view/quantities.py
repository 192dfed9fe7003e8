"""The quantities that a scene can be coloured by."""

from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from terrainwind._arrays import Array
from terrainwind.view.site import FlowCase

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
    signed: bool = False

    def ticks(self, values: Array) -> Array:
        """Return round numbers that span the values, about zero if the quantity is signed."""
        low, high = np.percentile(values, [OUTLIERS, 100 - OUTLIERS])
        if self.signed:
            high = max(-low, high, self.least_span / 2)
            half = np.asarray(MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, high))
            return np.union1d(half, -half[1:])
        lacking = max(self.least_span - (high - low), 0)
        low = max(low - lacking / 2, 0)
        high = max(high, low + self.least_span)
        return np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high))


QUANTITIES = {
    SPEED: Quantity("Speed", "m/s", "viridis", 1),
    "speed-up": Quantity("Speed-up", "%", "coolwarm", 10, signed=True),
    "turbulence": Quantity("Turbulence intensity", "%", "cividis", 4),
    "inflow-angle": Quantity("Inflow angle", "°", "coolwarm", 4, signed=True),
    DEFICIT: Quantity("Wake deficit", "%", "magma_r", 30),
    "added-turbulence": Quantity("Added turbulence", "%", "magma_r", 10),
}


def sample(flow_case: FlowCase, quantity: str, x: Array, y: Array, height: Array) -> Array:
    """Return one of the `QUANTITIES` in its unit, at heights above the ground."""
    if quantity == "speed-up":
        undisturbed = np.maximum(flow_case.undisturbed_speed(height), 1e-9)
        return 100 * (flow_case.wind(x, y, height).speed / undisturbed - 1)
    if quantity == "inflow-angle":
        return flow_case.wind(x, y, height).inflow_angle
    if quantity == DEFICIT:
        return 100 * flow_case.deficit(x, y, height)
    wind = flow_case.waked_wind(x, y, height)
    if quantity == "turbulence":
        # In still air the ratio has no bound, and would take all the colours.
        return 100 * np.minimum(wind.turbulence_intensity, 0.5)
    return wind.speed if quantity == SPEED else 100 * wind.added_turbulence_intensity
