"""Each reader refuses a file past its limit, and says so before it has read much."""

import zipfile

import h5netcdf
import pytest

from terrainwind import InputError
from terrainwind.formats import archive, text
from terrainwind.formats.shapes.boundaries import read_boundary
from terrainwind.formats.terrain import tiles
from terrainwind.formats.terrain.land_cover import read_class_table
from terrainwind.formats.terrain.rasters import open_raster
from terrainwind.formats.turbines.catalogue import read_turbine
from terrainwind.formats.wind.catalogue import read_wind
from terrainwind.formats.wind.wind_file import WindRequest

GRID = "ncols 2\nnrows 2\nxllcorner {}\nyllcorner 0\ncellsize 10\n1 2\n3 4\n"


def wind(path):
    return read_wind(path, WindRequest(height=80))


def turbine(path):
    return read_turbine(path, 0.8)


def boundary(path):
    return read_boundary(path, None)


@pytest.mark.parametrize(
    ("read", "name", "megabytes"),
    [
        *((wind, f"a.{end}", 5) for end in ("tab", "lib")),
        *((wind, f"a.{end}", 50) for end in ("omwc", "gwc")),
        *((wind, f"a.{end}", 60) for end in ("csv", "srw", "rsf", "wrg")),
        *((turbine, f"a.{end}", 5) for end in ("csv", "pow")),
        (turbine, "a.trbx", 50),
        *((read, "a.yaml", 20) for read in (wind, turbine, boundary)),
        *((boundary, f"a.{end}", 60) for end in ("dxf", "gpkg", "txt")),
        (read_class_table, "a.csv", 60),
    ],
)
def test_the_size_of_a_file(tmp_path, monkeypatch, read, name, megabytes):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 60_000_000)
    with (tmp_path / name).open("wb") as file:
        file.truncate(megabytes * 1_000_000 + 1)
    with pytest.raises(InputError, match=f"holds over {megabytes} MB, which is the limit"):
        read(tmp_path / name)


def test_the_length_of_a_netcdf_series(tmp_path):
    with h5netcdf.File(tmp_path / "a.nc", "w") as file:
        file.dimensions = {"time": 10**10}
        file.create_variable("speed", ("time",), "f4", chunks=(1000,))
    with pytest.raises(InputError, match="10,000,000,000 records, and 5,000,000 is the limit"):
        wind(tmp_path / "a.nc")


def test_yaml_whose_aliases_multiply(tmp_path):
    rows = "".join(f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]\n" for n in range(10))
    (tmp_path / "a.yaml").write_text(f"a0: &a0 1\n{rows}wind_resource:\n  wind_speed: *a10\n")
    with pytest.raises(InputError, match="over 5,000,000 values"):
        wind(tmp_path / "a.yaml")


def test_yaml_that_includes_itself(tmp_path):
    (tmp_path / "a.yaml").write_text("!include a.yaml\n")
    with pytest.raises(InputError, match="includes itself"):
        wind(tmp_path / "a.yaml")


@pytest.mark.parametrize(
    ("module", "limit", "message"),
    [
        (archive, "MAX_ARCHIVE_BYTES", "GB, which is the limit"),
        (archive, "MAX_MEMBERS", "over 2 files"),
        (tiles, "MAX_TILES", "3 grids, and 2 is the limit"),
    ],
)
def test_what_an_archive_holds(tmp_path, monkeypatch, module, limit, message):
    with zipfile.ZipFile(tmp_path / "tiles.zip", "w") as file:
        for west in (0, 20, 40):
            file.writestr(f"tiles/{west}.asc", GRID.format(west))
    assert open_raster([tmp_path / "tiles.zip"]).bounds == (0, 0, 60, 20)
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(InputError, match=message):
        open_raster([tmp_path / "tiles.zip"])
