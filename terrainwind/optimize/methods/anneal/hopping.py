"""Basin hopping: chains that move a few turbines, and then descend to the nearest optimum.

A turbine and its images under the chain's symmetry are an *orbit*, and hop together.
"""

import math
import time
from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel
from terrainwind._progress import Advance
from terrainwind._workers import Shared
from terrainwind.optimize.methods.anneal.cooling import Annealer, Chain, ChainBest, Scored
from terrainwind.optimize.methods.anneal.descent import (
    DescentArrays,
    DescentProblem,
    DescentSettings,
    Penalties,
    descend,
)
from terrainwind.optimize.methods.anneal.lattices import (
    LatticeSite,
    all_alike,
    random_lattice,
    symmetries,
)
from terrainwind.optimize.proxy.evaluation import MISSING
from terrainwind.optimize.proxy.farm import ProxyFarm, ProxyProblem, fits, random_index
from terrainwind.optimize.proxy.power import add_turbine, added_power, load_farm
from terrainwind.optimize.proxy.region import Outline, on_edge, pulled_inside
from terrainwind.turbine.types import Layout

PROPOSALS_PER_TURBINE = 2
ON_EDGE, OTHER_OPTION = 0.3, 0.25
"""The shares of the proposals that lie on the edge, and that change the option."""
MIN_HOP = 1.0
"""A turbine hops at least so many rotor diameters, or it would only slide back."""

LATTICES_END, SYMMETRY_END, HOPS_END = 0.3, 0.6, 0.9
"""The shares of a chain at which its stages end."""
MAX_MOVED = 3
MAX_STEPS = 1000
ACCEPTED = 0.1
"""The share of the worse hops that is accepted at first. The temperature is steered to that."""
FIRST_TEMPERATURE, STEERING = 0.003, 0.3
"""The first temperature, as in `cooling`, and how far one hop moves its logarithm."""
SOFT, ROUGH = 1.0, 1e-3
"""The weight of the penalties while hopping, and the coarsest tolerance."""
FIRM, RIGID = (30.0, 1e3), (10.0, 1e2, 1e3, 1e4, 1e5)

MAX_HOPPING = 120
"""Larger farms do not hop, since each hop moves all turbines to place a few."""
MIN_BUDGET = 10_000
"""Evaluations per turbine. With fewer, a chain has hardly the time for one descent."""


class Hop(NamedTuple):
    """A perturbation of a layout, which changes `xy` and `option` in place."""

    xy: Array
    option: Array
    orbits: Array
    """`[orbit, 2]`: the first row and the count of each that is moved."""
    price: float
    """The kW that a share of the cost is worth."""


@inline
def _rotated(descent: DescentProblem, x: float, y: float, turns: float) -> tuple[float, float]:
    cos, sin = math.cos(2 * math.pi * turns), math.sin(2 * math.pi * turns)
    x, y = x - descent.centre[0], y - descent.centre[1]
    return descent.centre[0] + cos * x - sin * y, descent.centre[1] + sin * x + cos * y


@inline
def _random_point(
    problem: ProxyProblem, descent: DescentProblem, random: np.random.Generator
) -> tuple[float, float]:
    if random.random() < ON_EDGE:
        return on_edge(problem.outline, random.random())
    n = random_index(random, len(problem.rules.candidates))
    x = problem.rules.candidates[n, 0] + descent.diameter * (random.random() - 0.5)
    y = problem.rules.candidates[n, 1] + descent.diameter * (random.random() - 0.5)
    return x, y


@lean_kernel
def perturb(
    problem: ProxyProblem,
    descent: DescentProblem,
    farm: ProxyFarm,
    random: np.random.Generator,
    hop: Hop,
) -> int:
    """Move each orbit in turn to the best of some random places, and return the evaluations."""
    xy, option, evaluations = hop.xy, hop.option, len(hop.xy)
    farm.used[0] = 0
    for row in range(len(xy)):
        stays = True
        for n in range(len(hop.orbits)):
            stays &= not 0 <= row - hop.orbits[n, 0] < hop.orbits[n, 1]
        if stays:
            add_turbine(problem, farm, xy[row, 0], xy[row, 1], option[row])
    for n in range(len(hop.orbits)):
        first, folds = hop.orbits[n, 0], hop.orbits[n, 1]
        best, old_x, old_y, old_option = -math.inf, xy[first, 0], xy[first, 1], option[first]
        for _ in range(PROPOSALS_PER_TURBINE * len(xy) // folds):
            (x, y), own = _random_point(problem, descent, random), old_option
            if random.random() < OTHER_OPTION:
                own = random_index(random, problem.options.choosable)
            if not fits(problem, farm, x, y, own):
                continue
            gain, evaluations = 0.0, evaluations + folds
            for fold in range(folds):
                image_x, image_y = _rotated(descent, x, y, fold / folds)
                gain += added_power(problem, farm, image_x, image_y, own, -math.inf)
                gain -= hop.price * problem.options.share[own]
                if math.hypot(image_x - old_x, image_y - old_y) < MIN_HOP * descent.diameter:
                    gain = -math.inf
            for fold in range(folds if gain > best else 0):
                xy[first + fold, 0], xy[first + fold, 1] = _rotated(descent, x, y, fold / folds)
                option[first + fold] = own
            best = max(best, gain)
        for row in range(first, first + folds):
            add_turbine(problem, farm, xy[row, 0], xy[row, 1], option[row])
    return evaluations


class Hopping(NamedTuple):
    rows: Array
    """x, y and option of each turbine, the built ones first."""
    folds: int = 0
    """If not 0, the new turbines start afresh, from lattices of that symmetry."""
    is_last: bool = False
    """Whether only to converge to the nearest optimum."""


class _Farm(NamedTuple):
    fitness: float
    xy: Array
    option: Array


class _HoppingChain:
    def __init__(
        self, problem: ProxyProblem, descent: DescentProblem, job: Chain[Hopping], advance: Advance
    ) -> None:
        self._problem, self._landscape, self._job, self._advance = problem, descent, job, advance
        self._count, self._started = len(job.start.rows), time.perf_counter()
        self._work = DescentArrays.of(problem, self._count)
        self._farm, _ = load_farm(problem, job.start.rows, self._count)
        self._proposals, self._temperature = 0, FIRST_TEMPERATURE

    @property
    def evaluations(self) -> int:
        """The evaluations so far. A gradient costs about as much as one for each turbine."""
        return int(self._work.gradients[0]) * self._count + self._proposals

    @property
    def progress(self) -> float:
        seconds = time.perf_counter() - self._started
        share = max(self.evaluations / self._job.evaluations, seconds / self._job.seconds)
        self._advance(share)
        return share

    def _steps(self) -> int:
        """Return the steps for one descent: a third of those that the chain has budget left for."""
        done = max(int(self._work.gradients[0]), 1)
        each = max(self.progress / done, self._count / self._job.evaluations, 1e-12)
        return int(min(max((1 - self.progress) / each / 3, 1), MAX_STEPS))

    def descended(
        self, xy: Array, option: Array, settings: DescentSettings, threshold: float = 0.0
    ) -> _Farm:
        """Move `xy` itself to the nearest optimum, unless the `threshold` is out of reach."""
        problem, work, steps = self._problem, self._work, self._steps()
        scale, fixed = problem.rules.cost[self._count]
        cost = float(scale * problem.options.share[option].sum() + fixed)
        power = descend(
            problem, self._landscape, settings, work, xy, option, threshold * cost, steps
        )
        return _Farm(power / cost, xy, option)

    def best_lattice(self, site: LatticeSite, xy: Array, option: Array, folds: int) -> _Farm:
        built, best = self._problem.rules.built, _Farm(-math.inf, xy, option)
        while best.fitness == -math.inf or self.progress < LATTICES_END:
            points = random_lattice(site, self._job.random, self._count - built, folds)
            settings = DescentSettings(SOFT, ROUGH, folds=folds)
            found = self.descended(np.vstack([xy[:built], points]), option, settings, best.fitness)
            if not found.fitness <= best.fitness:
                best = found
        return best

    def hopped(self, start: _Farm, folds: int, until: float) -> _Farm:
        """Hop while accepting ever fewer worse layouts, and return the best."""
        random, begun, orbits = self._job.random, self.progress, self._orbits(folds)
        here = best = start
        while (progress := self.progress) < until:
            tolerance = min(max(self._temperature / 10, ROUGH / 100), ROUGH)
            moved = random.permutation(len(orbits))[: 1 + int(MAX_MOVED * random.random() ** 3)]
            scale = self._problem.rules.cost[self._count, 0] * self._landscape.turbine_power
            hop = Hop(here.xy.copy(), here.option.copy(), orbits[moved], here.fitness * scale)
            self._proposals += perturb(self._problem, self._landscape, self._farm, random, hop)
            part = here.fitness / (self._count - self._problem.rules.built)
            threshold = here.fitness - part * self._temperature * random.exponential()
            settings = DescentSettings(SOFT, tolerance, folds=folds)
            found = self.descended(hop.xy, hop.option, settings, threshold)
            if found.fitness < here.fitness - part * tolerance:
                wanted = ACCEPTED * (until - progress) / (until - begun)
                self._temperature *= math.exp(STEERING * (wanted - (found.fitness > threshold)))
            here = found if found.fitness > threshold else here
            best = found if found.fitness > best.fitness else best
        return best

    def _orbits(self, folds: int) -> Array:
        built = self._problem.rules.built
        rest = self._count - (self._count - built) % folds
        firsts = np.append(np.arange(built, rest, folds), np.arange(rest, self._count))
        return np.column_stack([firsts, np.where(firsts < rest, folds, 1)])

    def made_feasible(
        self, farm: _Farm, stiffnesses: tuple[float, ...], tolerance: float
    ) -> ChainBest:
        """Stiffen the penalties, with margins that exceed what is left of any violation."""
        problem, built = self._problem, self._problem.rules.built
        for stiffness in stiffnesses:
            settings = DescentSettings(stiffness, tolerance, self._landscape.diameter / stiffness)
            self.descended(farm.xy, farm.option, settings)
        for point in farm.xy[built:]:
            point[:] = pulled_inside(self._landscape.penalties.outline, *point)
        kept, fitness = load_farm(problem, np.column_stack([farm.xy, farm.option]), built)
        if missing := max(problem.rules.fewest - kept.used[0], 0):
            fitness = MISSING * missing
        return ChainBest(float(fitness), kept.rows, self.evaluations)


def run_chain(
    proxy: tuple[ProxyProblem, DescentProblem, LatticeSite], job: Chain[Hopping], advance: Advance
) -> ChainBest:
    (problem, descent, site), (rows, folds, is_last) = proxy, job.start
    chain = _HoppingChain(problem, descent, job, advance)
    xy, option = rows[:, :2].copy(), rows[:, 2].astype(np.int64)
    if is_last:
        return chain.made_feasible(_Farm(0.0, xy, option), RIGID, 1e-9)
    if folds:
        farm = chain.best_lattice(site, xy, option, folds)
        if folds > 1:
            farm = chain.hopped(farm, folds, SYMMETRY_END)
        xy, option = farm.xy, farm.option
    farm = chain.descended(xy, option, DescentSettings(SOFT, ROUGH / 100))
    return chain.made_feasible(chain.hopped(farm, 1, HOPS_END), FIRM, 1e-6)


def can_hop(annealer: Annealer, start: Layout) -> bool:
    """Tell whether all that steers the search has a gradient, and the farm suits the budget."""
    problem, network = annealer.search.problem, annealer.search.objective.network
    is_gaussian = annealer.proxy.problem.wakes.overlap < 0
    has_network = network.road_rate or network.cable_rate
    is_smooth = is_gaussian and not (problem.on_grid or problem.compliance or has_network)
    count, budget = problem.constraints.built.size + start.size, annealer.search.budget
    return is_smooth and count <= MAX_HOPPING and budget.evaluations >= MIN_BUDGET * count


class BasinHopping:
    """Starts chains of basin hopping."""

    def __init__(self, annealer: Annealer, start: Layout, exact: Outline) -> None:
        self._annealer, proxy, rules = annealer, annealer.proxy.problem, annealer.search.rules
        site = LatticeSite.of(rules.region, proxy.outline)
        farm, _ = annealer.proxy.farm(start)
        power = max(float(farm.power[rules.built.size : farm.used[0]].sum(axis=1).mean()), 1e-9)
        penalties = Penalties.of(proxy, site.edge, exact)
        descent = DescentProblem(penalties, float(rules.diameters.min()), power, site.centre)
        self._shared = Shared((proxy, descent, site))
        folds = [] if rules.built.size else symmetries(rules.region, proxy.bearings)
        self._folds = cycle([1, *(each for each in folds if 2 * each <= start.size)])

    def hop(
        self, starts: Sequence[Layout], fresh: int, until: float, length: float
    ) -> list[Scored]:
        """Hop from each of the starts, and from `fresh` lattices of the first one's turbines."""
        with_built = self._annealer.proxy.with_built
        jobs = [Hopping(with_built(layout)) for layout in starts]
        alike = with_built(all_alike(starts[0]))
        jobs += [Hopping(alike, next(self._folds)) for _ in range(fresh)]
        return self._annealer.run(run_chain, self._shared, jobs, until, length)

    def converge(self, layout: Layout) -> list[Scored]:
        """Converge to the nearest optimum, to the last digits."""
        start = Hopping(self._annealer.proxy.with_built(layout), is_last=True)
        return self._annealer.run(run_chain, self._shared, [start], 1, math.inf)
