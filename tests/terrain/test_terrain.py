import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind.terrain.diamond_square import diamond_square
from terrainwind.terrain.projection import grid_bearing_of_north
from tests.helpers import raster_of


@given(st.integers(0, 10_000), st.floats(1, 2000))
def test_diamond_square_is_seeded_and_spans_its_relief(seed, relief):
    first, again, other = (
        diamond_square(2000, relief, each, levels=5) for each in (seed, seed, seed + 1)
    )
    assert np.array_equal(first.values, again.values)
    assert not np.allclose(first.values, other.values)
    assert (first.values.min(), first.values.max()) == pytest.approx((0, relief))


def test_persistence_makes_the_ground_rugged():
    smooth, rugged = (
        np.abs(np.diff(diamond_square(2000, 100, 1, each).values)).mean() for each in (0.3, 0.7)
    )
    assert rugged > 3 * smooth


@given(st.floats(1, 400), st.floats(-1000, 1000), st.floats(-1000, 1000))
def test_averaging_keeps_a_plane(width, x, y):
    plane = raster_of(lambda x, y: 0.1 * x - 0.3 * y, cell=50)
    assert plane.averaged(np.array([x]), np.array([y]), width) == pytest.approx(
        0.1 * x - 0.3 * y, abs=1e-6
    )


def test_averaging_removes_what_a_coarse_mesh_would_alias():
    ripples = raster_of(lambda x, y: np.cos(2 * np.pi * x / 80))
    x = np.arange(-800.0, 800, 80)
    assert ripples.at(x, 0).min() == pytest.approx(1)
    assert np.abs(ripples.averaged(x, 0 * x, 80)).max() < 0.01


def test_true_north_leans_towards_the_central_meridian():
    x, y = pyproj.Transformer.from_crs(4326, 32633, always_xy=True).transform(17.5, 60)
    assert grid_bearing_of_north("EPSG:32633", x, y) == pytest.approx(
        -2.5 * np.sin(np.radians(60)), abs=0.01
    )
