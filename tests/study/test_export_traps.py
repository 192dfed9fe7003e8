"""What exports do to the files around them, and what other tools stumble over."""

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
import yaml

from terrainwind import Case, InputError
from terrainwind.formats.exports import floris
from tests.helpers import NO_INLINE_WIND, hill_case, write_case

X0, Y0 = 600_000, 6_500_000
LAYOUT = {"x": [X0 + 200, X0 + 700], "y": Y0 + 500}
ROSE = NO_INLINE_WIND | {"direction": list(range(0, 360, 30)), "weibull_a": 8, "weibull_k": 2}


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = write_case(
        tmp_path_factory.mktemp("traps"),
        terrain={"crs": "EPSG:32633"},
        site={"bounds": [X0, Y0, X0 + 1000, Y0 + 1000]},
        wind=ROSE,
        turbine={"cut_in": 3.5, "cut_out": 22},
        wake={"model": "jensen"},
    )
    return Case(folder)


@pytest.mark.parametrize(
    ("form", "name", "neighbour", "content"),
    [
        ("wrg", "site.wrg", "site.prj", pyproj.CRS(27700).to_wkt("WKT1_ESRI")),
        ("floris", "site.npz", "site.prj", pyproj.CRS(27700).to_wkt("WKT1_ESRI")),
        ("windio", "site.yaml", "site.nc", "my own data"),
        ("windio", "site.yaml", "site_wind_farm.yaml", "name: my own farm"),
    ],
)
def test_a_neighbour_is_kept_but_an_export_can_be_repeated(
    case, tmp_path, form, name, neighbour, content
):
    def export():
        return case.export(form, tmp_path / name, LAYOUT, sectors=12, cell=200)

    (tmp_path / neighbour).write_text(content)
    with pytest.raises(InputError, match=f"{neighbour} exists.*export under another name"):
        export()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {neighbour: content}
    (tmp_path / neighbour).unlink()
    assert tmp_path / neighbour in export()
    assert tmp_path / name in export()


def test_the_prj_is_in_esris_dialect(case, tmp_path):
    case.export("wrg", tmp_path / "site.wrg", cell=200)
    assert (tmp_path / "site.prj").read_text().startswith('PROJCS["WGS_1984_UTM_Zone_33N",GEOGCS[')


@pytest.mark.parametrize(
    ("form", "name", "variable"),
    [("netcdf", "a.nc", "Speedup"), ("foxes", "a.nc", "ws"), ("windio", "a.yaml", "weibull_a")],
)
def test_netcdf_has_a_cf_grid_mapping(case, tmp_path, form, name, variable):
    case.export(form, tmp_path / name, LAYOUT, sectors=12, cell=200)
    with xr.open_dataset(tmp_path / "a.nc", engine="h5netcdf") as data:
        mapping = data[data[variable].attrs["grid_mapping"]].attrs
        assert data.x.attrs["standard_name"] == "projection_x_coordinate"
    assert mapping["grid_mapping_name"] == "transverse_mercator"
    assert pyproj.CRS.from_cf(mapping).to_epsg() == 32633
    with rasterio.open(f"netcdf:{tmp_path / 'a.nc'}:{variable}") as seen_by_gdal:
        assert seen_by_gdal.crs.to_epsg() == 32633


def test_a_windio_turbine_starts_and_stops(case, tmp_path):
    farm = case.export("windio", tmp_path / "a.yaml", LAYOUT, sectors=12, cell=200)[-1]
    [turbine] = yaml.safe_load(farm.read_text())["turbine_types"].values()
    speeds = [turbine["performance"][f"cut{end}_wind_speed"] for end in ("in", "out")]
    assert speeds == [3.5, 22]


def test_an_ampersand_comes_back_from_kml(case, tmp_path):
    names, curve = ["Smith & Sons", "<B> &amp; C"], case._case.source.keys.turbine[0]
    types = [curve.model_dump(exclude_unset=True) | {"name": name} for name in names]
    two = Case(case.results.parent, {"turbine": types})
    [path] = two.export("kml", tmp_path / "a.kml", LAYOUT | {"type": names})
    assert [each["type"] for each in two.evaluate(path)["turbines"]] == names


@pytest.mark.parametrize("sectors", [7, 13, 25, 36, 50, 100])
def test_pywake_takes_any_number_of_sectors(case, sectors):
    py_wake = pytest.importorskip("py_wake")
    from py_wake.examples.data.hornsrev1 import V80

    def energy(count):
        return py_wake.NOJ(case.to_pywake(sectors=count, cell=500), V80()).aep([X0 + 9], [Y0 + 9])

    assert energy(sectors) == pytest.approx(energy(12), rel=0.01)


def test_a_floris_map_keeps_to_its_budget_with_points_where_the_flow_changes(tmp_path, monkeypatch):
    case = Case(hill_case(tmp_path, wind=ROSE, mesh={"cells": [16, 16, 10]}))
    floris_package = pytest.importorskip("floris")
    from scipy.interpolate import LinearNDInterpolator

    whole = case.to_floris(sectors=12)
    monkeypatch.setattr(
        floris, "MEMORY_BUDGET", floris.BYTES_PER_VALUE * whole.speed_multipliers.size / 3
    )
    thinned = case.to_floris(sectors=12)
    assert isinstance(thinned, floris_package.HeterogeneousMap)
    assert thinned.speed_multipliers.size <= whole.speed_multipliers.size / 3
    assert len(set(thinned.z)) < len(set(whole.z))
    level = thinned.z == 60
    between = LinearNDInterpolator(
        np.column_stack([thinned.x, thinned.y])[level], thinned.speed_multipliers[9, level]
    )
    x, y = np.random.default_rng(0).uniform(0, 1000, (2, 200))
    assert between(x, y) == pytest.approx(case.flow()(x, y, 60, 270).speed, rel=0.01)
