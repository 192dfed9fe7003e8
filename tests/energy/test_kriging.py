"""The map of errors, against the algebra of a Gaussian process and its own stated uncertainty."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from terrainwind.energy.production.kriging import Kriging, Places, Scales
from terrainwind.energy.production.vanes import aligned
from terrainwind.flow.mesh import signed_angle


def farm(seed, count=16, scales=Scales()):  # noqa: B008
    """Places with errors that are drawn from the model itself."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, 3000, (2, count))
    places = Places(x, y, 50 * np.sin(x / 500), 0.05 * np.cos(y / 700), np.ones(count))
    covariance = scales.covariance(places, places) + scales.noise**2 * np.eye(count)
    errors = random.multivariate_normal(np.full(count, 0.1), covariance)[:, None]
    return Kriging(places, errors, np.ones(count, bool), np.zeros((count, count)))


@settings(max_examples=10)
@given(st.integers(0, 99), st.sets(st.integers(0, 15), min_size=1, max_size=4))
def test_leaving_out_is_fitting_without_those_places(seed, held):
    whole, held = farm(seed), np.array(sorted(held))
    predicted, covariance = whole.left_out(held)
    fit, at = whole.take(np.setdiff1d(np.arange(16), held)).fit, whole.places.take(held)
    assert predicted == pytest.approx(fit.level + fit.local(at), abs=1e-6)
    assert covariance == pytest.approx(fit.covariance(at), abs=1e-6)
    assert np.diag(covariance) == pytest.approx(fit.variance(at), abs=1e-6)


@pytest.mark.parametrize(
    "scales", [Scales(), Scales(0.06, 500, 40, 0.4, 0.02), Scales(0.015, 2000, 90, 0.1, 0.006)]
)
def test_nine_in_ten_unseen_places_lie_above_their_p90(scales):
    scores = []
    for seed in range(40):
        whole = farm(seed, 25, scales)
        predicted, covariance = whole.left_out(np.arange(5))
        scores += [*(whole.errors[:5] - predicted)[:, 0] / np.sqrt(np.diag(covariance))]
    assert np.mean(np.array(scores) > -1.282) == pytest.approx(0.9, abs=0.06)


def test_sound_turbines_are_seldom_taken_for_faulty_ones():
    assert sum(len(farm(seed).outliers()) for seed in range(30)) < 0.02 * 30 * 16


@settings(max_examples=20)
@given(st.lists(st.floats(-179, 179), min_size=1, max_size=5))
def test_vanes_are_aligned_whatever_their_offsets(offsets):
    random, offsets = np.random.default_rng(0), np.array(offsets)[:, None]
    true = random.uniform(0, 360, 2000)
    readings = (true + offsets + random.normal(0, 3, (len(offsets), 2000))) % 360
    found = aligned(readings, np.arange(2000) // 700, true + random.normal(0, 15, 2000))
    assert np.abs(signed_angle(found.offsets - offsets)).max() < 2
