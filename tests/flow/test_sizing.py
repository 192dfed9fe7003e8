"""Meshes whose cells go by size."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind import Case, InputError
from terrainwind.flow.mesh import midpoints
from terrainwind.flow.meshing import MeshSettings, build_mesh, largest_shape, reach_of
from terrainwind.flow.rans.metrics import compute_metrics
from terrainwind.flow.sizing import MeshResolution, choose_sizes
from terrainwind.terrain.diamond_square import diamond_square
from terrainwind.terrain.surface import Terrain
from tests.helpers import hill, hill_case, square, terrain_of, write_case, write_raster

USUAL, COARSE = MeshResolution(1, 1.3, 24), MeshResolution(2, 1.4, 18)
MOUNTAINS = Terrain.with_roughness(diamond_square(24_000, 3000, 3, 0.55, levels=8), 0.05)


def sized(terrain, outline, direction=270, mesh_resolution=COARSE, cell=None, **settings):
    cells = choose_sizes(terrain, outline, 110, mesh_resolution, cell)
    return build_mesh(terrain, outline, direction, MeshSettings(cells, **settings))


@given(
    st.integers(0, 999),
    st.floats(20, 10_000),
    st.floats(0, 360),
    st.floats(0, 1500),
    st.none() | st.floats(500, 15_000),
)
def test_any_site_gets_even_cells_that_grow_gently(seed, half, direction, relief, margin):
    terrain = Terrain.with_roughness(diamond_square(3 * half, relief, seed, 0.6, levels=6), 0.1)
    outline = square(half) + 1.5 * half
    cell = choose_sizes(terrain, outline, 110, COARSE).site
    mesh = sized(terrain, outline, direction, margin=margin)
    assert compute_metrics(mesh).volume.min() > 0
    assert mesh.finest_cell == pytest.approx(cell)
    upwind = np.diff(mesh.along[mesh.along <= 0])[1:]
    assert (upwind[:-1] <= 1.1 * upwind[1:] + 1e-6).all()
    for lines, site in zip((mesh.along, mesh.across), mesh.frame.from_map(*outline.T), strict=True):
        sizes = np.diff(lines)
        assert sizes[(lines[:-1] >= site.min()) & (lines[1:] <= site.max())] == pytest.approx(cell)
        assert np.abs(np.diff(np.log(sizes[1:-1]))).max() <= np.log(1.4) + 1e-9
        assert min(site.min() - lines[0], lines[-1] - site.max()) >= (margin or 2500) - 1e-6


def test_wider_bounds_leave_the_mesh_of_mountains_as_it_is():
    narrow, wide = (sized(MOUNTAINS, square(half) + 12_000, 240) for half in (2000, 2500))
    assert narrow.matches(wide)


@pytest.mark.parametrize(("shift", "turn"), [(1, 0), (0, 0.01)])
def test_the_ground_never_jumps_as_the_site_moves_or_the_wind_turns(shift, turn):
    """The steps are so small that the land under any vertex changes by under 3 m."""
    for step in range(0, 400, 20):
        before, after = (
            sized(MOUNTAINS, square(3000 + n * shift) + 12_000 + n * shift, 240 + n * turn)
            for n in (step, step + 1)
        )
        cores = [
            mesh.floor[np.ix_(np.abs(mesh.along) < 3000, np.abs(mesh.across) < 3000)]
            for mesh in (before, after)
        ]
        assert np.abs(cores[0] - cores[1]).max() < 3


def test_cells_have_the_mean_elevation_of_the_land_under_them():
    """Vertices on the land would miss 9% of these waves, of seven cells each."""
    number = 2 * np.pi / 700
    terrain = terrain_of(lambda x, y: 30 * np.cos(number * x), cell=10, half=4000)
    mesh = sized(terrain, square(1400), cell=100)
    inside = np.abs(midpoints(mesh.along)) < 1300
    exact = 30 * np.diff(np.sin(number * mesh.along)) / number / np.diff(mesh.along)
    assert midpoints(mesh.floor[:, 20])[inside] == pytest.approx(exact[inside], abs=0.6)


def test_a_cliff_rings_by_under_a_twentieth():
    terrain = terrain_of(lambda x, y: 12.0 * (x > 1), cell=1, half=300)
    floor = sized(terrain, square(60), cell=3).floor
    assert -0.6 < floor.min() < floor.max() < 12.6


def test_the_size_follows_the_land_the_dem_and_the_rotor():
    def size(height, width, half, rotor=110, dem=2):
        terrain = terrain_of(lambda x, y: hill(x, y, height, width), half=3 * half, cell=dem)
        return choose_sizes(terrain, square(half), rotor, USUAL).site

    assert size(12, 15, 100) < 5
    assert size(12, 15, 100, dem=10) == 10
    assert size(12, 600, 1000, dem=10) == size(600, 600, 1000, dem=20) == 70
    assert size(12, 600, 1000, rotor=40, dem=10) == 28
    assert size(12, 600, 1000, rotor=170, dem=10) == 70


def test_a_huge_site_gets_larger_cells_and_not_more():
    outline = square(25_000)
    shape = largest_shape(outline, MeshSettings(choose_sizes(MOUNTAINS, outline, 110, USUAL)))
    assert 160 < shape.along < 200


def test_cell_size_in_a_case(tmp_path):
    hill_case(tmp_path, mesh={"cells": None, "cell_size": 33})
    assert Case(tmp_path).check()["cell_size"] == pytest.approx(33)
    with pytest.raises(InputError, match="exclude each other"):
        Case(tmp_path, {"mesh.cells": [20, 20, 10]})
    with pytest.raises(InputError, match=r"cell_size: it gives 2,828 cells across the site"):
        Case(tmp_path, {"mesh.cell_size": 0.5}).check()


@pytest.mark.parametrize(
    ("land", "reach", "is_short"),
    [
        (lambda x, y: 200 * np.sin(x / 500) + 200, 2000, True),
        (lambda x, y: 200 * np.sin(x / 500) + 200, 5000, False),
        (lambda x, y: hill(x - 500, y - 500, 400, 400), 2000, False),
    ],
)
def test_a_dem_that_ends_among_hills_too_near_is_named(tmp_path, land, reach, is_short):
    count = (1000 + 2 * reach) // 50
    write_raster(tmp_path / "dem.tif", land, -reach, 1000 + reach, 50, (count, count))
    case = Case(write_case(tmp_path, terrain={"file": "dem.tif"}))
    case.check()
    assert ("The DEM ends 2.0 km from the site" in " ".join(case.warnings)) == is_short
    assert len(case.warnings) == is_short


def test_the_stated_margin_is_how_far_the_mesh_reaches_beyond_the_site():
    outline = square(800)
    settings = MeshSettings(choose_sizes(MOUNTAINS, outline, 100, COARSE))
    mesh = build_mesh(MOUNTAINS, outline, 225, settings)
    assert settings.cells.radius > 2000
    assert reach_of(MOUNTAINS, outline, settings) == pytest.approx(mesh.along[-1] - 800 * 2**0.5)


def test_a_boundary_layer_gets_more_of_the_mountains_upwind_and_no_more_elsewhere(tmp_path):
    def mesh_for(**wind):
        terrain = {"generator": "diamond-square", "size": 24_000, "relief": 3000}
        site = {"bounds": [11_000, 11_000, 13_000, 13_000]}
        plan = Case(write_case(tmp_path, terrain=terrain, site=site, wind=wind))._case.resource.flow
        return build_mesh(plan.terrain, plan.focus, 270, plan.mesh)

    surface, layer = mesh_for(profile="log"), mesh_for()
    assert surface.along[0] - layer.along[0] == pytest.approx(3000)
    assert layer.along[-1] == surface.along[-1]
    assert layer.across == pytest.approx(surface.across)
    unlevelled = (mesh.floor[np.abs(mesh.along) < 6000] for mesh in (layer, surface))
    assert next(unlevelled) == pytest.approx(next(unlevelled))


@pytest.mark.parametrize(
    ("key", "sound", "crude"),
    [("cell_size", 60, 600), ("margin", 1500, 500), ("height", 1000, 500)],
)
def test_a_key_that_spoils_the_mesh_is_warned_of(tmp_path, key, sound, crude):
    hill_case(tmp_path, 250, mesh={"cells": None})
    for value in (sound, crude):
        case = Case(tmp_path, {f"mesh.{key}": value})
        case.check()
        assert any(f"{key} under [mesh]" in each for each in case.warnings) == (value == crude)


def test_the_summary_gives_the_mesh_and_says_that_its_error_is_unknown(tmp_path, command):
    mesh = {"cells": [12, 14, 8], "margin": 2000, "height": 900}
    hill_case(tmp_path, mesh=mesh, wake={"model": "jensen"})
    figures = Case(tmp_path).evaluate({"x": 500, "y": 500})["mesh"]
    assert (figures["cells"], figures["margin"], figures["depth"]) == ([12, 14, 8], 2000, 900)
    (tmp_path / "mine.csv").write_text("x,y\n500,500\n")
    _, out, _ = command("evaluate", tmp_path, tmp_path / "mine.csv")
    assert "Numerical error  not known" in out
    assert "mean wind of the region" in out


@given(st.floats(100, 1500))
def test_layers_grow_as_the_preset_says_over_the_rotors_and_faster_aloft(relief):
    terrain = terrain_of(lambda x, y: hill(x, y, relief, 2 * relief))
    depth = choose_sizes(terrain, square(1000), 110, COARSE).depth
    edges = sized(terrain, square(1000)).sigma * depth
    growth = np.diff(edges)[1:] / np.diff(edges)[:-1]
    low = growth[edges[1:-1] < 250]
    assert low == pytest.approx(low[0]) and low[0] <= COARSE.layer_growth + 1e-3
    assert growth[-1] > 1.2 * low[0]
