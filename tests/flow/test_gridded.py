import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind.flow.field import BackgroundField
from terrainwind.flow.gridded import gridded_flows
from terrainwind.terrain.surface import Terrain
from terrainwind.wind.grid import WindGrid
from tests.helpers import flat_field


def even_field(speed_up=1.2, turning=0.0, inflow_angle=0.0, intensity=0.1):
    """From 270 degrees, at 80 m alone."""
    axis, terrain = np.array([0.0, 1000]), Terrain.flat(0.03)
    values = (np.full((2, 2, 1, 1), each) for each in (speed_up, turning, inflow_angle, intensity))
    grid = WindGrid(axis, axis, np.array([80.0]), np.array([270.0]), *values, np.zeros((2, 2)))
    return BackgroundField(terrain, gridded_flows(grid, terrain))


@given(st.floats(0.2, 3), st.floats(-60, 60), st.floats(-30, 30), st.floats(0.01, 0.4))
def test_a_grid_gives_back_its_own_values(speed_up, turning, inflow_angle, intensity):
    wind = even_field(speed_up, turning, inflow_angle, intensity)(300, 400, 80, 270)
    assert wind == pytest.approx((speed_up, 270 + turning, inflow_angle, intensity), abs=1e-4)


def test_beyond_its_heights_the_wind_follows_the_log_law():
    heights = np.array([10.0, 80, 200])
    expected = 1.2 * np.log(heights / 0.03) / np.log(80 / 0.03)
    assert even_field()(300, 400, heights, 270).speed == pytest.approx(expected)


def test_without_turbulence_it_has_that_of_flat_ground():
    own, flat = (field(300, 400, 80, 270) for field in (even_field(intensity=np.nan), flat_field()))
    assert own.turbulence_intensity == pytest.approx(flat.turbulence_intensity)
