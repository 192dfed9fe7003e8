"""One chain of hops from its start to its end: a job for a thread, or for a cluster's worker."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import Advance
from terrainwind.optimize.methods.anneal.cooling import Chain, ChainBest
from terrainwind.optimize.methods.anneal.hops.descent import (
    DescentArrays,
    DescentSettings,
    Landscape,
    descend,
)
from terrainwind.optimize.methods.anneal.hops.moves import Hop, put_elsewhere
from terrainwind.optimize.methods.anneal.lattices import LatticeSite, random_lattice
from terrainwind.optimize.proxy.admission import MISSING
from terrainwind.optimize.proxy.farm import ProxyProblem
from terrainwind.optimize.proxy.power import loaded
from terrainwind.optimize.proxy.region import pulled_inside

LATTICES_END, SYMMETRY_END, HOPS_END = 0.3, 0.6, 0.9
"""Shares of a chain."""
MOST_LIFTED = 3
MOST_STEPS = 1000
ACCEPTED = 0.1
"""The share of the worse hops that is accepted at first. The temperature is steered to that."""
FIRST_TEMPERATURE, STEERING = 0.003, 0.3
"""In shares of one turbine's part of the merit, and its logarithm's answer to one hop."""
SOFT, ROUGH = 1.0, 1e-3
"""The stiffness of the barriers while hopping, and the coarsest tolerance."""
FIRM, RIGID = (30.0, 1e3), (10.0, 1e2, 1e3, 1e4, 1e5)


class Hopping(NamedTuple):
    rows: Array
    """x, y and option of each turbine, the built ones first."""
    folds: int = 0
    """If not 0, the new turbines start afresh, from lattices of that symmetry."""
    is_last: bool = False
    """Whether to do no more than take the layout to the very top."""


class _Farm(NamedTuple):
    merit: float
    xy: Array
    option: Array


class _Walker:
    def __init__(
        self, problem: ProxyProblem, landscape: Landscape, job: Chain[Hopping], advance: Advance
    ) -> None:
        self._problem, self._landscape, self._job, self._advance = problem, landscape, job, advance
        self._count, self._started = len(job.order.rows), time.perf_counter()
        self._work = DescentArrays.of(problem, self._count)
        self._farm, _ = loaded(problem, job.order.rows, self._count)
        self._offers, self._temperature = 0, FIRST_TEMPERATURE

    @property
    def evaluations(self) -> int:
        """A gradient costs about as much as one for each turbine."""
        return int(self._work.gradients[0]) * self._count + self._offers

    @property
    def progress(self) -> float:
        seconds = time.perf_counter() - self._started
        share = max(self.evaluations / self._job.evaluations, seconds / self._job.seconds)
        self._advance(share)
        return share

    def _steps(self) -> int:
        """For one descent: a third of those that the rest of the chain has room for."""
        done = max(int(self._work.gradients[0]), 1)
        each = max(self.progress / done, self._count / self._job.evaluations, 1e-12)
        return int(min(max((1 - self.progress) / each / 3, 1), MOST_STEPS))

    def _cost(self, option: Array) -> float:
        scale, fixed = self._problem.rules.cost[self._count]
        return float(scale * self._problem.options.share[option].sum() + fixed)

    def descended(
        self, xy: Array, option: Array, settings: DescentSettings, bar: float = 0.0
    ) -> _Farm:
        """It moves `xy` itself, and gives up where the merit `bar` is out of reach."""
        cost = self._cost(option)
        power = descend(
            self._problem,
            self._landscape,
            settings,
            self._work,
            xy,
            option,
            bar * cost,
            self._steps(),
        )
        return _Farm(power / cost, xy, option)

    def best_lattice(self, site: LatticeSite, xy: Array, option: Array, folds: int) -> _Farm:
        built, best = self._problem.rules.built, _Farm(-math.inf, xy, option)
        while best.merit == -math.inf or self.progress < LATTICES_END:
            points = random_lattice(site, self._job.random, self._count - built, folds)
            settings = DescentSettings(SOFT, ROUGH, folds=folds)
            found = self.descended(np.vstack([xy[:built], points]), option, settings, best.merit)
            if not found.merit <= best.merit:
                best = found
        return best

    def hopped(self, start: _Farm, folds: int, until: float) -> _Farm:
        """The best on a walk that accepts ever fewer worse hops."""
        random, begun, orbits = self._job.random, self.progress, self._orbits(folds)
        here = best = start
        while (progress := self.progress) < until:
            tolerance = min(max(self._temperature / 10, ROUGH / 100), ROUGH)
            lifted = random.permutation(len(orbits))[: 1 + int(MOST_LIFTED * random.random() ** 3)]
            scale = self._problem.rules.cost[self._count, 0] * self._landscape.turbine_power
            hop = Hop(here.xy.copy(), here.option.copy(), orbits[lifted], here.merit * scale)
            self._offers += put_elsewhere(self._problem, self._landscape, self._farm, random, hop)
            part = here.merit / self._count
            bar = here.merit - part * self._temperature * random.exponential()
            found = self.descended(
                hop.xy, hop.option, DescentSettings(SOFT, tolerance, folds=folds), bar
            )
            if found.merit < here.merit - part * tolerance:
                wanted = ACCEPTED * (until - progress) / (until - begun)
                self._temperature *= math.exp(STEERING * (wanted - (found.merit > bar)))
            here = found if found.merit > bar else here
            best = found if found.merit > best.merit else best
        return best

    def _orbits(self, folds: int) -> Array:
        built = self._problem.rules.built
        rest = self._count - (self._count - built) % folds
        firsts = np.append(np.arange(built, rest, folds), np.arange(rest, self._count))
        return np.column_stack([firsts, np.where(firsts < rest, folds, 1)])

    def settled(self, farm: _Farm, stiffnesses: tuple[float, ...], tolerance: float) -> ChainBest:
        """Within the exact constraints. The margins are more than the springs give way."""
        problem, built = self._problem, self._problem.rules.built
        for stiffness in stiffnesses:
            settings = DescentSettings(stiffness, tolerance, self._landscape.diameter / stiffness)
            self.descended(farm.xy, farm.option, settings)
        for point in farm.xy[built:]:
            point[:] = pulled_inside(self._landscape.barriers.outline, *point)
        kept, merit = loaded(problem, np.column_stack([farm.xy, farm.option]), built)
        if missing := max(problem.rules.fewest - kept.used[0], 0):
            merit = MISSING * missing
        return ChainBest(float(merit), kept.rows, self.evaluations)


def hop_about(
    proxy: tuple[ProxyProblem, Landscape, LatticeSite], job: Chain[Hopping], advance: Advance
) -> ChainBest:
    (problem, landscape, site), (rows, folds, is_last) = proxy, job.order
    walker = _Walker(problem, landscape, job, advance)
    xy, option = rows[:, :2].copy(), rows[:, 2].astype(np.int64)
    if is_last:
        return walker.settled(_Farm(0.0, xy, option), RIGID, 1e-9)
    if folds:
        farm = walker.best_lattice(site, xy, option, folds)
        if folds > 1:
            farm = walker.hopped(farm, folds, SYMMETRY_END)
        xy, option = farm.xy, farm.option
    farm = walker.descended(xy, option, DescentSettings(SOFT, ROUGH / 100))
    return walker.settled(walker.hopped(farm, 1, HOPS_END), FIRM, 1e-6)
