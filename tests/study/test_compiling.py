"""The second process of a first run, and the line that says why the run waits."""

import pytest

from terrainwind import Case, _machine, _progress, init_case
from terrainwind._progress import announce_compiling
from terrainwind.cli.progress import Display
from terrainwind.siting.balance_of_plant.cables import CableModel
from terrainwind.siting.plan import SitingPlan
from terrainwind.study import compiling
from terrainwind.study.compiling import WarmUp, compiling_ahead
from tests.optimize.helpers import crowded

SOLVER = "terrainwind.flow.rans.stencil"


@pytest.fixture
def helpers(monkeypatch):
    started, start = [], compiling.subprocess.Popen

    def noted(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(compiling.subprocess, "Popen", noted)
    monkeypatch.setattr(_machine, "cores", lambda: 2)
    monkeypatch.setattr(_machine, "free_memory", lambda: 1e10)
    return started


def warm_up():
    setup = crowded("particle").assessment.setup
    return WarmUp(setup.types, setup.settings, "anneal", SitingPlan(), False)


def test_one_helper_warms_up_once_the_solver_is_being_compiled(helpers):
    with compiling_ahead(warm_up()):
        announce_compiling("terrainwind.wakes.cloud")
        assert not helpers
        announce_compiling(SOLVER)
        announce_compiling(SOLVER)
        assert [each.wait(600) for each in helpers] == [0]


def test_a_site_with_neighbours_roads_and_cables_is_warmed_up_to_the_end(tmp_path, monkeypatch):
    case, laid, lay = Case(init_case(tmp_path, "cumberland"))._case, [], CableModel.network
    monkeypatch.setattr(CableModel, "network", lambda *given: laid.extend(lay(*given)))
    WarmUp.of(case.energy, case.search).run()
    assert len(laid) == 2


def test_the_helper_does_not_outlive_a_run_that_fails(helpers):
    with pytest.raises(KeyboardInterrupt), compiling_ahead(warm_up()):
        announce_compiling(SOLVER)
        raise KeyboardInterrupt
    assert helpers[0].poll() not in (None, 0)


@pytest.mark.parametrize(
    ("module", "name", "value"),
    [(_machine, "cores", 1), (_machine, "free_memory", 1e9), (compiling, "can_cache", False)],
)
def test_no_helper_starts_where_it_could_not_help(helpers, monkeypatch, module, name, value):
    monkeypatch.setattr(module, name, lambda: value)
    with compiling_ahead(warm_up()):
        announce_compiling(SOLVER)
    assert not helpers


def test_each_part_that_is_compiled_gets_one_line(capsys, monkeypatch):
    monkeypatch.setattr(_progress, "compile_watchers", {Display()})
    for module in (SOLVER, SOLVER, "terrainwind.optimize.proxy.power", "numpy"):
        announce_compiling(module)
    said = [line.partition(",")[0] for line in capsys.readouterr().err.splitlines()]
    assert said == ["Compiling the flow", "Compiling the search"]
