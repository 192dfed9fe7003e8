"""The one definition of a layout problem that every method works on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from terrainwind._arrays import Array
from terrainwind.energy.assessment import Assessment
from terrainwind.optimize.constraints import Constraints
from terrainwind.optimize.lattice import spots_with_room
from terrainwind.optimize.objective import Objective
from terrainwind.optimize.worth import P90Worth
from terrainwind.turbine.types import Layout


@dataclass(frozen=True, eq=False)
class Problem:
    assessment: Assessment
    constraints: Constraints
    objective: Objective
    grid: tuple[int, int]
    start: Layout | None = None
    """The user's own layout, to improve on."""
    on_grid: bool = False
    """Whether even the continuous methods must keep to the grid's positions."""
    continuous_heights: bool = False
    """Whether any height between a type's lowest and highest may be chosen."""

    @cached_property
    def candidates(self) -> Layout:
        """The grid's positions with every hub height and type, less those that are not allowed."""
        spots = spots_with_room(self.constraints, self.grid)
        return spots.take(np.flatnonzero(self.allows(spots)))

    @cached_property
    def worth(self) -> P90Worth | None:
        """For the P90, taken about the farm of the best candidates that keep their spacing."""
        if (risk := self.objective.risk) is None:
            return None
        rules, built = self.constraints, np.arange(self.constraints.built.size)

        def best(values: Array) -> Array:
            order = np.argsort(-values[len(built) :], kind="stable")
            fitting = rules.first_fit(self.candidates.take(order), rules.most_with_room)
            return np.append(built, len(built) + order[fitting])

        spots = rules.built.joined(self.candidates)
        return P90Worth.near_best(risk, self.assessment.search_model(), spots, best)

    @cached_property
    def _positions(self) -> KDTree:
        return KDTree(self.candidates.xy)

    def snapped(self, layout: Layout) -> Layout:
        """With the nearest heights that may be chosen, and on the grid if that is required."""
        heights = layout.hub_height.copy()
        for kind, each in enumerate(self.constraints.types):
            own, listed = layout.kind == kind, np.array(each.hub_heights)
            nearest = listed[np.abs(heights[own, None] - listed).argmin(axis=1)]
            heights[own] = (
                np.clip(heights[own], listed.min(), listed.max())
                if self.continuous_heights
                else nearest
            )
        if not self.on_grid:
            return layout._replace(hub_height=heights)
        spots = self.candidates
        _, closest = self._positions.query(layout.xy)
        return Layout(spots.x[closest], spots.y[closest], heights, layout.kind)

    def allows(self, spots: Layout) -> Array:
        """Whether a turbine may stand at each spot, if no other new one were near."""
        allowed = self.constraints.has_room_for(spots)
        if self.constraints.limits.any:
            inside = np.flatnonzero(allowed)
            conditions = self.assessment.site_conditions(spots.take(inside))
            allowed[inside] = self.constraints.limits.are_met(conditions)
        return allowed
