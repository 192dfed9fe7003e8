"""The zone of theoretical visibility, against the geometry of a sphere and of a wall."""

import numpy as np
import pytest

from terrainwind import Case
from terrainwind.siting.neighbours.visibility import Visibility
from terrainwind.siting.plan import VisibilitySettings
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.types import Layout, TurbineType
from tests.helpers import hill_case, terrain_of

TYPES = [TurbineType("a", 40, (60,), Curve.cubic(600, 12, 3, 25, 0.8))]


@pytest.mark.parametrize("seed", range(4))
def test_over_a_plain_a_tip_sinks_at_the_sum_of_the_two_horizons(seed):
    hub, eye, angle = np.random.default_rng(seed).uniform([30, 1.5, 0], [150, 30, 6])
    view = Visibility(Terrain.flat(0.03), Layout.of(0, 0, hub), TYPES, VisibilitySettings(1, eye))
    # The navigator's rule, with refraction.
    distance = 3830 * (np.sqrt(hub + 20) + np.sqrt(eye)) * np.array([0.99, 1.01])
    assert view.counts(distance * np.cos(angle), distance * np.sin(angle)).tolist() == [1, 0]


def test_a_wall_hides_each_tip_up_to_the_end_of_its_shadow():
    wall = terrain_of(lambda x, y: 41.0 * (np.abs(x - 1000) < 30) + 0 * y, cell=10)
    view = Visibility(wall, Layout.of(0, 0, [60, 100]), TYPES, VisibilitySettings(3000))
    # From a tip at 80 m, the line over the wall's far edge comes down to 2 m at twice its distance.
    x = np.array([-2000, 900, 1100, 1450, 1600, 1950, 2150, 1e6])
    assert view.counts(x, 0 * x)[:-1].tolist() == [2, 2, 0, 0, 1, 1, 2]
    assert np.isnan(view.counts(x, 0 * x)[-1])
    found = view.map()
    assert (found.values[found.x < 900] == 2).all() and (found.values == 0).any()


def test_receptors_count_only_the_projects_tips(tmp_path):
    tables = {"receptors": {"file": "houses.csv"}, "site": {"built": "old.csv"}, "visibility": {}}
    hill_case(tmp_path, 150, mesh={"cells": [12, 12, 8]}, **tables)
    (tmp_path / "houses.csv").write_text("name,x,y\nBefore,-900,500\nBehind,1200,500\n")
    (tmp_path / "old.csv").write_text("x,y\n500,500\n")
    found = Case(tmp_path).evaluate({"x": [0], "y": [500]})
    assert [each["visible_turbines"] for each in found["receptors"]] == [1, 0]
