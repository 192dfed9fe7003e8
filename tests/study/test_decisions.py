"""One type at one height, a limit on the tips, what binds, and the returns."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind import Case, InputError
from terrainwind.siting.finance import Finance, charge_rate, rate_of_return
from tests.helpers import FLAT_CASE

SMALL = FLAT_CASE["turbine"] | {"name": "small", "hub_heights": [50, 70]}
LARGE = SMALL | {"name": "large", "diameter": 80, "rated_power": 2400, "hub_heights": [60, 90]}


def options_in(summary):
    return {(each["type"], each["hub_height"]) for each in summary["turbines"]}


def test_without_a_mix_each_type_and_height_gets_its_best_layout(case_folder, command):
    """A mix would fill the capacity with both types."""
    keys = {"turbines": "auto", "capacity": 5500, "mix": False}
    folder = case_folder(turbine=[SMALL, LARGE], optimize=keys)
    found = Case(folder).optimize()
    rows = {(each["type"], each["hub_height"]): each for each in found["options"]}
    assert [each["turbines"] for each in rows.values()] == [8, 8, 2, 2]
    best = max(rows, key=lambda each: rows[each]["aep_mwh"])
    assert options_in(found) == {best} == {each for each in rows if rows[each]["chosen"]}
    for (name, hub), row in rows.items():
        own = Case(folder).evaluate({"x": row["x"], "y": row["y"], "type": name, "hub_height": hub})
        assert (own["p50_mwh"], own["violations"]) == (pytest.approx(row["p50_mwh"], rel=1e-3), [])
    assert len(options_in(Case(folder, {"optimize.mix": True}).optimize())) == 2
    Case(folder).optimize()
    status, _, said = command("export", folder, "--to", "geojson", "--out", folder / "a.geojson")
    assert status == 0 and "Layout" not in said
    assert (folder / "a.geojson").read_text().count(f'"type": "{best[0]}"') == rows[best][
        "turbines"
    ]


def test_each_option_has_its_own_setback_and_one_that_does_not_fit_says_so(case_folder):
    site, keys = {"bounds": [0, 0, 1000, 70], "setback": None}, {"mix": False, "grid": [16, 1]}
    folder = case_folder(turbine=[SMALL, LARGE], site=site, optimize=keys)
    found = Case(folder).optimize()
    assert options_in(found) == {("small", 70)}
    assert ["too narrow" in (each["lacks"] or "") for each in found["options"]] == [0, 0, 1, 1]
    mixed = Case(folder).evaluate(
        {"x": [100, 500], "y": 35, "type": "small", "hub_height": [50, 70]}
    )
    assert mixed["violations"] == ["the new turbines are not all of one type at one height"]


def test_a_start_layout_is_tried_with_every_option(case_folder):
    keys = {
        "turbines": 2,
        "mix": False,
        "start": "mine.csv",
        "method": "anneal",
        "evaluations": 500,
    }
    folder = case_folder(turbine=[SMALL, LARGE], optimize=keys)
    (folder / "mine.csv").write_text(
        "name,x,y,type,hub_height\nA,100,100,small,50\nB,100,900,small,50"
    )
    found = Case(folder).optimize()
    assert [(each["name"], each["y"]) for each in found["turbines"]] == [("A", 100), ("B", 900)]
    assert options_in(found) == {("large", 90)} and found["start"]["gain"] > 2


@pytest.mark.parametrize(
    ("limit", "continuous", "option"),
    [
        (130, False, ("large", 90)),
        (129, False, ("large", 60)),
        (115, True, ("large", 75)),
        (95, False, ("small", 70)),
    ],
)
def test_no_tip_is_over_its_limit(case_folder, limit, continuous, option):
    keys = {"turbines": 2, "continuous_heights": continuous}
    case = Case(case_folder(turbine=[SMALL, LARGE], site={"max_tip_height": limit}, optimize=keys))
    assert options_in(case.optimize()) == {option}
    [said] = case.evaluate({"x": 500, "y": 500, "type": "large", "hub_height": 91})["violations"]
    assert said == f"turbine 1 has a tip height of 131 m, over the limit of {limit} m"


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"site": {"max_tip_height": 79}}, "max_tip_height: the lowest tip on offer is at 80 m"),
        ({"optimize": {"mix": False, "continuous_heights": True}}, "Remove continuous_heights"),
        (
            {"optimize": {"mix": False}, "turbine": {"hub_heights": [*range(50, 91)]}},
            "40 is the limit",
        ),
        ({"costs": {"price": 0.07}}, "price: .* for a MWh"),
        ({"costs": {"price": 60, "years": 10}}, "Give discount_rate and years"),
    ],
)
def test_decisions_that_cannot_be_made_are_refused(case_folder, tables, said):
    with pytest.raises(InputError, match=said):
        Case(case_folder(**tables)).check()


def test_what_binds_is_what_has_reached_its_limit(case_folder):
    loud = {"sound_power": [86, 92, 96, 99, 100, 96, 90, 80]}
    folder = case_folder(
        turbine=loud, receptors={"file": "houses.csv"}, optimize={"capacity": 3000}
    )
    (folder / "houses.csv").write_text("name,x,y\nNear,500,1400\nFar,500,3000\n")
    layout = {"x": [2, 500, 621, 800], "y": [500, 500, 500, 200]}
    level = Case(folder).evaluate(layout)["receptors"][0]["noise_dba"]
    found = Case(folder, {"receptors.max_noise": level + 0.1}).evaluate(layout)
    assert {each["constraint"]: each["at"] for each in found["binding"]} == {
        "noise": ["Near"],
        "setback": ["T1"],
        "spacing": ["T2", "T3"],
        "capacity": ["the farm"],
    }


@given(st.floats(20, 300), st.floats(0, 0.2), st.integers(1, 60))
def test_the_returns_are_those_of_the_years_one_by_one(price, rate, years):
    finance = Finance(price=price, years=years, charge_rate=charge_rate(rate, years))
    found = finance.returns(2e6, 1000, 3000)
    flows = np.array([-2e6, *[3000 * price - 43_000] * years])
    assert found.npv == pytest.approx(flows @ (1 + rate) ** -np.arange(years + 1.0), abs=1)
    assert flows @ (1 + found.irr) ** -np.arange(years + 1.0) == pytest.approx(0, abs=1)
    assert rate_of_return(finance.charge_rate, years) == pytest.approx(rate, abs=1e-6)
    if flows.sum() < 0:
        assert np.isnan(found.payback_years)
    else:
        assert np.interp(found.payback_years, range(years + 1), flows.cumsum()) == pytest.approx(
            0, abs=1
        )


def test_at_the_price_of_its_lcoe_a_project_just_earns_its_discount_rate(case_folder, command):
    folder, layout = case_folder(costs={"discount_rate": 0.07, "years": 20}), {"x": 500, "y": 500}
    plain = Case(folder).evaluate(layout)
    p50, p90 = Case(folder, {"costs.price": plain["lcoe"]}).evaluate(layout)["returns"]
    assert plain["returns"] == []
    assert (p50["npv"], p50["irr"]) == (pytest.approx(0, abs=1), pytest.approx(0.07))
    assert p90["mwh"] == plain["p90_mwh"] and p90["npv"] < 0 and p90["irr"] < 0.07
    losing = Case(folder, {"costs.price": 6}).evaluate(layout)["returns"][0]
    assert (losing["irr"], losing["payback_years"]) == (None, None)


def test_one_sound_level_is_spread_over_the_octaves(case_folder):
    """So near, the air takes little, and it is a point source over hard ground."""
    receptors = {"file": "houses.csv", "ground": 0, "height": 60}
    folder = case_folder(turbine={"sound_power": 101.5}, receptors=receptors)
    (folder / "houses.csv").write_text("x,y\n530,500\n")
    [house] = Case(folder).evaluate({"x": 500, "y": 500})["receptors"]
    assert house["noise_dba"] == pytest.approx(101.5 - 20 * np.log10(30) - 11 + 3, abs=0.25)
