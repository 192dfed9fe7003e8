"""Genetic algorithms: binary on a grid (Sun 2023, Wang 2019) and real-coded (Wang 2019).

The papers give the coding, the population and the rates, but not the selection. Here it is by
tournaments, and the best twentieth survives. Offspring are repaired, not penalised.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from terrainwind._arrays import Array
from terrainwind.optimize.methods.evolution.breeding import (
    COORDINATES,
    SCATTERED,
    TWO_POINT,
    Breeding,
    Generation,
    Offspring,
    breed,
)
from terrainwind.optimize.methods.evolution.reevaluation import Reevaluation
from terrainwind.optimize.proxy.model import Proxy
from terrainwind.optimize.repair import packed
from terrainwind.optimize.search import Search

SUN_POPULATION, WANG_POPULATION = 200, 600
USUAL_GENERATIONS = 400
SURVIVING = 0.05
PAIRS_AT_ONCE = 200_000
"""The pairs of turbines in the children that are bred between two looks at the budget."""


def evolve(search: Search, size: int, breeding: Callable[[], Breeding]) -> None:
    search.limit(size * USUAL_GENERATIONS)
    if not (start := packed(search.problem)).size:
        return None
    proxy, nobody = Proxy(search, start, breeding().crossover != COORDINATES), start.take([])
    state, reevaluation, built = (
        proxy.state(nobody),
        Reevaluation(search, proxy),
        proxy.with_built(nobody),
    )
    most = proxy.problem.rules.most
    parents, child = Generation.of(0, built, most), Offspring.of(most)
    batch = max(PAIRS_AT_ONCE // most**2, 1)
    while True:
        children, rates = Generation.of(size, built, most), breeding()
        survivors = math.ceil(SURVIVING * len(parents.merit))
        for new, old in zip(children, parents, strict=True):
            new[:survivors] = old[:survivors]
        born = survivors
        while born < size and (search.goes_on() or not born):
            end = min(born + batch, size)
            end = int(min(end, born + max(search.budget.evaluations - search.evaluations, 1)))
            breed(*state, search.random, rates, child, parents, children, born, end)
            search.evaluations, born = search.evaluations + end - born, end
        order = np.argsort(-children.merit, kind="stable")
        parents = Generation(*(part[order] for part in children))
        if not search.goes_on():
            return reevaluation.close(*_leader(parents))
        reevaluation.offer(*_leader(parents))


def _leader(generation: Generation) -> tuple[float, Array]:
    return float(generation.merit[0]), generation.rows[0, : generation.used[0]]


def sun_genetic(search: Search) -> None:
    """Crossover falls from 0.9 to 0.6, and mutation rises from 0.01 to 0.1 per turbine."""

    def breeding() -> Breeding:
        spent = min(search.spent, 1.0)
        return Breeding(TWO_POINT, 0.9 - 0.3 * spent, 0.0, 0.01 + 0.09 * spent, 0.0)

    evolve(search, SUN_POPULATION, breeding)


def wang_grid(search: Search) -> None:
    """Scattered crossover at a rate of 0.8, and mutation at 0.1."""
    evolve(search, WANG_POPULATION, lambda: Breeding(SCATTERED, 0.8, 0.1, 0.0, 0.0))


def wang_coordinates(search: Search) -> None:
    """The same rates on real coordinates. The mutations grow with the root of the count."""
    rules = search.rules
    rates = Breeding(
        COORDINATES, 0.8, 0.0, 0.1 / math.sqrt(rules.fewest), math.sqrt(rules.region.area)
    )
    evolve(search, WANG_POPULATION, lambda: rates)
