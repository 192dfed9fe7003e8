"""`wake.model = "actuator-disc"`, as users meet it."""

import json
import shutil

import numpy as np
import pytest

from benchmarks import wake_terrain
from terrainwind import Case, InputError, RunError
from terrainwind.energy.blockage import induction
from terrainwind.study import store
from terrainwind.study.commands.export import sites_to_show
from terrainwind.study.stages import discs
from terrainwind.turbine.types import Rotors
from tests.helpers import NO_CUBIC, write_case

DISCS = {"model": "actuator-disc", "cells_per_diameter": 3}
PARTICLE = {"wake.model": "particle", "wake.cells_per_diameter": None}
FARM = {"x": [100, 260, 100], "y": [500, 500, 100]}
ROSE = {"direction": [0, 90, 180, 270], "speed": None, "weibull_a": 8, "weibull_k": 2}
# The first turbine is above its rated speed, where the thrust falls, and the second is not.
CURVE = "speed,power,ct\n3,0,0.85\n7,110,0.85\n7.5,135,0.8\n9,200,0.5\n25,200,0.1\n"


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    turbine = NO_CUBIC | {"curve": "curve.csv", "diameter": 40, "hub_heights": [60]}
    folder = write_case(tmp_path_factory.mktemp("discs"), wake=DISCS, turbine=turbine)
    (folder / "curve.csv").write_text(CURVE)
    return folder, Case(folder).evaluate(FARM)


@pytest.fixture
def folder(solved, tmp_path):
    return shutil.copytree(solved[0], tmp_path / "discs")


@pytest.fixture
def idle(monkeypatch):
    for name in ("_disc_flows", "_calibration"):
        monkeypatch.setattr(discs, name, lambda *_: pytest.fail("A flow was solved"))


def test_a_turbine_apart_gives_its_curve_and_one_before_another_is_blocked(solved):
    _, summary = solved
    first, second, apart = (each["waked_speed"] / 8 for each in summary["turbines"])
    assert apart == pytest.approx(1, abs=0.002)
    assert 0.99 < first < apart - 0.001
    assert 0.7 < second < 0.85
    assert (summary["wake_model"], summary["blockage_loss"]) == ("actuator-disc", None)
    assert [(each["status"], each["speed"]) for each in summary["discs"]] == [("converged", 8)]


def test_each_disc_has_the_thrust_of_its_own_speed(solved):
    case = Case(solved[0])
    flow_case = case.scene(FARM)._layers.flow_case
    speed_ratio, thrust = (part.ravel() for part in flow_case.farm.operation())
    assert thrust == pytest.approx(
        np.interp(8 * speed_ratio, [7, 7.5, 9], [0.85, 0.8, 0.5]), abs=0.003
    )
    assert thrust[1] > thrust[0] + 0.1


@pytest.mark.usefixtures("idle")
def test_probe_and_view_show_the_stored_flow_with_its_induction(folder, solved):
    case = Case(folder)
    assert case.evaluate(FARM)["turbines"] == solved[1]["turbines"]
    before, behind, far = case.probe([0, 220, -20_000], 500, 60, layout=FARM).speed / 8
    rotors = Rotors(np.array(FARM["x"]), np.array(FARM["y"]), np.full(3, 60), np.full(3, 40))
    strength = (1 - np.sqrt(1 - np.array([0.7, 0.85, 0.7]))) * [1, 0.8, 1]
    fast = induction(rotors, np.array([[0], [500], [60]]), 1, 0) @ strength
    assert before - 1 == pytest.approx(fast[0], rel=0.25)
    assert (behind < 0.75, far) == (True, pytest.approx(1))
    surface = case.scene(FARM, quantity="wake-deficit").dataset("surface")
    deficit = surface["wake-deficit"][surface.find_closest_point([220, 500, 60])]
    assert deficit / 100 == pytest.approx(1 - behind, abs=0.02)


def test_the_fast_model_adds_as_much_turbulence(solved):
    fast, discs = (
        summary["turbines"][1]["added_turbulence_intensity"]
        for summary in (Case(solved[0], PARTICLE).evaluate(FARM), solved[1])
    )
    assert fast == pytest.approx(discs, rel=0.2)


def test_in_the_lee_of_a_hill_the_particles_are_close_to_it_and_a_straight_wake_is_not(tmp_path):
    line = wake_terrain.CHECKED["on a hill"]
    folder, pair = line.ground.written(tmp_path), {"x": line.places, "y": [0, 0]}
    discs, particle, straight = (
        wake_terrain.power_shares(Case(folder, {"wake.model": model}), pair)[1]
        for model in ("actuator-disc", "particle", "gaussian")
    )
    assert abs(particle - discs) < 0.05 < abs(straight - discs)


def test_another_wind_is_solved_and_the_oldest_flows_make_room(folder, monkeypatch, command):
    stored = set((folder / "results/discs").iterdir())
    monkeypatch.setattr(store, "MAX_DISC_BYTES", 1)
    (folder / "pair.csv").write_text("x,y\n100,500\n260,500\n")
    status, printed, _ = command("evaluate", folder, folder / "pair.csv", "--speed", 2, "--json")
    assert status == 0
    assert [each["waked_speed"] for each in json.loads(printed)["turbines"]] == pytest.approx(
        [2, 2], abs=0.005
    )
    now = set((folder / "results/discs").iterdir())
    assert (len(now), now & stored) == (2, set())


def test_turbines_apart_give_their_curves_over_trees_at_any_height_and_at_cut_in(folder):
    keys = {"turbine.hub_heights": [45, 90], "forest.height": 12}
    layout = {"x": [100, 100], "y": [300, 700], "hub_height": [45, 90]}
    case = Case(folder, keys)
    speed = 3.01 / float(case.probe(100, 300, 45, 270, 1).speed)
    summary = case.evaluate(layout, speed=speed)
    speed_ratio = [each["waked_speed"] / each["free_speed"] for each in summary["turbines"]]
    assert speed_ratio == pytest.approx([1, 1], abs=0.005)
    assert summary["wind"] == {"direction": 270, "speed": speed, "stability": "neutral"}
    assert summary["discs"][0]["iterations"] < 200


@pytest.mark.usefixtures("idle")
def test_a_point_beyond_its_flow_is_refused_and_exports_do_without_it(folder, tmp_path):
    with pytest.raises(InputError, match=r"x = 9000, y = 500 is .* m downwind"):
        Case(folder).probe([300, 9000], 500, 60, layout=FARM)
    rose = {f"wind.{key}": value for key, value in ROSE.items()}
    assert Case(folder, rose).export("windio", tmp_path / "site.yaml", FARM)


def test_a_flow_that_has_not_converged_is_no_result(folder, monkeypatch):
    monkeypatch.setattr(discs, "_calibration", lambda *_: np.array([1, 0.86, 0.75, 0.66]))
    short = {"flow.max_iterations": 20}
    with pytest.raises(RunError, match=r"with the actuator discs did not converge.*max_iterations"):
        Case(folder, short).evaluate(FARM, speed=6)
    summary = Case(folder, short | {"flow.allow_unconverged": True}).evaluate(FARM, speed=6)
    assert summary["warnings"][-1].startswith("UNCONVERGED")


@pytest.mark.usefixtures("idle")
def test_check_gives_the_cost_of_a_farm_that_fills_the_site(solved, command):
    cost = Case(solved[0]).check()["discs"]
    assert (cost["winds"], cost["cell_size"]) == (1, pytest.approx(40 / 3))
    assert np.all(np.array(cost["cells"]) >= solved[1]["discs"][0]["cells"])
    finer = Case(solved[0], {"wake.cells_per_diameter": 6}).check()["discs"]
    assert finer["seconds"][0] > 3 * cost["seconds"][0]
    huge = Case(solved[0], {"site.bounds": [0, 0, 3e4, 3e4]})
    huge.check()
    assert "million is the limit" in huge.warnings[-1]
    assert "Actuator discs" in command("check", solved[0])[1]


@pytest.mark.usefixtures("idle")
def test_the_view_has_the_layout_that_the_particles_found(case_folder):
    folder = case_folder(wake=DISCS)
    found = Case(folder, PARTICLE).optimize()["turbines"]
    shown = sites_to_show(Case(folder)._study, None)().layout
    assert shown.x.tolist() == [each["x"] for each in found]


@pytest.mark.usefixtures("idle")
@pytest.mark.parametrize(
    ("tables", "call", "complaint"),
    [
        ({}, Case.optimize, r"\[wake\] model: .* cannot search"),
        ({}, Case.compare, "cannot search"),
        ({"wind": ROSE}, None, "Choose one with --direction and --speed"),
        ({"wake": DISCS | {"particles": 64}}, None, "no use for particles"),
        ({"wake": {"cells_per_diameter": 4}}, None, "no use for cells_per_diameter"),
        ({"wake": DISCS | {"turbulence_intensity": 0.5}}, None, "only from 0.03 to 0.25"),
        ({}, lambda case: case.evaluate({"x": [0, 4e4], "y": [0, 3e4]}), "million is the limit"),
    ],
)
def test_what_it_cannot_do_is_refused_before_any_solve(case_folder, tables, call, complaint):
    folder = case_folder(**{"wake": DISCS} | tables)
    with pytest.raises(InputError, match=complaint):
        (call or (lambda case: case.evaluate(FARM)))(Case(folder))
