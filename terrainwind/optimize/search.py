"""One run of a method: its budget, its random numbers and the best layout that it has found."""

import time

import numpy as np

from terrainwind._progress import Advance
from terrainwind.energy.farm import Farm
from terrainwind.optimize.effort import Budget, Improvement
from terrainwind.optimize.problem import Problem
from terrainwind.turbine.types import Layout


class Search:
    """Layouts here hold the new turbines only. The built ones are added for evaluation."""

    def __init__(self, problem: Problem, budget: Budget, report: Advance, restart: int = 0) -> None:
        """Restarts differ in their moves alone. Their wakes are the same, so merits compare."""
        self.problem, self.budget, self.report = problem, budget, report
        self.rules, self.objective = problem.constraints, problem.objective
        self._started = time.perf_counter()
        self.model = problem.assessment.search_model(problem.power_weight)
        self.random = np.random.default_rng([problem.assessment.seed, restart])
        self.evaluations = 0
        self.best: Layout | None = None
        self.best_merit, self.best_power = -np.inf, 0.0
        self.most_placed = 0
        self.history: list[Improvement] = []

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def spent(self) -> float:
        """The share of the budget that is used."""
        return max(self.evaluations / self.budget.evaluations, self.seconds / self.budget.seconds)

    def limit(self, evaluations: int) -> None:
        """A method's own budget, for a case that sets none."""
        if self.budget == Budget():
            self.budget = Budget(self.evaluations + evaluations)

    def goes_on(self) -> bool:
        self.report(min(self.spent, 1.0))
        return self.spent < 1

    def farm(self, candidates: Layout) -> Farm:
        """A farm of the built turbines, which come first among its candidates."""
        built = self.rules.built
        farm = Farm(self.model, built.joined(candidates))
        if built.size:
            farm.add(np.arange(built.size))
        return farm

    def evaluate(self, layout: Layout) -> float:
        """The merit of a layout that keeps to the constraints, though it may have too few."""
        self.evaluations += 1
        whole = self.rules.built.joined(layout)
        return self.offer(layout, float(self.model.farm(whole).power.sum()) if layout.size else 0.0)

    def offer(self, layout: Layout, power: float) -> float:
        """Keep the layout if it is the best so far. `power` includes the built turbines."""
        self.most_placed = max(self.most_placed, layout.size)
        if layout.size < self.rules.fewest:
            # Worse than any complete layout, but better the more turbines it has.
            return float(layout.size - self.rules.fewest)
        whole, joint = self.rules.built.joined(layout), self.problem.joint
        merit = self.objective.merit_of(whole, power, self.objective.links(layout))
        # Taking a turbine away can lay bare a stronger wake behind it, which no method looks for.
        if merit > self.best_merit and (joint is None or joint.holds(layout)):
            self.best, self.best_merit, self.best_power = layout, merit, power
            self.history.append(
                Improvement(self.seconds, self.evaluations, self.objective.value(merit))
            )
        return merit
