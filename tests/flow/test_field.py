import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind import Case, InputError
from terrainwind.flow.field import BackgroundField, Mast, horizontal_speed, streamwise_deviation
from terrainwind.flow.mesh import signed_angle
from terrainwind.terrain.surface import Terrain
from tests.helpers import (
    field_over,
    flat_field,
    hill,
    hill_case,
    hill_field,
    ridge_field,
    write_case,
    write_raster,
)

DIRECTIONS = st.floats(0, 360)


@given(DIRECTIONS, st.floats(1, 300))
def test_flat_ground_is_in_closed_form(direction, height):
    wind = flat_field()(12, -7, height, direction, 8)
    assert wind.speed == pytest.approx(8 * np.log(height / 0.03) / np.log(2000))
    assert signed_angle(wind.direction - direction) == pytest.approx(0, abs=1e-9)
    assert flat_field(0.14)(0, 0, height, direction).speed == pytest.approx((height / 60) ** 0.14)


def test_interpolation_in_height_and_direction_is_exact_for_the_log_law():
    field = field_over(Terrain.flat(0.03), (330, 0), cells=(12, 12, 10))
    heights = np.array([0.2, 3, 17, 120, 400])
    for direction in (330, 342, 359):
        solved, exact = (each(130, -240, heights, direction) for each in (field, flat_field()))
        assert solved.speed == pytest.approx(exact.speed, rel=3e-4)
        assert solved.direction == pytest.approx(direction, abs=1e-3)
        assert solved.turbulence_intensity == pytest.approx(exact.turbulence_intensity, rel=1e-3)


def test_a_direction_between_two_solves_is_close_to_its_own_solve():
    field = ridge_field()
    own = field_over(field.terrain, (255,), cells=(28, 28, 14))
    x, y = np.meshgrid(*[np.linspace(-700, 700, 15)] * 2)
    between, exact = field(x, y, 80, 255), own(x, y, 80, 255)
    assert np.sqrt(np.mean((between.speed / exact.speed - 1) ** 2)) < 0.01
    assert np.abs(signed_angle(between.direction - exact.direction)).max() < 1


def test_arguments_broadcast_and_directions_may_differ_by_point():
    wind = ridge_field()(np.array([[0.0], [300]]), 50, 80, [10, 100, 275], 9)
    assert wind.speed.shape == (2, 3)
    assert wind.speed[1, 2] == ridge_field()(300, 50, 80, 275, 9).speed


def test_nothing_is_extrapolated():
    with pytest.raises(InputError, match="No flow was solved near 200"):
        hill_field()(0, 0, 80, 200)
    for point in ((9000, 0, 80), (0, 0, -1), (0, 0, 5000), (np.nan, 0, 80)):
        with pytest.raises(InputError, match="outside the solved flow"):
            hill_field()(*point, 270)


@given(DIRECTIONS, st.floats(-400, 400), st.floats(-400, 400), st.floats(-5, 5))
def test_a_mast_gets_its_own_climate_back(direction, x, y, north):
    field = BackgroundField(ridge_field().terrain, ridge_field().flows, north, Mast(x, y, 30))
    wind = field(x, y, 30, direction, 7)
    assert wind.speed == pytest.approx(7)
    assert signed_angle(wind.direction - direction) == pytest.approx(0, abs=0.01)


def test_a_mast_with_one_direction_gets_the_inflow_that_turns_into_it(tmp_path):
    case = Case(hill_case(tmp_path, 110, wind={"position": [330, 720], "height": 15}))
    at_mast, aloft = (case.probe(330, 720, height) for height in (15, 700))
    assert at_mast.speed == pytest.approx(8)
    assert at_mast.direction == pytest.approx(270, abs=0.01)
    assert aloft.direction > 273


def test_true_north_turns_the_inflow_on_the_grid(tmp_path):
    """At this place in zone 33, true north lies 4 degrees left of grid north."""
    x, y = 650_000, 7_900_000
    write_raster(
        tmp_path / "dem.tif",
        lambda e, n: hill(e - x, n - y, 60, 200),
        x - 4000,
        y + 4000,
        25,
        (320, 320),
        "EPSG:32633",
    )
    tables = {
        "terrain": {"file": "dem.tif"},
        "site": {"bounds": None, "circle": [x, y, 700]},
        "mesh": {"cells": [24, 24, 12]},
    }
    by_true = Case(write_case(tmp_path, **tables)).flow()
    assert by_true._field.north == pytest.approx(-3.95, abs=0.1)
    by_grid = Case(
        write_case(
            tmp_path, **tables, wind={"north": "grid", "direction": 270 + by_true._field.north}
        )
    ).flow()
    first, second = (
        by_true(x + 400, y + 150, 20, 270),
        by_grid(x + 400, y + 150, 20, 270 + by_true._field.north),
    )
    assert first.speed == pytest.approx(second.speed, rel=1e-3)
    assert first.direction - second.direction == pytest.approx(-by_true._field.north, abs=0.02)


def test_zero_in_a_roughness_raster_is_water(case_folder):
    folder = case_folder(terrain={"roughness": "z0.tif"}, mesh={"cells": [32, 8, 16]})
    write_raster(
        folder / "z0.tif", lambda x, y: np.where(x < 500, 0, 0.5), -5000, 5000, 50, (200, 200)
    )
    sea, land = (
        Case(folder, {"wind.datum": "inflow", "wind.profile": "log"})
        .probe([0, 1000], 500, 10)
        .speed
    )
    assert sea == pytest.approx(8 * np.log(10 / 0.0002) / np.log(60 / 0.0002), rel=0.01)
    assert land < 0.75 * sea


class Turned:
    """A flow that is the same everywhere, with the given velocity along and left of its inflow."""

    resolution = 100.0

    def __init__(self, direction, along, left):
        self.direction, self._values = direction, [along, left, 0, 0.01]

    def covers(self, x, y, height):
        return np.ones(len(x), bool)

    def sample(self, x, y, height):
        return np.tile(self._values, (len(x), 1))


@pytest.mark.parametrize("left", [-0.05, 0.05])
def test_an_eddy_at_the_mast_is_refused_and_leaves_other_directions_alone(left):
    flows = [Turned(0, -0.4, left), *(Turned(each, 1.2, 0) for each in range(30, 360, 30))]
    field = BackgroundField(Terrain.flat(0.03), flows, mast=Mast(0, 0, 60))
    clear = np.arange(30.0, 331, 15)
    assert field.blend(clear).heading == pytest.approx(clear)
    assert field(0, 0, 60, clear, 7).speed == pytest.approx(7)
    with pytest.raises(InputError, match=r"from 0 degrees.*reversed or almost still"):
        field.blend([90, 0])


def test_turbulence_over_flat_ground_is_that_of_the_surface_layer():
    """Surface layers measure sigma_u = 2.4 u*."""
    intensity = flat_field()(0, 0, 60, 270).turbulence_intensity
    assert intensity == pytest.approx(2.4 * 0.4 / np.log(60 / 0.03), rel=1e-3)


def test_scaling_to_a_mast_leaves_the_turbulence_intensity_alone():
    flows, point = [Turned(0, 2.0, 0)], np.zeros(1)
    field = BackgroundField(Terrain.flat(0.03), flows, mast=Mast(0, 0, 60))
    flow = field.sample(point, point, point + 60, field.blend(0))
    assert horizontal_speed(flow) == pytest.approx(1)
    assert streamwise_deviation(flow) == pytest.approx(2.4 * np.sqrt(0.3 * 0.01) / 2)


@pytest.mark.parametrize(("x", "warnings"), [(500, 0), (1050, 1)])
def test_a_mast_in_the_lee_is_warned_of(tmp_path, x, warnings):
    case = Case(hill_case(tmp_path, 130, wind={"position": [x, 500], "height": 10}))
    case.flow()
    assert sum("so sheltered a place" in each for each in case.warnings) == warnings


def test_a_cup_reads_more_than_the_mean_vector_only_in_air_more_turbulent_than_the_inlets():
    """The reference is the mean speed of Gaussian gusts, in a lull and in a steady wind."""
    flow, heights = hill_field().flows[0], np.full(2, 60.0)
    inlet = flow.sample(np.full(2, flow.mesh.along[0] + 1), np.zeros(2), heights)
    assert flow.scalar_mean_factor(inlet, heights) == pytest.approx(1, abs=1e-3)
    assert flow.scalar_mean_factor(inlet * [1.5, 1.5, 1.5, 1], heights) == pytest.approx(1)
    gusts = np.random.default_rng(0).standard_normal((2, 100_000))
    for speed in (0.02, 0.25, 0.6):
        rows, deviation = np.array([[speed, 0, 0, 0.04]]), 0.8 * 1.31 * 0.2
        cup = np.hypot(speed + deviation * gusts[0], deviation * gusts[1]).mean()
        found = speed * flow.scalar_mean_factor(rows, heights[:1])
        assert found == pytest.approx(cup, abs=0.26 * deviation if speed < 0.5 else 0.01)
