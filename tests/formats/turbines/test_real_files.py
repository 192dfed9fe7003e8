"""Files as their authors published them. Expected values are read off the files by other means."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from terrainwind.formats.turbines.curve_csv import read_curve
from terrainwind.formats.turbines.wasp import read_wtg


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("DTU-10MW-D178d3-H119.csv", ["ws", "P", "ct"]),
        ("IEA_Reference_3.4MW_130.csv", ["Wind Speed [m/s]", "Power [kW]", "Ct [-]"]),
        ("VestasV82_1.65MW_82.csv", ["Wind Speed [m/s]", "Power [kW]", "Ct [-]"]),
    ],
)
def test_a_power_curve_has_every_row_of_its_table(files, name, columns):
    speed, power, thrust = pd.read_csv(files / "power_curve" / name)[columns].dropna().to_numpy().T
    curve = read_curve(files / "power_curve" / name, None).curves[None]
    assert np.array(curve.at(speed)) == pytest.approx(np.array([power, thrust]), abs=1e-6)
    assert (curve.rated_power, curve.cut_out) == pytest.approx((power.max(), speed[-1]))


@pytest.mark.parametrize("name", ["Vestas-V80.wtg", "Vestas V112-3.0 MW.wtg"])
def test_a_wtg_has_every_point_of_its_first_table_for_each_density(files, name):
    curves, tables = read_wtg(files / "wtg" / name).curves, {}
    for table in ElementTree.parse(files / "wtg" / name).iter("PerformanceTable"):
        tables.setdefault(float(table.get("AirDensity")), table)
    assert curves.keys() == tables.keys()
    for density, table in tables.items():
        points = pd.DataFrame(each.attrib for each in table.iter("DataPoint")).astype(float)
        power, thrust = curves[density].at(points["WindSpeed"].to_numpy())
        assert power == pytest.approx(points["PowerOutput"].to_numpy() / 1000, abs=1e-6)
        assert thrust == pytest.approx(points["ThrustCoEfficient"].to_numpy(), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "speed", "expected"),
    [
        ("DTU-10MW-D178d3-H119.csv", 8, (3730.7, 0.814)),
        ("IEA_Reference_3.4MW_130.csv", 4.973, (435.956, 0.7913)),
        ("VestasV82_1.65MW_82.csv", 4, (28, 1.111)),
    ],
)
def test_power_curves(files, name, speed, expected):
    assert np.ravel(
        read_curve(files / "power_curve" / name, None).curves[None].at(np.array([speed]))
    ) == pytest.approx(expected, rel=1e-5)


def test_wtg_files(files):
    small, large = (
        read_wtg(files / "wtg/Vestas-V80.wtg"),
        read_wtg(files / "wtg/Vestas V112-3.0 MW.wtg"),
    )
    assert (small.diameter, small.hub_heights, large.diameter, large.hub_heights) == (
        80,
        [67],
        112,
        [84],
    )
    assert np.ravel(small.curves[1.225].at(np.array([8.0]))) == pytest.approx([696, 0.806])
    thin, usual = (large.curves[density].at(np.array([8.0]))[0] for density in (0.95, 1.225))
    assert thin / usual == pytest.approx(0.95 / 1.225, rel=0.03)
