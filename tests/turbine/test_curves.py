import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind.turbine.curves import Curve
from terrainwind.turbine.lookup import curve_table, power_and_thrust
from tests.helpers import LARGE

TABLE = curve_table(
    [Curve.cubic(2000, 12, 3, 25, 0.8), Curve.cubic(3350, 9.8, 4, 25, 0.8, origin=4), LARGE.curve]
)


@given(st.floats(0.01, 40))
def test_curves_are_exact(speed):
    running = speed < 25
    assert power_and_thrust(TABLE, 0, speed, 1.0) == pytest.approx(
        (running * (speed >= 3) * 2000 * min(speed / 12, 1) ** 3, running * 0.8)
    )
    assert power_and_thrust(TABLE, 1, speed, 1.0)[0] == pytest.approx(
        running * 3350 * np.clip((speed - 4) / 5.8, 0, 1) ** 3
    )
    expected = np.interp(speed, [3, 6, 9, 12, 15, 25], [0, 280, 1000, 1870, 2000, 2000], 0, 0)
    assert power_and_thrust(TABLE, 2, speed, 1.0)[0] == pytest.approx(expected)


def test_a_table_runs_at_its_last_speed_and_no_faster():
    assert power_and_thrust(TABLE, 2, 25.0, 1.0) == pytest.approx((2000, 0.05))
    assert power_and_thrust(TABLE, 2, 25.001, 1.0) == (0, 0)
