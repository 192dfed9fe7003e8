"""What [[mast]] and [reference] take, and what they refuse."""

import numpy as np
import pytest

from terrainwind import Case, InputError
from tests.helpers import NO_INLINE_WIND, hill_case, write_raster, write_series, write_tab
from tests.wind.test_long_term import weather

WEST = {"name": "west", "file": "a.tab", "position": [0, 500]}
EAST = {"name": "east", "file": "b.csv", "position": [1000, 500], "height": 60}
ONE = {"x": [1000], "y": [500]}


def write_weather(path, hours=2000, start="2020-01-01", factor=1.0):
    series = weather(hours)
    write_series(path, start, speed=factor * series.speed, direction=series.direction)
    return series


def with_masts(case_folder, masts, **tables):
    folder = case_folder(**{"wind": None, "mast": masts} | tables)
    write_tab(folder / "a.tab", 60)
    write_weather(folder / "b.csv")
    return folder


@pytest.mark.parametrize(
    ("keys", "line", "message"),
    [
        ({"name": "West "}, "name", "two masts have the name 'West '"),
        ({"name": "a\nb"}, None, "name must be from 1 to 60 characters"),
        (
            {"position": [50_000, 0]},
            "position",
            "the mast 'east' must be on the terrain and within 10 km",
        ),
        ({"position": None}, None, "position: this is required"),
        ({"position": [1]}, "position", "at least 2 items"),
        ({"height": None}, None, "height: this is required"),
        ({"height": [60, 60]}, "height", "60 m more than once"),
        ({"height": [40, 60]}, "height", "gives the same column at 40 and 60 m"),
        (
            {"height": [40, 60, 80], "speed_column": ["a", "b"]},
            "speed_column",
            "it has 2 values for 3 heights",
        ),
        ({"height": list(range(20, 61))}, "height", "over 40 heights together, which is the limit"),
        ({"file": "a.tab", "height": 80}, "height", "a.tab is for 60 m"),
        ({"file": "none.csv"}, "file", "there is no file"),
        ({"correct": "shear"}, "correct", "only one height"),
        ({"correct": "turbulence"}, "correct", "no series with the speed's standard deviation"),
        ({"hieght": 60}, "hieght", "Did you mean height"),
    ],
)
def test_a_wrong_mast_is_refused_with_its_own_line(case_folder, keys, line, message):
    folder = with_masts(case_folder, [WEST, EAST | keys])
    with pytest.raises(InputError, match=message) as refusal:
        Case(folder).check()
    lines = (folder / "case.toml").read_text().splitlines()
    numbers = [n for n, text in enumerate(lines, 1) if text.startswith(line or "[[mast]]")]
    assert f"line {numbers[-1]}, [mast]" in str(refusal.value)


def test_a_readers_cure_names_the_masts_table(case_folder):
    with pytest.raises(InputError, match=r"Set speed_column under \[\[mast\]\]"):
        Case(with_masts(case_folder, [EAST | {"speed_column": "ws"}])).check()


def test_masts_leave_the_wind_its_other_keys_and_no_climate(case_folder):
    folder = with_masts(case_folder, [WEST], wind={})
    with pytest.raises(InputError, match=r"\[wind\] direction: the masts give the climate"):
        Case(folder).check()
    usual, thin = (
        Case(folder, {"wind": keys}).evaluate(ONE) for keys in ({}, {"air_density": 1.0})
    )
    assert thin["aep_mwh"] < 0.9 * usual["aep_mwh"]
    with pytest.raises(InputError, match="no mast is left"):
        Case(folder, {"wind": {}, "mast.blend": False}).check()


def test_one_mast_is_the_same_as_a_position_under_wind(case_folder):
    keys = {"file": "b.csv", "position": [1000, 500], "height": 60}
    new = Case(with_masts(case_folder, [EAST])).evaluate(ONE)
    old = Case(case_folder(wind=NO_INLINE_WIND | keys)).evaluate(ONE)
    assert (old["datum"], old["aep_mwh"], old["p90_mwh"]) == (
        "mast",
        new["aep_mwh"],
        new["p90_mwh"],
    )
    with pytest.raises(InputError, match="has no mast"):
        Case(case_folder()).masts()


@pytest.mark.parametrize(
    ("start", "message"),
    [("2021-01-01", "'east' and 'later' share no period"), ("2020-02-20", "share only 33 days")],
)
def test_masts_of_other_periods_bring_a_warning(case_folder, start, message):
    folder = with_masts(
        case_folder, [EAST, EAST | {"name": "later", "file": "c.csv", "position": [0, 0]}]
    )
    write_weather(folder / "c.csv", start=start)
    case = Case(folder)
    case.check()
    [warning] = [each for each in case.warnings if message in each]
    assert "2020-01-01 to 2020-03-24" in warning
    assert "Add [reference]" in warning


def test_a_reference_brings_masts_of_other_years_to_the_same_ones(case_folder):
    later = EAST | {"name": "later", "file": "c.csv", "position": [0, 0]}
    folder = with_masts(case_folder, [EAST, later], reference={"file": "long.csv"})
    true = write_weather(folder / "long.csv", 17_544, factor=0.8)
    write_series(folder / "b.csv", speed=true.speed[:900], direction=true.direction[:900])
    hours = slice(8784, 9600)
    # Its logger is five hours behind.
    write_series(
        folder / "c.csv",
        "2020-12-31 19:00",
        speed=true.speed[hours],
        direction=true.direction[hours],
    )
    short, case = Case(folder, {"reference": None}).evaluate(ONE), Case(folder)
    summary = case.evaluate(ONE)
    assert short["cross_prediction_rms"] > 0.02 > 0.001 > summary["cross_prediction_rms"]
    assert summary["turbines"][0]["free_speed"] == pytest.approx(true.speed.mean(), rel=1e-3)
    assert [each["time_shift"] for each in summary["long_term"]] == [0, -5]
    assert any("with -5 hours added" in each for each in case.warnings)
    assert not any("no correction for the season" in each for each in case.warnings)
    assert summary["uncertainty"]["total"] < short["uncertainty"]["total"]
    assert len(summary["months"]) == 12
    assert case.masts()["long_term"] == summary["long_term"]


@pytest.mark.parametrize(
    ("mast", "file", "message"),
    [
        (
            EAST,
            "old.csv",
            "runs from 2001-01-01 to 2001-03-25, and the mast 'east' from 2020-01-01",
        ),
        (EAST, "a.tab", "is no time series with dates"),
        (WEST, "old.csv", "has no time series with dates to correct"),
    ],
)
def test_a_reference_that_cannot_serve_is_refused(case_folder, mast, file, message):
    folder = with_masts(case_folder, [mast], reference={"file": file})
    write_weather(folder / "old.csv", start="2001-01-01")
    with pytest.raises(InputError, match=rf"line \d+, \[reference\].*{message}"):
        Case(folder).check()


def write_lib(path):
    """A is 10 m/s over water and 6 over a roughness length of 0.4 m, at any height."""
    roses = [f"{'25 ' * 4}\n" + f"{f'{scale} ' * 4}\n{'2 ' * 4}\n" * 2 for scale in (10, 6)]
    path.write_text("An atlas\n2 2 4\n0 0.4\n10 200\n" + "".join(roses))


def test_a_generalized_climate_as_the_inflow_is_over_each_sectors_own_upwind_ground(tmp_path):
    wind = NO_INLINE_WIND | {"file": "site.lib"}
    folder = hill_case(tmp_path, wind=wind, terrain={"roughness": "z0.tif"})
    write_lib(folder / "site.lib")
    coast = -6000, 7000, 50, (260, 260)
    write_raster(folder / "z0.tif", lambda x, y: np.where(x < 0, 0.0002, 0.4), *coast)
    loaded = Case(folder, {"wind.datum": "inflow"})._case.resource
    assert loaded.flow.region is None
    assert loaded.climate.weibull.scale[[1, 3]] == pytest.approx([6, 10], rel=1e-3)
    as_region = Case(folder)._case.resource
    assert as_region.flow.region is not None
    assert np.ptp(as_region.climate.weibull.scale) == 0
    with pytest.raises(InputError, match="flat, uniform ground, and no mast's"):
        Case(folder, {"wind": {}, "mast": [EAST | {"file": "site.lib"}]}).check()


def test_a_reanalysis_is_the_regions_wind_and_no_masts(files, tmp_path):
    wind = NO_INLINE_WIND | {"file": str(files / "more/mesotimeseries-Point.nc"), "height": 100}
    case = Case(hill_case(tmp_path, wind=wind))
    case.check()
    assert case._case.resource.flow.region is not None
    assert case._case.resource.campaign.datum.model == "mesoscale"
    assert not any("If it was measured" in each for each in case.warnings)
    placed = Case(tmp_path, {"wind.position": [500, 500]})
    placed.check()
    assert any("a weather model's wind" in each for each in placed.warnings)


def test_a_season_that_is_measured_twice_counts_once_unless_that_is_turned_off(case_folder):
    folder = case_folder(wind=NO_INLINE_WIND | {"file": "mast.csv"})
    series = weather(24 * 455)
    speed = series.speed * np.where(series.months < 3, 1.3, 1)
    write_series(folder / "mast.csv", "1970-01-01", speed=speed, direction=series.direction)
    plain, balanced = (Case(folder, {"wind.balance_months": each}) for each in (False, None))
    means = [case.evaluate(ONE)["turbines"][0]["free_speed"] for case in (plain, balanced)]
    of_months = [speed[series.months == month].mean() for month in range(12)]
    assert means == pytest.approx([speed.mean(), np.mean(of_months)], rel=2e-3)


def test_light_winds_share_the_fate_of_a_stuck_vane(case_folder):
    folder, series = with_masts(case_folder, [EAST]), weather(4000)
    direction = np.where(np.arange(4000) < 2000, 200, series.direction)
    write_series(folder / "b.csv", speed=series.speed, direction=direction)
    measured = Case(folder)._case.resource.campaign.datum.measured
    assert (measured.speed[:2000] < 1).sum() > 10
    assert np.isnan(measured.direction[:2000]).all()


def test_a_height_that_failed_in_the_windy_season_is_filled_from_the_other(case_folder):
    folder, series = with_masts(case_folder, [EAST | {"height": [40, 60]}]), weather(2000)
    is_late = np.arange(2000) >= 1000
    speed = series.speed * (1 + is_late)
    levels = {"speed_40m": speed, "speed_60m": np.where(is_late, np.nan, speed)}
    write_series(folder / "b.csv", **levels, direction=series.direction)
    case = Case(folder)
    case.check()
    assert case.evaluate(ONE)["turbines"][0]["free_speed"] == pytest.approx(speed.mean(), rel=0.01)
    assert any(
        each.startswith("b.csv: at 60 m, 2000 of 2000")
        and "1000 have their speed from other" in each
        for each in case.warnings
    )
