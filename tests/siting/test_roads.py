from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.siting import hill_roads
from terrainwind.siting.balance_of_plant.estimate import NetworkCosts
from terrainwind.siting.balance_of_plant.roads import RoadModel
from terrainwind.siting.plan import RoadPlan, RoadRules
from terrainwind.terrain.diamond_square import diamond_square
from terrainwind.terrain.surface import Terrain
from tests.helpers import hill, raster_of, terrain_of
from tests.siting.helpers import land

FLAT, ORIGIN = Terrain.flat(0.03), shapely.Point(0, 0)


def model(terrain=FLAT, access=ORIGIN, barriers=None, half=1000, **rules):
    return RoadModel(terrain, RoadPlan(access, land(half, barriers=barriers), RoadRules(**rules)))


def grades(terrain, road):
    """From the ground itself, and not from what the road says of it."""
    x, y = road.line[:, :2].T
    return np.abs(np.diff(terrain.ground(x, y))) / np.hypot(np.diff(x), np.diff(y))


@pytest.mark.parametrize("bearing", [0, 9, 23, 45, 200])
def test_on_a_plain_a_road_is_nearly_straight(bearing):
    end = 900 * np.array([[np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]])
    [road] = model().network(end)
    assert 900 - 1e-6 <= road.length < 900 * 1.015
    assert road.cost == pytest.approx(150 * road.length)
    assert road.line[[0, -1], :2] == pytest.approx(np.vstack([[0, 0], end]))


@pytest.mark.parametrize("slope", [0.05, 0.15, 0.3])
def test_a_climb_needs_its_height_over_the_grade(slope):
    plane = terrain_of(lambda x, y: slope * x, half=1100, cell=100)
    [road] = model(plane).network(np.array([[600.0, 0]]))
    least = max(600 * slope / 0.1, 600)
    assert least <= road.length < 1.6 * least
    assert grades(plane, road).max() <= 0.1 + 1e-9


def test_dear_bends_make_long_traverses():
    plane, top = terrain_of(lambda x, y: 0.2 * x, half=1100, cell=100), np.array([[800.0, 0]])
    [road] = model(plane).network(top)
    assert 1 <= road.sharp_bends <= 3


def test_earthworks_rise_with_the_side_slope():
    plane = terrain_of(lambda x, y: 0.3 * x, half=1100, cell=100)
    [road] = model(plane).network(np.array([[0, 800.0]]))
    assert road.cost == pytest.approx(800 * 150 * (1 + 6 * 0.3), rel=1e-5)


def test_the_corners_of_a_triangle_share_their_roads():
    roads = model().network(800 * np.array([[1, 0], [0.5, 3**0.5 / 2]]))
    assert 3**0.5 <= sum(each.length for each in roads) / 800 <= 2


def test_a_road_leaves_an_existing_one_where_that_is_nearest():
    existing = shapely.LineString([(-1000, -310), (1000, -310)])
    for access in (existing, existing.buffer(10, cap_style="flat")):
        [road] = model(access=access).network(np.array([[412.0, 300]]))
        assert road.length == pytest.approx(access.distance(shapely.Point(412, 300)), rel=0.01)


def test_a_road_goes_around_a_barrier_however_thin_and_reaches_its_edge():
    wall = shapely.box(310, -500, 312, 500)
    places = np.array([[600.0, 0], [312, 100]])
    roads = model(barriers=wall).network(places)
    assert len(roads) == 2 and roads[0].length > np.hypot(310, 500) + 400
    assert not any(
        shapely.LineString(each.line[:, :2]).intersects(wall.buffer(-0.1)) for each in roads
    )


def test_what_is_walled_in_on_a_crag_or_over_water_is_not_reached():
    moat = shapely.Point(500, 0).buffer(200).difference(shapely.Point(500, 0).buffer(150))
    crag = terrain_of(lambda x, y: 200.0 * (np.hypot(x - 500, y) < 150), half=1100, cell=10)
    water = raster_of(lambda x, y: np.log(np.where(np.abs(x - 300) < 60, 0.0002, 0.03)), 1100, 10)
    places = np.array([[500.0, 0], [-500, 0]])
    for roads in (model(barriers=moat), model(crag), model(replace(FLAT, log_roughness=water))):
        assert roads.reaches(places).tolist() == [False, True]
        assert [each.turbine for each in roads.network(places)] == [1]


def test_without_bends_the_costs_are_scipys():
    roads = model(terrain_of(hill, half=1100), shapely.Point(-900, 0), bend_radius=0)
    grid, cost = roads.grid, roads.access.cost
    start, heading = np.nonzero(np.isfinite(grid.steps))
    gates = np.flatnonzero((roads.access.arrival < 0) & np.isfinite(cost))
    weights = np.append(grid.steps[start, heading], cost[gates] + 1e-9)
    ends = np.append(start, 0 * gates + len(cost)), np.append(start + grid.offsets[heading], gates)
    graph = coo_array(
        (weights, tuple(each.astype(np.int32) for each in ends)), (len(cost) + 1,) * 2
    )
    assert cost == pytest.approx(
        dijkstra(graph.tocsr(), indices=len(cost))[:-1], rel=1e-6, abs=1e-6
    )


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.floats(0.04, 0.2))
def test_any_network_keeps_its_grade_and_hangs_together(seed, grade):
    ground = diamond_square(2000, 250, seed, 0.5)
    terrain = Terrain.with_roughness(
        replace(ground, x0=ground.x0 - 1000, y0=ground.y0 - 1000), 0.03
    )
    roads, places = (
        model(terrain, half=900, max_grade=grade),
        np.random.default_rng(seed).uniform(-900, 900, (8, 2)),
    )
    found, built = roads.network(places), ORIGIN
    assert sorted(each.turbine for each in found) == np.flatnonzero(roads.reaches(places)).tolist()
    for road in found:
        assert grades(terrain, road).max() <= grade + 1e-9
        assert built.distance(shapely.Point(road.line[0, :2])) < 1e-6
        assert road.line[-1, :2] == pytest.approx(places[road.turbine])
        built = built.union(shapely.LineString(road.line[:, :2]))


def test_no_step_exceeds_the_grade_on_real_hills(reference_data, tmp_path):
    dems = sorted((reference_data / "hills").glob("*.tif"))
    assert len(dems) == 6
    for dem in dems:
        case, roads = hill_roads(dem, tmp_path)
        assert len(roads) >= 10
        assert max(grades(case.ground.terrain, each).max() for each in roads) <= 0.1 + 1e-9


def test_the_searchs_estimate_follows_the_true_cost():
    terrain = terrain_of(lambda x, y: hill(x - 300, y, 150, 250), half=1100)
    roads, random = model(terrain, shapely.Point(-900, -900)), np.random.default_rng(0)
    estimate = NetworkCosts().with_roads(roads, shapely.box(-900, -900, 900, 900), 1)
    places = random.uniform(-900, 900, (200, 2))
    farms = places[roads.reaches(places)][:90].reshape(15, 6, 2)
    true = np.array([sum(each.cost for each in roads.network(places)) for places in farms])
    estimated = np.array([estimate.total(*places.T.copy(), np.ones(6)) for places in farms])
    assert np.corrcoef(true, estimated)[0, 1] > 0.9
    assert estimated / true == pytest.approx(1, abs=0.2)
    added = estimate.additions(farms[0][:5], farms[0][5:], np.ones(1))
    assert estimate.total(*farms[0][:5].T.copy(), np.ones(5)) + added[0] == pytest.approx(
        estimated[0]
    )
