"""Each format on small files with known contents."""

import json

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

from terrainwind import Case, InputError


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("a.geojson", 4326),
        ("a.shp", 3857),
        ("a.gpkg", 2274),
        ("a.kml", 4326),
        ("a.csv", 4326),
        ("a.csv", 3857),
    ],
)
def test_boundaries_and_layouts_come_from_their_own_crs(case_folder, name, crs):
    folder = case_folder(terrain={"crs": "EPSG:32616"}, site={"bounds": None, "boundary": name})
    corners = np.array([[744_000, 4_051_000], [745_000, 4_051_000], [744_700, 4_052_000]])
    own = np.column_stack(
        pyproj.Transformer.from_crs(32616, crs, always_xy=True).transform(*corners.T)
    )
    layout = folder / f"layout{name[1:]}"
    for path, shapes in ((folder / name, [shapely.Polygon(own)]), (layout, shapely.points(own))):
        if name.endswith(".csv"):
            np.savetxt(
                path, own, delimiter=",", header="Lon,Lat" if crs == 4326 else "x,y", comments=""
            )
            if crs != 4326:
                path.with_suffix(".prj").write_text(pyproj.CRS(crs).to_wkt())
        else:
            pyogrio.raw.write(
                path,
                shapely.to_wkb(shapes),
                [np.full(len(shapes), 77.0)],
                ["hub_height"],
                crs=f"EPSG:{crs}",
                driver="LIBKML" if name.endswith("kml") else None,
                geometry_type=shapes[0].geom_type,
            )
    case = Case(folder)
    assert case.check()["site_size"] == pytest.approx([1000, 1000], abs=0.05)
    turbines = case.evaluate(layout)["turbines"]
    assert np.array([[each["x"], each["y"]] for each in turbines]) == pytest.approx(
        corners, abs=0.05
    )
    assert turbines[0]["hub_height"] == (60 if name.endswith(".csv") else 77)


def test_a_table_of_houses_excludes_circles_not_the_land_between(case_folder):
    folder = case_folder(site={"exclusions": [{"file": "houses.csv", "setback": 100}]})
    (folder / "houses.csv").write_text("x,y\n200,200\n800,200\n500,800\n")
    assert len(Case(folder).evaluate({"x": [500, 210], "y": [400, 200]})["violations"]) == 1


def test_a_malformed_exclusion_is_not_passed_over(case_folder):
    folder = case_folder(site={"exclusions": [{"file": "zones.geojson", "setback": 50}]})
    shapes = [
        {"type": "Point", "coordinates": [500, 500]},
        None,
        {"type": "Polygon", "coordinates": 5},
    ]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    (folder / "zones.geojson").write_text(text)
    with pytest.raises(InputError, match="shape 3 is malformed"):
        Case(folder).check()
