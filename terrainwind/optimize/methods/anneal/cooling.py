"""One annealing chain from its start to its end: a job for a thread, or for a cluster's worker."""

from __future__ import annotations

import math
import time
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import Advance
from terrainwind.optimize.methods.anneal import chain
from terrainwind.optimize.methods.anneal.landings import Landings
from terrainwind.optimize.proxy.admission import MISSING
from terrainwind.optimize.proxy.farm import ProxyProblem
from terrainwind.optimize.proxy.power import loaded
from terrainwind.optimize.proxy.siting import ProxySiting, Scratch

COLDEST = 2e-5
"""Temperatures are shares of one turbine's part of the merit."""
STAGES = 40
SHORT_OF_TURBINES = 0.02
"""The temperature while turbines are missing. Colder farms jam, and hotter ones waste room."""


Order = TypeVar("Order")


class Cooling(NamedTuple):
    rows: Array
    """x, y and option of each turbine, the built ones first."""
    hottest: float


class Chain(NamedTuple, Generic[Order]):
    order: Order
    evaluations: float
    seconds: float
    """It ends at whichever is reached first."""
    random: np.random.Generator


class ChainBest(NamedTuple):
    """The best that a chain has seen. If it never had enough turbines, its last farm."""

    merit: float
    rows: Array
    evaluations: int


def cool(
    proxy: tuple[ProxyProblem, ProxySiting, Landings], job: Chain[Cooling], advance: Advance
) -> ChainBest:
    """The parts of the proxy stay apart, as each call of a kernel copies what it is given."""
    started, (problem, siting, landings) = time.perf_counter(), proxy
    rows, hottest = job.order
    farm, _ = loaded(problem, rows, len(rows))
    state = problem, siting, farm, Scratch.of(siting, farm), landings
    best, record = np.zeros((problem.rules.most, 3)), np.array([-np.inf, 0])
    progress, begun, done, lifts = 0.0, 0.0, 0, 20
    while progress < 1:
        advance(progress)
        temperature = hottest * (COLDEST / hottest) ** ((progress - begun) / (1 - begun)) ** 2
        if farm.used[0] < problem.rules.fewest:
            temperature, begun = SHORT_OF_TURBINES, progress
        shortest = problem.rules.stride * min(0.2 * math.sqrt(temperature), 0.1)
        per_turbine = temperature / max(farm.used[0], 1)
        chain.anneal(*state, job.random, lifts, per_turbine, shortest, best, record)
        done += lifts * chain.OFFERS
        before = progress
        progress = max(done / job.evaluations, (time.perf_counter() - started) / job.seconds)
        lifts = int(np.clip(lifts / STAGES / max(progress - before, 1e-9), 5, 4 * lifts))
    if missing := max(problem.rules.fewest - farm.used[0], 0):
        return ChainBest(float(MISSING * missing), farm.rows, done)
    return ChainBest(float(record[0]), best[: int(record[1])], done)
