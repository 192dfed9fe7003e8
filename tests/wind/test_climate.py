import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from terrainwind.wind.climate import Climate
from terrainwind.wind.sectors import sector_shares, to_weibull_sectors
from terrainwind.wind.weibull import Weibull
from tests.helpers import ROSE


def test_the_main_wind_is_that_of_the_strongest_sector_not_entry():
    frequency, speed = np.array([0.25, 0.25, 0.25, 0.3]), np.array([8.0, 9, 10, 10])
    assert Climate(np.array([270.0, 270, 270, 0]), frequency, speed).prevailing == pytest.approx(
        (270, 9)
    )


def test_the_main_wind_is_chosen_by_energy_and_not_by_time():
    climate = Climate(np.array([0.0, 180]), np.array([0.7, 0.3]), np.array([6.0, 10]))
    assert climate.prevailing == pytest.approx((180, 10))


def test_a_rose_is_turned_clockwise():
    turned = to_weibull_sectors(ROSE, 12, 40)
    expected = (2 * np.roll(ROSE.frequency, 1) + np.roll(ROSE.frequency, 2)) / 3
    assert turned.frequency == pytest.approx(expected)


@given(st.integers(0, 999), st.integers(4, 72), st.floats(-30, 30))
def test_other_sectors_keep_the_power_density_and_the_time_above_the_mean(seed, count, turn):
    random = np.random.default_rng(seed)
    speeds = Weibull(random.uniform(4, 12, 12), random.uniform(1.5, 3.5, 12))
    climate = Climate(ROSE.direction, random.dirichlet(np.ones(12)), None, speeds, 30)
    other = to_weibull_sectors(climate, count, turn)
    before, after = (each.frequency @ each.mean_cubes for each in (climate, other))
    assert after == pytest.approx(before, rel=1e-9)
    weights = sector_shares(climate, count, turn)[0] * climate.frequency / other.frequency[0]
    mean = weights @ climate.mean_speeds
    assert other.share_above(mean)[0] == pytest.approx(weights @ climate.share_above(mean))


@given(st.floats(3, 14), st.floats(1, 10), st.floats(0, 25))
def test_a_sectors_speeds_are_those_of_scipys_weibull(scale, shape, speed):
    climate = Climate(np.zeros(1), np.ones(1), None, Weibull(np.array([scale]), np.array([shape])))
    exact = stats.weibull_min(shape, scale=scale)
    assert climate.share_above(speed) == pytest.approx(exact.sf(speed))
    assert climate.mean_speeds == pytest.approx(exact.mean())
    assert climate.mean_cubes == pytest.approx(exact.moment(3))


@pytest.mark.parametrize("scale", [7.5, 8.25])
def test_a_peak_narrower_than_the_speed_step_keeps_its_probability(scale):
    climate = Climate(np.zeros(1), np.ones(1), None, Weibull(np.array([scale]), np.array([50.0])))
    assert climate.bins(3, 1.5).probability.sum() == pytest.approx(1)
