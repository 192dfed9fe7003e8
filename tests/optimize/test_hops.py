"""The gradient, the penalties, the descent and the symmetric starts of the default method."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from scipy.spatial.distance import pdist

from benchmarks.examples import example
from terrainwind._workers import Workers
from terrainwind.optimize.budget import Budget
from terrainwind.optimize.constraints import Limits, Spacing
from terrainwind.optimize.driver import optimize
from terrainwind.optimize.methods.anneal.cooling import Annealer
from terrainwind.optimize.methods.anneal.descent import Penalties, penalty
from terrainwind.optimize.methods.anneal.gradient import Tape, power_and_gradient
from terrainwind.optimize.methods.anneal.hopping import BasinHopping
from terrainwind.optimize.methods.anneal.lattices import LatticeSite, random_lattice, symmetries
from terrainwind.optimize.methods.anneal.signed_distance import edge_distance
from terrainwind.optimize.proxy.model import Proxy
from terrainwind.optimize.proxy.region import FINE_INSET, outline_of
from terrainwind.turbine.types import Layout
from tests.helpers import flat_field, one_wind, ridge_field
from tests.optimize.helpers import crowded, scattered, search_of

CIRCLE = shapely.Point(0, 0).buffer(400, 256)


def with_rules(problem, **rules):
    return replace(problem, constraints=replace(problem.constraints, **rules))


def differences(function, xy):
    return approx_fprime(xy.ravel(), lambda flat: function(flat.reshape(-1, 2)), 1e-4).reshape(
        -1, 2
    )


@pytest.mark.parametrize(("model", "field"), [("gaussian", flat_field), ("particle", ridge_field)])
@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_is_that_of_the_proxys_power(model, field, seed):
    problem = crowded(model, field=field())
    layout = scattered(problem, seed)
    proxy, gradient = Proxy(search_of(problem), layout), np.zeros((10, 2))
    tape, option = Tape.of(proxy.problem, 10), np.zeros(10, np.int64)

    def power(xy):
        return np.exp(proxy.farm(Layout.of(*xy.T, layout.hub_height))[1])

    found = power_and_gradient(proxy.problem, layout.xy.copy(), option, tape, gradient)
    assert found == pytest.approx(power(layout.xy), rel=1e-5)
    assert gradient == pytest.approx(
        differences(power, layout.xy), abs=3e-3 * np.abs(gradient).max()
    )


@pytest.mark.parametrize(
    "spacing", [Spacing.ellipse(9.0, 4.0, 250), Spacing(1.0, 1.0, safe_distance=1.5)]
)
def test_the_penalty_has_the_gradient_of_its_value(spacing):
    problem = crowded("gaussian", field=ridge_field())
    problem = with_rules(problem, boundary=CIRCLE, spacing=spacing, limits=Limits(slope=7))
    layout = scattered(problem, 0)
    proxy, pushes = Proxy(search_of(problem), layout).problem, np.zeros((10, 2))
    penalties = Penalties.of(proxy, edge_distance(proxy.outline), proxy.outline)

    def energy(xy, out=None):
        out = np.zeros((10, 2)) if out is None else out
        return penalty(proxy, penalties, xy.copy(), np.zeros(10, np.int64), 0.5, out)

    assert energy(layout.xy, pushes) > 100
    assert pushes == pytest.approx(differences(energy, layout.xy), abs=0.01)


def test_two_turbines_in_an_even_wind_end_at_opposite_edges():
    problem = with_rules(crowded("gaussian", 2), boundary=CIRCLE)
    even = replace(problem.assessment.climate, frequency=np.full(12, 1 / 12))
    problem = replace(
        problem, assessment=replace(problem.assessment, climate=even, direction_step=1)
    )
    start = Layout.of([-60, 90], [20, -10], 60)
    basin_hopping = BasinHopping(
        Annealer(search_of(problem), start), start, outline_of(CIRCLE, FINE_INSET)
    )
    [(_, layout)] = basin_hopping.converge(start)
    assert pdist(layout.xy) == pytest.approx([800], abs=0.5)
    assert shapely.intersects_xy(CIRCLE, layout.x, layout.y).all()


@pytest.mark.parametrize(
    ("region", "climate", "folds"),
    [
        (CIRCLE, {}, [2, 3, 4, 6]),
        (shapely.box(-400, -400, 400, 400), {}, [2, 4]),
        (shapely.box(-400, -200, 400, 200), {}, [2]),
        (shapely.Polygon([(-400, -400), (400, -400), (0, 0)]), {}, []),
        (CIRCLE, {"climate": one_wind()}, []),
    ],
)
def test_a_symmetry_is_of_both_the_site_and_the_directions(region, climate, folds):
    problem = crowded("gaussian", **climate)
    bearings = Proxy(search_of(problem), scattered(problem, 0)).problem.bearings
    assert symmetries(region, bearings) == folds


SITE = LatticeSite.of(CIRCLE, outline_of(CIRCLE))


@settings(max_examples=50)
@given(st.integers(0, 999), st.integers(12, 70), st.sampled_from([1, 2, 3, 4, 6]))
def test_lattices_have_their_count_and_their_symmetry(seed, count, folds):
    points = random_lattice(SITE, np.random.default_rng(seed), count, folds) @ [1, 1j]
    orbits = points[: count - count % folds].reshape(-1, folds)
    assert len(points) == count and np.abs(points).max() < 2 * 400
    assert orbits * np.exp(2j * np.pi / folds) == pytest.approx(np.roll(orbits, -1, 1), abs=1e-6)


def test_hops_give_the_same_layout_however_many_run_at_once():
    def run(threads):
        problem = crowded("gaussian")
        setup = replace(problem.assessment.setup, workers=Workers(threads))
        problem = replace(problem, assessment=replace(problem.assessment, setup=setup))
        outcome = optimize(problem, "anneal", Budget(evaluations=100_000))
        assert outcome.evaluations < 102_000
        return outcome.layout

    assert np.array_equal(run(1), run(4))


def test_the_default_nears_the_best_public_layout_of_iea37_with_16_turbines():
    """That has 424,132 MWh, and the best of the study itself 418,924."""
    summary = example("iea37", optimize__seconds=None, optimize__evaluations=4_000_000).optimize()
    xy = np.array([[each["x"], each["y"]] for each in summary["turbines"]])
    assert summary["aep_mwh"] > 0.998 * 424_132
    assert np.hypot(*xy.T).max() <= 1300 + 1e-6 and pdist(xy).min() >= 260 - 1e-6
