from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind.optimize.compliance import FatigueMargin, overload, relative_loads
from terrainwind.siting.loads.complexity import Complexity, complexity
from terrainwind.siting.loads.effective import WakeTurbulence, wake_variance
from terrainwind.siting.loads.hub_wind import Ambient
from terrainwind.siting.loads.suitability import (
    all_pass,
    fifty_year_wind,
    gumbel,
    highest_mean,
    yearly_maxima,
)
from terrainwind.siting.plan import Criteria
from terrainwind.study.figures.siting import siting_warnings
from terrainwind.turbine.types import DesignClass, Layout, normal_turbulence
from terrainwind.wind.air import Air
from terrainwind.wind.campaign import Campaign, Level, Station
from terrainwind.wind.series import SECONDS_PER_YEAR, WindSeries
from terrainwind.wind.weibull import Weibull
from tests.helpers import ROSE, flat_field, known_field, one_wind, terrain_of
from tests.siting.helpers import CLASSED, EVEN_ROSE, sited

MAXIMA = np.array([22.8, 23.5, 24.1, 24.7, 25.0, 25.9, 26.3, 27.2, 28.9, 30.4])
ORIGIN, EVEN = Layout.of(0, 0, 100), np.full((1, 12), 1 / 12)


@pytest.mark.parametrize(
    ("name", "speeds", "at_15"),
    [("IA", (50, 10), 0.1797), ("IEC 2b", (42.5, 8.5), 0.1573), ("IIIC", (37.5, 7.5), 0.1348)],
)
def test_the_classes(name, speeds, at_15):
    found = DesignClass.named(name)
    assert (found.reference_speed, found.average_speed) == pytest.approx(speeds)
    assert normal_turbulence(found.reference_intensity, 15) / 15 == pytest.approx(at_15, abs=5e-5)


@pytest.mark.parametrize(
    ("distance", "waked", "exponent", "effective"),
    [(5, 2.060, 4, 1.319), (5, 2.060, 10, 1.565), (3, 2.675, 4, 1.497), (3, 2.675, 10, 2.020)],
)
def test_effective_turbulence_beside_one_neighbour(distance, waked, exponent, effective):
    loads = WakeTurbulence(np.ones(1), np.sqrt([[[0.8]]]), np.array([[10.0]]), 5.0, 10.0, 1.0)
    assert np.sqrt(1.2**2 + wake_variance(loads, 0, 0, 0, float(distance))) == pytest.approx(
        waked, abs=1e-3
    )
    criteria = Criteria(exponent, fatigue_speeds=(10 / 8.5, 2), turbulence_spread=0)
    x, y = 100 * distance * np.array([[0, 0.6], [0, 0.8]])
    farm = sited(x, y, intensity=0.12, criteria=criteria)
    assert farm.loads.effective[:, 0] == pytest.approx(effective, abs=1e-3)


def test_a_wake_counts_only_upwind_within_ten_diameters_and_the_nearest_alone():
    def effective(*x):
        return sited(x, 0, climate=one_wind(270), intensity=0.1).loads.effective[0]

    alone = effective(0)
    assert effective(0, 300) == pytest.approx(alone)
    assert effective(0, -1010) == pytest.approx(alone)
    assert (effective(0, -990) > 1.1 * alone).all()
    assert effective(0, -300, -600) == pytest.approx(effective(0, -300))


def test_the_rose_is_that_of_each_speed():
    """The west has the strong winds, so a neighbour there weighs more the faster the wind is."""
    scale = np.where(EVEN_ROSE.direction == 270, 12.0, 6.0)
    climate = replace(EVEN_ROSE, weibull=Weibull(scale, np.full(12, 2.0)))
    exposure = sited(0, 0, flat_field(exponent=0.0), climate).loads.exposure
    speed, is_west = exposure.speed[0], np.abs(exposure.bearing[0] - 270) < 15
    time = np.exp(-(((speed - 0.5) / scale[:, None]) ** 2)) - np.exp(
        -(((speed + 0.5) / scale[:, None]) ** 2)
    )
    assert exposure.rose[0, is_west].sum(axis=0) == pytest.approx(
        time[9] / time.sum(axis=0), rel=0.01
    )


@given(st.integers(0, 10**6))
def test_the_searchs_check_agrees_with_the_full_one(seed):
    x, y = np.random.default_rng(seed).uniform(-700, 700, (2, 6))
    farm = sited(x, y, climate=ROSE, intensity=0.1)
    loads, exposure = relative_loads(farm.siting.loads), farm.loads.exposure
    own, turbines = FatigueMargin.of(exposure, 5), np.column_stack([x, y, 0 * x])
    excess = [
        overload(loads, FatigueMargin(*each), n, turbines)
        for n, each in enumerate(zip(*own, strict=True))
    ]
    damage = ((farm.loads.effective / exposure.limit) ** 10).max(axis=1)
    assert np.add(excess, 1) == pytest.approx(damage, rel=2e-5)


def test_a_large_farm_raises_the_ambient_turbulence():
    ambient = Ambient(np.ones((1, 1, 1)), np.full((1, 1, 1), 0.2 / 1.28))
    raised = ambient.in_large_farm(np.full((1, 1), 10.0), np.full((1, 1), 0.8), (5, 7))
    assert raised.representative(np.ones(1)).item() == pytest.approx(1.622, abs=1e-3)
    criteria = Criteria(
        fatigue_speeds=(10 / 8.5, 2), turbulence_spread=0.2 / 1.28, farm_spacing=(5, 7)
    )
    farm = sited(0, 0, intensity=0.1, criteria=criteria)
    assert farm.loads.effective[0, 0] == pytest.approx(1.622, abs=1e-3)


def test_turbine_97_of_the_exchange_formats_example_is_just_inside_class_b():
    ambient = Ambient(np.full((1, 1, 1), 0.09726 * 15), np.full((1, 1, 1), 0.04082 * 15))
    plain, complex_ = ambient.representative(np.array([1, 1.05])).ravel() / 15
    assert (plain, complex_) == pytest.approx((0.1495, 0.1570), abs=5e-5)
    assert complex_ < normal_turbulence(0.14, 15) / 15


@pytest.mark.parametrize(("density", "fails"), [(1.225, True), (1.067, False)])
def test_its_extreme_wind_holds_class_two_only_in_its_thin_air(density, fails):
    field = known_field(lambda direction, x, y, height: np.ones(len(x)))
    check = sited(0, 0, field, criteria=Criteria(extreme_wind=42.55), air=Air(density)).checks[
        "extreme_wind"
    ]
    assert (check.value[0], check.fails[0]) == (pytest.approx(42.55), fails)


def test_the_extreme_wind_takes_the_speed_up_of_the_storms_direction():
    scale = np.where(EVEN_ROSE.direction == 270, 14.0, 4.0)
    climate = replace(EVEN_ROSE, weibull=Weibull(scale, np.full(12, 2.0)))
    field = known_field(
        lambda direction, x, y, height: np.full(len(x), 1.3 if direction > 200 else 0.7)
    )
    farm = sited(0, 0, field, climate, criteria=Criteria(extreme_wind=30))
    assert farm.checks["extreme_wind"].value[0] == pytest.approx(39, rel=1e-3)


def test_gumbels_fit():
    assert gumbel(MAXIMA) == pytest.approx((2.042, 24.701), abs=1e-3)
    assert fifty_year_wind(MAXIMA) == pytest.approx(32.67, abs=0.005)


@pytest.mark.parametrize(
    ("years", "step", "expected"), [(10.5, 600, 32.67), (4.5, 600, None), (10.5, 3600, None)]
)
def test_the_extreme_wind_of_a_series_needs_whole_years_of_ten_minutes(years, step, expected):
    seconds = np.arange(0, years * SECONDS_PER_YEAR, step)
    speed = np.full(len(seconds), 8.0)
    peaks = np.searchsorted(seconds, (np.arange(int(years)) + 0.3) * SECONDS_PER_YEAR)
    speed[peaks] = MAXIMA[::-1][: len(peaks)]
    maxima = yearly_maxima(WindSeries(speed, 0 * speed, seconds, step))
    found = None if maxima is None else fifty_year_wind(maxima)
    assert found == (expected and pytest.approx(expected, abs=0.005))


def test_a_second_masts_storms_are_carried_to_the_first_and_a_lone_one_is_doubted():
    seconds = np.arange(0, 10 * SECONDS_PER_YEAR, 600)
    speed = np.full(len(seconds), 8.0)
    speed[100 + 52_596 * np.arange(10)] = [*MAXIMA[:-1], 44]
    short, long = Level(100, ROSE), Level(100, ROSE, WindSeries(speed, 0 * speed, seconds, 600))
    campaign = Campaign(short, [Station("a", 0, 0, [short]), Station("b", 500, 0, [long])])
    field = known_field(lambda direction, x, y, height: 1 + x / 2000)
    farm = sited([0, 500], 0, field, campaign=campaign)
    own = fifty_year_wind(np.append(MAXIMA[:-1], 44))
    assert farm.checks["extreme_wind"].value == pytest.approx([own / 1.25, own], rel=1e-5)
    assert "rests on one record" in " ".join(siting_warnings(farm))


@pytest.mark.parametrize("north", [0, 17])
def test_a_tilted_plane_is_of_low_complexity(north):
    terrain = terrain_of(
        lambda x, y: np.tan(np.radians(7.2)) * (0.6 * x + 0.8 * y), half=2500, cell=100
    )
    found = complexity(terrain, ORIGIN, EVEN, north)
    assert (found.slope_index[0], found.variation_index[0]) == pytest.approx((12, 0), abs=1e-6)
    assert found.rank[0] == 1


def test_the_sectors_with_the_energy_decide_the_complexity():
    """The ground falls only within 20 degrees of the west."""
    rise = np.tan(np.radians(16))
    terrain = terrain_of(
        lambda x, y: -rise * np.hypot(x, y) * (np.abs(y) < -0.36 * x), half=2500, cell=10
    )
    west, east = (complexity(terrain, ORIGIN, np.eye(12)[[n]], 0) for n in (9, 3))
    assert west.slope_index[0] == pytest.approx(16, abs=0.3) and west.rank[0] == 2
    assert east.slope_index[0] < 10


def test_the_variation_of_ripples_is_their_deviation_over_the_radius():
    terrain = terrain_of(lambda x, y: 30 * np.sin(np.hypot(x, y) / 11), half=2200, cell=4)
    found = complexity(terrain, ORIGIN, EVEN, 0)
    assert found.variation_index[0] == pytest.approx(30 / 2**0.5 / 500, rel=0.25)
    assert Complexity(np.array([9.0, 9, 21]), np.array([0.019, 0.041, 0])).rank.tolist() == [
        0,
        2,
        3,
    ]


def test_complex_ground_raises_the_turbulence_by_its_factor():
    field = flat_field()
    level = sited(0, 0, field, intensity=0.1).loads.effective
    field = flat_field()
    field.terrain = terrain_of(lambda x, y: np.tan(np.radians(10)) * x, half=2500, cell=100)
    assert sited(0, 0, field, intensity=0.1).loads.effective == pytest.approx(1.1 * level)


def test_the_highest_mean_speed_of_a_class():
    assert highest_mean(np.array([2, 1.6, 2.6])) == pytest.approx([1, 6.1 / 6.5, 0.9], abs=3e-3)
    # Below a k of 1.4 only the densities can be compared.
    limit, speed = highest_mean(np.array([1.2])), np.linspace(1, 2, 50)
    rayleigh = np.pi / 2 * speed * np.exp(-np.pi / 4 * speed**2)
    for factor, passes in ((0.99, True), (1.03, False)):
        above = Weibull.from_mean(factor * limit, np.array([1.2])).share_above
        assert ((above(speed - 1e-6) - above(speed + 1e-6)) / 2e-6 <= rayleigh).all() == passes


@pytest.mark.parametrize(("scale", "fails"), [(9.0, False), (10.0, True)])
def test_a_site_that_is_windier_than_its_class_fails(scale, fails):
    field = known_field(lambda direction, x, y, height: np.ones(len(x)))
    climate = replace(ROSE, weibull=Weibull(np.full(12, scale), np.full(12, 2.0)))
    check = sited(0, 0, field, climate).checks["wind_distribution"]
    assert (check.value[0], check.limit[0]) == pytest.approx(
        (scale * np.pi**0.5 / 2, 8.5), rel=3e-3
    )
    assert check.fails[0] == fails


@pytest.mark.parametrize(("exponent", "margin"), [(0.02, -0.03), (0.12, 0.07), (0.3, -0.05)])
def test_shear_has_two_limits(exponent, margin):
    assert sited(0, 0, flat_field(exponent)).checks["shear"].margin[0] == pytest.approx(
        margin, abs=1e-6
    )


def test_dense_air_passes_only_in_a_slower_wind():
    field = known_field(lambda direction, x, y, height: np.ones(len(x)))
    check = sited(0, 0, field, air=Air(1.3)).checks["air_density"]
    assert check.limit[0] == pytest.approx(1.225 * (8.5 / (7 * np.pi**0.5 / 2)) ** 2, rel=1e-3)


def test_what_cannot_be_assessed_says_so_and_fails_nothing():
    checks = sited(0, 0, climate=one_wind(speed=20), intensity=0.1).checks
    lacking = {name for name, check in checks.items() if check.lacks}
    assert lacking == {"air_density", "wind_distribution", "extreme_wind"}
    assert all_pass(checks).all()
    assert sited(0, 0, kind=replace(CLASSED, design_class=None)).checks == {}
