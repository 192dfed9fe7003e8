"""Workbooks, GeoPackages, files of several bands, polygons of roughness, and exclusions."""

import json

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import rasterio
import rasterio.shutil
import shapely

from terrainwind import Case, InputError
from tests.helpers import NO_CUBIC, NO_INLINE_WIND

CRS = "EPSG:32633"
PLACED = {"site": {"bounds": [500_000, 5_500_000, 501_000, 5_501_000]}}
JENSEN = {"model": "jensen"}


def test_one_workbook_gives_what_its_tables_give_as_text(case_folder):
    random = np.random.default_rng(0)
    hours = pd.date_range("2021-01-01", periods=400, freq="h")
    sheets = {
        "Wind": {
            "Date": hours.date,
            "Time": hours.time,
            "Speed\n(m/s)": 8 * random.weibull(2, 400),
            "Dir": random.uniform(0, 360, 400),
        },
        "Curve": {"speed": [3, 12, 25], "power": [0, 2000, 2000], "Ct (%)": [0.8, 0.6, 0.1]},
        "Layout": {"x": [100, 400], "y": [500, 520.5]},
        "Houses": {"name": ["=Mill"], "x": [2500], "y": [0]},
    }
    found = []
    for name in ("{}.csv", "book.xlsx#{}"):
        folder = case_folder(
            wind=NO_INLINE_WIND | {"file": name.format("Wind")},
            turbine=NO_CUBIC
            | {
                "curve": name.format("Curve").removesuffix("#Curve"),
                "diameter": 80,
                "hub_heights": [60],
            },
            receptors={"file": name.format("Houses")},
            wake=JENSEN,
        )
        with pd.ExcelWriter(folder / "book.xlsx") as book:
            for sheet, columns in sheets.items():
                pd.DataFrame(columns).to_csv(folder / f"{sheet}.csv", index=False)
                pd.DataFrame(columns).to_excel(
                    book, sheet_name=sheet, index=False, startrow=2, startcol=1
                )
        found.append(Case(folder).evaluate(folder / name.format("Layout")))
    assert [each["p90_mwh"] for each in found] == pytest.approx([found[0]["p90_mwh"]] * 2)
    assert found[1]["wake_loss"] == pytest.approx(found[0]["wake_loss"]) != 0
    with pytest.raises(
        InputError, match=r'sheets Layout, Houses. Name one, as in "book.xlsx#Layout"'
    ):
        Case(folder).evaluate(folder / "book.xlsx")


def test_a_workbooks_faults_have_their_sheet_and_row(case_folder):
    folder = case_folder()
    with pd.ExcelWriter(folder / "a.xlsx") as book:
        pd.DataFrame({"note": ["draft"]}).to_excel(book, sheet_name="About")
        pd.DataFrame({"x": [1, 2], "y": [5, "tbc"]}).to_excel(book, sheet_name="T", startrow=3)
    with pytest.raises(InputError, match=r"a.xlsx#T, line 6, column 'y': 'tbc'"):
        Case(folder).evaluate(folder / "a.xlsx")
    (folder / "a.xlsx").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with pytest.raises(InputError, match=r"cannot be read as a workbook"):
        Case(folder).evaluate(folder / "a.xlsx")


def save_bands(path, values, names=(), dtype="float32"):
    transform = rasterio.Affine(100, 0, 494_000, 0, -100, 5_507_000)
    with rasterio.open(path, "w", "GTiff", 130, 130, len(values), CRS, transform, dtype) as file:
        file.write(np.multiply.outer(values, np.ones((130, 130))).astype(dtype))
        for number, name in enumerate(names, 1):
            file.set_band_description(number, name)
    return path


def ground(folder, name):
    return Case(folder, {"terrain.file": name}).check()["ground"][0]


def test_a_band_is_known_by_its_name_or_its_number(case_folder):
    folder = case_folder(**PLACED)
    save_bands(
        folder / "named.tif", [3, 640, 102], ["US_SLPD2020", "US_ELEV2020", "US_FBFM40"], "int16"
    )
    save_bands(folder / "bare.tif", [3, 640])
    assert ground(folder, "named.tif") == ground(folder, "bare.tif#2") == pytest.approx(640)
    with pytest.raises(
        InputError, match=r'bands 1, 2. Name that of the elevation, as in "bare.tif#1"'
    ):
        ground(folder, "bare.tif")
    save_bands(folder / "photo.tif", [3, 64, 102], dtype="uint8")
    with pytest.raises(InputError, match=r"is a picture"):
        ground(folder, "photo.tif")


def test_a_geopackage_holds_grids_beside_shapes(case_folder):
    folder = case_folder(site={"bounds": None, "boundary": "all.gpkg"})
    for name, value in (("canopy", 18), ("dem", 312.5)):
        tile = save_bands(folder / "one.tif", [value])
        rasterio.shutil.copy(
            tile, folder / "all.gpkg", driver="GPKG", RASTER_TABLE=name, APPEND_SUBDATASET="YES"
        )
    site = shapely.to_wkb([shapely.box(*PLACED["site"]["bounds"])])
    pyogrio.raw.write(
        folder / "all.gpkg",
        site,
        [],
        [],
        layer="site",
        geometry_type="Polygon",
        crs=CRS,
        append=True,
    )
    assert (ground(folder, "all.gpkg"), ground(folder, "all.gpkg#canopy")) == pytest.approx(
        (312.5, 18)
    )


def save_shapes(path, *features):
    rows = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": about}
        for shape, about in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": rows}))


@pytest.mark.parametrize(
    ("name", "values", "keys"),
    [
        ("z0", (0.05, 1.2), {}),
        ("Code_18", ("211", "312"), {"land_cover": "corine"}),
        ("R", (0.05, 1.2), {"roughness_field": "r"}),
    ],
)
def test_roughness_as_polygons(case_folder, name, values, keys):
    terrain = {"roughness": "land.geojson", **keys}
    folder = case_folder(terrain=terrain | {"roughness_fill": 0.01})
    areas = shapely.box(300, 300, 500, 500), shapely.box(0, 0, 2000, 2000)
    save_shapes(
        folder / "land.geojson",
        *((each, {name: own}) for each, own in zip(areas, values, strict=True)),
    )
    lengths = Case(folder)._case.ground.terrain.overall_roughness(
        np.array([400, 900, -900]), np.full(3, 400)
    )
    assert lengths == pytest.approx([0.05, 1.2, 0.01], rel=1e-4)
    with pytest.raises(InputError, match=r"roughness_fill: the polygons of land.geojson leave out"):
        Case(folder, {"terrain.roughness_fill": None}).check()


def violations(case_folder, file, write, **keys):
    """At the middle of a square of 600 m, beside its southern side, and at its corner."""
    folder = case_folder(site={"exclusions": [{"file": file, **keys}]}, wake=JENSEN)
    write(folder / file)
    places = (500, 500), (500, 180), (190, 190)
    return [len(Case(folder).evaluate({"x": x, "y": y})["violations"]) for x, y in places]


CORNERS = "x,y\n200,200\n800,200\n800,800\n200,800\n"
RING = shapely.box(200, 200, 800, 800).exterior


@pytest.mark.parametrize(
    ("shape", "expected"), [("area", [1, 1, 1]), ("line", [0, 1, 1]), ("points", [0, 0, 1])]
)
def test_rows_that_do_not_close_are_asked_about(case_folder, shape, expected):
    with pytest.raises(InputError, match=r'corners of an area, or separate points.*shape = "area"'):
        violations(case_folder, "zone.csv", lambda path: path.write_text(CORNERS), setback=50)
    assert (
        violations(
            case_folder, "zone.csv", lambda path: path.write_text(CORNERS), setback=50, shape=shape
        )
        == expected
    )


@pytest.mark.parametrize(
    ("about", "keys", "inside"),
    [
        ({"name": "Moss"}, {}, 1),
        ({"name": "Ring road"}, {}, 0),
        ({"name": "Moss"}, {"shape": "line"}, 0),
    ],
)
def test_a_closed_line_is_an_area_unless_it_is_a_road(case_folder, about, keys, inside):
    line = shapely.LineString([*RING.coords[:-1], (799, 200)])
    found = violations(
        case_folder, "a.geojson", lambda path: save_shapes(path, (line, about)), setback=50, **keys
    )
    assert found == [inside, 1, 1]


def test_a_shapes_own_setback_counts(case_folder):
    points = (
        (shapely.Point(500, 640), {"buffer_m": 150}),
        (shapely.Point(500, 60), {"buffer_m": None}),
        (shapely.Point(190, 100), {"buffer_m": 10}),
    )
    assert violations(
        case_folder, "a.geojson", lambda path: save_shapes(path, *points), setback=100
    ) == [1, 0, 1]


def test_an_exclusion_far_from_the_site_is_refused(case_folder):
    far = (shapely.box(5_500_000, 500_000, 5_500_100, 500_100), {})
    with pytest.raises(InputError, match=r"nothing within 20 km of the site"):
        violations(case_folder, "a.geojson", lambda path: save_shapes(path, far))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("status\n100,500,planned\n400,500,removed", "differ in status"),
        ("Model\n100,500,V90\n400,500,E82", "names the types V90, E82, and the case has one"),
        ("height\n100,500,72\n400,500,75", "name the column hub_height"),
    ],
)
def test_a_layouts_column_that_may_matter_is_asked_about(case_folder, columns, message):
    folder = case_folder()
    (folder / "a.csv").write_text(f"x,y,{columns}\n")
    with pytest.raises(InputError, match=message):
        Case(folder).evaluate(folder / "a.csv")


def test_the_farms_of_a_windio_system_stand_together(case_folder):
    folder = case_folder(wake=JENSEN)
    farms = [
        {"name": f"Farm {x}", "layouts": [{"coordinates": {"x": [x], "y": [500]}}]}
        for x in (100, 600)
    ]
    (folder / "system.yaml").write_text(json.dumps({"wind_farm": farms}))

    def places(name):
        return [each["x"] for each in Case(folder).evaluate(folder / name)["turbines"]]

    assert (places("system.yaml"), places("system.yaml#2")) == ([100, 600], [600])
    farms[0]["layouts"] += farms[1]["layouts"]
    (folder / "system.yaml").write_text(json.dumps({"wind_farm": farms[0]}))
    with pytest.raises(
        InputError, match=r'2 layouts. Name one by its number, as in "system.yaml#2"'
    ):
        places("system.yaml")
