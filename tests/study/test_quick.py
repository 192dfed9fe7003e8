import json

import numpy as np
import pytest

from terrainwind import Case, InputError, open_results
from terrainwind.flow.rans import solve
from tests.helpers import hill_case, without_times

pytestmark = pytest.mark.usefixtures("blank_pictures")
TABLES = {
    "wind": {"direction": [270, 180]},
    "mesh": {"cells": [60, 56, 16]},
    "optimize": {"method": "anneal"},
}


def stored(folder):
    return json.loads((folder / "summary.json").read_text())


def test_a_first_look_says_so_everywhere_and_states_a_larger_error(tmp_path, command):
    status, _, said = command("run", hill_case(tmp_path, **TABLES), "--quick")
    results = tmp_path / "results"
    quick = stored(results)
    assert (status, quick["quick"], quick["mesh"]["cells"]) == (0, True, [30, 28, 16])
    assert "FIRST LOOK" in said
    assert "FIRST LOOK" in (results / "report.html").read_text("utf-8")
    open_results(results).export("geojson", tmp_path / "farm.geojson")
    assert "first look" in (tmp_path / "farm.geojson").read_text()

    full = Case(tmp_path).run()
    assert not stored(results)["quick"]
    assert "FIRST LOOK" not in (results / "report.html").read_text("utf-8")
    assert quick["optimizer"]["evaluations"] < full["optimizer"]["evaluations"] / 2
    layout = {key: [each[key] for each in quick["turbines"]] for key in "xy"}
    finer = Case(tmp_path).evaluate(layout)
    assert quick["numerical_error_mwh"] > finer["numerical_error_mwh"]
    assert quick["numerical_error_mwh"] > abs(quick["gross_aep_mwh"] - finer["gross_aep_mwh"])


@pytest.mark.parametrize("air", [{}, {"atmosphere": {"stability": "stable"}}])
def test_a_full_run_starts_from_the_quick_flows_and_ends_as_without_them(
    tmp_path, monkeypatch, air
):
    alone = Case(hill_case(tmp_path / "alone", **TABLES, **air)).optimize()
    case = Case(hill_case(tmp_path / "after", **TABLES, **air))
    case.run(quick=True)
    shapes, finish = set(), solve._Run.finish
    monkeypatch.setattr(solve._Run, "finish", lambda run: shapes.add(run.mesh.shape) or finish(run))
    assert without_times(case.optimize()) == without_times(alone) | {"name": "after"}
    assert shapes == {(60, 56, 16)}


def test_a_first_look_replaces_nothing_of_a_full_run(tmp_path):
    case = Case(hill_case(tmp_path, **TABLES))
    case.run()
    before = {path: path.read_bytes() for path in case.results.rglob("*") if path.is_file()}
    quick = case.run(quick=True)
    assert all(path.read_bytes() == content for path, content in before.items())
    kept = open_results(case.results / "quick")
    assert kept.summary == quick
    glance = Case(tmp_path, {"mesh.quick": True}).flow()
    assert np.allclose(kept.flow(500, 500, 60, 270), glance(500, 500, 60, 270))


def test_a_damaged_quick_flow_is_passed_over(tmp_path):
    Case(hill_case(tmp_path, **TABLES), {"mesh.quick": True}).flow()
    (tmp_path / "results/quick/flow/270.00.nc").write_bytes(b"")
    case = Case(tmp_path)
    case.flow()
    assert [each["status"] for each in case.convergence] == ["converged"] * 2


def test_check_counts_the_quick_cells_and_converge_refuses_them(tmp_path):
    case = Case(hill_case(tmp_path, **TABLES), {"mesh.quick": True})
    assert case.check()["cells"] == [30, 28, 16]
    with pytest.raises(InputError, match=r"\[mesh\] quick.*Remove"):
        case.converge()
