"""`init --at`, against a local server alone."""

import os
import re
import socket

import numpy as np
import pytest
import rasterio
import requests
import shapely
from hypothesis import given
from hypothesis import strategies as st

from terrainwind import Case, InputError, RunError, init_case
from terrainwind.public_data import download, wind
from terrainwind.public_data.place import parse_place
from terrainwind.terrain.projection import transform
from tests.public_data.services import TREES, Earth, cover, ground, serving

ALPS = 45.5, 6.5


@pytest.fixture(autouse=True)
def earth(monkeypatch):
    monkeypatch.setattr(download, "PAUSES", (0, 0))
    monkeypatch.setattr(wind, "YEARS", 2)
    monkeypatch.setattr("terrainwind.public_data.place.MAX_MARGIN", 4000)
    with serving(earth := Earth()) as variables:
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        yield earth


def read(path):
    """The longitude, the latitude and the value of each cell."""
    with rasterio.open(path) as file:
        rows, columns = np.indices(file.shape) + 0.5
        x, y = file.transform.c + 30 * columns, file.transform.f - 30 * rows
        return *transform(file.crs.to_string(), "EPSG:4326", x, y), file.read(1)


def files(folder):
    return {path.name for path in folder.rglob("*") if path.is_file()}


def test_a_place_gives_a_case_that_runs(tmp_path, command, earth):
    status, _, said = command("init", tmp_path, "--at", "45.5N, 6.5E")
    assert status == 0 and all(each in said for each in ("Copernicus", "CC BY 4.0", "NASA POWER"))
    assert "Airbus" in (tmp_path / "SOURCES.txt").read_text("utf-8")
    assert not any("6.5&" in each for each in earth.requests)
    asked = len(earth.requests)
    keys = {
        "mesh.preset": None,
        "mesh.cells": [20, 20, 12],
        "flow.directions": 8,
        "optimize.method": "lazy-greedy",
    }
    summary = Case(tmp_path, keys | {"wake.model": "jensen"}).optimize()
    assert len(earth.requests) == asked and summary["made_up"] == ["turbine"]
    [facts] = (each["facts"] for each in summary["inputs"] if each["role"] == "wind")
    assert "NASA POWER" in facts["Source"] and "6.6" in facts["Wind"]
    assert summary["atmosphere"]["forest"] and summary["crs"] == "EPSG:32632"
    lake = shapely.Point(*transform("EPSG:4326", "EPSG:32632", 6.51, 45.5))
    assert shapely.distance(lake, shapely.points(summary.turbines[["x", "y"]])).min() > 400
    broken = Case(tmp_path, keys).evaluate({"x": [lake.x], "y": [lake.y]})["violations"]
    assert len(broken) == 1


@pytest.mark.parametrize(
    ("place", "tiles"),
    [
        (ALPS, 1),
        ((45.0, 6.0), 4),
        ((0.0, 0.0), 4),
        ((-16.8, 180.0), 2),
        ((65.6, -179.95), 2),
        ((-33.5, -70.5), 1),
    ],
)
def test_the_ground_is_right_across_edges_and_the_antimeridian(tmp_path, earth, place, tiles):
    init_case(tmp_path, at=place)
    longitude, latitude, elevation = read(tmp_path / "dem.tif")
    assert np.abs(elevation - ground(longitude, latitude)).max() < 1
    assert np.mean(read(tmp_path / "land_cover.tif")[2] == cover(longitude, latitude)) > 0.85
    assert sum("/dem/" in each for each in earth.requests) == tiles
    assert Case(tmp_path).check()["ground"] == pytest.approx([300, 300], abs=51)


def test_the_trees_are_taken_out_of_the_terrain(tmp_path, earth):
    earth.trees, earth.cells = TREES, 2400
    init_case(tmp_path, at=ALPS)
    longitude, latitude, elevation = read(tmp_path / "dem.tif")
    errors, is_wooded = elevation - ground(longitude, latitude), cover(longitude, latitude) == 10
    assert abs(errors[is_wooded].mean()) < TREES / 10 and errors.std() < TREES / 8
    [height] = re.findall(r"by (\d+) m on average", (tmp_path / "SOURCES.txt").read_text("utf-8"))
    assert int(height) == pytest.approx(TREES, rel=0.1)


def test_a_missing_tile_is_sea_and_a_withheld_one_is_taken_coarser(tmp_path, earth):
    earth.sea, earth.withheld = {(45, 6)}, {(45, 7)}
    init_case(tmp_path, at=(45.5, 7.01))
    longitude, latitude, elevation = read(tmp_path / "dem.tif")
    at_sea, on_land = longitude < 6.99, longitude > 7.001
    assert (
        not elevation[at_sea].any() and (read(tmp_path / "land_cover.tif")[2][at_sea] == 80).all()
    )
    assert np.abs(elevation - ground(longitude, latitude))[on_land].max() < 3
    assert [each.count("E007") for each in earth.requests if "dem90" in each] == [2]


def test_the_open_sea_is_refused(tmp_path, earth):
    earth.sea = {(45, 6)}
    with pytest.raises(InputError, match="on water"):
        init_case(tmp_path, at=ALPS)
    assert "case.toml" not in files(tmp_path)


@pytest.mark.parametrize(
    ("faults", "message"),
    [({"/dem": [404] * 2}, "terrain lacks"), ({"cover": [404]}, "land cover lacks")],
)
def test_land_without_a_tile_is_never_taken_for_sea(tmp_path, earth, faults, message):
    earth.faults = faults
    with pytest.raises(RunError, match=message):
        init_case(tmp_path, at=ALPS)


@pytest.mark.parametrize("fault", [503, 429, "silent", "cut", "cut without a length", "page"])
def test_a_passing_fault_is_tried_again(tmp_path, earth, fault, monkeypatch):
    init_case(tmp_path / "clean", at=ALPS)
    monkeypatch.setattr(download, "TIMEOUT", (5, 0.5 if fault == "silent" else 30))
    earth.faults = {part: [fault] for part in ("/dem/", "cover", "/wind/")}
    init_case(tmp_path / "again", at=ALPS)
    assert not any(earth.faults.values()) and files(tmp_path / "again") == files(tmp_path / "clean")
    for name in ("dem.tif", "land_cover.tif", "wind.csv"):
        assert (tmp_path / "again" / name).read_bytes() == (tmp_path / "clean" / name).read_bytes()


@pytest.mark.parametrize(("faults", "tries"), [(["cut"] * 3, 3), ([422], 1), ([404], 1)])
def test_a_lasting_fault_leaves_no_half_file_and_the_next_run_goes_on(
    tmp_path, earth, command, faults, tries
):
    earth.faults = {"/wind/": list(faults)}
    status, _, said = command("init", tmp_path, "--at", "45.5,6.5")
    assert status == 1 and "by hand" in said and ".tif  from" not in said
    assert sum("/wind/" in each for each in earth.requests) == tries
    assert [path.name for path in tmp_path.iterdir()] == ["downloads"]
    assert {name[-4:] for name in files(tmp_path)} == {".tif"}
    earth.requests.clear()
    assert command("init", tmp_path, "--at", "45.5,6.5")[0] == 0
    assert all("/wind/" in each for each in earth.requests)


def test_offline_it_names_the_files_that_make_it_work(tmp_path, earth, monkeypatch):
    earth.sea, home = {(45, 6)}, os.environ["TERRAINWIND_DEM_URL"].removesuffix("/dem")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        nowhere = f"127.0.0.1:{closed.getsockname()[1]}"
        for name in ("DEM", "DEM90", "LAND_COVER", "WIND"):
            monkeypatch.setenv(
                f"TERRAINWIND_{name}_URL", f"http://me:secret@{nowhere}/{name.lower()}"
            )
        with pytest.raises(RunError, match="could not be reached") as error:
            init_case(tmp_path, at=(45.5, 7.03))
        assert "secret" not in str(error.value)
        (tmp_path / "downloads").mkdir(exist_ok=True)
        for name, path in re.findall(rf"(\S+)  from  http://{nowhere}(\S+)", str(error.value)):
            reply = requests.get(home + path, timeout=30)
            (tmp_path / "downloads" / name).write_bytes(reply.content * reply.ok)
        assert Case(init_case(tmp_path, at=(45.5, 7.03))).check()["crs"] == "EPSG:32632"


def test_nothing_is_overwritten_or_fetched_in_vain(tmp_path, earth):
    (tmp_path / "wind.csv").write_text("mine")
    with pytest.raises(InputError, match=r"wind\.csv already exists"):
        init_case(tmp_path, at=ALPS)
    with pytest.raises(InputError, match="without an example"):
        init_case(tmp_path, "cumberland", at=ALPS)
    assert not earth.requests and files(tmp_path) == {"wind.csv"}


@given(st.floats(-60, 80), st.floats(-180, 180), st.sampled_from([",", ", ", " ", ";"]))
def test_a_place_in_any_spelling(latitude, longitude, between):
    lettered = f"{abs(latitude):.5f}°{'NS'[latitude < 0]}{between}{abs(longitude):.5f} {'ew'[longitude < 0]}"
    for text in (lettered, f"{latitude:.5f}{between}{longitude:.5f}", (latitude, longitude)):
        assert parse_place(text) == pytest.approx((latitude, longitude), abs=1e-5)


@pytest.mark.parametrize(
    "text", ["57,5 -3,1", "Keith", "57.5", "-57S,3", "120,45", "57,190", "nan,3", ""]
)
def test_what_is_no_place_is_refused(text):
    with pytest.raises(InputError, match="latitude"):
        parse_place(text)
