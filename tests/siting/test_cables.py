from itertools import product

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import minimum_spanning_tree

from benchmarks.siting import cable_excess, exact_cable_cost, tree_cost
from terrainwind.siting.balance_of_plant.cables import CableModel, cheapest_tree, esau_williams
from terrainwind.siting.plan import CablePlan, CableRules
from terrainwind.terrain.surface import Terrain
from tests.helpers import terrain_of
from tests.siting.helpers import land

FLAT = Terrain.flat(0.03)


def lengths_of(seed, count):
    places = np.random.default_rng(seed).uniform(0, 3000, (count + 1, 2))
    return np.linalg.norm(places[:, None] - places, axis=2)


def model(terrain=FLAT, barriers=None):
    return CableModel(terrain, CablePlan((0.0, 0.0), land(barriers=barriers), CableRules()))


def test_a_capacity_of_one_gives_the_star():
    assert cheapest_tree(lengths_of(0, 9), np.ones(9), np.ones(1), np.ones(1)).tolist() == [9] * 9


@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(1, 12))
def test_no_tree_is_overloaded_or_shorter_than_the_spanning_tree(seed, count, capacity):
    problem = lengths_of(seed, count), np.ones(count), np.array([float(capacity)]), np.ones(1)
    cost, least = (
        tree_cost(cheapest_tree(*problem), *problem),
        minimum_spanning_tree(problem[0]).sum(),
    )
    assert least - 1e-6 <= cost <= problem[0][-1].sum() + 1e-6
    assert capacity < count or cost == pytest.approx(least)


def test_esau_williams_strings_a_row_up_to_the_capacity():
    x = np.array([1000.0, 1100, 1200, 1300, 0])
    near = np.array([[1, 2], [0, 2], [1, 3], [2, 1]])
    assert esau_williams(np.abs(x[:, None] - x), np.ones(4), 2, near).tolist() == [4, 0, 4, 2]


def test_the_exact_optimum_is_the_best_of_all_trees():
    problem = lengths_of(3, 4), np.array([1.0, 2, 1, 2]), np.array([2.0, 4]), np.array([1.0, 1.3])

    def ends_at_substation(parent):
        return (np.linalg.matrix_power(np.eye(5)[[*parent, 4]], 4)[:, 4] == 1).all()

    trees = filter(ends_at_substation, product(range(5), repeat=4))
    assert exact_cable_cost(*problem) == pytest.approx(
        min(tree_cost(np.array(each), *problem) for each in trees)
    )


@pytest.mark.parametrize("count", [5, 8, 11])
def test_small_farms_are_within_three_percent_of_the_optimum(count):
    assert all(-1e-9 < cable_excess(100 + seed, count) < 0.03 for seed in range(12))


def test_each_link_has_the_cheapest_cable_that_carries_it():
    """At 36 kV and a power factor of 0.95, 300 A carry 17.8 MW and 440 A carry 26.1 MW."""
    cables = model().network(
        np.column_stack([200.0 * np.arange(1, 5), np.zeros(4)]), np.full(4, 7000.0)
    )
    assert [each.to for each in cables] == [None, 0, 1, 2]
    assert [each.kind.current for each in cables] == [640, 440, 300, 300]
    assert [each.cost for each in cables] == pytest.approx(200 * (80 + np.array([43, 30, 20, 20])))


def test_the_loss_is_of_the_mean_of_the_power_squared():
    cables = model()
    found = cables.network(np.array([[500.0, 0], [1000, 0]]), np.full(2, 3000.0))
    half_the_time = cables.losses(found, np.array([[3000.0, 0], [3000, 0]]), np.array([0.5, 0.5]))
    current = np.array([6e6, 3e6]) / (3**0.5 * 36e3 * 0.95)
    assert half_the_time == pytest.approx(0.5 * 3 * current**2 * 0.253 * 0.5 / 1000)


def test_a_cable_follows_the_ground():
    roof = terrain_of(lambda x, y: -0.75 * np.abs(x - 400), half=1100, cell=25)
    [cable] = model(roof).network(np.array([[800.0, 0]]), np.array([3000.0]))
    assert cable.length == pytest.approx(1000)


def test_cables_go_around_a_barrier_and_share_the_detour():
    wall = shapely.box(200, -600, 260, 600)
    cables = model(barriers=wall).network(
        np.array([[500.0, 100], [500, -100], [100, 650]]), np.full(3, 3000.0)
    )
    assert not any(
        shapely.LineString(each.line[:, :2]).intersects(wall.buffer(-0.1)) for each in cables
    )
    assert [each.to for each in cables] == [2, 0, None]


def test_a_cable_with_no_way_around_is_marked():
    [cable] = model(barriers=shapely.Point(500, 0).buffer(200)).network(
        np.array([[500.0, 0]]), np.array([3000.0])
    )
    assert cable.crosses_barrier and cable.length == pytest.approx(500)
