import csv
import io
import json

import numpy as np
import pytest

from terrainwind import Case


def test_a_users_layout_is_improved_and_the_gain_reported(case_folder):
    folder = case_folder(optimize={"method": "anneal", "start": "mine.csv", "evaluations": 20_000})
    (folder / "mine.csv").write_text("x,y\n100,500\n300,500\n500,500\n1050,500\n")
    mine, summary = Case(folder).evaluate(folder / "mine.csv"), Case(folder).optimize()
    assert summary["start"]["aep_mwh"] == pytest.approx(mine["aep_mwh"])
    assert summary["start"]["gain"] == pytest.approx(summary["aep_mwh"] / mine["aep_mwh"] - 1)
    assert summary["wake_loss"] < 0.001 < 0.2 < mine["wake_loss"]


def test_built_turbines_stay_and_count_once(case_folder):
    folder = case_folder(site={"built": "old.csv"})
    (folder / "old.csv").write_text("x,y,hub_height\n-150,62.5,55\n")
    summary = Case(folder).optimize()
    assert [(each["x"], each["built"]) for each in summary["turbines"]][4:] == [(-150, True)]
    assert min(abs(each["y"] - 62.5) for each in summary["turbines"][:4]) > 100
    assert Case(folder).evaluate(folder / "results/layout.csv")["turbines"] == summary["turbines"]


@pytest.mark.parametrize("method", ["anneal", "greedy"])
@pytest.mark.parametrize(("price", "winner"), [(1500, "big"), (4000, "small")])
def test_types_compete_on_cost(case_folder, method, price, winner):
    common = {"hub_heights": [60], "rated_speed": 12.8, "thrust_coefficient": 0.8}
    types = [
        common | {"name": "small", "diameter": 40, "rated_power": 600, "base_cost": 600},
        common | {"name": "big", "diameter": 80, "rated_power": 2400, "base_cost": price},
    ]
    summary = Case(
        case_folder(
            turbine=types,
            optimize={"objective": "cost", "turbines": 2, "method": method, "evaluations": 9000},
        )
    ).optimize()
    assert {each["type"] for each in summary["turbines"]} == {winner}


def test_a_free_count_fills_the_capacity_and_keeps_off_an_exclusion(case_folder):
    keys = {"turbines": "auto", "capacity": 4000, "method": "anneal", "evaluations": 9000}
    folder = case_folder(
        optimize=keys, site={"exclusions": [{"file": "house.geojson", "setback": 450}]}
    )
    (folder / "house.geojson").write_text(json.dumps({"type": "Point", "coordinates": [500, 500]}))
    turbines = Case(folder).optimize()["turbines"]
    assert len(turbines) == 6
    assert min(np.hypot(each["x"] - 500, each["y"] - 500) for each in turbines) >= 450


def test_compare_ranks_methods_under_one_budget(command, case_folder):
    folder = case_folder(
        wind={"direction": [0, 45, 90]}, wake={"model": "gaussian"}, optimize={"turbines": 12}
    )
    status, out, _ = command(
        "compare", folder, "--methods", "deem,anneal,sun-ga", "--evaluations", 1500
    )
    rows = list(csv.DictReader(io.StringIO(out)))
    assert status == 0
    assert [float(row["objective"]) for row in rows] == sorted(
        (float(row["aep_mwh"]) for row in rows), reverse=True
    )
    assert all(int(row["evaluations"]) < 1800 for row in rows)
    assert (folder / "results/compare.csv").read_text() == out
    assert (folder / "results/compare.png").stat().st_size > 10_000
    assert command("compare", folder, "--methods", "magic")[0] == 2


def test_a_lower_cost_than_the_start_layouts_is_a_gain(case_folder):
    keys = {"method": "deem", "start": "mine.csv", "evaluations": 50, "objective": "cost"}
    folder = case_folder(optimize=keys, turbine={"base_cost": 600}, wake={"model": "jensen"})
    (folder / "mine.csv").write_text("x,y\n100,500\n300,520\n500,480\n700,500\n")
    summary = Case(folder).optimize()
    assert (
        0
        < summary["start"]["gain"]
        == pytest.approx(1 - summary["objective"] / summary["start"]["objective"])
    )
