"""What containers and Windows do differently, simulated."""

import errno
import os
import platform
import signal
import subprocess
import sys
import threading
from pathlib import Path

import h5netcdf
import psutil
import pytest
import xarray as xr

from terrainwind import Case, _machine
from terrainwind._workers import Shared, Workers
from terrainwind.formats.netcdf import netcdf_bytes


@pytest.mark.parametrize(
    ("membership", "files", "limit"),
    [
        ("0::/", {"memory.max": "3000"}, 3000),
        ("0::/", {"memory.max": "max"}, None),
        ("0::/pod/job", {"pod/memory.max": "1000", "pod/job/memory.max": "8000"}, 1000),
        ("3:memory:/", {"memory.limit_in_bytes": "4000"}, 4000),
        ("3:hugetlb,memory:/", {"memory.limit_in_bytes": "4000"}, 4000),
    ],
)
def test_a_containers_limit_bounds_the_memory(tmp_path, monkeypatch, membership, files, limit):
    for name, text in files.items():
        path = tmp_path / membership.split(":")[1] / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{text}\n")
    (tmp_path / "cgroup").write_text(f"{membership}\n")
    monkeypatch.setattr(_machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(_machine, "_MEMBERSHIP", tmp_path / "cgroup")
    assert _machine.memory() == (limit or psutil.virtual_memory().total)


def test_the_cores_are_those_asked_for_or_else_those_allowed(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    assert _machine.cores() == 3
    monkeypatch.delenv("NUMBA_NUM_THREADS")
    assert _machine.cores() == 1


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is asked to")
def test_memory_freed_between_kept_blocks_goes_back_to_the_system():
    blocks = [b"x" * size for size in [50_000] * 2000]
    del blocks[::2]
    before = psutil.Process().memory_info().rss
    _machine.release_memory()
    assert before - psutil.Process().memory_info().rss > 30e6


@pytest.mark.parametrize("held", ["layout.csv", "summary.json"])
def test_a_result_that_is_open_in_excel_leaves_all_results_whole(
    case_folder, command, monkeypatch, held
):
    folder = case_folder()
    Case(folder).optimize()
    (folder / "results/report.html").write_text("The earlier report")
    names = "layout.csv", "summary.json", "report.html"
    before, replace = [(folder / "results" / name).read_bytes() for name in names], Path.replace

    def refusing(path, target):
        if target == folder / "results" / held:
            raise PermissionError(errno.EACCES, "Access is denied", str(path))
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", refusing)
    case_folder(optimize={"turbines": 3})
    status, _, err = command("export", folder, "--to", "geojson", "--out", folder / "a.geojson")
    assert status == 1
    assert f"{folder / 'results' / held} could not be used" in err
    assert "open in Excel" in err
    assert [(folder / "results" / name).read_bytes() for name in names] == before


@pytest.mark.parametrize(
    ("setting", "printed"),
    [
        ({"PYTHONIOENCODING": "cp1252"}, b"\\u0141\xf3d\\u017a"),
        ({"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}, "Łódź".encode()),
    ],
)
def test_probe_prints_names_that_the_code_page_lacks(case_folder, setting, printed):
    folder = case_folder()
    (folder / "points.csv").write_text("name,x,y,height\nŁódź,500,500,60\n", "utf-8")
    arguments = [sys.executable, "-m", "terrainwind", "probe", folder, folder / "points.csv"]
    assert printed + b",500,500,60,8," in subprocess.check_output(
        arguments, env=os.environ | setting
    )


def test_no_wait_for_a_thread_is_endless(monkeypatch):
    """Windows holds Ctrl-C back until such a wait ends."""
    waits, waited_twice, wait = [], threading.Event(), threading.Event.wait

    def watched(event, timeout=None):
        if started and threading.current_thread() is threading.main_thread():
            waits.append(timeout)
            if len(waits) > 2:
                waited_twice.set()
        return wait(event, timeout)

    def job(*_):
        started.append(True)
        return wait(waited_twice, 10)

    started = []
    monkeypatch.setattr(threading.Event, "wait", watched)
    assert list(Workers(1).each(job, Shared(None), [0])) == [(0, True)]
    assert waits[-1] < 1


def test_ctrl_c_waits_for_a_netcdf_file_to_close(monkeypatch):
    opened, open_file = [], h5netcdf.File.__init__

    def interrupted(file, *arguments, **options):
        signal.raise_signal(signal.SIGINT)
        open_file(file, *arguments, **options)
        opened.append(file)

    monkeypatch.setattr(h5netcdf.File, "__init__", interrupted)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            netcdf_bytes(xr.Dataset({"a": 1.0}))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual)
    assert [file._closed for file in opened] == [True]
