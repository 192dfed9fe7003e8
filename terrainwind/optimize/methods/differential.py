"""Differential evolution in which each turbine is an individual: DEEM, and DEGM on top of it."""

from __future__ import annotations

from typing import Literal

import numpy as np

from terrainwind.optimize.repair import random_layout, repaired, thinned
from terrainwind.optimize.search import Search
from terrainwind.turbine.types import Layout

USUAL_EVALUATIONS = 30_000
SCALE, CROSSOVER = 0.9, 0.9
STRATEGIES = 7


class Population:
    """The one layout that both methods change, and keep whenever it has become better."""

    def __init__(self, search: Search) -> None:
        self.search, self.problem, self.random = search, search.problem, search.random
        search.limit(USUAL_EVALUATIONS)
        start = self.problem.start
        self.layout = repaired(
            self.problem, random_layout(self.problem, self.random) if start is None else start
        )
        self.merit = search.evaluate(self.layout)

    def consider(self, trial: Layout) -> float:
        """Returns the trial's merit, or the present one if it breaks a constraint."""
        trial = self.problem.snapped(trial)
        if not self.problem.allows(trial).all() or thinned(self.problem, trial).size < trial.size:
            # Counted, or a crowded site could keep the search going for ever.
            self.search.evaluations += 1
            return self.merit
        merit = self.search.evaluate(trial)
        if merit > self.merit:
            self.layout, self.merit = trial, merit
        return merit

    def pick(self, most: int) -> np.ndarray:
        return self.random.permutation(self.layout.size)[: self.random.integers(1, most + 1)]

    def evolve_one(self) -> float:
        """DE/rand/1/bin on position and height. The offspring replaces a turbine at random."""
        layout, rules, random = self.layout, self.search.rules, self.random
        genes = np.column_stack(layout.hubs)
        parent, first, second, third = random.choice(layout.size, 4, replace=layout.size < 4)
        crossed = (random.random(3) < CROSSOVER) | (np.arange(3) == random.integers(3))
        mutant = genes[first] + SCALE * (genes[second] - genes[third])
        x, y, height = np.where(crossed, mutant, genes[parent])
        child = Layout.of(x, y, height, random.integers(len(rules.types)))
        others = layout.take(np.delete(np.arange(layout.size), random.integers(layout.size)))
        # The papers fix the count. Where it is free, a birth or a death is tried now and then.
        luck = random.random()
        if layout.size < rules.most and (luck < 0.1 or layout.size < rules.fewest):
            return self.consider(layout.joined(child))
        return self.consider(
            others if luck > 0.95 and layout.size > rules.fewest else others.joined(child)
        )

    def align(self, axis: Literal["x", "y"], to_mean: bool) -> float:
        """Give some turbines the coordinate of one of them, or the mean of some others."""
        trial, moved = Layout(*(part.copy() for part in self.layout)), self.pick(3)
        values = getattr(trial, axis)
        values[moved] = values[self.pick(3) if to_mean else self.pick(1)].mean()
        return self.consider(trial)

    def scatter(self) -> float:
        trial, moved = Layout(*(part.copy() for part in self.layout)), self.pick(2)
        west, south, east, north = self.search.rules.bounds
        for turbine in moved:
            heights = self.search.rules.types[int(trial.kind[turbine])].hub_heights
            place = self.random.uniform([west, south, min(heights)], [east, north, max(heights)])
            trial.x[turbine], trial.y[turbine], trial.hub_height[turbine] = place
        return self.consider(trial)


def deem(search: Search) -> None:
    """Wang, Liu, Long, Zhang and Yang's differential evolution with a new encoding mechanism."""
    population = Population(search)
    while search.goes_on():
        population.evolve_one()


def degm(search: Search) -> None:
    """Seven strategies, drawn by a roulette that favours those that last gave a low cost."""
    population, random = Population(search), search.random
    strategies = [
        population.evolve_one,
        lambda: population.align("y", to_mean=False),
        lambda: population.align("x", to_mean=False),
        lambda: population.align("y", to_mean=True),
        lambda: population.align("x", to_mean=True),
        population.scatter,
    ]
    strategies.append(lambda: strategies[random.integers(STRATEGIES - 1)]())
    fitness = np.full(STRATEGIES, 1 / max(population.merit, 1e-12))
    while search.goes_on():
        # The paper's equations 10 and 11.
        weight = 1 - fitness / fitness.sum()
        chosen, before = random.choice(STRATEGIES, p=weight / weight.sum()), population.merit
        merit = strategies[chosen]()
        if merit > max(before, 0):
            fitness[chosen] = 1 / merit
