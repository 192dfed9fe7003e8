"""One annealing chain from its start to its end: a job for a thread, or for a cluster's worker."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import Advance
from terrainwind.optimize.methods.anneal import chain
from terrainwind.optimize.methods.anneal.proxy_farm import ProxyProblem, loaded

COLDEST = 2e-5
"""Temperatures are shares of one turbine's part of the merit."""
STAGES = 40


class Chain(NamedTuple):
    rows: Array
    """x, y and option of each turbine, the built ones first."""
    hottest: float
    evaluations: float
    seconds: float
    """It ends at whichever is reached first."""
    random: np.random.Generator


class ChainBest(NamedTuple):
    """The best that a chain has seen. It has no rows if it never had enough turbines."""

    merit: float
    rows: Array
    evaluations: int


def cool(problem: ProxyProblem, job: Chain, advance: Advance) -> ChainBest:
    started, (farm, _) = time.perf_counter(), loaded(problem, job.rows, len(job.rows))
    best, record = np.zeros((problem.rules.most, 3)), np.array([-np.inf, 0])
    progress, done, lifts = 0.0, 0, 20
    while progress < 1:
        advance(progress)
        temperature = job.hottest * (COLDEST / job.hottest) ** progress**2
        shortest = problem.rules.stride * min(0.2 * math.sqrt(temperature), 0.1)
        per_turbine = temperature / max(farm.used[0], 1)
        chain.anneal(problem, farm, job.random, lifts, per_turbine, shortest, best, record)
        done += lifts * chain.OFFERS
        before = progress
        progress = max(done / job.evaluations, (time.perf_counter() - started) / job.seconds)
        lifts = int(np.clip(lifts / STAGES / max(progress - before, 1e-9), 5, 4 * lifts))
    return ChainBest(float(record[0]), best[: int(record[1])], done)
