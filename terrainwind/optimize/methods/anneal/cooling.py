"""Annealing chains from their start to their end, run side by side on threads or on a cluster."""

import math
import time
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import Advance
from terrainwind._workers import Common, Shared, Task
from terrainwind.optimize.methods.anneal import chain
from terrainwind.optimize.methods.anneal.chain import Projection
from terrainwind.optimize.proxy.evaluation import MISSING
from terrainwind.optimize.proxy.farm import ProxyProblem
from terrainwind.optimize.proxy.model import Proxy
from terrainwind.optimize.proxy.power import load_farm
from terrainwind.optimize.proxy.siting import ProxySiting, Scratch
from terrainwind.optimize.search import Search
from terrainwind.turbine.types import Layout

CHAINS = 4  # at a time
HOTTEST, HOT, WARM, MILD, COLDEST = 0.06, 0.03, 0.008, 0.002, 2e-5
"""Temperatures are shares of one turbine's part of the fitness."""
STAGES = 40
SHORT_OF_TURBINES = 0.02
"""The temperature while turbines are missing. Colder farms jam, and hotter ones waste room."""


Start = TypeVar("Start")


class Cooling(NamedTuple):
    rows: Array
    """x, y and option of each turbine, the built ones first."""
    hottest: float


class Chain(NamedTuple, Generic[Start]):
    """One job of annealing or basin hopping, which ends at its `evaluations` or its `seconds`."""

    start: Start
    evaluations: float
    seconds: float
    random: np.random.Generator


class ChainBest(NamedTuple):
    """The best that a chain has seen. If it never had enough turbines, its last farm."""

    fitness: float
    rows: Array
    evaluations: int


def cool(
    proxy: tuple[ProxyProblem, ProxySiting, Projection], job: Chain[Cooling], advance: Advance
) -> ChainBest:
    """Run one chain. The proxy's parts stay apart, as each call of a kernel copies them."""
    started, (problem, siting, projection) = time.perf_counter(), proxy
    rows, hottest = job.start
    farm, _ = load_farm(problem, rows, len(rows))
    state = problem, siting, farm, Scratch.of(siting, farm), projection
    best, record = np.zeros((problem.rules.most, 3)), np.array([-np.inf, 0])
    progress, begun, done, moves = 0.0, 0.0, 0, 20
    while progress < 1:
        advance(progress)
        temperature = hottest * (COLDEST / hottest) ** ((progress - begun) / (1 - begun)) ** 2
        if farm.used[0] < problem.rules.fewest:
            temperature, begun = SHORT_OF_TURBINES, progress
        shortest = problem.rules.stride * min(0.2 * math.sqrt(temperature), 0.1)
        per_turbine = temperature / max(farm.used[0], 1)
        chain.anneal(*state, job.random, moves, per_turbine, shortest, best, record)
        done += moves * chain.PROPOSALS
        before = progress
        progress = max(done / job.evaluations, (time.perf_counter() - started) / job.seconds)
        moves = int(np.clip(moves / STAGES / max(progress - before, 1e-9), 5, 4 * moves))
    if missing := max(problem.rules.fewest - farm.used[0], 0):
        return ChainBest(float(MISSING * missing), farm.rows, done)
    return ChainBest(float(record[0]), best[: int(record[1])], done)


class Scored(NamedTuple):
    """A layout with its log fitness in the proxy."""

    fitness: float
    layout: Layout


class Annealer:
    """Holds a search's proxy, and runs chains on it within shares of the budget."""

    def __init__(self, search: Search, start: Layout) -> None:
        self.search, self.proxy = search, Proxy(search, start)
        problem, siting = self.proxy.problem, self.proxy.siting
        projection = Projection.of(search.rules.region, problem.ground, siting.ground)
        self._shared = Shared((problem, siting, projection))

    def greedy(self) -> Layout | None:
        """Return the best stage of lazy greedy on the proxy, if it fits enough turbines.

        The budget cannot end it before then.
        """
        positions, rules = self.proxy.rows(self.search.problem.candidates), self.proxy.problem.rules
        _, _, farm, _ = state = self.proxy.state(Layout.of([], [], []))
        gains, best, layout = np.full(len(positions), np.inf), -np.inf, None
        while farm.used[0] < (rules.most if self.search.has_budget() else rules.fewest):
            fitness = chain.greedy_step(*state, positions, gains)
            if fitness == -np.inf:
                break
            if farm.used[0] >= rules.fewest and fitness > best:
                best, layout = fitness, self.proxy.layout(farm.rows)
        return layout

    def cool(
        self, starts: Sequence[tuple[Layout, float]], until: float, length: int
    ) -> list[Scored]:
        """Cool each layout from its temperature, and return each chain's best."""
        coolings = [Cooling(self.proxy.with_built(layout), hottest) for layout, hottest in starts]
        return self.run(cool, self._shared, coolings, until, length)

    def run(
        self,
        task: Task[Common, Chain[Start], ChainBest],
        shared: Shared[Common],
        starts: Sequence[Start],
        until: float,
        length: float,
    ) -> list[Scored]:
        """Run chains for `length` evaluations, or until the share `until` of the budget is spent.

        They have their own random numbers, so it does not matter where they run.
        """
        search, begun, count = self.search, self.search.spent, len(starts)
        if begun >= until:
            return []
        budget, workers = search.budget, search.problem.assessment.setup.workers
        evaluations = min(length, (until - begun) * budget.evaluations / count)
        seconds = (until - begun) * budget.seconds / math.ceil(count / workers.slots)
        chains = [
            Chain(start, evaluations, seconds, random)
            for start, random in zip(starts, search.random.spawn(count), strict=True)
        ]

        def advance(share: float) -> None:
            expected = begun + share * count * evaluations / budget.evaluations
            search.report(max(search.spent, expected))

        ends = [end for _, end in sorted(workers.each(task, shared, chains, advance))]
        search.evaluations += sum(end.evaluations for end in ends)
        return [Scored(end.fitness, self.proxy.layout(end.rows)) for end in ends if len(end.rows)]
