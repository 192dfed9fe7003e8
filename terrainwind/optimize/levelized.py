"""The levelized cost of energy, in the form in which the methods take a cost."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array
from terrainwind.energy.assessment import annual_energy
from terrainwind.optimize.constraints import Constraints
from terrainwind.siting.balance_of_plant.estimate import NetworkCosts
from terrainwind.siting.finance import ratings
from terrainwind.siting.models import Siting
from terrainwind.turbine.types import Layout


@dataclass(frozen=True, eq=False)
class LevelizedCost:
    """Costs are yearly ones over the net MWh of one kW, so that cost per mean kW is the LCOE."""

    siting: Siting
    rules: Constraints
    loss_factor: float

    @property
    def _per_mwh(self) -> float:
        return 1 / float(annual_energy(self.loss_factor))

    def _allowance(self, is_built: bool) -> float:
        """Per kW."""
        plan = self.siting.plan
        laid = (bool(each) and not is_built for each in (plan.roads, plan.cables))
        return sum(plan.finance.allowances(1, *laid).values())

    def shares(self, layout: Layout) -> Array:
        finance, types = self.siting.plan.finance, self.rules.types
        kw, parts = self.rules.ratings[layout.kind], finance.of_turbines(layout, types)
        return self._per_mwh * finance.yearly(sum(parts.values()) + self._allowance(False) * kw, kw)

    def scale(self, count: ArrayLike) -> Array:
        return np.ones(np.shape(count))

    def fixed(self, count: ArrayLike) -> Array:
        finance, kw = self.siting.plan.finance, ratings(self.rules.built, self.rules.types).sum()
        capital = finance.fixed + kw * (self._allowance(True) - self._allowance(False))
        return np.full(np.shape(count), self._per_mwh * finance.yearly(capital, 0))

    def total(self, count: ArrayLike, shares: ArrayLike) -> Array:
        return np.asarray(self.fixed(count) + shares)

    @cached_property
    def network(self) -> NetworkCosts:
        siting, rules, costs = self.siting, self.rules, NetworkCosts()
        scale = self._per_mwh * siting.plan.finance.charge_rate
        if siting.roads:
            costs = costs.with_roads(siting.roads, rules.boundary, scale)
        if cables := siting.plan.cables:
            farm_kw = (rules.fewest + rules.most_with_room) / 2 * rules.ratings.mean()
            costs = costs.with_cables(cables, farm_kw, scale)
        return costs
