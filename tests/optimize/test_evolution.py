"""The papers' population methods, and the bionic one."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.examples import example
from terrainwind.energy.cost import CostModel
from terrainwind.optimize.budget import Budget
from terrainwind.optimize.driver import optimize
from terrainwind.optimize.methods.differential import STRATEGIES, Trial, try_strategies
from terrainwind.optimize.methods.reevaluation import EVALUATIONS
from terrainwind.optimize.objective import Objective
from terrainwind.optimize.proxy.model import Proxy
from tests.helpers import SMALL, ridge_field
from tests.optimize.helpers import crowded, search_of

POPULATION_METHODS = "sun-ga", "wang-grid-ga", "wang-coordinate-ga", "deem", "degm"


@pytest.mark.parametrize("method", POPULATION_METHODS)
def test_particles_are_tracked_for_the_leaders_alone(method):
    problem = crowded("particle", 6, ridge_field())
    outcome = optimize(problem, method, Budget(evaluations=12_000))
    assert 12_000 <= outcome.evaluations <= 12_002
    assert outcome.wake_runs <= (EVALUATIONS + 4) * 6 * 36
    real = problem.assessment.search_model().farm(outcome.layout).power.sum()
    assert outcome.merit == pytest.approx(real)


@pytest.mark.parametrize("method", ["sun-ga", "wang-grid-ga", "wang-coordinate-ga"])
def test_the_best_of_all_layouts_on_a_small_grid_is_found(method):
    problem = replace(crowded(turbines=5), grid=(4, 3), on_grid=True)
    model, positions = problem.assessment.search_model(), problem.candidates
    best = max(
        model.farm(positions.take(list(some))).power.sum()
        for some in itertools.combinations(range(12), 5)
    )
    assert optimize(problem, method, Budget(evaluations=6000)).merit == pytest.approx(
        best, rel=1e-4
    )


def test_trials_leave_a_farm_whose_fitness_is_its_own_and_never_falls():
    problem = crowded("gaussian")
    start = problem.candidates.take(np.arange(10))
    proxy, random = Proxy(search_of(problem), start), np.random.default_rng(0)
    state, trial = proxy.state(start), Trial.of(np.array(problem.constraints.bounds))
    history = [proxy.farm(start)[1]]
    for _ in range(20):
        history.append(try_strategies(*state, random, trial, np.ones(STRATEGIES), 100))
        farm, afresh = proxy.farm(proxy.layout(state[2].rows), trusted=False)
        assert farm.used[0] == 10 and history[-1] == pytest.approx(afresh, abs=1e-6)
    assert np.diff(history).min() > -1e-6 and history[-1] > history[0] + 0.05


def test_a_lone_turbine_gets_the_cheapest_of_all_heights():
    types = (replace(SMALL, hub_heights=(30.0, 150.0), base_cost=500, cost_per_metre=3),)
    problem = crowded(turbines=1, continuous_heights=True)
    setup = replace(problem.assessment.setup, types=types)
    problem = replace(
        problem,
        assessment=replace(problem.assessment, setup=setup),
        constraints=replace(problem.constraints, types=types),
        objective=Objective(CostModel.of("chen", types)),
    )
    heights = np.arange(30.0, 151)
    positions = problem.candidates.take(np.zeros(len(heights), int))._replace(hub_height=heights)
    best = heights[np.argmax(problem.assessment.gross_power(positions) / (500 + 3 * heights))]
    found = optimize(problem, "degm", Budget(evaluations=2000)).layout.hub_height
    assert 40 < best < 140 and np.abs(found - best).max() <= 8


def test_bionic_is_within_a_few_per_cent_of_lazy_greedy_on_songs_case():
    """The paper has 0.8 to 2.3%."""
    lazy, bionic = (
        example("song-2015", optimize__method=method).optimize()["power_kw"]
        for method in ("lazy-greedy", "bionic")
    )
    assert 1 < lazy / bionic < 1.05
