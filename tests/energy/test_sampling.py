"""Particles are spent to a stated error."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind.energy import sampling
from terrainwind.turbine.types import Layout
from terrainwind.wind.blend import Anemometers, MastBins
from tests.helpers import ROSE, assessment, flat_field, ridge_field

FARM = Layout.of([-300, -100, 100, 300], [0, 30, -100, 10], 60)


@given(st.integers(0, 999), st.integers(1, 200))
def test_the_error_is_that_of_noise_which_goes_with_the_loss(seed, directions):
    random = np.random.default_rng(seed)
    loss = random.lognormal(0, 1, directions)
    rows = sampling.directions_to_repeat(loss)

    def scored(loss):
        return loss[:, None] * random.standard_normal((len(loss), 3))

    trials = [sampling.pooled(scored(loss), loss, rows, scored(loss[rows])) for _ in range(300)]
    stated = np.sqrt(np.mean([each.error**2 for each in trials]))
    assert stated == pytest.approx(np.std([each.power.sum() for each in trials]), rel=0.2)


@pytest.mark.parametrize("field", [flat_field, ridge_field])
def test_over_a_rose_the_stated_error_is_the_scatter_between_seeds(field):
    study = assessment(field(), ROSE, half=500, direction_step=10, particles=16)
    scores = [replace(study, seed=seed).score(FARM) for seed in range(30)]
    stated = np.sqrt(np.mean([score.sampling_error**2 for score in scores]))
    assert stated == pytest.approx(np.std([score.waked.sum() for score in scores], ddof=1), rel=0.4)


def test_particles_are_added_for_a_smaller_error_unless_the_case_fixes_them(monkeypatch):
    def score(**wake):
        return assessment(ridge_field(), ROSE, half=500, **wake).score(FARM)

    monkeypatch.setattr(sampling, "WANTED_ERROR", 1.0)
    few = score()
    wanted = few.sampling_error / 1.5
    monkeypatch.setattr(sampling, "WANTED_ERROR", wanted / few.waked.sum())
    assert score().sampling_error < wanted
    assert score(particles=16).model.wakes.particles == 16
    monkeypatch.setattr(sampling, "WANTED_ERROR", 0.0)
    assert score().model.wakes.particles == 256


def test_a_lone_turbine_has_no_sampling_error():
    assert assessment(flat_field(), ROSE).score(FARM.take([0])).sampling_error == 0


def test_repeated_directions_keep_each_masts_own_climate():
    bins, rows = ROSE.bins(30, 1.0), np.array([7, 2, 2])
    table = np.random.default_rng(0).random((2 * 12, bins.speeds.shape[1]))
    masts = Anemometers(np.array([[-200.0, 0, 60], [400, 0, 60]]), 2.0)
    bins = bins._replace(local=MastBins(masts, table))
    study = assessment(flat_field(), ROSE, model="jensen")
    whole, some = (study._model(each, 0).farm(FARM).power for each in (bins, bins.take(rows)))
    assert some == pytest.approx(whole[rows])
