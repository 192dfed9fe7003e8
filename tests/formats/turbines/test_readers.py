"""Each format on small files with known contents."""

import json

import numpy as np
import pytest

from terrainwind import Case
from tests.helpers import NO_CUBIC


def wtg_table(density, power):
    points = "".join(
        f'<DataPoint WindSpeed="{speed}" PowerOutput="{watts}" ThrustCoEfficient="0.8"/>'
        for speed, watts in ((3, 0), (8, power), (12, 2e6), (30, 2e6))
    )
    return (
        f'<PerformanceTable AirDensity="{density}"><StartStopStrategy LowSpeedCutIn="4" '
        f'HighSpeedCutOut="25"/><DataTable>{points}</DataTable></PerformanceTable>'
    )


@pytest.mark.parametrize(
    ("density", "speed", "power"), [(None, 8, 700), (1.0, 8, 555), (None, 3.9, 0), (None, 26, 0)]
)
def test_a_wtg_gives_the_table_of_the_sites_air_density(case_folder, density, speed, power):
    folder = case_folder(
        turbine=NO_CUBIC | {"curve": "t.wtg"}, wind={"air_density": density, "speed": speed}
    )
    tables = wtg_table(1.0, 555e3) + wtg_table(1.225, 7e5)
    heights = "<SuggestedHeights><Height>60</Height></SuggestedHeights>"
    body = (
        '<WindTurbineGenerator Description="T" '
        f'RotorDiameter="80">{heights}{tables}</WindTurbineGenerator>'
    )
    (folder / "t.wtg").write_bytes(
        f'<?xml version="1.0" encoding="UTF-16"?>{body}'.encode("utf-16")
    )
    assert Case(folder).evaluate({"x": 5, "y": 5})["power_kw"] == pytest.approx(power)


@pytest.mark.parametrize(
    ("performance", "power"),
    [
        ({"power_curve": {"power_wind_speeds": [4, 12, 25], "power_values": [0, 2e6, 2e6]}}, 1000),
        (
            {"Cp_curve": {"Cp_wind_speeds": [4, 8, 12], "Cp_values": [0.4, 0.45, 0.4]}},
            0.45 * 1.225 / 2 * np.pi * 1600 * 0.512,
        ),
        (
            {
                "Cp_curve": {"Cp_wind_speeds": [4, 8, 12], "Cp_values": [0.4, 0.45, 0.4]},
                "generator_efficiency": 0.9,
            },
            0.9 * 0.45 * 1.225 / 2 * np.pi * 1600 * 0.512,
        ),
        (
            {
                "rated_power": 2e6,
                "rated_wind_speed": 12,
                "cutin_wind_speed": 4,
                "cutout_wind_speed": 25,
            },
            250,
        ),
    ],
)
def test_each_way_in_which_windio_gives_power(case_folder, performance, power):
    folder = case_folder(turbine=NO_CUBIC | {"curve": "t.yaml"})
    thrust = {"Ct_curve": {"Ct_wind_speeds": [4, 25], "Ct_values": [0.8, 0.1]}}
    (folder / "t.yaml").write_text(
        json.dumps(
            {
                "name": "T",
                "hub_height": 60,
                "rotor_diameter": 80,
                "performance": performance | thrust,
            }
        )
    )
    assert Case(folder).evaluate({"x": 5, "y": 5})["power_kw"] == pytest.approx(power)


@pytest.mark.parametrize(
    ("powers", "keys", "expected"),
    [
        ("0 300 600 500 450", {}, 600 * 1.1 / 1.225),
        (
            "0 300 600 500 450",
            {"regulation": "pitch"},
            600 - 60 * 15 * (1 - (1.1 / 1.225) ** (1 / 3)),
        ),
        ("0 600 600 600 600", {}, 600),
        ("0 600 600 600 600", {"regulation": "stall"}, 600 * 1.1 / 1.225),
    ],
)
def test_thin_air_lowers_a_stalled_rotors_peak_but_not_a_pitched_ones(
    case_folder, powers, keys, expected
):
    turbine = {"curve": "a.csv", "diameter": 60, "hub_heights": [60], "thrust_coefficient": 0.8}
    folder = case_folder(turbine=NO_CUBIC | turbine | keys, wind={"speed": 15, "air_density": 1.1})
    rows = zip(range(5, 26, 5), powers.split(), strict=True)
    (folder / "a.csv").write_text("speed,power\n" + "".join(f"{u},{p}\n" for u, p in rows))
    summary = Case(folder, {"wake.model": "jensen"}).evaluate({"x": 0, "y": 0})
    assert summary["power_kw"] == pytest.approx(expected, rel=1e-3)
