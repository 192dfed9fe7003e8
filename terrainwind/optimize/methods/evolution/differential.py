"""Differential evolution in which each turbine is an individual: DEEM, and DEGM on top of it."""

from __future__ import annotations

import math

import numpy as np

from terrainwind.optimize.methods.evolution.reevaluation import Reevaluation
from terrainwind.optimize.methods.evolution.strategies import STRATEGIES, Trial, try_strategies
from terrainwind.optimize.proxy.model import Proxy
from terrainwind.optimize.repair import random_layout, repaired
from terrainwind.optimize.search import Search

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
