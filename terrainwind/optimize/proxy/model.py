"""Builds the proxy of a problem, and turns layouts into its rows and back."""

import math
from dataclasses import replace

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.farm import Farm
from terrainwind.optimize.candidates import options
from terrainwind.optimize.proxy import tables
from terrainwind.optimize.proxy.farm import MoveRules, ProxyFarm, ProxyProblem, TurbineOptions
from terrainwind.optimize.proxy.power import load_farm
from terrainwind.optimize.proxy.region import FeasibleMask, outline_of, within_limits
from terrainwind.optimize.proxy.siting import ProxySiting, Scratch, proxy_siting
from terrainwind.optimize.search import Search
from terrainwind.turbine.types import Layout, TurbineType
from terrainwind.wakes import laws

FEW = 10
"""Steps are sized for at least so many turbines on the site."""
SIGNIFICANT_LOSS = 0.01
"""A wake loss much smaller than this says too little to scale the wakes by."""
HEIGHT_STEPS = 16
"""Hub heights that stand for all between a type's lowest and highest."""


def _with_height_steps(kind: TurbineType) -> TurbineType:
    heights = np.unique(np.linspace(min(kind.hub_heights), max(kind.hub_heights), HEIGHT_STEPS))
    return replace(kind, hub_heights=tuple(heights.tolist()))


class Proxy:
    """A tabulated surrogate of the flow and the wakes, which scores a move in microseconds.

    Args:
        search: It gives the problem and the real energy model.
        start: The wakes are fitted for a farm like this.
        on_grid: Whether to keep to the candidates, even if the problem does not.
        any_height: Whether to allow unlisted hub heights, if the problem does.

    Attributes:
        problem: The tables of wind, wakes, costs and geometry that kernels read.
        siting: The tables of suitability, noise, flicker and access.
    """

    def __init__(
        self, search: Search, start: Layout, on_grid: bool = False, any_height: bool = False
    ) -> None:
        problem, rules, self._built = search.problem, search.rules, search.rules.built
        on_grid |= problem.on_grid
        is_free = any_height and problem.continuous_heights
        heights, kinds = options(
            [_with_height_steps(kind) if is_free else kind for kind in rules.types]
        )
        bearings, order = tables.direction_index(search.model)
        spacing, most = rules.least_distance, self._built.size + rules.most_with_room
        counts, cost = np.arange(most + 2) - self._built.size, search.objective.cost
        scale = cost.scale(counts) if cost else np.zeros(len(counts))
        fixed = cost.fixed(counts) if cost else np.ones(len(counts))
        self._choosable = len(kinds)
        # Built turbines of one height and type share an option.
        rows, self._built_option = np.unique(
            np.column_stack([self._built.hub_height, self._built.kind]), axis=0, return_inverse=True
        )
        every = Layout.of(0, 0, np.append(heights, rows[:, 0]), np.append(kinds, rows[:, 1]))
        wind = tables.free_wind_grid(problem, search.model, every, order)
        shares = search.objective.shares(every)
        wind.factor[self._choosable :] = shares[self._choosable :] = 0
        self.problem = ProxyProblem(
            wind,
            bearings,
            tables.fitted_wakes(problem, search.model, every, start),
            TurbineOptions(
                every.hub_height,
                every.kind,
                rules.diameters[every.kind],
                shares,
                rules.ratings[every.kind],
                self._choosable,
            ),
            MoveRules(
                self._built.size,
                self._built.size + rules.fewest,
                most,
                float(rules.capacity * (1 + 1e-9)),
                rules.least_rating,
                np.column_stack([scale, fixed]).astype(float),
                np.unique(problem.candidates.xy, axis=0),
                on_grid,
                max(spacing, 0.7 * math.sqrt(rules.region.area / max(start.size, FEW))),
            ),
            rules.spacing,
            outline_of(rules.region),
            FeasibleMask.everywhere(every.size) if on_grid else within_limits(problem, wind, every),
        )
        limits = None if on_grid else self.problem.ground
        self.siting = proxy_siting(problem, heights, kinds, limits)
        is_exact = search.model.field.is_uniform and search.model.wakes.law.form != laws.PARTICLE
        if not is_exact and self.problem.wakes.overlap < 0:
            self._match_losses(search.model.farm(self._built.joined(start)), start)

    def _match_losses(self, real: Farm, layout: Layout) -> None:
        """Scale the wakes to the real loss of a layout, as they rise, sink and mix each other."""
        wakes, rows = self.problem.wakes, self.with_built(layout)
        net, gross = (
            load_farm(self.problem._replace(wakes=each), rows, len(rows))[0]
            .power[: len(rows)]
            .sum()
            for each in (wakes, wakes._replace(horizon=0.0))
        )
        lost = real.model.free_power(real.local_wind).sum() - real.power.sum()
        floor = SIGNIFICANT_LOSS * gross + 1e-9
        wakes.profile[..., 0] *= np.clip((lost + floor) / (gross - net + floor), 0.5, 2)

    def farm(self, layout: Layout, trusted: bool = True) -> tuple[ProxyFarm, float]:
        """Return a farm of the built turbines and these, and the logarithm of its fitness.

        Unless they are `trusted`, those that do not fit are left out.
        """
        rows = self.with_built(layout)
        return load_farm(self.problem, rows, len(rows) if trusted else self._built.size)

    def with_built(self, layout: Layout) -> Array:
        """Return rows of x, y and option, the built turbines first."""
        built = np.column_stack([self._built.xy, self._choosable + self._built_option])
        return np.concatenate([built, self.rows(layout)])

    def state(self, layout: Layout) -> tuple[ProxyProblem, ProxySiting, ProxyFarm, Scratch]:
        """Return the first four arguments of most kernels, for a farm of this layout."""
        farm, _ = self.farm(layout)
        return self.problem, self.siting, farm, Scratch.of(self.siting, farm)

    def rows(self, layout: Layout) -> Array:
        """Return rows of x, y and the nearest option that may be chosen."""
        options = self.problem.options
        heights, kinds = options.hub_height[: self._choosable], options.kind[: self._choosable]
        is_other_type = layout.kind[:, None] != kinds
        misfit = np.abs(layout.hub_height[:, None] - heights) + 1e6 * is_other_type
        return np.column_stack([layout.x, layout.y, misfit.argmin(axis=1)])

    def layout(self, rows: Array) -> Layout:
        """Convert rows to a layout, without the built turbines that come first."""
        x, y, option = rows[self._built.size :].T
        options, chosen = self.problem.options, option.astype(int)
        return Layout.of(x, y, options.hub_height[chosen], options.kind[chosen])
