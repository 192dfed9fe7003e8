"""From a case to the figures, the files and the report of its siting."""

import csv
import gzip
import json

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from terrainwind import Case, InputError
from terrainwind.study.commands.layouts import stored_layout
from tests.helpers import write_case, write_series

WEST, SOUTH = 500_000, 6_000_000
ROSE = {
    "direction": list(range(0, 360, 30)),
    "speed": None,
    "frequency": [1] * 12,
    "weibull_a": 8,
    "weibull_k": 2,
    "height": 100,
}
TURBINE = {
    "diameter": 120,
    "hub_heights": [100],
    "rated_power": 3000,
    "rated_speed": 11,
    "thrust_coefficient": 0.8,
    "iec_class": "IIA",
    "sound_power": [89.4, 93.6, 97.2, 98.6, 101.0, 102.3, 96.7, 84.1],
}
NAME = "=1+1 <script>alert(1)</script> $x_$"


def square(folder, **tables):
    """Flat, 1.5 km wide, and with a turbulence intensity of 0.10 that varies little."""
    usual = {
        "terrain": {"crs": "EPSG:32632"},
        "site": {"bounds": [WEST, SOUTH, WEST + 1500, SOUTH + 1500]},
        "wind": ROSE | {"air_density": 1.225},
        "turbine": TURBINE,
        "wake": {"turbulence_intensity": 0.1, "model": "jensen", "direction_step": 5},
        "optimize": {"turbines": 4},
        "suitability": {"turbulence_spread": 0.224, "extreme_wind": 35},
    }
    return write_case(
        folder,
        **{
            name: usual.get(name, {}) | tables[name]
            if isinstance(tables.get(name), dict)
            else tables.get(name, usual.get(name))
            for name in usual | tables
        },
    )


def at(x, y):
    return {"x": WEST + np.array(x), "y": SOUTH + np.array(y)}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = square(
        tmp_path_factory.mktemp("whole"),
        site={"setback": 70},
        receptors={"file": "houses.csv", "max_noise": 36, "max_flicker_minutes": False},
        roads={"entry": [WEST - 200, SOUTH]},
        cables={"substation": [WEST, SOUTH + 700]},
        suitability={"extreme_wind": None},
        optimize={"objective": "lcoe"},
        tradeoffs={"without": ["noise", "setback"], "turbines": [2, 40]},
    )
    (folder / "houses.csv").write_text(
        f"name,x,y\n{NAME},{WEST - 400},{SOUTH + 1200}\nFar,{WEST + 2600},{SOUTH}\n"
    )
    return folder, Case(folder).run()


def test_three_turbines_at_two_diameters_all_fail(tmp_path):
    case = Case(square(tmp_path))
    summary = case.evaluate(at([500, 740, 980], 750))
    assert [each["suitable"] for each in summary["turbines"]] == [False] * 3
    check = summary["suitability"][0]["checks"][0]
    assert check["margin"] == pytest.approx(check["limit"] - check["value"], abs=2e-4)
    assert "fail their class: in effective turbulence at 1, 2, 3." in " ".join(case.warnings)
    assert sum("fails its class" in each for each in summary["violations"]) == 3


def test_seven_optimized_for_it_all_pass(tmp_path):
    search = {
        "turbines": 7,
        "spacing": 2,
        "suitability": True,
        "method": None,
        "grid": None,
        "evaluations": 40_000,
    }
    summary = Case(
        square(tmp_path, wake={"model": "particle", "direction_step": 10}, optimize=search)
    ).optimize()
    assert [each["suitable"] for each in summary["turbines"]] == [True] * 7
    rows = csv.DictReader((tmp_path / "results/layout.csv").read_text().splitlines())
    assert [row["suitable"] for row in rows] == ["True"] * 7


def test_a_case_without_any_of_it_has_an_lcoe_alone(case_folder):
    summary = Case(case_folder()).evaluate({"x": [500], "y": [500]})
    assert summary["lcoe"] == pytest.approx(
        630 * (0.065 * (1692 + 276 * 0.6**2.0282) + 43) / summary["p50_mwh"]
    )
    assert (summary["road_km"], summary["cable_km"], summary["receptors"]) == (None, None, [])
    assert (summary["turbines"][0]["suitable"], summary["turbines"][0]["reachable"]) == (None, None)


def test_a_users_layout_gets_its_figures_and_its_faults(tmp_path):
    folder = square(
        tmp_path,
        site={"setback": 100},
        receptors={
            "file": "houses.csv",
            "max_flicker_hours": False,
            "max_flicker_minutes": False,
            "road_setback": 0,
        },
        roads={"entry": [WEST + 50, SOUTH]},
        cables={"substation": [WEST + 1050, SOUTH + 500], "voltage": 10},
        wind={
            "direction": 270,
            "speed": 12,
            "frequency": None,
            "weibull_a": None,
            "weibull_k": None,
        },
    )
    (folder / "houses.csv").write_text(
        f"x,y\n{WEST + 550},{SOUTH + 500}\n{WEST + 1050},{SOUTH + 500}\n"
    )
    summary = Case(
        folder,
        {
            "losses": {
                "availability": 0.04,
                "electrical": 0,
                "performance": 0,
                "environmental": 0,
                "curtailment": 0,
            }
        },
    ).evaluate(at([50], [500]))
    assert [each["noise_dba"] for each in summary["receptors"]] == pytest.approx(
        [40.50, 32.92], abs=0.011
    )
    assert [each["within_limits"] for each in summary["receptors"]] == [False, True]
    assert summary["violations"] == [
        "turbine 1 is in the setback from the boundary",
        "the receptor 'R1' has 40.5 dB(A), over its limit of 40",
    ]
    assert (summary["road_km"], summary["cable_km"]) == pytest.approx((0.5, 1), abs=1e-3)
    lost = 3 * (3000 / (3**0.5 * 10 * 0.95)) ** 2 * 0.253 / 1000
    assert summary["p50_mwh"] == pytest.approx(8.76 * (3000 - lost) * 0.96)
    capital = 3000 * (1968 - 47 - 72) + 500 * 150 + 1000 * 100
    assert summary["lcoe"] == pytest.approx(
        (0.065 * capital + 43 * 3000) / summary["p50_mwh"], rel=1e-5
    )
    assert sum(each["lcoe"] for each in summary["costs"]) == pytest.approx(summary["lcoe"])


def test_a_turbine_without_a_road_leaves_no_lcoe(tmp_path):
    folder = square(
        tmp_path, site={"exclusions": [{"file": "lake.csv"}]}, roads={"entry": [WEST, SOUTH]}
    )
    ring = [(WEST + x, SOUTH + y) for x, y in shapely.box(600, 600, 900, 900).exterior.coords]
    (folder / "lake.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in ring))
    summary = Case(folder).evaluate(at([200, 750], [200, 750]))
    assert [each["reachable"] for each in summary["turbines"]] == [True, False]
    assert summary["lcoe"] is None and "no road reaches turbine 2" in summary["violations"]


def test_degrees_in_place_of_metres_are_named(tmp_path):
    with pytest.raises(InputError, match="and not degrees"):
        Case(square(tmp_path, roads={"entry": [-84.2, 36.5]})).check()


def test_a_constraint_that_does_not_bind_costs_nothing(tmp_path):
    keys = {
        "turbines": 12,
        "method": "deem",
        "evaluations": 600,
        "max_slope": 10,
        "suitability": False,
    }
    [slope] = Case(square(tmp_path, optimize=keys, tradeoffs={"without": True})).optimize()[
        "constraint_costs"
    ]
    assert (slope["constraint"], slope["cost_mwh"]) == ("slope", 0)


def test_a_masts_turbulence_takes_the_flows_place(tmp_path):
    """Its sigma is 0.6 m/s and a tenth of the speed, with a spread of 0.2 m/s."""
    random = np.random.default_rng(0)
    speed = 9 * random.weibull(2, 30_000)
    sigma = np.abs(0.6 + 0.1 * speed + random.normal(0, 0.2, len(speed)))
    mast = [{"name": "1", "file": "mast.csv", "position": [WEST, SOUTH], "height": 100}]
    folder = square(
        tmp_path, wind=None, mast=mast, wake={"turbulence_intensity": None}, suitability=None
    )
    write_series(
        folder / "mast.csv",
        step="10min",
        speed=speed,
        direction=random.uniform(0, 360, len(speed)),
        speed_std=sigma,
    )
    case = Case(folder)
    check = case.evaluate(at([700], [700]))["suitability"][0]["checks"][0]
    assert check["value"] * check["speed"] == pytest.approx(
        0.6 + 0.1 * check["speed"] + 1.28 * 0.2, rel=0.02
    )

    under_wind = Case(folder, {"mast": None, "wind.file": "mast.csv", "wind.height": 100})
    assert under_wind.evaluate(at([700], [700]))["suitability"][0]["checks"][0] == check

    [path] = case.export("iec", tmp_path / "site.json", at([700], [700]))
    form = json.loads(path.read_text())
    assert form["Meta Data"]["Measurement device IDs"] == ["mast 1"]
    assert np.sum(form["WS frequency"]["mast 1"]["WS number of samples"]) == pytest.approx(
        30_000, rel=0.02
    )
    turbine = form["Turbine Layout Summary"]["1"]
    assert (turbine["TI15"], turbine["Sigma I"]) == pytest.approx((0.14, 0.2 / 15), rel=0.06)
    assert form["Ambient Mean TI"]["mast 1"]["Ambient mean TI all directions"][15] == pytest.approx(
        14, rel=0.02
    )
    assert turbine["V50"] is None and "null for the V50" in " ".join(case.warnings)


def test_a_mast_with_too_few_records_of_turbulence_is_named(tmp_path):
    mast = [{"name": "M1", "file": "mast.csv", "position": [WEST, SOUTH], "height": 100}]
    folder, random = square(tmp_path, wind=None, mast=mast), np.random.default_rng(0)
    speed = 1 + 9 * random.weibull(2, 200)
    write_series(
        folder / "mast.csv",
        speed=speed,
        direction=random.uniform(0, 360, 200),
        speed_std=speed * random.uniform(0.08, 0.14, 200),
    )
    assert "does not use the turbulence of 'M1'" in " ".join(
        Case(folder).evaluate(at([700], [700]))["warnings"]
    )


def test_the_exchange_file_has_the_form_of_the_formats_example(tmp_path, files):
    folder = square(
        tmp_path,
        wind={"frequency": [0] + [1] * 10 + [10], "air_density": 1.2},
        suitability={"extreme_wind": 40},
    )
    [path] = Case(folder).export("iec", tmp_path / "site.json", at([200, 900], [200, 900]))
    ours = json.loads(path.read_text())
    theirs = json.loads(gzip.decompress((files / "more/iec_61400_15_example.json.gz").read_bytes()))
    assert list(ours) == list(theirs)
    for title, table in list(ours.items())[1:]:
        if "2" in table:
            shapes = [
                {key: np.shape(value) for key, value in each.items()}
                for each in (table["2"], theirs[title]["97"])
            ]
            assert shapes[0] == shapes[1], title
        elif table:
            assert list(table) == list(theirs[title])
    turbine, weibull = ours["Turbine Layout Summary"]["2"], ours["WS Weibull"]["2"]
    expected = {
        "Rated Power": 3,
        "V50": 40,
        "Ve50": 56,
        "Air Density": 1.2,
        "TI15": 0.1,
        "CCT": 1,
        "Weibull Scale Parameter": 8,
        "Weibull Shape Parameter ": 2,
    }
    assert {key: turbine[key] for key in expected} == pytest.approx(expected, rel=3e-3)
    assert weibull["WS Weibull frequency"] == pytest.approx([0] + [5] * 10 + [50], abs=0.02)
    assert weibull["WS Weibull scale parameter"] == pytest.approx([0] + [8] * 11, rel=3e-3)
    in_bin = 50 * (np.exp(-((7.5 / 8) ** 2)) - np.exp(-((8.5 / 8) ** 2)))
    assert ours["WS frequency"]["2"]["WS frequency"][11][8] == pytest.approx(in_bin, rel=3e-3)


def test_what_each_constraint_costs_and_the_curve_of_counts(whole):
    folder, summary = whole
    noise, _ = summary["constraint_costs"]
    free = Case(folder, {"receptors.max_noise": None, "tradeoffs": None})
    assert (
        noise["constraint"] == "noise"
        and noise["cost_mwh"] == noise["p50_mwh"] - summary["p50_mwh"]
    )
    assert noise["lcoe"] == free.compare(["lazy-greedy"])[0]["objective"] != summary["lcoe"]
    two, own, forty = summary["count_curve"]
    assert (two["turbines"], own["lcoe"]) == (2, summary["lcoe"]) and two["p50_mwh"] < 0.6 * own[
        "p50_mwh"
    ]
    assert forty["lcoe"] is None and "of the 40 turbines fit" in forty["lacks"]


def test_searches_are_reused_until_what_steers_them_changes(whole):
    folder, _ = whole

    def is_stored(**keys):
        study = Case(folder, {key.replace("__", "."): each for key, each in keys.items()})._study
        return stored_layout(study) is not None

    assert is_stored() and is_stored(costs__currency="US$") and is_stored(tradeoffs=None)
    changes = {
        "receptors__max_noise": 41,
        "receptors__ground": 0,
        "receptors__max_flicker_hours": 8,
        "receptors__window_height": 5,
        "suitability__woehler_exponent": 4,
        "turbine__iec_class": "IA",
        "turbine__blade_width": 3,
        "roads__max_grade": 0.08,
        "roads__cost_per_metre": 200,
        "roads__entry": [WEST - 200, SOUTH + 10],
        "cables__substation": [WEST, SOUTH],
        "costs__tower": 300,
        "site__setback": 80,
    }
    assert [key for key, value in changes.items() if is_stored(**{key: value})] == []
    stored = {path: path.stat().st_mtime_ns for path in folder.glob("results/tradeoffs/*")}
    Case(folder).optimize()
    assert len(stored) == 3 and stored == {path: path.stat().st_mtime_ns for path in stored}


def test_the_report_and_the_pictures(whole):
    folder, summary = whole
    page = (folder / "results/report.html").read_text("utf-8")
    for part in (
        "checks",
        "neighbours",
        "roads",
        "cables",
        "lcoe",
        "constraint-costs",
        "count-curve",
    ):
        assert f'<table id="{part}">' in page
    assert f">{summary['lcoe']:,.2f}<" in page and "The extreme wind is not assessed" in page
    assert "<script>alert" not in page and "&lt;script&gt;alert" in page
    assert "Noise contours" in page and "&#34;Roads&#34;" in page
    assert all((folder / f"results/{name}.png").exists() for name in ("noise", "flicker", "works"))


def test_the_scene_has_the_roads_on_the_ground(whole):
    folder, summary = whole
    layers = Case(folder).scene()._layers
    assert {"works", "receptors"} < set(layers.options.layers)
    works, houses, contours = (layers.dataset(name) for name in ("works", "receptors", "contours"))
    length = works.compute_cell_sizes()["Length"].sum()
    assert length / 1000 == pytest.approx(summary["road_km"] + summary["cable_km"], rel=0.01)
    assert houses.center[:2] == pytest.approx((WEST - 400, SOUTH + 1200)) and contours.n_points
    assert {each.points.dtype for each in (works, houses, contours)} == {np.dtype(float)}


@pytest.mark.parametrize("kind", ["geojson", "kml"])
def test_maps_for_other_tools_have_it_all_and_still_read_as_a_layout(whole, tmp_path, kind):
    folder, summary = whole
    [path] = Case(folder).export(
        kind,
        tmp_path / f"farm.{kind}",
        {key: [each[key] for each in summary["turbines"]] for key in "xy"},
    )
    text = path.read_text("utf-8")
    assert all(
        name in text
        for name in ("Road to T1", "Cable from T4", "Substation", "36 dB(A)", "30 hours")
    )
    assert Case(folder).evaluate(path)["aep_mwh"] == pytest.approx(summary["aep_mwh"], rel=1e-5)
    if kind == "kml":
        assert "<script>" not in text and "&lt;script" not in text
        return
    house = next(
        each for each in json.loads(text)["features"] if each["properties"]["name"] == NAME
    )
    place = Transformer.from_crs(32632, 4326, always_xy=True).transform(WEST - 400, SOUTH + 1200)
    assert house["geometry"]["coordinates"] == pytest.approx(place)
    assert house["properties"]["noise_dba"] == summary["receptors"][0]["noise_dba"]


def test_the_terminal_has_the_figures(whole, command):
    folder, summary = whole
    status, out, err = command("evaluate", folder, folder / "results/layout.csv")
    assert status == 0, err
    for row in (
        "4 of 4 pass what can be checked; not assessed: extreme wind",
        "2; 0 over their limits",
        f"{summary['lcoe']:,.2f} USD per MWh",
    ):
        assert row in out
