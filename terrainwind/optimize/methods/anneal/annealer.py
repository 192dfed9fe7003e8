"""Sends out chains on the proxy side by side."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terrainwind._workers import Common, Shared, Task
from terrainwind.optimize.methods.anneal import chain
from terrainwind.optimize.methods.anneal.cooling import Chain, ChainBest, Cooling, Order, cool
from terrainwind.optimize.methods.anneal.landings import Landings
from terrainwind.optimize.proxy.model import Proxy
from terrainwind.optimize.search import Search
from terrainwind.turbine.types import Layout

CHAINS = 4
"""At a time."""
HOTTEST, HOT, WARM, MILD = 0.06, 0.03, 0.008, 0.002
"""Starting temperatures, in shares of one turbine's part of the merit."""


class Rated(NamedTuple):
    merit: float
    """By the proxy."""
    layout: Layout


class Annealer:
    def __init__(self, search: Search, start: Layout) -> None:
        self.search, self.proxy = search, Proxy(search, start)
        problem, siting = self.proxy.problem, self.proxy.siting
        landings = Landings.of(search.rules.region, problem.ground, siting.ground)
        self._shared = Shared((problem, siting, landings))

    def greedy(self) -> Layout | None:
        """The best stage of lazy greedy on the proxy, if it fits enough turbines.

        The budget cannot end it before then.
        """
        positions, rules = self.proxy.rows(self.search.problem.candidates), self.proxy.problem.rules
        _, _, farm, _ = state = self.proxy.state(Layout.of([], [], []))
        gains, best, layout = np.full(len(positions), np.inf), -np.inf, None
        while farm.used[0] < (rules.most if self.search.goes_on() else rules.fewest):
            merit = chain.grow(*state, positions, gains)
            if merit == -np.inf:
                break
            if farm.used[0] >= rules.fewest and merit > best:
                best, layout = merit, self.proxy.layout(farm.rows)
        return layout

    def cool(
        self, starts: Sequence[tuple[Layout, float]], until: float, length: int
    ) -> list[Rated]:
        """Cool each layout from its temperature, and return each chain's best merit and layout."""
        orders = [Cooling(self.proxy.with_built(layout), hottest) for layout, hottest in starts]
        return self.run(cool, self._shared, orders, until, length)

    def run(
        self,
        task: Task[Common, Chain[Order], ChainBest],
        shared: Shared[Common],
        orders: Sequence[Order],
        until: float,
        length: float,
    ) -> list[Rated]:
        """Chains end after `length` evaluations, or when the share `until` of the budget is spent.

        They have their own random numbers, so it does not matter where they run.
        """
        search, begun, count = self.search, self.search.spent, len(orders)
        if begun >= until:
            return []
        budget, workers = search.budget, search.problem.assessment.setup.workers
        evaluations = min(length, (until - begun) * budget.evaluations / count)
        seconds = (until - begun) * budget.seconds / math.ceil(count / workers.slots)
        chains = [
            Chain(order, evaluations, seconds, random)
            for order, random in zip(orders, search.random.spawn(count), strict=True)
        ]

        def advance(share: float) -> None:
            search.report(
                max(search.spent, begun + share * count * evaluations / budget.evaluations)
            )

        ends = [end for _, end in sorted(workers.each(task, shared, chains, advance))]
        search.evaluations += sum(end.evaluations for end in ends)
        return [Rated(end.merit, self.proxy.layout(end.rows)) for end in ends if len(end.rows)]
