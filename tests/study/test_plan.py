"""The plan that is found: against every other on small cases, and in a search."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import milp

from terrainwind import Case, InputError
from terrainwind.optimize.catalogue import METHODS
from terrainwind.siting.curtailment.choice import cheapest
from terrainwind.siting.curtailment.flicker_stops import cheapest_stops
from terrainwind.siting.neighbours.flicker import DAYS
from tests.study.test_curtailment import CURVES, ONE, ROW, SPEEDS, TURBINE, WEIBULL, modal_case

NO_FLICKER = {"max_flicker_hours": False, "max_flicker_minutes": False}
WESTERLY = WEIBULL | {"frequency": [5, 0, 0, 0, 0, 5, 5, 10, 15, 35, 15, 10]}
NO_PLAN = {"operation.plan": False}


def with_houses(folder, houses, wind=WESTERLY, receptors=(), **tables):
    keys = {"file": "houses.csv", "setback": 0, **NO_FLICKER, **dict(receptors)}
    modal_case(folder, wind, receptors=keys, **{"wake": {"model": "jensen"}} | tables)
    (folder / "houses.csv").write_text(houses)
    return folder


def as_given(rules):
    """The summary's rules, as tables of a case."""
    return [{k: v for k, v in each.items() if v is not None and k != "cause"} for each in rules]


@given(st.integers(0, 10**6))
def test_the_choice_is_the_cheapest_of_all(seed):
    random = np.random.default_rng(seed)
    cost = np.sort(random.uniform(size=(6, 4))) * [0, 1, 1, 5]
    burden = random.uniform(0, 0.8, (6, 1, 3)) * np.array([1, 0.6, 0.3, 0])[:, None]
    every = np.array([*product(range(4), repeat=6)])
    costs, used = cost[range(6), every].sum(axis=1), burden[range(6), every].sum(axis=1)
    chosen = cheapest(cost, burden)
    assert burden[range(6), chosen].sum(axis=0).max() <= 1
    assert cost[range(6), chosen].sum() <= 1.001 * costs[used.max(axis=1) <= 1 - 1e-5].min() + 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_the_choice_for_twelve_turbines_is_as_cheap_as_branch_and_bounds(seed):
    random = np.random.default_rng(seed)
    cost = random.uniform(0.8, 1.2, (12, 6)) * [0, 3, 7, 12, 18, 100]
    burden = (
        random.uniform(size=(12, 1, 20)) ** 3 * np.array([1, 0.7, 0.5, 0.35, 0.25, 0])[:, None] / 2
    )
    rows = (np.kron(np.eye(12), np.ones(6)), 1, 1), (burden.reshape(72, -1).T, 0, 1)
    exact = milp(cost.ravel(), integrality=1, bounds=(0, 1), constraints=rows)
    assert cost[range(12), cheapest(cost, burden)].sum() == pytest.approx(exact.fun, rel=5e-3)


@pytest.mark.parametrize("seed", range(4))
def test_no_other_modes_keep_the_night_limit_for_less(tmp_path, seed):
    random = np.random.default_rng(seed)
    places = zip(random.uniform(0, 1000, 3), [60, 950, 40], strict=True)
    houses = "x,y\n" + "".join(f"{x:.0f},{y}\n" for x, y in places)
    limits = {"max_noise": False, "max_noise_night": 38.5 + seed}
    folder = with_houses(tmp_path, houses, receptors=limits)
    found, losses = Case(folder).evaluate(ROW), []
    for modes in product(("normal", "quiet", "stop"), repeat=3):
        rules = [
            {"turbines": name, "mode": mode, "hours": [22, 6]}
            for name, mode in zip("ABC", modes, strict=True)
            if mode != "normal"
        ]
        other = Case(folder, NO_PLAN | {"curtailment": rules or None}).evaluate(ROW)
        losses += [] if other["violations"] else [other["curtailment"]["loss_mwh"]]
    assert found["violations"] == [] and 1 < len(losses) < 27
    assert found["curtailment"]["loss_mwh"] == pytest.approx(min(losses), rel=1e-3)
    assert {tuple(each["hours"]) for each in found["curtailment"]["rules"]} == {(22, 6)}
    assert (found.receptors.noise_period == "night").all()
    assert found.receptors.uncurtailed_noise_dba.max() > limits["max_noise_night"]


def test_of_two_as_loud_the_turbine_is_stopped_whose_wake_costs_more(tmp_path):
    """The upwind one makes more, but without its wake the third gains too."""
    layout = {"name": ["up", "free", "down"], "x": [100, 100, 340], "y": [300, 700, 300]}
    folder = with_houses(
        tmp_path, "x,y\n-300,500\n", {"speed": 8}, turbine=TURBINE | {"mode": None}
    )
    level = Case(folder).evaluate(layout).receptors.noise_dba[0]
    plan = {"receptors.max_noise": level - 1.5, "operation.plan": "noise"}
    [rule] = Case(folder, plan).evaluate(layout)["curtailment"]["rules"]
    assert (rule["turbines"], rule["mode"], rule["hours"]) == (["up"], "stop", None)


BACKGROUND = "v10,day,night\n4,40,20\n7,40,29\n8,40,38\n12,46,46\n"


def by_speed(folder):
    limits = {"background": "background.csv", "max_noise": 38}
    turbine = TURBINE | {"sound_power": "sound.csv"}
    turbine["mode"] = [TURBINE["mode"][0] | {"sound_power": "sound.csv#quiet"}]
    turbine["sound_power"] += "#normal"
    with_houses(folder, "name,x,y\nFarm,500,100\n", receptors=limits, turbine=turbine)
    (folder / "background.csv").write_text(BACKGROUND)
    (folder / "sound.csv").write_text("speed,Lwa normal,Lwa quiet\n4,90,90\n7,100,100\n9,105,100\n")
    return folder


def test_modes_are_used_only_at_the_speeds_that_need_them(tmp_path):
    folder = by_speed(tmp_path)
    found = Case(folder).evaluate(ONE)
    night = found.noise[found.noise.period == "night"].set_index("speed")
    assert night.max_noise[[4, 7, 8, 10]].tolist() == [38, 38, 43, 47]
    assert (found.noise.noise_dba <= found.noise.max_noise).all()
    too_loud = night.index[night.uncurtailed_noise_dba > night.max_noise]
    assert too_loud.tolist() == [6, 7]
    [rule] = found["curtailment"]["rules"]
    at_hub = np.log(80 / 0.05) / np.log(10 / 0.05) * np.array([5.5, 7.5])
    assert (rule["mode"], rule["hours"], rule["speed"]) == ("quiet", [22, 6], [*at_hub.round(1)])
    speed = np.arange(rule["speed"][0] + 0.0005, rule["speed"][1], 0.001)
    less = np.interp(speed, SPEEDS, CURVES["normal"][0] - CURVES["quiet"][0])
    kw = 0.001 * less @ (2 * speed / 8.5**2 * np.exp(-((speed / 8.5) ** 2))) / 3
    assert found["curtailment"]["loss_mwh"] == pytest.approx(8.76 * kw, rel=0.01)
    unplanned = Case(folder, NO_PLAN).evaluate(ONE)
    assert "dB(A) by night at 7 m/s, over its limit of 38" in unplanned["violations"][0]
    assert "set plan = true under [operation]" in unplanned["warnings"][-1]
    again = Case(folder, NO_PLAN | {"curtailment": as_given([rule])}).evaluate(ONE)
    assert again["violations"] == [] and again["p50_mwh"] == pytest.approx(found["p50_mwh"])


@pytest.mark.parametrize("rule", [{"sector": [0, 350]}, {"months": "1-11"}, {"hours": [23, 6]}])
def test_a_rule_that_leaves_a_gap_does_not_lower_the_noise(tmp_path, rule):
    limits = {"max_noise": False, "max_noise_night": 45}
    folder = with_houses(tmp_path, "x,y\n500,100\n", receptors=limits)

    def level(*rules):
        return Case(folder, {"curtailment": [*rules] or None}).evaluate(ONE).receptors.noise_dba[0]

    assert level({"mode": "quiet"} | rule) == level()
    assert level({"mode": "quiet", "hours": [21, 7]}) == pytest.approx(level() - 5, abs=0.02)


def test_an_existing_turbines_own_mode_leaves_the_project_more(tmp_path):
    folder = with_houses(tmp_path, "x,y\n500,1400\n", site={"built": "old.csv"})
    (folder / "old.csv").write_text("name,x,y\nOld,500,1810\n")
    rule = {"turbines": "Old", "mode": "quiet"}
    loud, quiet = (Case(folder, {"curtailment": each}).optimize() for each in (None, rule))
    assert quiet.receptors.existing_noise_dba[0] == pytest.approx(
        loud.receptors.existing_noise_dba[0] - 5, abs=0.02
    )
    assert quiet["p50_mwh"] > loud["p50_mwh"] and quiet.receptors.noise_dba[0] <= 40


@given(st.integers(0, 10**6))
def test_the_stops_for_flicker_are_the_cheapest_of_all(seed):
    """Of two turbines and two windows, in three minutes on each of two days."""
    random = np.random.default_rng(seed)
    turbine, window, minute = np.nonzero(random.uniform(size=(2, 2, 6)) < 0.6)
    shaded, cost = np.array([turbine, window, minute // 3, minute]), random.uniform(1, 2, (2, DAYS))
    seen, by_day = np.zeros((2, 6), bool), np.zeros((2, DAYS))
    seen[window, minute] = True
    daily = seen.reshape(2, 2, 3).sum(axis=2)
    by_day[:, :2], by_year = (daily - 2).clip(0), (daily.sum(axis=1) - 3).clip(0)

    def price(stops):
        left = np.zeros((2, 6), bool)
        left[window[~stops[turbine, minute]], minute[~stops[turbine, minute]]] = True
        is_kept = left.sum(axis=1).max() <= 3 and left.reshape(4, 3).sum(axis=1).max() <= 2
        return (stops * cost[:, np.arange(6) // 3]).sum() if is_kept else np.inf

    chosen, stops = cheapest_stops(shaded, cost, by_year, by_day), np.zeros((2, 6), bool)
    stops[turbine[chosen], minute[chosen]] = True
    least = min(price(np.reshape(each, (2, 6))) for each in product((False, True), repeat=12))
    assert price(stops) == pytest.approx(least)


@pytest.mark.parametrize(("hours", "minutes"), [(10, False), (False, 20), (0, 0)])
def test_a_turbine_stops_for_just_the_flicker_that_is_too_much(tmp_path, hours, minutes):
    limits = {"max_noise": False, "max_flicker_hours": hours, "max_flicker_minutes": minutes}
    folder = with_houses(tmp_path, "x,y\n200,560\n", receptors=limits | {"latitude": 55})
    free, found = (Case(folder, each).evaluate(ONE) for each in (NO_PLAN, {}))
    before, after = free["receptors"][0], found["receptors"][0]
    assert free["violations"] and not found["violations"]
    assert after["uncurtailed_flicker_hours"] == before["flicker_hours"]
    assert (
        after["flicker_minutes"] == minutes if hours is False else after["flicker_hours"] == hours
    )
    stops = found.curtailment.flicker_stops
    stopped = stops.minutes.sum() / 60
    assert stopped == pytest.approx(before["flicker_hours"] - after["flicker_hours"], abs=0.02)
    assert found["curtailment"]["loss"] == pytest.approx(stopped / 8760, rel=0.25)
    # The sun stands behind a turbine to the east in the morning.
    assert stops.start.between("05:30", "08:30").all()


def test_stops_for_flicker_are_on_the_local_clock_and_leave_existing_shadows(tmp_path):
    limits = {"max_noise": False, "max_flicker_hours": 0, "max_flicker_minutes": 0, "latitude": 55}
    folder = with_houses(tmp_path, "x,y\n200,560\n", receptors=limits)
    first, later = (
        Case(folder, {"operation.utc_offset": each}).evaluate(ONE).curtailment.flicker_stops
        for each in (0, 1)
    )
    assert (
        pd.to_timedelta(later.start + ":00") - pd.to_timedelta(first.start + ":00") == "1h"
    ).all()
    rule = {"hours": [4, 10], "mode": "stop"}
    assert Case(folder, {"curtailment": rule}).evaluate(ONE)["curtailment"]["flicker_stops"] == []
    (folder / "old.csv").write_text("x,y\n650,470\n")
    beside = Case(folder, {"site.built": "old.csv"}).evaluate(ONE)
    [house] = beside["receptors"]
    assert house["flicker_hours"] == house["existing_flicker_hours"] > 5 and house["within_limits"]
    assert 0 < beside.curtailment.flicker_stops.minutes.sum() < first.minutes.sum()


PAIR = {"name": ["W", "E"], "x": [400, 680], "y": [500, 500]}
CLASSED = {"turbine": TURBINE | {"iec_class": "IIB"}}
CLASSED["wake"] = {"model": "jensen", "turbulence_intensity": 0.1}


def turbulence(summary):
    return [each["checks"][0] for each in summary["suitability"]]


def test_sector_management_holds_the_class_and_no_sector_is_spare(tmp_path):
    folder = modal_case(tmp_path, WESTERLY, **CLASSED)
    assert [each["passes"] for each in turbulence(Case(folder, NO_PLAN).evaluate(PAIR))] == [
        True,
        False,
    ]
    found = Case(folder).evaluate(PAIR)
    [rule] = as_given(found["curtailment"]["rules"])
    assert (rule["turbines"], rule["mode"]) == (["E"], "stop") and found["violations"] == []
    assert 255 <= rule["sector"][0] < rule["sector"][1] <= 285
    assert found.losses.name.tolist() == ["sector management"]
    for step in ([6, 0], [0, -6]):
        less = rule | {"sector": np.add(rule["sector"], step).tolist()}
        assert Case(folder, NO_PLAN | {"curtailment": less}).evaluate(PAIR)["violations"]


def test_a_rule_changes_the_loads_as_if_the_turbine_were_another(tmp_path):
    folder = modal_case(tmp_path, WESTERLY, operation={"plan": False}, **CLASSED)

    def sigma(layout=PAIR, **overrides):
        overrides["suitability.fatigue_speeds"] = [1.2, 1.2]
        return turbulence(Case(folder, overrides).evaluate(layout))[-1]["value"]

    stop, alone, waked = {"turbines": "W", "mode": "stop"}, sigma(ONE), sigma()
    assert sigma(curtailment=stop) == pytest.approx(alone, abs=1e-4) and waked > 1.2 * alone
    assert sigma(curtailment=stop | {"sector": [10, 20]}) == pytest.approx(waked, abs=1e-4)
    assert sigma(curtailment=stop | {"mode": "quiet"}) == sigma(**{"turbine.curve": "quiet.csv"})
    half = {"mode": "stop", "hours": [0, 12]}
    assert sigma(curtailment=half) == pytest.approx(waked * 0.5**0.1, abs=2e-4)
    mixed = ((alone**10 + waked**10) / 2) ** 0.1
    assert sigma(curtailment=stop | half) == pytest.approx(mixed, abs=2e-4)


def test_the_new_turbine_stops_for_the_existing_ones_class(tmp_path):
    folder = modal_case(tmp_path, WESTERLY, site={"built": "old.csv"}, **CLASSED)
    (folder / "old.csv").write_text("name,x,y\nOld,780,500\n")
    assert "turbine Old fails" in Case(folder, NO_PLAN).evaluate(ONE)["violations"][-1]
    found = Case(folder).evaluate(ONE)
    assert [each["passes"] for each in turbulence(found)] == [True, True]
    assert found.curtailment.rules.turbines.sum() == ["T1"]


def a_windy_corner(folder, method="anneal", **limits):
    """A grid of the wind is best in the east, which is where the house is."""
    rows = [
        f"{'':10}{x:10.1f}{y:10.1f}{0:8.1f}{80:5.1f}{a:5.2f}{2:6.3f}{300:15.4f}{12:3d}"
        + f"{83:4d}{round(10 * a):4d}{200:5d}" * 12
        for y in range(0, 1001, 100)
        for x in range(0, 1001, 100)
        if (a := 6 + 3 * x / 1000)
    ]
    limits = limits or {"max_noise": False, "max_noise_night": 39}
    search = {"turbines": 3, "method": method, "grid": [10, 10]}
    with_houses(folder, "x,y\n1350,500\n", None, limits, optimize=search, flow={"file": "wind.wrg"})
    text = (folder / "case.toml").read_text()
    (folder / "case.toml").write_text(re.sub(r"\[wind\][^[]*", "", text))
    (folder / "wind.wrg").write_text("\n".join(["11 11 0 0 100", *rows, ""]))
    return folder


def test_a_search_takes_the_good_place_if_the_curtailment_costs_less(tmp_path):
    folder = a_windy_corner(tmp_path)
    free, traded = Case(folder, NO_PLAN).optimize(), Case(folder).optimize()
    assert free["curtailment"] is None and traded["curtailment"]["loss"] > 0.01
    assert traded["p50_mwh"] > 1.02 * free["p50_mwh"] and traded.receptors.noise_dba[0] <= 39
    unlimited = Case(folder, {"receptors.max_noise_night": 60}).optimize().turbines
    assert traded["p50_mwh"] > 0.998 * Case(folder).evaluate(unlimited[["x", "y"]])["p50_mwh"]


def test_a_search_takes_the_poor_place_if_it_costs_more(tmp_path):
    folder = a_windy_corner(tmp_path, max_noise=35)
    (folder / "quiet.csv").write_text("speed,power,ct\n3,0,0.6\n12,500,0.4\n25,500,0.1\n")
    free, traded = Case(folder, NO_PLAN).optimize(), Case(folder).optimize()
    assert traded["curtailment"] is None
    assert traded["p50_mwh"] == pytest.approx(free["p50_mwh"], rel=5e-3)


@pytest.mark.parametrize("method", METHODS)
def test_with_a_plan_every_method_fills_a_site_that_is_too_loud_without(tmp_path, method):
    limits = {"max_noise": 46, "max_noise_night": 33, "max_flicker_hours": 0, "latitude": 55}
    search = {"turbines": 3, "method": method, "evaluations": 3000, "grid": [5, 5]}
    folder = with_houses(tmp_path, "x,y\n1200,500\n", receptors=limits, optimize=search, **CLASSED)
    with pytest.raises(InputError, match=r"of the 3 turbines fit|no candidate"):
        Case(folder, NO_PLAN).optimize()
    found = Case(folder).optimize()
    assert len(found["turbines"]) == 3 and found["receptors"][0]["within_limits"]
    assert found["curtailment"]["loss"] > 0.01


def test_sector_management_lets_turbines_stand_closer_than_their_class_would(tmp_path):
    site = {"bounds": [0, 0, 600, 20]}
    folder = modal_case(
        tmp_path, WESTERLY, site=site, optimize={"turbines": 3, "method": "anneal"}, **CLASSED
    )
    with pytest.raises(InputError, match="by the turbulence in the wakes"):
        Case(folder, NO_PLAN).optimize()
    found = Case(folder).optimize()
    assert [each["passes"] for each in turbulence(found)] == [True] * 3
    assert found.losses.name.tolist() == ["sector management"]
