import csv

import numpy as np
import pytest

from terrainwind import Case
from terrainwind.wakes.catalogue import WAKE_MODELS

PAIR = {"x": [100, 340], "y": [500, 500]}


@pytest.mark.parametrize("model", WAKE_MODELS)
def test_only_a_waked_turbine_has_it_and_about_as_much_as_frandsen_gives(case_folder, model):
    first, second = Case(case_folder(wake={"model": model})).evaluate(PAIR)["turbines"]
    assert first["added_turbulence_intensity"] == 0
    assert first["waked_turbulence_intensity"] == first["turbulence_intensity"]
    added = second["added_turbulence_intensity"]
    assert added == pytest.approx(1 / (1.5 + 0.8 * 6 / np.sqrt(0.88)), rel=0.3)
    assert second["waked_turbulence_intensity"] == pytest.approx(
        np.hypot(added, second["turbulence_intensity"]), abs=2e-4
    )


def test_it_adds_to_a_stated_ambient_turbulence(case_folder):
    case = Case(case_folder(wake={"turbulence_intensity": 0.2}))
    first, second = case.evaluate(PAIR)["turbines"]
    assert first["waked_turbulence_intensity"] == 0.2 < second["waked_turbulence_intensity"]


def test_a_turbines_mean_is_weighted_by_its_energy(case_folder):
    case = Case(case_folder(wind={"direction": [90, 270], "speed": [5, 10], "frequency": [1, 1]}))
    waked = case.evaluate(PAIR, direction=270, speed=10)["turbines"][1]
    mean = case.evaluate(PAIR)["turbines"][1]["added_turbulence_intensity"]
    assert mean == pytest.approx(waked["added_turbulence_intensity"] * np.sqrt(8 / 9), rel=0.005)


def test_a_probe_reads_what_a_mast_would(case_folder):
    case, x = Case(case_folder()), [50, 220, 300, 700]
    free, waked = case.probe(x, 500, 60), case.probe(x, 500, 60, layout={"x": [100], "y": [500]})
    speed, _, _, intensity = waked
    added = waked.added_turbulence_intensity
    assert waked._replace(speed=0).added_turbulence_intensity is added
    assert 0 == added[0] < added[3] < added[2] < added[1] < 0.25
    assert speed * intensity == pytest.approx(
        free.speed * np.hypot(free.turbulence_intensity, added)
    )


def test_the_command_and_the_scene_give_the_same(case_folder, command, tmp_path):
    folder = case_folder()
    (tmp_path / "layout.csv").write_text("x,y\n100,500\n")
    surface = (
        Case(folder).scene(tmp_path / "layout.csv", quantity="added-turbulence").dataset("surface")
    )
    place = surface.find_closest_point([400, 500, 60])
    (tmp_path / "points.csv").write_text("x,y,height\n{},{},60\n".format(*surface.points[place]))
    _, printed, _ = command(
        "probe", folder, tmp_path / "points.csv", "--layout", tmp_path / "layout.csv"
    )
    [row] = csv.DictReader(printed.splitlines())
    added = float(row["added_turbulence_intensity"])
    assert 0.05 < added == pytest.approx(surface["added-turbulence"][place] / 100, rel=0.02)
