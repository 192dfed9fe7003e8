"""What folders, names, attributes and further columns say of shapes and places."""

import json

import pytest
import shapely
from shapely import LineString, Point, box

from terrainwind import InputError
from terrainwind.formats.shapes.boundaries import read_boundary
from terrainwind.formats.shapes.exclusions import read_exclusion
from terrainwind.formats.shapes.land_use import read_land_use
from terrainwind.formats.shapes.layouts import read_layout
from terrainwind.formats.shapes.receptors import read_receptors
from tests.helpers import SMALL

SITE, BOG, MIDDLE = box(0, 0, 2000, 2000), box(800, 800, 1200, 1200), Point(1000, 1000)
WEST, EAST = box(0, 0, 1000, 2000), box(1000, 0, 2000, 2000)
USUAL = {"height": 4, "max_noise": 40, "max_flicker_hours": 30, "max_flicker_minutes": 30}


def geojson(tmp_path, *features):
    members = [
        {"type": "Feature", "properties": about, "geometry": shape.__geo_interface__}
        for shape, about in features
    ]
    path = tmp_path / "a.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": members}))
    return path


def table(tmp_path, text, name="a.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def excluded(path, setback=None, **keys):
    zones, _ = read_exclusion(path, None, SITE, setback, **keys)
    return shapely.union_all([shape.buffer(own or 0) for shape, own in zones])


def test_a_folder_of_a_kml_file_holds_its_subfolders(tmp_path):
    def folder(name, *members):
        return f"<Folder><name>{name}</name>{''.join(members)}</Folder>"

    def point(x):
        return (
            f"<Placemark><Point><coordinates>15,{45 + x / 1000}</coordinates></Point></Placemark>"
        )

    turbines = folder("Turbines", point(0), folder("Phase 2", point(5), point(10)))
    text = f"<kml><Document>{turbines}{folder('Phase 2', point(20))}</Document></kml>"
    path = table(tmp_path, text, "a.kml")
    with pytest.raises(InputError, match=r'Turbines > Phase 2.*"a.kml#Turbines"'):
        read_layout(path, [SMALL], "EPSG:32633")
    sizes = {
        part: read_layout(tmp_path / f"a.kml#{part}", [SMALL], "EPSG:32633")[0].size
        for part in ("Turbines", "Phase 2", "Turbines > Phase 2")
    }
    assert list(sizes.values()) == [3, 3, 2]


@pytest.mark.parametrize(
    ("other", "names", "hint"),
    [
        (box(1500, 500, 2800, 1500), ("Hill Farm", "Ancient woodland"), "Hill Farm"),
        (box(2500, 0, 4000, 2000), ("Site boundary", "Neighbouring farm"), "Site boundary"),
        (box(2100, 0, 2300, 200), ("Area after setbacks", "Yard"), "Area after setbacks"),
    ],
)
def test_an_outline_beside_the_site_does_not_join_it(tmp_path, other, names, hint):
    path = geojson(tmp_path, (SITE, {"name": names[0]}), (other, {"name": names[1]}))
    with pytest.raises(InputError, match=f'"a.geojson#{hint}"'):
        read_boundary(path, None)
    assert read_boundary(tmp_path / f"a.geojson#{hint}", None)[0].shape.equals(SITE)


def test_parcels_are_judged_by_their_standing_and_not_by_their_owners(tmp_path):
    west = WEST, {"owner": "Hill Farm", "lease": "Signed"}
    path = geojson(tmp_path, west, (EAST, {"owner": "Reserve Farms", "lease": "signed"}))
    assert read_boundary(path, None)[0].shape.equals(SITE)
    with pytest.raises(InputError, match="differ in lease"):
        read_boundary(geojson(tmp_path, west, (EAST, {"lease": "refused"})), None)


@pytest.mark.parametrize(
    ("about", "field", "metres"),
    [
        ({"BUFF_DIST": 500}, None, 500),
        ({"radius_m": 500}, None, 500),
        ({"BufferKm": 0.5}, None, 500),
        ({"SETBACK": 1000, "UNITS": "feet"}, None, 304.8),
        ({"buffer_type": "statutory"}, None, 50),
        ({"setback_min": 100, "setback_wtg": 500}, "setback_wtg", 500),
        ({"setback": 500}, False, 50),
    ],
)
def test_a_shapes_own_setback(tmp_path, about, field, metres):
    zone = excluded(geojson(tmp_path, (MIDDLE, about)), 50, field=field)
    assert zone.bounds[2] - 1000 == pytest.approx(metres)


@pytest.mark.parametrize(
    ("shape", "about"),
    [
        (MIDDLE, {"setback_min": 100, "setback_wtg": 500}),
        (MIDDLE, {"setback_x_tip": 1.5}),
        (MIDDLE, {"description": "<td>Setback</td><td>500</td>"}),
        (BOG.buffer(300), {"buffer_m": 300}),
    ],
)
def test_a_setback_in_doubt_is_asked_about(tmp_path, shape, about):
    with pytest.raises(InputError, match="setback_field"):
        excluded(geojson(tmp_path, (shape, about)), 50)


def test_a_buffer_is_drawn_once(tmp_path):
    drawn = excluded(geojson(tmp_path, (BOG.buffer(300), {"BUFF_DIST": 300})))
    assert excluded(geojson(tmp_path, (BOG, {"buffer_m": 300}))).bounds == pytest.approx(
        drawn.bounds
    )


@pytest.mark.parametrize(
    ("name", "is_area"),
    [
        ("Riverside reserve", True),
        ("Broadmoor", True),
        ("Ring road", False),
        ("Footpath 12", False),
    ],
)
def test_a_closed_line_is_what_the_last_word_of_its_name_says(tmp_path, name, is_area):
    path = geojson(tmp_path, (LineString(BOG.exterior.coords), {"name": name}))
    assert excluded(path, 50).contains(MIDDLE) == is_area


def test_the_roads_of_a_table_are_not_joined(tmp_path):
    rows = "road,x,y\nA1,0,200\nA1,2000,200\nB2,0,1800\nB2,2000,1800"
    zone = excluded(table(tmp_path, rows), 50)
    assert [zone.contains(Point(1000, y)) for y in (200, 1000, 1800)] == [True, False, True]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("x,y,New X,New Y\n0,0,50,50\n500,0,550,50", "a second position"),
        ("x,y,Rotor diameter\n0,0,80\n500,0,150", "differ in Rotor diameter"),
        ("x,y,Comment\n0,0,\n500,0,deleted", "differ in Comment"),
        ("name,x,y\nT1,0,0\nT2,,", "line 3"),
    ],
)
def test_a_layout_whose_columns_change_its_meaning_is_refused(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_layout(table(tmp_path, rows), [SMALL])


def test_a_layout_leaves_out_masts_and_notes(tmp_path):
    rows = """ID;X;Y;NH [m];Status;Description
        T1;0;0;100;Proposed;Mast nearby
        MM1;100;100;100;proposed;
        P3;200;200;100;proposed;Met mast
        T2;500;0;100;proposed;

        Notes:
        Checked on site"""
    layout, _ = read_layout(table(tmp_path, rows), [SMALL])
    assert (layout.x.tolist(), layout.hub_height.tolist()) == ([0, 500], [100, 100])


@pytest.mark.parametrize("column", ["Noise (dBA)\n0,0,35", "Threshold\n0,0,35", "Night\n0,0,35 dB"])
def test_a_column_that_may_be_a_receptors_limit_is_refused(tmp_path, column):
    with pytest.raises(InputError, match="may hold the receptors' limits"):
        read_receptors(table(tmp_path, f"x,y,{column}"), None, USUAL)


def test_houses_may_be_points_and_outlines_in_one_layer(tmp_path):
    path = geojson(tmp_path, (Point(-600, 500), {}), (box(2600, 500, 2620, 510), {}))
    assert read_receptors(path, None, USUAL)[0].x == pytest.approx([-600, 2610])


def test_roughness_classes_are_not_taken_for_metres(tmp_path):
    path = geojson(tmp_path, (SITE, {"roughness": 1.5}), (BOG, {"roughness": 3}))
    with pytest.raises(InputError, match="may be a roughness class"):
        read_land_use(path, None, SITE, None, False)
    assert [z0 for _, z0 in read_land_use(path, None, SITE, "roughness", False)[0]] == [1.5, 3]
