"""The one definition of a layout problem that every method works on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from terrainwind._arrays import Array
from terrainwind.energy.assessment import Assessment
from terrainwind.optimize.constraints import Constraints
from terrainwind.optimize.lattice import grid_positions, with_options
from terrainwind.optimize.objective import Objective
from terrainwind.turbine.types import Layout


@dataclass(frozen=True, eq=False)
class Problem:
    assessment: Assessment
    constraints: Constraints
    objective: Objective
    grid: tuple[int, int]
    start: Layout | None = None
    """The user's own layout, to improve on."""

    @cached_property
    def candidates(self) -> Layout:
        """The grid's positions with every hub height and type, less those that are not allowed."""
        rules = self.constraints
        spots = with_options(*grid_positions(rules.bounds, rules.region, self.grid), rules.types)
        return spots.take(self.allows(spots).nonzero()[0])

    def allows(self, spots: Layout) -> Array:
        """Whether a turbine may stand at each spot, if no other new one were near."""
        allowed = self.constraints.has_room_for(spots)
        if self.constraints.limits.any:
            inside = allowed.nonzero()[0]
            conditions = self.assessment.site_conditions(spots.take(inside))
            allowed[inside] = self.constraints.limits.are_met(conditions)
        return allowed
