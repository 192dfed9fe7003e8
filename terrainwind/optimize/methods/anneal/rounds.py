"""Rounds of annealing from the leader and from afresh, each followed by hops if there can be."""

from __future__ import annotations

import numpy as np

from terrainwind.optimize.methods.anneal.annealer import (
    CHAINS,
    HOT,
    HOTTEST,
    MILD,
    WARM,
    Annealer,
    Rated,
)
from terrainwind.optimize.methods.anneal.hops.hopper import Hopper, can_hop
from terrainwind.optimize.methods.anneal.lattice_trials import LatticeTrials
from terrainwind.optimize.proxy.region import Outline
from terrainwind.turbine.types import Layout

CHAIN_PER_TURBINE = 2000
"""Evaluations in the longest chain. More short chains find more than a few long ones."""
HOPPING_SHARE, LATTICE_SHARE = 0.75, 0.25
"""Shares of a round."""


class Rounds:
    def __init__(self, annealer: Annealer, start: Layout, outline: Outline) -> None:
        self._annealer, self._start, search = annealer, start, annealer.search
        self._leader, self._is_new = Rated(-np.inf, start), True
        self._length = CHAIN_PER_TURBINE * max(start.size, search.rules.fewest)
        self._is_even = search.model.field.is_uniform and not search.problem.on_grid
        # On hills the start has found the windy ground, which heat would make a chain lose again.
        flat = search.model.field.is_uniform
        self._temperatures = (WARM, HOT, HOTTEST) if flat else (MILD, WARM, HOT)
        self._hopper = Hopper(annealer, start, outline) if can_hop(annealer, start) else None
        has_trials = self._is_even and not self._hopper
        self._lattices = LatticeTrials(annealer, start) if has_trials else None

    def next(self, until: float) -> list[Rated]:
        """Returns the results that beat the leader. It ends by the share `until` of the budget."""
        search, leader = self._annealer.search, self._leader
        hopping = HOPPING_SHARE if self._hopper else 0
        results = self._cooled(until - hopping * (until - search.spent))
        if self._hopper:
            ranked = sorted([leader, *results], key=lambda result: -result.merit)
            starts = [each.layout for each in ranked[: 1 if self._is_even else CHAINS]]
            length = self._length * hopping / (1 - hopping)
            results += self._hopper.hop(starts, CHAINS - len(starts), until, length)
        rivals = [result for result in results if result.merit > leader.merit]
        self._leader = max([leader, *rivals], key=lambda result: result.merit)
        self._is_new = bool(rivals)
        if self._start.size < search.rules.fewest:
            layouts = self._start, *(each.layout for each in results)
            self._start = max(layouts, key=lambda each: each.size)
        return rivals

    def _cooled(self, until: float) -> list[Rated]:
        leader, spent = self._leader.layout, self._annealer.search.spent
        cool, middle, hot = self._temperatures
        starts = [
            (leader, cool if self._is_new else middle),
            (leader, middle),
            (self._start, middle),
            (self._start, hot),
        ]
        if self._lattices:
            fresh = self._lattices.best(CHAINS - 1, spent + LATTICE_SHARE * (until - spent))
            starts[CHAINS - len(fresh) :] = zip(fresh, (MILD, WARM, WARM), strict=False)
        return self._annealer.cool(starts, until, self._length)

    def top(self) -> list[Rated]:
        return self._hopper.top(self._leader.layout) if self._hopper else []
