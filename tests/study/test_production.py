"""Production from a known wind must give that wind back, through every command."""

import json

import numpy as np
import pandas as pd
import pytest

from terrainwind import Case, InputError, open_results
from tests.helpers import hill_case
from tests.production import CURVE, FARM, OFFSETS, YEARS, calibrated, scada, tables, truth, winds

ROSE = {"direction": [*range(0, 360, 30)], "weibull_a": 8.0, "weibull_k": 2.0}
NEW = {"x": [2400], "y": [250]}


def speed_error(case):
    return case.evaluate(FARM).turbines.free_speed / truth()[0].turbines.free_speed - 1


def totals(factors=1.0, rose=ROSE, **more):
    """Each turbine's MWh a year in a rose, at full availability."""
    found = Case(tables(rose, losses={}, **more)).evaluate(FARM).turbines
    return FARM[["name"]].assign(mwh_per_year=found.p50_mwh * factors, availability=100)


@pytest.fixture(scope="module")
def learnt():
    return calibrated(scada()[0])


def test_scada_gives_back_the_wind_the_vanes_and_the_clock(learnt):
    found = learnt.production()
    assert np.abs(speed_error(learnt)).max() < 0.01
    assert np.abs(found.turbines.vane_offset - OFFSETS).max() < 1
    assert found.turbines.vane_drift.round(-1).tolist() == [0, 0, 40, 0, 0, 0, 0, 0]
    assert (found.clock_offset, found.north) == (2, "wakes")
    assert found.left_out_error < 0.01 and found.turbines.used.all()


def test_scada_shows_each_loss_and_the_long_term(learnt):
    found, (stops, curtailed, iced) = learnt.production(), scada()[1]
    assert 1 - found.availability == pytest.approx(stops, abs=0.003)
    assert found.curtailment == pytest.approx(curtailed, abs=0.004)
    assert found.icing == pytest.approx(iced, abs=0.002) and iced > 0.003
    net = truth()[0]["aep_mwh"] * (1 - stops - curtailed - iced) * 0.98
    assert found.p50_mwh == pytest.approx(net, rel=0.01)
    assert 0.85 < found.p90_mwh / found.p50_mwh < 0.95
    assert found.turbines.frozen.max() == pytest.approx(100 / 15_000, rel=0.2)
    assert found.periods.frozen.sum() * 730 == pytest.approx(100, rel=0.3)
    assert found.periods.mwh.sum() / 2 < 0.92 * net / 0.98


def test_the_project_gets_the_real_availability_and_no_loss_twice(learnt):
    summary = learnt.evaluate(NEW)
    losses = summary.losses.set_index("name")
    assert losses.loss["availability"] == pytest.approx(1 - summary.production.availability)
    assert losses.loss["performance"] == 0 and losses.loss["curtailment"] == 0.01
    assert losses.assumed[lambda each: each].index.tolist() == ["electrical", "curtailment"]
    plain = Case(tables({"file": winds()[1]})).evaluate(NEW)
    assert summary.uncertainty.total < plain.uncertainty.total / 2


def test_power_in_time_has_the_true_seasons(learnt):
    unseen = slice("2015", "2017")
    found, true = learnt.power(FARM).farm[unseen], truth()[1][unseen].sum(axis=1)
    errors = found.resample("MS").mean() / true.resample("MS").mean() - 1
    assert np.sqrt(np.mean(errors**2)) < 0.03


@pytest.mark.parametrize("signals", ["power", "power|speed", "power|direction"])
def test_fewer_signals_give_the_same_wind(signals):
    case = calibrated(scada()[0].filter(regex=signals))
    assert np.abs(speed_error(case)).max() < 0.01
    assert 1 - case.production().availability == pytest.approx(scada()[1][0], abs=0.006)


def test_a_stop_or_a_limit_of_the_whole_farm_is_no_calm():
    power = truth()[1][YEARS].copy()
    power["2018-02-03":"2018-02-20"] = 0.0
    power["2019-10":"2019-12"] = power["2019-10":"2019-12"].clip(upper=700)
    assert np.abs(speed_error(calibrated(power))).max() < 0.01


def test_one_turbine_calibrates_the_level():
    case = calibrated(scada()[0].filter(like="T01"))
    assert np.abs(speed_error(case)).max() < 0.012
    assert case.production().left_out_error is None


@pytest.mark.parametrize("period", ["D", "MS", "YS"])
def test_energies_with_their_availability_give_the_same_wind(period):
    energy = truth()[1][YEARS].resample(period).sum() / 1000
    running = np.random.default_rng(0).uniform(0.9, 1, energy.shape)
    rows = (energy * running).melt(var_name="name", value_name="mwh", ignore_index=False)
    case = calibrated(rows.assign(availability=100 * running.T.ravel()))
    assert np.abs(speed_error(case)).max() < (0.02 if period == "YS" else 0.01)
    assert case.production().availability == pytest.approx(running.mean(), abs=0.005)


def test_a_long_stop_in_monthly_energies_does_not_bend_the_map():
    energy = truth()[1][YEARS].resample("MS").sum() / 1000
    energy.loc["2018-09":"2019-02", "T06"] = [100, 0, 0, 0, 0, 150]
    found = calibrated(energy).production()
    assert found.left_out_error < 0.01 and found.availability is None
    shares = found.turbines.p50_mwh / truth()[0].turbines.aep_mwh
    left = energy.T06.sum() / (truth()[1].T06[YEARS].sum() / 1000)
    assert shares[5] == pytest.approx(left * shares[0], rel=0.01) and left < 0.8


def test_without_a_reference_the_years_count_as_they_were():
    case = calibrated(scada()[0], reference=False, wind=ROSE)
    found = case.production()
    assert not found.is_long_term and found.years == pytest.approx(2, abs=0.02)
    own = truth()[1][YEARS].mean().to_numpy() * 8.76
    assert case.evaluate(FARM).turbines.aep_mwh.to_numpy() == pytest.approx(own, rel=0.015)


def test_the_cases_own_series_serves_as_the_reference():
    case = calibrated(scada()[0], reference=False, wind={"file": winds()[1]})
    assert np.abs(speed_error(case)).max() < 0.01


@pytest.mark.parametrize(
    "losses", [None, {}, {"performance": 0.03, "availability": {"turbine": 0.02, "grid": 0.01}}]
)
@pytest.mark.parametrize("at_meter", [False, True])
def test_a_twin_of_the_farm_gets_the_farms_own_energy(losses, at_meter):
    given = totals(0.8)[["name", "mwh_per_year"]]
    keys = {"file": given, "at_meter": at_meter}
    case = calibrated(keys, False, wind=ROSE, losses=losses, site={"removed": True})
    found, wires = case.evaluate(FARM), 0.98 if losses != {} and not at_meter else 1
    assert found["existing"] is None and not found.turbines.built.any()
    assert found.production.p50_mwh == pytest.approx(given.mwh_per_year.sum() * wires)
    assert found.p50_mwh == pytest.approx(found.production.p50_mwh, rel=0.003)


def test_removed_turbines_calibrate_and_cast_no_wake():
    layout, site = {"x": [1650], "y": [20]}, {"removed": ["t4", "T03", "T02", "T01"]}
    kept = calibrated(totals(0.8), False, wind=ROSE).evaluate(layout)
    gone = calibrated(totals(0.8), False, wind=ROSE, site=site).evaluate(layout)
    assert gone.gross_aep_mwh == pytest.approx(kept.gross_aep_mwh)
    assert gone.wake_loss < kept.wake_loss - 0.02
    assert gone.turbines.name.tolist() == ["T9", "T05", "T06", "T07", "T08"]
    assert gone.production.turbines.removed.tolist() == [True] * 4 + [False] * 4


def test_the_map_follows_a_smooth_error_and_is_less_sure_far_away():
    trend = 1 + 0.2 * (FARM.x - FARM.x.mean()) / 1300
    case = calibrated(totals(trend), False, wind=ROSE)
    found = case.production()
    assert found.left_out_error < found.scaled_error / 2
    west, east, far = case.flow()([0, 1300, 2600], 250, 80, 270, 8).speed
    assert east / west == pytest.approx(1.1, abs=0.025) and far < 1.03 * east

    def horizontal(x):
        return (
            case.evaluate({"x": [x], "y": [250]})
            .uncertainty.parts.set_index("name")
            .speed.horizontal
        )

    assert horizontal(650) < horizontal(2500) / 2


@pytest.mark.parametrize("factor", [0.8, 1.15])
def test_a_faulty_or_upgraded_turbine_does_not_bend_the_map(factor):
    case = calibrated(totals(np.where(FARM.name == "T06", factor, 1)), False, wind=ROSE)
    assert case.flow()(480, 470, 80, 270, 8).speed == pytest.approx(8, rel=0.003)
    assert case.production().turbines.used.tolist() == [n != 5 for n in range(8)]
    assert any("T06" in each for each in case.warnings)


def test_a_turbine_can_be_excluded_by_name():
    keys = {"file": totals(np.where(FARM.name == "T06", 1.04, 1)), "exclude": "T06"}
    case = calibrated(keys, False, wind=ROSE)
    assert case.flow()(480, 470, 80, 270, 8).speed == pytest.approx(8, rel=0.001)
    assert case.production().left_out_error < 0.002 and not case.warnings


def test_masts_and_turbines_count_by_their_uncertainties():
    windier, mast = (
        totals(rose=ROSE | {"weibull_a": 8.4}),
        {"position": [650, 250], "source": "measured"},
    )

    def speed(**uncertainty):
        case = calibrated(windier, False, wind=ROSE | mast, uncertainty=uncertainty)
        return case.flow()(650, 250, 80, 270, 8).speed / 8

    sure = {"historical": 0.0, "performance": 0.0, "wakes": 0.0}
    assert speed(measurement=0.1, **sure) == pytest.approx(1.05, abs=0.003)
    assert speed(measurement=0.0005, **sure) == pytest.approx(1, abs=0.003)
    assert 1.01 < speed() < 1.04


def test_an_error_in_one_direction_is_learnt_for_that_direction():
    wind, fast = winds()[0], Case(tables({"file": winds()[0].assign(speed=1.1 * winds()[0].speed)}))
    power = truth()[1].copy()
    is_west, eastern = (wind.direction - 270).abs() < 45, ["T03", "T04", "T07", "T08"]
    power.loc[is_west, eastern] = fast.power(FARM).loc[is_west, eastern]
    flow = calibrated(power[YEARS]).flow()
    for direction, ratio in (270, 1.1), (90, 1.0), (180, 1.0):
        west, east = flow([50, 1280], 250, 80, direction, 8).speed
        assert east / west == pytest.approx(ratio, abs=0.02)


def test_search_record_exports_and_report_see_the_calibrated_wind(
    tmp_path, command, blank_pictures
):
    old = pd.DataFrame({"name": ["A", "<b>B", "C"], "x": [100, 500, 900], "y": [150, 850, 150]})
    keys = {"wind": ROSE | {"speed": None, "height": 60}, "site": {"built": "old.csv"}}
    folder = hill_case(tmp_path, **keys, optimize={"turbines": 2}, flow={"directions": 8})
    old.to_csv(folder / "old.csv", index=False)
    plain = Case(folder, {"losses": {}})
    before, energy = plain.flow()(300, 300, 60, 240, 8).speed, plain.evaluate(old).turbines.p50_mwh
    old[["name"]].assign(mwh_per_year=0.8 * energy, availability=1).to_csv(
        folder / "made.csv", index=False
    )
    with (folder / "case.toml").open("a") as file:
        file.write('[[production]]\nfile = "made.csv"\n')
    status, *texts = command("run", folder)
    assert status == 0 and "one left out is missed" in "".join(texts)
    case, stored = Case(folder), open_results(folder / "results")
    after = case.flow()(300, 300, 60, 240, 8).speed
    assert 0.85 < after / before < 0.93
    assert stored.flow(300, 300, 60, 240, 8).speed == pytest.approx(after, rel=1e-3)
    means = [each.to_xarray(cell=200).Speedup.mean() for each in (case, plain)]
    assert means[0] / means[1] == pytest.approx(after / before, rel=0.01)
    page = (folder / "results" / "report.html").read_text()
    assert 'id="calibration-turbines"' in page and "<b>B" not in page
    status, out, _ = command("production", folder, "--json")
    assert json.loads(out) == stored.summary["production"]
    assert (folder / "results" / "production_turbines.png").exists()
    assert "<b>B" in command("production", folder)[1]


def test_the_charts_of_scada(learnt):
    learnt.production()
    assert len(list(learnt.results.glob("production_*.png"))) == 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"site": {"built": None}}, "List them as built"),
        ({"site": {"removed": ["T77"]}}, "no existing turbine 'T77'"),
        ({"wind": {"direction": 270, "speed": 8}}, "from all directions"),
        ({"wind": None}, r"needs a \[reference\]"),
        ({"wind": ROSE | {"weibull_a": 3}}, "times the speeds"),
    ],
)
def test_a_case_that_production_does_not_fit_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        calibrated(totals(), False, **{"wind": ROSE} | change).evaluate(NEW)


def test_records_that_are_too_few_or_of_other_years_are_refused():
    sample = calibrated(scada()[0][:72])
    sample.check()
    assert any("only 3 days" in each for each in sample.warnings)
    with pytest.raises(InputError, match="only 3 days"):
        sample.evaluate(NEW)
    with pytest.raises(InputError, match="lacks some months"):
        calibrated(scada()[0][:4000], False, wind=ROSE).evaluate(NEW)
    with pytest.raises(InputError, match="Use a reference that covers"):
        calibrated(scada()[0].shift(2000, "D")).check()


def test_la_haute_borne(reference_data):
    """OpenOA 3.2 gives 12.29 GWh a year."""
    data = reference_data / "field" / "la_haute_borne"
    case = {
        "terrain": {"crs": "EPSG:32631"},
        "site": {"bounds": [690900, 5368900, 691900, 5370500], "built": data / "turbines.csv"},
        "reference": {"file": data / "era5_100m.csv.gz"},
        "turbine": {"curve": data / "mm82.csv", "diameter": 82, "hub_heights": 80},
    }
    for name in ("monthly.csv", "scada_10min.csv.gz"):
        found = Case(case | {"production": {"file": data / name}}).production()
        assert found.p50_mwh == pytest.approx(12_290, rel=0.02)
    assert found.turbines.vane_offset.mean() == pytest.approx(-21, abs=3)
    facts = Case(case | {"production": {"file": data / "raw_sample.csv"}}).check()["inputs"][-1][
        "facts"
    ]
    assert [facts[each] for each in ("Power", "Speed", "Direction")] == [
        "P_avg",
        "Ws_avg",
        "Wa_avg",
    ]


@pytest.mark.parametrize("reference", [True, False])
def test_a_first_year_that_is_only_a_part_is_left_out(reference):
    energy, wind = truth()[1].resample("YS").sum() / 1000, None if reference else ROSE
    partial = energy.mul([0.4, 1, 1, 1, 1], axis=0)
    found, whole = (calibrated(n, reference, wind=wind).production() for n in (partial, energy[1:]))
    assert found.p50_mwh == pytest.approx(whole.p50_mwh, rel=0.01)


def test_a_few_good_months_do_not_pass_for_the_availability():
    case = calibrated(truth()[1]["2018-04":"2018-06"])
    summary = case.evaluate(NEW)
    assert summary.production.availability > 0.999
    assert summary.losses.set_index("name").loss.availability == pytest.approx(0.04, abs=0.002)
    assert (
        summary.production.uncertainty
        > calibrated(truth()[1][YEARS]).production().uncertainty + 0.03
    )


@pytest.mark.parametrize(("reference", "error"), [(True, 0.01), (False, 0.02)])
def test_an_export_limit_that_always_holds_is_no_lack_of_wind(reference, error):
    free = truth()[1][YEARS]
    wanted = free * np.random.default_rng(0).uniform(0.9, 1, free.shape) ** (free > 1000)
    is_over = wanted.sum(axis=1) > 11_000
    power = free.mask(is_over, wanted.mul(11_000 / wanted.sum(axis=1), axis=0), axis=0)
    case = calibrated(power, reference, wind=None if reference else ROSE)
    lost = 1 - power.to_numpy().sum() / free.to_numpy().sum()
    assert case.production().curtailment == pytest.approx(lost, abs=error) and lost > 0.1
    true = truth()[0].aep_mwh if reference else free.sum(axis=1).mean() * 8.76
    assert case.evaluate(FARM).aep_mwh == pytest.approx(true, rel=2 * error)


def test_hubs_at_two_heights_correct_the_shear():
    farm = FARM.assign(hub_height=[60, 100] * 2 + [100, 60] * 2)
    keys = {"turbine": {"curve": CURVE, "diameter": 80, "hub_heights": [60, 100]}}
    true = Case(
        tables(
            ROSE | {"profile": "power", "exponent": 0.25}, site={"built": farm}, losses={}, **keys
        )
    ).evaluate(farm)
    made = farm[["name"]].assign(mwh_per_year=true.turbines.p50_mwh, availability=1)
    case = calibrated(made, False, wind=ROSE | {"profile": "power"}, site={"built": farm}, **keys)
    low, high = case.flow()(650, 250, [60, 100], 270, 8).speed
    assert np.log(high / low) / np.log(100 / 60) == pytest.approx(0.25, abs=0.01)


def test_a_reference_without_directions_serves_beside_a_rose():
    daily = {"file": winds()[1][["speed"]].resample("D").mean()}
    with pytest.raises(InputError, match="add a rose"):
        Case(tables(None, production={"file": scada()[0]}, reference=daily)).check()
    case = Case(tables(ROSE, production={"file": scada()[0]}, reference=daily))
    assert np.abs(speed_error(case)).max() < 0.015
    sectors = case.evaluate(FARM).sectors
    assert sectors.direction[sectors.frequency.idxmax()] in (240, 270)


def test_a_gap_that_was_filled_with_its_last_power_is_no_curtailment():
    power = scada()[0].filter(like="power").copy()
    start = np.flatnonzero(power.min(axis=1).between(1200, 1600))[5]
    power.iloc[start + 1 : start + 2000] = np.nan
    case = calibrated(power.ffill())
    assert np.abs(speed_error(case)).max() < 0.01
    assert case.production().periods.frozen.max() > 0.7


def test_the_cases_rules_for_existing_turbines_are_no_lack_of_wind():
    rules = [{"turbines": ["T01", "T02", "T05"], "hours": [22, 6], "mode": "stop"}]
    case = calibrated(totals(curtailment=rules), False, wind=ROSE, curtailment=rules)
    assert case.flow()([0, 1300], 0, 80, 270, 8).speed == pytest.approx(8, rel=0.003)
    made = case.production().turbines.p50_mwh
    assert made[0] < 0.72 * made[3]
