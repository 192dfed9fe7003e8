"""A run is answered from its results for as long as nothing has changed."""

import json
import shutil
import subprocess
import sys

import pytest

from terrainwind import Case, InputError
from terrainwind.study import rerun
from terrainwind.study.commands import run as pipeline
from tests.helpers import hill_case, write_case

CURVE = {"rated_power": None, "rated_speed": None, "curve": "curve.csv"}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    tables = {"turbine": CURVE, "mesh": {"cells": [12, 12, 8]}, "wake": {"model": "jensen"}}
    tables["flow"] = {"max_iterations": 5, "allow_unconverged": True}  # for its warning
    folder = hill_case(tmp_path_factory.mktemp("finished") / "case", **tables)
    (folder / "curve.csv").write_text("speed,power\n3,0\n12,600\n25,600\n")
    case = Case(folder)
    return folder, case.optimize(), case.convergence


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "case")


@pytest.fixture
def runs(monkeypatch):
    """Gains an entry for each run that is worked out. Nothing is drawn."""
    made, publish = [], pipeline.publish

    def counted(summary, record, draw, *others):
        made.append(summary)
        return publish(summary, record, draw and (lambda to: (to / "scene.png").touch()), *others)

    monkeypatch.setattr(pipeline, "publish", counted)
    return made


def test_a_moved_case_gives_all_that_its_run_gave(finished, folder, runs):
    _, summary, convergence = finished
    case = Case(folder)
    assert case.optimize() == summary
    assert (case.convergence, case.warnings, runs) == (convergence, summary["warnings"], [])
    assert summary["warnings"]


def test_another_process_imports_no_solver_for_it(folder):
    code = "import sys, terrainwind as t; t.Case('.').optimize(); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=folder, text=True) == "False\n"


@pytest.mark.parametrize(
    "name",
    [
        "case.toml",
        "curve.csv",
        "results/layout.csv",
        "results/summary.json",
        "results/search.json",
        "results/flow/270.00.nc",
    ],
)
def test_a_changed_file_is_noticed_once(folder, runs, name):
    with (folder / name).open("ab") as file:
        file.write(b"\n")
    for _ in range(2):
        Case(folder).optimize()
    assert len(runs) == 1


@pytest.mark.parametrize("name", ["layout.csv", "summary.json", "search.json", "run.json"])
def test_a_deleted_result_is_made_again(folder, name):
    (folder / "results" / name).unlink()
    Case(folder).optimize()
    assert (folder / "results" / name).exists()


def test_a_file_that_the_case_does_not_name_counts_by_what_it_does(folder, runs):
    scaled = '<PAMDataset><PAMRasterBand band="1"><Scale>0.5</Scale></PAMRasterBand></PAMDataset>'
    before = Case(folder).optimize()
    (folder / "dem.tif.aux.xml").write_text(scaled)
    assert Case(folder).optimize()["aep_mwh"] < before["aep_mwh"]


def test_another_key_or_another_program_runs_again(folder, runs, monkeypatch):
    Case(folder, {"name": "Another"}).optimize()
    Case(folder).optimize()
    monkeypatch.setattr(rerun, "release", lambda: "newer")
    Case(folder).optimize()
    assert len(runs) == 3


def test_pictures_are_drawn_once_and_again_if_one_is_lost(folder, runs):
    for method in (Case.run, Case.run, Case.optimize, Case.run):
        method(Case(folder))
    assert len(runs) == 1
    (folder / "results/scene.png").unlink()
    Case(folder).run()
    assert len(runs) == 2


def test_a_case_whose_file_changed_after_it_was_read_leaves_no_false_record(tmp_path):
    folder = write_case(tmp_path, turbine=CURVE)
    (folder / "curve.csv").write_text("speed,power\n3,0\n12,600\n25,600\n")
    case = Case(folder)
    case.check()
    (folder / "curve.csv").write_text("speed,power\n3,0\n12,900\n25,900\n")
    assert case.optimize()["capacity_kw"] < Case(folder).optimize()["capacity_kw"]


@pytest.mark.parametrize("text", ["", "[]", '{"format_version": 1}', '{"format_version": "x"}'])
def test_a_damaged_record_is_replaced(folder, runs, text):
    (folder / "results/run.json").write_text(text)
    for _ in range(2):
        Case(folder).optimize()
    assert len(runs) == 1


def test_a_newer_releases_record_is_left_alone(folder):
    (folder / "results/run.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match=r"run\.json was written by a newer terrainwind"):
        Case(folder).optimize()
