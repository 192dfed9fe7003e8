"""Builds the proxy of a problem, and turns layouts into its rows and back."""

import math
from dataclasses import replace

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.farm import Farm
from terrainwind.optimize.lattice import options
from terrainwind.optimize.proxy import tables
from terrainwind.optimize.proxy.farm import MoveRules, ProxyFarm, ProxyProblem, TurbineOptions
from terrainwind.optimize.proxy.power import loaded
from terrainwind.optimize.proxy.region import OpenGround, outline_of, within_limits
from terrainwind.optimize.proxy.siting import ProxySiting, Scratch, proxy_siting
from terrainwind.optimize.search import Search
from terrainwind.turbine.types import Layout, TurbineType

FEW = 10
"""Steps are sized for at least so many turbines on the site."""
TELLING_LOSS = 0.01
"""A much smaller share says little about the wakes."""
RUNGS = 16
"""Hub heights that stand for all between a type's lowest and highest."""


def _with_rungs(kind: TurbineType) -> TurbineType:
    heights = np.unique(np.linspace(min(kind.hub_heights), max(kind.hub_heights), RUNGS))
    return replace(kind, hub_heights=tuple(heights.tolist()))


class Proxy:
    def __init__(
        self, search: Search, start: Layout, on_grid: bool = False, any_height: bool = False
    ) -> None:
        """Wakes are those of a farm like `start`.

        It keeps to the grid if the problem or `on_grid` says so, and to the listed hub heights
        unless both the problem and `any_height` allow others.
        """
        problem, rules, self._built = search.problem, search.rules, search.rules.built
        on_grid |= problem.on_grid
        is_free = any_height and problem.continuous_heights
        heights, kinds = options([_with_rungs(kind) if is_free else kind for kind in rules.types])
        bearings, order = tables.direction_index(search.model)
        spacing, most = rules.least_distance, self._built.size + rules.most_with_room
        counts, cost = np.arange(most + 2), search.objective.cost
        scale_and_fixed = (
            [cost.scale(counts), cost.fixed(counts)] if cost else [0 * counts, 1 + 0 * counts]
        )
        self._choosable = len(kinds)
        # Built turbines of one height and type share an option.
        rows, self._built_option = np.unique(
            np.column_stack([self._built.hub_height, self._built.kind]), axis=0, return_inverse=True
        )
        every = Layout.of(0, 0, np.append(heights, rows[:, 0]), np.append(kinds, rows[:, 1]))
        wind = tables.free_wind_grid(problem, search.model, every.hub_height, every.kind, order)
        self.problem = ProxyProblem(
            wind,
            bearings,
            tables.wakes(problem, search.model, every.hub_height, every.kind, start),
            TurbineOptions(
                every.hub_height,
                every.kind,
                rules.diameters[every.kind],
                search.objective.shares(every),
                rules.ratings[every.kind],
                self._choosable,
            ),
            MoveRules(
                self._built.size,
                self._built.size + rules.fewest,
                most,
                float(rules.capacity * (1 + 1e-9)),
                float(rules.ratings.min()),
                np.column_stack(scale_and_fixed).astype(float),
                np.unique(problem.candidates.xy, axis=0),
                on_grid,
                max(spacing, 0.7 * math.sqrt(rules.region.area / max(start.size, FEW))),
            ),
            rules.spacing,
            outline_of(rules.region),
            OpenGround.everywhere(every.size) if on_grid else within_limits(problem, wind, every),
        )
        self.siting = proxy_siting(
            problem, heights, kinds, None if on_grid else self.problem.ground
        )
        if not search.model.field.is_uniform and self.problem.wakes.overlap < 0:
            self._match_losses(search.model.farm(self._built.joined(start)), start)

    def _match_losses(self, real: Farm, layout: Layout) -> None:
        """Scale the wakes to the real loss of a layout, as over terrain they rise, sink and mix."""
        wakes, rows = self.problem.wakes, self.with_built(layout)
        net, gross = (
            loaded(self.problem._replace(wakes=each), rows, len(rows))[0].power[: len(rows)].sum()
            for each in (wakes, wakes._replace(horizon=0.0))
        )
        lost = real.model.free_power(real.local_wind).sum() - real.power.sum()
        doubt = TELLING_LOSS * gross + 1e-9
        wakes.profile[..., 0] *= np.clip((lost + doubt) / (gross - net + doubt), 0.5, 2)

    def farm(self, layout: Layout, trusted: bool = True) -> tuple[ProxyFarm, float]:
        """A farm of the built turbines and these, and its merit in the proxy."""
        rows = self.with_built(layout)
        return loaded(self.problem, rows, len(rows) if trusted else self._built.size)

    def with_built(self, layout: Layout) -> Array:
        """Rows of x, y and option, the built turbines first."""
        built = np.column_stack([self._built.xy, self._choosable + self._built_option])
        return np.concatenate([built, self.rows(layout)])

    def state(self, layout: Layout) -> tuple[ProxyProblem, ProxySiting, ProxyFarm, Scratch]:
        """The first arguments of most kernels."""
        farm, _ = self.farm(layout)
        return self.problem, self.siting, farm, Scratch.of(self.siting, farm)

    def rows(self, layout: Layout) -> Array:
        """x, y and the nearest option that may be chosen."""
        options = self.problem.options
        heights, kinds = options.hub_height[: self._choosable], options.kind[: self._choosable]
        misfit = np.abs(layout.hub_height[:, None] - heights) + 1e6 * (
            layout.kind[:, None] != kinds
        )
        return np.column_stack([layout.x, layout.y, misfit.argmin(axis=1)])

    def layout(self, rows: Array) -> Layout:
        """Without the built turbines, which come first."""
        x, y, option = rows[self._built.size :].T
        options, chosen = self.problem.options, option.astype(int)
        return Layout.of(x, y, options.hub_height[chosen], options.kind[chosen])
