"""With no option set, the yield is not flattered, and all that the case knows binds the layout."""

import json
import math

import numpy as np
import pandas as pd
import pytest
import shapely

from terrainwind import Case, InputError, init_case
from terrainwind.energy.uncertainty import Assumptions
from tests.case.test_default_wind import ONE, ROSE, records, write_atlas
from tests.helpers import NO_INLINE_WIND, hill_case, write_series
from tests.siting.helpers import SPECTRUM

CATEGORIES = ["availability", "electrical", "performance", "environmental", "curtailment"]


def losses(folder, table=None):
    summary = Case(folder, {"losses": table} if table is not None else {}).evaluate(ONE)
    return summary, {each["name"]: each["loss"] for each in summary["losses"]}


def places(summary):
    return np.array([(each["x"], each["y"]) for each in summary["turbines"]])


def test_a_further_loss_lowers_the_p50_and_a_category_replaces_only_itself(case_folder):
    folder = case_folder(wind=ROSE)
    usual, shares = losses(folder)
    assert list(shares) == CATEGORIES
    assert 0.10 < 1 - usual["p50_mwh"] / usual["aep_mwh"] < 0.16
    assert losses(folder, {"bats": 0.01})[0]["p50_mwh"] == pytest.approx(0.99 * usual["p50_mwh"])
    parts, _ = losses(folder, {"availability": {"turbine": 0.03, "grid": 0.01}})
    expected = usual["p50_mwh"] * 0.97 * 0.99 / (1 - shares["availability"])
    assert parts["p50_mwh"] == pytest.approx(expected)
    assert losses(folder, {})[0]["p50_mwh"] == pytest.approx(usual["aep_mwh"])


def test_the_cables_loss_counts_once(case_folder):
    summary, shares = losses(case_folder(cables={"substation": [0, 0]}), {"electrical": 0.03})
    electrical = [
        share for name, share in shares.items() if name not in {*CATEGORIES} - {"electrical"}
    ]
    assert len(electrical) == 2
    assert math.prod(1 - each for each in electrical) == pytest.approx(0.97)
    assert summary["cables"][0]["loss_mwh"] > 0


def test_the_long_term_counts_once(case_folder):
    summary = Case(case_folder(wind=ROSE), {"uncertainty.climate_years": 9}).evaluate(ONE)
    parts = {each["name"]: each["speed"] for each in summary["uncertainty"]["parts"]}
    assert parts["historical"] == pytest.approx(0.06 / 3)


def test_a_models_error_follows_its_source_and_the_terrain(case_folder):
    error = Assumptions().of_source
    # Against 291 masts ERA5 misses by 2 m/s RMS, of about 7.5.
    assert error("reanalysis", 0) < 2 / 7.5 < error("reanalysis", 0.3)
    assert error("atlas", 0) < 0.11 < error("atlas", 0.3) < error("reanalysis", 0)
    folder = case_folder(wind=NO_INLINE_WIND | {"file": "site.lib"})
    write_atlas(folder / "site.lib")
    parts = Case(folder).evaluate(ONE)["uncertainty"]["parts"]
    assert parts[0]["speed"] == pytest.approx(error("atlas", 0))


@pytest.mark.usefixtures("blank_pictures")
def test_net_means_after_all_losses(case_folder, command):
    folder = case_folder(wind=ROSE)
    _, _, said = command("run", folder)
    p50 = json.loads((folder / "results/summary.json").read_text())["p50_mwh"]
    [net] = [line for line in said.splitlines() if "net aep" in line.lower()]
    assert f"{p50:,.0f}" in net
    assert "net energy" not in (folder / "results/report.html").read_text().lower()


def test_houses_masts_and_the_boundary_keep_turbines_and_roads_away(case_folder, tmp_path):
    house, mast = (1000, 1000), (50, 1950)
    folder = case_folder(
        site={"bounds": [0, 0, 2000, 2000], "setback": None},
        wind=ROSE | {"position": list(mast)},
        turbine={"sound_power": list(SPECTRUM)},
        receptors={"file": "houses.csv", "latitude": 52},
        roads={"entry": [1000, 1300]},
        wake={"model": "jensen"},
        optimize={"turbines": 8, "grid": [50, 50]},
    )
    (folder / "houses.csv").write_text("x,y\n1000,1000\n")
    case = Case(folder)
    summary = case.optimize()
    xy, [home] = places(summary), summary["receptors"]
    assert np.abs(xy - 1000).max() <= 980 + 1e-3
    assert np.hypot(*(xy - mast).T).min() >= 80
    assert (home["noise_dba"] <= 40, home["flicker_hours"] <= 30, home["within_limits"]) == (
        True,
    ) * 3
    listed = {(each["table"], each["name"]): each["value"] for each in summary["siting_settings"]}
    assert (listed["site", "setback"], listed["receptors", "max_noise"]) == (20, 40)

    (folder / "south.csv").write_text("x,y\n1000,100\n")
    [path] = case.export("geojson", tmp_path / "south.geojson", folder / "south.csv")
    features = json.loads(path.read_text())["features"]
    [road] = [each["geometry"] for each in features if each["properties"].get("kind") == "road"]
    assert 50 <= shapely.geometry.shape(road).distance(shapely.Point(house)) < 100
    assert Case(folder).evaluate({"x": [1028], "y": [1000]})["violations"]


def test_what_is_not_assessed_has_not_passed(case_folder):
    folder = case_folder(receptors={"file": "houses.csv"}, turbine={"iec_class": "IA"}, wind=ROSE)
    (folder / "houses.csv").write_text("x,y\n500,0\n")
    summary = Case(folder).evaluate(ONE)
    assert summary["receptors"][0]["within_limits"] is None
    assert summary["turbines"][0]["suitable"] is None


def test_a_class_binds_the_search_even_in_a_large_farms_own_turbulence(case_folder, tmp_path):
    folder = case_folder(
        wind=ROSE,
        site={"bounds": [0, 0, 3000, 700]},
        turbine={"iec_class": "IIA"},
        wake={"model": "jensen", "turbulence_intensity": 0.08},
        optimize={"turbines": "auto", "spacing": 2, "grid": [60, 14]},
    )
    keys = {"wind.frequency": [1, 1, 1, 1, 1, 1, 1.1, 1]}
    free = Case(folder, keys | {"optimize.suitability": False}).optimize()
    assert any(each["suitable"] is False for each in free["turbines"])
    blind = Case(folder, keys | {"suitability.farm_spacing": False}).optimize()
    held = Case(folder, keys).optimize()
    assert 6 < len(held["turbines"]) < len(blind["turbines"])
    assert Case(folder, keys).evaluate(folder / "results/layout.csv")["violations"] == []
    assert Case(folder, keys).scene().dataset("turbines")["turbine"].max() == len(held["turbines"])


def test_no_turbine_stands_in_separated_flow(tmp_path):
    tables = {"mesh": {"cells": [32, 32, 14]}, "site": {"bounds": [700, 400, 1700, 600]}}
    folder = hill_case(
        tmp_path, 400, optimize={"turbines": "auto"}, wake={"model": "jensen"}, **tables
    )
    held, free = (Case(folder, {"optimize.max_separation": each}).optimize() for each in (None, 1))
    assert any(each["separated"] for each in free["turbines"])
    assert not any(each["separated"] for each in held["turbines"])


@pytest.mark.usefixtures("blank_pictures")
def test_what_init_made_up_is_marked_until_it_is_replaced(tmp_path):
    path = init_case(tmp_path / "new")
    flat = {"terrain": {}, "wake.model": "jensen", "optimize.method": "lazy-greedy"}
    case = Case(path, flat)
    assert case.run()["made_up"] == ["wind", "turbine"]
    assert "MADE-UP INPUT: wind, turbine" in (case.results / "report.html").read_text()
    assert "made-up wind" in case.export("geojson", tmp_path / "a.json")[0].read_text()
    assert Case(path, flat | {"wind.weibull_a": 8.1}).evaluate(ONE)["made_up"] == ["turbine"]


@pytest.mark.parametrize("method", ["anneal", "deem", "degm"])
@pytest.mark.parametrize(
    ("evaluations", "aside", "is_moved"), [(1, 0, False), (3000, 0, True), (3000, 115, False)]
)
def test_a_start_is_moved_only_for_a_gain(case_folder, method, evaluations, aside, is_moved):
    """115 m beside the axis of its neighbour's wake, a turbine loses a few parts in 100,000."""
    search = {"start": "mine.csv", "method": method, "evaluations": evaluations}
    folder = case_folder(optimize=search, wake={"model": "gaussian"})
    start = pd.DataFrame({"x": [203.0, 703, 420, 450], "y": [411.0, 411 + aside, 11, 990]})
    start.to_csv(folder / "mine.csv", index=False)
    summary = Case(folder).optimize()
    assert (places(summary).tolist() != start.to_numpy().tolist()) == is_moved
    assert summary["start"]["gain"] > 0.01 if is_moved else summary["wake_loss"] > 0


def test_a_site_too_narrow_for_the_blades_names_a_cure_that_works(case_folder):
    folder = case_folder(site={"bounds": [0, 0, 30, 1000], "setback": None})
    with pytest.raises(InputError, match=r"\[site\] setback: .* set this to 0"):
        Case(folder).check()
    assert len(Case(folder, {"site.setback": 0}).optimize()["turbines"]) == 4


def test_too_much_shear_for_any_class_names_a_cure_that_works(case_folder):
    tables = {"terrain": {"roughness": 0.5}, "wake": {"turbulence_intensity": 0.1}}
    folder = case_folder(wind=ROSE, turbine={"iec_class": "IA"}, **tables)
    with pytest.raises(InputError, match=r"check of shear.*set shear under \[suitability\]"):
        Case(folder).optimize()
    assert len(Case(folder, {"suitability.shear": [0, 0.4]}).optimize()["turbines"]) == 4


def test_a_point_among_an_exclusions_areas_keeps_the_blades_off(case_folder):
    folder = case_folder(site={"exclusions": [{"file": "zones.geojson"}]})
    shapes = shapely.box(0, 0, 100, 100), shapely.Point(500, 810)
    features = [{"type": "Feature", "geometry": each.__geo_interface__} for each in shapes]
    (folder / "zones.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    assert Case(folder).evaluate(ONE)["violations"] == [
        "turbine 1 is in an exclusion zone or its setback"
    ]


@pytest.mark.parametrize(
    ("name", "source", "error"),
    [
        ("ERA5_60m.csv", None, 0.15),
        ("camera5.csv", None, 0.0235),
        ("a.csv", "modelled", 0.15),
        ("merra2.csv", "measured", 0.0235),
    ],
)
def test_a_table_is_a_models_if_its_name_or_the_case_says_so(case_folder, name, source, error):
    folder, (speed, direction) = (
        case_folder(wind=NO_INLINE_WIND | {"file": name, "source": source}),
        records(500),
    )
    write_series(folder / name, speed=speed, direction=direction)
    assert Case(folder).evaluate(ONE)["uncertainty"]["parts"][0]["speed"] == error


def test_a_limit_under_the_stated_turbulence_is_refused(case_folder):
    tables = {"wake": {"turbulence_intensity": 0.2}, "optimize": {"max_turbulence_intensity": 0.13}}
    with pytest.raises(InputError, match="over it at every hub"):
        Case(case_folder(**tables)).check()
