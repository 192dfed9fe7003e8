"""With no option set, the wind and the turbulence at a hub are the best that the inputs allow."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.field_cases import CABAUW_STEPS, cabauw
from terrainwind import Case, InputError
from terrainwind.flow.atmosphere import HEIGHTS, SURFACE_LAYER, with_bounded_shear
from tests.helpers import NO_INLINE_WIND, hill, hill_case, write_case, write_raster, write_series

ROSE = {"direction": [*range(0, 360, 45)], "speed": None, "weibull_a": 7, "weibull_k": 2}
ONE, PAIR = {"x": [500], "y": [800]}, {"x": [300, 500], "y": [800, 800]}
HOURS = 8760


def records(count=HOURS, seed=0):
    random = np.random.default_rng(seed)
    return 8 * random.weibull(2, count), random.uniform(0, 360, count)


def turbine(folder, keys=None):
    return Case(folder, keys).evaluate(ONE)["turbines"][0]


def with_series(case_folder, start="2021-01-01", tables=None, **columns):
    folder = case_folder(wind=NO_INLINE_WIND | {"file": "mast.csv"}, **tables or {})
    write_series(folder / "mast.csv", start, **columns)
    return folder


def check(folder, name="effective_turbulence", layout=ONE, keys=None):
    checks = Case(folder, keys).evaluate(layout)["suitability"][0]["checks"]
    return next(each for each in checks if each["name"] == name)


@pytest.mark.usefixtures("reference_data")
def test_cabauws_energy_at_140_m():
    errors = np.abs(np.expm1(cabauw({}).errors))
    assert errors[CABAUW_STEPS.index(([40, 80], 140))] <= 0.03
    assert errors[CABAUW_STEPS.index(([80], 140))] <= 0.05


@pytest.mark.parametrize("exponent", [0.05, 0.35])
def test_a_measured_shear_carries_the_wind_to_the_hub(case_folder, exponent):
    speed, direction = records()
    lower, tall = speed * 0.5**exponent, {"turbine": {"hub_heights": [100]}}
    folder = with_series(
        case_folder, tables=tall, speed_30=lower, speed_60=speed, direction=direction
    )
    expected = speed.mean() * (100 / 60) ** exponent
    assert turbine(folder)["free_speed"] == pytest.approx(expected, rel=0.012)
    assert turbine(folder, {"wind.correct": []})["free_speed"] != pytest.approx(expected, rel=0.03)


def test_a_measured_turbulence_is_that_of_the_hubs_and_mends_the_wakes(case_folder):
    (speed, _), losses = records(), []
    for intensity in (0.06, 0.2):
        folder = with_series(
            case_folder,
            speed=speed,
            direction=270 + speed % 1,
            ti=0 * speed + intensity + speed % 0.001,
        )
        summary = Case(folder).evaluate(PAIR)
        assert summary["turbines"][0]["turbulence_intensity"] == pytest.approx(intensity, rel=0.03)
        losses.append(summary["wake_loss"])
    assert losses[0] > 1.5 * losses[1]


def test_a_year_has_more_shear_over_land_and_less_at_sea_than_one_neutral_wind(case_folder):
    def exponent(roughness, wind):
        flow = Case(case_folder(terrain={"roughness": roughness}, wind=wind)).flow()
        return np.log(np.divide(*flow(0, 0, [140, 40], 270).speed)) / np.log(140 / 40)

    assert exponent(0.15, {}) < 0.22 < exponent(0.15, ROSE) < 0.27
    assert 0.06 < exponent(0.0002, ROSE) < exponent(0.0002, {})


def test_a_year_takes_no_more_solves_than_neutral_air(tmp_path):
    wind = NO_INLINE_WIND | {"file": "mast.csv", "position": [100, 100]}
    hill_case(tmp_path, wind=wind, mesh={"cells": [12, 12, 8]}, flow={"directions": 8})
    speed, direction = records()
    lower = speed * 0.5 ** (0.2 + 0.2 * np.sin(np.arange(HOURS)) * (speed < 12))
    write_series(tmp_path / "mast.csv", speed_30=lower, speed_60=speed, direction=direction)
    summary = Case(tmp_path).evaluate(ONE)
    assert (len(summary["stability"]), len(summary["flow"])) == (3, 8)


@given(st.lists(st.floats(-0.1, 0.6), min_size=len(HEIGHTS), max_size=len(HEIGHTS)))
def test_bounding_the_shear_only_slows_the_wind_above_the_surface_layer(exponents):
    speed = np.exp(np.cumsum(exponents) * np.log(HEIGHTS[1] / HEIGHTS[0]))
    bounded, is_low = with_bounded_shear(speed), HEIGHTS <= SURFACE_LAYER
    assert bounded[is_low] == pytest.approx(speed[is_low])
    assert (bounded <= speed * (1 + 1e-9)).all()


def test_a_bump_of_a_centimetre_changes_nothing(tmp_path, case_folder):
    tables = {"wind": ROSE | {"height": 10, "weibull_a": 5}, "turbine": {"hub_heights": [100]}}
    bump = hill_case(tmp_path / "bump", 0.01, mesh={"cells": [16, 16, 24]}, **tables)
    flat, bumpy = (Case(each).evaluate(PAIR) for each in (case_folder(**tables), bump))
    for key in ("p50_mwh", "p90_mwh"):
        assert bumpy[key] == pytest.approx(flat[key], rel=0.015)


def bump_at(folder, north, **tables):
    """A bump of a centimetre near this northing of UTM zone 32, in a year's wind at 60 m."""
    site, mesh = {"bounds": [500_000, north, 501_000, north + 1000]}, {"cells": [16, 16, 24]}
    write_raster(
        folder / "dem.tif",
        lambda x, y: hill(x - 500_500, y - north - 500, 0.01),
        496_000,
        north + 5000,
        100,
        (90, 90),
        "EPSG:32632",
    )
    keys = {"wind": ROSE | {"north": "grid"}, "flow": {"directions": 8}} | tables
    return write_case(folder, terrain={"file": "dem.tif"}, site=site, mesh=mesh, **keys)


@pytest.mark.parametrize(("north", "turn"), [(6e6, 1), (-6e6, -1), (5e5, 0)])
def test_a_years_wind_veers_as_its_hemisphere_has_it_and_keeps_level_grounds_profile(
    tmp_path, north, turn
):
    folder, heights = bump_at(tmp_path, north), np.array([30, 60, 120, 200])
    solved, level = (
        Case(folder, keys).flow()(500_500, north + 500, heights, 270)
        for keys in ({}, {"terrain.file": None, "terrain.crs": "EPSG:32632"})
    )
    veer = solved.direction[-1] - solved.direction[0]
    assert 4 < turn * veer < 20 if turn else abs(veer) < 0.01
    assert solved.speed == pytest.approx(level.speed, rel=0.015)
    assert solved.turbulence_intensity == pytest.approx(level.turbulence_intensity, rel=0.06)


def test_only_a_year_over_terrain_is_solved_in_stable_air_without_a_cap(tmp_path):
    folder = bump_at(tmp_path, 6e6)
    one = {"wind.weibull_a": None, "wind.weibull_k": None, "wind.speed": 8}
    own = {"atmosphere.veer": False, "mesh.inversion": True}
    found = [
        (
            facts["atmosphere"]["obukhov_length"],
            facts["atmosphere"]["veer"],
            case._case.domain.mesh.inversion,
        )
        for case in (Case(folder, keys) for keys in ({}, one, own))
        for facts in [case.check()]
    ]
    assert found == [(500, True, False), (None, False, True), (500, False, True)]


def write_atlas(path):
    """A is 6, 7 and 8.5 m/s at 50, 100 and 150 m, over any ground."""
    rose = f"{'12.5 ' * 8}\n" + "".join(f"{f'{a} ' * 8}\n{'2 ' * 8}\n" for a in (6, 7, 8.5))
    path.write_text(f"An atlas\n2 3 8\n0 0.4\n50 100 150\n{rose * 2}")


@pytest.mark.parametrize("height", [None, 100, 150])
def test_each_hub_gets_its_own_height_of_an_atlas(case_folder, height):
    wind = NO_INLINE_WIND | {"file": "site.lib", "height": height}
    folder = case_folder(wind=wind, turbine={"hub_heights": [50, 150]})
    write_atlas(folder / "site.lib")
    hubs = Case(folder).evaluate(PAIR | {"hub_height": [50, 150]})["turbines"]
    expected = np.array([6, 8.5]) * np.sqrt(np.pi) / 2
    assert [each["free_speed"] for each in hubs] == pytest.approx(expected, rel=0.006)


def test_an_atlas_is_the_mean_of_the_region(tmp_path):
    wind = NO_INLINE_WIND | {"file": "site.lib", "height": None}
    hill_case(tmp_path, wind=wind, mesh={"cells": [12, 12, 8]}, flow={"directions": 8})
    write_atlas(tmp_path / "site.lib")
    assert Case(tmp_path).evaluate(ONE)["datum"] == "region"


def test_the_air_is_that_of_the_sites_elevation(case_folder):
    folder = case_folder(terrain={"file": "dem.tif"})
    write_raster(folder / "dem.tif", lambda x, y: 0 * x + 1440, -6000, 7000, 500, (26, 26))
    thin, usual = (turbine(folder, {"wind.air_density": key}) for key in (None, "curve"))
    assert thin["power_kw"] / usual["power_kw"] == pytest.approx(1.0581 / 1.225, rel=1e-3)


@pytest.mark.parametrize(
    "columns",
    [
        {"temperature": -5, "pressure": 900},
        {"T2m (K)": 268.15, "Pressure (Pa)": 90_000},
        {"Temp [F]": 23, "BP": 90, "Logger temp": 30},
    ],
)
def test_a_measured_temperature_and_pressure_give_the_density(case_folder, columns):
    speed, direction = records()
    weather = {name: value + speed % 0.01 for name, value in columns.items()}
    folder = with_series(case_folder, speed=speed, direction=direction, **weather)
    at_sensor, scale_height = 90_000 / (287.05 * 268.15), 10_000
    found = Case(folder).evaluate(ONE)["air_density"]
    assert found == pytest.approx(at_sensor * np.exp(-58 / scale_height), rel=2e-3)


def test_the_coriolis_parameter_is_that_of_the_place(case_folder):
    site = {"bounds": [500_000, 3_318_000, 501_000, 3_319_000]}
    folder = case_folder(terrain={"crs": "EPSG:32632"}, site=site)
    summary = Case(folder).evaluate({"x": [500_500], "y": [3_318_500]})
    assert summary["atmosphere"]["coriolis"] == pytest.approx(2 * 7.292e-5 * 0.5, rel=0.01)


def test_two_winters_count_as_one(case_folder):
    speed, direction = records(HOURS * 3 // 2)
    speed *= 1 + 0.25 * np.cos(2 * np.pi * (np.arange(len(speed)) / HOURS - 0.25))
    folder = with_series(case_folder, "2021-10-01", speed=speed, direction=direction)
    year = (speed[:HOURS].mean() + speed[-HOURS:].mean()) / 2
    assert speed.mean() > 1.04 * year
    assert turbine(folder)["free_speed"] == pytest.approx(year, rel=0.003)


@pytest.mark.parametrize("step", [1.0, 0.9, 1.1])
def test_a_step_in_the_reference_does_not_move_the_energy(case_folder, step):
    speed, direction = records(10 * HOURS)
    last, tables = slice(-HOURS, None), {"reference": {"file": "long.csv"}}
    start = pd.Timestamp("2011-01-01") + pd.Timedelta(hours=9 * HOURS)
    folder = with_series(case_folder, start, tables, speed=speed[last], direction=direction[last])
    stepped = speed * np.where(np.arange(len(speed)) < 6 * HOURS, step, 1)
    write_series(folder / "long.csv", "2011-01-01", speed=stepped, direction=direction)
    case = Case(folder)
    assert case.evaluate(ONE)["turbines"][0]["free_speed"] == pytest.approx(speed.mean(), rel=0.006)
    assert any("steps by" in each for each in case.warnings) == (step != 1)


def test_a_lidar_at_a_masts_foot_changes_nothing(case_folder):
    """It stood there for one windy season, and read what the mast read."""
    speed, direction = records()
    speed[:2000] *= 1.3
    places = {"mast": [100, 800], "lidar": [105, 800], "far": [900, 800]}
    masts = [{"file": f"{name}.csv", "position": at, "height": 60} for name, at in places.items()]
    found = []
    for used in (masts, masts[::2]):
        folder = case_folder(wind=None, mast=used)
        for name, own in zip(places, (speed, speed[:2000], 0.85 * speed), strict=True):
            write_series(folder / f"{name}.csv", speed=own, direction=direction[: len(own)])
        found.append(turbine(folder)["aep_mwh"])
    assert found[0] == pytest.approx(found[1], rel=0.002)


def test_one_rough_quarter_of_the_wind_decides_the_effective_turbulence(case_folder):
    speed, direction = records(3 * HOURS)
    intensity = np.where((direction + 15) % 360 < 90, 0.2, 0.08) + speed % 1e-4
    tables = {"turbine": {"iec_class": "IIB"}}
    folder = with_series(case_folder, tables=tables, speed=speed, direction=direction, ti=intensity)
    for keys in ({}, {"suitability.turbulence_spread": 0}):
        found = check(folder, keys=keys)
        assert found["value"] == pytest.approx((0.25 * 0.2**10 + 0.75 * 0.08**10) ** 0.1, rel=0.03)
        assert found["passes"] is False


@pytest.mark.parametrize("name", ["IIA+", "IIC"])
def test_without_a_mast_the_spread_of_sigma_is_a_real_sites_for_any_class(case_folder, name):
    tables = {"wake": {"turbulence_intensity": 0.1}, "turbine": {"iec_class": name}}
    found = check(case_folder(wind=ROSE, **tables))
    assert 0.46 <= (found["value"] - 0.1) * found["speed"] / 1.28 <= 0.61


def test_a_deep_farm_makes_turbulence_of_its_own(case_folder):
    tables = {
        "wake": {"turbulence_intensity": 0.08, "model": "jensen"},
        "turbine": {"iec_class": "IIA"},
    }
    folder = case_folder(wind=ROSE, site={"bounds": [0, 0, 2000, 2000]}, **tables)
    for side, spacing in ((8, [7, 7]), (4, False)):
        x, y = 280 * np.indices((side, side)).reshape(2, -1)
        own, stated, never = (
            check(
                folder, "effective_turbulence", {"x": x, "y": y}, {"suitability.farm_spacing": each}
            )
            for each in (None, spacing, False)
        )
        assert own["value"] == stated["value"]
        assert (own["value"] > never["value"]) == bool(spacing)


def test_daily_means_are_no_climate_and_serve_as_a_reference(case_folder):
    speed, direction = records()
    folder = with_series(case_folder, speed=speed, direction=direction)
    days = {"speed": speed.reshape(-1, 24).mean(axis=1), "direction": direction[::24]}
    write_series(folder / "days.csv", "2021-01-01", "D", **days)
    with pytest.raises(InputError, match=r"24 hours apart.*under \[reference\]"):
        Case(folder, {"wind.file": "days.csv"}).check()
    assert turbine(folder, {"reference.file": "days.csv"})["aep_mwh"] == pytest.approx(
        turbine(folder)["aep_mwh"], rel=0.03
    )


def test_a_stated_turbulence_gives_the_wakes_that_were_validated(case_folder):
    folder = case_folder(wake={"turbulence_intensity": 0.08})
    usual, validated = (
        Case(folder, {"wind.profile": each}).evaluate(PAIR) for each in (None, "log")
    )
    assert usual["wake_loss"] == pytest.approx(validated["wake_loss"], rel=0.01)
