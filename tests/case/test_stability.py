"""The atmosphere's keys, and climates with several classes of stability."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from terrainwind import Case, InputError
from terrainwind.flow.atmosphere import BoundaryLayer, solve_column
from terrainwind.flow.settings import Closure
from terrainwind.wind.climate import Climate
from terrainwind.wind.stability import DEFAULT_CLASSES
from terrainwind.wind.weibull import Weibull
from tests.helpers import NO_INLINE_WIND, ROSE, hill_case

ROW = {"x": [200, 500, 800], "y": 500}
NAMES = ("stable", "neutral", "unstable")
MIXED = {"stability": {"stable": [0.6, 0.0], "neutral": [0.3, 0.5], "unstable": [0.1, 0.5]}}
TWO_WINDS = {"direction": [270, 90], "frequency": [3, 1], "height": 30}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed")
    mesh = {"cells": [28, 28, 12]}
    return hill_case(folder, wind=TWO_WINDS, atmosphere=MIXED, mesh=mesh, wake={"particles": 400})


def alone(folder, name, **keys):
    return Case(folder, {"atmosphere.stability": name, **keys})


def test_the_energy_is_that_of_each_class_by_its_frequency_in_each_sector(mixed):
    summary = Case(mixed).evaluate(ROW)
    assert [(row["name"], row["frequency"]) for row in summary["stability"]] == [
        ("stable", 0.45),
        ("neutral", 0.35),
        ("unstable", 0.2),
    ]
    assert summary["numerical_error_mwh"] > 0
    for key, tolerance in (("gross_aep_mwh", 1e-9), ("aep_mwh", 0.005)):
        for row in summary["stability"]:
            east, west = (each[key] for each in alone(mixed, row["name"]).evaluate(ROW)["sectors"])
            shares = MIXED["stability"][row["name"]]
            assert row[key] == pytest.approx(shares[0] * west + shares[1] * east, rel=tolerance)
        assert summary[key] == pytest.approx(sum(row[key] for row in summary["stability"]))


def test_each_class_is_stored_once_whatever_its_name(mixed):
    Case(mixed).flow()
    stored = {path.name: path.stat().st_mtime_ns for path in (mixed / "results/flow").iterdir()}
    assert set(stored) == {
        f"{d}.00{L}.nc" for d in ("090", "270") for L in ("", "_L+200", "_L-200")
    }
    renamed = alone(mixed, "night", **{"atmosphere.obukhov_length": {"night": 200}})
    assert renamed.probe(500, 500, 60).speed == Case(mixed).probe(500, 500, 60).speed
    assert stored == {p.name: p.stat().st_mtime_ns for p in (mixed / "results/flow").iterdir()}


def test_stable_air_has_more_shear_and_longer_wakes(case_folder):
    folder = case_folder(atmosphere={"stability": dict.fromkeys(NAMES, 1 / 3)})
    losses = [row["wake_loss"] for row in Case(folder).evaluate(ROW)["stability"]]
    assert np.all(np.diff(losses) < -0.01)
    flow = Case(folder).flow()
    speeds = np.array([flow(0, 0, [60, 120], 270, 8, stability=name).speed for name in NAMES])
    assert speeds[:, 0] == pytest.approx(8)
    assert np.all(np.diff(speeds[:, 1]) < -0.2)
    behind = [Case(folder).probe(500, 500, 60, layout=ROW, stability=each).speed for each in NAMES]
    assert np.all(np.diff(behind) > 0.05)


def test_a_mast_gets_its_climate_back_in_every_class(tmp_path):
    wind, air = {"position": [500, 500], "height": 40}, {"stable": 0.5, "unstable": 0.5}
    flow = Case(hill_case(tmp_path, wind=wind, atmosphere={"stability": air})).flow()
    for name in air:
        assert flow(500, 500, 40, 270, 8, stability=name).speed == pytest.approx(8)
    plain = [flow(-1500, 500, 40, 270, stability=name).speed for name in air]
    assert plain[0] < plain[1] - 0.02


def test_site_conditions_are_means_over_the_classes(mixed):
    keys = {"wind.frequency": [1, 0]}
    whole = Case(mixed, keys).evaluate(ROW)["turbines"][1]
    parts = [alone(mixed, name, **keys).evaluate(ROW)["turbines"][1] for name in NAMES]
    weights = [
        share * each["free_speed"] ** 3 for share, each in zip((6, 3, 1), parts, strict=True)
    ]
    for key in ("shear", "turbulence_intensity"):
        mean = np.average([each[key] for each in parts], weights=weights)
        assert whole[key] == pytest.approx(mean, abs=2e-4)


def test_an_export_weights_the_classes_as_each_sector_has_them(case_folder):
    folder = case_folder(wind=TWO_WINDS, atmosphere=MIXED)
    grid = Case(folder).to_xarray(sectors=4).Speedup.isel(x=0, y=0, h=-1)
    flow = Case(folder).flow()
    squares = np.array([flow(0, 0, grid.h, 0, stability=name).speed ** 2 for name in NAMES])
    for direction, shares in zip(
        (270, 90), np.transpose(list(MIXED["stability"].values())), strict=True
    ):
        assert grid.sel(wd=direction) == pytest.approx(np.sqrt(shares @ squares), rel=1e-5)


def test_commands_and_views_take_a_class(mixed, command, tmp_path):
    (points := tmp_path / "points.csv").write_text("x,y,height\n500,500,100\n")
    for name in NAMES:
        expected = alone(mixed, name).probe(500, 500, 100).speed
        status, out, _ = command("probe", mixed, points, "--stability", name)
        assert (status, float(out.split()[1].split(",")[3])) == (
            0,
            pytest.approx(expected, abs=1e-3),
        )
    shown, single = (
        scene.dataset("surface").active_scalars
        for scene in (Case(mixed).scene(stability="unstable"), alone(mixed, "unstable").scene())
    )
    assert shown == pytest.approx(single)
    assert "45% stable" in command("check", mixed)[1]
    status, _, error = command("probe", mixed, points, "--stability", "windy")
    assert (status, "Use stable or neutral or unstable" in error) == (2, True)


def test_a_search_uses_the_classes_and_is_redone_when_they_change(mixed):
    search = {"optimize.method": "anneal", "optimize.evaluations": 3000}
    digests = []
    for shares in ([0.6, 0.4], [0.55, 0.45]):
        air = dict(zip(("stable", "unstable"), shares, strict=True))
        summary = alone(mixed, air, **search).optimize()
        assert {row["stability"] for row in summary["flow"]} == set(air)
        digests.append(json.loads((mixed / "results/search.json").read_text())["inputs"])
    assert digests[0] != digests[1]


@given(st.lists(st.floats(0.01, 1), min_size=36, max_size=36))
def test_classes_divide_a_climate_and_lose_none_of_it(weights):
    shares = np.reshape(weights, (3, 12)) / np.reshape(weights, (3, 12)).sum(axis=0)
    climate = ROSE.by_class(DEFAULT_CLASSES, shares)
    whole, split = ROSE.bins(10, 1), climate.bins(10, 1, by_class=True)
    assert climate.bins(10, 1).probability == pytest.approx(whole.probability)
    for number, air in enumerate(climate.classes):
        own = shares[DEFAULT_CLASSES.index(air), whole.sector, None] * whole.probability
        assert split.probability[split.stability == number] == pytest.approx(own)


@given(st.integers(0, 999), st.integers(2, 20))
def test_classes_that_share_the_speeds_unevenly_still_add_up_to_the_climate(seed, bands):
    shares = np.random.default_rng(seed).dirichlet([0.3] * 3, (12, bands)).transpose(2, 0, 1)
    climate = ROSE.by_class(DEFAULT_CLASSES, shares)
    whole = ROSE.as_histogram()
    assert np.allclose(climate.bins(10, 1).probability, whole.bins(10, 1).probability)
    for figure in (lambda c: c.mean_speeds, lambda c: c.mean_cubes, lambda c: c.share_above(7)):
        by_sector = np.bincount(climate.sectors, climate.frequency * figure(climate))
        assert by_sector == pytest.approx(ROSE.frequency * figure(whole))
    fine = climate.bins(360, 0.05, by_class=True)
    means = (fine.probability * fine.speeds).sum(axis=1) / fine.probability.sum(axis=1)
    assert means == pytest.approx(climate.mean_speeds, rel=0.01)


def test_a_class_of_the_slower_half_has_no_wind_above_the_median():
    sector = Climate(np.zeros(1), np.ones(1), weibull=Weibull(np.full(1, 8.0), np.ones(1)))
    climate = sector.by_class(DEFAULT_CLASSES[:2], np.array([[[1.0, 0]], [[0, 1]]]))
    median = 8 * np.log(2)
    assert [air.name for air in climate.classes] == ["neutral", "stable"]
    # The step of speed that holds the median is shared.
    assert climate.share_above(median + 0.02)[1] == pytest.approx(0, abs=1e-12)
    assert climate.share_above(median - 0.02)[0] == pytest.approx(1)
    assert climate.mean_speeds == pytest.approx([8 + median, 8 - median], rel=2e-4)
    assert climate.main_sectors(1).mean_speeds == pytest.approx(climate.mean_speeds)


def test_the_sites_latitude_decides_which_way_the_wind_veers(case_folder):
    turns = []
    for crs in ("EPSG:32633", "EPSG:32733"):
        site = {"bounds": [500_000, 5_000_000, 501_000, 5_001_000]}
        folder = case_folder(
            terrain={"crs": crs}, site=site, atmosphere={"veer": True, "geostrophic_speed": 16}
        )
        turns.append(Case(folder).probe(500_500, 5_000_500, 200).direction - 270)
    assert turns[0] > 2
    assert turns[1] == pytest.approx(-turns[0], rel=0.02)
    with pytest.raises(InputError, match=r"latitude: the site lies at -45\.1 degrees"):
        Case(folder, {"atmosphere.latitude": 45}).check()


def mast_series(folder, columns, count=6000):
    """On a hill: shear and turbulence differ by sector. Northerlies are never stable."""
    random = np.random.default_rng(1)
    speed, direction = 8 * random.weibull(2, count), random.choice([0.0, 180], count)
    air = np.where(speed > 9, 1, random.choice(3, count, p=[0.5, 0.2, 0.3]))
    air[(direction == 0) & (air == 0)] = 1
    profiles = [
        solve_column(BoundaryLayer(stability=each.inverse_length), Closure(), 0.03, 60)
        for each in DEFAULT_CLASSES
    ]
    lower = np.array([abs(each.wind_at(30)) for each in profiles])[air]
    intensity = np.array([np.sqrt(each.tke_at(60)) for each in profiles])[air]
    # With twice this scatter, the turbulence of stable and neutral air would overlap.
    intensity *= np.where(direction == 0, 1.5, 1) * random.normal(1, 0.02, count)
    lower *= np.where(direction == 0, 1.08, 1) * random.normal(1, 0.005, count)
    table = {
        "time": pd.date_range("2020-01-01", periods=count, freq="2h"),
        "speed_60m": speed,
        "direction_60m": direction + random.uniform(1, 10, count),
        "speed_30m": speed * lower,
        "speed_60m_std": speed * intensity,
        "direction_60m_std": random.uniform(3, 9, count),
        "TI (%)": 100 * intensity,
    }
    names = ["time", "speed_60m", "direction_60m", *columns]
    pd.DataFrame(table)[names].to_csv(folder / "mast.csv", index=False, float_format="%.4f")
    return speed, direction, air


@pytest.mark.parametrize(
    "columns",
    [["speed_30m"], ["direction_60m_std", "speed_60m_std"], ["TI (%)"], ["speed_30m", "TI (%)"]],
)
def test_a_masts_records_give_the_classes_by_sector_with_their_speeds(case_folder, columns):
    wind = NO_INLINE_WIND | {"file": "mast.csv", "balance_months": False, "correct": []}
    folder = case_folder(wind=wind, atmosphere={"stability": "mast"})
    speed, direction, air = mast_series(folder, columns)
    summary = Case(folder).evaluate(ROW)
    for number, row in enumerate(summary["stability"]):
        assert row["frequency"] == pytest.approx(np.mean(air == number), abs=0.03)
        assert row["mean_speed"] == pytest.approx(speed[air == number].mean(), rel=0.03)
    assert columns[-1] in summary["inputs"][0]["facts"]["Profile"]
    flow = Case(folder).flow()
    north = Case(folder).to_xarray(sectors=12).Speedup.isel(x=0, y=0, h=-1).sel(wd=0)
    assert north < flow(0, 0, north.h, 0, stability="neutral").speed
    assert sum(row["frequency"] * row["mean_speed"] for row in summary["stability"]) == (
        pytest.approx(speed.mean(), rel=1e-3)
    )
    assert summary["sectors"][0]["frequency"] == pytest.approx(np.mean(direction == 0), abs=1e-3)


def test_a_masts_classes_leave_the_gross_energy_at_its_own_height_as_it_is(case_folder):
    wind = NO_INLINE_WIND | {"file": "mast.csv"}
    folder = case_folder(wind=wind, atmosphere={"stability": "mast"})
    mast_series(folder, ["speed_30m"])
    sorted_, neutral = (alone(folder, each).evaluate(ROW) for each in ("mast", "neutral"))
    assert len(sorted_["stability"]) == 3
    assert sorted_["gross_aep_mwh"] == pytest.approx(neutral["gross_aep_mwh"], rel=1e-4)


@pytest.mark.parametrize("column", ["speed_30m", "speed_60m_std"])
@pytest.mark.parametrize("reading", [0.0, 2.5, -999])
@pytest.mark.parametrize(("share", "outcome"), [(0.4, "others stand for"), (1, "It is not used")])
def test_a_failed_sensor_is_reported_and_moves_no_class(
    case_folder, column, reading, share, outcome
):
    wind = NO_INLINE_WIND | {"file": "mast.csv"}
    folder = case_folder(wind=wind, atmosphere={"stability": "mast"})
    air = mast_series(folder, ["speed_30m", "speed_60m_std"])[2]
    table = pd.read_csv(folder / "mast.csv")
    table.loc[: share * len(table), column] = reading
    table.to_csv(folder / "mast.csv", index=False)
    case = Case(folder)
    found = case.flow().stability
    assert [found[name] for name in NAMES] == pytest.approx(np.bincount(air) / len(air), abs=0.03)
    assert any(
        column in each and "is missing" in each and outcome in each for each in case.warnings
    )


def test_a_series_without_signs_of_stability_is_refused(case_folder):
    folder = case_folder(
        wind=NO_INLINE_WIND | {"file": "mast.csv"}, atmosphere={"stability": "mast"}
    )
    mast_series(folder, ["direction_60m_std"])
    with pytest.raises(InputError, match="stability: this needs a time series"):
        Case(folder).check()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stability": "calm"}, "no class 'calm'. Use stable, neutral, unstable"),
        ({"stability": {"stable": 0.5, "neutral": 0.3}}, "add up to 0.8"),
        ({"stability": {"stable": [0.5, 0.5], "neutral": 0.5}}, "2 values for 1 directions"),
        ({"stability": {"stable": -1, "neutral": 2}}, "greater than or equal to 0"),
        ({"stability": "mast"}, "needs a time series"),
        ({"obukhov_length": {"night": 100}}, "'night' is not in stability"),
        ({"stability": "stable", "obukhov_length": {"stable": -100}}, "other sign"),
        ({"stability": "stable", "obukhov_length": {"stable": 0}}, "must be from"),
        ({"stability": {"a": 0.5, "stable": 0.5}, "obukhov_length": {"a": 200}}, "same length"),
        ({"stability": "mast", "obukhov_length": {f"a{n}": 300 + n for n in range(5)}}, "limit"),
        ({"veer": True}, "no CRS to give its latitude"),
        ({"latitude": 0}, "equator"),
    ],
)
def test_a_wrong_atmosphere_is_refused_with_its_line(case_folder, keys, message):
    with pytest.raises(InputError, match=rf"case.toml, line \d+, \[atmosphere\].*{message}"):
        Case(case_folder(atmosphere=keys)).check()


def test_the_surface_layer_and_an_imported_flow_take_no_atmosphere(case_folder):
    folder = case_folder(atmosphere={"stability": "stable"})
    with pytest.raises(InputError, match=r"profile: .* no use for \[atmosphere\]"):
        Case(folder, {"wind.profile": "log"}).check()
    Case(folder).export("netcdf", folder / "flow.nc")
    assert xr.load_dataset(folder / "flow.nc").Speedup.max() > 1
    with pytest.raises(InputError, match="an imported flow is used as it is"):
        Case(folder, {"flow.file": "flow.nc"}).check()
