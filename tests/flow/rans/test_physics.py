import numpy as np
import pytest

from terrainwind.flow.field import BackgroundField
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import CellCounts
from terrainwind.flow.meshing import MeshSettings, build_mesh
from terrainwind.flow.rans.iteration import Iteration, Relaxation
from terrainwind.flow.settings import CLOSURES
from terrainwind.terrain.raster import Raster
from terrainwind.terrain.surface import Terrain
from tests.helpers import (
    INFLOW,
    field_over,
    hill,
    hill_field,
    raster_of,
    solved,
    square,
    terrain_of,
)


def lopsided(x, y):
    return hill(x + 150, y - 200, 90, 250) + hill(x - 300, y + 100, 50, 200)


@pytest.mark.parametrize("closure", CLOSURES)
@pytest.mark.parametrize("roughness", [0.0002, 0.03, 0.8])
def test_flat_ground_keeps_the_log_profile(closure, roughness):
    mesh = build_mesh(
        Terrain.flat(roughness), square(1000), 270, MeshSettings(CellCounts(24, 8, 24))
    )
    iteration = Iteration(mesh, INFLOW, CLOSURES[closure], "fast")
    # The solver starts from the log profile, so spoil it and let the equations bring it back.
    iteration.fields.u.cells[...] *= 0.8
    iteration.fields.k.cells[...] *= 1.5
    for _ in range(200):
        iteration.advance(Relaxation(8, 8))
    heights = mesh.heights[0, 0][:, None] + roughness
    expected = np.log(heights / roughness) / np.log(60 / roughness)
    assert np.abs(iteration.fields.u.cells / expected - 1).max() < 0.002


def test_mass_balances_in_every_cell_and_through_every_plane():
    mesh = build_mesh(terrain_of(lopsided), square(800), 250, MeshSettings(CellCounts(28, 28, 14)))
    iteration = Iteration(mesh, INFLOW, CLOSURES["k-epsilon"], "fast")
    for _ in range(120):
        iteration.advance(Relaxation(8, 8))
    x, y, z = (part.astype(float) for part in iteration.space.flux.faces)
    assert x.sum(axis=(1, 2)) == pytest.approx(x[0].sum(), rel=1e-6)
    imbalance = np.diff(x, axis=0) + np.diff(z, axis=1) + np.diff(y, axis=2)
    assert np.abs(imbalance / x[1:]).max() < 1e-4
    assert not y[..., [0, -1]].any()
    assert not z[:, [0, -1]].any()


def test_a_hill_speeds_the_wind_up_on_top_and_shelters_its_lee():
    upwind, top, lee = hill_field()([-700, 0, 700], 0, 10, 270).speed / INFLOW.speed(10, 0.03)
    assert top > 1.3
    assert lee < upwind - 0.1 < 0.9
    rising, sinking = hill_field()([-300, 300], 0, 20, 270).inflow_angle
    assert rising > 8
    assert sinking < -6


def test_high_above_a_low_ridge_the_flow_is_potential_flow():
    """Linear theory for the ridge h / (1 + (x / L)^2), in a wind without shear."""
    terrain = terrain_of(lambda x, y: 20 / (1 + (x / 400) ** 2), roughness=1e-4)
    field = field_over(
        terrain,
        cells=(96, 8, 32),
        inflow=Inflow(60, 0.0),
        mesh={"inversion": False, "height": 6000},
    )
    heights = np.array([150.0, 250, 400])
    expected = 20 * 400 / (400 + heights) ** 2
    # The boundary layer's own growth adds the same at every height, so compare differences.
    assert np.diff(field(0, 0, heights, 270).speed) == pytest.approx(np.diff(expected), rel=0.05)


def test_the_flow_separates_behind_a_steep_ridge():
    field = field_over(terrain_of(lambda x, y: hill(x, 0 * y, 150, 120)), cells=(64, 8, 22))
    assert field(-600, 0, 10, 270).direction == pytest.approx(270, abs=0.01)
    assert field(400, 0, 10, 270).direction == pytest.approx(90, abs=0.01)


def test_mirrored_terrain_gives_mirrored_flow():
    flow, mirrored = (
        solved(terrain_of(ground), tolerance=1e-4).state
        for ground in (lopsided, lambda x, y: lopsided(x, -y))
    )
    assert np.abs(flow[1]).max() > 0.1
    assert (
        np.abs(flow[:3] - mirrored[:3, :, ::-1] * np.reshape([1, -1, 1], (3, 1, 1, 1))).max() < 3e-4
    )


def test_turning_the_terrain_with_the_wind_changes_nothing():
    flow = solved(terrain_of(lopsided), 270, cells=(24, 24, 12)).state
    turned = solved(terrain_of(lambda x, y: lopsided(y, -x)), 180, cells=(24, 24, 12)).state
    assert np.abs(flow[:3] - turned[:3]).max() < 1e-3


def test_stock_and_fast_assembly_agree():
    fast, stock = (
        solved(terrain_of(lopsided), cells=(18, 14, 10), assembly=name, tolerance=2e-5)
        for name in ("fast", "stock")
    )
    assert stock.convergence.status == "converged"
    assert np.abs(stock.state[:3] - fast.state[:3]).max() < 1e-4
    assert stock.state[4:] == pytest.approx(fast.state[4:], rel=1e-3)


def test_the_limiter_deepens_the_lee():
    terrain = terrain_of(hill)
    plain, limited = (
        field_over(terrain, closure=name)(600, 0, 10, 270).speed
        for name in ("k-epsilon", "k-epsilon-fp")
    )
    assert limited < 0.99 * plain


def test_an_internal_boundary_layer_grows_from_a_coast():
    roughness = raster_of(lambda x, y: np.log(np.where(x < 0, 0.0002, 0.3)))
    terrain = Terrain(Raster.constant(0), roughness)
    field = BackgroundField(terrain, [solved(terrain, cells=(64, 8, 26)).flow()])
    heights = np.array([10.0, 25, 200])
    at_sea, inland = (
        field(x, 0, heights, 270).speed / INFLOW.speed(heights, 0.0002) for x in (-800, 800)
    )
    assert at_sea == pytest.approx(1, abs=0.01)
    assert inland[0] < 0.8
    assert 0.8 < inland[1] < 0.98
    assert inland[2] == pytest.approx(1, abs=0.03)
