import pytest

from terrainwind.wind.air import air_density


def test_air_density_is_that_of_the_standard_atmosphere():
    assert air_density([0, 1000, 3000]) == pytest.approx([1.225, 1.1116, 0.9091], abs=2e-4)
    assert air_density(0, temperature=-10) == pytest.approx(101325 / (287.053 * 263.15), rel=1e-4)
