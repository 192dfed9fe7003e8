"""Several masts on a hill, whose series are made from its flow."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from terrainwind import Case, InputError
from terrainwind.formats.wind.wrg import read_resource_grids
from tests.helpers import NO_INLINE_WIND, hill_case, write_series, write_tab

PLACES = {"foot": (50, 100, 60), "top": (500, 500, 80), "side": (850, 600, 40)}


def power(speed):
    return np.where((speed >= 3) & (speed < 25), 630 * np.minimum(speed / 12.8, 1) ** 3, 0)


def winds(count=3000, seed=0):
    random = np.random.default_rng(seed)
    direction = np.degrees(random.vonmises(-1.7, 0.8, count)) % 360
    return 8 * random.weibull(2, count) + 0.4, direction


def mast(name, **keys):
    x, y, height = PLACES[name]
    return {"name": name, "file": f"{name}.csv", "position": [x, y], "height": height} | keys


def turbine_at(name):
    return dict(zip(("x", "y", "hub_height"), np.transpose([PLACES[name]]), strict=True))


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("masts")
    rose = {
        "direction": list(range(0, 360, 45)),
        "speed": None,
        "weibull_a": 8,
        "weibull_k": 2,
        "datum": "inflow",
    }
    tables = {
        "mesh": {"cells": [16, 16, 8]},
        "flow": {"directions": 8},
        "wake": {"model": "jensen"},
    }
    flow = Case(hill_case(folder, 100, wind=rose, **tables)).flow()
    speed, direction = winds()
    for name, place in PLACES.items():
        wind = flow(*place, direction, speed)
        write_series(folder / f"{name}.csv", speed=wind.speed, direction=wind.direction)
    return hill_case(
        folder,
        100,
        wind=NO_INLINE_WIND | {"height": None, "air_density": "curve"},
        mast=[*map(mast, PLACES)],
        **tables,
    )


@pytest.fixture
def folder(solved, tmp_path):
    return shutil.copytree(solved, tmp_path / "case")


def change(path, **changes):
    table = pd.read_csv(path).assign(**changes)
    table.to_csv(path, index=False)
    return table


def test_masts_made_from_the_flow_predict_each_other_without_error(folder, command):
    status, printed, _ = command("masts", folder, "--json")
    found = json.loads(printed)
    assert (status, len(found["cross_prediction"])) == (0, 9)
    assert np.ptp([each["mean_speed"] for each in found["masts"]]) > 1
    for pair in found["cross_prediction"]:
        assert (pair["basis"], pair["records"]) == ("concurrent records", 3000)
        assert [each["error"] for each in (pair, *pair["sectors"])] == pytest.approx(
            [0] * 13, abs=1e-4
        )
        assert pair["direction_error"] == pytest.approx(0, abs=0.02)
    assert json.loads((folder / "results/masts.json").read_text()) == {"format_version": 1} | found
    assert (folder / "results/masts.png").stat().st_size > 10_000


def test_their_climates_do_so_too_without_dates(folder):
    for name in PLACES:
        pd.read_csv(folder / f"{name}.csv").drop(columns="time").to_csv(
            folder / f"{name}.csv", index=False
        )
    found = Case(folder).evaluate(turbine_at("top"))
    assert {each["basis"] for each in found["cross_prediction"]} == {"whole climates"}
    assert found["cross_prediction_rms"] < 3e-4


@pytest.mark.parametrize("name", ["foot", "side"])
def test_a_mast_that_reads_high_is_named(folder, command, name):
    change(folder / f"{name}.csv", speed=lambda table: 1.05 * table.speed)
    status, printed, warned = command("masts", folder)
    found = json.loads((folder / "results/masts.json").read_text())
    assert {each["name"]: each["bias"] for each in found["masts"]} == pytest.approx(
        {each: 0.05 * (each == name) for each in PLACES}, abs=2e-4
    )
    assert status == 0
    assert f"The mast '{name}' reads 5.0% higher" in warned
    assert [line.split()[0] for line in printed.splitlines() if "stands out" in line] == [name]


@pytest.mark.parametrize("step", [3, 30])
def test_each_mast_gets_its_own_climate_back(folder, step):
    for seed, name in enumerate(PLACES):
        speed, direction = winds(seed=seed + 1)
        change(
            folder / f"{name}.csv",
            speed=speed * (1 + seed / 10),
            direction=(direction + 50 * seed) % 360,
        )
    case = Case(folder, {"wake.direction_step": step})
    for name in PLACES:
        speed, summary = pd.read_csv(folder / f"{name}.csv").speed, case.evaluate(turbine_at(name))
        assert summary["turbines"][0]["free_speed"] == pytest.approx(speed.mean(), rel=2e-4)
        assert summary["power_kw"] == pytest.approx(power(speed).mean(), rel=1e-3)
    in_time = case.power(turbine_at(name))["turbine_1"].to_numpy()
    assert in_time == pytest.approx(power(speed), abs=1e-3)


def test_between_masts_the_energies_are_blended_with_their_wakes(folder):
    change(folder / "top.csv", speed=lambda table: 1.15 * table.speed)
    layout = {"x": np.array([150, 400.0]), "y": np.array([300, 320.0])}
    alone = [
        Case(folder, {"mast": [mast(name, blend=name == own) for name in ("foot", "top")]})
        for own in ("foot", "top")
    ]
    energies = [[each["aep_mwh"] for each in case.evaluate(layout)["turbines"]] for case in alone]
    weights = [
        ((layout["x"] - x) ** 2 + (layout["y"] - y) ** 2) ** -1
        for x, y, _ in list(PLACES.values())[:2]
    ]
    case = Case(folder, {"mast": [mast("foot"), mast("top")]})
    both = case.evaluate(layout)
    assert both["wake_loss"] > 0.01
    expected = np.average(energies, 0, weights)
    assert [each["aep_mwh"] for each in both["turbines"]] == pytest.approx(expected, rel=2e-3)
    assert case.power(layout).mean()[1:].to_numpy() * 8.76 == pytest.approx(expected, rel=2e-3)


def test_exports_hold_each_masts_own_wind(folder):
    speed = change(folder / "top.csv", speed=lambda table: 1.2 * table.speed).speed
    case = Case(folder)
    case.export("wrg", folder / "site.wrg", sectors=12, cell=50, height=80)
    [grid], _ = read_resource_grids(folder / "site.wrg")
    at = np.flatnonzero(grid.x == 500)[0], np.flatnonzero(grid.y == 500)[0]
    assert (grid.frequency * grid.weibull.moment(3))[at].sum() == pytest.approx(
        (speed**3).mean(), rel=0.025
    )
    data = case.to_xarray(sectors=12, cell=50).interp(x=500, y=500, h=80)
    mean = (data.Sector_frequency * data.Speedup * data.Weibull_A).sum() * 0.886
    assert float(mean) == pytest.approx(speed.mean(), rel=0.025)


def test_a_changed_mast_has_the_layout_searched_again(folder):
    digests = []
    for factor in (1, 1, 1.1):
        change(folder / "side.csv", speed=lambda table, factor=factor: factor * table.speed)
        Case(folder).optimize()
        digests.append(json.loads((folder / "results/search.json").read_text())["inputs"])
    assert digests[0] == digests[1] != digests[2]


def tall_mast(case_folder, **keys):
    """On flat ground, with a shear of 0.3 in westerlies and 0.1 in easterlies."""
    speed, direction = winds()
    shear = np.where(direction > 180, 0.3, 0.1)
    levels = {f"speed_{z}m": speed * (z / 80) ** shear for z in (40, 60, 80)}
    table = {"name": "tall", "file": "tall.csv", "position": [500, 500], "height": 80} | keys
    wind = NO_INLINE_WIND | {"height": None, "profile": "log"}
    folder = case_folder(wind=wind, mast=[table], wake={"model": "jensen"})
    write_series(folder / "tall.csv", **levels, speed_80m_std=0.17 * speed, direction_78m=direction)
    return Case(folder), levels


@pytest.mark.parametrize("height", [80, [40, 60, 80]])
def test_a_masts_shear_and_turbulence_stand_beside_the_flows(case_folder, height):
    case, _ = tall_mast(case_folder, height=height, correct=[])
    [found] = case.evaluate({"x": [0], "y": [0]})["masts"]
    assert [found["sectors"][n]["shear"] for n in (3, 9)] == pytest.approx([0.1, 0.3], abs=1e-3)
    assert found["flow_shear"] == pytest.approx(
        np.log2(np.log(80 / 0.03) / np.log(40 / 0.03)), abs=1e-3
    )
    assert found["turbulence_intensity"] == pytest.approx(0.17, abs=1e-3)
    assert found["flow_turbulence_intensity"] == pytest.approx(
        case.probe(0, 0, 80).turbulence_intensity, abs=1e-4
    )


def test_each_height_gets_its_own_climate_back(case_folder):
    case, levels = tall_mast(case_folder, height=[80, 40, 60])
    for height in (40, 60, 80):
        found = case.evaluate({"x": [500], "y": [500], "hub_height": [height]})
        assert found["power_kw"] == pytest.approx(
            power(levels[f"speed_{height}m"]).mean(), rel=1e-3
        )


def test_the_flow_takes_the_masts_shear_and_turbulence(case_folder):
    plain = tall_mast(case_folder, correct=[])[0].evaluate(
        {"x": [500], "y": [500], "hub_height": [120]}
    )
    case, _ = tall_mast(case_folder)
    for direction, shear in ((90, 0.1), (270, 0.3)):
        wind = case.probe(100, 900, [40, 80], direction, 10)
        assert np.log2(wind.speed[1] / wind.speed[0]) == pytest.approx(
            shear, abs=0.07 if direction == 90 else 0.01
        )
        assert (wind.speed[1], wind.turbulence_intensity[1]) == pytest.approx((10, 0.17), rel=1e-3)
    corrected = case.evaluate({"x": [500], "y": [500], "hub_height": [120]})
    assert corrected["aep_mwh"] > 1.05 * plain["aep_mwh"]
    assert corrected["uncertainty"]["total"] < plain["uncertainty"]["total"]
    assert corrected["masts"][0]["flow_shear"] == plain["masts"][0]["flow_shear"]


def test_masts_of_any_kind_blend_in_classes_of_stability(case_folder):
    masts = [
        {"name": "series", "file": "a.csv", "position": [0, 0], "height": 60},
        {"name": "table", "file": "b.tab", "position": [1000, 0]},
        {"name": "rose", "file": "c.csv", "position": [0, 1000], "height": 90},
    ]
    air = {"stability": {"stable": 0.4, "unstable": 0.6}}
    folder = case_folder(wind=None, mast=masts, atmosphere=air, wake={"model": "jensen"})
    speed, direction = winds()
    write_series(folder / "a.csv", speed=speed, direction=direction)
    write_tab(folder / "b.tab", 40)
    (folder / "c.csv").write_text("direction,speed,frequency\n10,6,0.25\n200,9,0.5\n200,11,0.25\n")
    case = Case(folder)
    summary = case.evaluate({"x": [0, 1000, 0], "y": [0, 0, 1000], "hub_height": [60, 40, 90]})
    means = [speed.mean(), 8 * 0.8862, 8.75]
    assert [each["free_speed"] for each in summary["turbines"]] == pytest.approx(means, rel=1e-3)
    assert [each["frequency"] for each in summary["stability"]] == pytest.approx([0.4, 0.6])
    assert any(
        "leaves out what has no dated records at 'table', 'rose'" in each for each in case.warnings
    )


@pytest.mark.parametrize("count", [150, 8784])
@pytest.mark.parametrize("digits", [0, 2])
def test_energy_from_a_series_is_the_mean_of_the_curve_over_its_records(case_folder, count, digits):
    wind = NO_INLINE_WIND | {"file": "mast.csv", "position": [500, 500], "balance_months": False}
    folder, random = case_folder(wind=wind), np.random.default_rng(count)
    # Two peaks and storms, which no Weibull has.
    speed = np.abs(random.normal(random.choice([4, 13, 24], count), 1.5)).round(digits)
    direction = np.where(random.random(count) < 0.1, np.nan, random.uniform(0, 360, count))
    write_series(folder / "mast.csv", speed=speed, direction=direction)
    summary = Case(folder).evaluate({"x": [500], "y": [500]})
    assert summary["power_kw"] == pytest.approx(power(speed).mean(), rel=1e-3)
    times = pd.date_range("2020-01-01", periods=count, freq="h")
    for rows, key in ((summary["months"], "month"), (summary["hours"], "hour")):
        expected = pd.Series(power(speed)).groupby(getattr(times, key)).mean()
        assert {each[key]: each["power_kw"] for each in rows} == pytest.approx(expected.to_dict())
    assert sum(each["mwh"] for each in summary["hours"]) == pytest.approx(
        summary["aep_mwh"], rel=0.02
    )


def test_power_in_time_has_the_wakes_of_each_record(case_folder, command):
    folder = case_folder(wind=NO_INLINE_WIND | {"file": "mast.csv"}, wake={"model": "jensen"})
    direction = np.resize([271.5, 1.5, 91.5], 300)
    speed = np.linspace(5, 12, 300).round(4)
    write_series(folder / "mast.csv", step="10min", speed=speed, direction=direction)
    (folder / "row.csv").write_text("x,y\n300,500\n600,500\n")
    status, printed, _ = command("power", folder, "--layout", folder / "row.csv")
    assert (status, printed.splitlines()[0]) == (0, "time,farm,turbine_1,turbine_2")
    table = Case(folder).power(folder / "row.csv")
    assert table.index[1] == pd.Timestamp("2020-01-01 00:10")
    for record in (150, 151, 152):
        one = Case(folder).evaluate(
            folder / "row.csv", direction=direction[record], speed=speed[record]
        )
        expected = [each["power_kw"] for each in (one, *one["turbines"])]
        assert table.iloc[record].tolist() == pytest.approx(expected, rel=1e-6)
    assert table.iloc[150, 2] < 0.8 * table.iloc[150, 1]
    with pytest.raises(InputError, match="needs a time series"):
        Case(case_folder()).power(folder / "row.csv")


def test_a_towers_shadow_is_not_taken_for_shear(case_folder):
    case, _ = tall_mast(case_folder, correct="shear")
    path = case.results.parent / "tall.csv"
    change(
        path,
        speed_40m=lambda rows: (
            rows.speed_40m * np.where(abs(rows.direction_78m - 240) < 15, 0.6, 1)
        ),
    )
    [found] = case.masts()["masts"]
    low, high = case.probe(0, 0, [40, 80], 240, 10).speed
    assert found["sectors"][8]["shear"] > 1
    assert np.log2(high / low) == pytest.approx(found["shear"] + 0.15, abs=1e-3)
    assert any("From 240 degrees" in each and "tower's shadow" in each for each in case.warnings)


def test_no_mast_stands_out_among_others_that_disagree_too(case_folder):
    masts = [{"file": f"{n}.tab", "position": [300 * n, 0]} for n in range(3)]
    folder = case_folder(wind=None, mast=masts)
    for n, factor in enumerate((0.9, 1, 1.4)):
        write_tab(folder / f"{n}.tab", 60, factor)
    case = Case(folder)
    assert not any(each["odd"] for each in case.masts()["masts"])
    assert any("with an RMS error of" in each for each in case.warnings)
