"""Further searches: without each constraint, and for other numbers of turbines."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from terrainwind.errors import SettingError
from terrainwind.formats.stored.summary import ConstraintCostFigures, FarmFigures, TradeFigures
from terrainwind.optimize.catalogue import METHODS
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.repair import feasible_part
from terrainwind.study.stages.search import Searches
from terrainwind.turbine.types import Layout


@dataclass(frozen=True, eq=False)
class FurtherSearches:
    """The searches of [tradeoffs]. Each has the budget of the case's own search."""

    searches: Searches
    problem: Problem
    layout: Layout
    farm: FarmFigures
    """Both of the case's own search."""
    figures_of: Callable[[Layout], FarmFigures]

    def constraint_costs(self) -> list[ConstraintCostFigures]:
        """Search without each constraint, from the case's layout so that luck counts for less."""
        start, rows = self.layout if METHODS[self.searches.plan.method].takes_start else None, []
        for name in self.searches.plan.tradeoffs.without:
            freed = replace(self.problem.without(name), start=start)
            found, own = self._search(freed, f"without {name}", True), self.farm["p50_mwh"]
            gain = None if found["p50_mwh"] is None else found["p50_mwh"] - own
            share = gain / own if gain is not None and own else None
            rows.append(
                ConstraintCostFigures(constraint=name, cost_mwh=gain, cost_share=share, **found)
            )
        return rows

    def count_curve(self) -> list[TradeFigures]:
        """Search for each number of turbines. The case's own layout stands for its number."""
        if not self.searches.plan.tradeoffs.turbines:
            return []
        return [
            _row(count, self.farm)
            if count == self.layout.size
            else self._search(self.problem.for_count(count), f"{count} turbines")
            for count in sorted({*self.searches.plan.tradeoffs.turbines, self.layout.size})
        ]

    def _search(self, problem: Problem, name: str, is_freed: bool = False) -> TradeFigures:
        plan = replace(self.searches.plan, stated=(*self.searches.plan.stated, name))
        try:
            outcome = replace(self.searches, plan=plan).search(problem, name)
        except SettingError as error:
            self.searches.progress.warn(
                f"The further search ({name}) found no layout: {error.complaint}"
            )
            return _row(problem.constraints.fewest, None, error.complaint)
        if is_freed and feasible_part(self.problem, outcome.layout).size == outcome.layout.size:
            # It keeps the constraint all the same, so any difference is the luck of the search.
            return _row(self.layout.size, self.farm)
        return _row(outcome.layout.size, self.figures_of(outcome.layout))


def _row(count: int, farm: FarmFigures | None, lacks: str | None = None) -> TradeFigures:
    reached = (
        farm if farm and all(each["reachable"] is not False for each in farm["turbines"]) else None
    )
    return {
        "turbines": count,
        "aep_mwh": farm["aep_mwh"] if farm else None,
        "p50_mwh": farm["p50_mwh"] if farm else None,
        "objective": farm["objective"] if farm else None,
        "lcoe": farm["lcoe"] if farm else None,
        "capital": reached["capital"] if reached else None,
        "road_km": reached["road_km"] if reached else None,
        "cable_km": farm["cable_km"] if farm else None,
        "lacks": lacks,
    }
