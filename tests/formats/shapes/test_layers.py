"""Layers, drawings and archives: each shape is used, harmless or asked about."""

import re
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely

from terrainwind import InputError
from terrainwind.formats.shapes.boundaries import read_boundary

CRS = "EPSG:32633"


def dxf(path, entities, unit=None):
    """Each entity is a layer, its points, and whether it is closed."""
    header = f"0 SECTION 2 HEADER 9 $INSUNITS 70 {unit} 0 ENDSEC " if unit else ""
    lines = "".join(
        f"0 LWPOLYLINE 8 {layer} 90 {len(points)} 70 {int(closed)} "
        + "".join(f"10 {x} 20 {y} " for x, y in points)
        for layer, points, closed in entities
    )
    path.write_text(f"{header}0 SECTION 2 ENTITIES {lines}0 ENDSEC 0 EOF ".replace(" ", "\n"))
    return path


def square(side, west=0):
    return np.array([[0, 0], [side, 0], [side, side], [0, side]]) + np.array([west, 0])


@pytest.mark.parametrize(
    ("unit", "side", "warned"),
    [(None, 2000, 0), (6, 2000, 0), (2, 2000 / 0.3048, 0), (4, 2e6, 0), (4, 2000, 1)],
)
def test_a_drawing_is_read_in_its_unit(tmp_path, unit, side, warned):
    (site, _), reading = read_boundary(
        dxf(tmp_path / "a.dxf", [("0", square(side), True)], unit), None
    )
    assert site.bounds == pytest.approx((0, 0, 2000, 2000))
    assert len(reading.warnings) == warned


def test_an_outline_drawn_line_by_line_is_joined(tmp_path):
    corners = square(100)
    lines = [("0", [corners[n - 1], corners[n]], False) for n in (2, 0, 3, 1)]
    (site, _), _ = read_boundary(dxf(tmp_path / "a.dxf", [*lines, ("0", square(9)[2:], 0)]), None)
    assert site.area == 10_000


def layered(path):
    layers = {"north": square(100), "south": square(200, 500), "lake": square(300, 1000)}
    if path.suffix == ".dxf":
        return dxf(path, [(name, corners, True) for name, corners in layers.items()])
    for name, corners in layers.items():
        target = path if path.suffix == ".gpkg" else path.with_name(f"{name}.shp")
        shapes = shapely.to_wkb([shapely.Polygon(corners)])
        pyogrio.raw.write(target, shapes, [], [], layer=name, geometry_type="Polygon", crs=CRS)
    if path.suffix == ".zip":
        parts = list(path.parent.iterdir())
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, f"project/gis/{part.name}")
    return path


@pytest.mark.parametrize("name", ["a.gpkg", "a.dxf", "a.zip"])
def test_layers_are_chosen_by_name_and_never_joined_in_silence(tmp_path, name):
    layered(tmp_path / name)
    for part, area in (("south", 40_000), ("north,lake", 100_000)):
        (site, _), reading = read_boundary(tmp_path / f"{name}#{part}", CRS)
        assert (site.area, reading.warnings) == (pytest.approx(area), [])
    with pytest.raises(InputError, match=f'Name those that are meant, as in "{name}#'):
        read_boundary(tmp_path / name, CRS)
    with pytest.raises(InputError, match=r"no layer or shape 'east'.*any of .*south"):
        read_boundary(tmp_path / f"{name}#east", CRS)


def test_a_feature_that_gdal_would_pass_over_is_refused(tmp_path):
    shape = shapely.to_geojson(shapely.box(0, 0, 500, 500))
    features = ", ".join(
        f'{{"type": "{name}", "geometry": {shape}}}' for name in ("Feature", "feature")
    )
    (tmp_path / "a.json").write_text(f'{{"type": "FeatureCollection", "features": [{features}]}}')
    with pytest.raises(InputError, match='shape 2 needs "type": "Feature"'):
        read_boundary(tmp_path / "a.json", None)


def parcels(path, attribute, values, shapes):
    shapes = shapely.to_wkb([shapely.Polygon(each) for each in shapes])
    columns = [np.array(values, object)], [attribute]
    pyogrio.raw.write(path, shapes, *columns, geometry_type="Polygon", crs=CRS)
    return path


@pytest.mark.parametrize(
    ("names", "second", "area", "excluded"),
    [
        (("North farm", "South farm"), square(100, 500), 20_000, []),
        (("Site", "Exclusion - pond"), square(100, 500), 10_000, []),
        (("Site", "Exclusion - pond"), square(20, 10), 10_000, [400]),
        (("Site, excluding roads", "Site, excluding tracks"), square(100, 500), 20_000, []),
    ],
)
def test_a_shape_named_as_an_exclusion_is_one(tmp_path, names, second, area, excluded):
    found, _ = read_boundary(
        parcels(tmp_path / "a.gpkg", "name", names, [square(100), second]), CRS
    )
    assert found.shape.area == pytest.approx(area)
    assert [each.area for each in found.exclusions] == pytest.approx(excluded)


@pytest.mark.parametrize(
    ("attribute", "values", "second", "message"),
    [
        ("Status", ("Leased", "Open"), square(100, 500), "differ in Status"),
        (
            "name",
            ("Farm, north", "Loch Dubh"),
            square(20, 10),
            r"\(Loch Dubh\) may be a part of the site",
        ),
        (
            "name",
            ("Farm", "500 m buffer"),
            square(300) - 50,
            r"\(500 m buffer\) may be a part of the site",
        ),
    ],
)
def test_unlike_outlines_are_asked_about_and_the_cure_works(
    tmp_path, attribute, values, second, message
):
    path = parcels(tmp_path / "a.gpkg", attribute, values, [square(100), second])
    with pytest.raises(InputError, match=message) as refusal:
        read_boundary(path, CRS)
    found, _ = read_boundary(tmp_path / re.search('as in "(.*?)"', str(refusal.value))[1], CRS)
    assert (found.shape.area, found.exclusions) == (pytest.approx(10_000), [])
