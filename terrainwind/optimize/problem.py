"""The one definition of a layout problem that every method works on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from terrainwind._arrays import Array
from terrainwind.energy.assessment import Assessment
from terrainwind.energy.conditions import slope
from terrainwind.energy.farm import PowerWeight
from terrainwind.optimize.audit import TOLERANCE, siting_violations, violations
from terrainwind.optimize.candidates import candidate_positions
from terrainwind.optimize.compliance import FarmCompliance, Leeway, SitingConstraints
from terrainwind.optimize.constraints import Constraints
from terrainwind.optimize.objective import (
    CurtailmentWeight,
    LevelizedCost,
    Objective,
    P90Weight,
    ProjectWeight,
)
from terrainwind.siting.curtailment.planning import with_plan
from terrainwind.siting.plan import SitingPlan
from terrainwind.siting.sited_farm import SitedFarm, Siting
from terrainwind.turbine.names import given_names
from terrainwind.turbine.types import Layout


@dataclass(frozen=True, eq=False)
class Problem:
    """A layout problem, which every method works on.

    Attributes:
        assessment: The flow, the climate and the wake model that score a layout.
        constraints: The boundary, the spacing, the count and the limits on site conditions.
        objective: What a layout is judged by.
        grid: The columns and rows of candidate positions over the site's bounds.
        start: The user's own layout, to improve on.
        on_grid: Whether even the continuous methods must keep to the candidates.
        continuous_heights: Whether any height between a type's lowest and highest may be chosen.
        siting: The models of suitability, noise, flicker, roads and cables.
        waived: The siting's constraints that the search does without.
        leeway: If given, turbines are curtailed where the case allows.
    """

    assessment: Assessment
    constraints: Constraints
    objective: Objective
    grid: tuple[int, int]
    start: Layout | None = None
    on_grid: bool = False
    continuous_heights: bool = False
    siting: Siting | None = None
    waived: frozenset[str] = frozenset()
    leeway: Leeway | None = None

    @property
    def siting_constraints(self) -> list[str]:
        names = self.siting.plan.constraints if self.siting else ()
        return [name for name in names if name not in self.waived]

    @property
    def curtailable(self) -> list[str]:
        """The constraints that curtailment may keep in the layout's place."""
        planned = self.siting.plan.operation.planned if self.siting else ()
        return [name for name in self.siting_constraints if name in planned]

    @property
    def constraint_names(self) -> list[str]:
        """The names of all constraints that a search can do without."""
        return [*self.siting_constraints, *self.constraints.names]

    def without(self, *names: str) -> Problem:
        rules = self.constraints.without(names)
        return replace(self, constraints=rules, waived=self.waived.union(names))

    def sited(self, new: Layout) -> SitedFarm:
        """Return a layout's farm under its plan. The last is kept, as a plan takes seconds."""
        if (key := (new.key, *given_names(new))) not in self._last_farm:
            siting = self.siting or Siting(SitingPlan(), self.assessment)
            self._last_farm.clear()
            self._last_farm[key] = with_plan(
                SitedFarm(siting, new, self.constraints.built), self.waived
            )
        return self._last_farm[key]

    @cached_property
    def _last_farm(self) -> dict[tuple[object, ...], SitedFarm]:
        return {}

    def for_farm(self, new: Layout) -> Problem:
        """Return the same problem, unless so many turbines raise the ambient turbulence."""
        siting = self.siting and self.siting.for_farm(new.joined(self.constraints.built))
        return self if siting is self.siting else replace(self, siting=siting)

    def for_count(self, turbines: int) -> Problem:
        rules, objective = replace(self.constraints, fewest=turbines, most=turbines), self.objective
        if isinstance(objective.cost, LevelizedCost):
            objective = replace(objective, cost=replace(objective.cost, rules=rules))
        return replace(self, constraints=rules, objective=objective, start=None)

    def violations(self, new: Layout) -> list[str]:
        """List what the full calculations find wrong, unless the built turbines cause it alone."""
        broken = violations(new, self.constraints, self.assessment.site_conditions(new))
        return broken + siting_violations(self.sited(new), self.siting_constraints)

    @cached_property
    def feasible_start(self) -> Layout | None:
        """The user's layout, if it is one that the search itself might return."""
        start, rules = self.start, self.constraints
        if start is None or not rules.fewest <= start.size <= rules.most:
            return None
        is_on_offer = self.candidates.size and np.allclose(self.snapped(start), start, 0, TOLERANCE)
        if not is_on_offer or (self.curtailable and not self.complies(start)):
            return None
        return None if self.violations(start) else start

    @cached_property
    def compliance(self) -> SitingConstraints | None:
        names = self.siting_constraints
        return (
            SitingConstraints(self.siting, self.constraints, names, self.leeway)
            if self.siting and names
            else None
        )

    def complies(self, new: Layout) -> bool:
        """Tell whether a farm keeps the siting constraints, by a search's quick calculations."""
        return self.compliance is None or FarmCompliance(self.compliance, new).holds()

    def adder(self, new: Layout) -> Callable[[Layout], bool]:
        """Return a function that adds a turbine to the farm `new` if the siting constraints let it.

        It tells whether they do, and counts that turbine in later calls.
        """
        return FarmCompliance(self.compliance, new).try_add if self.compliance else lambda _: True

    @cached_property
    def candidates(self) -> Layout:
        """The grid's positions with every hub height and type, less those that are not allowed."""
        positions = candidate_positions(self.constraints, self.grid)
        return positions.take(np.flatnonzero(self.allows(positions)))

    @cached_property
    def power_weight(self) -> PowerWeight | None:
        """What each position's power counts for.

        The P90's weights are linearised about the best candidates that keep their spacing.
        """
        rules, risk, model = self.constraints, self.objective.risk, self.assessment.search_model

        def best(values: Array) -> Array:
            order = np.argsort(-values, kind="stable")
            return order[rules.first_fit(self.candidates.take(order), rules.most_with_room)]

        weight: PowerWeight | None = (
            P90Weight.near_best(risk, model(), self.candidates, best) if risk else None
        )
        if self.leeway and self.compliance:
            weight = CurtailmentWeight(rules, self.compliance.losses, weight)
        return ProjectWeight(rules.built, weight) if rules.built.size else weight

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.candidates.xy)

    def snapped(self, layout: Layout) -> Layout:
        """Move to the nearest heights that may be chosen, and onto the grid if that is required."""
        heights = layout.hub_height.copy()
        for kind, each in enumerate(self.constraints.types):
            own, listed = layout.kind == kind, np.array(each.hub_heights)
            if self.continuous_heights:
                heights[own] = np.clip(heights[own], listed.min(), listed.max())
            else:
                heights[own] = listed[np.abs(heights[own, None] - listed).argmin(axis=1)]
        if not self.on_grid:
            return layout._replace(hub_height=heights)
        positions = self.candidates
        _, closest = self._tree.query(layout.xy)
        return Layout(positions.x[closest], positions.y[closest], heights, layout.kind)

    def allows(self, positions: Layout) -> Array:
        """Tell whether a turbine may stand at each position, if no other new one were near."""
        allowed = self.constraints.has_room_for(positions)
        allowed[allowed] = self.meets_limits(positions.take(np.flatnonzero(allowed)))
        if self.compliance:
            allowed[allowed] = self.compliance.allows(positions.take(np.flatnonzero(allowed)))
        return allowed

    def meets_limits(self, positions: Layout) -> Array:
        limits = self.constraints.limits
        if not limits.any:
            return np.ones(positions.size, bool)
        if limits.is_slope_only:
            return slope(self.assessment.setup.field.terrain, positions) <= limits.slope
        conditions = np.transpose(self.assessment.site_conditions(positions))
        return np.asarray((conditions <= astuple(limits)).all(axis=1))
