"""Greedy placement over positions, heights and types: plain (Chen 2016) and lazy (Song 2015)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from terrainwind._arrays import Array
from terrainwind.optimize.search import Search
from terrainwind.turbine.types import Layout

TIE = 1e-12


class Growth:
    """A farm that is built up one turbine at a time, and the candidates that are still open."""

    def __init__(self, search: Search) -> None:
        self.search, self.rules = search, search.rules
        self.farm = search.farm(search.problem.candidates)
        self.spots = self.farm.candidates
        self.open = np.arange(self.spots.size) >= self.rules.built.size
        self.gains = search.model.free_power(self.farm.spots).sum(axis=0)
        """Per candidate: what it added to the farm's power when it was last evaluated."""
        self._shares = search.objective.shares(self.spots)

    @property
    def layout(self) -> Layout:
        return self.spots.take(self.farm.placed[self.rules.built.size :])

    def evaluate(self, trials: Array) -> None:
        self.search.evaluations += len(trials)
        self.gains[trials] = self.farm.gains(trials)

    def most_promising(self) -> int:
        """The open candidate of highest merit by its last gain. Of equals, the first."""
        placed = self.farm.placed
        power, shares = (
            self.farm.power.sum() + self.gains,
            self._shares[placed].sum() + self._shares,
        )
        merit = np.where(
            self.open, self.search.objective.merit(power, len(placed) + 1, shares), -np.inf
        )
        return int(np.argmax(merit >= merit.max() - TIE * abs(merit.max())))

    def grow(self, choose: Callable[[Growth], int]) -> None:
        """Add turbines until there are enough or no room is left. Every stage is offered.

        The budget can end it only once the layout has the fewest turbines allowed.
        """
        while self.layout.size < self.rules.most:
            if self.layout.size >= self.rules.fewest and self.search.spent >= 1:
                return
            self.open &= self.rules.affordable(self.layout)[self.spots.kind]
            if not self.open.any():
                return
            chosen = choose(self)
            self.farm.add(np.array([chosen]))
            self.open &= ~self.rules.clashes(self.spots, self.spots.take([chosen]))[:, 0]
            self.search.offer(self.layout, float(self.farm.power.sum()))
            self.search.report(max(self.layout.size / self.rules.most, 1 - self.open.mean()))


def greedy(search: Search) -> None:
    """Evaluate every open candidate at every step."""

    def choose(growth: Growth) -> int:
        growth.evaluate(np.flatnonzero(growth.open))
        return growth.most_promising()

    Growth(search).grow(choose)


def lazy_greedy(search: Search) -> None:
    """Gains seldom rise as a farm grows, so a candidate that still leads when evaluated wins."""

    def choose(growth: Growth) -> int:
        fresh: set[int] = set()
        while (leader := growth.most_promising()) not in fresh:
            growth.evaluate(np.array([leader]))
            fresh.add(leader)
        return leader

    Growth(search).grow(choose)
