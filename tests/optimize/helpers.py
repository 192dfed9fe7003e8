"""A small problem, and a short budget."""

import shapely

from terrainwind.optimize.constraints import Constraints
from terrainwind.optimize.effort import Budget
from terrainwind.optimize.objective import Objective
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.spacing import Spacing
from tests.helpers import ROSE, SMALL, assessment, flat_field


def budget(method):
    return Budget(evaluations=20_000 if method == "anneal" else 120)


def crowded(model="jensen", turbines=10, field=None, climate=ROSE, **keys):
    study = assessment(field or flat_field(), climate, half=400, direction_step=10, model=model)
    rules = Constraints(
        (SMALL,), shapely.box(-400, -400, 400, 400), Spacing(2.0, 2.0), turbines, turbines
    )
    return Problem(study, rules, Objective(), (8, 8), **keys)
