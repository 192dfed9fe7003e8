"""What a layout is judged by."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array
from terrainwind.energy.assessment import annual_energy
from terrainwind.energy.cost import CostModel
from terrainwind.energy.risk import RiskModel
from terrainwind.optimize.levelized import LevelizedCost
from terrainwind.siting.balance_of_plant.estimate import NetworkCosts
from terrainwind.turbine.types import Layout


@dataclass(frozen=True)
class Objective:
    """Annual energy; its P90 if there is a `risk`; or cost per kW of mean power, with a `cost`.

    Methods maximise the *merit*: mean power, or mean power per cost.
    """

    cost: CostModel | LevelizedCost | None = None
    risk: RiskModel | None = None

    @property
    def network(self) -> NetworkCosts:
        return self.cost.network if isinstance(self.cost, LevelizedCost) else NetworkCosts()

    def links(self, new: Layout) -> float:
        """The share of the new turbines' roads and cables."""
        if not isinstance(self.cost, LevelizedCost):
            return 0.0
        return self.network.total(new.x, new.y, self.cost.rules.ratings[new.kind])

    def links_with(self, new: Layout, positions: Layout) -> Array | float:
        """Return what `links` gives with one more turbine, at each of the positions."""
        if not isinstance(self.cost, LevelizedCost):
            return 0.0
        ratings = self.cost.rules.ratings[positions.kind]
        return self.links(new) + self.network.additions(new.xy, positions.xy, ratings)

    def shares(self, layout: Layout) -> Array:
        return self.cost.shares(layout) if self.cost else np.zeros(layout.size)

    def merit(self, power: ArrayLike, count: ArrayLike, shares: ArrayLike) -> Array:
        return np.asarray(np.divide(power, self.cost.total(count, shares) if self.cost else 1.0))

    def merit_of(self, layout: Layout, power: float, links: float = 0.0) -> float:
        return float(self.merit(power, layout.size, self.shares(layout).sum() + links))

    def value(self, merit: float) -> float:
        """The figure that users see: MWh, cost per kW, or the LCOE."""
        if self.cost:
            return 1 / merit if merit > 0 else np.inf
        return float(annual_energy(merit))
