"""A small problem, and a short budget."""

import numpy as np
import shapely

from terrainwind.optimize.budget import Budget
from terrainwind.optimize.constraints import Constraints, Spacing
from terrainwind.optimize.objective import Objective
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.search import Search
from terrainwind.turbine.types import Layout
from tests.helpers import ROSE, SMALL, assessment, flat_field


def budget(method):
    return Budget(evaluations=20_000 if method == "anneal" else 600)


def crowded(model="jensen", turbines=10, field=None, climate=ROSE, **keys):
    study = assessment(field or flat_field(), climate, half=400, direction_step=10, model=model)
    rules = Constraints(
        (SMALL,), shapely.box(-400, -400, 400, 400), Spacing(2.0, 2.0), turbines, turbines
    )
    return Problem(study, rules, Objective(), (8, 8), **keys)


def search_of(problem):
    return Search(problem, Budget(), lambda share: None)


def scattered(problem, seed, count=10):
    """Anywhere on the site, whatever the constraints."""
    x, y = np.random.default_rng(seed).uniform(-390, 390, (2, count))
    return Layout.of(x, y, problem.constraints.types[0].hub_heights[0])
