"""Files that GDAL would take for something else, or read wrongly without saying so."""

import json
import zipfile

import numpy as np
import pyproj
import pytest

from terrainwind import Case, InputError
from terrainwind.formats.shapes.boundaries import read_boundary
from terrainwind.formats.terrain.rasters import open_raster
from terrainwind.terrain.raster import Bounds
from tests.helpers import hill_case, write_case, write_raster

SQUARE = {"type": "Polygon", "coordinates": [[[0, 0], [900, 0], [900, 900], [0, 900], [0, 0]]]}


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "kml", "zip", "kmz"])
def test_a_vector_file_cannot_point_to_another(tmp_path, suffix):
    (tmp_path / "other.geojson").write_text(json.dumps(SQUARE))
    pointer = (
        '<OGRVRTDataSource><OGRVRTLayer name="other">'
        f"<SrcDataSource>{tmp_path / 'other.geojson'}</SrcDataSource>"
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    path = tmp_path / f"site.{suffix}"
    if suffix in ("zip", "kmz"):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("site.shp", pointer)
    else:
        path.write_text(pointer)
    with pytest.raises(InputError, match="does not hold what its name says"):
        read_boundary(path, None)


def test_geojson_cannot_link_to_its_crs(tmp_path):
    link = {"type": "link", "properties": {"href": "site.prj"}}
    (tmp_path / "site.geojson").write_text(json.dumps(SQUARE | {"crs": link}))
    with pytest.raises(InputError, match="gives its CRS as a link"):
        read_boundary(tmp_path / "site.geojson", None)


def test_a_rasters_mask_cannot_point_to_another_file(tmp_path):
    (hill_case(tmp_path) / "dem.tif.msk").write_text("<VRTDataset/>")
    with pytest.raises(InputError, match=r"dem\.tif\.msk is not a TIFF"):
        Case(tmp_path).check()


def test_a_declared_nodata_counts_beside_the_files_own(tmp_path):
    def ground(x, y):
        return np.select([x < 200, x > 800], [-9999, 0], 100 + y)

    write_raster(tmp_path / "dem.tif", ground, 0, 1000, 50, (20, 20), nodata=-9999)
    values = open_raster([tmp_path / "dem.tif"], nodata=0).read(Bounds(0, 0, 1000, 1000)).values
    assert np.isnan(values).all(axis=1).tolist() == [True] * 4 + [False] * 12 + [True] * 4
    assert values[4:16] == pytest.approx(np.tile(125 + 50 * np.arange(20), (12, 1)))


def test_a_site_far_from_the_middle_of_a_wide_dem_is_refused(tmp_path):
    write_raster(tmp_path / "dem.tif", lambda x, y: y, -113, 45, 0.25, (160, 40), "EPSG:4326")
    x, y = pyproj.Transformer.from_crs(4326, 32615, always_xy=True).transform(-103, 40)
    site = {"bounds": [x, y, x + 1000, y + 1000]}
    with pytest.raises(InputError, match="not true to scale at the site"):
        Case(write_case(tmp_path, terrain={"file": "dem.tif"}, site=site)).check()


def test_a_map_of_the_world_keeps_its_detail_at_the_site(tmp_path):
    write_raster(tmp_path / "world.tif", lambda x, y: x, -180, 90, 0.5, (720, 360), "EPSG:4326")
    x, y = pyproj.Transformer.from_crs(4326, 32633, always_xy=True).transform(14.2, 45)
    raster = open_raster([tmp_path / "world.tif"], into="EPSG:32633")
    assert raster.cell[0] < 70_000
    near = raster.read(Bounds(x - 2e5, y - 2e5, x + 2e5, y + 2e5))
    assert near.at(x, y) == pytest.approx(14.2, abs=0.05)
