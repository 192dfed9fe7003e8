"""Differential evolution in which each turbine is an individual: DEEM, and DEGM on top of it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel, signed
from terrainwind.optimize.methods.reevaluation import Reevaluation
from terrainwind.optimize.proxy.evaluation import farm_fitness, snapped, try_add
from terrainwind.optimize.proxy.farm import ProxyFarm, ProxyProblem, copy_turbine, random_index
from terrainwind.optimize.proxy.model import Proxy
from terrainwind.optimize.proxy.power import add_turbine, remove_turbine
from terrainwind.optimize.proxy.siting import ProxySiting, Scratch
from terrainwind.optimize.repair import random_layout, repaired
from terrainwind.optimize.search import Search

EVOLVE, SAME_Y, SAME_X, MEAN_Y, MEAN_X, SCATTER, ANY = range(7)
STRATEGIES = ANY + 1
SCALE, CROSSOVER = 0.9, 0.9
MAX_ALIGNED, MAX_SCATTERED = 3, 2
BIRTHS, DEATHS = 0.1, 0.05
"""These shares of the trials add and remove a turbine, if the count is free. The papers fix it."""
MIN_GAIN = 1e-9
"""A gain must exceed the rounding that moves leave in a farm's sums."""

DEFAULT_EVALUATIONS = 200_000  # as in the paper on DEGM
TRIALS_AT_ONCE = 500


class Trial(NamedTuple):
    """The work arrays of one trial, which takes turbines out of the farm and puts others in."""

    picked: Array
    """Rows of the farm, of which the first so many are taken out."""
    old: Array
    new: Array
    """Both `[turbine, 3]`: x, y and option."""
    bounds: Array

    @classmethod
    def of(cls, bounds: Array) -> Trial:
        old, new = np.zeros((2, MAX_ALIGNED, 3))
        return cls(np.zeros(MAX_ALIGNED, np.int64), old, new, bounds)


@lean_kernel
def _pick(
    problem: ProxyProblem, farm: ProxyFarm, random: np.random.Generator, trial: Trial, wanted: int
) -> int:
    """Draw different new turbines into `trial.picked` and `trial.new`, and return their count."""
    built, count = problem.rules.built, 0
    while count < min(wanted, farm.used[0] - built):
        row = trial.picked[count] = built + random_index(random, farm.used[0] - built)
        copy_turbine(farm, row, trial.new, count)
        is_new = True
        for earlier in range(count):
            is_new &= trial.picked[earlier] != row
        count += is_new
    return count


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
def _mutate_and_cross(
    problem: ProxyProblem, farm: ProxyFarm, random: np.random.Generator, trial: Trial
) -> None:
    """Make an offspring by DE/rand/1/bin on position and height, in the first row of `new`."""
    picked, options = trial.picked, problem.options
    count = _pick(problem, farm, random, trial, signed(3))
    first, second, third = picked[0], picked[1 % count], picked[2 % count]
    _pick(problem, farm, random, trial, signed(1))
    forced = int(3 * random.random())
    for gene in range(3):
        trial.new[0, gene] = _gene(problem, farm, picked[0], gene)
        if gene == forced or random.random() < CROSSOVER:
            difference = _gene(problem, farm, second, gene) - _gene(problem, farm, third, gene)
            trial.new[0, gene] = _gene(problem, farm, first, gene) + SCALE * difference
    kind = options.kind[random_index(random, options.choosable)]
    trial.new[0, 2] = _option_near(problem, kind, trial.new[0, 2])


@lean_kernel
def _propose(
    problem: ProxyProblem, farm: ProxyFarm, random: np.random.Generator, trial: Trial, strategy: int
) -> tuple[int, int]:
    """Propose a change by one strategy, and return how many turbines go and how many come."""
    rules, (west, south, east, north) = problem.rules, trial.bounds
    if strategy == EVOLVE:
        _mutate_and_cross(problem, farm, random, trial)
        # The offspring replaces a turbine at random.
        trial.picked[0] = rules.built + random_index(random, farm.used[0] - rules.built)
        draw = random.random()
        if farm.used[0] < rules.fewest or (farm.used[0] < rules.most and draw < BIRTHS):
            return 0, 1
        return 1, 0 if farm.used[0] > rules.fewest and draw > 1 - DEATHS else 1
    if strategy == SCATTER:
        count = _pick(problem, farm, random, trial, 1 + random_index(random, signed(MAX_SCATTERED)))
        for n in range(count):
            trial.new[n, 0] = west + random.random() * (east - west)
            trial.new[n, 1] = south + random.random() * (north - south)
            trial.new[n, 2] = random_index(random, problem.options.choosable)
        return count, count
    axis, line = strategy % 2, 0.0
    most = MAX_ALIGNED if strategy >= MEAN_Y else 1
    count = _pick(problem, farm, random, trial, 1 + random_index(random, most))
    for n in range(count):
        line += trial.new[n, axis] / count
    count = _pick(problem, farm, random, trial, 1 + random_index(random, signed(MAX_ALIGNED)))
    for n in range(count):
        trial.new[n, axis] = line
    return count, count


@lean_kernel
def _select(
    problem: ProxyProblem,
    siting: ProxySiting,
    farm: ProxyFarm,
    scratch: Scratch,
    trial: Trial,
    going: int,
    coming: int,
    threshold: float,
) -> float:
    """Keep the change if it is feasible and beats `threshold`, and return the farm's fitness."""
    for n in range(going):
        row = trial.picked[n]
        copy_turbine(farm, row, trial.old, n)
        remove_turbine(problem, farm, row)
        for later in range(n + 1, going):
            if trial.picked[later] == farm.used[0]:
                trial.picked[later] = row
    staying = farm.used[0]
    for n in range(coming):
        x, y = snapped(problem, trial.new[n, 0], trial.new[n, 1])
        if not try_add(problem, siting, farm, scratch, x, y, int(trial.new[n, 2])):
            break
    if farm.used[0] == staying + coming:
        fitness = farm_fitness(problem, siting, farm, scratch)
        if fitness > threshold + MIN_GAIN:
            return fitness
    while farm.used[0] > staying:
        remove_turbine(problem, farm, farm.used[0] - 1)
    for n in range(going):
        add_turbine(problem, farm, trial.old[n, 0], trial.old[n, 1], int(trial.old[n, 2]))
    return threshold


@inline
def _roulette(random: np.random.Generator, costs: Array) -> int:
    """Draw a strategy by DEGM's equations 10 and 11. The weights add up to their count less one."""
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
    """Run trials, and return the farm's fitness. `costs` has each strategy's latest."""
    fitness = farm_fitness(problem, siting, farm, scratch)
    for _ in range(trials):
        drawn = _roulette(random, costs)
        strategy = int(random.random() * ANY) if drawn == ANY else drawn
        going, coming = _propose(problem, farm, random, trial, strategy)
        found = _select(problem, siting, farm, scratch, trial, going, coming, fitness)
        if found > fitness and farm.used[0] >= problem.rules.fewest:
            costs[drawn] = math.exp(-found)
        fitness = found
    return fitness


def _evolve(search: Search, strategies: int) -> None:
    """Evolve one layout, and keep each change that improves it."""
    search.limit(DEFAULT_EVALUATIONS)
    problem, random = search.problem, search.random
    start = random_layout(problem, random) if problem.start is None else problem.start
    start = repaired(problem, start)
    search.evaluate(start)
    if not start.size:
        return
    proxy = Proxy(search, start, any_height=True)
    _, _, farm, _ = state = proxy.state(start)
    reevaluation = Reevaluation(search, proxy)
    trial = Trial.of(np.array(search.rules.bounds, float))
    _, fitness = proxy.farm(start)
    costs = np.full(strategies, math.exp(-fitness))
    while search.has_budget():
        trials = math.ceil(min(TRIALS_AT_ONCE, search.budget.evaluations - search.evaluations))
        fitness = try_strategies(*state, random, trial, costs, trials)
        search.evaluations += trials
        reevaluation.offer(fitness, farm.rows)
    reevaluation.offer(fitness, farm.rows, is_last=True)


def deem(search: Search) -> None:
    """Run DEEM: Wang, Liu, Long, Zhang and Yang's differential evolution with a new encoding."""
    _evolve(search, 1)


def degm(search: Search) -> None:
    """Run DEGM: seven strategies, drawn by a roulette that favours those of low recent cost."""
    _evolve(search, STRATEGIES)
