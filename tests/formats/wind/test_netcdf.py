"""Series as reanalyses deliver them, and the examples that come with windIO."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from terrainwind import Case, InputError
from terrainwind.formats.wind.catalogue import read_wind
from terrainwind.formats.wind.wind_file import WindRequest
from tests.helpers import NO_CUBIC, NO_INLINE_WIND

SPEED = 8 * np.random.default_rng(0).weibull(2, 500)


def era5():
    """Wind from 240 degrees. It is SPEED at 100 m over 3.5 W, 57 N, and weaker elsewhere."""
    coords = {
        "valid_time": pd.date_range("2020-01-01", periods=len(SPEED), freq="h"),
        "latitude": [57.25, 57.0, 56.75],
        "longitude": [356.25, 356.5],
    }
    place = np.array([[0.5, 0.6], [0.7, 1], [0.8, 0.9]])
    speed = xr.DataArray(SPEED[:, None, None] * place, coords)
    turn = np.radians(240 + np.random.default_rng(1).uniform(-10, 10, (len(SPEED), 1, 1)))
    parts = {
        f"{name}{height}": (-share * speed * part(turn)).assign_attrs(
            units="m s**-1", long_name=f"{height} metre {name.upper()} wind component"
        )
        for name, part in (("u", np.sin), ("v", np.cos))
        for height, share in ((10, 0.7), (100, 1))
    }
    return xr.Dataset(parts | {"t2m": (280 + 0 * speed).assign_attrs(units="K")})


@pytest.mark.parametrize("delivery", ["plain", "packed", "in two releases"])
@pytest.mark.parametrize(("height", "share"), [(100, 1), (10, 0.7)])
def test_era5_gives_the_nearest_point_at_the_asked_height(tmp_path, delivery, height, share):
    data, options = era5(), {"engine": "h5netcdf"}
    if delivery == "packed":
        packing = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -32767}
        options = {"engine": "scipy", "encoding": dict.fromkeys(data, packing)}
    if delivery == "in two releases":
        is_final = data.valid_time < data.valid_time[300]
        data = xr.concat([data.where(is_final), data.where(~is_final)], "expver")
    data.to_netcdf(tmp_path / "era5.nc", **options)
    wind = read_wind(tmp_path / "era5.nc", WindRequest(height=height, degrees=(-3.45, 57.05)))
    assert wind.frequency @ wind.mean_speeds == pytest.approx(share * SPEED.mean(), rel=1e-3)
    assert wind.frequency[wind.direction == 240] == pytest.approx(1)
    assert wind.degrees == (-3.5, 57)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (WindRequest(height=100), "6 points, and without a CRS none is nearest"),
        (WindRequest(height=60, degrees=(-3.5, 57)), "has the wind at 10, 100 m"),
    ],
)
def test_era5_is_not_guessed_at(tmp_path, asked, message):
    era5().to_netcdf(tmp_path / "era5.nc", engine="h5netcdf")
    with pytest.raises(InputError, match=message):
        read_wind(tmp_path / "era5.nc", asked)


@pytest.fixture
def windio():
    return pytest.importorskip("windIO")


@pytest.fixture
def examples(windio):
    return Path(windio.__file__).parent / "examples/plant"


def test_a_whole_windio_system_is_a_case(windio, examples, case_folder):
    path = examples / "wind_energy_system/IEA37_case_study_3_wind_energy_system.yaml"
    system = windio.load_yaml(path)
    rose = system["site"]["energy_resource"]["wind_resource"]
    means = np.array(rose["probability"]["data"]) @ rose["wind_speed"]
    folder = case_folder(
        site={"bounds": None, "boundary": str(path)},
        wind=NO_INLINE_WIND | {"file": str(path), "height": 119},
        turbine=NO_CUBIC | {"curve": str(path)},
        wake={"model": "jensen"},
    )
    summary = Case(folder).evaluate(path)
    assert (len(summary["turbines"]), summary["capacity_kw"]) == (25, pytest.approx(250_000))
    assert summary["turbines"][0]["free_speed"] == pytest.approx(
        np.average(means, weights=rose["sector_probability"]["data"]), rel=1e-3
    )


def test_a_grid_that_lacks_most_sectors_is_no_flow(examples, case_folder):
    path = examples / "plant_energy_resource/GriddedResource_nc.yaml"
    with pytest.raises(InputError, match="not evenly spaced around the circle"):
        Case(case_folder(flow={"file": str(path)}, wind=None)).check()


def test_a_windio_farm_of_two_types_keeps_their_ratings(examples, case_folder):
    path = examples / "plant_wind_farm/multiple_types.yaml"
    folder = case_folder(
        site={"bounds": [0, 0, 12_000, 12_000]},
        turbine=[{"curve": f"{path}#{number}"} for number in (0, 1)],
        wind={"speed": 16},
        wake={"model": "jensen"},
        optimize=None,
    )
    powers = {
        round(each["gross_aep_mwh"] / 8760, 1) for each in Case(folder).evaluate(path)["turbines"]
    }
    assert powers == {10, 15}
