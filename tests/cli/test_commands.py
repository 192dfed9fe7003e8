import csv
import io
import json

import numpy as np
import pytest
from matplotlib.image import imread

from terrainwind.case.packaged import packaged
from terrainwind.view import graphics
from terrainwind.view.plots import maps
from tests.helpers import hill_case


def test_run_leaves_the_layout_the_summary_and_the_maps(command, tmp_path, monkeypatch):
    monkeypatch.setattr(graphics, "can_render", lambda: False)
    status, out, err = command("run", hill_case(tmp_path))
    assert (status, out) == (0, "")
    assert "Net AEP" in err
    assert "apt install" in err
    summary = json.loads((tmp_path / "results/summary.json").read_text())
    rows = list(csv.DictReader((tmp_path / "results/layout.csv").open()))
    assert list(rows[0])[:6] == ["x", "y", "ground", "hub_height", "power_kw", "aep_mwh"]
    assert rows == [
        {key: "" if value is None else str(value) for key, value in turbine.items()}
        for turbine in summary["turbines"]
    ]
    assert min(float(row["ground"]) for row in rows) > 30
    assert all(
        imread(tmp_path / "results" / name).std() > 0.1 for name in ("layout.png", "wakes.png")
    )

    status, out, _ = command("evaluate", tmp_path, tmp_path / "results/layout.csv", "--json")
    assert (status, json.loads(out)["turbines"]) == (0, summary["turbines"])


def test_probe_adds_the_wind_to_the_users_columns(command, case_folder):
    folder = case_folder(wind={"profile": "log"})
    (folder / "points.csv").write_text(
        "name,x,y,height\n=A,100,500,60\nB,500,500,60\nC,500,900,10\n"
    )
    (folder / "one.csv").write_text("x,y\n300,500\n")
    _, free, _ = command("probe", folder, folder / "points.csv")
    _, waked, _ = command("probe", folder, folder / "points.csv", "--layout", folder / "one.csv")
    assert (
        free.splitlines()[0] == "name,x,y,height,speed,direction,inflow_angle,turbulence_intensity"
    )
    assert free.splitlines()[1].startswith("'=A,100,500,60,8,270,0,")
    before, behind, beside = (float(row["speed"]) for row in csv.DictReader(io.StringIO(waked)))
    assert (before, beside) == pytest.approx((8, 8 * np.log(10 / 0.03) / np.log(2000)), rel=1e-5)
    assert 4 < behind < 7


def test_flow_needs_no_turbine_and_solves_further_directions_for_probe(command, tmp_path):
    status, _, err = command("flow", hill_case(tmp_path, turbine=None, optimize=None))
    assert status == 0
    assert "270 degrees: converged" in err
    (tmp_path / "top.csv").write_text("x,y,height\n500,500,60\n")
    _, out, _ = command("probe", tmp_path, tmp_path / "top.csv", "--direction", 180, "--speed", 5)
    row = next(csv.DictReader(io.StringIO(out)))
    assert float(row["direction"]) == pytest.approx(180, abs=0.1)
    assert 5.3 < float(row["speed"]) < 7


def test_evaluate_reports_broken_constraints(command, case_folder):
    folder = case_folder()
    (folder / "tight.csv").write_text("x,y\n100,100\n100,180\n1100,500\n")
    status, out, err = command("evaluate", folder, folder / "tight.csv")
    assert status == 0
    assert "Net AEP" in out
    assert "turbine 3 is 100 m outside the site" in err
    assert "turbines 1 and 2 are 80.0 m apart, and need 120.0 m" in err


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"terrain": {"roughnes": 0.1}},
            "line 4, [terrain] roughnes: unknown key. Did you mean roughness?",
        ),
        ({"wnd": {"speed": 3}}, "wnd: unknown key. Did you mean wind?"),
        ({"wake": {"diameter": 3}}, "Move it under [turbine]"),
        ({"terrain": {"file": "nowhere.tif"}}, "[terrain] file: there is no file"),
        ({"terrain": {"file": "case.toml"}}, "is not a grid that can be read"),
        ({"site": {"bounds": [3500, 0, 4500, 1000]}}, "the site reaches outside"),
        ({"site": {"bounds": [0.1, 0.1, 0.2, 0.2]}}, "Give it in metres"),
        ({"site": None}, "[site]: this is required"),
        ({"wind": {"speed": -3}}, "[wind] speed: -3 is not allowed. It should be greater than 0."),
        ({"wind": {"speed": "8"}}, "'8' is not allowed"),
        ({"wind": {"height": None}}, "[wind] height: this is required"),
        ({"wind": {"direction": [0, 90, 180], "speed": [5, 6]}}, "2 values for 3 directions"),
        ({"wind": {"position": [90_000, 0]}}, "the mast must be on the terrain"),
        ({"mesh": {"preset": "huge"}}, "Use one of coarse, fine, paper, standard"),
        ({"mesh": {"cells": [1024, 1024, 1024]}}, "Use fewer cells"),
        ({"turbine": {"rated_power": 0.63}}, "Give power in kW"),
        ({"turbine": {"hub_heights": [15]}}, "above the rotor's radius"),
        ({"optimize": {"objective": "cost"}}, "needs base_cost"),
        ({"optimize": None}, "[optimize]: this is required"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(command, tmp_path, tables, message):
    status, out, err = command("run", hill_case(tmp_path, **tables))
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err
    assert "case.toml" in err
    assert not (tmp_path / "results").exists()


def test_a_failed_flow_gives_status_1(command, tmp_path):
    status, _, err = command("flow", hill_case(tmp_path, flow={"max_iterations": 5}))
    assert status == 1
    assert "did not converge" in err


@pytest.mark.parametrize(
    "options", [[], ["--example", "song-2015"], ["--dem", packaged("cases") / "cumberland/dem.tif"]]
)
def test_init_writes_a_valid_case_and_overwrites_nothing(command, tmp_path, options):
    assert command("init", tmp_path / "new", *options)[0] == 0
    status, out, _ = command("check", tmp_path / "new")
    assert status == 0
    assert "Flow time" in out
    status, _, err = command("init", tmp_path / "new", *options)
    assert status == 2
    assert "already exists" in err


def test_a_case_in_a_legacy_code_page_is_refused_not_misread(command, case_folder):
    path = case_folder() / "case.toml"
    path.write_bytes('name = "Ветер"\n'.encode("cp1251") + path.read_bytes())
    status, _, err = command("check", path)
    assert status == 2
    assert "line 1 is not Unicode" in err


def test_a_layout_in_other_coordinates_is_refused_on_flat_ground_too(command, case_folder):
    folder = case_folder()
    (folder / "utm.csv").write_text("x,y\n500000,5000000\n")
    status, _, err = command("evaluate", folder, folder / "utm.csv")
    assert status == 2
    assert "Use the coordinates of [site]" in err


def test_a_fault_in_drawing_does_not_cost_the_figures(command, case_folder, monkeypatch):
    monkeypatch.setattr(maps, "wake_map", lambda flow_case: 1 / 0)
    status, _, err = command("run", folder := case_folder())
    assert status == 1
    assert "but drawing failed" in err
    written = {path.name for path in (folder / "results").glob("[a-z]*")}
    assert written == {"layout.csv", "summary.json", "search.json", "record.json", "manifest.json"}


def test_evaluate_prints_the_figures_of_its_json(command, case_folder):
    folder = case_folder()
    (folder / "row.csv").write_text("x,y\n100,500\n300,500\n")
    arguments = "evaluate", folder, folder / "row.csv"
    (_, text, _), (_, as_json, _) = command(*arguments), command(*arguments, "--json")
    rows, summary = (
        {line[:17].strip(): line[17:] for line in text.splitlines()},
        json.loads(as_json),
    )
    assert rows["AEP after wakes"].startswith(f"{summary['aep_mwh']:,.0f} MWh")
    assert rows["Gross AEP"].startswith(f"{summary['gross_aep_mwh']:,.0f} MWh")
    assert rows["Wake loss"] == f"{summary['wake_loss']:.2%}"
