"""`terrainwind converge`, and turbines in separated flow."""

import csv
import json

import numpy as np
import pytest

from terrainwind import Case, InputError
from terrainwind.study.stages import flow as flow_stage
from tests.helpers import hill_case

LAYOUT = {"x": [300, 500, 800], "y": [500, 600, 500]}
WIND = {"direction": [*range(0, 360, 45)], "frequency": [1, 1, 1, 1, 1, 2, 9, 1], "speed": 8}


def gross(folder, keys):
    summary = Case(folder, keys).evaluate(LAYOUT)
    return np.array([each["gross_aep_mwh"] for each in summary["turbines"]])


def test_each_row_is_what_that_setting_gives_and_the_cases_own_flows_stay(tmp_path, monkeypatch):
    hill_case(tmp_path, mesh={"cells": [20, 20, 10], "margin": 2000}, wake={"model": "jensen"})
    usual = gross(tmp_path, {})
    own = (tmp_path / "results/flow/270.00.nc").read_bytes()
    rows = Case(tmp_path).converge(LAYOUT)
    assert (tmp_path / "results/flow/270.00.nc").read_bytes() == own
    assert json.loads((tmp_path / "results/converge.json").read_text())["variants"] == rows
    with monkeypatch.context() as patch:
        patch.setattr(flow_stage, "_flow", lambda *_: pytest.fail("A flow was solved"))
        assert Case(tmp_path).converge(LAYOUT) == rows

    assert [row["setting"] for row in rows] == ["cell_size"] * 4 + ["layers"] * 2 + ["margin"] * 3
    same = {
        1: {"mesh.cells": [10, 10, 10]},
        5: {"mesh.cells": [20, 20, 14]},
        8: {"mesh.margin": 4000},
    }
    for number, keys in same.items():
        changed = gross(tmp_path, keys)
        assert rows[number]["turbine_changes"] == pytest.approx(changed / usual - 1, abs=1e-5)
        assert rows[number]["gross_aep_mwh"] == pytest.approx(changed.sum(), abs=0.06)
    assert rows[1]["value"] == pytest.approx(2 * rows[0]["value"], rel=0.01)


def test_the_command_studies_the_optimized_layout_in_the_main_sector(tmp_path, command):
    wind = WIND | {"sector_width": 45, "profile": "log"}
    mesh = {"cells": [10, 10, 8], "preset": "paper"}
    hill_case(tmp_path, wind=wind, mesh=mesh, wake={"model": "jensen"})
    status, out, _ = command("converge", tmp_path, "--main-sectors", 1)
    assert status == 0
    rows = list(csv.DictReader(out.splitlines()))
    summary = json.loads((tmp_path / "results/summary.json").read_text())
    usual, finest = (row for row in rows if row["setting"] == "directions")
    assert (usual["value"], finest["value"]) == ("12", "72")
    assert float(usual["gross_aep_mwh"]) == pytest.approx(summary["gross_aep_mwh"], abs=0.06)
    assert float(rows[0]["gross_aep_mwh"]) == pytest.approx(9 / 17 * summary["gross_aep_mwh"], 0.05)
    assert {path.name for path in tmp_path.glob("results/converge/*/flow/*")} == {"270.00.nc"}
    assert (tmp_path / "results/converge.png").stat().st_size > 10_000


def test_directions_are_added_only_where_wind_blows(tmp_path):
    wind = {"direction": 285, "sector_width": 20}
    mesh, flow = {"cells": [10, 10, 8]}, {"directions": 12}
    hill_case(tmp_path, wind=wind, mesh=mesh, flow=flow, wake={"model": "jensen"})
    rows = Case(tmp_path).converge(LAYOUT, main_sectors=1)
    # The wind blows in the two gaps beside 285 degrees, and each takes five more.
    assert [row["value"] for row in rows if row["setting"] == "directions"] == [12, 22]


def test_a_margin_that_leaves_a_turbine_outside_is_left_out(tmp_path):
    hill_case(tmp_path, mesh={"cells": [12, 12, 8], "margin": 2000}, wake={"model": "jensen"})
    case = Case(tmp_path)
    rows = case.converge({"x": [500, 2500], "y": 500})
    assert [row["value"] for row in rows if row["setting"] == "margin"] == [2000, 4000]
    assert "lacks margin 1000. Turbine 2" in " ".join(case.warnings)


@pytest.mark.usefixtures("blank_pictures")
def test_the_report_shows_a_study_of_its_own_farm_and_no_other(tmp_path):
    hill_case(tmp_path, mesh={"cells": [10, 10, 8]}, wake={"model": "jensen"})
    report, study = tmp_path / "results/report.html", tmp_path / "results/converge.json"

    def shows_study(keys):
        Case(tmp_path, keys).run()
        return 'id="variants"' in report.read_text("utf-8")

    assert not shows_study({"wind.speed": 7})
    Case(tmp_path).converge()
    assert report.exists(), "the run that found the layout replaces the report"
    assert shows_study({})
    assert not shows_study({"wind.speed": 7})
    study.write_text(study.read_text().replace('"layers"', '"floors"'))
    assert not shows_study({})


def test_what_cannot_be_studied_is_refused_before_any_solve(tmp_path, case_folder):
    with pytest.raises(InputError, match="nothing to converge"):
        Case(case_folder()).converge(LAYOUT)
    hill_case(tmp_path, optimize=None)
    with pytest.raises(InputError, match="Give --layout"):
        Case(tmp_path).converge()
    for count in (0, 1.5, "2"):
        with pytest.raises(InputError, match="at least 1"):
            Case(tmp_path).converge(LAYOUT, main_sectors=count)
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("method", ["lazy-greedy", "anneal"])
def test_the_eddy_behind_a_steep_hill_is_marked_and_kept_out_of(tmp_path, method):
    search = {"turbines": 3, "method": method, "evaluations": 3000, "max_separation": 0}
    site, mesh = {"bounds": [700, 200, 1200, 800]}, {"cells": [36, 36, 14]}
    hill_case(tmp_path, 300, site=site, mesh=mesh, wake={"model": "jensen"}, optimize=search)
    case = Case(tmp_path)
    x, y = np.meshgrid([750, 950, 1150], [200, 500])
    given = case.evaluate({"x": x.ravel(), "y": y.ravel()})
    reversed_wind = np.abs(case.probe(x.ravel(), y.ravel(), 10).direction - 90) < 90
    assert 0 < reversed_wind.sum() < 6
    assert [each["separated"] for each in given["turbines"]] == reversed_wind.tolist()
    assert "The flow is separated at turbine" in " ".join(given["warnings"])
    assert (
        sum("has a separation of 1" in each for each in given["violations"]) == reversed_wind.sum()
    )
    problem = case._study.problem()
    assert (
        problem.candidates.size
        < Case(tmp_path, {"optimize.max_separation": 1})._study.problem().candidates.size
    )
    assert [each["separation"] for each in case.optimize()["turbines"]] == [0] * 3
