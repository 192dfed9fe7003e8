"""The rows of the report's tables of curtailment, and of noise by day and night."""

import calendar
from collections import Counter
from itertools import groupby

from terrainwind.energy.curtailment import FLICKER, GIVEN, GRID, NOISE, SUITABILITY
from terrainwind.energy.losses import CURTAILED
from terrainwind.formats.stored.curtailment import RuleFigures, clock
from terrainwind.formats.stored.summary import NoiseFigures, Summary, own_rows
from terrainwind.wind.limits import MAX_WIND_SPEED

_REASONS = {
    GIVEN: "the stated schedule",
    NOISE: "noise",
    SUITABILITY: "the turbines' class",
    FLICKER: "flicker",
    GRID: "the export limit",
}
REASONS_BY_LOSS = {CURTAILED[cause]: text for cause, text in _REASONS.items()}


def rule_in_words(rule: RuleFigures) -> dict[str, str]:
    low, high = rule["speed"] or (0, MAX_WIND_SPEED)
    speeds = {
        (True, True): "{:g} to {:g}",
        (True, False): "from {:g}",
        (False, True): "under {1:g}",
    }
    return {
        "turbines": ", ".join(rule["turbines"]),
        "mode": rule["mode"],
        "hours": " to ".join(clock(60 * each) for each in rule["hours"] or ()) or "all",
        "speed": speeds.get((low > 0, high < MAX_WIND_SPEED), "all").format(low, high),
        "sector": " to ".join(f"{each:g}" for each in rule["sector"] or ()) or "all",
        "months": ", ".join(calendar.month_abbr[each] for each in rule["months"] or ()) or "all",
        "cause": _REASONS[rule["cause"]].removeprefix("the ").capitalize(),
    }


def curtailed_turbines(summary: Summary) -> list[dict[str, object]]:
    """Return a row for each of the project's turbines, and each other that has a rule."""
    if not (plan := summary["curtailment"]):
        return []
    minutes, own = Counter[str](), {each["name"] for each in own_rows(summary)}
    for stop in plan["flicker_stops"]:
        minutes[stop["turbine"]] += stop["minutes"]
    own.update(*(rule["turbines"] for rule in plan["rules"]))
    return [
        {
            **each,
            "loss": each["curtailed_mwh"] / each["aep_mwh"] if each["aep_mwh"] else 0.0,
            "flicker_hours": minutes[each["name"]] / 60,
        }
        for each in summary["turbines"]
        if each["name"] in own
    ]


def excess(row: NoiseFigures) -> float:
    """Return the dB over the limit. Without one, it only ranks the levels."""
    return (row["noise_dba"] or 0) - (row["max_noise"] or 1000)


def by_period(summary: Summary) -> list[NoiseFigures]:
    """Return each receptor's speed with the least margin, by day and by night."""
    groups = groupby(summary["noise"], lambda row: (row["receptor"], row["period"]))
    return [max(rows, key=excess) for _, rows in groups]
