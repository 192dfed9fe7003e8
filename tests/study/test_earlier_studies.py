"""A study that an earlier release stored is a record: it opens as it was, and is never lost."""

import json
import shutil

import pytest

from terrainwind import Case, InputError
from terrainwind.case.defaults import EDITIONS, Defaults
from terrainwind.case.provenance import input_files
from terrainwind.case.source import Source
from terrainwind.flow.mesh import CellCounts
from terrainwind.study.stages import fingerprint
from terrainwind.study.stages import flow as flow_stage
from terrainwind.study.stages import search as search_stage
from tests.helpers import ROOT, hill_case

STORED = ROOT / "tests/stored/775a82f"
EARLIER = json.loads((STORED / "results/summary.json").read_text())
LAYOUT = STORED / "results/layout.csv"


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "case")


@pytest.fixture
def idle(monkeypatch):
    monkeypatch.setattr(flow_stage, "_flow", lambda *_: pytest.fail("A flow was solved"))
    monkeypatch.setattr(search_stage, "_search", lambda *_: pytest.fail("A search was run"))


def exported_x(case, tmp_path):
    [path] = case.export("geojson", tmp_path / "layout.geojson")
    return [
        each["geometry"]["coordinates"][0] for each in json.loads(path.read_text())["features"][1:]
    ]


@pytest.mark.usefixtures("idle")
def test_it_opens_with_its_own_flows_and_layout_and_says_that_defaults_differ(folder, tmp_path):
    case, first = Case(folder), EARLIER["turbines"][0]
    summary = case.evaluate(LAYOUT)
    assert summary["aep_mwh"] == pytest.approx(EARLIER["aep_mwh"], rel=1e-6)
    assert (summary["flow"], summary["datum"]) == (
        [EARLIER["flow"][0] | {"stability": "neutral"}],
        "inflow",
    )
    assert summary["atmosphere"]["profile"] == "log"
    assert "Today's differ: the climate is the region's mean" in " ".join(summary["warnings"])
    assert case.probe(first["x"], first["y"], 60).speed == pytest.approx(first["free_speed"], 1e-4)
    places = [each["x"] for each in EARLIER["turbines"]]
    assert exported_x(case, tmp_path) == pytest.approx(places, abs=0.01)
    assert case._reading().sites_to_show(None)().layout.x.tolist() == places
    assert contents(folder) == contents(STORED)


def test_a_run_says_why_it_differs_and_keeps_a_copy_that_opens_as_before(folder, command):
    status, _, said = command("run", folder)
    assert status == 0
    assert "today's defaults differ" in said
    assert contents(folder / "results/earlier") == contents(STORED / "results")
    today = Case(folder).evaluate(LAYOUT)
    assert today["datum"] == "region"
    assert today["aep_mwh"] != pytest.approx(EARLIER["aep_mwh"], rel=1e-4)
    assert "earlier release" not in " ".join(today["warnings"])

    Case(folder, {"optimize.turbines": 2}).optimize()
    assert [path.name for path in folder.glob("results/earlier*")] == ["earlier"]
    (folder / "results").rename(folder / "new")
    (folder / "new/earlier").rename(folder / "results")
    assert Case(folder).evaluate(LAYOUT)["aep_mwh"] == pytest.approx(EARLIER["aep_mwh"], rel=1e-6)


def test_one_case_object_follows_its_own_run(folder):
    case = Case(folder)
    assert case.evaluate(LAYOUT)["datum"] == "inflow"
    found = case.optimize()
    assert case.evaluate(folder / "results/layout.csv")["aep_mwh"] == found["aep_mwh"]


def test_new_ground_gets_todays_defaults_and_the_record_is_kept(folder):
    assert Case(folder, {"terrain.roughness": 0.2}).evaluate(LAYOUT)["datum"] == "region"
    assert contents(folder / "results/earlier") == contents(STORED / "results")


def test_its_layout_stays_if_the_same_files_are_read_differently_today(
    folder, tmp_path, monkeypatch, idle
):
    monkeypatch.setattr(fingerprint, "SEARCH_REVISION", -1)
    assert Case(folder)._reading().sites_to_show(None)().layout.size == 0
    checksums = " ".join(each.sha256 for each in input_files(Source(folder, None)))
    (folder / "results/report.html").write_text(checksums)
    case = Case(folder)
    places = [each["x"] for each in EARLIER["turbines"]]
    assert exported_x(case, tmp_path) == pytest.approx(places, abs=0.01)
    assert "read these inputs differently" in " ".join(case.warnings)


def test_it_keeps_its_particle_wakes_even_on_flat_ground(case_folder):
    folder, pair = case_folder(), {"x": [100, 230], "y": [500, 500]}
    today = Case(folder).evaluate(pair)
    Case(folder).optimize()
    (folder / "results/defaults.json").unlink()
    earlier = Case(folder).evaluate(pair)
    assert earlier["wake_loss"] < 0.98 * today["wake_loss"]
    assert "Today's differ: the particle wakes" in earlier["warnings"][0]


def test_results_of_later_defaults_are_left_alone(folder):
    (folder / "results/defaults.json").write_text('{"format_version": 1, "edition": 99}')
    for attempt in (Case(folder).flow, Case(folder).optimize):
        with pytest.raises(InputError, match="newer terrainwind"):
            attempt()


def test_a_preset_keeps_its_cell_counts_and_directions_in_an_earlier_study(tmp_path, monkeypatch):
    released = Defaults(1, "inflow", {"coarse": CellCounts(12, 12, 8)}, False, "log")
    assert EDITIONS[1].preset_cells["standard"] == (112, 112, 26)
    monkeypatch.setitem(EDITIONS, 1, released)
    wind = {"direction": [*range(0, 360, 30)], "speed": 8, "sector_width": 30}
    hill_case(tmp_path, 200, wind=wind, mesh={"cells": None, "preset": "coarse"})
    as_released = {"mesh.cells": [12, 12, 8], "flow.directions": 12, "wind.datum": "inflow"}
    before = Case(tmp_path, as_released | {"wind.profile": "log"}).probe(700, 500, 60, 255, 8)
    (tmp_path / "results/defaults.json").unlink()

    monkeypatch.setattr(flow_stage, "_flow", lambda *_: pytest.fail("A flow was solved"))
    case = Case(tmp_path)
    assert case.probe(700, 500, 60, 255, 8) == before
    assert "cells by their size" in case.warnings[0]
    assert "more directions" in case.warnings[0]
    assert "boundary layer" in case.warnings[0]
