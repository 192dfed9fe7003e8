"""Runs that are killed, interrupted, short of disk, or not alone."""

import json
import resource
import signal
from contextlib import contextmanager

import pytest

from terrainwind import Case
from terrainwind._progress import Progress
from terrainwind.optimize.methods import greedy
from terrainwind.study.store import Store
from tests.helpers import hill_case, running_terrainwind, wait_for, without_times

# Each stage lasts long enough to be stopped in its middle.
SLOW = {
    "wind": {"direction": list(range(0, 360, 45))},
    "mesh": {"cells": [32, 32, 14]},
    "wake": {"particles": 4000},
    "optimize": {"method": "anneal", "turbines": 6, "evaluations": 200_000},
}
PUBLISHED = "summary.json", "layout.csv", "report.html"


def published(folder):
    return [(folder / "results" / name).read_bytes() for name in PUBLISHED]


def with_earlier_results(folder, **tables):
    Case(hill_case(folder, optimize={"turbines": 2}, mesh={"cells": [12, 12, 8]})).optimize()
    (folder / "results/report.html").write_text("The earlier report")
    return hill_case(folder, **tables), published(folder)


def read_until(process, words):
    lines = []
    while words not in "".join(lines[-1:]):
        lines.append(process.stderr.readline())
        assert lines[-1], f"It ended before {words!r}: {lines}"
    return "".join(lines)


def flows(folder):
    paths = (folder / "results/flow").glob("[0-9]*.nc")
    return {path.name: path.stat().st_mtime_ns for path in paths}


@pytest.mark.usefixtures("blank_pictures")
def test_a_run_that_is_stopped_in_each_stage_resumes_to_the_same_result(tmp_path):
    undisturbed = Case(hill_case(tmp_path / "undisturbed", **SLOW)).optimize()
    folder, earlier = with_earlier_results(tmp_path / "case", **SLOW)

    def stopped(stage, how=signal.SIGKILL, once=lambda: True):
        with running_terrainwind("run", folder) as run:
            said = read_until(run, f"{stage}...")
            wait_for(once, pause=0.002)
            run.send_signal(how)
            rest = run.stderr.read()
            assert run.wait() in (-how, 128 + how)
        assert f"{stage}:" not in rest
        assert "Traceback" not in rest
        assert published(folder) == earlier
        return said

    stopped("Flow", signal.SIGINT, lambda: "000.00.nc" in flows(folder))
    finished = {"000.00.nc": flows(folder)["000.00.nc"]}
    count = len(flows(folder))
    assert "Reusing the stored flow" in stopped("Flow", once=lambda: len(flows(folder)) > count)
    assert "Reusing the stored flow" in stopped("Layout (anneal)")
    assert "flow of 8 of 8" in stopped("Energy")
    half_written = folder / "results", ".partial-*/layout.png"
    said = stopped("Pictures and report", once=lambda: [*half_written[0].glob(half_written[1])])
    assert "Reusing the stored layout" in said

    resumed = Case(folder).run()
    assert without_times(resumed) == without_times(undisturbed) | {"name": "case"}
    assert json.loads(published(folder)[0]) == resumed
    assert flows(folder).items() >= finished.items()
    assert not list(folder.rglob(".partial-*"))


def test_ctrl_c_keeps_the_best_layout_so_far_beside_earlier_results(tmp_path, monkeypatch):
    folder, earlier = with_earlier_results(tmp_path)

    lazy_greedy = greedy.lazy_greedy

    def interrupted(search):
        lazy_greedy(search)
        raise KeyboardInterrupt

    monkeypatch.setattr(greedy, "lazy_greedy", interrupted)
    summary = Case(folder).optimize()
    assert "interrupted" in summary["warnings"][-1]
    assert published(folder) == earlier
    assert json.loads((folder / "results/interrupted/summary.json").read_text()) == summary
    monkeypatch.undo()
    assert Case(folder).optimize()["warnings"] == []


@contextmanager
def files_limited_to(size):
    """Writing beyond it fails as it does on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.usefixtures("blank_pictures")
def test_a_full_disk_leaves_earlier_results_whole(command, tmp_path):
    # So that no kernel is first compiled, and cached, under the limit.
    undisturbed = Case(hill_case(tmp_path / "undisturbed")).run()
    folder, earlier = with_earlier_results(tmp_path / "case")
    stored = (folder / "results/flow/270.00.nc").read_bytes()
    for size, place in ((40_000, "270.00.nc"), (3_000_000, "results")):
        with files_limited_to(size):
            status, _, err = command("run", folder)
        assert status == 1
        assert f"{place} could not be used: File too large" in err
        assert published(folder) == earlier
        assert ((folder / "results/flow/270.00.nc").read_bytes() == stored) == (size == 40_000)
        assert not list(folder.rglob(".partial-*"))
    assert Case(folder).optimize()["turbines"] == undisturbed["turbines"]

    for name, suffix in (("netcdf", "nc"), ("vtk", "vts"), ("vtk", "vtk"), ("geotiff", "tif")):
        out = tmp_path / f"export.{suffix}"
        Case(folder).export(name, out)
        whole = out.read_bytes()
        with files_limited_to(len(whole) - 200):
            assert command("export", folder, "--to", name, "--out", out)[0] == 1, suffix
        assert out.read_bytes() == whole


def test_a_second_run_waits_and_then_reuses_the_work_of_the_first(tmp_path):
    folder = hill_case(tmp_path, wind={"direction": [0, 90, 180, 270]})
    with (
        running_terrainwind("flow", folder) as first,
        running_terrainwind("flow", folder) as second,
    ):
        with Store(folder / "results", Progress()).locked():
            for run in (first, second):
                read_until(run, "Waiting for another run")
            assert not flows(folder)
        said = sorted(run.stderr.read() for run in (first, second))
        assert (first.wait(), second.wait()) == (0, 0)
    assert said[0].startswith("Flow...")
    assert said[1].startswith("Reusing the stored flow of 4 of 4")


@pytest.mark.parametrize("name", ["dem.tif", "case.toml", "link.tif"])
def test_an_export_does_not_overwrite_an_input_under_any_name(command, tmp_path, name):
    before = (hill_case(tmp_path) / "dem.tif").read_bytes()
    (tmp_path / "link.tif").symlink_to("dem.tif")
    status, _, err = command("export", tmp_path, "--to", "geotiff", "--out", tmp_path / name)
    assert status == 2
    assert "is an input of the case" in err
    assert (tmp_path / "dem.tif").read_bytes() == before
