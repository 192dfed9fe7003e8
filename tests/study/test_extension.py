"""A project beside turbines that already stand: whose energy, which types, and what noise."""

import json

import numpy as np
import pytest

from terrainwind import Case, InputError
from terrainwind.optimize.catalogue import METHODS
from tests.helpers import FLAT_CASE, hill_case, write_case

OLD = FLAT_CASE["turbine"] | {"name": "old"}
NEW = OLD | {"name": "new"}
LOUD = {"sound_power": [86, 92, 96, 99, 100, 96, 90, 80]}
ROSE = {
    "direction": [0, 90, 180, 270],
    "frequency": [0, 25, 0, 75],
    "speed": None,
    "weibull_a": 8,
    "weibull_k": 2,
}
HEADLINES = [
    "gross_aep_mwh", "aep_mwh", "p50_mwh", "p90_mwh", "lcoe", "capital", "capacity_kw",
    "capacity_factor", "wake_loss", "power_kw", "cost", "cost_per_kw", "objective",
]  # fmt: skip


def extension(folder, built="name,x,y\nA1,1200,500\nA2,1200,3000\n", **tables):
    write_case(folder, site={"built": "old.csv", **tables.pop("site", {})}, **tables)
    (folder / "old.csv").write_text(built)
    return folder


def column(summary, key):
    return [each[key] for each in summary["turbines"]]


@pytest.mark.parametrize("model", ["particle", "jensen"])
def test_turbines_out_of_the_way_change_no_figure_of_the_project(tmp_path, model):
    tables = {"wind": ROSE, "wake": {"model": model}, "turbine": {"base_cost": 500}}
    tables |= {"roads": {"entry": [0, 0]}, "cables": {"substation": [0, 500]}}
    layout = {"x": [200, 600], "y": [500, 500]}
    alone = Case(write_case(tmp_path / "alone", **tables)).evaluate(layout)
    case = Case(extension(tmp_path / "beside", "x,y\n400,9000\n700,9000\n", **tables))
    beside = case.evaluate(layout)
    assert alone["existing"] is None and alone["wake_loss"] > 0.005
    for key in HEADLINES:
        assert beside[key] == pytest.approx(alone[key], rel=5e-3 if key == "wake_loss" else 3e-4)
    for rows, key in (("sectors", "aep_mwh"), ("stability", "aep_mwh"), ("losses", "mwh")):
        assert [each[key] for each in beside[rows]] == pytest.approx(
            [each[key] for each in alone[rows]], rel=1e-3
        )
    assert beside["existing"]["loss_mwh"] == 0
    assert case.aep(layout) == pytest.approx(alone["aep_mwh"], rel=1e-3)


@pytest.mark.parametrize("model", ["particle", "jensen"])
def test_what_the_project_takes_is_given_for_each_existing_turbine(tmp_path, model, command):
    tables = {"wind": ROSE, "wake": {"model": model}}
    folder = extension(tmp_path / "beside", **tables)
    found = Case(folder).evaluate({"x": [900], "y": [500]})
    plain = Case(write_case(tmp_path / "plain", **tables))
    before = plain.evaluate({"x": [1200, 1200], "y": [500, 3000]})
    after = plain.evaluate({"x": [900, 1200, 1200], "y": [500, 500, 3000]})
    assert column(found, "name") == ["T1", "A1", "A2"]
    assert column(found, "aep_mwh") == pytest.approx(column(after, "aep_mwh"), rel=1e-3)
    assert column(found, "aep_before_mwh") == pytest.approx([None, *column(before, "aep_mwh")])
    assert found["aep_mwh"] == column(found, "aep_mwh")[0] < found["gross_aep_mwh"]
    assert found["p50_mwh"] == column(found, "p50_mwh")[0]
    existing = found["existing"]
    assert existing["aep_before_mwh"] == pytest.approx(before["aep_mwh"])
    assert existing["aep_after_mwh"] == pytest.approx(sum(column(found, "aep_mwh")[1:]))
    assert existing["loss_mwh"] > 0.005 * before["aep_mwh"]
    (folder / "one.csv").write_text("x,y\n900,500\n")
    _, said, _ = command("evaluate", folder, folder / "one.csv")
    assert "Turbines         1, 0.63 MW" in said
    assert f"the project, which takes {existing['loss_mwh']:,.0f} MWh" in said


def test_a_layout_of_the_existing_turbines_alone_gives_their_figures(tmp_path):
    found = Case(folder := extension(tmp_path)).evaluate(folder / "old.csv")
    assert found["aep_mwh"] == pytest.approx(sum(column(found, "aep_mwh")))
    assert (found["existing"], found["capacity_kw"]) == (None, 1260)


@pytest.mark.parametrize("whole", [np.round, np.floor])
def test_existing_turbines_typed_in_whole_metres_are_not_counted_as_new(tmp_path, whole):
    x, y = np.array([1200.9, 1200.4]), np.array([500.9, 3000.4])
    case = Case(extension(tmp_path, f"x,y\n{x[0]},{y[0]}\n{x[1]},{y[1]}\n"))
    alone = case.evaluate({"x": [900], "y": [500]})
    listed = case.evaluate({"x": [900, *whole(x)], "y": [500, *whole(y)]})
    assert column(listed, "x") == column(alone, "x")
    assert (listed["aep_mwh"], listed["capacity_kw"]) == (alone["aep_mwh"], 630)


# deem moves a turbine by the differences between others, and so not a lone one.
@pytest.mark.parametrize("method", [each for each in METHODS if each != "deem"])
def test_every_search_keeps_out_of_a_wake_and_counts_only_its_own_energy(tmp_path, method):
    """In the north it would be waked a little. In the south it costs another turbine far more."""
    keys = {"turbines": 1, "method": method, "evaluations": 3000, "grid": [1, 2], "spacing": 2}
    built = "x,y\n-900,150\n200,50\n"
    site = {"bounds": [0, 0, 100, 200]}
    folder = extension(tmp_path, built, site=site, optimize=keys | {"positions": "grid"})
    found = Case(folder, {"wake.model": "jensen", "wake.expansion": 0.04}).optimize()
    assert (found["turbines"][0]["y"], found["wake_loss"]) == (50, 0)
    assert found["existing"]["loss"] > 0.1


@pytest.mark.parametrize("method", ["anneal", "greedy", "sun-ga"])
def test_a_poor_neighbour_does_not_make_a_worse_project_look_cheaper(tmp_path, method):
    """Each further turbine in the row raises the project's LCOE, and would lower the joint one."""
    keys = {"turbines": [1, 4], "objective": "lcoe", "method": method, "evaluations": 4000}
    built = "x,y\n" + "".join(f"{45 * n},3000\n" for n in range(12))
    tables = {"site": {"bounds": [0, 0, 1000, 10]}, "wake": {"model": "jensen"}}
    folder = extension(tmp_path, built, optimize=keys | {"grid": [8, 1]}, **tables)
    found = Case(folder).optimize()
    assert column(found, "built").count(False) == 1
    assert found["objective"] == found["lcoe"]


@pytest.mark.parametrize(
    ("old", "new", "bought"),
    [({}, {}, "new"), ({"on_offer": True}, {}, "old"), ({}, {"on_offer": False}, "old")],
)
@pytest.mark.parametrize("method", ["anneal", "lazy-greedy"])
def test_the_neighbours_type_is_bought_only_if_it_is_offered(tmp_path, old, new, bought, method):
    types = [OLD | old, NEW | {"rated_power": 500} | new]
    keys = {"method": method, "evaluations": 3000}
    folder = extension(tmp_path, "x,y,type\n1200,500,old\n", turbine=types, optimize=keys)
    assert column(Case(folder).optimize(), "type") == [bought] * 4 + ["old"]


def test_the_neighbours_type_needs_no_price_and_sets_no_setback(tmp_path):
    large = OLD | {"diameter": 100, "rated_power": 2500}
    tables = {"turbine": [large, NEW | {"base_cost": 500}], "costs": {"base_cost_unit": 1000}}
    built = "name,x,y,diameter\nA1,1500,500,100\n"
    keys = {"site": {"setback": None}, "optimize": {"objective": "cost", "capacity": 5020}}
    case = Case(extension(tmp_path, built, **keys, **tables))
    found = case.evaluate({"x": [21], "y": [500]})
    assert column(found, "type") == ["new", "old"]
    assert (found["violations"], found["cost"]) == ([], 500)
    assert case.optimize()["capacity_kw"] == 4 * 630
    unpriced = case.evaluate({"x": [500], "y": [100], "type": ["old"]})
    assert unpriced["cost"] is None and unpriced["capital"] > 2500 * 1000


def test_offers_that_cannot_be_met_are_refused(tmp_path):
    built, withdrawn = "x,y,type\n1200,500,old\n", {"on_offer": False}
    folder = extension(tmp_path / "none", built, turbine=[OLD | withdrawn, NEW | withdrawn])
    with pytest.raises(InputError, match="on_offer: it is false for every type"):
        Case(folder).check()
    keys = {"start": "mine.csv", "method": "anneal"}
    folder = extension(tmp_path / "start", built, turbine=[OLD, NEW], optimize=keys)
    (folder / "mine.csv").write_text("x,y,type\n500,500,old\n")
    with pytest.raises(InputError, match="'old', which is not on offer"):
        Case(folder).check()
    Case(folder, {"turbine": [OLD | {"on_offer": True}, NEW]}).check()


def test_existing_turbines_are_not_taken_for_a_type_with_another_rotor(tmp_path):
    folder = extension(tmp_path, "x,y,Rotor diameter\n1200,500,52\n")
    with pytest.raises(InputError, match=r"old.csv, line 2, .*'52' is not the diameter"):
        Case(folder).check()
    found = Case(folder, {"turbine": [NEW, OLD | {"diameter": 52}]}).optimize()
    assert column(found, "type") == ["new"] * 4 + ["old"]


def beside_a_house(folder, house=2000, **keys):
    receptors = {"file": "houses.csv", "setback": 0, **keys}
    search = {"turbines": 2, "method": "anneal", "evaluations": 3000}
    built = f"x,y\n{house},700\n"
    extension(folder, built, turbine=LOUD, receptors=receptors, optimize=search)
    (folder / "houses.csv").write_text(f"name,x,y\nFarm,{house},500\n")
    return Case(folder)


def test_a_house_that_is_over_its_limit_already_limits_what_the_project_adds(tmp_path):
    case = beside_a_house(tmp_path)
    found = case.optimize()
    [house] = found["receptors"]
    assert house["existing_noise_dba"] > 45 and house["within_limits"] is None
    assert house["project_noise_dba"] <= house["max_project_noise"] == 30
    parts = 10 ** (np.array([house["existing_noise_dba"], house["project_noise_dba"]]) / 10)
    assert house["noise_dba"] == pytest.approx(10 * np.log10(parts.sum()), abs=0.002)
    assert any("must stay 10 dB under" in each for each in found["warnings"])
    assert case.evaluate(tmp_path / "results/layout.csv")["violations"] == []
    near = case.evaluate({"x": [1000, 1000], "y": [400, 600]})
    assert "from the new turbines alone, over its limit of 30" in near["violations"][0]
    assert near["receptors"][0]["within_limits"] is False


def test_under_its_limit_a_house_leaves_the_project_the_rest(tmp_path):
    [house] = beside_a_house(tmp_path, max_noise=50).optimize()["receptors"]
    rest = 1e5 - 10 ** (house["existing_noise_dba"] / 10)
    assert house["max_project_noise"] == pytest.approx(10 * np.log10(rest), abs=0.01)


def test_the_cure_for_a_house_that_leaves_no_room_works(tmp_path):
    with pytest.raises(InputError, match=r"'Farm', which the built .* lower cumulative_margin"):
        beside_a_house(tmp_path / "refused", 1100).optimize()
    found = beside_a_house(tmp_path / "agreed", 1100, cumulative_margin=6).optimize()
    assert 30 < found["receptors"][0]["project_noise_dba"] <= 34


def test_flicker_of_the_existing_turbines_is_not_the_projects_fault(tmp_path):
    receptors = {"file": "houses.csv", "setback": 0, "latitude": 55, "max_noise": False}
    folder = extension(tmp_path, "x,y\n500,400\n", receptors=receptors)
    (folder / "houses.csv").write_text("name,x,y\nFarm,500,550\n")
    north = Case(folder).evaluate({"x": [500], "y": [900]})
    [house] = north["receptors"]
    assert house["flicker_hours"] == house["existing_flicker_hours"] > 30
    assert north["violations"] == []
    east = Case(folder).evaluate({"x": [700], "y": [550]})
    assert [each.count("flicker") for each in east["violations"]] == [1, 1]


@pytest.mark.parametrize(
    ("limit", "turbines", "said"), [(20, 1, "no candidate position"), (38, 12, "only .* of the 12")]
)
def test_an_impossible_case_is_refused_before_any_flow_is_solved(tmp_path, limit, turbines, said):
    tables = {"turbine": LOUD, "receptors": {"file": "houses.csv", "max_noise": limit}}
    folder = hill_case(tmp_path, optimize={"turbines": turbines}, **tables)
    (folder / "houses.csv").write_text("name,x,y\nFarm,1200,500\n")
    with pytest.raises(InputError, match=f"in any wind, {said}.* noise, at the receptor 'Farm'"):
        Case(folder).optimize()
    assert not list(folder.rglob("*.nc"))


def test_the_report_and_the_summary_keep_the_two_farms_apart(tmp_path, blank_pictures):
    built = "name,x,y\n<b>A1</b>,1200,500\n"
    found = Case(extension(tmp_path, built, wind=ROSE)).run()
    page = (tmp_path / "results/report.html").read_text("utf-8")
    assert f"It takes {found['existing']['loss_mwh']:,.0f} MWh a year" in page
    assert "<dt>Turbines</dt><dd><strong>4</strong>" in page
    assert "&lt;b&gt;A1&lt;/b&gt;" in page and "<b>A1" not in page
    assert json.loads((tmp_path / "results/summary.json").read_text()) == found


def test_existing_turbines_without_a_class_do_not_stop_a_search_that_holds_one(tmp_path):
    types = [OLD | {"on_offer": False}, NEW | {"iec_class": "IA"}]
    folder = extension(tmp_path, "x,y,type\n1100,500,old\n", turbine=types, wind=ROSE)
    found = Case(folder, {"optimize.turbines": 2, "wake.turbulence_intensity": 0.08}).optimize()
    assert [each["suitable"] is not False for each in found["suitability"]] == [True, True]


def test_a_search_for_the_p90_keeps_out_of_an_existing_wake(tmp_path):
    search = {"turbines": 1, "objective": "p90", "method": "anneal"}
    site = {"bounds": [0, 300, 200, 700]}
    case = Case(extension(tmp_path, "x,y\n-150,500\n", site=site, wind=ROSE, optimize=search))
    found, behind = case.optimize(), case.evaluate({"x": [100], "y": [500]})
    assert found["objective"] == found["p90_mwh"] > behind["p90_mwh"]
    assert found["wake_loss"] < behind["wake_loss"] / 4
