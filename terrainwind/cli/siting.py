"""A summary's loads, neighbours, roads, cables and costs, for the terminal."""

from __future__ import annotations

from collections.abc import Sequence

from terrainwind.formats.reading import counted
from terrainwind.formats.stored.siting_json import ReceptorFigures, TradeFigures
from terrainwind.formats.stored.summary import Summary


def describe_siting(summary: Summary) -> dict[str, str]:
    rows, currency = {}, summary["currency"]
    if classed := summary["suitability"]:
        unknown = [each["name"].replace("_", " ") for each in classed[0]["checks"] if each["lacks"]]
        passing = f"{sum(each['suitable'] is not False for each in classed)} of {len(classed)}"
        rows["Suitability"] = (
            f"{passing} pass what can be checked; not assessed: {', '.join(unknown)}"
            if unknown
            else f"{passing} hold their class"
        )
    if summary["receptors"]:
        rows |= _describe_receptors(summary["receptors"])
    if summary["road_km"] is not None:
        grade = max((each["steepest_grade"] for each in summary["roads"]), default=0)
        cut_off = sum(each["reachable"] is False for each in summary["turbines"])
        rows["Roads"] = (
            f"{summary['road_km']:.2f} km, with grades up to {grade:.1%}"
            + f"; {counted(cut_off, 'turbine')} cannot be reached" * bool(cut_off)
        )
    if summary["cable_km"] is not None:
        lost = sum(each["loss_mwh"] for each in summary["cables"])
        rows["Cables"] = f"{summary['cable_km']:.2f} km, which lose {lost:,.0f} MWh a year"
    if summary["lcoe"] is not None:
        settings = summary["siting_settings"]
        assumed = any(each["assumed"] for each in settings if each["table"] == "costs")
        rows["LCOE"] = (
            f"{summary['lcoe']:,.2f} {currency} per MWh" + ", with assumed prices" * assumed
        )
    for cost in summary.get("constraint_costs", ()):
        gain = "" if cost["cost_share"] is None else f"{cost['cost_share']:+z.2%} of P50: "
        rows[f"Without {cost['constraint']} "] = gain + _describe_trade(cost, currency)
    for row in summary.get("count_curve", ()):
        rows[f"With {row['turbines']}"] = _describe_trade(row, currency)
    return rows


def _describe_trade(row: TradeFigures, currency: str) -> str:
    if row["p50_mwh"] is None:
        return "no layout was found"
    lcoe = f", at {row['lcoe']:,.2f} {currency} per MWh" if row["lcoe"] else ""
    return f"{row['p50_mwh']:,.0f} MWh{lcoe}"


def _describe_receptors(receptors: Sequence[ReceptorFigures]) -> dict[str, str]:
    kept = [each["within_limits"] for each in receptors]
    unknown = f", and {kept.count(None)} not fully assessed" * (None in kept)
    rows = {"Receptors": f"{len(receptors)}; {kept.count(False)} over their limits{unknown}"}
    rows["Noise"] = "not assessed: it needs sound_power under [turbine]"
    if receptors[0]["noise_dba"] is not None:
        loudest = max(receptors, key=lambda each: each["noise_dba"] or 0)
        rows["Noise"] = f"up to {loudest['noise_dba']:.1f} dB(A), at {loudest['name']}"
    rows["Flicker"] = "not assessed: it needs a CRS, or latitude under [receptors]"
    if receptors[0]["flicker_hours"] is not None:
        hours = max(each["flicker_hours"] or 0 for each in receptors)
        minutes = max(each["flicker_minutes"] or 0 for each in receptors)
        rows["Flicker"] = f"up to {hours:.1f} hours a year, and {minutes} minutes in a day"
    return rows
