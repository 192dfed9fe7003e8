"""Files as their authors published them. Expected values are read off the files by other means."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely

from terrainwind import Case, InputError
from terrainwind.formats import wasp_map
from terrainwind.formats.curve_csv import read_curve
from terrainwind.formats.rasters import open_raster
from terrainwind.formats.shapes import read_shapes
from terrainwind.formats.turbine_files import read_wtg
from terrainwind.formats.wasp_tab import read_tab
from terrainwind.formats.wind_table import Columns, read_wind_table
from terrainwind.formats.wrg import read_point_wrg, read_wrg
from terrainwind.wind import weibull

CONTOURS = "map/Elevation and roughness contours - Hawaii.map"


@pytest.fixture
def files(reference_data):
    return reference_data / "formats"


def mean_speed(wind):
    return wind.frequency @ weibull.moment(*wind.weibull, 1)


@pytest.mark.parametrize(
    ("name", "crs", "tolerance"),
    [
        ("N44W072.hgt.zip", "EPSG:32619", 15),
        ("ParqueFicticio_Elevation.grd", None, 0.01),
        ("geog.tif", "EPSG:32612", 40),
        ("mackay_small.tif", "EPSG:32612", 0.01),
        ("meras_100m_dem.tif", "EPSG:32615", 1),
        ("no_srs.tif", None, 0.01),
        ("some_nodata.tif", "EPSG:32612", 0.01),
        ("west_bijou_gully.asc", None, 0.01),
    ],
)
def test_a_dem_has_its_own_elevations_in_their_places(files, name, crs, tolerance):
    file = open_raster([files / "dem" / name])
    with rasterio.open(file.path) as source:
        values = source.read(1, masked=True)
        rows, columns = (
            part[:: max(1, values.count() // 50)] for part in np.nonzero(values.filled(0))
        )
        x, y = source.xy(rows, columns)
        if crs:
            x, y = pyproj.Transformer.from_crs(source.crs, file.crs, always_xy=True).transform(x, y)
    assert file.crs == crs
    assert (
        np.nanmedian(np.abs(file.read(file.bounds).at(x, y) - values[rows, columns].data))
        < tolerance
    )


def dem_case(case_folder, path, share=0.25, **terrain):
    west, south, east, north = open_raster([path]).bounds
    x, y, half = (west + east) / 2, (south + north) / 2, share * min(east - west, north - south)
    return Case(
        case_folder(
            terrain={"file": str(path), **terrain},
            site={"bounds": [x - half, y - half, x + half, y + half]},
            turbine=None,
            optimize=None,
        )
    )


@pytest.mark.parametrize("name", ["geog.tif", "mackay_small.tif"])
def test_undeclared_zeros_are_warned_of_until_declared(files, case_folder, name):
    suspect, declared = (
        dem_case(case_folder, files / "dem" / name),
        dem_case(case_folder, files / "dem" / name, nodata=0),
    )
    suspect.check(), declared.check()
    assert "set nodata = 0" in suspect.warnings[0]
    assert not declared.warnings
    assert declared._inputs.terrain.elevation.values.min() > 1500


def test_the_gully_is_mostly_missing(files, case_folder):
    with pytest.raises(InputError, match="has no data under"):
        dem_case(case_folder, files / "dem/west_bijou_gully.asc", 0.45).check()


def test_only_a_window_of_a_whole_srtm_tile_is_read(files, case_folder):
    elevation = dem_case(case_folder, files / "dem/N44W072.hgt.zip", 0.01)._inputs.terrain.elevation
    assert elevation.values.size < 0.35 * 1201**2


def test_the_contour_map_passes_through_its_contours(files):
    raster = wasp_map.read_elevation(files / CONTOURS)
    errors = np.concatenate(
        [
            raster.at(*line.points.T) - line.elevation
            for line in wasp_map.read_lines(files / CONTOURS)
        ]
    )
    assert np.abs(errors).mean() < 0.5
    # The mast's .wrg file puts its top, 60 m up, at 177 m.
    assert raster.at(202_139, 2_241_811) == pytest.approx(177 - 60, abs=1)


@pytest.mark.parametrize("name", [CONTOURS, "map/Roughness.map"])
def test_the_roughness_maps_have_land_at_the_mast_and_sea_to_the_north(files, name):
    assert wasp_map.read_roughness(files / name).at(
        [202_139, 201_000], [2_241_811, 2_246_000]
    ) == pytest.approx([0.03, 0])


def test_a_roughness_map_is_not_taken_for_elevation(files):
    with pytest.raises(InputError, match="If it is a roughness map"):
        wasp_map.read_elevation(files / "map/Roughness.map")


@pytest.mark.parametrize(("name", "height"), [("M2_60m.tab", 60), ("winds100.tab", 100)])
def test_a_tab_keeps_the_mean_speed_of_its_histogram(files, name, height):
    wind, rows = read_tab(files / "tab" / name), np.loadtxt(files / "tab" / name, skiprows=4)
    frequency = np.loadtxt(files / "tab" / name, skiprows=3, max_rows=1) / 100
    centres = (rows[:, 0] + np.append(0, rows[:-1, 0])) / 2
    assert (wind.height, wind.direction[1]) == (height, 30)
    assert mean_speed(wind) == pytest.approx(centres @ rows[:, 1:] @ frequency / 1000, rel=1e-3)


def test_the_wrg_files(files):
    mast, grid = read_point_wrg(files / "wrg/M2_60m.wrg"), read_wrg(files / "wrg/wrg_example.wrg")
    assert (mast.position, mast.height, mast.weibull[0][9], mast.weibull[1][9]) == (
        (202_139, 2_241_811),
        60,
        8.1,
        2.2,
    )
    assert (grid.scale.shape, grid.height, grid.scale[0, 1, 0], grid.shape[1, 0, 3]) == (
        (2, 3, 12),
        90,
        10.7,
        4.07,
    )
    with pytest.raises(InputError, match="a grid of 6 points"):
        read_point_wrg(files / "wrg/wrg_example.wrg")


@pytest.mark.parametrize(
    ("name", "layout"),
    [
        ("demo_data2.csv", {}),
        ("campbell_scientific_demo_data1.csv", {"skiprows": [0, 2, 3]}),
        ("windographer_demo_data1.txt", {"skiprows": 12, "sep": "\t"}),
    ],
)
def test_logger_files(files, name, layout):
    path = files / "mast" / name
    with pytest.raises(
        InputError, match=r"Spd80mN, Spd80mS, Spd60mN, Spd60mS, Spd40mN, Spd40mS\. Set speed_column"
    ):
        read_wind_table(path, Columns())
    wind = read_wind_table(path, Columns("Spd80mN", "Dir78mS"))
    assert mean_speed(wind) == pytest.approx(
        pd.read_csv(path, **layout)["Spd80mN"].mean(), rel=1e-3
    )
    assert "7 time steps are missing" in wind.notes[0]


def test_a_compressed_series(files):
    path = files / "mast/timeseries_8000.csv.gz"
    wind, series = read_wind_table(path, Columns()), pd.read_csv(path)
    assert mean_speed(wind) == pytest.approx(series["ws"].mean(), rel=1e-3)
    assert wind.frequency[9] == pytest.approx(series["wd"].between(255, 285).mean(), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "speed", "expected"),
    [
        ("DTU-10MW-D178d3-H119.csv", 8, (3730.7, 0.814)),
        ("IEA_Reference_3.4MW_130.csv", 4.973, (435.956, 0.7913)),
        ("VestasV82_1.65MW_82.csv", 4, (28, 1.111)),
    ],
)
def test_power_curves(files, name, speed, expected):
    assert np.ravel(
        read_curve(files / "power_curve" / name, None).at(np.array([speed]))
    ) == pytest.approx(expected, rel=1e-5)


def test_wtg_files(files):
    small, large = (
        read_wtg(files / "wtg/Vestas-V80.wtg"),
        read_wtg(files / "wtg/Vestas V112-3.0 MW.wtg"),
    )
    assert (small.diameter, small.hub_heights, large.diameter, large.hub_heights) == (
        80,
        [67],
        112,
        [84],
    )
    assert np.ravel(small.curves[1.225].at(np.array([8.0]))) == pytest.approx([696, 0.806])
    thin, usual = (large.curves[density].at(np.array([8.0]))[0] for density in (0.95, 1.225))
    assert thin / usual == pytest.approx(0.95 / 1.225, rel=0.03)


def test_shapes_in_degrees(files):
    site = read_shapes(files / "boundary/Vineyardwind_boundary.geojson", "EPSG:32619")
    degrees = shapely.from_geojson((files / "boundary/Vineyardwind_boundary.geojson").read_text())
    assert site.area == pytest.approx(
        abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(degrees)[0]), rel=0.002
    )


def test_a_coverage_outline_is_no_site(files, case_folder):
    with pytest.raises(InputError, match="m across"):
        Case(
            case_folder(
                terrain={"crs": "EPSG:5070"},
                site={"bounds": None, "boundary": str(files / "boundary/us_srtm_region.kml")},
            )
        ).check()


def test_the_kohala_project_runs_as_it_is(files, case_folder):
    folder = case_folder(
        terrain={
            "file": str(files / CONTOURS),
            "roughness": str(files / "map/Roughness.map"),
            "crs": "EPSG:32605",
        },
        site={
            "bounds": None,
            "boundary": str(files / "boundary/Boundary.shp"),
            "exclusions": [{"file": str(files / "boundary/exclusion.shp")}],
        },
        mesh={"cells": [32, 32, 14]},
        wind={
            "file": str(files / "tab/M2_60m.tab"),
            "position": [202_139, 2_241_811],
            "direction": None,
            "speed": None,
            "height": None,
        },
        turbine=[{"curve": str(files / "wtg/Vestas-V80.wtg")}],
        optimize={"turbines": 8, "grid": None},
    )
    case = Case(folder)
    summary, mast = case.optimize(), read_tab(files / "tab/M2_60m.tab")
    assert len(summary["turbines"]) == 8
    assert all(
        199_105 < each["x"] < 200_850 and 2_241_641 < each["y"] < 2_243_379
        for each in summary["turbines"]
    )
    assert np.mean([each["free_speed"] for each in summary["turbines"]]) == pytest.approx(
        mean_speed(mast), rel=0.2
    )
    assert case.probe(202_139, 2_241_811, 60, 270, 9)[:2] == pytest.approx((9, 270), abs=0.01)
