"""Genetic algorithms: binary on a grid (Sun 2023, Wang 2019) and real-coded (Wang 2019).

The papers give the coding, the population and the rates, but not the selection. Here it is by
tournaments, and the best twentieth survives. Offspring are repaired, not penalised.

A genome is a list of turbines. In a binary coding those are the bits that are set, so that the
work grows with the turbines and not with the grid.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel, signed
from terrainwind.optimize.methods.reevaluation import Reevaluation
from terrainwind.optimize.proxy.evaluation import farm_fitness, snapped, try_add
from terrainwind.optimize.proxy.farm import (
    ProxyFarm,
    ProxyProblem,
    copy_turbine,
    nearest_row,
    random_index,
)
from terrainwind.optimize.proxy.model import Proxy
from terrainwind.optimize.proxy.power import add_turbine
from terrainwind.optimize.proxy.siting import ProxySiting, Scratch
from terrainwind.optimize.repair import packed
from terrainwind.optimize.search import Search

TWO_POINT, SCATTERED, COORDINATES = range(3)
"""The kinds of crossover. The first two work on a binary coding."""
TOURNAMENT = 3
REFILLS = 4
"""Random candidates that are tried, for each turbine that a farm must have."""
RECOUNT = 0.1
"""How often a child of coordinates has a turbine more or less, where the count is free."""

OWN, SPARE = 0, 1

SUN_POPULATION, WANG_POPULATION = 200, 600
DEFAULT_GENERATIONS = 400
SURVIVING = 0.05
PAIRS_AT_ONCE = 200_000
"""The pairs of turbines in the children that are bred between two looks at the budget."""


class Generation(NamedTuple):
    rows: Array
    """`[member, turbine, 3]`: x, y and option, the built turbines first."""
    used: Array
    fitness: Array

    @classmethod
    def of(cls, size: int, built: Array, most: int) -> Generation:
        rows = np.zeros((size, most, 3))
        rows[:, : len(built)] = built
        return cls(rows, np.zeros(size, np.int64), np.full(size, -np.inf))


class Operators(NamedTuple):
    """The crossover and mutation operators of one generation."""

    crossover: int
    crossover_rate: float
    """The share of the children that have two parents."""
    per_child: float
    per_turbine: float
    """The probabilities of a mutation, per child and per turbine."""
    width: float  # the site's width, in metres


class Offspring(NamedTuple):
    """The turbines that a child is offered: its own, and then spare ones if it lacks any."""

    rows: Array
    """`[OWN or SPARE, turbine, 3]`: x, y and option."""
    used: Array


@inline
def _append(child: Offspring, pile: int, x: float, y: float, option: float) -> None:
    row = child.used[pile]
    child.rows[pile, row, 0], child.rows[pile, row, 1], child.rows[pile, row, 2] = x, y, option
    child.used[pile] += 1


@inline
def _random_turbine(problem: ProxyProblem, random: np.random.Generator) -> tuple[float, float, int]:
    positions = problem.rules.candidates
    n = random_index(random, len(positions))
    return positions[n, 0], positions[n, 1], random_index(random, problem.options.choosable)


@inline
def _precedes(x: float, y: float, other_x: float, other_y: float) -> bool:
    """Tell whether a position comes before another in the string of bits."""
    return x < other_x or (x == other_x and y < other_y)


@lean_kernel
def _cross_bits(
    problem: ProxyProblem,
    random: np.random.Generator,
    is_scattered: bool,
    first: Array,
    second: Array,
    child: Offspring,
) -> None:
    """Take each position's bits from one parent. The other's turbine there becomes a spare."""
    start_x, start_y, _ = _random_turbine(problem, random)
    end_x, end_y, _ = _random_turbine(problem, random)
    for is_second, own, other in ((False, first, second), (True, second, first)):
        for row in range(len(own)):
            x, y = own[row, 0], own[row, 1]
            twin, squared = nearest_row(other, x, y)
            swaps = _precedes(x, y, start_x, start_y) != _precedes(x, y, end_x, end_y)
            swaps = random.random() < 0.5 if is_scattered else swaps
            if squared > 0:
                _append(child, OWN if swaps == is_second else SPARE, x, y, own[row, 2])
            elif not is_second:
                _append(child, signed(OWN), x, y, other[twin, 2] if swaps else own[row, 2])


@lean_kernel
def _flip_bit(problem: ProxyProblem, random: np.random.Generator, child: Offspring) -> None:
    """Flip a bit that matters. Where the count is fixed, repair turns that into a move."""
    x, y, option = _random_turbine(problem, random)
    row, last = random_index(random, child.used[OWN]), child.used[OWN] - 1
    if last >= 0 and problem.options.choosable > 1 and random.random() < 0.5:
        child.rows[OWN, row, 2] = option
    elif last >= 0 and random.random() < 0.5:
        for column in range(3):
            child.rows[OWN, row, column] = child.rows[OWN, last, column]
        child.used[OWN] = last
    else:
        _append(child, signed(OWN), x, y, float(option))


@lean_kernel
def _breed_coordinates(
    problem: ProxyProblem,
    random: np.random.Generator,
    operators: Operators,
    first: Array,
    second: Array,
    child: Offspring,
) -> None:
    """Cross and mutate coordinates, pairing each turbine with the other parent's nearest.

    One that would break a constraint stays put, as the first parent's are the spares.
    """
    for row in range(len(first)):
        x, y, option = first[row, 0], first[row, 1], first[row, 2]
        _append(child, signed(SPARE), x, y, option)
        if len(second) and random.random() < 0.5:
            twin, _ = nearest_row(second, x, y)
            x, y, option = second[twin, 0], second[twin, 1], second[twin, 2]
        if random.random() < operators.per_turbine:
            step = operators.width * 10 ** (-0.5 - 2 * random.random())
            x, y = snapped(problem, x + step * random.normal(), y + step * random.normal())
            option = float(random_index(random, problem.options.choosable))
        _append(child, signed(OWN), x, y, option)


@inline
def _is_copy(child: Offspring, parent: Array) -> bool:
    if child.used[OWN] != len(parent):
        return False
    for row in range(len(parent)):
        for column in range(3):
            if child.rows[OWN, row, column] != parent[row, column]:
                return False
    return True


@lean_kernel
def _repair(
    problem: ProxyProblem,
    siting: ProxySiting,
    farm: ProxyFarm,
    scratch: Scratch,
    random: np.random.Generator,
    child: Offspring,
    fewest: int,
    most: int,
    children: Generation,
    member: int,
) -> None:
    """Add a child's turbines in random order if they fit, and random ones if too few did."""
    farm.used[0] = 0
    for row in range(problem.rules.built):
        built = children.rows[member, row]
        add_turbine(problem, farm, built[0], built[1], int(built[2]))
    for pile in range(2):
        rows = child.rows[pile]
        for left in range(child.used[pile], 0, -1):
            if farm.used[0] >= (most if pile == OWN else fewest):
                break
            row = random_index(random, left)
            try_add(problem, siting, farm, scratch, rows[row, 0], rows[row, 1], int(rows[row, 2]))
            for column in range(3):
                rows[row, column] = rows[left - 1, column]
    for _ in range(REFILLS * fewest):
        if farm.used[0] >= fewest:
            break
        x, y, option = _random_turbine(problem, random)
        try_add(problem, siting, farm, scratch, x, y, option)
    children.used[member] = farm.used[0]
    children.fitness[member] = farm_fitness(problem, siting, farm, scratch)
    for row in range(farm.used[0]):
        copy_turbine(farm, row, children.rows[member], row)


@inline
def _tournament(random: np.random.Generator, size: int) -> int:
    """Select a parent by tournament, from a population that is sorted with the best first."""
    best = size
    for _ in range(TOURNAMENT):
        best = min(best, random_index(random, size))
    return best


@lean_kernel
def breed(
    problem: ProxyProblem,
    siting: ProxySiting,
    farm: ProxyFarm,
    scratch: Scratch,
    random: np.random.Generator,
    operators: Operators,
    child: Offspring,
    parents: Generation,
    children: Generation,
    start: int,
    end: int,
) -> None:
    """Breed the members from `start` to `end`. If there are no parents, they are random."""
    rules, size = problem.rules, len(parents.fitness)
    for member in range(start, end):
        child.used[OWN] = child.used[SPARE] = 0
        if not size:
            count = rules.fewest + random_index(random, rules.most - rules.fewest + 1)
            _repair(problem, siting, farm, scratch, random, child, count, count, children, member)
            continue
        one, other = _tournament(random, size), _tournament(random, size)
        has_two = random.random() < operators.crossover_rate
        first = parents.rows[one, rules.built : parents.used[one]]
        second = parents.rows[other, rules.built : parents.used[other]]
        fewest, most = rules.fewest, rules.most
        if operators.crossover == COORDINATES:
            mate = second if has_two else second[:0]
            _breed_coordinates(problem, random, operators, first, mate, child)
            draw = random.random()
            count = parents.used[one] + (draw < RECOUNT / 2) - (draw > 1 - RECOUNT / 2)
            fewest = most = min(max(count, fewest), most)
        else:
            is_scattered = operators.crossover == SCATTERED
            _cross_bits(problem, random, is_scattered, first, second if has_two else first, child)
            flips = int(random.random() < operators.per_child)
            for _ in range(len(first)):
                flips += random.random() < operators.per_turbine
            for _ in range(flips):
                _flip_bit(problem, random, child)
        if fewest <= parents.used[one] <= most and _is_copy(child, first):
            children.used[member], children.fitness[member] = (
                parents.used[one],
                parents.fitness[one],
            )
            for row in range(parents.used[one]):
                for column in range(3):
                    children.rows[member, row, column] = parents.rows[one, row, column]
        else:
            _repair(problem, siting, farm, scratch, random, child, fewest, most, children, member)


def evolve(search: Search, size: int, operators: Callable[[], Operators]) -> None:
    search.limit(size * DEFAULT_GENERATIONS)
    if not (start := packed(search.problem)).size:
        return
    proxy = Proxy(search, start, on_grid=operators().crossover != COORDINATES)
    state, reevaluation = proxy.state(start.take([])), Reevaluation(search, proxy)
    built, most = proxy.with_built(start.take([])), proxy.problem.rules.most
    parents = Generation.of(0, built, most)
    child = Offspring(np.zeros((2, 3 * most + 1, 3)), np.zeros(2, np.int64))
    batch = max(PAIRS_AT_ONCE // most**2, 1)
    is_last = False
    while not is_last:
        children, rates = Generation.of(size, built, most), operators()
        survivors = math.ceil(SURVIVING * len(parents.fitness))
        for new, old in zip(children, parents, strict=True):
            new[:survivors] = old[:survivors]
        born = survivors
        while born < size and (search.has_budget() or not born):
            end = min(born + batch, size)
            end = int(min(end, born + max(search.budget.evaluations - search.evaluations, 1)))
            breed(*state, search.random, rates, child, parents, children, born, end)
            search.evaluations, born = search.evaluations + end - born, end
        order = np.argsort(-children.fitness, kind="stable")
        parents = Generation(*(part[order] for part in children))
        is_last = not search.has_budget()
        reevaluation.offer(float(parents.fitness[0]), parents.rows[0, : parents.used[0]], is_last)


def sun_genetic(search: Search) -> None:
    """Run Sun's binary GA.

    Crossover falls from 0.9 to 0.6, and mutation rises from 0.01 to 0.1 per turbine.
    """

    def operators() -> Operators:
        spent = min(search.spent, 1.0)
        return Operators(TWO_POINT, 0.9 - 0.3 * spent, 0.0, 0.01 + 0.09 * spent, 0.0)

    evolve(search, SUN_POPULATION, operators)


def wang_grid(search: Search) -> None:
    """Run Wang's binary GA, with scattered crossover at a rate of 0.8 and mutation at 0.1."""
    evolve(search, WANG_POPULATION, lambda: Operators(SCATTERED, 0.8, 0.1, 0.0, 0.0))


def wang_coordinates(search: Search) -> None:
    """Run Wang's real-coded GA at the same rates. Mutations grow with the root of the count."""
    per_turbine, width = 0.1 / math.sqrt(search.rules.fewest), math.sqrt(search.rules.region.area)
    rates = Operators(COORDINATES, 0.8, 0.0, per_turbine, width)
    evolve(search, WANG_POPULATION, lambda: rates)
