"""Greedy placement over positions, heights and types: plain (Chen 2016) and lazy (Song 2015)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.farm import EnergyModel
from terrainwind.optimize.compliance import FarmCompliance
from terrainwind.optimize.search import Search
from terrainwind.turbine.types import Layout

TIE = 1e-12
BURDEN_CAPS = (4, 2, 1)
"""Times an equal share of the receptors' allowances."""


class Growth:
    """A farm that is built up one turbine at a time, and the candidates that are still open."""

    def __init__(self, search: Search) -> None:
        self.search, self.rules = search, search.rules
        self.farm = search.farm(search.problem.candidates)
        self.positions = self.farm.candidates
        self.open = np.arange(self.positions.size) >= self.rules.built.size
        self._gross = search.model.free_power(self.farm.local_wind).sum(axis=0)
        self.gains = self._gross.copy()
        """Per candidate: what it added to the farm's power when it was last evaluated."""
        self._shares = search.objective.shares(self.positions)
        self.take_stock()

    def take_stock(self) -> None:
        """After each change of the farm."""
        layout, joint = self.layout, self.search.problem.joint
        links = self.search.objective.links_with(layout, self.positions)
        self._costs = self._shares[self.farm.placed].sum() + self._shares + links
        self._admits = FarmCompliance(joint, layout).admits if joint else None
        self._admitted: set[int] = set()

    @property
    def layout(self) -> Layout:
        return self.positions.take(self.farm.placed[self.rules.built.size :])

    def evaluate(self, trials: Array) -> None:
        self.search.evaluations += len(trials)
        self.gains[trials] = self.farm.gains(trials)

    def most_promising(self) -> int:
        """The open candidate of highest merit by its last gain. Of equals, the first.

        Those before it that the farm cannot bear are closed, which may leave none.
        """
        power, count = self.farm.power.sum() + self.gains, len(self.farm.placed) + 1
        merit = self.search.objective.merit(power, count, self._costs)
        while True:
            merit = np.where(self.open, merit, -np.inf)
            leader = int(np.argmax(merit >= merit.max() - TIE * abs(merit.max())))
            if self._admits is None or leader in self._admitted or not self.open[leader]:
                return leader
            if self._admits(self.positions.take([leader])):
                self._admitted.add(leader)
            else:
                self.open[leader] = False

    def has_room(self) -> bool:
        return bool(self.open.any() and self.open[self.most_promising()])

    def grow(self, choose: Callable[[Growth], int]) -> None:
        """Add turbines until there are enough or no room is left. Every stage is offered.

        The budget can end it only once the layout has the fewest turbines allowed. If the first
        ones leave the receptors nothing for the rest, it begins again without the worst of them.
        """
        self._grow(choose)
        joint, built = self.search.problem.joint, self.rules.built.size
        for cap in BURDEN_CAPS:
            if self.layout.size >= self.rules.fewest or not (joint and joint.allowances):
                return
            for position in self.farm.placed[built:]:
                self.farm.remove(position)
            burdens = joint.burdens(self.search.problem.candidates)
            self.open[built:], self.gains = burdens * self.rules.fewest < cap, self._gross.copy()
            self.take_stock()
            self._grow(choose)

    def _grow(self, choose: Callable[[Growth], int]) -> None:
        while self.layout.size < self.rules.most:
            if self.layout.size >= self.rules.fewest and self.search.spent >= 1:
                return
            self.open &= self.rules.affordable(self.layout)[self.positions.kind]
            if not self.has_room():
                return
            chosen = choose(self)
            self.farm.add(np.array([chosen]))
            self.take_stock()
            self.open &= ~self.rules.clashes(self.positions, self.positions.take([chosen]))[:, 0]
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


def gains_before_and_after(
    model: EnergyModel, farm: Layout, added: Layout, other: Layout
) -> tuple[float, float]:
    """What `added` brings to `farm` in kW, without and with `other` in it.

    The problem is submodular where the first is never less than the second.
    """

    def gain(base: Layout) -> float:
        return float(model.farm(base.joined(added)).power.sum() - model.farm(base).power.sum())

    return gain(farm), gain(farm.joined(other))
