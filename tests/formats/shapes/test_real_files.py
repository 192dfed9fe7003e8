"""Files as their authors published them. Expected values are read off the files by other means."""

import pyproj
import pytest
import shapely

from terrainwind import Case, InputError
from terrainwind.formats.shapes.boundaries import read_boundary


def test_shapes_in_degrees(files):
    (site, _), _ = read_boundary(files / "boundary/Vineyardwind_boundary.geojson", "EPSG:32619")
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
