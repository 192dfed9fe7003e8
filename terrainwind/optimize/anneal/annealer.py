"""Builds the proxy of a problem, and cools chains on it side by side."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from terrainwind._arrays import Array
from terrainwind._workers import Shared
from terrainwind.optimize.anneal import chain, proxy
from terrainwind.optimize.anneal.cooling import Chain, cool
from terrainwind.optimize.anneal.park import Options, Park, Rules, World, loaded
from terrainwind.optimize.anneal.region import outline_of
from terrainwind.optimize.lattice import options
from terrainwind.optimize.search import Search
from terrainwind.turbine.types import Layout

FEW = 10
"""Steps are sized for at least so many turbines on the site."""


class Annealer:
    def __init__(self, search: Search, start: Layout) -> None:
        self.search, self._built = search, search.rules.built
        problem, rules = search.problem, search.rules
        heights, kinds = options(rules.types)
        compass, order = proxy.compass(search.model)
        spacing, most = rules.least_distance, self._built.size + rules.most_with_room
        counts, cost = np.arange(most + 2), search.objective.cost
        scale_and_fixed = (
            [cost.scale(counts), cost.fixed(counts)] if cost else [0 * counts, 1 + 0 * counts]
        )
        self._choosable = len(kinds)
        # Built turbines of one height and type share an option.
        rows, self._built_option = np.unique(
            np.column_stack(self._built[2:]), axis=0, return_inverse=True
        )
        every = Layout.of(0, 0, np.append(heights, rows[:, 0]), np.append(kinds, rows[:, 1]))
        self.world = World(
            proxy.resource(problem, search.model, every.hub_height, every.kind, order),
            compass,
            proxy.wakes(problem, search.model, every.hub_height, every.kind, start),
            Options(
                every.hub_height,
                every.kind,
                rules.diameters[every.kind],
                search.objective.shares(every),
                rules.ratings[every.kind],
                self._choosable,
            ),
            Rules(
                self._built.size,
                self._built.size + rules.fewest,
                most,
                float(rules.capacity * (1 + 1e-9)),
                float(rules.ratings.min()),
                np.column_stack(scale_and_fixed).astype(float),
                np.unique(np.column_stack(problem.candidates[:2]), axis=0),
                problem.on_grid,
                max(spacing, 0.7 * math.sqrt(rules.region.area / max(start.size, FEW))),
            ),
            rules.spacing,
            outline_of(rules.region),
        )
        self._shared = Shared(self.world)

    def park(self, layout: Layout, trusted: bool = True) -> tuple[Park, float]:
        """A park of the built turbines and these, and its merit in the proxy."""
        rows = self._with_built(layout)
        return loaded(self.world, rows, len(rows) if trusted else self._built.size)

    def _with_built(self, layout: Layout) -> Array:
        built = np.column_stack([*self._built[:2], self._choosable + self._built_option])
        return np.concatenate([built, self._rows(layout)])

    def layout(self, park: Park) -> Layout:
        return self._layout(np.column_stack([park.x, park.y, park.option])[: park.used[0]])

    def greedy(self) -> Layout | None:
        """The best stage of lazy greedy on the proxy, if it fits enough turbines."""
        spots, rules = self._rows(self.search.problem.candidates), self.world.rules
        park, _ = self.park(Layout.of([], [], []))
        gains, best, layout = np.full(len(spots), np.inf), -np.inf, None
        while park.used[0] < rules.most and self.search.goes_on():
            merit = chain.grow(self.world, park, spots, gains)
            if merit == -np.inf:
                break
            if park.used[0] >= rules.fewest and merit > best:
                best, layout = merit, self.layout(park)
        return layout

    def _rows(self, layout: Layout) -> Array:
        """x, y and the nearest option that may be chosen."""
        heights, kinds = (part[: self._choosable] for part in self.world.options[:2])
        misfit = np.abs(layout.hub_height[:, None] - heights) + 1e6 * (
            layout.kind[:, None] != kinds
        )
        return np.column_stack([layout.x, layout.y, misfit.argmin(axis=1)])

    def _layout(self, rows: Array) -> Layout:
        x, y, option = rows[self._built.size :].T
        return Layout.of(x, y, *(part[option.astype(int)] for part in self.world.options[:2]))

    def cool(
        self, starts: Sequence[tuple[Layout, float]], until: float, length: int
    ) -> list[tuple[float, Layout]]:
        """Cool each layout from its temperature, and return each chain's best merit and layout.

        Chains end after `length` evaluations, or when the share `until` of the budget is spent.
        They have their own random numbers, so it does not matter where they run.
        """
        search, begun, count = self.search, self.search.spent, len(starts)
        if begun >= until:
            return []
        budget, workers = search.budget, search.problem.assessment.around.workers
        evaluations = min(length, (until - begun) * budget.evaluations / count)
        seconds = (until - begun) * budget.seconds / math.ceil(count / workers.slots)
        chains = [
            Chain(self._with_built(layout), hottest, evaluations, seconds, random)
            for (layout, hottest), random in zip(starts, search.random.spawn(count), strict=True)
        ]

        def advance(share: float) -> None:
            search.report(
                max(search.spent, begun + share * count * evaluations / budget.evaluations)
            )

        ends = [end for _, end in sorted(workers.each(cool, self._shared, chains, advance))]
        search.evaluations += sum(end.evaluations for end in ends)
        return [(end.merit, self._layout(end.rows)) for end in ends if len(end.rows)]
