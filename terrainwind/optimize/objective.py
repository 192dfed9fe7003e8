"""What a layout is judged by: its energy, its P90 or its cost."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike

from terrainwind._arrays import Array
from terrainwind.energy.assessment import annual_energy
from terrainwind.energy.cost import CostModel
from terrainwind.energy.farm import EnergyModel, PowerWeight
from terrainwind.energy.risk import RiskModel
from terrainwind.energy.sweep import LocalWind
from terrainwind.energy.uncertainty import deviations_below
from terrainwind.optimize.allowances import mid_site_wind
from terrainwind.optimize.candidates import options
from terrainwind.optimize.constraints import Constraints
from terrainwind.siting.balance_of_plant.estimate import NetworkCosts
from terrainwind.siting.sited_farm import Siting
from terrainwind.terrain.raster import Raster, grid_over
from terrainwind.turbine.types import Layout

MIN_WEIGHT = 0.01
ROUNDS = 6
PRICED_POSITIONS = 8000


@dataclass(frozen=True, eq=False)
class LevelizedCost:
    """The cost model of the LCOE: yearly costs over the net MWh of one mean kW."""

    siting: Siting
    rules: Constraints
    loss_factor: float

    @property
    def _per_mwh(self) -> float:
        return 1 / float(annual_energy(self.loss_factor))

    @property
    def _allowance(self) -> float:
        """The cost per kW that stands in for roads and cables which are not laid out."""
        plan = self.siting.plan
        return sum(plan.finance.allowances(1, bool(plan.roads), bool(plan.cables)).values())

    def shares(self, layout: Layout) -> Array:
        finance, types = self.siting.plan.finance, self.rules.types
        kw, parts = self.rules.ratings[layout.kind], finance.of_turbines(layout, types)
        return self._per_mwh * finance.yearly(sum(parts.values()) + self._allowance * kw, kw)

    def scale(self, count: ArrayLike) -> Array:
        """Return the energy of so many turbines over what an export limit lets through."""
        if not (limit := self.siting.plan.operation.export_limit):
            return np.ones(np.shape(count))
        time, output = self._output
        rating = self.rules.ratings[self.rules.offered].mean()
        before = limit.is_shared * self.rules.ratings[self.rules.built.kind].sum()
        room = (limit.kw / limit.efficiency / limit.availability - before * output).clip(1e-9)
        power = np.multiply.outer(np.maximum(count, 1), rating * output + 1e-9)
        return np.asarray((power @ time) / (np.minimum(power, room) @ time))

    @cached_property
    def _output(self) -> tuple[Array, Array]:
        """Shares of the time, and a typical turbine's share of its rating in each."""
        kind = int(self.rules.offered.argmax())
        own = self.rules.types[kind]
        speed, time = mid_site_wind(self.siting, self.rules, kind, max(own.hub_heights))
        return time, own.curve.power(speed) / own.curve.rated_power

    def fixed(self, count: ArrayLike) -> Array:
        finance = self.siting.plan.finance
        return np.asarray(self.scale(count) * self._per_mwh * finance.yearly(finance.fixed, 0))

    def total(self, count: ArrayLike, shares: ArrayLike) -> Array:
        return np.asarray(self.fixed(count) + self.scale(count) * shares)

    @cached_property
    def network(self) -> NetworkCosts:
        siting, rules, costs = self.siting, self.rules, NetworkCosts()
        scale = self._per_mwh * siting.plan.finance.charge_rate
        if siting.roads:
            costs = costs.with_roads(siting.roads, rules.boundary, scale)
        if cables := siting.plan.cables:
            farm_kw = (
                (rules.fewest + rules.most_with_room) / 2 * rules.ratings[rules.offered].mean()
            )
            costs = costs.with_cables(cables, farm_kw, scale)
        return costs


@dataclass(frozen=True)
class Objective:
    """What a layout is judged by: its AEP, its P90, or its cost per kW of mean power.

    Every method maximises the *fitness*::

        fitness = mean power in kW / cost

    Both are those of the new turbines alone.

    Attributes:
        cost: The cost model. Without one the cost is 1, and the objective is energy.
        risk: If given, each turbine's power is weighted so that the sum is the P90.
    """

    cost: CostModel | LevelizedCost | None = None
    risk: RiskModel | None = None

    @property
    def network(self) -> NetworkCosts:
        return self.cost.network if isinstance(self.cost, LevelizedCost) else NetworkCosts()

    def links(self, new: Layout) -> float:
        """Return the cost share of the new turbines' roads and cables."""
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

    def fitness(self, power: ArrayLike, count: ArrayLike, shares: ArrayLike) -> Array:
        return np.asarray(np.divide(power, self.cost.total(count, shares) if self.cost else 1.0))

    def fitness_of(self, layout: Layout, power: float, links: float = 0.0) -> float:
        return float(self.fitness(power, layout.size, self.shares(layout).sum() + links))

    def value(self, fitness: float) -> float:
        """Convert a fitness to the figure that users see: MWh, cost per kW, or the LCOE."""
        if self.cost:
            return 1 / fitness if fitness > 0 else np.inf
        return float(annual_energy(fitness))


@dataclass(frozen=True, eq=False)
class ProjectWeight:
    """Existing turbines cast their wakes, and their own power counts for nothing."""

    built: Layout
    of_new: PowerWeight | None

    def __call__(self, model: EnergyModel, layout: Layout, local_wind: LocalWind) -> Array:
        is_new = ~np.isin(layout.x + 1j * layout.y, self.built.x + 1j * self.built.y)
        return is_new * (self.of_new(model, layout, local_wind) if self.of_new else 1.0)


class CurtailmentWeight:
    """A position's power counts less what it is curtailed by, which is tabulated over the site."""

    def __init__(
        self, rules: Constraints, losses: Callable[[Layout], Array], of_rest: PowerWeight | None
    ) -> None:
        self._heights, self._kinds = options(rules.types)
        cell = math.sqrt(rules.extent.prod() * len(self._kinds) / PRICED_POSITIONS)
        cell = max(cell, rules.diameters.min() / 2)
        x, y = grid_over(rules.bounds[:2], rules.extent, cell)
        is_near = shapely.intersects_xy(rules.region.buffer(1.5 * cell), x, y)
        self._of_rest, self._tables = of_rest, []
        for option in zip(self._heights, self._kinds, strict=True):
            table = np.zeros(x.shape)
            table[is_near] = losses(Layout.of(x[is_near], y[is_near], *option))
            self._tables.append(Raster(table, *rules.bounds[:2], cell, cell))

    def __call__(self, model: EnergyModel, layout: Layout, local_wind: LocalWind) -> Array:
        misfit = np.abs(layout.hub_height[:, None] - self._heights) + 1e6 * (
            layout.kind[:, None] != self._kinds
        )
        loss = np.array([table.at(layout.x, layout.y) for table in self._tables])
        kept = np.maximum(1 - loss[misfit.argmin(axis=1), np.arange(layout.size)], MIN_WEIGHT)
        return np.asarray(
            kept * (self._of_rest(model, layout, local_wind) if self._of_rest else 1.0)
        )


@dataclass(frozen=True, eq=False)
class P90Weight:
    """The share of a position's power that the farm's P90 keeps.

    The P90 is `P - z |R|`, where `R` sums the turbines' `deviations`. With the direction of `R`
    held, that is a sum over the turbines, which every method can work with.
    """

    risk: RiskModel
    gradient: Array  # z R / |R|

    @classmethod
    def near_best(
        cls,
        risk: RiskModel,
        model: EnergyModel,
        positions: Layout,
        choose: Callable[[Array], Array],
    ) -> P90Weight:
        """Linearise about the farm which `choose` picks from the positions by their values."""
        risks = risk.at(model, positions, model.local_wind(positions))
        deviations, z = risk.deviations(risks), deviations_below(0.9)
        total = deviations.mean(axis=1)
        for _ in range(ROUNDS):
            gradient = z * total / max(np.linalg.norm(total), 1e-300)
            chosen = choose(risks.power - gradient @ deviations)
            total = (total + deviations[:, chosen].mean(axis=1)) / 2
        return cls(risk, gradient)

    def __call__(self, model: EnergyModel, layout: Layout, local_wind: LocalWind) -> Array:
        risks = self.risk.at(model, layout, local_wind)
        at_risk = self.gradient @ self.risk.deviations(risks) / np.maximum(risks.power, 1e-300)
        return self.risk.losses.factor * np.maximum(1 - at_risk, MIN_WEIGHT)
