"""The boundary layer over level ground, against theory, conservation and measurements."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import columns
from terrainwind.flow.atmosphere import KAPPA, TOP, BoundaryLayer, coriolis_parameter, solve_column
from terrainwind.flow.settings import CLOSURES, Closure
from terrainwind.terrain.forest import Canopy

EDGES = np.append(0, np.geomspace(0.5, TOP, 100))


def column_of(roughness=0.03, **layer):
    return solve_column(BoundaryLayer(**layer), Closure(), roughness, 80)


def psi(zeta):
    x = (1 - 16 * np.minimum(zeta, 0)) ** 0.25
    unstable = np.log((1 + x) ** 2 * (1 + x**2) / 8) - 2 * np.arctan(x) + np.pi / 2
    return np.where(zeta > 0, -5 * zeta, unstable)


@pytest.mark.parametrize(
    ("stability", "tolerance"), [(1 / 100, 0.09), (1 / 300, 0.035), (0, 0.035), (-1 / 200, 0.035)]
)
def test_near_the_ground_the_wind_follows_monin_and_obukhov(stability, tolerance):
    """Their stress is constant, which it is not in a layer as shallow as the first."""
    column, z = column_of(stability=stability), np.array([3.0, 10, 20, 30])
    similar = column.friction_velocity / KAPPA * (np.log(z / 0.03) - psi(z * stability))
    assert np.abs(column.wind_at(z)) == pytest.approx(similar, rel=tolerance)


def test_stable_air_has_more_shear_less_turbulence_and_a_shallower_layer():
    classes = [column_of(stability=each) for each in (1 / 200, 0, -1 / 200)]
    assert np.all(np.diff([abs(each.wind_at(150)) for each in classes]) < -0.03)
    assert np.all(np.diff([each.tke_at(80) for each in classes]) > 0.001)
    depths = [each.heights[np.argmax(each.tke < 0.1 * each.tke[0])] for each in classes]
    assert np.all(np.diff(depths) > 200)


@pytest.mark.parametrize("latitude", [25, 55, -40])
@pytest.mark.parametrize("roughness", [0.0002, 0.3])
def test_friction_and_turning_follow_the_geostrophic_drag_law(latitude, roughness):
    coriolis = coriolis_parameter(latitude)
    column = column_of(roughness, geostrophic_speed=12, coriolis=coriolis, veers=True)
    friction = 12 * column.friction_velocity / abs(column.geostrophic)
    along, across = np.log(friction / abs(coriolis) / roughness) - 1.8, 4.5
    assert friction / KAPPA * np.hypot(along, across) == pytest.approx(12, rel=0.1)
    turn = np.angle(column.wind[0] / column.geostrophic, deg=True)
    assert turn == pytest.approx(np.sign(latitude) * np.degrees(np.arctan2(across, along)), abs=5)


@given(
    speed=st.floats(5, 50),
    latitude=st.floats(10, 90),
    veers=st.booleans(),
    stability=st.floats(-1 / 50, 1 / 50),
    log_roughness=st.floats(-4, 0.3),
    trees=st.sampled_from([0, 4, 30]),
    closure=st.sampled_from(list(CLOSURES)),
)
def test_any_allowed_layer_settles_and_its_driving_balances_its_drag(
    speed, latitude, veers, stability, log_roughness, trees, closure
):
    layer = BoundaryLayer(speed, coriolis_parameter(latitude), veers, stability)
    canopy = Canopy(np.array(float(trees)), np.array(0.8 * bool(trees)), 0.6)
    column = solve_column(layer, CLOSURES[closure], 10**log_roughness, 80, EDGES, canopy.drag)
    driving = column.forcing * (column.geostrophic - column.wind) @ np.diff(EDGES)
    assert abs(driving) == pytest.approx(column.friction_velocity**2, rel=1e-3)
    assert column.wind_at(80) == pytest.approx(1)


@given(height=st.floats(2, 60), crown=st.floats(0.1, 0.9), first=st.floats(0.5, 80))
def test_layers_of_any_thickness_hold_all_the_leaves_and_none_above(height, crown, first):
    edges = np.append(0, np.geomspace(first, 1000, 15))
    drag = Canopy(np.array(height), np.array(0.8), crown).drag(edges)
    assert drag @ np.diff(edges) == pytest.approx(0.8)
    assert not drag[edges[:-1] >= height].any()


def test_the_leaves_are_densest_at_the_crown():
    edges = np.linspace(0, 20, 201)
    drag = Canopy(np.array(20.0), np.array(0.8), 0.7).drag(edges)
    assert edges[drag.argmax()] == pytest.approx(14, abs=0.11)


def test_a_forest_has_the_customary_displacement_and_roughness():
    """About two thirds and a tenth of its height."""
    canopy, z = Canopy(np.array(20.0), np.array(0.8), 0.6), np.array([30.0, 40, 50])
    column = solve_column(BoundaryLayer(50), Closure(), 0.03, 80, drag=canopy.drag)
    law = column.friction_velocity / KAPPA * np.log((z - 20 * 2 / 3) / 2)
    assert np.abs(column.wind_at(z)) == pytest.approx(law, rel=0.2)
    assert abs(column.wind_at(8)) < 0.3 * abs(column.wind_at(20))


def test_the_leipzig_profile(reference_data):
    assert max(columns.leipzig_errors()) < 1


def test_the_winds_in_six_forests(reference_data):
    """docs/flow-validation.md says which of them are over 0.1, and why."""
    errors = [np.sqrt(np.mean(miss**2)) for miss in columns.canopy_misses().values()]
    assert len(errors) == 6
    assert np.mean(errors) < 0.1
    assert max(errors) < 0.16
