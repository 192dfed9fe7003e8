"""Trees from each kind of file."""

import json
import shutil

import numpy as np
import pytest
import shapely

from terrainwind import Case, InputError
from terrainwind.energy.conditions import site_conditions
from terrainwind.flow.field import BackgroundField
from terrainwind.terrain.forest import Foliage, Forest
from terrainwind.terrain.raster import Raster
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout
from tests.helpers import KnownFlow, one_wind, write_raster

GRID = -3000, 4000, 20, (350, 350)
WOOD = shapely.box(100, 300, 500, 900)
MESH = {"cells": [24, 24, 14]}


def in_wood(x, y):
    return shapely.contains_xy(WOOD, x, y)


def write_stands(folder, *stands):
    features = [
        {"type": "Feature", "properties": about, "geometry": shapely.geometry.mapping(shape)}
        for shape, about in stands
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    (folder / "wood.geojson").write_text(text)


@pytest.fixture
def folder(case_folder):
    folder = case_folder(mesh=MESH)
    write_raster(folder / "trees.tif", lambda x, y: 18 * in_wood(x, y), *GRID)
    write_raster(
        folder / "gaps.tif", lambda *at: np.where(in_wood(*at), 18, 255), *GRID, nodata=255
    )
    write_raster(folder / "cover.tif", lambda x, y: np.where(in_wood(x, y), 10, 30), *GRID)
    write_stands(folder, (WOOD, {"Height_ft": 18 / 0.3048, "age": 40}))
    shutil.make_archive(folder / "trees", "zip", folder, "trees.tif")
    shutil.make_archive(folder / "wood", "zip", folder, "wood.geojson")
    return folder


COVER = {"terrain.roughness": "cover.tif", "terrain.land_cover": "worldcover"}
SOURCES = {
    "heights": {"forest.file": "trees.tif"},
    "zipped heights": {"forest.file": "trees.zip"},
    "heights with gaps": {"forest.file": "gaps.tif"},
    "polygons": {"forest.file": "wood.geojson"},
    "zipped polygons": {"forest.file": "wood.zip"},
    "classes": {"forest.file": "cover.tif", "forest.classes": {"10": 18}},
    "the terrain's classes": {**COVER, "forest.height": 18},
}


@pytest.mark.parametrize("keys", SOURCES.values(), ids=SOURCES)
def test_every_source_puts_the_same_trees_in_the_same_place(folder, keys):
    case = Case(folder, keys)
    terrain = case._case.ground.terrain
    x, y = np.array([[120, 480, 300, 80, 520, 300, -9000], [320, 880, 600, 600, 600, 920, 600]])
    assert terrain.forest.heights.at(x, y) == pytest.approx([18, 18, 18, 0, 0, 0, 0], abs=1e-4)
    # The land cover's 1.5 m would count the trees a second time.
    assert terrain.roughness(300, 600) == pytest.approx(0.03)
    record = next(each for each in case.check()["inputs"] if each["role"] == "forest")
    assert record["facts"]["Trees"].startswith("on 0.7% of the ground")
    assert "18 m tall" in record["facts"]["Trees"]


def test_a_wood_shelters_what_is_behind_it_and_its_flow_is_stored_with_it(folder):
    keys, stored = {"forest.file": "trees.tif"}, folder / "results/flow/270.00.nc"
    behind, beside = Case(folder, keys).probe(600, [600, -600], 15).speed
    assert behind < 0.7 * beside
    written = stored.stat().st_mtime_ns
    assert Case(folder, keys).evaluate({"x": [500], "y": [500]})["atmosphere"]["forest"]
    assert stored.stat().st_mtime_ns == written
    sparse = Case(folder, keys | {"forest.leaf_area_index": 0.5}).probe(600, 600, 15).speed
    assert sparse > 1.1 * behind


def test_an_endless_forest_needs_no_solve_and_agrees_with_one(folder):
    endless = Case(folder, {"forest.height": 18})
    assert endless.check()["flow_directions"] == 0
    write_stands(folder, (shapely.box(-20_000, -20_000, 20_000, 20_000), {}))
    keys = {
        "forest.file": "wood.geojson",
        "forest.height": 18,
        "mesh.cells": [12, 12, 60],
        "mesh.first_cell": 1,
    }
    solved, known = (each.probe(500, 500, [30, 100, 150]) for each in (Case(folder, keys), endless))
    assert solved.speed == pytest.approx(known.speed, rel=0.01)
    assert solved.turbulence_intensity == pytest.approx(known.turbulence_intensity, rel=0.025)


def test_a_stand_without_a_height_takes_the_cases_or_is_refused(folder):
    write_stands(folder, (WOOD, {"h": 25}), (shapely.box(600, 0, 800, 200), {"h": None}))
    keys = {"forest.file": "wood.geojson"}
    with pytest.raises(InputError, match="shape 2 has no h"):
        Case(folder, keys).check()
    heights = Case(folder, keys | {"forest.height": 9})._case.ground.terrain.forest.heights
    assert heights.at([300, 700], [600, 100]) == pytest.approx([25, 9])


def test_trees_far_from_the_site_bring_a_warning(folder):
    write_stands(folder, (shapely.box(1e6, 1e6, 1.1e6, 1.1e6), {"height": 20}))
    case = Case(folder, {"forest.file": "wood.geojson"})
    assert not case.check()["atmosphere"]["forest"]
    assert "no trees of 2 m or more" in case.warnings[0]


def test_land_cover_with_trees_gives_a_canopy_by_itself(folder):
    case = Case(folder, COVER)
    assert case.check()["atmosphere"]["forest"]
    terrain = case._case.ground.terrain
    assert terrain.forest.heights.at([300, 700], [600, 600]) == pytest.approx([1.5 / 0.19, 0])
    assert terrain.overall_roughness(np.array([300.0]), np.array([600.0])) == pytest.approx(
        1.5, rel=0.01
    )
    assert terrain.roughness(300, 600) == pytest.approx(0.03)
    assert not case.warnings


def test_level_woods_of_land_cover_have_the_wind_of_their_roughness_length(folder):
    write_raster(folder / "cover.tif", lambda x, y: 0 * x + 10, *GRID)
    keys = COVER | {"wind.height": 100, "mesh.cells": [12, 12, 30]}
    canopy, rough = (
        Case(folder, keys | {"terrain.canopy": each}).flow()(500, 500, [60, 150], 270)
        for each in (True, False)
    )
    assert canopy.speed == pytest.approx(rough.speed, rel=0.025)
    assert canopy.turbulence_intensity == pytest.approx(rough.turbulence_intensity, rel=0.08)


@pytest.mark.parametrize("keys", [{"terrain.canopy": False}, {"wind.profile": "log"}])
def test_trees_can_stay_a_roughness_length(folder, keys):
    terrain = Case(folder, COVER | keys)._case.ground.terrain
    assert terrain.forest is None
    assert terrain.roughness(300, 600) == pytest.approx(1.5)


def test_a_mast_among_the_land_covers_trees_is_refused_with_a_cure_that_works(folder):
    keys = COVER | {"wind.height": 6, "wind.position": [300, 600]}
    with pytest.raises(InputError, match=r"among the trees.*canopy = false under \[terrain\]"):
        Case(folder, keys).check()
    assert not Case(folder, keys | {"terrain.canopy": False}).check()["atmosphere"]["forest"]


def test_corines_codes_find_their_trees_in_a_raster_that_numbers_them(folder):
    write_raster(folder / "corine.tif", lambda x, y: np.where(in_wood(x, y), 24, 12), *GRID)
    keys = {"terrain.roughness": "corine.tif", "terrain.land_cover": "corine"}
    forest = Case(folder, keys | {"forest.classes": {"312": 22}})._case.ground.terrain.forest
    assert forest.heights.at([300, 700], [600, 600]) == pytest.approx([22, 0])


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"forest.file": "corine.tif"}, "whole numbers 12, 24 and no open ground"),
        ({"forest.file": "corine.tif", "forest.classes": {"7": 9}}, "its classes are 12, 24, and"),
        ({"forest.height": 18, "wind.height": 30}, "30 m is just above the trees"),
        ({"forest.height": 18, "turbine.hub_heights": [35, 60]}, "tips reach down to 15 m"),
        ({"forest.height": 18}, None),
    ],
)
def test_a_doubtful_forest_is_warned_of(folder, keys, warning):
    write_raster(folder / "corine.tif", lambda x, y: np.where(in_wood(x, y), 24, 12), *GRID)
    case = Case(folder, keys)
    case.check()
    assert warning in case.warnings[0] if warning else not case.warnings


@pytest.mark.parametrize(("eddy", "separation"), [(18, 0), (35, 1)])
def test_backflow_among_the_trunks_is_no_separation(eddy, separation):
    flow = KnownFlow(270, lambda direction, x, y, height: np.where(height < eddy, -0.05, 1))
    terrain = Terrain.flat(0.03).with_forest(Forest(Raster.constant(20.0), Foliage()), 0.03)
    layout = Layout.of([0], [0], [80])
    found = site_conditions(BackgroundField(terrain, [flow]), one_wind(), layout, np.full(1, 80))
    assert found.separation == pytest.approx([separation])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"forest.file": "dem.tif"}, "has 350 at x = .* not a tree's height"),
        ({"forest.file": "many.tif"}, "as WorldCover's classes do"),
        ({"forest.file": "cover.tif"}, "only 10, 30, as WorldCover's classes do"),
        ({"forest.file": "trees.tif", "forest.height": 20}, "trees.tif is a raster"),
        ({"forest.file": "wood.geojson", "forest.height_field": "top"}, "one of Height_ft, age"),
        ({"forest.file": "wood.geojson", "forest.classes": {"1": 20}}, "is no raster"),
        ({"forest.classes": {"10": 20}}, "no map of land cover"),
        ({"forest.crown": 0.5}, "one of file, height, classes"),
        ({"forest.height": 20, "wind.profile": "log"}, r"no use for \[forest\]"),
        ({"forest.height": 20, "wind.height": 10}, "10 m is among the trees around the site"),
        (
            {"forest.file": "trees.tif", "wind.height": 10, "wind.position": [300, 600]},
            "among the trees at the mast",
        ),
    ],
)
def test_a_wrong_forest_is_refused(folder, keys, message):
    write_raster(folder / "dem.tif", lambda x, y: 350 + 0 * x, *GRID)
    write_raster(folder / "many.tif", lambda x, y: 10 + 10 * (x > 0) + 20 * (y > 0), *GRID)
    with pytest.raises(InputError, match=message):
        Case(folder, keys).check()
