import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from terrainwind.flow.mesh import CellCounts
from terrainwind.flow.meshing import MeshSettings, build_mesh
from terrainwind.flow.rans.fields import Field, TerrainGrid, differentiate
from terrainwind.flow.rans.metrics import compute_metrics, solver_order
from terrainwind.terrain.diamond_square import diamond_square
from terrainwind.terrain.surface import Terrain
from tests.helpers import hill, square, terrain_of

SETTINGS = MeshSettings(CellCounts(32, 28, 16))


@given(st.integers(0, 999), st.floats(100, 10_000), st.floats(0, 360), st.floats(0, 1500))
@example(0, 229.0, 229.0, 1402.0074833758447).via("a cliff that smoothing alone leaves a ramp")
def test_any_site_gets_closed_cells_that_are_finest_over_it(seed, half, direction, relief):
    ground = diamond_square(3 * half, relief, seed, 0.6, levels=6)
    outline = square(half) + 1.5 * half
    mesh = build_mesh(Terrain.with_roughness(ground, 0.1), outline, direction, SETTINGS)
    m = compute_metrics(mesh)
    assert m.volume.min() > 0
    assert mesh.steepest_slope <= np.tan(np.radians(60))
    leak = np.diff(m.area.x, axis=0) - m.area.z * np.diff(m.tilt_x, axis=1)
    assert np.abs(leak / m.area.z).max() < 1e-4
    along, _ = mesh.frame.from_map(*outline.T)
    over_site = (mesh.along[:-1] >= along.min()) & (mesh.along[1:] <= along.max())
    assert np.diff(mesh.along)[over_site] == pytest.approx(np.diff(mesh.along).min())


def test_the_gradient_of_a_linear_field_is_exact_over_a_hill():
    mesh = build_mesh(terrain_of(hill), square(800), 270, SETTINGS)
    corners = mesh.vertices()
    for axis in range(3):
        corners = (np.delete(corners, 0, axis) + np.delete(corners, -1, axis)) / 2
    m = compute_metrics(mesh)
    values = solver_order(corners @ [2.0, -3.0, 5.0])
    planes = Field(TerrainGrid(m.volume), "linear", values, float).planes
    along, across, up = np.empty((3, *values.shape))
    for i in range(len(values)):
        differentiate(planes, m.x, m.y, m.z, m.depth, i)
        along[i], across[i], up[i] = planes.x[i & 1], planes.y[i & 1], planes.z[i & 1]
    inner = np.s_[1:-1, :, 1:-1]
    assert up == pytest.approx(5, rel=1e-4)
    assert (along - m.slope_x * up)[inner] == pytest.approx(2, rel=1e-4)
    assert (across - m.slope_y * up)[inner] == pytest.approx(-3, rel=1e-4)


def test_each_end_keeps_its_own_level_and_the_lid_follows_a_drop():
    mesh = build_mesh(
        terrain_of(lambda x, y: 250 * (1 - np.tanh(x / 400))), square(800), 270, SETTINGS
    )
    assert mesh.floor[0] == pytest.approx(500, abs=1)
    assert mesh.floor[-1] == pytest.approx(0, abs=1)
    assert mesh.lid[0] - mesh.lid[-1] > 200


def test_layers_start_at_the_first_cell_and_grow_evenly():
    mesh = build_mesh(
        Terrain.flat(0.03),
        square(800),
        0,
        MeshSettings(CellCounts(16, 16, 25), first_cell=2, height=1200),
    )
    thickness = np.diff(mesh.vertices()[0, 0, :, 2])
    assert (thickness[0], thickness.sum()) == pytest.approx((2, 1200))
    assert np.ptp(thickness[1:] / thickness[:-1]) < 1e-9
