"""Greedy placement over positions, heights and types: plain (Chen 2016) and lazy (Song 2015)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.farm import Farm
from terrainwind.optimize.compliance import FarmCompliance
from terrainwind.optimize.search import Search
from terrainwind.turbine.types import Layout

TIE = 1e-12
BURDEN_CAPS = (4, 2, 1)
"""Each new start keeps only candidates under this multiple of an equal share of the allowances."""


class Placement:
    """A farm that is built up one turbine at a time, and the candidates that are still open."""

    def __init__(self, search: Search) -> None:
        self.search, self.rules = search, search.rules
        built = self.rules.built
        self.positions = built.joined(search.problem.candidates)
        self.farm = Farm(search.model, self.positions)
        if built.size:
            self.farm.add(np.arange(built.size))
        self.open = np.arange(self.positions.size) >= built.size
        self._gross = search.model.free_power(self.farm.local_wind).sum(axis=0)
        self.gains = self._gross.copy()
        """Per candidate: what it added to the farm's power when it was last evaluated."""
        self._shares = search.objective.shares(self.positions)
        self.update()

    def update(self) -> None:
        """Update the costs and the siting constraints, after each change of the farm."""
        layout, compliance = self.layout, self.search.problem.compliance
        links = self.search.objective.links_with(layout, self.positions)
        self._costs = self.search.objective.shares(layout).sum() + self._shares + links
        self._admits = FarmCompliance(compliance, layout).admits if compliance else None
        self._admitted: set[int] = set()

    @property
    def layout(self) -> Layout:
        return self.positions.take(self.farm.placed[self.rules.built.size :])

    def evaluate(self, trials: Array) -> None:
        self.search.evaluations += len(trials)
        self.gains[trials] = self.farm.gains(trials)

    def most_promising(self) -> int:
        """Return the first open candidate of the highest fitness, by its last gain.

        Better ones that break a siting constraint are closed, which may leave none.
        """
        power = self.farm.power.sum() + self.gains
        count = len(self.farm.placed) - self.rules.built.size + 1
        fitness = self.search.objective.fitness(power, count, self._costs)
        while True:
            fitness = np.where(self.open, fitness, -np.inf)
            leader = int(np.argmax(fitness >= fitness.max() - TIE * abs(fitness.max())))
            if self._admits is None or leader in self._admitted or not self.open[leader]:
                return leader
            if self._admits(self.positions.take([leader])):
                self._admitted.add(leader)
            else:
                self.open[leader] = False

    def has_room(self) -> bool:
        return bool(self.open.any() and self.open[self.most_promising()])

    def grow(self, choose: Callable[[Placement], int]) -> None:
        """Add turbines until there are enough or no room is left. Every stage is offered.

        The budget can end it only once the layout has the fewest turbines allowed. If the first
        ones leave the receptors nothing for the rest, it begins again without the worst of them.
        """
        self._grow(choose)
        compliance, built = self.search.problem.compliance, self.rules.built.size
        for cap in BURDEN_CAPS:
            if self.layout.size >= self.rules.fewest or not (compliance and compliance.allowances):
                return
            for position in self.farm.placed[built:]:
                self.farm.remove(position)
            burdens = compliance.burdens(self.search.problem.candidates)
            self.open[built:], self.gains = burdens * self.rules.fewest < cap, self._gross.copy()
            self.update()
            self._grow(choose)

    def _grow(self, choose: Callable[[Placement], int]) -> None:
        while self.layout.size < self.rules.most:
            if self.layout.size >= self.rules.fewest and self.search.spent >= 1:
                return
            self.open &= self.rules.affordable(self.layout)[self.positions.kind]
            if not self.has_room():
                return
            chosen = choose(self)
            self.farm.add(np.array([chosen]))
            self.update()
            self.open &= ~self.rules.clashes(self.positions, self.positions.take([chosen]))[:, 0]
            self.search.offer(self.layout, float(self.farm.power.sum()))
            self.search.report(max(self.layout.size / self.rules.most, 1 - self.open.mean()))


def greedy(search: Search) -> None:
    """Evaluate every open candidate at every step."""

    def choose(placement: Placement) -> int:
        placement.evaluate(np.flatnonzero(placement.open))
        return placement.most_promising()

    Placement(search).grow(choose)


def lazy_greedy(search: Search) -> None:
    """Evaluate only the leader, until one still leads. Gains seldom rise as a farm grows."""

    def choose(placement: Placement) -> int:
        fresh: set[int] = set()
        while (leader := placement.most_promising()) not in fresh:
            placement.evaluate(np.array([leader]))
            fresh.add(leader)
        return leader

    Placement(search).grow(choose)
