import json

import h5py
import numpy as np
import pytest
import xarray as xr

from terrainwind import Case, InputError, RunError
from tests.helpers import hill_case

TWO_WINDS = {"direction": [270, 180]}


def written(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "results/flow").iterdir()}


def test_a_flow_is_stored_with_its_residuals_and_version_and_reused(tmp_path):
    first = Case(hill_case(tmp_path, wind=TWO_WINDS)).probe(500, 500, 30)
    stamps = written(tmp_path)
    assert set(stamps) == {"180.00.nc", "270.00.nc"}
    with xr.open_dataset(tmp_path / "results/flow/270.00.nc") as data:
        assert (data.format_version, data.status) == (1, "converged")
        assert (data.residual[-1] < data.residual[0] / 100).all()
    again = Case(
        hill_case(tmp_path, wind=TWO_WINDS | {"speed": 16}, turbine=None, optimize=None)
    ).probe(500, 500, 30)
    assert written(tmp_path) == stamps
    assert again.speed == 2 * first.speed


def test_new_ground_under_the_same_name_is_solved_again(tmp_path):
    low, high = (Case(hill_case(tmp_path, height)).probe(500, 500, 30).speed for height in (40, 80))
    assert high > 1.05 * low


@pytest.mark.parametrize(
    "damage", [lambda data: data[:5000], lambda data: data[:60_000] + bytes(30_000) + data[90_000:]]
)
def test_a_damaged_flow_is_solved_again(tmp_path, damage):
    before = Case(hill_case(tmp_path)).flow().flows[0].values
    path = tmp_path / "results/flow/270.00.nc"
    path.write_bytes(damage(path.read_bytes()))
    stamps = written(tmp_path)
    assert np.array_equal(Case(tmp_path).flow().flows[0].values, before)
    assert written(tmp_path) != stamps


def test_a_flow_from_a_newer_release_is_left_alone(tmp_path):
    Case(hill_case(tmp_path)).flow()
    with h5py.File(tmp_path / "results/flow/270.00.nc", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="newer terrainwind"):
        Case(tmp_path).flow()


def test_an_unconverged_flow_is_used_only_on_request(tmp_path):
    case = Case(hill_case(tmp_path, flow={"max_iterations": 5}))
    for _ in range(2):
        with pytest.raises(RunError, match=r"ran out of iterations.*max_iterations"):
            case.optimize()
    assert not (tmp_path / "results/summary.json").exists()
    summary = Case(tmp_path, {"flow.allow_unconverged": True}).optimize()
    assert summary["flow"][0]["status"] == "failed"
    assert any("UNCONVERGED" in warning for warning in summary["warnings"])


def test_a_layout_is_reused_until_its_inputs_change(case_folder):
    folder = case_folder(turbine={"rated_power": None, "rated_speed": None, "curve": "curve.csv"})
    (folder / "curve.csv").write_text("speed,power\n3,0\n12,600\n25,600\n")
    path = folder / "results/search.json"

    def stamp():
        Case(folder).optimize()
        return path.stat().st_mtime_ns

    first = stamp()
    assert stamp() == first
    (folder / "curve.csv").write_text("speed,power\n3,0\n11,600\n25,600\n")
    assert stamp() != first
    stored = json.loads(path.read_text())
    stored["outcome"]["layout"][0][0] = -5000
    path.write_text(json.dumps(stored))
    assert min(turbine["x"] for turbine in Case(folder).optimize()["turbines"]) > 0


def test_solving_more_directions_for_an_export_keeps_the_stored_layout(tmp_path):
    Case(hill_case(tmp_path, mesh={"cells": [12, 12, 8]})).optimize()
    stamp = (tmp_path / "results/search.json").stat().st_mtime_ns
    Case(tmp_path).export("windio", tmp_path / "site.yaml", sectors=12)
    assert (tmp_path / "results/search.json").stat().st_mtime_ns == stamp
