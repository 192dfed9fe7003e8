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
from terrainwind.optimize.proxy.admission import admit, farm_merit, snapped
from terrainwind.optimize.proxy.farm import ProxyFarm, ProxyProblem
from terrainwind.optimize.proxy.model import Proxy
from terrainwind.optimize.proxy.power import add_turbine
from terrainwind.optimize.proxy.siting import ProxySiting, Scratch
from terrainwind.optimize.repair import packed
from terrainwind.optimize.search import Search

TWO_POINT, SCATTERED, COORDINATES = range(3)
"""The crossovers. The first two are of bits."""
TOURNAMENT = 3
REFILLS = 4
"""Random candidates that are tried, for each turbine that a farm must have."""
RECOUNT = 0.1
"""How often a child of coordinates has a turbine more or less, where the count is free."""


class Generation(NamedTuple):
    rows: Array
    """`[member, turbine, 3]`: x, y and option, the built turbines first."""
    used: Array
    merit: Array

    @classmethod
    def of(cls, size: int, built: Array, most: int) -> Generation:
        rows = np.zeros((size, most, 3))
        rows[:, : len(built)] = built
        return cls(rows, np.zeros(size, np.int64), np.full(size, -np.inf))


class Breeding(NamedTuple):
    crossover: int
    crossing: float
    """The share of the children that have two parents."""
    per_child: float
    per_turbine: float
    """The chances of a mutation."""
    width: float
    """The site's width, in metres."""


class Offspring(NamedTuple):
    """The turbines that a child is offered: its own, and then spare ones if it lacks any."""

    rows: Array
    """`[2, turbine, 3]`."""
    used: Array

    @classmethod
    def of(cls, most: int) -> Offspring:
        return cls(np.zeros((2, 3 * most + 1, 3)), np.zeros(2, np.int64))


OWN, SPARE = 0, 1


@inline
def _offer(child: Offspring, pile: int, x: float, y: float, option: float) -> None:
    row = child.used[pile]
    child.rows[pile, row, 0], child.rows[pile, row, 1], child.rows[pile, row, 2] = x, y, option
    child.used[pile] += 1


@inline
def _below(random: np.random.Generator, count: int) -> int:
    return int(random.random() * count)


@inline
def _anywhere(problem: ProxyProblem, random: np.random.Generator) -> tuple[float, float, int]:
    positions = problem.rules.candidates
    n = _below(random, len(positions))
    return positions[n, 0], positions[n, 1], _below(random, problem.options.choosable)


@inline
def _nearest(turbines: Array, x: float, y: float) -> tuple[int, float]:
    nearest, least = 0, math.inf
    for row in range(len(turbines)):
        squared = (turbines[row, 0] - x) ** 2 + (turbines[row, 1] - y) ** 2
        if squared < least:
            nearest, least = row, squared
    return nearest, least


@inline
def _precedes(x: float, y: float, other_x: float, other_y: float) -> bool:
    """In the string of bits."""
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
    """Each position's bits come from one parent. The other's turbine there is a spare."""
    (start_x, start_y, _), (end_x, end_y, _) = (
        _anywhere(problem, random),
        _anywhere(problem, random),
    )
    for is_second, own, other in ((False, first, second), (True, second, first)):
        for row in range(len(own)):
            x, y = own[row, 0], own[row, 1]
            twin, squared = _nearest(other, x, y)
            swaps = _precedes(x, y, start_x, start_y) != _precedes(x, y, end_x, end_y)
            swaps = random.random() < 0.5 if is_scattered else swaps
            if squared > 0:
                _offer(child, OWN if swaps == is_second else SPARE, x, y, own[row, 2])
            elif not is_second:
                _offer(child, signed(OWN), x, y, other[twin, 2] if swaps else own[row, 2])


@lean_kernel
def _flip_bit(problem: ProxyProblem, random: np.random.Generator, child: Offspring) -> None:
    """One that matters. Where the count is fixed, repair turns that into a move."""
    x, y, option = _anywhere(problem, random)
    row, last = _below(random, child.used[OWN]), child.used[OWN] - 1
    if last >= 0 and problem.options.choosable > 1 and random.random() < 0.5:
        child.rows[OWN, row, 2] = option
    elif last >= 0 and random.random() < 0.5:
        for column in range(3):
            child.rows[OWN, row, column] = child.rows[OWN, last, column]
        child.used[OWN] = last
    else:
        _offer(child, signed(OWN), x, y, float(option))


@lean_kernel
def _breed_coordinates(
    problem: ProxyProblem,
    random: np.random.Generator,
    breeding: Breeding,
    first: Array,
    second: Array,
    child: Offspring,
) -> None:
    """Turbines have no order, so each is paired with the other parent's nearest.

    One that would break a constraint stays put, as the first parent's are the spares.
    """
    for row in range(len(first)):
        x, y, option = first[row, 0], first[row, 1], first[row, 2]
        _offer(child, signed(SPARE), x, y, option)
        if len(second) and random.random() < 0.5:
            twin, _ = _nearest(second, x, y)
            x, y, option = second[twin, 0], second[twin, 1], second[twin, 2]
        if random.random() < breeding.per_turbine:
            step = breeding.width * 10 ** (-0.5 - 2 * random.random())
            x, y = snapped(problem, x + step * random.normal(), y + step * random.normal())
            option = float(_below(random, problem.options.choosable))
        _offer(child, signed(OWN), x, y, option)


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
def _raise(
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
    """Admit the turbines in random order, and random ones if there are still too few."""
    farm.used[0] = 0
    for row in range(problem.rules.built):
        built = children.rows[member, row]
        add_turbine(problem, farm, built[0], built[1], int(built[2]))
    for pile in range(2):
        rows = child.rows[pile]
        for left in range(child.used[pile], 0, -1):
            if farm.used[0] >= (most if pile == OWN else fewest):
                break
            row = _below(random, left)
            admit(problem, siting, farm, scratch, rows[row, 0], rows[row, 1], int(rows[row, 2]))
            for column in range(3):
                rows[row, column] = rows[left - 1, column]
    for _ in range(REFILLS * fewest):
        if farm.used[0] >= fewest:
            break
        x, y, option = _anywhere(problem, random)
        admit(problem, siting, farm, scratch, x, y, option)
    children.used[member], rows = farm.used[0], children.rows[member]
    children.merit[member] = farm_merit(problem, siting, farm, scratch)
    for row in range(farm.used[0]):
        rows[row, 0], rows[row, 1], rows[row, 2] = farm.x[row], farm.y[row], farm.option[row]


@inline
def _winner(random: np.random.Generator, size: int) -> int:
    """The parents are sorted, the best first."""
    best = size
    for _ in range(TOURNAMENT):
        best = min(best, _below(random, size))
    return best


@lean_kernel
def breed(
    problem: ProxyProblem,
    siting: ProxySiting,
    farm: ProxyFarm,
    scratch: Scratch,
    random: np.random.Generator,
    breeding: Breeding,
    child: Offspring,
    parents: Generation,
    children: Generation,
    start: int,
    end: int,
) -> None:
    """The members from `start` to `end`. If there are no parents, they are random."""
    rules, size = problem.rules, len(parents.merit)
    for member in range(start, end):
        child.used[OWN] = child.used[SPARE] = 0
        if not size:
            count = rules.fewest + _below(random, rules.most - rules.fewest + 1)
            _raise(problem, siting, farm, scratch, random, child, count, count, children, member)
            continue
        one, other = _winner(random, size), _winner(random, size)
        has_two = random.random() < breeding.crossing
        first = parents.rows[one, rules.built : parents.used[one]]
        second = parents.rows[other, rules.built : parents.used[other]]
        fewest, most = rules.fewest, rules.most
        if breeding.crossover == COORDINATES:
            _breed_coordinates(
                problem, random, breeding, first, second if has_two else second[:0], child
            )
            luck = random.random()
            count = parents.used[one] + (luck < RECOUNT / 2) - (luck > 1 - RECOUNT / 2)
            fewest = most = min(max(count, fewest), most)
        else:
            is_scattered = breeding.crossover == SCATTERED
            _cross_bits(problem, random, is_scattered, first, second if has_two else first, child)
            flips = int(random.random() < breeding.per_child)
            for _ in range(len(first)):
                flips += random.random() < breeding.per_turbine
            for _ in range(flips):
                _flip_bit(problem, random, child)
        if fewest <= parents.used[one] <= most and _is_copy(child, first):
            children.used[member], children.merit[member] = parents.used[one], parents.merit[one]
            for row in range(parents.used[one]):
                for column in range(3):
                    children.rows[member, row, column] = parents.rows[one, row, column]
        else:
            _raise(problem, siting, farm, scratch, random, child, fewest, most, children, member)


SUN_POPULATION, WANG_POPULATION = 200, 600
USUAL_GENERATIONS = 400
SURVIVING = 0.05
PAIRS_AT_ONCE = 200_000
"""The pairs of turbines in the children that are bred between two looks at the budget."""


def evolve(search: Search, size: int, breeding: Callable[[], Breeding]) -> None:
    search.limit(size * USUAL_GENERATIONS)
    if not (start := packed(search.problem)).size:
        return None
    proxy, nobody = Proxy(search, start, breeding().crossover != COORDINATES), start.take([])
    state, reevaluation, built = (
        proxy.state(nobody),
        Reevaluation(search, proxy),
        proxy.with_built(nobody),
    )
    most = proxy.problem.rules.most
    parents, child = Generation.of(0, built, most), Offspring.of(most)
    batch = max(PAIRS_AT_ONCE // most**2, 1)
    while True:
        children, rates = Generation.of(size, built, most), breeding()
        survivors = math.ceil(SURVIVING * len(parents.merit))
        for new, old in zip(children, parents, strict=True):
            new[:survivors] = old[:survivors]
        born = survivors
        while born < size and (search.goes_on() or not born):
            end = min(born + batch, size)
            end = int(min(end, born + max(search.budget.evaluations - search.evaluations, 1)))
            breed(*state, search.random, rates, child, parents, children, born, end)
            search.evaluations, born = search.evaluations + end - born, end
        order = np.argsort(-children.merit, kind="stable")
        parents = Generation(*(part[order] for part in children))
        if not search.goes_on():
            return reevaluation.close(*_leader(parents))
        reevaluation.offer(*_leader(parents))


def _leader(generation: Generation) -> tuple[float, Array]:
    return float(generation.merit[0]), generation.rows[0, : generation.used[0]]


def sun_genetic(search: Search) -> None:
    """Crossover falls from 0.9 to 0.6, and mutation rises from 0.01 to 0.1 per turbine."""

    def breeding() -> Breeding:
        spent = min(search.spent, 1.0)
        return Breeding(TWO_POINT, 0.9 - 0.3 * spent, 0.0, 0.01 + 0.09 * spent, 0.0)

    evolve(search, SUN_POPULATION, breeding)


def wang_grid(search: Search) -> None:
    """Scattered crossover at a rate of 0.8, and mutation at 0.1."""
    evolve(search, WANG_POPULATION, lambda: Breeding(SCATTERED, 0.8, 0.1, 0.0, 0.0))


def wang_coordinates(search: Search) -> None:
    """The same rates on real coordinates. The mutations grow with the root of the count."""
    rules = search.rules
    rates = Breeding(
        COORDINATES, 0.8, 0.0, 0.1 / math.sqrt(rules.fewest), math.sqrt(rules.region.area)
    )
    evolve(search, WANG_POPULATION, lambda: rates)
