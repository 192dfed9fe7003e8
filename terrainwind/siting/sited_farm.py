"""One farm's loads, noise, flicker, roads and cables, worked out in full when first asked for."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.siting.balance_of_plant.cables import Cable
from terrainwind.siting.balance_of_plant.roads import Road
from terrainwind.siting.finance import ratings
from terrainwind.siting.loads.suitability import Check, PositionLoads
from terrainwind.siting.models import Siting
from terrainwind.siting.neighbours import maps
from terrainwind.turbine.types import Layout


class Flicker(NamedTuple):
    """By receptor."""

    hours: Array
    worst_minutes: Array
    days: Array

    @classmethod
    def of_days(cls, minutes: Array) -> Flicker:
        return cls(minutes.sum(axis=1) / 60, minutes.max(axis=1), np.count_nonzero(minutes, axis=1))


class SitedFarm:
    """Built turbines follow the new ones. They have their roads and cables already."""

    def __init__(self, siting: Siting, new: Layout, built: Layout) -> None:
        self.siting, self.plan, self.types = siting, siting.plan, siting.assessment.setup.types
        self.new, self.built, self.layout = new, built, new.joined(built)

    @cached_property
    def loads(self) -> PositionLoads:
        return self.siting.loads.at(self.layout)

    @property
    def has_class(self) -> Array:
        return np.array([kind.design_class is not None for kind in self.types])[self.layout.kind]

    @cached_property
    def checks(self) -> dict[str, Check]:
        """Empty if no turbine has a class."""
        if not self.has_class.any():
            return {}
        return self.loads.together(self.siting.assessment.site_conditions(self.layout))

    @cached_property
    def noise(self) -> Array | None:
        """dB(A) by receptor."""
        model, at = self.siting.noise, self.plan.receptors
        return model.levels(self.layout, at.x, at.y, at.height) if model and at else None

    @property
    def is_barely_quiet(self) -> Array:
        """Whether each receptor keeps its limit only by a few metres of the ground's shape."""
        model, at = self.siting.cautious_noise, self.plan.receptors
        if not (model and at) or self.noise is None:
            return np.zeros(0, bool)
        cautious = model.levels(self.layout, at.x, at.y, at.height)
        return np.asarray((self.noise <= at.max_noise) & (cautious > at.max_noise))

    @cached_property
    def flicker(self) -> Flicker | None:
        model, at = self.siting.flicker, self.plan.receptors
        if not (model and at):
            return None
        return Flicker.of_days(model.daily_minutes(self.layout, model.windows(at.x, at.y)))

    @cached_property
    def noise_map(self) -> maps.LevelMap | None:
        """At the receptors' commonest height."""
        model, at = self.siting.noise, self.plan.receptors
        if not (model and at and self.layout.size):
            return None
        return maps.noise_map(model, self.layout, at.usual_height)

    @cached_property
    def flicker_map(self) -> maps.LevelMap | None:
        model = self.siting.flicker
        return maps.flicker_map(model, self.layout) if model and self.layout.size else None

    @property
    def noise_contours(self) -> list[maps.Contour]:
        found, at = self.noise_map, self.plan.receptors
        return (
            found.contours(maps.with_limits(maps.NOISE_LEVELS, at.max_noise))
            if found and at
            else []
        )

    @property
    def flicker_contours(self) -> list[maps.Contour]:
        found, at = self.flicker_map, self.plan.receptors
        if not (found and at):
            return []
        return found.contours(maps.with_limits(maps.FLICKER_LEVELS, at.max_flicker_hours))

    @cached_property
    def roads(self) -> list[Road]:
        return self.siting.roads.network(self.new.xy) if self.siting.roads else []

    @property
    def unreached(self) -> list[int]:
        if self.plan.roads is None:
            return []
        return sorted(set(range(self.new.size)) - {road.turbine for road in self.roads})

    @cached_property
    def cables(self) -> list[Cable]:
        if not (self.siting.cables and self.new.size):
            return []
        return self.siting.cables.network(self.new.xy, ratings(self.new, self.types))

    @property
    def capital(self) -> dict[str, float]:
        """Built turbines are priced as new ones, with the allowances for roads and cables."""
        plan, finance = self.plan, self.plan.finance
        parts = finance.of_turbines(self.layout, self.types)
        new, built = (float(ratings(each, self.types).sum()) for each in (self.new, self.built))
        own = finance.allowances(new, plan.roads is not None, plan.cables is not None)
        theirs = finance.allowances(built, False, False)
        return {
            **{name: float(each.sum()) for name, each in parts.items()},
            "roads": sum(each.cost for each in self.roads),
            "cables": sum(each.cost for each in self.cables),
            **{name: own[name] + theirs[name] for name in own},
            "fixed": finance.fixed,
        }
