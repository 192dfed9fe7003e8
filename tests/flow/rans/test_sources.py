"""The boundary layer, its stability and its trees, in three dimensions."""

import numpy as np
import pytest

from terrainwind.flow.atmosphere import BoundaryLayer
from terrainwind.flow.field import BackgroundField
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import CellCounts
from terrainwind.flow.meshing import MeshSettings, build_mesh
from terrainwind.flow.rans import sources
from terrainwind.flow.rans.iteration import Iteration, Relaxation
from terrainwind.flow.settings import Closure
from terrainwind.flow.solution import VELOCITY, K, U, V
from terrainwind.terrain.forest import Foliage, Forest
from terrainwind.terrain.raster import Raster
from terrainwind.terrain.surface import Terrain
from tests.helpers import hill, raster_of, solved, square, terrain_of

STABLE, UNSTABLE = {"stability": 1 / 200}, {"stability": -1 / 200}


def inflow_of(**layer):
    return Inflow(60, layer=BoundaryLayer(**layer))


def wooded(terrain, heights):
    return terrain.with_forest(Forest(heights, Foliage()), 0.03)


def field_of(terrain, cells=(32, 24, 16), **layer):
    solution = solved(terrain, cells=cells, inflow=inflow_of(**layer))
    assert solution.convergence.status == "converged"
    return BackgroundField(terrain, [solution.flow()])


@pytest.mark.parametrize("trees", [0, 20])
@pytest.mark.parametrize("veers", [False, True])
@pytest.mark.parametrize("air", [{}, STABLE, UNSTABLE], ids=["neutral", "stable", "unstable"])
def test_flat_ground_keeps_each_profile_over_10_km(air, veers, trees):
    terrain, inflow = Terrain.flat(0.03), inflow_of(**air, veers=veers)
    terrain = wooded(terrain, Raster.constant(trees)) if trees else terrain
    solution = solved(terrain, half=2500, cells=(24, 10, 24), inflow=inflow, tolerance=1e-4)
    mesh, state = solution.mesh, solution.state
    assert np.ptp(mesh.along) >= 10_000
    assert solution.convergence.status == "converged"
    column, low = inflow.inlet_column(mesh, Closure()), mesh.heights[0, 0] < 400
    heights = mesh.heights[0, 0, low] + 0.03
    wind = (state[U] + 1j * state[V])[-1][:, low]
    assert np.abs(wind / column.wind_at(heights) - 1).max() < 0.01
    assert np.abs(np.sqrt(state[K, -1][:, low] / column.tke_at(heights)) - 1).max() < 0.01


@pytest.mark.parametrize(
    "layer", [UNSTABLE, STABLE | {"veers": True}], ids=["unstable", "stable with veer"]
)
def test_stock_and_fast_assembly_agree_on_every_source(layer):
    trees = raster_of(lambda x, y: 20.0 * (x + y < 0))
    terrain = wooded(terrain_of(lambda x, y: hill(x, y - 100, 160, 350)), trees)
    mesh = build_mesh(terrain, square(800), 270, MeshSettings(CellCounts(14, 10, 10)))
    fast = Iteration(mesh, inflow_of(**layer), Closure(), "fast")
    for _ in range(400):
        fast.advance(Relaxation(5, 3))
    steady = fast.state()
    stock = Iteration(mesh, inflow_of(**layer), Closure(), "stock", steady)
    # The stock assembly is too slow to converge here, but must find the same state steady.
    with fast.unknowns() as found, stock.unknowns() as parts:
        for part, values in zip(parts, found, strict=True):
            part[...] = values
    for _ in range(6):
        stock.advance(Relaxation(5, 3))
    assert np.abs(stock.state() - steady)[VELOCITY].max() < 1e-4
    assert stock.state()[K:] == pytest.approx(steady[K:], rel=1e-3)


def test_a_start_from_a_steady_stable_flow_keeps_its_buoyancy():
    mesh = build_mesh(terrain_of(hill), square(800), 270, MeshSettings(CellCounts(14, 10, 10)))
    given = mesh, inflow_of(**STABLE), Closure(), "fast"
    first = Iteration(*given)
    for _ in range(200):
        first.advance(Relaxation(5, 3))
    steady = first.whole_state()
    assert np.abs(steady[-1]).max() > 0
    assert Iteration(*given, steady).whole_state()[-1] == pytest.approx(steady[-1], abs=0)


def test_the_southern_hemisphere_mirrors_the_northern():
    north, south = (
        solved(
            terrain_of(lambda x, y, side=side: hill(x, side * y - 200)),
            cells=(20, 20, 12),
            inflow=inflow_of(veers=True, coriolis=side * 1e-4),
            tolerance=1e-4,
        ).state
        for side in (1, -1)
    )
    assert north[V, ..., -1].max() < -0.1
    assert np.abs(north[U] - south[U, :, ::-1]).max() < 2e-3
    assert np.abs(north[V] + south[V, :, ::-1]).max() < 2e-3


def test_a_hill_speeds_stable_air_up_most():
    tops = [
        field_of(terrain_of(hill), **air)(0, 0, 60, 270).speed for air in (STABLE, {}, UNSTABLE)
    ]
    assert np.all(np.diff(tops) < -0.02)


def test_heavy_air_slows_as_it_climbs_and_gathers_speed_downhill(monkeypatch):
    ridge, x = terrain_of(lambda x, y: hill(x, 0 * y, 100, 700)), np.array([0, 1500])
    heavy = field_of(ridge, (40, 8, 18), **STABLE)(x, 0, 30, 270).speed
    monkeypatch.setattr(sources.Stratification, "momentum_terms", lambda *_: {})
    weightless = field_of(ridge, (40, 8, 18), **STABLE)(x, 0, 30, 270).speed
    assert heavy[0] < weightless[0] - 0.005
    assert np.diff(heavy) > np.diff(weightless) + 0.005


def test_lee_mixing_fills_a_mountains_wake_and_leaves_a_gentle_hill_alone():
    def speeds(**layer):
        gentle, steep = (
            solved(
                terrain_of(shape), cells=(28, 20, 14), inflow=inflow_of(**layer), max_iterations=200
            )
            for shape in (lambda x, y: hill(x, y, 40, 400), lambda x, y: hill(x, y, 450, 350))
        )
        return gentle.state[U, ..., :9], steep.flow().sample(*np.array([[1200.0], [0], [150]]))[
            0, 0
        ]

    hill_with, wake_with = speeds()
    hill_without, wake_without = speeds(lee_mixing=0.0)
    assert np.abs(hill_with - hill_without).max() < 0.003
    assert wake_with > wake_without + 0.03


def test_a_forest_edge_lifts_the_wind_and_stirs_it():
    terrain = wooded(Terrain.flat(0.03), raster_of(lambda x, y: 20.0 * (x > 0)))
    field = field_of(terrain, (48, 8, 22))
    before, edge, within = (field(x, 0, [8, 40], 270) for x in (-700, 30, 700))
    assert within.speed[0] < 0.3 * before.speed[0]
    assert edge.inflow_angle[1] > 2
    assert within.turbulence_intensity[1] > 1.8 * before.turbulence_intensity[1]


def test_mixing_leaves_the_faint_turbulence_aloft_alone():
    settings = MeshSettings(CellCounts(10, 10, 16))
    mesh = build_mesh(terrain_of(lambda x, y: hill(x, y, 600, 900)), square(800), 270, settings)
    iteration = Iteration(mesh, inflow_of(), Closure(), "fast")
    before = iteration.state()[K]
    with iteration.unknowns() as parts:
        parts[K] += np.log(2)
    factor = np.swapaxes(iteration.state()[K] / before, 1, 2)
    assert factor[mesh.heights < 500] == pytest.approx(2, rel=1e-5)
    assert factor[mesh.heights > 1500].tolist() == [1] * np.sum(mesh.heights > 1500) != []
