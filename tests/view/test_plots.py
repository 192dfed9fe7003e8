import numpy as np
import pytest
from scipy import stats

from terrainwind import Case
from terrainwind.view.plots import charts
from terrainwind.view.plots.maps import resource_of
from tests.helpers import ROSE


def test_the_resource_maps_of_flat_ground_hold_the_climates_own_figures(case_folder):
    wind = {
        "direction": [0, 90, 180, 270],
        "speed": None,
        "weibull_a": 8,
        "weibull_k": 2.3,
        "air_density": 1.1,
    }
    resource = resource_of(Case(case_folder(wind=wind)).scene({"x": 500, "y": 500})._layers.site)
    speeds = stats.weibull_min(2.3, scale=8)
    assert np.allclose(resource.mean_speed, speeds.mean())
    assert np.allclose(resource.power_density, 1.1 / 2 * speeds.moment(3))


def test_the_petals_of_the_roses_reach_each_sectors_frequency_and_gross_energy():
    sectors = [{"aep_mwh": 90.0 * n, "gross_aep_mwh": 100.0 * n} for n in range(1, 13)]
    for axes, lengths in zip(
        charts.wind_roses(ROSE, sectors).axes, (ROSE.frequency, 100 * np.arange(1, 13)), strict=True
    ):
        outermost = axes.containers[-1]
        assert [bar.get_y() + bar.get_height() for bar in outermost] == pytest.approx(lengths)
        middles = [bar.get_x() + bar.get_width() / 2 for bar in outermost]
        assert np.degrees(middles) == pytest.approx(ROSE.direction)
