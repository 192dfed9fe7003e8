from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from terrainwind import Case
from terrainwind.energy.cost import CostModel
from terrainwind.energy.farm import Farm
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.lookup import curve_table, power_and_thrust
from terrainwind.turbine.types import Layout
from terrainwind.wakes.catalogue import WAKE_MODELS
from terrainwind.wind.climate import Climate
from terrainwind.wind.weibull import Weibull
from tests.helpers import LARGE, ROSE, SMALL, assessment, flat_field, ridge_field

TABLE = curve_table(
    [Curve.cubic(2000, 12, 3, 25, 0.8), Curve.cubic(3350, 9.8, 4, 25, 0.8, origin=4), LARGE.curve]
)


def test_thin_air_scales_the_cube_but_not_the_rating_or_the_cut_out(case_folder):
    def power(speed):
        case = Case(case_folder(wind={"speed": speed, "air_density": 1.0}))
        return case.evaluate({"x": 500, "y": 500})["power_kw"]

    assert [power(8), power(24.9), power(25.1)] == pytest.approx(
        [630 * (8 / 12.8) ** 3 / 1.225, 630, 0]
    )


@pytest.mark.parametrize(("scale", "shape"), [(5, 1.6), (8, 2), (12, 3)])
def test_weibull_energy_is_the_integral_of_the_curve(scale, shape):
    climate = replace(ROSE, weibull=Weibull(np.full(12, float(scale)), np.full(12, float(shape))))
    score = assessment(flat_field(), climate, (LARGE,), model="jensen").score(Layout.of(0, 0, 95))
    density = stats.weibull_min(shape, scale=scale * np.log(95 / 0.03) / np.log(60 / 0.03)).pdf
    exact = integrate.quad(
        lambda u: power_and_thrust(TABLE, 2, u, 1.0)[0] * density(u), 3, 25, points=[6, 9, 12, 15]
    )[0]
    assert score.waked.sum() == pytest.approx(exact, rel=0.001)
    assert score.waked.ravel() / score.waked.sum() == pytest.approx(ROSE.frequency)


def test_discrete_cases_may_share_a_direction():
    climate = Climate(np.array([0.0, 90, 360]), np.array([0.2, 0.3, 0.5]), np.array([6.0, 8, 10]))
    score = assessment(flat_field(), climate, model="jensen").score(Layout.of(0, 0, 60))
    assert score.waked.ravel() == pytest.approx(
        630 / 12.8**3 * np.array([0.2 * 6**3 + 0.5 * 10**3, 0.3 * 8**3])
    )


@pytest.mark.parametrize("model", ["particle", "jensen"])
def test_turbines_cannot_hide_between_sector_centres(model):
    even = replace(ROSE, frequency=np.full(12, 1 / 12))

    def loss(bearing, step):
        pair = Layout.of(
            [0, 280 * np.sin(np.radians(bearing))], [0, 280 * np.cos(np.radians(bearing))], 60
        )
        # At sea a wake is narrow enough to hide in.
        score = assessment(
            flat_field(roughness=0.0002), even, direction_step=step, model=model
        ).score(pair)
        return 1 - score.waked.sum() / score.gross.sum()

    assert loss(15, 30) < 0.1 * loss(0, 30)
    assert loss(15, 3) == pytest.approx(loss(0, 3), rel=0.02)
    assert loss(16.5, 3) == pytest.approx(loss(0, 3), rel=0.02)


@pytest.mark.parametrize("model", WAKE_MODELS)
@settings(max_examples=4)
@given(st.integers(0, 10_000))
def test_incremental_and_full_evaluation_agree(model, seed):
    random = np.random.default_rng(seed)
    x, y = (np.mgrid[-1:2, -1:2].reshape(2, 9) * 250 + random.uniform(-60, 60, (2, 9)))[
        :, random.permutation(9)
    ]
    positions = Layout.of(x, y, random.choice([70, 95], 9), random.integers(0, 2, 9))
    energy = assessment(
        ridge_field(), ROSE, (SMALL, LARGE), 500, direction_step=15, model=model
    ).search_model()
    farm, before = Farm(energy, positions), 0.0
    for count in range(1, 9):
        trials = np.arange(count - 1, 9)
        gains = farm.gains(trials)
        whole = [
            energy.farm(positions.take([*range(count - 1), trial])).power.sum()
            for trial in trials[[0, -1]]
        ]
        assert before + gains[[0, -1]] == pytest.approx(whole, rel=1e-9)
        farm.add(trials[:1])
        before = farm.power.sum()
        assert before == pytest.approx(whole[0], rel=1e-9)
    assert before < 0.999 * energy.free_power(farm.local_wind)[:, :8].sum()


def test_the_papers_cost_models():
    kinds = [replace(SMALL, base_cost=593.87, cost_per_metre=1.5)]
    layout = Layout.of(np.arange(15), 0, [50] * 6 + [78] * 9)
    assert CostModel.of("chen", kinds).of_layout(layout) == pytest.approx(10_411, abs=0.5)
    assert CostModel.of("mosetti", kinds).of_layout(layout) == pytest.approx(
        15 * (2 / 3 + np.exp(-0.00174 * 225) / 3)
    )
    assert CostModel.of("wang", kinds).of_layout(layout) == pytest.approx(
        -0.1539 * 0.63 - 0.015 + 2 * 0.63 * 15 + 0.2504
    )


def test_the_farm_is_the_sum_of_its_turbines_and_of_its_sectors(case_folder):
    wind = {
        "direction": [0, 90, 180, 270],
        "frequency": [1, 2, 3, 4],
        "speed": None,
        "weibull_a": 8,
        "weibull_k": 2,
    }
    summary = Case(case_folder(wind=wind)).evaluate({"x": [100, 300, 500], "y": [500, 520, 400]})
    for parts in ("turbines", "sectors"):
        for key in ("aep_mwh", "gross_aep_mwh"):
            assert sum(part[key] for part in summary[parts]) == pytest.approx(summary[key])
    assert summary["aep_mwh"] == pytest.approx(8.76 * summary["power_kw"])
    assert (
        0 < summary["wake_loss"] == pytest.approx(1 - summary["aep_mwh"] / summary["gross_aep_mwh"])
    )
    assert summary["capacity_factor"] == pytest.approx(summary["power_kw"] / (3 * 630))


@pytest.mark.parametrize("seed", range(3))
def test_one_sweep_gives_the_sensitivity_and_the_turbulence_of_further_ones(seed):
    random = np.random.default_rng(seed)
    speeds = random.permutation(np.arange(2.0, 24, 0.5))[: 30 + 5 * seed + 1]
    climate = Climate(np.full(len(speeds), 270.0), stats.rayleigh.pdf(speeds, 0, 6) / 2, speeds)
    layout = Layout.of(np.arange(5) * 400.0 - 800, random.uniform(-30, 30, 5), 70)

    def scored(factor):
        faster = replace(climate, speed=factor * speeds)
        return assessment(flat_field(), faster, [LARGE], particles=256).score(layout)

    usual, (faster, slower) = scored(1), (scored(each).waked.sum(axis=0) for each in (1.03, 0.97))
    slopes = (faster - slower) / 0.06
    assert usual.waked_slopes() == pytest.approx(slopes, rel=0.02)
    apart = usual.wakes.wakes_at(*layout.hubs, kind=0).added_turbulence
    assert usual.wakes.added_turbulence() == pytest.approx(apart)
    assert apart[0, 1:].max() > 0.05
