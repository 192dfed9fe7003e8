"""A real scheduler and worker processes on loopback."""

import itertools
import json
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from subprocess import DEVNULL

import numba
import pytest

from terrainwind import Case, InputError, RunError
from terrainwind._progress import Progress
from terrainwind._workers import Shared
from tests.helpers import ROOT, hill_case, running, wait_for, without_times, write_case, write_tab
from tests.production import FARM, tables
from tests.study.test_curtailment import ONE, TURBINE
from tests.study.test_plan import with_houses

distributed = pytest.importorskip("distributed")
client_side = pytest.importorskip("terrainwind.study.cluster")

ON_LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
TABLES = {
    "wind": {"direction": [0, 90, 180, 225, 270, 300]},
    "mesh": {"cells": [28, 28, 12]},
    "wake": {"particles": 8000},
    "optimize": {"method": "anneal", "turbines": 8, "evaluations": 200_000},
}


class Dask:
    def __init__(self, folder, stack):
        self._folder, self._stack, self._names = folder, stack, itertools.count()
        folder.mkdir()
        note = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", note)
        wait_for(lambda: note.exists() and note.read_text().endswith("}"))
        self.address, self.workers = json.loads(note.read_text())["address"], {}
        self.client = stack.enter_context(distributed.Client(self.address, set_as_default=False))

    def _start(self, *arguments):
        command = sys.executable, "-m", "dask", *arguments, *ON_LOOPBACK
        return self._stack.enter_context(running(*command, cwd=self._folder, stderr=DEVNULL))

    def add_worker(self, threads=1, memory="4GB"):
        name, root = f"worker{next(self._names)}", ROOT
        options = "--name", name, "--nthreads", threads, "--memory-limit", memory, "--no-nanny"
        # Some jobs are functions of this file.
        path = "--preload", f"import sys; sys.path.append({str(root)!r})"
        self.workers[name] = self._start("worker", self.address, *options, *path)

    def wait_for_workers(self):
        wait_for(lambda: set(self._names_by_address().values()) == set(self.workers))

    def _names_by_address(self):
        workers = self.client.scheduler_info(n_workers=-1)["workers"]
        return {address: each["name"] for address, each in workers.items()}

    def kill_a_worker_that_runs(self, kind):
        def busy():
            jobs = self.client.processing().items()
            return [where for where, keys in jobs if any(key.startswith(kind) for key in keys)]

        address = wait_for(busy, pause=0.005)[0]
        self.workers.pop(self._names_by_address()[address]).kill()

    def kinds_of_jobs(self):
        return self.client.run_on_scheduler(lambda dask_scheduler: {*dask_scheduler.task_prefixes})


@pytest.fixture
def dask(tmp_path):
    with ExitStack() as stack:
        yield Dask(tmp_path / "elsewhere", stack)


def optimized(folder, scheduler=None, overrides=None):
    overrides = {"name": "Hill", **(overrides or {})}
    with Case(hill_case(folder, **TABLES), overrides, scheduler=scheduler) as case:
        return without_times(case.optimize())


def test_actuator_discs_are_the_local_ones(dask, tmp_path):
    dask.add_worker()

    def solved(folder, scheduler=None):
        wake = {"model": "actuator-disc", "cells_per_diameter": 3}
        with Case(write_case(folder, wake=wake), {"name": "Flat"}, scheduler=scheduler) as case:
            return case.evaluate({"x": [100, 220], "y": [500, 510]})

    assert solved(tmp_path / "there", dask.address) == solved(tmp_path / "here")
    assert any("disc" in kind for kind in dask.kinds_of_jobs())


def test_hops_are_the_local_ones(dask, tmp_path):
    dask.add_worker()

    def hopped(folder, scheduler=None):
        search = {"method": "anneal", "turbines": 6, "evaluations": 80_000}
        folder = write_case(folder, wake={"model": "gaussian"}, optimize=search)
        with Case(folder, {"name": "Flat"}, scheduler=scheduler) as case:
            return without_times(case.optimize())

    assert hopped(tmp_path / "there", dask.address) == hopped(tmp_path / "here")
    assert "run_chain" in dask.kinds_of_jobs()


@pytest.mark.usefixtures("blank_pictures")
def test_a_first_look_and_the_run_that_starts_from_it_are_the_local_ones(dask, tmp_path):
    def both(folder, scheduler=None):
        tables = {"wind": {"direction": [270, 180]}, "mesh": {"cells": [60, 56, 16]}}
        with Case(hill_case(folder, **tables), {"name": "Hill"}, scheduler=scheduler) as case:
            return without_times(case.run(quick=True)), without_times(case.optimize())

    dask.add_worker()
    local = both(tmp_path / "here")
    dask.wait_for_workers()
    assert both(tmp_path / "there", dask.address) == local
    assert "flow" in dask.kinds_of_jobs()


def test_added_directions_and_a_convergence_study_are_the_local_ones(dask, tmp_path):
    dask.add_worker()
    wind = {"direction": [210, 240, 270], "speed": 8, "sector_width": 30}
    tables = {
        "wind": wind,
        "mesh": {"cells": [8, 8, 8]},
        "wake": {"model": "jensen", "direction_step": 15},
    }
    layout = {"x": [300, 800], "y": [500, 600]}
    local = Case(hill_case(tmp_path / "local", 200, **tables)).converge(layout, main_sectors=1)
    dask.wait_for_workers()
    with Case(hill_case(tmp_path / "spread", 200, **tables), scheduler=dask.address) as case:
        assert case.converge(layout, main_sectors=1) == local
        assert len(case.convergence) > 12
    assert "flow" in dask.kinds_of_jobs()


def test_classes_of_stability_over_a_forest_are_the_local_ones(dask, tmp_path):
    dask.add_worker()
    keys = {
        "atmosphere.stability": {"stable": 0.4, "unstable": 0.6},
        "forest.height": 15,
        "wind.direction": 270,
    }
    local = optimized(tmp_path / "local", None, keys)
    dask.wait_for_workers()
    assert optimized(tmp_path / "spread", dask.address, keys) == local
    assert "flow" in dask.kinds_of_jobs()


def test_two_workers_give_the_local_results_also_when_one_is_killed(dask, tmp_path):
    dask.add_worker()
    dask.add_worker()
    local = optimized(tmp_path / "local")
    dask.wait_for_workers()
    assert optimized(tmp_path / "spread", dask.address) == local
    assert dask.kinds_of_jobs() >= {"flow", "cool", "clouds"}

    restarted = {
        "optimize.restarts": 3,
        "optimize.method": "deem",
        "optimize.evaluations": 3,
        "wake.model": "particle-published",
        "wake.particles": 4000,
    }
    assert optimized(tmp_path / "spread", dask.address, restarted) == optimized(
        tmp_path / "local", None, restarted
    )
    assert dask.kinds_of_jobs() >= {"search", "walks"}

    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(optimized, tmp_path / "disturbed", dask.address)
        wait_for(lambda: list((tmp_path / "disturbed/results/flow").glob("[0-9]*.nc")))
        dask.kill_a_worker_that_runs("flow")
        # The one that is left has the only copy of the chains' data.
        dask.kill_a_worker_that_runs("cool")
        dask.add_worker()
        assert run.result(300) == local
    assert [path.name for path in (tmp_path / "elsewhere").iterdir()] == ["scheduler.json"]


def _timed(seconds, job, advance):
    started = time.monotonic()
    while time.monotonic() < started + seconds:
        advance(0)
        time.sleep(0.01)
    return started, time.monotonic(), numba.get_num_threads()


def most_at_once(results):
    spans = [span for _, span in results]
    return max(sum(start <= moment < end for start, end, _ in spans) for moment, _, _ in spans)


def _first_at_once(common, job, advance):
    return _timed(3600 * job, job, advance)


def test_jobs_keep_within_a_workers_cores_and_memory_and_end_with_their_client(dask, tmp_path):
    dask.add_worker(threads=3, memory="3GB")
    cluster = client_side.Cluster(dask.address, Progress())
    small = list(cluster.each(_timed, Shared(1.0), range(3)))
    assert {threads for _, (_, _, threads) in small} == {1}
    assert most_at_once(small) == 3
    assert most_at_once(cluster.each(_timed, Shared(0.5), range(3), bytes_each=1e9)) == 2

    large = Case(hill_case(tmp_path, mesh={"cells": [400, 400, 30]}), scheduler=dask.address)
    with large, pytest.raises(InputError, match=r"needs 4\.3 GB.*--memory-limit 7GB"):
        large.flow()

    endless = cluster.each(_first_at_once, Shared(None), [0, 1, 1, 1])
    assert next(endless)[0] == 0
    endless.close()
    wait_for(
        lambda: not any(dask.client.run(lambda dask_worker: len(dask_worker.active_keys)).values())
    )

    with pytest.MonkeyPatch.context() as patch, pytest.raises(RunError, match=r"Install 9\.9"):
        patch.setattr(client_side, "__version__", "9.9")
        list(cluster.each(_timed, Shared(0), [0]))

    endless = cluster.each(_first_at_once, Shared(None), [0, 1])
    next(endless)
    dask.scheduler.kill()
    with pytest.raises(RunError, match=r"was lost.*resumes"):
        next(endless)


def test_an_address_where_nothing_answers(command, case_folder, monkeypatch):
    monkeypatch.setattr(client_side, "CONNECT_SECONDS", 0.3)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        status, _, err = command("run", case_folder(), "--scheduler", address)
    assert (status, len(err.splitlines())) == (2, 1)
    assert f"No Dask scheduler answers at '{address}'" in err


def test_a_search_for_the_lcoe_under_every_constraint_is_the_local_one(dask, tmp_path):
    dask.add_worker(threads=2)
    tables = {
        "turbine": {"iec_class": "IA", "sound_power": [86, 92, 96, 100, 101, 96, 90, 80]},
        "wake": {"model": "jensen"},
        "receptors": {
            "file": "houses.csv",
            "max_noise": 40,
            "max_flicker_hours": 8,
            "latitude": 50,
        },
        "roads": {"entry": [0, 0], "margin": 100},
        "cables": {"substation": [0, 500]},
        "optimize": {
            "objective": "lcoe",
            "suitability": True,
            "method": "anneal",
            "evaluations": 3000,
            "restarts": 2,
        },
        "tradeoffs": {"without": "noise"},
    }
    summaries = []
    for name, address in (("local/case", None), ("spread/case", dask.address)):
        folder = write_case(tmp_path / name, **tables)
        (folder / "houses.csv").write_text("x,y\n-200,300\n")
        dask.wait_for_workers()
        with Case(folder, scheduler=address) as case:
            summaries.append(without_times(case.optimize()))
    assert summaries[0] == summaries[1]
    assert "search" in dask.kinds_of_jobs()


def test_a_curtailed_type_is_chosen_and_reported_as_it_is_locally(dask, tmp_path, blank_pictures):
    dask.add_worker(threads=2)
    search = {"turbines": 2, "method": "anneal", "evaluations": 2000, "restarts": 2, "mix": False}
    limits = {"max_noise": 45, "max_noise_night": 28}
    tables = {"optimize": search, "turbine": TURBINE | {"hub_heights": [80, 100]}}
    found = []
    for name, address in (("local/case", None), ("spread/case", dask.address)):
        folder = with_houses(tmp_path / name, "x,y\n1200,500\n", receptors=limits, **tables)
        dask.wait_for_workers()
        with Case(folder, scheduler=address) as case:
            summary = without_times(case.optimize())
            [plan] = (each for each in case.report(ONE) if each.name == "curtailment.csv")
        found.append((summary, plan.read_text()))
    assert found[0] == found[1] and len(summary["options"]) == 2 and summary["curtailment"]["rules"]
    assert "search" in dask.kinds_of_jobs()


def test_a_search_for_the_p90_among_corrected_masts_is_the_local_one(dask, tmp_path):
    dask.add_worker()
    masts = [
        {"name": "a", "file": ["low.tab", "high.tab"], "position": [0, 0], "correct": "shear"},
        {"name": "b", "file": "high.tab", "position": [900, 700]},
    ]
    search = {"objective": "p90", "method": "anneal", "evaluations": 3000, "restarts": 2}
    summaries = []
    for name, address in (("local/case", None), ("spread/case", dask.address)):
        folder = write_case(
            tmp_path / name, wind=None, mast=masts, wake={"direction_step": 30}, optimize=search
        )
        write_tab(folder / "low.tab", 30, 0.85)
        write_tab(folder / "high.tab", 60)
        dask.wait_for_workers()
        with Case(folder, scheduler=address) as case:
            summaries.append(without_times(case.optimize()))
    assert summaries[0] == summaries[1]
    assert "search" in dask.kinds_of_jobs()


def test_a_search_in_a_calibrated_wind_is_the_local_one(dask):
    dask.add_worker()
    made = FARM[["name"]].assign(mwh_per_year=4000 + FARM.x / 2)
    search = {"turbines": 2, "objective": "p90", "evaluations": 3000, "restarts": 2}
    rose = {"direction": [0, 90, 180, 270], "weibull_a": 8, "weibull_k": 2}
    keys = tables(rose, production={"file": made}, optimize=search, wake={"direction_step": 30})
    dask.wait_for_workers()
    with Case(keys, scheduler=dask.address) as case:
        assert without_times(case.optimize()) == without_times(Case(keys).optimize())
    assert "search" in dask.kinds_of_jobs()
