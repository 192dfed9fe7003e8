"""Whole cases on files as their authors published them, against the values that they state."""

import re

import numpy as np
import pytest
from scipy import stats

from terrainwind import Case, InputError
from terrainwind.formats.shapes.boundaries import read_boundary
from tests.helpers import NO_CUBIC, NO_INLINE_WIND

SRW = "more/35.2018863_-101.945027_windtoolkit_2012_60min_80m_100m.srw"
RSF = "more/M3_100m_My Turbines.rsf"


def facts(case, role):
    return next(each["facts"] for each in case.check()["inputs"] if each["role"] == role)


@pytest.mark.parametrize(
    ("name", "keys", "height", "mean"),
    [
        ("kohala/M3_100m.tab", {}, 100, 7.34),
        ("kohala/M3_100m.wrg", {}, 100, 7.39),
        (RSF, {"position": [199_586, 2_242_925]}, 100, 7.07),
        ("more/mesotimeseries-Point.nc", {"height": 100}, 100, 9.71),
        ("more/mesotimeseries-Point.nc", {"height": 50}, 50, 9.15),
        (SRW, {"height": 80}, 80, 8.23),
        (SRW, {"height": 100}, 100, 8.65),
        ("more/SerraSantaLuzia.omwc", {}, 25.3, 6.29),
        ("more/Waspdale.gwc", {"height": 100}, 100, 8.41),
        ("more/gwa3_gwc_test_file.lib", {"height": 100}, 100, 8.13),
        ("more/gwa3_gwc_test_file.lib", {"height": 100, "roughness": 0.1}, 100, 7.53),
        ("more/UniformWeibullResource.yaml", {"height": 70}, 70, 9.38),
        ("more/UniformWeibullResource.nc", {"height": 70}, 70, 9.38),
        ("more/weibull_sectors_12.csv", {"height": 70}, 70, 9.38),
    ],
)
def test_the_mean_speed_of_a_wind_file(files, case_folder, name, keys, height, mean):
    wind = NO_INLINE_WIND | {"file": str(files / name), "height": None} | keys
    folder = case_folder(
        terrain={"roughness": wind.pop("roughness", 0.03)},
        site={"bounds": [199_000, 2_242_000, 200_000, 2_243_000]},
        wind=wind | {"balance_months": False},
        turbine={"hub_heights": [height]},
    )
    summary = Case(folder, {"site.mast_setback": 0}).evaluate({"x": 199_500, "y": 2_242_500})
    assert summary["turbines"][0]["free_speed"] == pytest.approx(mean, abs=0.011)
    assert f"{mean:.2f} m/s at {height:g} m" in summary["inputs"][0]["facts"]["Wind"]
    assert summary["warnings"] == []


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        (RSF, {}, r"14 points, from 7\.07 to 7\.37 m/s.*set position"),
        (SRW, {"height": 120}, "has the wind at 80, 100 m"),
        ("more/mesotimeseries-Point.nc", {}, "has the wind at 10, 50, 75, 100, 150, 200 m"),
        ("more/004310_2022-03-17_00.00_000835_meas.txt", {"height": 85}, r"its 370.* 0\.139 m/s"),
        ("more/Waspdale.gwc", {"height": 100, "position": [5, 5]}, "flat, uniform ground"),
        ("more/IEA37_case_study_3_energy_site.yaml", {}, "energy_resource.yaml, which does not"),
        ("more/Hawaii 2.0 MW.trbx", {}, r"turbine, not a wind climate.*under \[turbine\]"),
    ],
)
def test_a_wind_file_says_what_is_missing(files, case_folder, name, keys, message):
    wind = NO_INLINE_WIND | {"file": str(files / name), "height": None} | keys
    with pytest.raises(InputError, match=message):
        Case(case_folder(wind=wind)).check()


@pytest.mark.parametrize(
    ("name", "keys", "turbine", "curve"),
    [
        (
            "Hawaii 2.0 MW.trbx",
            {},
            "2,00[01] kW.* 80 m.* 100 m",
            "to 25 m/s, for air of 1.225 kg/m3$",
        ),
        ("nrel_5MW.yaml", {}, "5,000 kW.* 125.88 m.* 90 m", "to 25 m/s, for air of 1.225 kg/m3$"),
        ("bonus450.pow", {}, "476 kW.* 37 m.* 35 m", "stall-regulated"),
        (
            "VestasV47_660kW_47.csv",
            {"diameter": 47, "hub_heights": [50], "thrust_coefficient": 0.8},
            "662 kW",
            "from 4.17 to 25 m/s, for air of 1.225 kg/m3$",
        ),
    ],
)
def test_turbines(files, case_folder, name, keys, turbine, curve):
    case = Case(case_folder(turbine=NO_CUBIC | {"curve": str(files / "more" / name)} | keys))
    read = facts(case, "turbine")
    assert re.match(turbine, read["Turbine"])
    assert re.search(curve, read["Curve"])
    assert ["ends at 17.91" in each for each in case.warnings] == [True] * ("V47" in name)


def test_a_windfarmer_layout_names_its_type(files, case_folder):
    turbines = [
        {"curve": str(files / name)} for name in ("wtg/Vestas-V80.wtg", "more/Hawaii 2.0 MW.trbx")
    ]
    site = {"bounds": [199_000, 2_241_000, 201_000, 2_243_500]}
    folder = case_folder(site=site, turbine=turbines, wake={"model": "jensen"}, optimize=None)
    summary = Case(folder).evaluate(files / "more/My wind farm.txt")
    first = [summary["turbines"][0][key] for key in ("x", "y", "hub_height", "type")]
    assert (len(summary["turbines"]), first) == (14, [199_586, 2_242_925, 100, "Hawaii 2.0 MW"])
    assert summary["warnings"] == []


def test_a_windio_site_and_farm_do_without_their_includes(files, case_folder):
    site, farm = (
        files / f"more/IEA37_case_study_3_{name}.yaml" for name in ("energy_site", "wind_farm")
    )
    assert len(read_boundary(site, None)[0].shape.exterior.coords) == 18 + 1
    case = Case(case_folder(site={"bounds": None, "boundary": str(site)}, wake={"model": "jensen"}))
    assert len(case.evaluate(farm)["turbines"]) == 25
    assert "IEA37_10MW_turbine.yaml, which does not exist" in case.warnings[0]


def test_mauna_kea(files, case_folder):
    site = {"bounds": None, "circle": [241_373, 2_193_868, 500]}
    case = Case(case_folder(terrain={"file": str(files / "more/hi.tif")}, site=site))
    assert case.check()["ground"][1] == pytest.approx(4205, abs=3)
    assert facts(case, "terrain")["CRS"] == "EPSG:32605 (WGS 84 / UTM zone 5N)"


def test_a_zipped_tile_of_the_ordnance_survey(files, case_folder):
    site = {"bounds": [462_000, 1_202_000, 464_000, 1_204_000]}
    case = Case(case_folder(terrain={"file": str(files / "more/hp60.zip")}, site=site))
    read = facts(case, "terrain")
    assert (read["Grid"], case.check()["crs_name"]) == (
        "cells of 50 m over 10 x 10 km",
        "OSGB36 / British National Grid",
    )
    values = case._case.ground.terrain.elevation.values
    assert (values.min(), values.max()) == pytest.approx((-0.9, 120.7))


def test_corine_land_cover(files, case_folder):
    cover, site = (
        str(files / "more/clc-aachen_clipped.tif"),
        {"bounds": [4_050_000, 3_080_000, 4_052_000, 3_082_000]},
    )
    folder = case_folder(terrain={"roughness": cover}, site=site)
    with pytest.raises(InputError, match='Set land_cover to "corine"'):
        Case(folder).check()
    lengths = np.exp(
        Case(
            folder, {"terrain.land_cover": "corine", "terrain.canopy": False}
        )._case.ground.terrain.log_roughness.values
    )
    assert stats.mode(lengths, axis=None).mode == pytest.approx(0.05)
    mistaken = Case(case_folder(terrain={"file": cover}, site=site))
    mistaken.check()
    assert "as a map of land cover does" in mistaken.warnings[0]


def test_gross_energy_at_every_node_of_a_wrg_is_that_of_its_own_sectors(files, case_folder):
    path = files / "more/parque_ficticio_80m.wrg"
    rows = np.loadtxt(path, skiprows=1, usecols=range(1, 45))
    (x, y), (frequency, scale, shape) = (
        rows.T[:2],
        rows[:, 8:].reshape(-1, 12, 3).transpose(2, 0, 1),
    )
    curve = np.loadtxt(files / "power_curve/DTU-10MW-D178d3-H119.csv", delimiter=",", skiprows=1)
    speeds = np.arange(4.005, 25, 0.01)
    density = stats.weibull_min.pdf(speeds, shape[..., None] / 100, scale=scale[..., None] / 10)
    power = density @ np.interp(speeds, curve[:, 0], curve[:, 1] / 5) * 0.01
    expected = 8.76 * np.average(power, axis=1, weights=frequency)
    folder = case_folder(
        flow={"file": str(path)},
        wind=NO_INLINE_WIND | {"height": None, "air_density": "curve"},
        site={"bounds": [x.min(), y.min(), x.max(), y.max()]},
        turbine=NO_CUBIC | {"diameter": 80, "hub_heights": [80], "curve": "curve.csv"},
        wake={"model": "jensen"},
        optimize=None,
    )
    np.savetxt(folder / "curve.csv", curve / [1, 5, 1], delimiter=",", header="speed,power,ct")
    summary = Case(folder).evaluate({"x": x, "y": y})
    gross = np.array([each["gross_aep_mwh"] for each in summary["turbines"]])
    assert gross == pytest.approx(expected, rel=0.005)
    assert "4.14 to 9.19 m/s, with a mean of 6.92" in summary["inputs"][0]["facts"]["Wind"]
