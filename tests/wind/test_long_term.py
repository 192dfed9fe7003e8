from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from terrainwind.formats.wind.catalogue import read_wind
from terrainwind.formats.wind.wind_file import WindRequest
from terrainwind.wind.long_term import best_shift, long_term
from terrainwind.wind.series import WindSeries, sector_of

METHODS = ["least-squares", "variance-ratio"]


def weather(hours, seed=0):
    """Rayleigh speeds that last for about half a day."""
    east, north = lfilter([2.4], [1, -0.92], np.random.default_rng(seed).normal(size=(2, hours)))
    direction = np.degrees(np.arctan2(east, north)) % 360
    return WindSeries(np.hypot(east, north), direction, 3600.0 * np.arange(hours), 3600)


@pytest.mark.parametrize("method", METHODS)
def test_a_line_is_recovered_exactly(method):
    reference = weather(6000)
    true = replace(
        reference, speed=1.1 * reference.speed + 0.5, direction=(reference.direction + 12) % 360
    )
    series, fit = long_term(true.take(np.arange(1500)), reference, method)
    assert np.transpose(fit.lines) == pytest.approx(np.tile([1.1, 0.5], (12, 1)))
    assert series.speed == pytest.approx(true.speed)
    turn = (series.direction - true.direction + 180) % 360 - 180
    assert np.quantile(np.abs(turn), 0.99) < 1e-6
    assert (fit.correlation, fit.held_out_error) == pytest.approx((1, 0), abs=1e-9)
    assert fit.years == pytest.approx(reference.years)


def test_each_of_the_references_sectors_has_its_own_line():
    reference, slopes = weather(9000), np.linspace(0.7, 1.3, 12)
    speed = reference.speed * slopes[sector_of(reference.direction, 12)]
    mast = replace(reference, speed=speed, direction=(reference.direction + 40) % 360)
    _, fit = long_term(mast.take(np.arange(4000)), reference)
    assert fit.lines.slope == pytest.approx(slopes, abs=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_a_noisy_reference_shrinks_neither_the_spread_nor_the_power(method):
    true = weather(40_000)
    noise = np.random.default_rng(1).normal(0, 2.5, 40_000)
    reference = replace(true, speed=np.abs(0.9 * true.speed + noise))
    series, fit = long_term(true.take(np.arange(8760)), reference, method)
    assert 0.7 < fit.correlation < 0.85
    assert series.speed.mean() == pytest.approx(true.speed.mean(), rel=0.01)
    assert series.speed.std() == pytest.approx(true.speed.std(), rel=0.03)


def test_an_unrelated_reference_adds_no_years():
    mast = weather(8760, 1)
    series, fit = long_term(mast, weather(80_000, 2))
    assert fit.years == pytest.approx(1, abs=0.05)
    assert series.mean_speed == pytest.approx(mast.mean_speed, rel=0.02)


def test_the_long_term_keeps_the_masts_own_daily_cycle():
    reference = weather(20_000)
    mast = replace(reference, speed=reference.speed + 2 * (reference.hours >= 12))
    series, _ = long_term(mast.take(np.arange(4000)), reference)
    added = series.speed - reference.speed
    assert added[series.hours >= 12].mean() - added[series.hours < 12].mean() == pytest.approx(
        2, abs=0.1
    )


@given(st.integers(-13, 13))
def test_a_clock_in_another_zone_is_found(hours):
    reference = weather(2000)
    ten_minutes = 600.0 * np.arange(6000) + 3600 * hours
    mast = WindSeries(reference.speed[:1000].repeat(6), np.zeros(6000), ten_minutes, 600)
    assert best_shift(mast, reference) == 3600 * hours


def test_series_that_share_no_time_give_no_fit():
    mast = weather(500)
    assert long_term(replace(mast, seconds=mast.seconds + 1e8), weather(2000)) is None


def test_a_real_series_is_predicted_from_a_quarter_of_it_as_plain_regression_does(files):
    path = files / "more/mesotimeseries-Point.nc"
    true, reference = (read_wind(path, WindRequest(height=each)).series for each in (150, 10))
    errors = []
    for part in np.array_split(np.arange(len(true.speed)), 4):
        mast = true.take(part)
        series, _ = long_term(mast, reference)
        own, other = (np.isin(each.seconds, mast.seconds) for each in (true, reference))
        line = np.polyfit(reference.speed[other], true.speed[own], 1)
        means = series.speed.mean(), np.polyval(line, reference.speed).mean(), mast.speed.mean()
        errors.append(np.divide(means, true.speed.mean()) - 1)
    ours, regression, uncorrected = np.sqrt(np.mean(np.square(errors), axis=0))
    assert ours <= regression < uncorrected


@pytest.mark.parametrize("working", [0, 400])
def test_the_rose_is_the_references_where_the_vane_has_failed(working):
    reference = weather(9000)
    direction = np.where(np.arange(9000) < working, (reference.direction + 30) % 360, np.nan)
    series, fit = long_term(
        replace(reference, direction=direction).take(np.arange(3000)), reference
    )
    turn = (series.direction - reference.direction + 180) % 360 - 180
    assert (fit.has_veer, np.quantile(turn, [0.02, 0.98])) == (
        bool(working),
        pytest.approx(30 * bool(working), abs=1e-6),
    )
