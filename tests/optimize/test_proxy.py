"""The proxy over terrain: its open ground, its wakes' depth, and the moves that use them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from terrainwind.flow.mesh import downwind
from terrainwind.optimize.constraints import Limits, Spacing
from terrainwind.optimize.methods.anneal.chain import Projection, projected, pushed_clear
from terrainwind.optimize.methods.anneal.cooling import Annealer, Scored
from terrainwind.optimize.methods.anneal.method import Splicing
from terrainwind.optimize.proxy.farm import total_power
from terrainwind.optimize.proxy.model import Proxy
from terrainwind.optimize.proxy.power import add_turbine, added_power, remove_turbine
from terrainwind.optimize.proxy.region import FeasibleMask
from terrainwind.turbine.types import Layout
from tests.helpers import one_wind, ridge_field
from tests.optimize.helpers import crowded, scattered, search_of


def on_ridge(limits=None, model="gaussian"):
    problem = crowded(model, field=ridge_field())
    return replace(problem, constraints=replace(problem.constraints, limits=limits or Limits()))


@cache
def ridge_proxy():
    problem = on_ridge(model="particle")
    layout = scattered(problem, 2)
    return Proxy(search_of(problem), layout), layout.take(slice(1, None))


@pytest.mark.parametrize("limits", [Limits(slope=2), Limits(inflow_angle=3)])
def test_the_open_ground_is_that_of_the_limits(limits):
    """At 2 degrees it is the crest alone, which is no wider than a cell of the flow."""
    problem = on_ridge(limits)
    ground = Proxy(search_of(problem), scattered(problem, 0)).problem.ground
    positions = scattered(problem, 1, 4000)
    truth, ours = problem.meets_limits(positions), ground.at(positions.x, positions.y)[0]
    assert 0 < truth.mean() < 0.6
    assert ours[truth].mean() > 0.85 and truth[ours].mean() > 0.97


def test_the_proxy_loses_what_the_real_wakes_do_over_terrain():
    problem = on_ridge(model="particle")
    search = search_of(problem)
    layouts = [
        problem.candidates.take(np.random.default_rng(n).permutation(64)[:10]) for n in range(5)
    ]
    proxy, farms = Proxy(search, layouts[0]), [search.model.farm(each) for each in layouts[1:]]
    gross = sum(search.model.free_power(farm.local_wind).sum() for farm in farms)
    lost = gross - sum(np.exp(proxy.farm(each)[1]) for each in layouts[1:])
    assert lost == pytest.approx(gross - sum(farm.power.sum() for farm in farms), rel=0.06)


@pytest.mark.parametrize("direction", [240, 300])
def test_the_proxys_wake_drifts_with_the_wind_as_the_real_one_does(direction):
    """A wind that is oblique to a ridge turns towards its normal."""
    problem = crowded("particle", 2, ridge_field(), one_wind(direction))
    search, (east, north), across = search_of(problem), downwind(direction), np.arange(-99, 100, 6)
    pairs = [
        Layout.of(
            [-150 * east, 150 * east - left * north], [-150 * north, 150 * north + left * east], 60
        )
        for left in across
    ]
    proxy = Proxy(search, pairs[len(pairs) // 2])
    gross = np.array(
        [search.model.free_power(search.model.local_wind(each)).sum() for each in pairs]
    )
    real = gross - [search.model.farm(each).power.sum() for each in pairs]
    ours = gross - [np.exp(proxy.farm(each)[1]) for each in pairs]
    centre = np.average(across, weights=real)
    assert abs(centre) > 10
    assert np.average(across, weights=ours) == pytest.approx(centre, rel=0.4)


@given(st.floats(-280, 280), st.floats(-280, 280), st.floats(0.5, 1.5))
def test_an_offer_is_given_up_only_if_it_falls_short(x, y, share):
    proxy, layout = ridge_proxy()
    farm, _ = proxy.farm(layout)
    gain = added_power(proxy.problem, farm, x, y, 0, -np.inf)
    before, wanted = total_power(farm), share * abs(gain)
    quick = added_power(proxy.problem, farm, x, y, 0, wanted)
    assert quick == gain if gain >= wanted else gain <= quick < wanted
    add_turbine(proxy.problem, farm, x, y, 0)
    assert total_power(farm) - before == pytest.approx(gain, abs=1e-9 * before)


def test_lifting_turbines_leaves_the_farm_of_the_rest():
    problem = on_ridge(model="particle")
    layout = scattered(problem, 2)
    proxy = Proxy(search_of(problem), layout)
    farm, _ = proxy.farm(layout)
    for row in (3, 3, 0, 0):
        remove_turbine(proxy.problem, farm, row)
    rest, _ = proxy.farm(proxy.layout(farm.rows))
    assert total_power(farm) == pytest.approx(total_power(rest), rel=1e-7)


@pytest.mark.parametrize(
    "spacing",
    [
        Spacing(2.0, 2.0),
        Spacing(2.0, 2.0, vertical=True),
        Spacing.ellipse(4, 2, 30),
        Spacing(1.0, 1.0, safe_distance=1.0),
    ],
)
@pytest.mark.parametrize("option", [0, 1])
def test_a_move_too_near_a_turbine_ends_at_the_spacing(spacing, option):
    problem = crowded()
    types = (replace(problem.constraints.types[0], hub_heights=(60.0, 80.0)),)
    rules = replace(problem.constraints, spacing=spacing, types=types)
    problem, one = replace(problem, constraints=rules), Layout.of([0], [0], 60)
    proxy = Proxy(search_of(problem), one)
    projection = Projection.of(rules.region, proxy.problem.ground, proxy.siting.ground)
    for move in np.random.default_rng(0).uniform(-50, 50, (20, 2)):
        *end, is_clear = pushed_clear(proxy.problem, proxy.farm(one)[0], projection, *move, option)
        end, height = np.array(end), proxy.problem.options.hub_height[option]
        there, nearer = (Layout.of(*(share * end[:, None]), height) for share in (1, 0.99))
        assert is_clear
        assert rules.clashes(nearer, one).all()
        assert not rules.clashes(there, one).any()
        assert end / np.hypot(*end) == pytest.approx(move / np.hypot(*move))


@given(st.integers(0, 999), st.floats(0, 199), st.floats(0, 99))
def test_a_move_lands_on_the_nearest_open_cell(seed, x, y):
    allowed = np.random.default_rng(seed).random((1, 20, 10)) < 0.2
    limits = FeasibleMask(allowed, 0.0, 0.0, 0.1)
    projection = Projection.of(shapely.box(0, 0, 200, 100), limits, FeasibleMask.everywhere(1))
    end = np.array(projected(projection, x, y, 0))
    assert limits.at(*end[:, None])[0, 0]
    if limits.at(np.array([x]), np.array([y]))[0, 0]:
        assert end.tolist() == [x, y]
    nearest = np.hypot(*(10 * np.argwhere(allowed[0]) + 5 - [x, y]).T).min()
    assert np.hypot(*(end - [x, y])) <= nearest + 10 * np.sqrt(2)


def test_a_spliced_layout_has_one_side_of_each_parent():
    problem = on_ridge()
    x, y = (each.ravel() for each in np.meshgrid(np.linspace(-360, 360, 5), [-200, 200]))
    first, second = Layout.of(x, y, 60), Layout.of(x + 1, y, 60)
    splicing = Splicing(Annealer(search_of(problem), first), first)
    splicing._keep([Scored(2.0, first), Scored(1.0, second)])
    assert len(splicing._kept) == 1
    splicing._kept.append(Scored(1.0, second))
    for _ in range(10):
        child = splicing._spliced()
        is_first = np.isin(child.x, x)
        one, other = (
            shapely.MultiPoint(child.xy[side]).convex_hull for side in (is_first, ~is_first)
        )
        assert child.size == 10 and 2 <= is_first.sum() <= 8 and one.disjoint(other)
