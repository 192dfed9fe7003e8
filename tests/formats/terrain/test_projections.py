import pyproj
import pytest

from terrainwind.formats.terrain.rasters import open_raster
from terrainwind.terrain.raster import Bounds
from tests.formats.helpers import EVERYWHERE
from tests.helpers import write_raster


def test_a_metric_dem_keeps_its_crs_and_its_values(tmp_path):
    path = write_raster(
        tmp_path / "dem.tif",
        lambda x, y: (x - 5e5) / 7 + (y - 4e6) ** 2 / 1e4,
        5e5,
        4.001e6,
        10,
        (90, 70),
        "EPSG:32633",
    )
    file = open_raster([path])
    assert file.crs == "EPSG:32633"
    window = file.read(Bounds(500_200, 4_000_500, 500_500, 4_000_800))
    assert window.values.shape == (30, 30)
    assert window.at(500_305, 4_000_605) == pytest.approx(305 / 7 + 605**2 / 1e4, rel=1e-6)


@pytest.mark.parametrize(
    ("crs", "cell"), [("EPSG:4326", 0.0005), ("EPSG:3857", 50), ("EPSG:2274", 150)]
)
def test_degrees_web_mercator_and_feet_become_utm(tmp_path, crs, cell):
    to_utm = pyproj.Transformer.from_crs(crs, 32616, always_xy=True)
    x0, y0 = to_utm.transform(744_000, 4_051_000, direction="INVERSE")

    def plane(x, y):
        east, north = to_utm.transform(x, y)
        return 500 + 0.1 * (east - 744_000) + 0.2 * (north - 4_051_000)

    file = open_raster(
        [
            write_raster(
                tmp_path / "dem.tif", plane, x0 - 40 * cell, y0 + 40 * cell, cell, (80, 80), crs
            )
        ]
    )
    assert file.crs == "EPSG:32616"
    assert file.read(EVERYWHERE).at([744_000, 744_600], [4_051_000, 4_050_500]) == pytest.approx(
        [500, 460], abs=0.7
    )
