"""Turbines keep their names from the user's files, and new ones are numbered along the map."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from terrainwind import Case, open_results
from terrainwind.optimize.numbering import in_order
from terrainwind.turbine.types import Layout
from tests.helpers import NO_INLINE_WIND

NAMES = ["Mühle 1", "=A2", "<b>3</b> & co"]
MINE = "name,x,y\n" + "".join(f"{name},{200 * n},500\n" for n, name in enumerate(NAMES, 1))


def names_of(summary):
    return [each["name"] for each in summary["turbines"]]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("x,y\n100,100\n500,500", ["T1", "T2"]),
        ("Turbine ID;Easting;Northing\nW07;100;100\nW03;500;500", ["W07", "W03"]),
        ("WTG,x,y\n7,100,100\n3,500,500", ["7", "3"]),
        ("id,x,y,NAME\n1,100,100,North\n2,500,500,South", ["North", "South"]),
        ("name,x,y,id\nTurbine,100,100,a\nTurbine,500,500,b", ["a", "b"]),
        ("name,x,y\nT04,100,100\n,500,500", ["T04", "T5"]),
        ("name,x,y\nTurbine,100,100\nTurbine,500,500", ["T1", "T2"]),
        ("W1 100 100\nW2 500 500", ["W1", "W2"]),
    ],
)
def test_names_are_found_as_users_write_them(case_folder, text, names):
    folder = case_folder()
    (folder / "mine.csv").write_text(text)
    found = Case(folder).evaluate(folder / "mine.csv")
    assert (names_of(found), found["warnings"]) == (names, [])


def test_a_name_that_comes_again_is_numbered_and_the_others_are_kept(case_folder):
    folder = case_folder()
    (folder / "mine.csv").write_text("name,x,y\nA,100,100\nB,500,500\nA,900,900")
    found = Case(folder).evaluate(folder / "mine.csv")
    assert names_of(found) == ["A", "B", "A (2)"] and "are numbered: A." in found["warnings"][0]
    indexed = pd.read_csv(folder / "mine.csv", index_col="name")
    assert names_of(Case(folder).evaluate(indexed)) == names_of(found)


def test_new_turbines_go_on_from_the_existing_ones_and_share_no_name_with_them(case_folder):
    folder = case_folder(site={"built": "old.csv"})
    (folder / "old.csv").write_text("name,x,y\nT01,1100,100\nT21,1100,900\n")
    found = Case(folder).evaluate({"x": [100, 1050], "y": [100, 900], "name": ["T01", None]})
    assert names_of(found) == ["T01", "T22", "T01 (existing)", "T21"]
    assert found["violations"][0] == "turbine T22 is 50 m outside the site"
    assert found["violations"][1].startswith("turbines T22 and T21 are 50.0 m apart")


def test_a_search_hands_the_starts_names_to_the_turbines_that_it_has_moved(case_folder):
    keys = {"method": "anneal", "start": "mine.csv", "evaluations": 3000}
    folder = case_folder(optimize=keys)
    (folder / "mine.csv").write_text(MINE, "utf-8")
    found = Case(folder).optimize()
    assert names_of(found) == [*NAMES, "T1"] and found["start"]["gain"] > 0
    assert "'=A2" in (folder / "results/layout.csv").read_text("utf-8")
    assert names_of(Case(folder).evaluate(folder / "results/layout.csv")) == names_of(found)
    for source in (Case(folder), open_results(folder / "results")):
        features = json.loads(source.export("geojson", folder / "a.geojson")[0].read_text())
        assert [each["properties"]["name"] for each in features["features"][1:]] == names_of(found)


@pytest.mark.parametrize(
    ("kind", "out", "read"),
    [("geojson", "a.geojson", 0), ("kml", "a.kml", 0), ("windio", "a.yaml", -1)],
)
def test_names_come_back_from_an_export(case_folder, kind, out, read):
    case = Case(folder := case_folder(terrain={"crs": "EPSG:32631"}))
    (folder / "mine.csv").write_text(MINE, "utf-8")
    written = case.export(kind, folder / out, folder / "mine.csv")
    assert names_of(case.evaluate(written[read])) == NAMES


def test_power_in_time_has_the_names_and_the_projects_own_sum(case_folder, command):
    folder = case_folder(site={"built": "old.csv"}, wind={**NO_INLINE_WIND, "file": "wind.csv"})
    rows = "".join(f"{6 + n % 7},{7 * n % 360}\n" for n in range(2000))
    (folder / "wind.csv").write_text("speed,direction\n" + rows)
    (folder / "mine.csv").write_text(MINE, "utf-8")
    (folder / "old.csv").write_text("name,x,y\nfarm,1200,500\n")
    table = pd.read_csv(io.StringIO(command("power", folder, "--layout", folder / "mine.csv")[1]))
    assert list(table)[1:] == ["farm", NAMES[0], "'=A2", NAMES[2], "turbine_farm"]
    assert table.farm.to_numpy() == pytest.approx(table.iloc[:, 2:5].sum(axis=1), abs=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_turbines_on_a_bent_ridge_are_numbered_along_it(seed):
    random = np.random.default_rng(seed)
    angle = np.linspace(2.4, -1.5, random.integers(5, 40))
    ridge = Layout.of(2000 * np.cos(angle), 2000 * np.sin(angle), 80)
    assert in_order(ridge.take(random.permutation(ridge.size)), None).x.tolist() == ridge.x.tolist()
