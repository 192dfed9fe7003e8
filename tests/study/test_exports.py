"""Each export, loaded by the tool that it is for, on a site that is not square."""

import json
import runpy
import shutil
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
import pyvista
import rasterio
import xarray as xr
from scipy import optimize
from scipy.special import gamma

from terrainwind import Case, InputError
from terrainwind.flow.mesh import downwind, signed_angle
from tests.helpers import NO_INLINE_WIND, ROOT, hill, write_case, write_raster

X0, Y0 = 600_000, 6_500_000
BOUNDS = [X0 - 800, Y0 - 450, X0 + 800, Y0 + 450]
X, Y = (
    X0 + np.array([-613.3, -171.7, 48.2, 377.9, 702.4]),
    Y0 + np.array([-301.9, 222.2, -47.7, 391.3, -188.8]),
)
HUB, DIRECTIONS = 70, [0, 130, 250]
SPEEDS, POWER = np.array([3, 6, 9, 12, 25.0]), np.array([0, 280, 1000, 2000, 2000.0])
NAME = "<b>=Hill</b> & co"


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    write_raster(
        folder / "dem.tif",
        lambda x, y: 200 + hill(x - X0 - 150, (y - Y0 + 100) / 1.5, 90, 300),
        X0 - 5000,
        Y0 + 5000,
        25,
        (400, 400),
        "EPSG:32633",
    )
    np.savetxt(
        folder / "curve.csv", np.column_stack([SPEEDS, POWER]), delimiter=",", header="speed,power"
    )
    rose = {
        "direction": list(range(0, 360, 30)),
        "frequency": [4, 4, 5, 6, 6, 7, 9, 14, 17, 14, 8, 6],
        "weibull_a": [6, 6, 6, 7, 7, 7, 8, 9, 9, 8, 7, 6],
        "weibull_k": 2.1,
        "speed": None,
        "air_density": "curve",  # as the other tools are given none
    }
    turbine = {
        "diameter": 80,
        "hub_heights": [HUB, 90],
        "curve": "curve.csv",
        "rated_power": None,
        "rated_speed": None,
    }
    write_case(
        folder,
        terrain={"file": "dem.tif"},
        site={"bounds": BOUNDS},
        mesh={"cells": [36, 36, 14]},
        wind=rose,
        turbine=turbine,
    )
    return Case(folder, {"name": NAME})


@pytest.fixture(scope="module")
def gross(case):
    """Each turbine's mean kW without wakes."""
    return np.array(
        [
            each["gross_aep_mwh"] / 8.76
            for each in case.evaluate({"x": X, "y": Y, "hub_height": HUB})["turbines"]
        ]
    )


def ours(case, grid_direction, height=HUB):
    """With directions against grid north, as other tools have them."""
    field = case.flow()
    wind = field(X, Y, height, grid_direction - field._field.north)
    return wind._replace(direction=wind.direction + field._field.north)


def weibull_power(frequency, scale, shape):
    speed = np.arange(3.01, 25, 0.02)[:, None, None]
    density = shape / speed * (speed / scale) ** shape * np.exp(-((speed / scale) ** shape))
    return (np.interp(speed, SPEEDS, POWER) * density * frequency).sum(axis=(0, 2)) * 0.02


def test_pywake(case, gross, tmp_path):
    py_wake = pytest.importorskip("py_wake")
    from py_wake.site import XRSite
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    case.export("pywake", tmp_path / "site.nc")
    for site in (XRSite.load(tmp_path / "site.nc", interp_method="linear"), case.to_pywake()):
        for direction, height in ((0, HUB), (134, 47), (253, 118)):
            theirs, own = (
                site.local_wind(X, Y, np.full(5, height), wd=[direction], ws=[10]),
                ours(case, direction, height),
            )
            assert theirs.WS_ilk.ravel() == pytest.approx(10 * own.speed, rel=0.01)
            assert signed_angle(theirs.WD_ilk.ravel() - own.direction) == pytest.approx(0, abs=1)
        turbine = WindTurbine(
            "T",
            80,
            HUB,
            PowerCtTabular([0, *SPEEDS, 25.01, 99], [0, *POWER, 0, 0], "kW", np.zeros(8)),
        )
        energy = (
            py_wake.NOJ(site, turbine)(X, Y, ws=np.arange(0.25, 30, 0.5))
            .aep()
            .sum(["wd", "ws"])
            .values
        )
        assert energy * 1e6 / 8760 == pytest.approx(gross, rel=0.01)
    assert pyproj.CRS(site.ds.crs) == pyproj.CRS(32633)


def floris_model(origin, wind):
    import floris

    model = floris.FlorisModel("defaults")
    table = {
        "wind_speed": [0, *SPEEDS, 25.01, 99],
        "power": [0, *POWER, 0, 0],
        "thrust_coefficient": [0.1] * 8,
    }
    constants = {
        "ref_air_density": 1.225,
        "ref_tilt": 0.0,
        "cosine_loss_exponent_yaw": 2,
        "cosine_loss_exponent_tilt": 2,
    }
    turbine = {
        "turbine_type": "T",
        "hub_height": float(HUB),
        "rotor_diameter": 80.0,
        "TSR": 8.0,
        "power_thrust_table": table | constants,
    }
    points = {"type": "turbine_grid", "turbine_grid_points": 1}
    model.set(
        layout_x=X - origin[0],
        layout_y=Y - origin[1],
        wind_shear=0,
        turbine_type=[turbine],
        reference_wind_height=HUB,
        solver_settings=points,
        wind_data=wind,
    )
    model.run_no_wake()
    return model


def test_floris(case, gross, tmp_path):
    floris = pytest.importorskip("floris")
    case.export("floris", tmp_path / "map.npz", origin=(X0, Y0), cell=50)
    from_file = floris.HeterogeneousMap(**np.load(tmp_path / "map.npz"))
    assert np.array_equal(
        from_file.speed_multipliers, case.to_floris(origin=(X0, Y0), cell=50).speed_multipliers
    )
    series = floris.TimeSeries(np.array(DIRECTIONS, float), 10.0, 0.1, heterogeneous_map=from_file)
    speeds = floris_model((X0, Y0), series).turbine_average_velocities
    assert speeds == pytest.approx(
        np.array([10 * ours(case, direction).speed for direction in DIRECTIONS]), rel=0.01
    )

    rose = case.to_xarray(cell=200)
    speed_ups = floris_model(
        (X0, Y0), floris.TimeSeries(rose.wd.values, 1.0, 0.1, heterogeneous_map=from_file)
    ).turbine_average_velocities
    assert weibull_power(
        rose.Sector_frequency.values, speed_ups.T * rose.Weibull_A.values, rose.Weibull_k.values
    ) == pytest.approx(gross, rel=0.01)


def test_wrg_in_floris(case, gross, tmp_path):
    floris = pytest.importorskip("floris")
    case.export("wrg", tmp_path / "site.wrg", origin=(X0, Y0), cell=50)
    wind = floris.WindRoseWRG(str(tmp_path / "site.wrg"), wind_speeds=np.arange(0.25, 30, 0.5))
    assert floris_model((X0, Y0), wind).get_expected_turbine_powers() / 1000 == pytest.approx(
        gross, rel=0.01
    )


def test_foxes(case, gross, tmp_path):
    foxes = pytest.importorskip("foxes")
    import pandas as pd
    from foxes import variables as names

    case.export("foxes", tmp_path / "states.nc", cell=50, sectors=12)
    fields = {names.WS: "ws", names.WD: "wd", names.TI: "ti"}
    states = foxes.input.states.FieldData(
        str(tmp_path / "states.nc"),
        output_vars=[*fields, names.RHO],
        var2ncvar=fields,
        fixed_vars={names.RHO: 1.225},
        states_coord="state",
        x_coord="x",
        y_coord="y",
        h_coord="h",
        time_format=None,
        weight_ncvar="weight",
    )
    book, farm = foxes.ModelBook(), foxes.WindFarm()
    curve = pd.DataFrame({"ws": SPEEDS, "P": POWER, "ct": 0.5})
    book.turbine_types["T"] = foxes.models.turbine_types.PCtFile(curve, D=80, H=HUB, P_unit="kW")
    foxes.input.farm_layout.add_from_df(
        farm, pd.DataFrame({"x": X, "y": Y}), turbine_models=["T"], verbosity=0
    )
    algorithm = foxes.algorithms.Downwind(
        farm, states, wake_models=[], rotor_model="centre", mbook=book, verbosity=0
    )
    with foxes.Engine.new("single", verbosity=0):
        wanted = [names.AMB_P, names.AMB_REWS, names.AMB_WD, names.WEIGHT]
        results = algorithm.calc_farm(foxes.models.outputs.FarmResultsOutput(variables=wanted))
    assert (results[names.AMB_P] * results[names.WEIGHT]).sum("state").values == pytest.approx(
        gross, rel=0.01
    )
    with xr.open_dataset(tmp_path / "states.nc") as data:
        own = ours(case, float(data.reference_direction[100]))
        assert results[names.AMB_REWS][100].values == pytest.approx(
            own.speed * float(data.reference_speed[100]), rel=0.01
        )
        assert signed_angle(results[names.AMB_WD][100].values - own.direction) == pytest.approx(
            0, abs=1
        )


def test_windio(case, gross, tmp_path):
    windio = pytest.importorskip("windIO")
    layout = {"x": X, "y": Y, "hub_height": [HUB, 90, HUB, HUB, 90]}
    *_, resource, farm = case.export("windio", tmp_path / "site.yaml", layout, cell=80, sectors=12)
    windio.validate(resource, "plant/energy_resource")
    windio.validate(farm, "plant/wind_farm")
    loaded, plant = windio.load_yaml(resource), windio.load_yaml(farm)
    wind = loaded["wind_resource"]
    axes = {name: wind[name] for name in wind["weibull_a"]["dims"]}
    at = {"x": xr.DataArray(X), "y": xr.DataArray(Y), "height": HUB}
    parts = [
        xr.DataArray(wind[name]["data"], axes, list(axes)).interp(at).values
        for name in ("sector_probability", "weibull_a", "weibull_k")
    ]
    assert weibull_power(*parts) == pytest.approx(gross, rel=0.01)
    assert parts[1][:, 8] / parts[1][0, 8] == pytest.approx(
        ours(case, 240).speed / ours(case, 240).speed[0], rel=0.01
    )
    assert loaded["name"] == NAME
    assert [
        plant["turbine_types"][kind]["hub_height"] for kind in plant["layouts"][0]["turbine_types"]
    ] == layout["hub_height"]


def test_geotiff(case, tmp_path):
    case.export("geotiff", tmp_path / "wind.tif", cell=10, sectors=12)
    expected = [each["free_speed"] for each in case.evaluate({"x": X, "y": Y})["turbines"]]
    with rasterio.open(tmp_path / "wind.tif") as file:
        assert (file.crs.to_epsg(), file.descriptions[0]) == (32633, "mean speed at 70 m (m/s)")
        assert [values[0] for values in file.sample(zip(X, Y, strict=True))] == pytest.approx(
            expected, rel=0.01
        )


def test_vtk_has_true_coordinates_and_the_wakes(case, tmp_path):
    case.export("vtk", tmp_path / "flow.vts", {"x": X[:1], "y": Y[:1]}, cell=20)
    volume, field = pyvista.read(tmp_path / "flow.vts"), case.flow()
    own = ours(case, 240 + field._field.north)
    x, y = (
        X + 250 * np.array([1, 0, 0, 0, 0]) * downwind(own.direction)[0],
        Y + 250 * np.array([1, 0, 0, 0, 0]) * downwind(own.direction)[1],
    )
    at = pyvista.PolyData(np.column_stack([x, y, field.ground(x, y) + HUB])).sample(volume)
    assert at["velocity"][1:, 0] == pytest.approx(
        (9 * gamma(1 + 1 / 2.1) * own.speed * downwind(own.direction)[0])[1:], rel=0.01
    )
    assert at["wake deficit"][0] > 0.2 > 10 * at["wake deficit"][1]


@pytest.mark.parametrize("name", ["layout.geojson", "layout.kml"])
def test_layout_maps_read_back_as_the_same_layout(case, tmp_path, name):
    path = case.export(name.split(".")[1], tmp_path / name)[0]
    again, optimized = case.evaluate(path)["turbines"], case.optimize()["turbines"]
    for key in ("x", "y", "hub_height"):
        assert [each[key] for each in again] == pytest.approx(
            [each[key] for each in optimized], abs=0.01
        )
    if name.endswith("kml"):
        assert "<" not in ElementTree.parse(path).find(".//{*}name").text
    else:
        assert json.loads(path.read_text())["features"][1]["geometry"][
            "coordinates"
        ] == pytest.approx([16.72, 58.63], abs=0.03)


@pytest.mark.parametrize(("form", "name"), [("netcdf", "flow.nc"), ("wrg", "flow.wrg")])
def test_an_exported_flow_can_be_imported_and_run_on(case, tmp_path, form, name):
    case.export(form, tmp_path / name)
    shutil.copy(case.results.parent / "curve.csv", tmp_path)
    turbine = [
        {"diameter": 80, "hub_heights": [HUB], "curve": "curve.csv", "thrust_coefficient": 0.88}
    ]
    imported = Case(
        write_case(
            tmp_path,
            flow={"file": name},
            wind=NO_INLINE_WIND | {"height": None, "air_density": "curve"},
            site={"bounds": BOUNDS},
            turbine=turbine,
            optimize={"method": "anneal", "evaluations": 5000},
        )
    )
    theirs, own = (each.evaluate({"x": X, "y": Y}) for each in (imported, case))
    assert theirs["crs"] == "EPSG:32633"
    assert theirs["aep_mwh"] == pytest.approx(own["aep_mwh"], rel=0.01)
    assert theirs["wake_loss"] == pytest.approx(own["wake_loss"], rel=0.15)
    assert min(each["ground"] for each in imported.run()["turbines"]) > 230
    with pytest.raises(InputError, match="reaches outside"):
        Case(tmp_path, {"site.bounds": [X0, Y0, X0 + 3000, Y0 + 400]}).check()


def test_a_case_of_one_direction_is_solved_all_around_for_export(case_folder, command):
    folder = case_folder(
        terrain={"generator": "diamond-square", "relief": 60}, mesh={"cells": [12, 12, 8]}
    )
    assert (
        command("export", folder, "--to", "netcdf", "--out", folder / "flow.nc", "--sectors", 12)[0]
        == 0
    )
    with xr.open_dataset(folder / "flow.nc") as data:
        assert float(data.Sector_frequency.sel(wd=270)) == 1
        assert float(data.Speedup.sel(wd=90, h=60).std()) > 0.005


@pytest.mark.parametrize(
    ("form", "name", "message"),
    [
        ("geotiff", "dem.tif", "an input of the case"),
        ("shapefile", "a.shp", "no format"),
        ("vtk", "a.txt", "must end in"),
    ],
)
def test_export_refuses_to_do_harm_or_guess(case, form, name, message):
    with pytest.raises(InputError, match=message):
        case.export(form, case.results.parent / name)


def test_scipy_finds_the_hill_top_on_the_field(case):
    field = case.flow()
    best = optimize.minimize(
        lambda point: -field(X0 + point[0], Y0 + point[1], 30, 270).speed,
        [-100, 100],
        method="Nelder-Mead",
    )
    assert best.x == pytest.approx([150, -100], abs=40)


def test_the_pywake_example_improves_its_layout(case, monkeypatch):
    pytest.importorskip("py_wake")
    monkeypatch.setattr("sys.argv", ["example", str(case.results.parent), "40"])
    names = runpy.run_path(ROOT / "examples/optimize_in_pywake.py")
    assert names["best"] > 1.02 * names["first"] > 0
