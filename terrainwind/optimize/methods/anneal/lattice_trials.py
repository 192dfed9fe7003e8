"""The best of many lattices as they stand, for annealing to start from."""

from __future__ import annotations

import numpy as np

from terrainwind.optimize.methods.anneal.annealer import Annealer, Rated
from terrainwind.optimize.methods.anneal.lattices import LatticeSite, random_lattice
from terrainwind.optimize.proxy.region import pulled_inside
from terrainwind.optimize.repair import sound_part
from terrainwind.turbine.types import Layout

TRIES_PER_TURBINE = 10


def all_alike(layout: Layout) -> Layout:
    """With its commonest hub height and type throughout."""
    pairs, uses = np.unique(
        np.column_stack([layout.hub_height, layout.kind]), axis=0, return_counts=True
    )
    return Layout.of(layout.x, layout.y, *pairs[uses.argmax()])


class LatticeTrials:
    """Random tries with as many turbines as `like`, all of its commonest option."""

    def __init__(self, annealer: Annealer, like: Layout) -> None:
        self._annealer, rules = annealer, annealer.search.rules
        self._count, alike = max(like.size, rules.fewest), all_alike(like)
        self._option = alike.hub_height[0], alike.kind[0]
        self._site = LatticeSite.of(rules.region, annealer.proxy.problem.outline)

    def best(self, keep: int, until: float) -> list[Layout]:
        """Return the best of a new batch of tries, which ends when the share `until` of the budget
        is spent.
        """
        annealer, search, site = self._annealer, self._annealer.search, self._site
        found: list[Rated] = []
        for _ in range(TRIES_PER_TURBINE * self._count):
            if not search.goes_on() or search.spent >= until:
                break
            search.evaluations += self._count
            points = random_lattice(site, search.random, self._count)
            x, y = np.transpose([pulled_inside(site.outline, *point) for point in points])
            farm, merit = annealer.proxy.farm(Layout.of(x, y, *self._option), trusted=False)
            if farm.used[0] >= annealer.proxy.problem.rules.fewest:
                found.append(Rated(merit, annealer.proxy.layout(farm.rows)))
        best = [each.layout for each in sorted(found, key=lambda each: -each.merit)[:keep]]
        return [sound_part(search.problem, each) for each in best] if search.problem.joint else best
