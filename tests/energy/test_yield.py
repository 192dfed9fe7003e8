"""Losses, uncertainty and the P90."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from terrainwind import Case, InputError
from terrainwind.energy.losses import DEFAULT_LOSSES, Losses
from terrainwind.energy.uncertainty import Uncertainty, over_rose
from terrainwind.optimize.catalogue import METHODS
from tests.helpers import write_tab

ONE = {"x": [500], "y": [500]}
ROW = {"x": [100, 400, 700], "y": [500] * 3}


def rayleigh(mean):
    sectors = {"direction": [0, 90, 180, 270], "speed": None}
    return sectors | {"weibull_a": mean / math.gamma(1.5), "weibull_k": 2}


def parts(summary, of="speed"):
    return {each["name"]: each[of] for each in summary["uncertainty"]["parts"]}


def test_dtus_uncertainties_give_its_totals(case_folder):
    dtu = {"historical": 0.0261, "horizontal": 0.0358, "vertical": 0.0108}
    folder = case_folder(wind=rayleigh(8), uncertainty={"yearly_variability": 0} | dtu)
    summary = Case(folder).evaluate(ONE)
    of_speed = {name: each for name, each in parts(summary).items() if each is not None}
    of_energy = {
        name: each for name, each in parts(summary, "energy").items() if name not in of_speed
    }
    assert math.hypot(*of_speed.values()) == pytest.approx(0.05134, abs=5e-6)
    assert math.hypot(*of_energy.values()) == pytest.approx(0.04067, abs=5e-6)
    assert Uncertainty(1.5, of_speed, of_energy, 0).over(1) == pytest.approx(0.08709, abs=5e-6)
    assert all(each["assumed"] for each in summary["losses"])
    settings = {each["name"]: each["assumed"] for each in summary["uncertainty"]["settings"]}
    assert (settings["measurement"], settings["yearly_variability"]) == (True, False)


@pytest.mark.parametrize(
    ("years", "percentages"),
    [
        (1, [13.58, 90.84, 82.59, 68.40]),
        (10, [8.92, 93.99, 88.57, 79.26]),
        (20, [8.58, 94.21, 89.00, 80.03]),
    ],
)
def test_only_the_yearly_variability_shrinks_with_the_years(years, percentages):
    found = Uncertainty(1.8, {"wind": 0.04}, {"energy": 0.04}, 0.06)
    shares = [found.over(years), *(found.exceeded(each, years) for each in (0.75, 0.9, 0.99))]
    assert np.multiply(shares, 100) == pytest.approx(percentages, abs=0.0051)


@pytest.mark.parametrize(("mean", "sensitivity"), [(6, 2.33), (7, 1.88), (8, 1.51), (9, 1.21)])
def test_the_sensitivity_comes_from_the_power_curve(case_folder, mean, sensitivity):
    cubic = dict.fromkeys(["rated_power", "rated_speed", "thrust_coefficient"])
    folder = case_folder(wind=rayleigh(mean), turbine=cubic | {"curve": "curve.csv"})
    rows = (
        f"{v:.1f},{2000 * min((v**3 - 27) / (11**3 - 27), 1)},0.5" for v in np.arange(30, 251) / 10
    )
    (folder / "curve.csv").write_text("speed,power,ct\n" + "\n".join(rows))
    found = Case(folder).evaluate(ONE)["uncertainty"]["sensitivity"]
    assert found == pytest.approx(sensitivity, abs=0.011)


def test_the_sensitivity_is_that_of_the_net_energy(case_folder):
    def scored(mean):
        return Case(case_folder(wind=rayleigh(mean), wake={"model": "jensen"})).evaluate(ROW)

    slower, usual, faster = (scored(8 * factor) for factor in (0.98, 1, 1.02))
    change = (faster["aep_mwh"] - slower["aep_mwh"]) / (0.04 * usual["aep_mwh"])
    assert usual["uncertainty"]["sensitivity"] == pytest.approx(change, rel=0.005)


@given(st.lists(st.floats(0, 0.9), max_size=8))
def test_the_losses_amounts_add_up_to_what_their_factor_takes(shares):
    losses = Losses(dict(enumerate(shares)))
    assert sum(losses.amounts(100).values()) == pytest.approx(100 * (1 - losses.factor))


def test_the_cases_losses_follow_the_blockage(case_folder):
    folder = case_folder(
        wind=rayleigh(8),
        losses=dict.fromkeys(DEFAULT_LOSSES, 0) | {"availability": 0.04, "turbine": 0.02},
    )
    summary = Case(folder).evaluate(ROW)
    before = summary["aep_mwh"] - summary["blockage_mwh"]
    assert summary["blockage_mwh"] > 0
    assert summary["p50_mwh"] == pytest.approx(before * 0.96 * 0.98, rel=1e-6)
    assert [each["mwh"] / before for each in summary["losses"] if each["loss"]] == pytest.approx(
        [0.04, 0.0192]
    )
    assert sum(each["p50_mwh"] for each in summary["turbines"]) == pytest.approx(summary["p50_mwh"])
    table = {each["years"]: each for each in summary["uncertainty"]["exceedance"]}
    assert table[1]["p90_mwh"] < table[10]["p90_mwh"] == summary["p90_mwh"] < table[20]["p90_mwh"]
    bare = Case(folder, {"losses": {}, "uncertainty.years": 1}).evaluate(ROW)
    assert bare["p50_mwh"] == pytest.approx(before, rel=1e-6)
    assert bare["p90_mwh"] / bare["p50_mwh"] == pytest.approx(
        table[1]["p90_mwh"] / summary["p50_mwh"]
    )


@pytest.mark.parametrize("value", [4, 1.0, -0.01, "4%", True])
def test_a_loss_that_is_no_fraction_is_refused(case_folder, value):
    with pytest.raises(InputError, match=r"line \d+, \[losses\]: grid must be a fraction"):
        Case(case_folder(losses={"grid": value}))


def with_masts(case_folder, *positions, **tables):
    masts = [
        {"name": f"M{n}", "file": "mast.tab", "position": each} for n, each in enumerate(positions)
    ]
    folder = case_folder(wind=None, mast=masts, **tables)
    write_tab(folder / "mast.tab", 60)
    return folder


def test_the_wind_is_less_sure_away_from_a_mast_and_from_its_height(case_folder):
    """On an even rose a quarter of the directions are alike, which halves the error."""
    assumed = {"distance": 0.1, "distance_scale": 1000}
    case = Case(with_masts(case_folder, [0, 500], uncertainty=assumed))
    one = 0.1 * (1 - math.exp(-1)) / 2
    at_mast = parts(case.evaluate({"x": [0], "y": [500]}))
    assert (at_mast["horizontal"], at_mast["vertical"]) == pytest.approx((0, 0), abs=1e-9)
    summary = case.evaluate({"x": [1000], "y": [500], "hub_height": [120]})
    assert parts(summary)["horizontal"] == pytest.approx(one)
    assert parts(summary)["vertical"] == pytest.approx(0.06 * math.log(2))
    assert summary["turbines"][0]["mast_distance"] == 1000
    # The error at the mast does not average out, and the turbines' own ones partly do.
    both = case.evaluate({"x": [600, 600], "y": [-300, 1300]})
    correlation = 1 - (1 - math.exp(-1.6)) ** 2 / 2
    assert parts(both)["horizontal"] == pytest.approx(one * ((1 + correlation) / 2) ** 0.5)


@given(st.lists(st.tuples(st.floats(0, 360), st.floats(0, 0.3), st.floats(0.01, 1)), min_size=1))
def test_directions_errors_add_up_to_between_their_squares_and_their_sum(rows):
    directions, errors, weights = np.transpose(rows)
    own, found = errors * weights / weights.sum(), over_rose(errors, weights, directions)
    assert np.linalg.norm(own) - 1e-12 <= found <= own.sum() + 1e-12
    assert over_rose(errors, weights, directions + 123) == pytest.approx(found, abs=1e-9)


def test_a_stated_horizontal_part_is_the_farms_as_it_is(case_folder):
    case = Case(with_masts(case_folder, [0, 500], uncertainty={"horizontal": 0.04}))
    assert parts(case.evaluate(ROW))["horizontal"] == pytest.approx(0.04)


def test_masts_that_agree_lower_the_horizontal_part_only_if_they_are_three(case_folder):
    places = [0, 0], [1000, 0], [0, 1000]
    # The flow must be expected to err more than the anemometers, for them to tell.
    keys = {"uncertainty.distance": 0.2}
    two, three = (Case(with_masts(case_folder, *places[:n]), keys).evaluate(ONE) for n in (2, 3))
    assert two["uncertainty"]["horizontal_scale"] == 1
    assert 0.5**0.5 < (scale := three["uncertainty"]["horizontal_scale"]) < 0.85
    assert parts(three)["horizontal"] == pytest.approx(parts(two)["horizontal"] * scale, rel=1e-3)
    folder = with_masts(case_folder, *places[:2])
    write_tab(folder / "fast.tab", 60, factor=1.2)
    masts = [
        {"file": name, "position": at}
        for name, at in zip(("mast.tab", "fast.tab"), places, strict=False)
    ]
    assert Case(folder, {"mast": masts}).evaluate(ONE)["uncertainty"]["horizontal_scale"] > 1.5


@pytest.mark.parametrize("method", METHODS)
def test_a_search_for_the_p90_stays_near_the_mast(case_folder, method):
    search = {"method": method, "turbines": 3, "evaluations": 4000 if method == "anneal" else 250}
    site, wake = {"bounds": [0, 0, 3000, 3000]}, {"model": "jensen", "direction_step": 10}
    folder = with_masts(case_folder, [1500, 1500], site=site, wake=wake, optimize=search)
    plain, careful = (
        Case(folder, {"optimize.objective": each, "uncertainty.distance": 0.2}).optimize()
        for each in ("energy", "p90")
    )
    assert careful["objective"] == careful["p90_mwh"] > plain["p90_mwh"]
    distances = ([each["mast_distance"] for each in own["turbines"]] for own in (careful, plain))
    assert np.less(*map(np.mean, distances))


def test_the_searchs_own_p90_is_the_final_one(case_folder):
    folder = with_masts(
        case_folder, [0, 0], wake={"model": "jensen"}, optimize={"objective": "p90"}
    )
    summary = Case(folder).optimize()
    [restart] = json.loads((folder / "results/search.json").read_text())["restarts"].values()
    assert restart["merit"] * 8.76 == pytest.approx(summary["p90_mwh"], rel=0.02)


@pytest.mark.parametrize("apart", [0, 2, 50])
def test_a_lidar_at_a_mast_says_nothing_of_the_flow(case_folder, apart):
    folder = with_masts(case_folder, [0, 0])
    write_tab(folder / "lidar.tab", 60, factor=1.04)
    masts = [
        {"file": "mast.tab", "position": [0, 0]},
        {"file": "lidar.tab", "position": [apart, 0], "blend": False},
    ]
    alone, both = (Case(folder, {"mast": masts[:count]}).evaluate(ONE) for count in (1, 2))
    assert both["p90_mwh"] == pytest.approx(alone["p90_mwh"], rel=0.001)


def test_a_weather_model_among_masts_is_less_sure_only_near_itself(case_folder, files):
    model = {"file": str(files / "more/mesotimeseries-Point.nc"), "position": [0, 0], "height": 100}
    folder = with_masts(case_folder, [0, 0])
    case = Case(folder, {"mast": [model, {"file": "mast.tab", "position": [1000, 0]}]})
    found = [parts(case.evaluate({"x": [x], "y": [0]}))["measurement"] for x in (0, 1000)]
    assert found == pytest.approx([0.08, 0.0235])


def test_a_search_that_is_out_of_time_still_places_its_turbines_by_their_worth(case_folder):
    search = {"method": "anneal", "objective": "p90", "evaluations": 1}
    folder = with_masts(case_folder, [1000, 1000], wake={"model": "jensen"}, optimize=search)
    assert min(each["mast_distance"] for each in Case(folder).optimize()["turbines"]) < 200


@pytest.mark.parametrize(
    ("wrong", "message", "cured"),
    [
        ({"wake_loss": 0.08}, "count twice.*external_wakes", {"external_wakes": 0.08}),
        ({"availability": 0.97}, "take 97%.*such as 0.03", {"availability": 0.03}),
        ({"bats": 0.4}, "give it in parts", {"bats": {"spring": 0.2, "autumn": 0.25}}),
    ],
)
def test_a_mistaken_loss_is_refused_with_a_cure_that_works(case_folder, wrong, message, cured):
    with pytest.raises(InputError, match=message):
        Case(case_folder(losses=wrong))
    case = Case(case_folder(losses=cured))
    assert (bool(case.check()), case.warnings) == (True, [])


def test_a_worked_out_loss_replaces_an_assumed_one_but_no_stated_one():
    losses = Losses({"environmental": 0.024, "availability.grid": 0.01}, ("environmental",))
    replaced = losses.with_loss("environmental", 0.05)
    assert (replaced.factor, replaced.assumed) == (pytest.approx(0.95 * 0.99), ())
    assert losses.with_loss("availability", 0.05).factor == pytest.approx(0.976 * 0.99)
    assert losses.with_loss("grid", 0.05).factor == pytest.approx(0.976 * 0.99)
    assert losses.with_loss("icing", 0.05).factor == pytest.approx(0.976 * 0.99 * 0.95)
