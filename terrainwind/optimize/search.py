"""One run of a method: its budget, its random numbers and the best layout that it has found."""

import time

import numpy as np

from terrainwind._progress import Advance
from terrainwind.optimize.budget import Budget, Improvement
from terrainwind.optimize.problem import Problem
from terrainwind.turbine.types import Layout


class Search:
    """One run of an optimization method, which is a function of this object.

    It counts the evaluations, and keeps the best layout that it is shown. Layouts here hold the new
    turbines only: the built ones are added for evaluation.

    Args:
        problem: What to optimize.
        budget: The evaluations or seconds that may be spent.
        report: Called with the share of the budget that is spent.
        restart: Seeds the moves. All restarts have the same wakes, so that their fitness compares.

    Attributes:
        model: The energy model, in a search's coarser bins. Built turbines have no power in it.
        random: The only source of random numbers that a method may use.
        best: The best feasible layout so far, or None.
    """

    def __init__(self, problem: Problem, budget: Budget, report: Advance, restart: int = 0) -> None:
        self.problem, self.budget, self.report = problem, budget, report
        self.rules, self.objective = problem.constraints, problem.objective
        self.effort = budget.effort if budget.is_open else 1.0
        self._started = time.perf_counter()
        self.model = problem.assessment.search_model(problem.power_weight)
        self.random = np.random.default_rng([problem.assessment.seed, restart])
        self.evaluations = 0
        self.best: Layout | None = None
        self.best_fitness, self.best_power = -np.inf, 0.0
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
        """Set the method's own budget of evaluations, if the case sets none."""
        if self.budget.is_open:
            self.budget = Budget(self.evaluations + self.effort * evaluations)

    def has_budget(self) -> bool:
        """Report the progress, and tell whether any budget is left."""
        self.report(min(self.spent, 1.0))
        return self.spent < 1

    def evaluate(self, layout: Layout) -> float:
        """Score and `offer` a layout that keeps the constraints, though it may have too few."""
        self.evaluations += 1
        whole = self.rules.built.joined(layout)
        return self.offer(layout, float(self.model.farm(whole).power.sum()) if layout.size else 0.0)

    def offer(self, layout: Layout, power: float) -> float:
        """Keep the layout if it is the best so far, and return its fitness.

        `power` is its mean in kW, in the wakes of the built turbines too.
        """
        self.most_placed = max(self.most_placed, layout.size)
        if layout.size < self.rules.fewest:
            # Worse than any complete layout, but better the more turbines it has.
            return float(layout.size - self.rules.fewest)
        objective = self.objective
        fitness = objective.fitness_of(layout, power, objective.links(layout))
        # Taking a turbine away can lay bare a stronger wake behind it, which no method looks for.
        if fitness > self.best_fitness and self.problem.complies(layout):
            self.best, self.best_fitness, self.best_power = layout, fitness, power
            self.history.append(
                Improvement(self.seconds, self.evaluations, objective.value(fitness))
            )
        return fitness
