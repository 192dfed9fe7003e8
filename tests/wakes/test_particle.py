from dataclasses import replace

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from terrainwind.flow.field import BackgroundField
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.types import Layout
from terrainwind.wakes import cloud
from terrainwind.wakes.laws import gaussian_average, gaussian_table
from terrainwind.wakes.model import wake_model
from terrainwind.wakes.tracking_grid import RUN, weighted_runs
from tests.helpers import (
    LARGE,
    ROSE,
    SMALL,
    assessment,
    flat_field,
    hill_field,
    known_field,
    one_wind,
    ridge_field,
    streamline,
)
from tests.optimize.helpers import crowded, scattered

UNIFORM = flat_field(exponent=0.0)


@pytest.mark.parametrize("y", [0, 180])
def test_on_a_hill_the_centre_line_is_a_streamline(y):
    field, x = hill_field(), np.array([-400.0, -200, 0, 200, 400])
    farm = assessment(field).in_one_wind(Layout.of(-600, y, 80), 270, 8)
    across, heights = np.meshgrid(np.arange(y - 80.0, y + 140), np.arange(1.0, 160))
    moments = farm.model.wakes.clouds(farm.layout)[0, 0]
    distances = 40 * farm.model.wakes.stations
    line_y, line_height = streamline(field, -600, y, 80, x)
    assert np.ptp(line_height) > 15
    assert y + np.interp(x + 600, distances, moments[:, cloud.ACROSS]) == pytest.approx(
        line_y, abs=6
    )
    assert np.interp(x + 600, distances, moments[:, cloud.HEIGHT]) == pytest.approx(
        line_height, abs=6
    )
    deepest = farm.speed_ratio_at(
        np.full(across.size, -200.0), across.ravel(), heights.ravel()
    ).argmin()
    assert (across.flat[deepest], heights.flat[deepest]) == pytest.approx(
        (line_y[1], line_height[1]), abs=6
    )


@pytest.mark.parametrize("intensity", [0.05, 0.15])
def test_the_cloud_spreads_as_in_taylors_theory(intensity):
    """Sideways the gusts are stronger than upwards."""
    setup = replace(
        assessment(UNIFORM, turbulence_intensity=intensity).setup, max_length_scales=[np.inf]
    )
    model = wake_model(setup, np.array([270.0]))
    moments, x = model.clouds(Layout.of(-1000, 0, 60))[0, 0, :-2], 40 * model.stations[:-2]
    for axis, gust in ((cloud.LATERAL, 0.8), (cloud.VERTICAL, 0.5)):
        memory = cloud.GUST_MEMORY * 60 / intensity
        taylor = 2 * (gust * intensity * memory) ** 2 * (x / memory - 1 + np.exp(-x / memory))
        assert moments[:, axis] == pytest.approx(20**2 / 4 + taylor, rel=0.02)


def test_a_wake_is_wider_than_it_is_tall():
    farm = assessment(UNIFORM, turbulence_intensity=0.1).in_one_wind(
        Layout.of(-500, 0, 200), 270, 8
    )
    aside, above, below = (
        1
        - farm.speed_ratio_at(
            np.full(3, -100), np.array([50, 0, 0]), np.array([200, 250, 150])
        ).ravel()
    )
    assert aside > 1.15 * above
    assert above == pytest.approx(below, rel=0.02)


def test_the_wakes_of_turbines_abreast_add_up_as_their_momentum_does():
    study, y = assessment(UNIFORM, turbulence_intensity=0.1), np.array([-40, 40])
    both, *each = (
        1 - study.in_one_wind(Layout.of(-900, own, 60), 270, 8).speed_ratio_at(np.zeros(1), 10, 60)
        for own in (y, *y)
    )
    assert min(each) > 0.01
    assert both == pytest.approx(sum(each))


def lacking_thrust(field, distance, thrust=0.88):
    """The momentum that a wake lacks, as a thrust coefficient in the air around it."""
    kind = replace(SMALL, curve=Curve.cubic(630, 12.8, 0, 25, thrust))
    study = assessment(field, types=(kind,), turbulence_intensity=0.06)
    farm = study.in_one_wind(Layout.of(-500, 0, 150), 270, 8)
    y, height = (
        part.ravel() for part in np.meshgrid(np.arange(-200.0, 200, 2), np.arange(1.0, 400, 2))
    )
    speed_ratio = farm.speed_ratio_at(np.full(y.size, distance - 500.0), y, height)
    return 2 * (speed_ratio * (1 - speed_ratio)).sum() * 4 / (np.pi * 20**2)


@settings(max_examples=10)
@given(st.floats(10, 900), st.floats(0.05, 0.95))
def test_the_wake_carries_the_thrust_from_the_rotor_on(distance, thrust):
    assert lacking_thrust(UNIFORM, distance, thrust) == pytest.approx(thrust, rel=0.01)


@pytest.mark.parametrize("speed_up", [0.75, 1.3])
def test_a_pressure_gradient_changes_the_momentum_that_a_wake_lacks(speed_up):
    """Without friction, a weak wake's coefficient goes as the speed to the power -3."""
    field = known_field(lambda _, x, *__: np.interp(x, [-400, 0], [1, speed_up]))
    power = np.log(lacking_thrust(field, 700, 0.2) / 0.2) / np.log(speed_up)
    assert power == pytest.approx(-3, abs=0.6)


def test_far_downwind_the_cloud_rises_with_the_surface_layers_diffusivity():
    """It is `kappa u* h`, where the log law gives `u* / U = kappa / ln(h / z0)`."""
    intensity = flat_field()(0, 0, 60, 270).turbulence_intensity
    setup = assessment(UNIFORM, half=3000, turbulence_intensity=intensity).setup
    model = wake_model(replace(setup, max_length_scales=[np.inf]), [270.0])
    variance = model.clouds(Layout.of(-3000, 0, 60))[0, 0, :, cloud.VERTICAL]
    growth = np.diff(np.interp([50, 140], model.stations, variance)) / (90 * 40)
    assert growth / 2 == pytest.approx(0.4**2 * 60 / np.log(60 / 0.03), rel=0.02)


def test_the_smaller_eddies_of_stable_air_leave_a_deeper_wake():
    setup = replace(assessment(UNIFORM, turbulence_intensity=0.1).setup, max_length_scales=[43, 8])
    model = wake_model(setup, np.array([270.0, 270.0]))
    both = wake_model(setup, np.array([270.0, 270.0]), stability=np.array([0, 1]))
    neutral, stable = (each.clouds(Layout.of(-900, 0, 60))[0, -1, 30] for each in (model, both))
    assert stable[cloud.VERTICAL] < 0.6 * neutral[cloud.VERTICAL]


def test_few_particles_lose_as_much_as_many():
    def loss(particles):
        study = assessment(flat_field(), ROSE, half=400, particles=particles)
        score = study.score(Layout.of([-200, 0, 300], [0, 50, -100], 60))
        return 1 - score.waked.sum() / score.gross.sum()

    assert loss(64) == pytest.approx(loss(1024), rel=0.003)


@pytest.mark.parametrize("target", [0, 1])
def test_a_rotor_takes_the_mean_of_the_points_on_its_disc(target):
    study = assessment(UNIFORM, types=(SMALL, LARGE), turbulence_intensity=0.08)
    farm, radius = study.in_one_wind(Layout.of(0, 0, 100), 270, 8), (20, 40)[target]
    turns = np.arange(2000)
    points = radius * np.sqrt((turns + 0.5) / 2000) * np.exp(2.39996j * turns)
    for offset in (0, 25, 50):
        each = farm.speed_ratio_at(np.full(2000, 160), offset + points.real, 100 + points.imag)
        whole = farm.speed_ratio_at(np.array([160]), offset, 100, target)
        assert whole == pytest.approx(each.mean(), abs=0.01)


@given(st.floats(0, 3), st.floats(0, 5))
def test_the_rotor_average_is_the_integral_over_the_disc(radius, offset):
    rings, angle = (
        radius * np.sqrt((np.arange(200)[:, None] + 0.5) / 200),
        np.arange(64) * np.pi / 32,
    )
    exact = np.exp(
        -((offset + rings * np.cos(angle)) ** 2 + (rings * np.sin(angle)) ** 2) / 2
    ).mean()
    assert gaussian_average(gaussian_table(), radius, offset) == pytest.approx(exact, abs=5e-4)


def speed_ratios_in_row(speed=8.0, count=2, field=UNIFORM, **wake):
    row = Layout.of(-950 + 400 * np.arange(count), 0, 70)
    farm = assessment(field, types=(LARGE,), half=4000, **wake).in_one_wind(row, 270, speed)
    return farm.waked_speed.ravel() / farm.waked_speed[0, 0, 0]


def test_rougher_ground_mixes_a_wake_away_sooner():
    sea, forest = (
        speed_ratios_in_row(field=flat_field(roughness=each))[1] for each in (0.0002, 0.5)
    )
    assert sea + 0.05 < forest < 1


def test_strength_comes_from_the_thrust_at_the_waked_speed():
    """At 15 m/s the first turbine has little thrust, and those that it slows have much more."""
    losses = -np.diff(speed_ratios_in_row(15.0, 3, turbulence_intensity=0.05))
    assert 1 - speed_ratios_in_row(15.0, turbulence_intensity=0.05)[1] < 0.5 * (
        1 - speed_ratios_in_row(turbulence_intensity=0.05)[1]
    )
    assert losses[1] > 0.5 * losses[0]


def test_a_deep_array_levels_off():
    speed_ratio = speed_ratios_in_row(count=12, turbulence_intensity=0.07)
    assert 0.7 < speed_ratio[-1] < 0.9
    assert abs(speed_ratio[-1] - speed_ratio[-2]) < 0.01


def test_energy_is_the_same_on_any_number_of_threads():
    def run(threads):
        numba.set_num_threads(threads)
        layout = Layout.of([-300, 0, 200], [0, 30, -100], 60)
        return assessment(ridge_field(), ROSE, half=500, direction_step=15).score(layout).waked

    assert np.array_equal(run(1), run(numba.config.NUMBA_NUM_THREADS))


def test_the_sampling_error_is_the_scatter_between_seeds():
    layout = Layout.of([-600, -300, 0], 0, 60)
    scores = [
        assessment(hill_field(), one_wind(), seed=seed, particles=32).score(layout)
        for seed in range(30)
    ]
    reported = np.sqrt(np.mean([score.sampling_error**2 for score in scores]))
    assert reported == pytest.approx(
        np.std([score.waked.sum() for score in scores], ddof=1), rel=0.4
    )


def test_on_flat_ground_equal_rotors_share_clouds_that_are_those_of_each(monkeypatch):
    layout = Layout.of([-600, -300, 0, 300], [0, 20, -30, 50], [60, 70, 60, 60], [0, 0, 1, 0])

    def power_and_runs():
        study = assessment(flat_field(), ROSE, (SMALL, LARGE), direction_step=30, particles=2048)
        model = study.final_model()
        return model.farm(layout).power, model.wakes.runs

    shared, fewer = power_and_runs()
    monkeypatch.setattr(BackgroundField, "is_uniform", False)
    monkeypatch.setattr("terrainwind.flow.field.SAME_DIRECTION", 180)
    apart, runs = power_and_runs()
    assert shared == pytest.approx(apart, rel=1e-3)
    assert (fewer, runs) == (3, 4 * 12)


def test_final_figures_do_not_reuse_the_random_numbers_of_the_search():
    study = assessment(UNIFORM, particles=128)
    models = study.search_model(), study.final_model(0), study.final_model(1)
    assert len({model.wakes.clouds(Layout.of(0, 0, 60)).tobytes() for model in models}) == 3


def test_wakes_that_end_behind_a_group_are_the_same_on_it_and_are_not_kept():
    problem = crowded("particle", field=ridge_field())
    everyone = scattered(problem, 0, 30)
    group = everyone.take(np.argsort(np.hypot(everyone.x, everyone.y))[:6])
    whole, short = (problem.assessment.search_model().wakes for _ in range(2))
    with short.only_among(group):
        assert not np.array_equal(short.clouds(group), whole.clouds(group))
        assert len(short.pairs(group, group).target)
        assert np.array_equal(*(each.pairs(group, group).geometry for each in (short, whole)))
    assert np.array_equal(*(each.pairs(group, everyone).geometry for each in (short, whole)))


@given(st.integers(0, 2**32))
def test_the_vector_sum_is_numpys(seed):
    random = np.random.default_rng(seed)
    values, weights = random.normal(size=(5, 9)).astype(np.float32), tuple(random.normal(size=3))
    starts = tuple(random.integers(0, values.size - RUN + 1, 3))
    assert vector_sum(values, starts, weights) == pytest.approx(
        weighted_runs(values, starts, weights)
    )


@numba.njit
def vector_sum(values, starts, weights):
    return weighted_runs(values, starts, weights)
