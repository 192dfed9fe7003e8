"""Each format on small files with known contents."""

import json

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

from terrainwind import Case, InputError
from terrainwind.formats.rasters import open_raster
from terrainwind.formats.wasp_tab import read_tab
from terrainwind.formats.wind_table import Columns, read_wind_table
from terrainwind.formats.wrg import read_wrg
from tests.helpers import write_raster

EVERYWHERE = (-1e9, -1e9, 1e9, 1e9)
NO_INLINE_WIND = {"direction": None, "speed": None}
NO_CUBIC = {
    "diameter": None,
    "hub_heights": None,
    "rated_power": None,
    "rated_speed": None,
    "thrust_coefficient": None,
}
SAVED_AS = [("utf-8", ".", "\n"), ("utf-8-sig", ",", "\r\n"), ("utf-16", ".", "\r")]


def save(path, text, encoding="utf-8", decimal=".", line_end="\n"):
    path.write_bytes(text.replace(".", decimal).replace("\n", line_end).encode(encoding))
    return path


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
    terrain = Case(folder)._inputs.terrain
    assert terrain.ground([750, 500, 500], [500, 1130, 500]) == pytest.approx([75, 37, 90], abs=0.3)
    assert terrain.roughness([500, 540, 500, 2000], [500, 470, 700, 0]) == pytest.approx(
        [0.0002, 0.0002, 0.1, 0.1]
    )


@pytest.mark.parametrize("saved", SAVED_AS)
def test_a_histogram_gives_back_its_weibull_distribution(tmp_path, saved):
    shares = np.diff(
        1000 * -np.exp(-((np.arange(41)[:, None] / [6, 8, 10, 7]) ** [2, 2.5, 1.8, 3])), axis=0
    )
    rows = "".join(
        f"{(n + 1) / 2:.1f} {' '.join(f'{share:.3f}' for share in row)}\n"
        for n, row in enumerate(shares)
    )
    wind = read_tab(
        save(tmp_path / "a.tab", f"A mast\n55.0 14.0 80.0\n4 2.0 10.0\n10 20 30 40\n{rows}", *saved)
    )
    assert (wind.height, wind.direction.tolist()) == (80, [10, 100, 190, 280])
    assert wind.frequency == pytest.approx([0.1, 0.2, 0.3, 0.4])
    assert np.array(wind.weibull) == pytest.approx(
        np.array([[6, 8, 10, 7], [2, 2.5, 1.8, 3]]), rel=0.02
    )
    with pytest.raises(InputError, match="rows were missing"):
        read_tab(
            save(
                tmp_path / "a.tab",
                f"A mast\n55 14 80\n4 2 10\n10 20 30 40\n{''.join(rows.splitlines(True)[:13])}",
            )
        )


def test_a_wrg_whose_fields_touch_is_read_by_its_columns(tmp_path):
    row = (
        f"{'My mast':10}{5e5:10.1f}{4e7:10.1f}{120:8.1f}{100:5.0f}{8:5.1f}{2:6.2f}{500:15.4f}{2:3d}"
        + "1000  80  200   0  70  210"
    )
    grid = read_wrg(save(tmp_path / "a.wrg", f"1 1 500000 40000000 1\n{row}\n"))
    assert (
        grid.y[0],
        grid.height,
        grid.frequency.ravel().tolist(),
        grid.scale.ravel().tolist(),
    ) == (4e7, 100, [1, 0], [8, 7])


def test_a_sector_table_is_the_same_as_its_keys(case_folder):
    keys = {
        "direction": [0, 90, 180, 270],
        "frequency": [10, 20, 30, 40],
        "weibull_a": [6, 7, 8.5, 9],
        "weibull_k": 2,
        "speed": None,
    }
    layout = {"x": [100, 400], "y": 500}
    expected = Case(case_folder(wind=keys)).evaluate(layout)["aep_mwh"]
    folder = case_folder(wind=NO_INLINE_WIND | {"file": "rose.csv"})
    (folder / "rose.csv").write_text(
        "Direction;Frequency [%];A;k\n0;10;6;2\n90;20;7;2\n180;30;8,5;2\n270;40;9;2\n"
    )
    assert Case(folder).evaluate(layout)["aep_mwh"] == expected


@pytest.mark.parametrize(
    "date", ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M"]
)
def test_a_time_series_has_its_gaps_flags_and_calms_counted(tmp_path, date):
    times = np.datetime64("2020-01-01T00:00") + np.arange(6000) * np.timedelta64(10, "m")
    speeds = 0.3 + 8 * np.random.default_rng(0).weibull(2, 6000)
    rows = [
        [time.item().strftime(date), f"{speed * 3.6:.2f}", str(355 if n % 4 else 100), "0"]
        for n, (time, speed) in enumerate(zip(times, speeds, strict=True))
    ]
    rows[10][1], rows[11][1], rows[12][1], rows[13][2], rows[14][3] = "", "NAN", "-999", "9999", "1"
    rows[15][1:3], rows[16][1:3] = ["0", ""], ["0.1", "20"]
    rows[100:130] = [rows[99]]
    (tmp_path / "mast.csv").write_text(
        "Timestamp,Speed [km/h],Dir,Icing\n" + "\n".join(map(",".join, rows))
    )
    wind = read_wind_table(tmp_path / "mast.csv", Columns(flag="Icing"))
    assert wind.notes == [
        "mast.csv: 5965 of 5971 records are used, with 2 calms shared among the sectors; left "
        "out: 1 repeated times, "
        "1 flagged, 3 without a valid speed, 1 without a valid direction; 30 time steps are "
        "missing."
    ]
    assert wind.frequency[[0, 3]] == pytest.approx([0.75, 0.25], abs=0.002)
    assert (wind.weibull[0][0], wind.weibull[1][0]) == pytest.approx((8.35, 2.1), rel=0.03)


def wtg_table(density, power):
    points = "".join(
        f'<DataPoint WindSpeed="{speed}" PowerOutput="{watts}" ThrustCoEfficient="0.8"/>'
        for speed, watts in ((3, 0), (8, power), (12, 2e6), (30, 2e6))
    )
    return (
        f'<PerformanceTable AirDensity="{density}"><StartStopStrategy LowSpeedCutIn="4" '
        f'HighSpeedCutOut="25"/><DataTable>{points}</DataTable></PerformanceTable>'
    )


@pytest.mark.parametrize(
    ("density", "speed", "power"), [(None, 8, 700), (1.0, 8, 555), (None, 3.9, 0), (None, 26, 0)]
)
def test_a_wtg_gives_the_table_of_the_sites_air_density(case_folder, density, speed, power):
    folder = case_folder(
        turbine=NO_CUBIC | {"curve": "t.wtg"}, wind={"air_density": density, "speed": speed}
    )
    tables = wtg_table(1.0, 555e3) + wtg_table(1.225, 7e5)
    heights = "<SuggestedHeights><Height>60</Height></SuggestedHeights>"
    body = (
        '<WindTurbineGenerator Description="T" '
        f'RotorDiameter="80">{heights}{tables}</WindTurbineGenerator>'
    )
    (folder / "t.wtg").write_bytes(
        f'<?xml version="1.0" encoding="UTF-16"?>{body}'.encode("utf-16")
    )
    assert Case(folder).evaluate({"x": 5, "y": 5})["power_kw"] == pytest.approx(power)


@pytest.mark.parametrize(
    ("performance", "power"),
    [
        ({"power_curve": {"power_wind_speeds": [4, 12, 25], "power_values": [0, 2e6, 2e6]}}, 1000),
        (
            {"Cp_curve": {"Cp_wind_speeds": [4, 8, 12], "Cp_values": [0.4, 0.45, 0.4]}},
            0.45 * 1.225 / 2 * np.pi * 1600 * 0.512,
        ),
        (
            {
                "rated_power": 2e6,
                "rated_wind_speed": 12,
                "cutin_wind_speed": 4,
                "cutout_wind_speed": 25,
            },
            250,
        ),
    ],
)
def test_each_way_in_which_windio_gives_power(case_folder, performance, power):
    folder = case_folder(turbine=NO_CUBIC | {"curve": "t.yaml"})
    thrust = {"Ct_curve": {"Ct_wind_speeds": [4, 25], "Ct_values": [0.8, 0.1]}}
    (folder / "t.yaml").write_text(
        json.dumps(
            {
                "name": "T",
                "hub_height": 60,
                "rotor_diameter": 80,
                "performance": performance | thrust,
            }
        )
    )
    assert Case(folder).evaluate({"x": 5, "y": 5})["power_kw"] == pytest.approx(power)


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


def test_a_series_with_days_hours_and_pressure_keeps_all_its_records(tmp_path):
    rows = [f"2020-01-{1 + n // 24:02},{n % 24},{5 + n % 7},{n % 360},1013" for n in range(480)]
    (tmp_path / "mast.csv").write_text("Date,Hour,ws,wd,P\n" + "\n".join(rows))
    assert "480 of 480 records" in read_wind_table(tmp_path / "mast.csv", Columns()).notes[0]


def test_a_table_of_houses_excludes_circles_not_the_land_between(case_folder):
    folder = case_folder(site={"exclusions": [{"file": "houses.csv", "setback": 100}]})
    (folder / "houses.csv").write_text("x,y\n200,200\n800,200\n500,800\n")
    assert len(Case(folder).evaluate({"x": [500, 210], "y": [400, 200]})["violations"]) == 1


def test_the_stated_crs_serves_the_roughness_file_too(case_folder):
    terrain = {"file": "dem.tif", "roughness": "z0.tif", "crs": "EPSG:4326"}
    folder = case_folder(terrain=terrain, site={"bounds": [744_000, 4_051_000, 745_000, 4_052_000]})
    for name, value in (("dem.tif", 300), ("z0.tif", 0.4)):
        write_raster(
            folder / name, lambda x, y, value=value: value + 0 * x, -84.4, 36.7, 0.002, (130, 130)
        )
    assert Case(folder)._inputs.terrain.roughness(744_500, 4_051_500) == pytest.approx(0.4)


def test_a_malformed_exclusion_is_not_passed_over(case_folder):
    folder = case_folder(site={"exclusions": [{"file": "zones.geojson", "setback": 50}]})
    shapes = [{"type": "Point", "coordinates": [500, 500]}, None]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    (folder / "zones.geojson").write_text(text)
    with pytest.raises(InputError, match="shape 2 is empty, malformed"):
        Case(folder).check()
