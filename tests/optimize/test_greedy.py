from dataclasses import replace

import numpy as np
import pytest
import shapely

from terrainwind import Case, InputError
from terrainwind.optimize.budget import Budget
from terrainwind.optimize.constraints import Constraints, Spacing
from terrainwind.optimize.driver import optimize
from terrainwind.optimize.objective import Objective
from terrainwind.optimize.problem import Problem
from tests.helpers import ROSE, SMALL, assessment, ridge_field


def ridge_problem(model, turbines=12, grid=12, heights=(50.0, 70.0)):
    types = (replace(SMALL, hub_heights=heights),)
    study = assessment(ridge_field(), ROSE, types, 600, direction_step=10, model=model)
    rules = Constraints(
        types, shapely.box(-600, -600, 600, 600), Spacing(3.0, 3.0), turbines, turbines
    )
    return Problem(study, rules, Objective(), (grid, grid))


@pytest.mark.parametrize("model", ["particle", "particle-published", "jensen"])
def test_lazy_greedy_nearly_equals_greedy_with_fewer_evaluations(model):
    problem = ridge_problem(model)
    plain, lazy = (optimize(problem, method, Budget()) for method in ("greedy", "lazy-greedy"))
    assert problem.assessment.score(lazy.layout).waked.sum() == pytest.approx(
        problem.assessment.score(plain.layout).waked.sum(), rel=0.01
    )
    assert lazy.evaluations < plain.evaluations / 3
    assert lazy.wake_runs > 0
    assert np.abs(lazy.layout.x).mean() < 250


def test_each_greedy_step_is_the_best_that_enumeration_finds():
    problem = ridge_problem("jensen", turbines=3, grid=5, heights=(60.0,))
    layout, model, positions = (
        optimize(problem, "greedy", Budget()).layout,
        problem.assessment.search_model(),
        problem.candidates,
    )
    for count in range(3):
        placed = layout.take(slice(0, count))
        free = (~problem.constraints.clashes(positions, placed).any(axis=1)).nonzero()[0]
        best = max(
            model.farm(placed.joined(positions.take([position]))).power.sum() for position in free
        )
        assert model.farm(layout.take(slice(0, count + 1))).power.sum() == pytest.approx(best)


@pytest.mark.parametrize(("cost_per_metre", "height"), [(0.1, 90), (30, 50)])
def test_tall_towers_are_chosen_only_where_they_pay(case_folder, cost_per_metre, height):
    turbine = {"hub_heights": [50, 90], "base_cost": 600, "cost_per_metre": cost_per_metre}
    summary = Case(case_folder(turbine=turbine, optimize={"objective": "cost"})).optimize()
    assert {each["hub_height"] for each in summary["turbines"]} == {height}
    assert summary["objective"] == pytest.approx(
        4 * (600 + cost_per_metre * height) / summary["power_kw"]
    )


def test_the_safe_distance_is_the_sum_of_the_tip_heights(case_folder):
    optimize = {"turbines": 3, "spacing": None, "safe_distance": 1.15, "grid": [1, 400]}
    summary = Case(
        case_folder(site={"bounds": [0, 0, 10, 400]}, optimize=optimize, wake={"model": "jensen"})
    ).optimize()
    assert np.diff([each["y"] for each in summary["turbines"]]) == pytest.approx(-1.15 * 2 * 80)


@pytest.mark.parametrize(
    ("asked", "message"),
    [(5, "only 4 of the 5 turbines fit"), (500, "only 4 of the 500 turbines fit")],
)
def test_a_full_site_says_how_many_fit(case_folder, asked, message):
    with pytest.raises(InputError, match=message):
        Case(case_folder(optimize={"turbines": asked, "spacing": 10, "grid": [2, 2]})).optimize()
