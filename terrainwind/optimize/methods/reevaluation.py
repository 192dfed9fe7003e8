"""Scores the best of a population that evolves on the proxy with the real wake model."""

import math

from terrainwind._arrays import Array
from terrainwind.optimize.proxy.model import Proxy
from terrainwind.optimize.repair import repaired
from terrainwind.optimize.search import Search

EVALUATIONS = 16
"""At most so many are spread evenly over the budget, and one more comes at its end."""


class Reevaluation:
    def __init__(self, search: Search, proxy: Proxy) -> None:
        self._search, self._proxy = search, proxy
        self._fitness, self._due = -math.inf, 0.0

    def offer(self, fitness: float, rows: Array, is_last: bool = False) -> None:
        """Evaluate the proxy's best layout, if it is new and an evaluation is due."""
        search = self._search
        if fitness > self._fitness and (is_last or search.spent >= self._due):
            self._fitness, self._due = fitness, min(search.spent + 1 / EVALUATIONS, 1)
            search.evaluate(repaired(search.problem, self._proxy.layout(rows)))
