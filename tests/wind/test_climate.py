import numpy as np
import pytest

from terrainwind.wind.climate import Climate


def test_the_main_wind_is_that_of_the_strongest_sector_not_entry():
    frequency, speed = np.array([0.25, 0.25, 0.25, 0.3]), np.array([8.0, 9, 10, 10])
    assert Climate(np.array([270.0, 270, 270, 0]), frequency, speed).prevailing == pytest.approx(
        (270, 9)
    )
