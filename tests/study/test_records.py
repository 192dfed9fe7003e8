"""What a run found is the user's: it opens as it was stored, in any release, and is never lost.

Never write tests/stored anew. Add a folder for each release that brings a new format.
"""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from terrainwind import Case, InputError, open_results
from terrainwind.study import store
from terrainwind.study.stages import flow as flow_stage
from terrainwind.study.stages import search as search_stage
from terrainwind.study.stages import search_cache
from tests.case.test_default_wind import records
from tests.helpers import NO_INLINE_WIND, ROOT, hill_case, need_opengl, write_series

STORED = ROOT / "tests/stored"


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def exported(source, tmp_path):
    [path] = source.export("geojson", tmp_path / "layout.geojson")
    rows = [each["properties"] for each in json.loads(path.read_text())["features"]]
    return [each["x"] for each in rows if "hub_height" in each]


def forbid(monkeypatch, *, flows=False):
    monkeypatch.setattr(search_stage, "_search", lambda *_: pytest.fail("A search was run"))
    if flows:
        monkeypatch.setattr(flow_stage, "_flow", lambda *_: pytest.fail("A flow was solved"))


def upgrade(monkeypatch):
    for module in (store, search_cache):
        monkeypatch.setattr(module, "release", lambda: "a later one")


@pytest.fixture(params=sorted(STORED.glob("*/")), ids=lambda path: path.name)
def released(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / request.param.name)


def test_a_releases_results_open_whole_without_their_case(released, tmp_path, monkeypatch):
    forbid(monkeypatch, flows=True)
    folder = shutil.move(released / "results", tmp_path / "alone")
    results, summary = open_results(folder), json.loads((folder / "summary.json").read_text())
    assert results.summary == summary
    layout, written = results.layout, pd.read_csv(folder / "layout.csv")
    assert list(layout) == list(written)
    assert layout.aep_mwh.tolist() == pytest.approx(written.aep_mwh.tolist())
    winds = [
        (share, results.flow(layout.x, layout.y, layout.hub_height, 270, 8, stability=name))
        for name, share in results.flow.stability.items()
    ]
    for own, stored, tolerance in (0, "free_speed", 1e-4), (3, "turbulence_intensity", 0.02):
        mean = sum(share * wind[own] for share, wind in winds)
        assert mean == pytest.approx(layout[stored].to_numpy(), tolerance)
    assert results.flow.ground(layout.x, layout.y) == pytest.approx(layout.ground.to_numpy(), abs=3)
    assert exported(results, tmp_path) == layout.x.tolist()
    assert results.scene().dataset("turbines")["turbine"].max() == 3
    assert contents(folder) == contents(STORED / released.name / "results")


def test_they_survive_new_runs_byte_for_byte_in_one_copy(released):
    before = open_results(released / "results").flow(500, 500, 60, 270).speed
    for turbines in (3, 2):
        Case(released, {"optimize.turbines": turbines, "terrain.roughness": 0.1}).optimize()
    [kept] = (released / "results/earlier").iterdir()
    assert contents(kept) == contents(STORED / released.name / "results")
    assert open_results(kept).flow(500, 500, 60, 270).speed == before
    assert len(open_results(released / "results").layout) == 2
    assert not {"masts.json", "converge.json", "defaults.json"} & {*contents(released / "results")}


def test_a_look_at_their_case_neither_searches_nor_changes_the_record(
    released, tmp_path, monkeypatch
):
    forbid(monkeypatch)
    results = open_results(released / "results")
    before, case = results.flow(500, 500, 60, 270).speed, Case(released, {"terrain.roughness": 0.3})
    assert exported(case, tmp_path) == results.layout.x.tolist()
    assert case.scene().dataset("turbines")["turbine"].max() == 3
    after = open_results(released / "results")
    assert (after.summary, after.flow(500, 500, 60, 270).speed) == (results.summary, before)


def test_their_layout_is_not_taken_for_a_case_that_asks_for_another(released, tmp_path):
    assert len(exported(Case(released, {"optimize.turbines": 2}), tmp_path)) == 2


def test_the_first_exported_grid_is_still_a_flow(tmp_path):
    folder = shutil.copytree(STORED / "775a82f", tmp_path / "case")
    case = Case(folder, {"flow.file": "exported.nc", "terrain.file": None})
    found = case.evaluate(STORED / "775a82f/results/layout.csv")["gross_aep_mwh"]
    assert found == pytest.approx(open_results(folder / "results").summary["gross_aep_mwh"], 0.03)


def test_the_commands_take_a_results_folder(released, tmp_path, command):
    need_opengl()
    results = released / "results"
    assert command("view", results, "--out", tmp_path / "a.png")[0] == 0
    assert command("export", results, "--to", "vtk", "--out", tmp_path / "a.vts")[0] == 0
    for arguments, message in (
        (("--to", "wrg", "--out", tmp_path / "a.wrg"), "Name the case"),
        (("--to", "geojson", "--out", results / "layout.csv"), "part of the stored results"),
        (("--to", "geojson", "--out", tmp_path / "a", "--layout", "b.csv"), "name the case"),
    ):
        status, _, said = command("export", results, *arguments)
        assert (status, message in said) == (2, True)


@pytest.mark.parametrize("is_flat", [True, False])
def test_a_record_gives_the_flow_and_the_exports_of_its_case(tmp_path, case_folder, is_flat):
    """With all that a year and two masts make of the solved flow."""
    random, masts = np.random.default_rng(1), []
    for name, x in (("west", 100), ("east", 900)):
        speed, direction = 7 * random.weibull(2, 3000), random.uniform(0, 360, 3000)
        columns = {"speed_40": speed, "speed_60": 1.12 * speed, "std_60": 0.15 * speed}
        write_series(tmp_path / f"{name}.csv", direction=direction, **columns)
        masts.append(
            {
                "name": name,
                "file": str(tmp_path / f"{name}.csv"),
                "position": [x, 300],
                "height": [40, 60],
            }
        )
    tables = {"wind": NO_INLINE_WIND | {"height": None}, "mast": masts}
    coarse = {"mesh": {"cells": [12, 12, 8]}, "flow": {"directions": 8}}
    folder = case_folder(**tables) if is_flat else hill_case(tmp_path / "case", **tables, **coarse)
    case = Case(folder)
    case.optimize()
    results, points = open_results(case.results), ([200, 700], [400, 600], [35, 130], [10, 200])
    for name in case.flow().stability:
        own, stored = (flow(*points, stability=name) for flow in (case.flow(), results.flow))
        assert np.array(stored) == pytest.approx(np.array(own), rel=1e-3)
    for name, source in (("case", case), ("record", results)):
        source.export("pywake", tmp_path / f"{name}.nc", cell=200, sectors=12)
    own, stored = (xr.load_dataset(tmp_path / f"{name}.nc") for name in ("case", "record"))
    xr.testing.assert_allclose(own, stored, 1e-3, 0.01)


def test_a_masts_corrections_are_found_in_a_summary_that_has_no_record(tmp_path):
    wind = NO_INLINE_WIND | {"file": "mast.csv", "position": [100, 300], "profile": "log"}
    hill_case(tmp_path, wind=wind, mesh={"cells": [12, 12, 8]}, flow={"directions": 8})
    speed, direction = records(3000)
    lower = speed * 0.5 ** np.where(direction < 180, 0.2, 0.3)
    write_series(
        tmp_path / "mast.csv",
        direction=direction,
        speed_30=lower,
        speed_60=speed,
        std_60=0.2 * speed,
    )
    Case(tmp_path).optimize()
    (tmp_path / "results/record.json").unlink()
    own, stored = (
        each(500, 500, 150, [90, 270])
        for each in (Case(tmp_path).flow(), open_results(tmp_path / "results").flow)
    )
    assert stored.speed == pytest.approx(own.speed, rel=2e-3)
    # Without that file, k means what it meant before there was one.
    assert stored.turbulence_intensity == pytest.approx(
        own.turbulence_intensity * 1.863 / 2.4, rel=0.01
    )


def test_a_later_release_takes_the_layout_only_while_the_case_is_the_same(
    case_folder, tmp_path, monkeypatch
):
    folder = case_folder()
    found = [each["x"] for each in Case(folder).optimize()["turbines"]]
    before, path = contents(folder / "results"), folder / "case.toml"
    path.write_text(f"# A comment is no change.\n{path.read_text()}")
    upgrade(monkeypatch)
    with monkeypatch.context() as idle:
        forbid(idle)
        assert exported(Case(folder), tmp_path) == found
    assert exported(Case(case_folder(wind={"direction": 225})), tmp_path) != found
    [kept] = (folder / "results/earlier").iterdir()
    assert contents(kept) == before


def test_a_flow_that_the_cache_has_replaced_is_not_passed_off_as_the_records(tmp_path):
    hill_case(tmp_path, mesh={"cells": [12, 12, 8]})
    Case(tmp_path).optimize()
    Case(tmp_path, {"terrain.roughness": 0.3}).flow()
    with pytest.raises(InputError, match=r"270\.00\.nc is missing, or has changed since the run"):
        _ = open_results(tmp_path / "results").flow


def test_an_edited_layout_is_exported_and_is_kept_by_the_next_run(case_folder, tmp_path, command):
    folder, path = case_folder(), tmp_path / "case/results/layout.csv"
    Case(folder).optimize()
    layout = pd.read_csv(path)
    layout.loc[0, "x"] = 333.0
    layout.to_csv(path, index=False)
    edited = path.read_bytes()
    assert exported(Case(folder), tmp_path)[0] == 333
    assert path.read_bytes() == edited
    _, _, said = command("export", path.parent, "--to", "geojson", "--out", tmp_path / "a.json")
    assert "these are the run's own turbines" in said
    for _ in range(2):
        Case(folder).optimize()
    [kept] = (folder / "results/earlier").iterdir()
    assert contents(kept) == {"layout.csv": edited}
    assert path.read_bytes() != edited


@pytest.mark.parametrize("name", ["summary.json", "record.json", "manifest.json"])
def test_a_newer_format_is_refused_and_left_alone(case_folder, name, monkeypatch):
    folder = case_folder()
    Case(folder).optimize()
    path = folder / "results" / name
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    before = contents(folder / "results")
    upgrade(monkeypatch)
    with pytest.raises(InputError, match="newer terrainwind"):
        open_results(path.parent) if name == "summary.json" else Case(
            folder, {"optimize.turbines": 2}
        ).optimize()
    assert contents(folder / "results") == before


def test_a_folder_without_results_or_with_damaged_ones_is_named(tmp_path):
    with pytest.raises(InputError, match=r"has no summary\.json"):
        open_results(tmp_path)
    (tmp_path / "summary.json").write_text("[")
    with pytest.raises(InputError, match=r"summary\.json is damaged"):
        open_results(tmp_path)


@pytest.mark.parametrize("name", ["summary.json", "record.json"])
def test_running_the_case_mends_a_damaged_record_of_another_release(case_folder, monkeypatch, name):
    folder = case_folder()
    Case(folder).optimize()
    (folder / "results" / name).write_text("[")
    upgrade(monkeypatch)
    with pytest.raises(InputError, match=f"{name} is damaged.*run the case"):
        open_results(folder / "results")
    Case(folder, {"optimize.turbines": 2}).optimize()
    assert len(open_results(folder / "results").layout) == 2
