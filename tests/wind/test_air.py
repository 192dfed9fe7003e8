import pytest

from terrainwind.wind.air import Air


def test_air_density_is_that_of_the_standard_atmosphere():
    assert Air().density([0, 1000, 3000]) == pytest.approx([1.225, 1.1116, 0.9091], abs=2e-4)
    assert Air(temperature=-10).density(0) == pytest.approx(101325 / (287.053 * 263.15), rel=1e-4)
