import json
import shutil

import numpy as np
import pytest
import xarray as xr

from terrainwind import Case, InputError, RunError
from terrainwind.flow.rans.solve import solve
from terrainwind.study.files import flow_netcdf
from terrainwind.study.stages import flow as flow_stage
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
    "damage",
    [
        lambda data: b"",
        lambda data: data[:5000],
        lambda data: data[:60_000] + bytes(30_000) + data[90_000:],
        lambda data: data[:900] + bytes([data[900] ^ 1]) + data[901:],
    ],
)
def test_a_damaged_flow_is_solved_again(tmp_path, damage):
    before = Case(hill_case(tmp_path)).flow()._field.flows[0].plain.values
    path = tmp_path / "results/flow/270.00.nc"
    path.write_bytes(damage(path.read_bytes()))
    stamps = written(tmp_path)
    assert np.array_equal(Case(tmp_path).flow()._field.flows[0].plain.values, before)
    assert written(tmp_path) != stamps


def test_a_flow_from_a_newer_release_is_left_alone(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(flow_netcdf, "FORMAT_VERSION", 99)
        Case(hill_case(tmp_path)).flow()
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
    stored["restarts"]["0"]["layout"][0][0] = -5000
    path.write_text(json.dumps(stored))
    assert min(turbine["x"] for turbine in Case(folder).optimize()["turbines"]) > 0


def test_solving_more_directions_for_an_export_keeps_the_stored_layout(tmp_path):
    Case(hill_case(tmp_path, mesh={"cells": [12, 12, 8]})).optimize()
    stamp = (tmp_path / "results/search.json").stat().st_mtime_ns
    Case(tmp_path).export("windio", tmp_path / "site.yaml", sectors=12)
    assert (tmp_path / "results/search.json").stat().st_mtime_ns == stamp


def stamps(folder):
    paths = folder / "results/flow/270.00.nc", folder / "results/search.json"
    return [path.stat().st_mtime_ns for path in paths]


@pytest.mark.parametrize(
    ("change", "flow_is_kept", "layout_is_kept"),
    [
        ({"name": "Another name"}, True, True),
        ({"terrain.file": "copy.tif"}, True, True),
        ({"flow.max_iterations": 3000}, True, True),
        ({"wake.particles": 64}, True, True),
        ({"turbine.base_cost": 500}, True, True),
        ({"wind.speed": 9}, True, False),
        ({"optimize.spacing": 4}, True, False),
        ({"wake.model": "jensen"}, True, False),
        ({"wind.air_density": 1.1}, True, False),
        ({"terrain.roughness": 0.1}, False, False),
        ({"flow.tolerance": 0.0001}, False, False),
    ],
)
def test_a_change_redoes_just_what_depends_on_it(tmp_path, change, flow_is_kept, layout_is_kept):
    Case(hill_case(tmp_path, mesh={"cells": [12, 12, 8]})).optimize()
    shutil.copy(tmp_path / "dem.tif", tmp_path / "copy.tif")
    before = stamps(tmp_path)
    Case(tmp_path, change).optimize()
    assert np.equal(stamps(tmp_path), before).tolist() == [flow_is_kept, layout_is_kept]


def test_more_iterations_are_given_to_a_flow_that_ran_out_of_them(tmp_path):
    with pytest.raises(RunError):
        Case(hill_case(tmp_path, flow={"max_iterations": 5})).flow()
    case = Case(hill_case(tmp_path))
    case.flow()
    assert case.convergence[0]["status"] == "converged"


def test_a_flow_that_failed_is_tried_again_by_a_release_with_more_remedies(tmp_path, monkeypatch):
    hill_case(tmp_path, flow={"max_iterations": 5})

    def attempt():
        with pytest.raises(RunError):
            Case(tmp_path).flow()
        return written(tmp_path)

    first = attempt()
    assert attempt() == first
    monkeypatch.setattr(flow_stage, "REMEDY_REVISION", 99)
    assert attempt() != first


def test_more_restarts_keep_the_finished_ones_and_never_do_worse(case_folder):
    keys = {"method": "deem", "turbines": 12, "evaluations": 30}
    folder = case_folder(optimize=keys, wake={"model": "jensen"})

    def restarts(count):
        summary = Case(folder, {"optimize.restarts": count}).optimize()
        return summary, json.loads((folder / "results/search.json").read_text())["restarts"]

    (one, first), (four, all_four) = restarts(1), restarts(4)
    assert all_four["0"] == first["0"]
    assert len({json.dumps(each["layout"]) for each in all_four.values()}) == 4
    best = max(all_four.values(), key=lambda each: each["merit"])
    assert sorted(turbine["x"] for turbine in four["turbines"]) == sorted(best["layout"][0])
    assert four["aep_mwh"] >= one["aep_mwh"]


def test_pictures_of_another_layout_do_not_stay_beside_new_figures(case_folder):
    folder = case_folder()
    Case(folder).optimize()
    (folder / "results/report.html").write_text("The report of four turbines")
    Case(folder).optimize()
    assert (folder / "results/report.html").exists()
    Case(folder, {"optimize.turbines": 5}).optimize()
    assert not (folder / "results/report.html").exists()


@pytest.mark.parametrize("tolerance", [None, 1e-4])
def test_a_flow_file_keeps_the_digits_that_its_tolerance_makes_sure(tmp_path, tolerance):
    keys = {"mesh": {"cells": [52, 52, 20]}, "flow": {"tolerance": tolerance}}
    case = Case(hill_case(tmp_path, **keys))
    case.flow()
    path, plan = tmp_path / "results/flow/270.00.nc", case._case.resource.flow
    kept = flow_netcdf.read_solution(path)
    whole = solve(kept.mesh, plan.inflow, plan.solver).state[: len(kept.state)]
    assert np.abs(kept.state - whole)[:3].max() < plan.solver.target / 8
    assert kept.state[3:] == pytest.approx(whole[3:], rel=plan.solver.target / 2)
    assert path.stat().st_size < (0.9 if tolerance else 0.6) * whole.nbytes
