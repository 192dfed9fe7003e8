"""Files as their authors published them. Expected values are read off the files by other means."""

import numpy as np
import pyproj
import pytest
import rasterio

from terrainwind import Case, InputError
from terrainwind.formats.terrain import wasp_map
from terrainwind.formats.terrain.rasters import open_raster

CONTOURS = "map/Elevation and roughness contours - Hawaii.map"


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
    assert declared._case.ground.terrain.elevation.values.min() > 1500


def test_the_gully_is_mostly_missing(files, case_folder):
    with pytest.raises(InputError, match="has no data under"):
        dem_case(case_folder, files / "dem/west_bijou_gully.asc", 0.45).check()


def test_only_a_window_of_a_whole_srtm_tile_is_read(files, case_folder):
    elevation = dem_case(
        case_folder, files / "dem/N44W072.hgt.zip", 0.01
    )._case.ground.terrain.elevation
    assert elevation.values.size < 0.35 * 1201**2


def test_the_contour_map_passes_through_its_contours(files):
    raster = wasp_map.elevation_of(wasp_map.read_map(files / CONTOURS))
    errors = np.concatenate(
        [
            raster.at(*line.points.T) - line.elevation
            for line in wasp_map.read_map(files / CONTOURS).lines
        ]
    )
    assert np.abs(errors).mean() < 0.5
    # The mast's .wrg file puts its top, 60 m up, at 177 m.
    assert raster.at(202_139, 2_241_811) == pytest.approx(177 - 60, abs=1)


@pytest.mark.parametrize("name", [CONTOURS, "map/Roughness.map"])
def test_the_roughness_maps_have_land_at_the_mast_and_sea_to_the_north(files, name):
    assert wasp_map.roughness_of(wasp_map.read_map(files / name)).at(
        [202_139, 201_000], [2_241_811, 2_246_000]
    ) == pytest.approx([0.03, 0])


def test_a_roughness_map_is_not_taken_for_elevation(files):
    with pytest.raises(InputError, match="If it is a roughness map"):
        wasp_map.elevation_of(wasp_map.read_map(files / "map/Roughness.map"))
