"""Differential evolution in which each turbine is an individual: DEEM, and DEGM on top of it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel, signed
from terrainwind.optimize.methods.reevaluation import Reevaluation
from terrainwind.optimize.proxy.admission import admit, farm_merit, snapped
from terrainwind.optimize.proxy.farm import ProxyFarm, ProxyProblem
from terrainwind.optimize.proxy.model import Proxy
from terrainwind.optimize.proxy.power import add_turbine, remove_turbine
from terrainwind.optimize.proxy.siting import ProxySiting, Scratch
from terrainwind.optimize.repair import random_layout, repaired
from terrainwind.optimize.search import Search

EVOLVE, SAME_Y, SAME_X, MEAN_Y, MEAN_X, SCATTER, ANY = range(7)
STRATEGIES = ANY + 1
SCALE, CROSSOVER = 0.9, 0.9
MOST_ALIGNED, MOST_SCATTERED = 3, 2
BIRTHS, DEATHS = 0.1, 0.05
"""Shares of the trials where the count is free. The papers fix it."""
LEAST_GAIN = 1e-9
"""More than the rounding that moves leave in a farm's sums."""


class Trial(NamedTuple):
    picked: Array
    """Rows of the farm, of which the first so many are taken out."""
    old: Array
    new: Array
    """Both `[turbine, 3]`: x, y and option."""
    bounds: Array

    @classmethod
    def of(cls, bounds: Array) -> Trial:
        old, new = np.zeros((2, MOST_ALIGNED, 3))
        return cls(np.zeros(MOST_ALIGNED, np.int64), old, new, bounds)


@lean_kernel
def _pick(
    problem: ProxyProblem, farm: ProxyFarm, random: np.random.Generator, trial: Trial, wanted: int
) -> int:
    """Different new turbines in random order, into `trial.new` too. Returns how many there are."""
    built, count = problem.rules.built, 0
    while count < min(wanted, farm.used[0] - built):
        row = trial.picked[count] = built + int(random.random() * (farm.used[0] - built))
        trial.new[count, 0], trial.new[count, 1] = farm.x[row], farm.y[row]
        trial.new[count, 2], is_new = farm.option[row], True
        for earlier in range(count):
            is_new &= trial.picked[earlier] != row
        count += is_new
    return count


@inline
def _some(random: np.random.Generator, most: int) -> int:
    return 1 + int(random.random() * most)


@inline
def _option_near(problem: ProxyProblem, kind: int, height: float) -> int:
    options, nearest, least = problem.options, 0, math.inf
    for option in range(options.choosable):
        if options.kind[option] == kind and abs(options.hub_height[option] - height) < least:
            nearest, least = option, abs(options.hub_height[option] - height)
    return nearest


@inline
def _gene(problem: ProxyProblem, farm: ProxyFarm, row: int, gene: int) -> float:
    if gene == 2:
        return float(problem.options.hub_height[farm.option[row]])
    return float(farm.y[row] if gene else farm.x[row])


@lean_kernel
def _try_trials(
    problem: ProxyProblem, farm: ProxyFarm, random: np.random.Generator, trial: Trial
) -> None:
    """DE/rand/1/bin on position and height."""
    count, picked, options = (
        _pick(problem, farm, random, trial, signed(3)),
        trial.picked,
        problem.options,
    )
    first, second, third = picked[0], picked[1 % count], picked[2 % count]
    _pick(problem, farm, random, trial, signed(1))
    forced = int(3 * random.random())
    for gene in range(3):
        trial.new[0, gene] = _gene(problem, farm, picked[0], gene)
        if gene == forced or random.random() < CROSSOVER:
            difference = _gene(problem, farm, second, gene) - _gene(problem, farm, third, gene)
            trial.new[0, gene] = _gene(problem, farm, first, gene) + SCALE * difference
    kind = options.kind[int(random.random() * options.choosable)]
    trial.new[0, 2] = _option_near(problem, kind, trial.new[0, 2])


@lean_kernel
def _propose(
    problem: ProxyProblem, farm: ProxyFarm, random: np.random.Generator, trial: Trial, strategy: int
) -> tuple[int, int]:
    """Returns how many turbines go, and how many come."""
    rules, (west, south, east, north) = problem.rules, trial.bounds
    if strategy == EVOLVE:
        _try_trials(problem, farm, random, trial)
        # The offspring replaces a turbine at random.
        trial.picked[0] = rules.built + int(random.random() * (farm.used[0] - rules.built))
        luck = random.random()
        if farm.used[0] < rules.fewest or (farm.used[0] < rules.most and luck < BIRTHS):
            return 0, 1
        return 1, 0 if farm.used[0] > rules.fewest and luck > 1 - DEATHS else 1
    if strategy == SCATTER:
        count = _pick(problem, farm, random, trial, _some(random, MOST_SCATTERED))
        for n in range(count):
            trial.new[n, 0] = west + random.random() * (east - west)
            trial.new[n, 1] = south + random.random() * (north - south)
            trial.new[n, 2] = int(random.random() * problem.options.choosable)
        return count, count
    axis, line = strategy % 2, 0.0
    count = _pick(
        problem, farm, random, trial, _some(random, MOST_ALIGNED if strategy >= MEAN_Y else 1)
    )
    for n in range(count):
        line += trial.new[n, axis] / count
    count = _pick(problem, farm, random, trial, _some(random, MOST_ALIGNED))
    for n in range(count):
        trial.new[n, axis] = line
    return count, count


@lean_kernel
def _consider(
    problem: ProxyProblem,
    siting: ProxySiting,
    farm: ProxyFarm,
    scratch: Scratch,
    trial: Trial,
    going: int,
    coming: int,
    bar: float,
) -> float:
    """Keep the change if it is allowed and its merit passes the `bar`. Returns the farm's merit."""
    for n in range(going):
        row = trial.picked[n]
        trial.old[n, 0], trial.old[n, 1], trial.old[n, 2] = (
            farm.x[row],
            farm.y[row],
            farm.option[row],
        )
        remove_turbine(problem, farm, row)
        for later in range(n + 1, going):
            if trial.picked[later] == farm.used[0]:
                trial.picked[later] = row
    staying = farm.used[0]
    for n in range(coming):
        x, y = snapped(problem, trial.new[n, 0], trial.new[n, 1])
        if not admit(problem, siting, farm, scratch, x, y, int(trial.new[n, 2])):
            break
    if farm.used[0] == staying + coming:
        merit = farm_merit(problem, siting, farm, scratch)
        if merit > bar + LEAST_GAIN:
            return merit
    while farm.used[0] > staying:
        remove_turbine(problem, farm, farm.used[0] - 1)
    for n in range(going):
        add_turbine(problem, farm, trial.old[n, 0], trial.old[n, 1], int(trial.old[n, 2]))
    return bar


@inline
def _spin(random: np.random.Generator, costs: Array) -> int:
    """The roulette of DEGM's equations 10 and 11. Its weights add up to their count less one."""
    total, strategy = 0.0, 0
    for cost in costs:
        total += cost
    left = random.random() * (len(costs) - 1) - (1 - costs[0] / total)
    while left > 0 and strategy < len(costs) - 1:
        strategy += 1
        left -= 1 - costs[strategy] / total
    return strategy


@lean_kernel
def try_strategies(
    problem: ProxyProblem,
    siting: ProxySiting,
    farm: ProxyFarm,
    scratch: Scratch,
    random: np.random.Generator,
    trial: Trial,
    costs: Array,
    trials: int,
) -> float:
    """`costs` has the last that each strategy in use has reached. Returns the farm's merit."""
    merit = farm_merit(problem, siting, farm, scratch)
    for _ in range(trials):
        drawn = _spin(random, costs)
        strategy = int(random.random() * ANY) if drawn == ANY else drawn
        going, coming = _propose(problem, farm, random, trial, strategy)
        found = _consider(problem, siting, farm, scratch, trial, going, coming, merit)
        if found > merit and farm.used[0] >= problem.rules.fewest:
            costs[drawn] = math.exp(-found)
        merit = found
    return merit


USUAL_EVALUATIONS = 200_000
"""As in the paper on DEGM."""
TRIALS_AT_ONCE = 500


def _evolve(search: Search, strategies: int) -> None:
    """One layout is changed, and kept whenever it has become better."""
    search.limit(USUAL_EVALUATIONS)
    problem, random = search.problem, search.random
    start = repaired(
        problem, random_layout(problem, random) if problem.start is None else problem.start
    )
    search.evaluate(start)
    if not start.size:
        return
    proxy = Proxy(search, start, any_height=True)
    _, _, farm, _ = state = proxy.state(start)
    reevaluation, trial = (
        Reevaluation(search, proxy),
        Trial.of(np.array(search.rules.bounds, float)),
    )
    _, merit = proxy.farm(start)
    costs = np.full(strategies, math.exp(-merit))
    while search.goes_on():
        trials = math.ceil(min(TRIALS_AT_ONCE, search.budget.evaluations - search.evaluations))
        merit = try_strategies(*state, random, trial, costs, trials)
        search.evaluations += trials
        reevaluation.offer(merit, farm.rows)
    reevaluation.close(merit, farm.rows)


def deem(search: Search) -> None:
    """Wang, Liu, Long, Zhang and Yang's differential evolution with a new encoding mechanism."""
    _evolve(search, 1)


def degm(search: Search) -> None:
    """Seven strategies, drawn by a roulette that favours those that last gave a low cost."""
    _evolve(search, STRATEGIES)
