"""A case's own curtailment and its export limit, against sums by hand."""

import json

import numpy as np
import pandas as pd
import pytest

from terrainwind import Case, InputError, open_results
from tests.helpers import NO_CUBIC, NO_INLINE_WIND, write_case

SPEEDS = np.arange(3.0, 26)
FULL = np.minimum(1.7 * (SPEEDS**3 - 27), 2000)
CURVES = {
    "normal": (FULL, np.clip(110 / SPEEDS**2, 0, 0.8)),
    "quiet": (np.minimum(0.9 * FULL, 1400), np.clip(60 / SPEEDS**2, 0, 0.6)),
    "stop": (0 * FULL, 0 * FULL),
}
DIAMETER, GROWTH = 80, 0.06
TURBINE = NO_CUBIC | {
    "diameter": DIAMETER,
    "hub_heights": 80,
    "curve": "normal.csv",
    "sound_power": 105,
    "mode": [{"name": "quiet", "curve": "quiet.csv", "sound_power": 100}],
}
ROW = {"name": ["A", "B", "C"], "x": [100, 500, 900], "y": [500, 500, 500]}
ONE = {"x": [500], "y": [500]}
WEIBULL = NO_INLINE_WIND | {"direction": [*range(0, 360, 30)], "frequency": [1] * 12}
WEIBULL |= {"weibull_a": 8.5, "weibull_k": 2}


def year_of_wind():
    """Nights and winters are windier, so the hours and the months of a rule matter."""
    random, time = np.random.default_rng(3), pd.date_range("2021", periods=8760, freq="h")
    scale = (
        8.5 + 1.5 * np.cos(time.hour * np.pi / 12) + 1.5 * np.cos(time.day_of_year * np.pi / 182)
    )
    speed = (scale * random.weibull(2.2, len(time))).to_numpy().clip(0.5).round(2)
    direction = (np.degrees(random.vonmises(0, 1.5, len(time))) + 270).round(2) % 360
    return pd.DataFrame({"time": time, "speed": speed, "direction": direction})


WIND = year_of_wind()


def modal_case(folder, wind=None, series=WIND, **tables):
    """On flat ground, with the wind given at the hub and no loss but those worked out."""
    wind = (wind or NO_INLINE_WIND | {"file": "wind.csv"}) | {"height": 80, "air_density": "curve"}
    wind["profile"] = "log"
    usual = {"turbine": TURBINE, "losses": {}}
    usual["wake"] = {"model": "jensen", "expansion": GROWTH, "direction_step": 1}
    write_case(folder, wind=wind, **usual | tables)
    series.to_csv(folder / "wind.csv", index=False)
    for name, (power, thrust) in CURVES.items():
        table = pd.DataFrame({"speed": SPEEDS, "power": power, "ct": thrust})
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def holds(rule, name, hour, speed):
    first, last = rule.get("sector", (0, 360))
    start, end = rule.get("hours", (0, 24))
    low, high = rule.get("speed", (0, 99))
    return (
        name in rule.get("turbines", [name])
        and (hour.direction - first) % 360 <= ((last - first) % 360 or 360)
        and (hour.time.hour - start) % 24 < ((end - start) % 24 or 24)
        and hour.time.month in rule.get("months", range(1, 13))
        and low <= speed < high
    )


def overlap(wake, offset):
    """The share of a rotor that lies in a circle of that radius."""
    r = DIAMETER / 2
    if offset >= wake + r or offset <= wake - r:
        return float(offset <= wake - r)
    a = np.arccos((offset**2 + r**2 - wake**2) / (2 * offset * r))
    b = np.arccos((offset**2 + wake**2 - r**2) / (2 * offset * wake))
    return (r**2 * (a - np.sin(2 * a) / 2) + wake**2 * (b - np.sin(2 * b) / 2)) / (np.pi * r**2)


def hour_by_hour(rules, limit=np.inf):
    """Each turbine's kW in Jensen's wakes, by a plain loop over the hours and the turbines."""
    found = np.zeros((len(WIND), 3))
    for n, hour in enumerate(WIND.itertuples()):
        angle, thrusts = np.radians(hour.direction), {}
        for t in (0, 1, 2) if np.sin(angle) < 0 else (2, 1, 0):
            squares = 0.0
            for other, thrust in thrusts.items():
                apart = 400 * abs(t - other)
                wake = DIAMETER / 2 + GROWTH * apart * abs(np.sin(angle))
                deficit = (1 - np.sqrt(1 - thrust)) * (DIAMETER / 2 / wake) ** 2
                squares += (deficit * overlap(wake, apart * abs(np.cos(angle)))) ** 2
            speed = hour.speed * (1 - np.sqrt(squares))
            modes = [each["mode"] for each in rules if holds(each, "ABC"[t], hour, speed)]
            curves = CURVES[max(["normal", *modes], key=[*CURVES].index)]
            found[n, t], thrusts[t] = (np.interp(speed, SPEEDS, each, 0, 0) for each in curves)
    return found * np.minimum(limit / np.maximum(found.sum(axis=1), 1e-9), 1)[:, None]


RULES = [
    {"turbines": ["A"], "sector": [250, 290], "mode": "stop"},
    {"hours": [22, 6], "mode": "quiet"},
    {"speed": [0, 6.5], "hours": [20, 4], "months": [6, 7, 8, 9], "mode": "stop"},
    {"turbines": ["B", "C"], "sector": [340, 20], "speed": [9, 14], "mode": "quiet"},
]


@pytest.mark.parametrize(
    ("rules", "limit"), [*(([each], None) for each in RULES), ([], 4500), (RULES, 4500)]
)
def test_the_energy_agrees_with_a_plain_sum_over_the_hours(tmp_path, rules, limit):
    grid = limit and {"export_limit": limit}
    case = Case(modal_case(tmp_path, curtailment=rules or None, grid=grid))
    found, plain = case.evaluate(ROW), hour_by_hour(rules, limit or np.inf)
    mwh, free = plain.sum(axis=0) / 1000, hour_by_hour([]).sum() / 1000
    assert found["curtailment"]["aep_mwh"] == pytest.approx(mwh.sum(), rel=1e-3)
    assert found["curtailment"]["loss_mwh"] == pytest.approx(free - mwh.sum(), rel=3e-3)
    unblocked = found.turbines.p50_mwh / (1 - found["blockage_loss"])
    assert unblocked.tolist() == pytest.approx(mwh, rel=1e-3)
    assert found.losses.mwh.sum() + found["p50_mwh"] + found["blockage_mwh"] == pytest.approx(
        found["aep_mwh"]
    )
    # The wakes are those of the nearest whole degree.
    in_time = case.power(ROW)
    assert np.quantile(np.abs(in_time[["A", "B", "C"]].to_numpy() - plain), 0.9) < 1
    assert in_time["farm"].max() <= (limit or 6000) + 1e-6
    assert found.months.mwh.sum() == pytest.approx(mwh.sum(), rel=1e-3)


def test_a_stopped_turbine_casts_no_wake(tmp_path):
    rule = {"turbines": "a", "sector": [260, 270], "mode": "Stop"}
    case = Case(modal_case(tmp_path, {"speed": 8}, curtailment=[rule], wake={"model": "particle"}))
    pair = case.evaluate({"name": ["A", "B"], "x": [100, 500], "y": [500, 500]}).turbines
    assert pair.aep_mwh[1] < 0.8 * pair.gross_aep_mwh[1]
    assert (pair.aep_mwh - pair.curtailed_mwh).tolist() == pytest.approx(
        [0, pair.gross_aep_mwh[1]], abs=0.01
    )


def test_a_probe_sees_the_wakes_of_the_rules_that_hold_in_its_wind(tmp_path):
    folder = modal_case(tmp_path, {"speed": 8})

    def behind(*rules, layout=ROW, **keys):
        case = Case(folder, {"curtailment": [*rules] or None, **keys})
        return float(case.probe(1000, 500, 80, layout=layout).speed)

    stop, first = {"mode": "stop"}, {"x": [100], "y": [500]}
    assert behind(stop | {"sector": [260, 280]}) == pytest.approx(8)
    assert behind(stop | {"sector": [0, 260]}) == behind(stop | {"hours": [0, 12]}) == behind() < 6
    assert behind({"mode": "quiet"}) == pytest.approx(behind(**{"turbine.curve": "quiet.csv"}))
    # Only the first has the full wind.
    assert behind(stop | {"speed": [0, 7.9]}) == pytest.approx(behind(layout=first))


def weibull_energy(mode, low=0.0, high=30.0):
    speed = np.arange(low + 0.0005, high, 0.001)
    density = 2 * speed / 8.5**2 * np.exp(-((speed / 8.5) ** 2))
    return 0.001 * density @ np.interp(speed, SPEEDS, CURVES[mode][0], 0, 0)


@pytest.mark.parametrize(
    ("rule", "loss"),
    [
        ({"sector": [355, 7.3]}, 12.3 / 360),
        ({"hours": [23, 7], "months": "Nov-Feb"}, 120 / 365 / 3),
        ({"speed": [0, 6.1]}, weibull_energy("normal", 0, 6.1) / weibull_energy("normal")),
        ({"mode": "quiet"}, 1 - weibull_energy("quiet") / weibull_energy("normal")),
    ],
)
def test_without_a_series_a_rule_takes_its_share_of_the_climate(tmp_path, rule, loss):
    folder = modal_case(tmp_path, WEIBULL, curtailment=[{"mode": "stop"} | rule], wake={})
    assert Case(folder).evaluate(ONE)["curtailment"]["loss"] == pytest.approx(loss, abs=2e-4)


def test_a_short_series_stands_for_the_months_that_it_lacks(tmp_path):
    rules = [{"months": [7, 8, 9], "mode": "stop"}]
    case = Case(modal_case(tmp_path, series=WIND[:2400], curtailment=rules))
    assert case.evaluate(ONE)["curtailment"]["loss"] == pytest.approx(92 / 365, abs=0.015)
    assert case.power(ONE)["farm"].mean() == pytest.approx(case.aep(ONE) / 8.76, rel=0.02)


@pytest.mark.parametrize(
    ("suffix", "later", "operation"),
    [
        ("-05:00", 0, {}),
        ("Z", 5, {"utc_offset": -5}),
        ("", 5, {"utc_offset": -5, "series_clock": "utc"}),
        ("", 0, {"utc_offset": -5}),
    ],
)
def test_hours_are_those_of_the_local_clock(tmp_path, suffix, later, operation):
    stamps = (WIND.time + pd.Timedelta(hours=later)).dt.strftime(f"%Y-%m-%dT%H:%M{suffix}")
    rules = [{"hours": [22, 6], "mode": "stop"}]
    folder = modal_case(
        tmp_path, None, WIND.assign(time=stamps), curtailment=rules, operation=operation
    )
    power = np.interp(WIND.speed, SPEEDS, FULL, 0, 0)
    at_night = power[(WIND.time.dt.hour - 22) % 24 < 8].sum() / power.sum()
    assert Case(folder).evaluate(ONE)["curtailment"]["loss"] == pytest.approx(at_night, rel=1e-3)


def test_losses_before_the_meter_and_outages_leave_more_room(tmp_path):
    losses = dict.fromkeys(("performance", "environmental", "curtailment"), 0)
    losses |= {"electrical": 0.2, "availability": {"turbine": 0.1, "grid": 0.05}}
    folder = modal_case(tmp_path, {"speed": 20}, grid={"export_limit": 2400}, losses=losses)
    found = Case(folder).evaluate({"x": [500, 500], "y": [100, 900]})
    # Both run 81% of the time and fill the limit. One alone feeds in 1,600 kW.
    metered = 0.95 * (0.81 * 2400 + 0.18 * 1600)
    assert found["p50_mwh"] == pytest.approx(8.76 * metered, rel=1e-4)


def test_existing_turbines_follow_only_their_own_rules_and_may_share_the_grid(tmp_path):
    site, rules = {"built": "old.csv"}, [{"hours": [0, 12], "mode": "stop"}]
    folder = modal_case(tmp_path, {"speed": 20}, site=site, curtailment=rules)
    (folder / "old.csv").write_text("name,x,y\nOld,500,3000\n")

    def kw(**overrides):
        turbines = Case(folder, overrides).evaluate(ONE).turbines
        return ((turbines.aep_mwh - turbines.curtailed_mwh) / 8.76).tolist()

    assert kw() == pytest.approx([1000, 2000], rel=1e-3)
    assert kw(**{"curtailment.turbines": "Old"}) == pytest.approx([2000, 1000], rel=1e-3)
    assert kw(grid={"export_limit": 2500}) == pytest.approx([1000, 2000], rel=1e-3)
    assert kw(grid={"export_limit": 2500, "shared": True}) == pytest.approx([250, 2000], rel=1e-3)


def test_the_plan_is_stored_exported_and_stays_text(tmp_path, command):
    rules = [RULES[2], {"turbines": "T2", "sector": [350, 10], "mode": "=quiet"}]
    turbine = TURBINE | {"mode": [TURBINE["mode"][0] | {"name": "=quiet"}]}
    folder = modal_case(tmp_path / "case", WEIBULL, curtailment=rules, turbine=turbine, wake={})
    found = Case(folder).optimize()
    assert found["objective"] == found["curtailment"]["aep_mwh"] < found["aep_mwh"]
    lines = (folder / "results/curtailment.csv").read_text().splitlines()
    assert lines[1] == "T1,stop,given,,,0,6.5,20:00,04:00,6 7 8 9,"
    assert lines[5:] == ["T2,'=quiet,given,350,10,,,,,,"]
    for source in (Case(folder), open_results(folder / "results")):
        [path] = source.export("curtailment", tmp_path / "plan.csv")
        assert path.read_text().splitlines() == lines
    status, out, _ = command("evaluate", folder, folder / "results/layout.csv")
    assert status == 0 and f"scheduled curtailment {found['curtailment']['loss']:.2%}" in out
    Case(folder, {"curtailment": None}).optimize()
    assert not (folder / "results/curtailment.csv").exists()
    assert json.loads((folder / "results/summary.json").read_text())["curtailment"] is None


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"mode": "quite"}, r"mode: there is no mode 'quite'. Use quiet or stop"),
        ({"mode": "normal"}, "there is no mode 'normal'"),
        ({"mode": None}, r"mode: this is required"),
        ({"turbines": ["A", "D"]}, "turbines: the layout has no turbine 'D'. Use .* A, B, C"),
        ({"sector": 200}, r"sector: 200 is not allowed. Give \[from, to\]"),
        ({"sector": [200, 400]}, "sector: 400 is not allowed"),
        ({"sector": [200, 200]}, "sector has no width"),
        ({"speed": [12, 8]}, "speed must rise"),
        ({"hours": [22, 23, 0]}, r"hours: .* such as \[22, 6\]"),
        ({"hours": ["22:00", "06:00"]}, "hours: .* whole hours"),
        ({"hours": [6, 6]}, "hours: .* whole hours"),
        ({"months": [0, 1]}, "months: 0 is no month"),
        ({"months": "summer"}, "months: 'summer' is no month"),
        ({"months": [4, 10]}, 'months: .* may be two months.* Write "4-10"'),
        ({"sectors": [1, 2]}, "sectors: unknown key. Did you mean sector"),
    ],
)
def test_a_bad_rule_is_named_by_its_line(tmp_path, rule, message):
    folder = modal_case(tmp_path, WEIBULL, curtailment=[RULES[1], {"mode": "stop"} | rule])
    with pytest.raises(InputError, match=message) as error:
        Case(folder).evaluate(ROW)
    lines = (folder / "case.toml").read_text().split("\n")
    second = len(lines) - lines[::-1].index("[[curtailment]]")
    assert int(str(error.value).split("line ")[1].partition(",")[0]) >= second


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"curtailment": [{"turbines": "T03", "mode": "stop"}]},
            "no turbine 'T03'. Did you mean 'T3'",
        ),
        (
            {
                "turbine": [TURBINE, TURBINE | {"name": "plain", "mode": None}],
                "curtailment": RULES[1],
            },
            "of the type 'plain', which has no mode 'quiet'",
        ),
        ({"grid": {"export_limit": 4.5}}, "export_limit: 4.5 kW is far less .* 40000 for 40 MW"),
        ({"grid": {"export_limit": 4500, "shared": True}}, "shared: there are no existing"),
        ({"operation": {"plan": ["noise", "bats"]}}, "'bats' is not allowed. Use one of noise"),
    ],
)
def test_what_cannot_apply_is_refused_before_a_search(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        Case(modal_case(tmp_path, WEIBULL, **tables)).check()


@pytest.mark.parametrize(
    ("lines", "key", "message"),
    [
        ('name = "Stop"\ncurve = "quiet.csv"', "name", "'Stop' is taken"),
        ('name = "QUIET"\ncurve = "quiet.csv"', "name", "'QUIET' is taken"),
        ('name = "b"\ncurve = "none.csv"', "curve", "there is no file"),
        ('name = "b"\ncurve = "mw.csv"', "curve", "peaks at 1.4 kW, and its type at 2,000"),
        ('name = "b"\ncurve = "quiet.csv"\nsound_power = 3', "sound_power", "not its reduction"),
        ('name = "b"\ncurve = "quiet.csv"\nsound_power = [99, 98]', "sound_power", "eight A-w"),
        ('name = "b"\ncurve = "quiet.csv"\nnoise = 99', "noise", "unknown key"),
    ],
)
def test_a_bad_mode_is_named_by_its_line(tmp_path, lines, key, message):
    folder = modal_case(tmp_path, WEIBULL, turbine=None)
    (folder / "mw.csv").write_text("speed,power,ct\n3,0,0.6\n12,1.4,0.4\n25,1.4,0.1\n")
    kind = '[[turbine]]\nname = "{}"\ndiameter = 80\nhub_heights = 80\ncurve = "normal.csv"\nsound_power = 105\n[[turbine.mode]]\nname = "quiet"\ncurve = "quiet.csv"\n'
    text = (folder / "case.toml").read_text() + kind.format("a") + kind.format("b")
    (folder / "case.toml").write_text(text := f"{text}[[turbine.mode]]\n{lines}\n")
    line = text[: text.rindex(f"\n{key} =")].count("\n") + 2
    with pytest.raises(InputError, match=rf"line {line}, \[turbine.mode\] {key}: .*{message}"):
        Case(folder).check()


def test_a_mode_for_other_air_is_corrected_as_its_type_would_be(tmp_path):
    folder = modal_case(tmp_path, WEIBULL, curtailment=[{"mode": "quiet"}])
    (folder / "quiet.csv").write_text(
        f"Air density 1.05 kg/m3\n{(folder / 'quiet.csv').read_text()}"
    )
    air = {"wind.air_density": 1.15}
    as_type = Case(folder, air | {"turbine.curve": "quiet.csv", "curtailment": None}).aep(ONE)
    assert Case(folder, air).evaluate(ONE)["curtailment"]["aep_mwh"] == pytest.approx(as_type, 5e-4)


def test_a_loss_that_may_count_twice_is_named(tmp_path):
    tables = {"grid": {"export_limit": 1900}, "losses": {"curtailment": {"export": 0.01}}}
    warnings = Case(modal_case(tmp_path, WEIBULL, **tables)).evaluate(ONE)["warnings"]
    assert [
        each for each in warnings if "curtailment.export under [losses] is taken off too" in each
    ]


def test_an_export_limit_makes_the_energy_less_sensitive_to_the_wind(tmp_path):
    folder = modal_case(tmp_path, WEIBULL, grid={"export_limit": 800}, wake={})
    found = Case(folder).evaluate(ONE)
    less, more = (Case(folder, {"wind.weibull_a": a}).evaluate(ONE)["p50_mwh"] for a in (8.4, 8.6))
    expected = (more - less) / found["p50_mwh"] / (0.2 / 8.5)
    assert found["uncertainty"]["sensitivity"] == pytest.approx(expected, rel=0.03)


def test_a_search_for_the_lcoe_builds_no_more_than_pays_behind_the_limit(tmp_path):
    search = {"turbines": [1, 9], "objective": "lcoe", "method": "anneal", "evaluations": 20_000}
    site, costs = {"bounds": [0, 0, 3000, 3000]}, {"fixed": 5e6}
    folder = modal_case(
        tmp_path, WEIBULL, site=site, optimize=search, costs=costs, wake={"model": "jensen"}
    )
    assert len(Case(folder).optimize()["turbines"]) == 9
    found = Case(
        folder, {"grid.export_limit": 6000, "tradeoffs.turbines": [2, 3, 4, 5, 6]}
    ).optimize()
    assert found["lcoe"] <= 1.005 * found.count_curve.lcoe.min() and len(found["turbines"]) < 6


def test_several_masts_and_classes_of_stability_are_curtailed_by_their_records(tmp_path):
    masts = [
        {"name": name, "file": f"{name}.csv", "position": [x, 0], "height": 80}
        for name, x in (("wind", 500), ("other", 3000))
    ]
    folder = modal_case(tmp_path, mast=masts, curtailment=[{"hours": [22, 6], "mode": "stop"}])
    WIND.assign(speed=1.05 * WIND.speed)[500:].to_csv(folder / "other.csv", index=False)
    keys = {"wind": {}, "atmosphere.stability": {"stable": 0.4, "neutral": 0.6}}
    free = Case(folder, keys | {"curtailment": None}).power(ROW)["farm"]
    at_night = free[(free.index.hour - 22) % 24 < 8].sum() / free.sum()
    assert Case(folder, keys).evaluate(ROW)["curtailment"]["loss"] == pytest.approx(
        at_night, rel=2e-3
    )
