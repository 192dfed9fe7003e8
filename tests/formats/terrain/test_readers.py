"""Each format on small files with known contents."""

import numpy as np
import pyproj
import pytest
import rasterio

from terrainwind import Case, InputError
from terrainwind.formats.terrain import wasp_map
from terrainwind.formats.terrain.rasters import open_raster
from tests.formats.helpers import EVERYWHERE, SAVED_AS, save
from tests.helpers import write_raster


@pytest.mark.parametrize("saved", SAVED_AS)
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.asc", "ncols 3\nnrows 2\nxllcorner 95\nyllcorner 195\ncellsize 10\n4.5 5 6\n1 2 3\n"),
        ("a.grd", "DSAA\n3 2\n100 120\n200 210\n1 6\n1 2 3\n4.5 5 6\n"),
        ("a.xyz", "100 200 1\n110 200 2\n120 200 3\n100 210 4.5\n110 210 5\n120 210 6\n"),
        ("a.csv", "X;Y;Z\n100;210;4.5\n110;210;5\n120;210;6\n100;200;1\n110;200;2\n120;200;3\n"),
    ],
)
def test_text_grids_are_the_right_way_up_however_they_were_saved(tmp_path, name, text, saved):
    raster = open_raster([save(tmp_path / name, text, *saved)]).read(EVERYWHERE)
    assert raster.at([100, 120, 100], [200, 200, 210]) == pytest.approx([1, 3, 4.5])


def test_scattered_points_are_triangulated(tmp_path):
    x, y = np.random.default_rng(0).uniform(0, 1000, (2, 500))
    np.savetxt(
        tmp_path / "a.xyz",
        np.column_stack([5e5 + x, 4e6 + y, x / 10 + y / 5]),
        delimiter=",",
        fmt="%.3f",
    )
    assert open_raster([tmp_path / "a.xyz"]).read(EVERYWHERE).at(
        500_400, 4_000_700
    ) == pytest.approx(180, abs=0.01)


def test_tiles_join_without_a_seam(tmp_path):
    tiles = [
        write_raster(
            tmp_path / f"{n}.tif",
            lambda x, y: (x - 5e5) / 10,
            5e5 + 500 * n,
            4e6,
            10,
            (50, 50),
            "EPSG:32633",
        )
        for n in (1, 0)
    ]
    x = np.arange(500_100, 500_900, 7)
    assert open_raster(tiles).read(EVERYWHERE).at(x, 3_999_800) == pytest.approx(
        (x - 5e5) / 10, abs=1e-3
    )


def test_a_grid_that_could_point_to_the_network_is_refused(tmp_path):
    (tmp_path / "a.vrt").write_text(
        '<VRTDataset rasterXSize="2" '
        'rasterYSize="2"><GeoTransform>0,1,0,2,0,-1</GeoTransform><VRTRasterBand '
        'band="1"/></VRTDataset>'
    )
    with pytest.raises(InputError, match="not a grid that can be read"):
        open_raster([tmp_path / "a.vrt"])


def test_a_dem_mapped_in_feet_must_state_its_unit(case_folder):
    folder = case_folder(
        terrain={"file": "dem.tif"}, site={"bounds": [744_000, 4_051_000, 745_000, 4_052_000]}
    )
    x, y = pyproj.Transformer.from_crs(32616, 2274, always_xy=True).transform(744_500, 4_051_500)
    write_raster(
        folder / "dem.tif",
        lambda x, y: 1000 + 0 * x,
        x - 9000,
        y + 9000,
        300,
        (60, 60),
        "EPSG:2274",
    )
    with pytest.raises(InputError, match="mapped in feet"):
        Case(folder).check()
    assert Case(folder, {"terrain.elevation_unit": "ft"}).check()["ground"] == pytest.approx(
        [304.8, 304.8]
    )


def test_a_spike_is_warned_of(case_folder):
    folder = case_folder(terrain={"file": "dem.tif"})
    write_raster(
        folder / "dem.tif",
        lambda x, y: 500 + 900 * (np.hypot(x - 2010, y - 10) < 5),
        -2000,
        3000,
        20,
        (250, 250),
    )
    case = Case(folder)
    case.check()
    assert "jumps by 900 m" in case.warnings[0]


@pytest.mark.parametrize("saved", SAVED_AS)
def test_a_contour_map_gives_its_cone_and_its_lake(case_folder, saved):
    def circle(header, radius):
        angle = np.linspace(0, 2 * np.pi, 61) % (2 * np.pi)
        return f"{header} 61\n" + "".join(
            f"{500 + radius * np.cos(a):.2f} {500 + radius * np.sin(a):.2f}\n" for a in angle
        )

    # Anticlockwise, so the lake is on the left.
    text = (
        "A cone\n0 0 0 0\n1 0 1 0\n1 0\n"
        + circle("0 0.1 90", 100)
        + "".join(circle(100 - r / 10, r) for r in range(200, 1001, 100))
    )
    folder = case_folder(terrain={"file": "a.map", "roughness": "a.map"})
    save(folder / "a.map", text, *saved)
    terrain = Case(folder)._case.ground.terrain
    assert terrain.ground([750, 500, 500], [500, 1130, 500]) == pytest.approx([75, 37, 90], abs=0.3)
    assert terrain.roughness([500, 540, 500, 2000], [500, 470, 700, 0]) == pytest.approx(
        [0.0002, 0.0002, 0.1, 0.1]
    )


def test_the_stated_crs_serves_the_roughness_file_too(case_folder):
    terrain = {"file": "dem.tif", "roughness": "z0.tif", "crs": "EPSG:4326"}
    folder = case_folder(terrain=terrain, site={"bounds": [744_000, 4_051_000, 745_000, 4_052_000]})
    for name, value in (("dem.tif", 300), ("z0.tif", 0.4)):
        write_raster(
            folder / name, lambda x, y, value=value: value + 0 * x, -84.4, 36.7, 0.002, (130, 130)
        )
    assert Case(folder)._case.ground.terrain.roughness(744_500, 4_051_500) == pytest.approx(0.4)


def test_a_maps_fixed_points_and_height_scale_are_applied(tmp_path):
    """Its own x axis points north and its unit is 10 m. Heights are in feet above 100 feet."""
    text = "Turned\n0 0 1000 2000\n1 0 1000 2010\n0.3048 100\n50 2\n0 0 3 1\n"
    [line] = wasp_map.read_map(save(tmp_path / "a.map", text)).lines
    assert line.points == pytest.approx(np.array([[1000, 2000], [990, 2030]]))
    assert line.elevation == pytest.approx(150 * 0.3048)


def test_a_packed_raster_is_unpacked(tmp_path):
    path = write_raster(tmp_path / "a.tif", lambda x, y: 2500 + 0 * x, 0, 100, 10, (10, 10))
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.1], [-50]
    assert open_raster([path]).read(EVERYWHERE).at(50, 50) == pytest.approx(200)


@pytest.mark.parametrize(
    ("title", "code"),
    [
        ("UTM Proj.-N.hemisph. Zone 29 WGS 1984 | WME v.11.20", 32629),
        ("UTM-S Z19 WGS-84", 32719),
        ("+proj=utm +zone=32 +datum=WGS84 +units=m +no_defs", 32632),
        ("UTM (north)-ETRS89 Zone: 33", 25833),
        ("Contours of the north field", None),
    ],
)
def test_a_map_gives_its_crs_and_may_have_lines_without_attributes(tmp_path, title, code):
    lines = "3\n0 0 5 5 9 0\n10 3\n0 0 900 0 0 900\n20 2\n300 300 400 400\n"
    (tmp_path / "a.map").write_text(f"{title}\n0 0 0 0\n1 0 1 0\n1 0\n{lines}")
    file = open_raster([tmp_path / "a.map"])
    assert (file.crs and pyproj.CRS(file.crs).to_epsg()) == code
    assert file.reading.facts["Skipped"] == "1 line without an elevation or a roughness"
    assert file.reading.warnings == []


def test_a_folder_of_tiles_is_one_grid_unless_two_cover_the_same_ground(tmp_path):
    for west in (0, 1000):
        write_raster(tmp_path / f"{west}/a.tif", lambda x, y: x / 10, west, 1000, 50, (20, 20))
    (tmp_path / "licence.txt").write_text("Open data")
    ground = open_raster([tmp_path]).read(EVERYWHERE)
    assert ground.at(np.array([500.0, 1000, 1500]), 500) == pytest.approx([50, 100, 150])
    write_raster(tmp_path / "mask.tif", lambda x, y: 0 * x, 0, 1000, 50, (20, 20))
    with pytest.raises(InputError, match=r"a\.tif and mask\.tif, which cover the same ground"):
        open_raster([tmp_path])


@pytest.mark.parametrize(
    ("classes", "land_cover", "lengths"),
    [
        ((312, 523), "corine", (1.2, 0.0002)),
        ((24, 12), "CORINE", (1.2, 0.05)),
        ((10, 30), "worldcover", (1.5, 0.03)),
        ((7, 9), {"7": 0.4, "9": 0.01}, (0.4, 0.01)),
        ((7, 9), "classes.csv", (0.6, 0.02)),
    ],
)
def test_land_cover_becomes_roughness(case_folder, classes, land_cover, lengths):
    folder = case_folder(
        terrain={"roughness": "cover.tif", "land_cover": land_cover, "canopy": False}
    )
    (folder / "classes.csv").write_text("Code;Name;z0 [cm]\n7;Wood;60\n9;Grass;2\n")

    def write(west, east):
        cover = folder / "cover.tif"
        write_raster(cover, lambda x, y: np.where(x < 500, west, east), -500, 1500, 50, (40, 40))

    write(*classes)
    roughness = Case(folder)._case.ground.terrain.log_roughness
    assert np.exp(roughness.at(np.array([200.0, 800]), 500)) == pytest.approx(lengths)
    write(classes[0], 77)
    with pytest.raises(InputError, match="has the values 77, which are no classes"):
        Case(folder).check()


@pytest.mark.parametrize(("unit", "metres"), [("FEET", 304.8), ("NO", 1000)])
def test_an_old_prj_may_give_the_unit_of_elevation(case_folder, unit, metres):
    site = {"bounds": [500_100, 4_000_100, 500_900, 4_000_900]}
    folder = case_folder(terrain={"file": "a.asc"}, site=site)
    head = "ncols 2\nnrows 2\nxllcorner 500000\nyllcorner 4000000\ncellsize 500\n"
    (folder / "a.asc").write_text(f"{head}1000 1000\n1000 1000\n")
    (folder / "a.prj").write_text(f"Projection UTM\nZone 14\nDatum NAD83\nZunits {unit}\n")
    assert Case(folder).check()["ground"] == pytest.approx([metres] * 2)


def test_staggered_points_with_a_title_in_feet(tmp_path):
    places = [(x + y % 200 / 2, y) for x in range(0, 1000, 100) for y in range(0, 1000, 100)]
    rows = "".join(f"{x},{y},{x}\n" for x, y in places)
    (tmp_path / "a.csv").write_text(f"Elevations in feet\nx,y,z\n{rows}")
    file = open_raster([tmp_path / "a.csv"])
    assert file.tiles[0].unit == "ft"
    assert file.read(EVERYWHERE).at([400, 450], [500, 500]) == pytest.approx([400, 450], abs=0.01)
