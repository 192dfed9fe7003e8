"""Genetic algorithms: binary on a grid (Sun 2023, Wang 2019) and real-coded (Wang 2019).

The papers give the coding, the population and the rates, but not the selection. Here it is by
tournaments of three, and the best twentieth survives. Offspring are repaired, not penalised.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from terrainwind._arrays import Array
from terrainwind.optimize.lattice import options
from terrainwind.optimize.repair import random_layout, repaired, thinned
from terrainwind.optimize.search import Search
from terrainwind.turbine.types import Layout

Genome = TypeVar("Genome")
USUAL_EVALUATIONS = 200 * 400
SUN_POPULATION, WANG_POPULATION = 200, 600
TOURNAMENT = 3


class _Member(NamedTuple, Generic[Genome]):
    merit: float
    genome: Genome


def evolve(
    search: Search,
    size: int,
    create: Callable[[], Genome],
    breed: Callable[[Genome, Genome], Genome],
    decode: Callable[[Genome], Layout],
) -> None:
    search.limit(USUAL_EVALUATIONS)
    population: list[_Member[Genome]] = []
    while len(population) < size and search.goes_on():
        genome = create()
        population.append(_Member(search.evaluate(decode(genome)), genome))
    while search.goes_on():
        population.sort(key=lambda member: -member.merit)
        children = population[: math.ceil(size / 20)]
        while len(children) < size and search.goes_on():
            first, second = search.random.integers(size, size=(2, TOURNAMENT)).min(axis=1)
            genome = breed(population[first].genome, population[second].genome)
            children.append(_Member(search.evaluate(decode(genome)), genome))
        population = children


class BinaryCoding:
    """Per position, one bit for a turbine and as many more as its options need."""

    def __init__(self, search: Search) -> None:
        self._search, self._spots = search, search.problem.candidates
        _, position = np.unique(self._spots.xy, axis=0, return_inverse=True)
        self._order = np.argsort(position, kind="stable")
        self._choices = np.bincount(position)
        self._first = np.cumsum(self._choices) - self._choices
        self._weights = 2 ** np.arange(math.ceil(math.log2(self._choices.max())))

    def create(self) -> Array:
        rules, random, positions = self._search.rules, self._search.random, len(self._first)
        bits = random.random((1 + len(self._weights), positions)) < 0.5
        count = random.integers(min(rules.fewest, positions), min(rules.most, positions, 1000) + 1)
        bits[0] = random.permutation(positions) < count
        return bits

    def mutate(self, bits: Array) -> None:
        """Flip a bit that matters. Where the count is fixed, repair turns that into a move."""
        random, row = self._search.random, self._search.random.integers(len(bits))
        pool = np.flatnonzero(bits[0] if row or random.random() < 0.5 else ~bits[0])
        if len(pool):
            bits[row, random.choice(pool)] ^= True

    def decode(self, bits: Array) -> Layout:
        """Also clears the bits of turbines that had to go, and sets those that had to come."""
        problem, random = self._search.problem, self._search.random
        spare = random.permutation(np.flatnonzero(~bits[0]))[: 4 * problem.constraints.fewest]
        own = random.permutation(np.flatnonzero(bits[0]))
        positions = np.concatenate([own, spare])
        spots = self._spots.take(
            self._order[
                self._first[positions]
                + (self._weights @ bits[1:, positions]) % self._choices[positions]
            ]
        )
        layout = thinned(problem, spots.take(slice(0, len(own))))
        if layout.size < problem.constraints.fewest:
            layout = thinned(problem, spots).take(slice(0, problem.constraints.fewest))
        bits[0] = False
        bits[0, positions[np.isin(spots.x + 1j * spots.y, layout.x + 1j * layout.y)]] = True
        return layout


def sun_genetic(search: Search) -> None:
    """Crossover falls from 0.9 to 0.6, and mutation rises from 0.01 to 0.1 per turbine."""
    coding, random = BinaryCoding(search), search.random

    def breed(first: Array, second: Array) -> Array:
        child = first.copy()
        if random.random() < 0.9 - 0.3 * search.spent:
            start, end = np.sort(random.integers(child.shape[1] + 1, size=2))
            child[:, start:end] = second[:, start:end]
        for _ in range(random.binomial(child[0].sum(), min(0.01 + 0.09 * search.spent, 0.1))):
            coding.mutate(child)
        return child

    evolve(search, SUN_POPULATION, coding.create, breed, coding.decode)


def wang_grid(search: Search) -> None:
    """Scattered crossover at a rate of 0.8, and mutation at 0.1."""
    coding, random = BinaryCoding(search), search.random

    def breed(first: Array, second: Array) -> Array:
        child = np.where(
            random.random(first.shape[1]) < 0.5 * (random.random() < 0.8), second, first
        )
        if random.random() < 0.1:
            coding.mutate(child)
        return child

    evolve(search, WANG_POPULATION, coding.create, breed, coding.decode)


def wang_coordinates(search: Search) -> None:
    """The same rates on real coordinates. A turbine that would break a constraint stays put."""
    problem, random, rules = search.problem, search.random, search.rules
    heights, kinds = options(rules.types)
    size = math.sqrt(rules.region.area)

    def breed(first: Layout, second: Layout) -> Layout:
        swapped = random.random(first.size) < 0.5 * (random.random() < 0.8)
        # Turbines have no order, so each is paired with the other parent's nearest.
        partner = np.hypot(first.x[:, None] - second.x, first.y[:, None] - second.y).argmin(axis=1)
        child = Layout(
            *(
                np.where(swapped, theirs[partner], own)
                for own, theirs in zip(first, second, strict=True)
            )
        )
        for turbine in random.permutation(first.size)[
            : random.binomial(first.size, 0.1 / math.sqrt(first.size))
        ]:
            step = random.normal(0, size * 10 ** random.uniform(-2.5, -0.5), 2)
            option = random.integers(len(kinds))
            child.x[turbine] += step[0]
            child.y[turbine] += step[1]
            child.hub_height[turbine], child.kind[turbine] = heights[option], kinds[option]
        child = problem.snapped(child)
        child = thinned(problem, child.take(np.flatnonzero(problem.allows(child))))
        wanted = np.clip(
            first.size + random.choice([-1, 0, 1], p=[0.05, 0.9, 0.05]), rules.fewest, rules.most
        )
        reserve = first.joined(
            problem.candidates.take(random.integers(problem.candidates.size, size=3))
        )
        child = thinned(problem, child.joined(reserve)).take(slice(0, wanted))
        return child if child.size >= rules.fewest else first

    evolve(
        search,
        WANG_POPULATION,
        lambda: repaired(problem, random_layout(problem, random)),
        breed,
        lambda layout: layout,
    )
