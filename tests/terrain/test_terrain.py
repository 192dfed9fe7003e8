import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind.terrain.diamond_square import diamond_square
from terrainwind.terrain.projection import grid_bearing_of_north, metric_crs
from terrainwind.terrain.raster import Raster, filled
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


@pytest.mark.parametrize("count", [64, 65])
def test_averaging_keeps_a_plane_in_its_place_on_odd_and_even_grids(count):
    x, y = 10.0 * np.indices((count, count))
    plane, at = Raster(0.1 * x - 0.3 * y, 0, 0, 10, 10), np.array([310.0])
    assert plane.averaged(at, at, 60) == pytest.approx(-0.2 * 310)


def test_the_ripples_of_an_edge_fade_beyond_the_grid():
    ripples, y = (
        raster_of(lambda x, y: np.cos(2 * np.pi * y / 400), half=2000),
        np.arange(-800.0, 800, 20),
    )
    at_edge, beyond = (np.ptp(ripples.averaged(0 * y + x, y, 1)) for x in (2000, 3000))
    assert at_edge == pytest.approx(2)
    assert beyond < 0.2


def test_a_gap_is_filled_without_a_cliff_across_it():
    ramp = np.tile(np.arange(20.0)[:, None], (1, 5))
    gapped = np.where((ramp > 6) & (ramp < 13), np.nan, ramp)
    values = filled(Raster(gapped, 0, 0, 1, 1)).values
    assert np.array_equal(values[np.isfinite(gapped)], ramp[np.isfinite(gapped)])
    assert np.diff(values, axis=0) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(
    ("longitude", "latitude", "code"), [(-3, 56, 32630), (175, -41, 32760), (289, -33, 32719)]
)
def test_a_place_in_degrees_gets_its_own_utm_zone(longitude, latitude, code):
    assert metric_crs(pyproj.CRS(4326), longitude, latitude).to_epsg() == code
