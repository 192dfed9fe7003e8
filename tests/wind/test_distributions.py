"""Histograms, series and their Weibull fits, and the drag law."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind.wind.blend import Anemometers
from terrainwind.wind.climate import Climate
from terrainwind.wind.generalized import GeneralizedClimate, SurfaceWind
from terrainwind.wind.histogram import Histogram
from terrainwind.wind.sectors import to_weibull_sectors
from terrainwind.wind.series import WindSeries, concurrent
from terrainwind.wind.weibull import Weibull


def series_of(speed, direction, step=3600.0, start=0.0):
    return WindSeries(speed, direction, start + step * np.arange(len(speed)), step)


def test_the_wind_atlas_fit_of_known_moments():
    fit = Weibull.from_wind_atlas_fit(*np.array([[7.089815], [680.6223], [0.455938]]))
    assert np.ravel(fit) == pytest.approx([8, 2], abs=1e-4)


def test_the_wind_atlas_fit_of_a_histogram_takes_the_bins_centres():
    histogram = Histogram.from_bins(
        [(np.arange(0, 17, 2), np.array([5, 15, 25, 22, 15, 10, 5, 3]))]
    )
    assert histogram.moment(1) == pytest.approx(6.84, abs=1e-4)
    assert histogram.mean_cube_at_centres() == pytest.approx(564.36, abs=0.01)
    assert histogram.share_above(6.84) == pytest.approx(0.4576)
    rose = to_weibull_sectors(
        Climate(np.zeros(1), np.ones(1), sector_width=360, histogram=histogram), 4
    )
    assert np.transpose(rose.weibull) == pytest.approx(np.tile([7.677, 2.133], (4, 1)), abs=6e-4)


@given(st.floats(1, 20), st.floats(0.8, 20))
def test_the_wind_atlas_fit_gives_any_weibull_back(scale, shape):
    own = Weibull(np.array([scale]), np.array([shape]))
    fit = Weibull.from_wind_atlas_fit(own.moment(1), own.moment(3), own.share_above(own.moment(1)))
    assert np.ravel(fit) == pytest.approx([scale, shape], rel=1e-5)


@given(st.integers(0, 999), st.floats(0.1, 2), st.sampled_from([1.0, 3.0, 7.0, 30.0]))
def test_a_series_keeps_its_time_and_its_mean_speed_in_any_bins(seed, speed_step, direction_step):
    random = np.random.default_rng(seed)
    speed, direction = (8 * random.weibull(2, 300)).round(1), random.uniform(0, 360, 300)
    direction[::7] = np.nan
    frequency, histogram = series_of(speed, direction).histogram(10)
    climate = Climate(np.arange(0.0, 360, 30), frequency, sector_width=30, histogram=histogram)
    bins = climate.bins(direction_step, speed_step)
    assert bins.probability.sum() == pytest.approx(1)
    assert (bins.probability * bins.speeds).sum() == pytest.approx(speed.mean())


def test_a_series_keeps_its_directions_within_a_sector_unless_its_vane_is_coarse():
    speed = np.full(720, 8.0)
    narrow = series_of(speed, np.random.default_rng(0).uniform(276, 279, 720)).histogram(10)[1]
    assert narrow.shares[9].sum(axis=1) == pytest.approx(np.eye(10)[7])
    coarse = series_of(speed, np.arange(720) % 36 * 10.0).histogram(10)[1]
    assert coarse.shares.sum(axis=2) == pytest.approx(np.full((12, 10), 0.1), abs=0.035)


def test_balanced_months_count_a_season_once():
    series = series_of(np.ones(24 * 455), np.zeros(24 * 455))
    series.speed[series.months < 3] = 5
    balanced = WindSeries(
        series.speed, series.direction, series.seconds, 3600, balances_months=True
    )
    assert series.mean_speed == pytest.approx(1 + 4 * 180 / 455)
    assert balanced.mean_speed == pytest.approx(1 + 4 * 90 / 365)


def test_series_of_different_steps_meet_in_whole_intervals():
    fine = series_of(np.arange(18.0), np.tile([350.0, 10], 9), 600).take(np.arange(16))
    own, other = concurrent(fine, series_of(np.ones(5), np.zeros(5), start=3600))
    assert (own.speed.tolist(), other.seconds.tolist()) == ([8.5], [3600])
    assert own.direction == pytest.approx(0.6, abs=0.1)


@given(st.integers(0, 999), st.floats(0.5, 8))
def test_each_anemometer_has_all_the_weight_at_its_own_place(seed, power):
    random = np.random.default_rng(seed)
    places = np.column_stack([random.uniform(0, 3000, (3, 2)).repeat(2, 0), [40, 80] * 3])
    masts = Anemometers(places, power)
    assert masts.weights(*places.T) == pytest.approx(np.eye(6), abs=1e-3)
    weights = masts.weights(*random.uniform(1, 3000, (3, 20)))
    assert weights.min() >= 0
    assert weights.sum(axis=1) == pytest.approx(1)


def test_masts_count_by_the_inverse_square_of_their_distance():
    masts = Anemometers(np.array([[0, 0, 50], [0, 0, 200], [400, 0, 80.0]]))
    assert masts.weights(*np.array([[100.0], [0], [100]]))[0] == pytest.approx([0.45, 0.45, 0.1])


def test_the_drag_law_carries_a_wind_to_another_roughness():
    wind = SurfaceWind.from_speed(np.array(8.0), 100, 0.03, 55)
    rough = wind.over(0.4)
    assert [wind.friction_velocity, rough.friction_velocity] == pytest.approx(
        [0.3945, 0.4899], abs=1e-4
    )
    assert [wind.geostrophic_speed, rough.speed_at(100)] == pytest.approx([10.643, 6.762], abs=1e-3)
    assert [wind.backing, rough.backing] == pytest.approx([24.6, 31.2], abs=0.05)
    assert wind._replace(latitude=-55).backing == pytest.approx(-24.6, abs=0.05)
    assert np.isfinite(wind._replace(latitude=0).over(0.4).speed_at(100))


def test_a_generalized_climate_beyond_its_tables_follows_the_drag_law():
    sectors = np.array([np.eye(12)[9], np.full(12, 8.0), np.full(12, 2.0)])
    atlas = GeneralizedClimate(
        np.arange(0.0, 360, 30), np.array([0.03]), np.array([100]), sectors[None, None], 55
    )
    frequency, (scale, _) = atlas.over(0.4, 100)
    assert scale == pytest.approx(6.762, abs=1e-3)
    assert frequency @ atlas.directions == pytest.approx(270 - (31.2 - 24.6), abs=0.1)


def test_steps_of_ten_and_fifteen_minutes_meet_in_half_hours():
    own, other = (
        series_of(np.ones(count), np.zeros(count), 3600 * 4 / count) for count in (24, 16)
    )
    assert [len(each.speed) for each in concurrent(own, other)] == [8, 8]
