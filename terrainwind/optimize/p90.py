"""What each position is worth to a farm's P90."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.farm import EnergyModel
from terrainwind.energy.risk import RiskModel
from terrainwind.energy.sweep import LocalWind
from terrainwind.energy.uncertainty import deviations_below
from terrainwind.turbine.types import Layout

LEAST_WEIGHT = 0.01
ROUNDS = 6


@dataclass(frozen=True, eq=False)
class P90Weight:
    """The share of a position's power that the farm's P90 keeps.

    The P90 is `P - z |R|`, where `R` sums the turbines' `deviations`. With the direction of `R`
    held, that is a sum over the turbines, which every method can work with.
    """

    risk: RiskModel
    emphasis: Array
    """`z R / |R|`."""

    @classmethod
    def near_best(
        cls,
        risk: RiskModel,
        model: EnergyModel,
        positions: Layout,
        choose: Callable[[Array], Array],
    ) -> P90Weight:
        """`R` is that of the farm which `choose` picks from the positions by their values."""
        risks = risk.at(model, positions, model.local_wind(positions))
        deviations, z = risk.deviations(risks), deviations_below(0.9)
        total = deviations.mean(axis=1)
        for _ in range(ROUNDS):
            emphasis = z * total / max(np.linalg.norm(total), 1e-300)
            chosen = choose(risks.power - emphasis @ deviations)
            total = (total + deviations[:, chosen].mean(axis=1)) / 2
        return cls(risk, emphasis)

    def __call__(self, model: EnergyModel, layout: Layout, local_wind: LocalWind) -> Array:
        risks = self.risk.at(model, layout, local_wind)
        at_risk = self.emphasis @ self.risk.deviations(risks) / np.maximum(risks.power, 1e-300)
        return np.asarray(self.risk.losses.factor * np.maximum(1 - at_risk, LEAST_WEIGHT))
