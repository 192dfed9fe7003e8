from dataclasses import replace

import numpy as np
import pytest

from terrainwind.energy.conditions import site_conditions
from terrainwind.flow.field import BackgroundField
from terrainwind.flow.gridded import gridded_flows
from terrainwind.turbine.types import Layout
from terrainwind.wind.climate import Climate
from terrainwind.wind.grid import WindGrid
from tests.helpers import assessment, flat_field, known_field, one_wind, terrain_of

TURBINE, DIAMETER = Layout.of(100, 200, 90), np.array([110.0])


def test_shear_is_the_exponent_of_a_power_law():
    assert site_conditions(flat_field(0.23), one_wind(), TURBINE, DIAMETER).shear == pytest.approx(
        0.23
    )


def test_slope_is_the_grounds_and_the_wind_is_weighted_by_its_energy_at_the_hub():
    terrain, axis = terrain_of(lambda x, y: 0.3 * x - 0.4 * y), np.array([0.0, 1000])
    by_direction = [2.0, 1.0], [0.0, 0.0], [9.0, -3.0], [0.1, 0.2]
    values = (np.broadcast_to(each, (2, 2, 1, 2)) for each in by_direction)
    grid = WindGrid(axis, axis, np.array([90.0]), np.array([0.0, 180]), *values, np.zeros((2, 2)))
    climate = Climate(grid.directions, np.array([0.2, 0.8]), np.array([5.0, 10]))
    found = site_conditions(
        BackgroundField(terrain, gridded_flows(grid, terrain)), climate, TURBINE, DIAMETER
    )
    assert found.slope == pytest.approx(np.degrees(np.arctan(0.5)))
    # Both winds have 10 m/s at the hub, so their frequencies alone are left to decide.
    assert found.inflow_angle == pytest.approx(0.2 * 9 + 0.8 * 3)
    assert found.turbulence_intensity == pytest.approx(0.2 * 0.1 + 0.8 * 0.2)


def test_conditions_are_means_over_the_width_of_each_sector():
    def eddy(direction, x, y, height):
        return np.where((260 < direction < 280) & (height < 15), -0.2, 1.0)

    field, position = known_field(eddy, range(360)), Layout.of([0.0], [0.0], 60)
    sector = replace(one_wind(), sector_width=60)
    spread = replace(assessment(field, sector), conditions_step=1).site_conditions(position)
    assert spread.separation == pytest.approx(1 / 3, abs=0.04)
    assert assessment(field, sector).site_conditions(position).separation == 1
