"""Rounds for terrain: layouts are cut along a line, joined to each other, and cooled again.

On hills a chain seldom gets every ridge right at once, but each ridge is right in some chain.
"""

from __future__ import annotations

import numpy as np

from terrainwind.optimize.methods.anneal.annealer import CHAINS, HOT, WARM, Annealer, Rated
from terrainwind.optimize.proxy.admission import admit
from terrainwind.turbine.types import Layout

FRESH_STAGES, SPLICED_STAGES = 4, 22
CHAIN_PER_TURBINE = 250
"""Evaluations for a spliced layout. A fresh chain has twice as many."""
MENDING = 0.01
"""The temperature after a cut."""
KEPT = 6
ALIKE = 1.5
"""Rotor diameters. A layout is not kept if all its turbines are so near to a better one's."""


class Splicing:
    def __init__(self, annealer: Annealer, start: Layout) -> None:
        self._annealer, self._search, self._start = annealer, annealer.search, start
        self._length = CHAIN_PER_TURBINE * max(start.size, annealer.search.rules.fewest)
        self._kept: list[Rated] = []

    def next(self, until: float) -> list[Rated]:
        """Returns the best layouts that differ. It ends by the share `until` of the budget."""
        search, weights = self._search, [2] * FRESH_STAGES + [1] * SPLICED_STAGES
        del self._kept[1:]
        for stage, weight in enumerate(weights):
            if stage < FRESH_STAGES or not self._kept:
                starts = [(self._start, hottest) for hottest in (WARM, HOT) * (CHAINS // 2)]
            else:
                starts = [(self._spliced(), MENDING) for _ in range(CHAINS)]
            end = search.spent + (until - search.spent) * weight / sum(weights[stage:])
            self._keep(self._annealer.cool(starts, end, weight * self._length))
        return self._kept

    def top(self) -> list[Rated]:
        return []

    def _keep(self, results: list[Rated]) -> None:
        ranked, self._kept = sorted(self._kept + results, key=lambda each: -each.merit), []
        near = ALIKE * self._search.rules.diameters.min()
        for result in ranked:
            if len(self._kept) < KEPT and all(
                _apart(result.layout, each.layout) > near for each in self._kept
            ):
                self._kept.append(result)

    def _spliced(self) -> Layout:
        """One layout up to a line, and from the far side as much of another as fits."""
        random, proxy = self._search.random, self._annealer.proxy
        parents = random.choice(len(self._kept), 2, replace=len(self._kept) < 2)
        heading = random.normal(size=2)
        first, second = (proxy.rows(self._kept[each].layout) for each in parents)
        first, second = (rows[np.argsort(rows[:, :2] @ heading)] for rows in (first, second))
        cut = round(len(first) * random.uniform(0.2, 0.8))
        _, _, farm, _ = state = proxy.state(self._start.take([]))
        most = farm.used[0] + len(first)
        for x, y, option in np.vstack([first[:cut], second[::-1], first[cut:]]).tolist():
            if farm.used[0] < most:
                admit(*state, x, y, int(option))
        return proxy.layout(farm.rows)


def _apart(layout: Layout, other: Layout) -> float:
    """The longest way from one of its turbines to the other's nearest."""
    distance = np.hypot(layout.x[:, None] - other.x, layout.y[:, None] - other.y)
    return float(distance.min(axis=1, initial=np.inf).max(initial=0))
