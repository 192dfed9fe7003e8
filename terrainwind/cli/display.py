"""Summaries, checks and convergence as text for the terminal."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, cast

from terrainwind.cli.production import production_rows
from terrainwind.energy.losses import CURTAILED
from terrainwind.formats.reading import counted
from terrainwind.formats.stored.summary import (
    AtmosphereFigures,
    FlowFigures,
    InputFigures,
    ReceptorFigures,
    Summary,
    TradeFigures,
    own_rows,
)

if TYPE_CHECKING:
    from terrainwind.study.check import CaseFacts, DiscCost


_DATUMS = {
    "mast": "holds at the mast",
    "region": "is the mean wind of the region",
    "inflow": "is the undisturbed inflow",
}
_FIRST_LOOK = "coarser cells and a shorter search; for final figures, run without quick"


def _lines(rows: dict[str, str]) -> str:
    return "\n".join(f"{name:<17}{value}" for name, value in rows.items())


def _describe_made_up(names: list[str]) -> dict[str, str]:
    return {"MADE-UP INPUT": ", ".join(names)} if names else {}


def describe_summary(figures: Mapping[str, object]) -> str:
    summary = cast(Summary, figures)
    own = own_rows(summary)
    heights = sorted({turbine["hub_height"] for turbine in own})
    hubs = (
        " and ".join(f"{height:g}" for height in heights)
        if len(heights) < 4
        else f"{heights[0]:.0f} to {heights[-1]:.0f}"
    )
    megawatts, factor = summary["capacity_kw"] / 1000, summary["capacity_factor"]
    error = summary["sampling_error_mwh"]
    rows = {
        **_describe_made_up(summary["made_up"]),
        **({"FIRST LOOK": _FIRST_LOOK} if summary["quick"] else {}),
        "Turbines": f"{len(own)}, {megawatts:.4g} MW, hubs at {hubs} m",
        "Gross AEP": f"{summary['gross_aep_mwh']:,.0f} MWh a year",
        "Wake loss": f"{summary['wake_loss']:.2%}",
        "AEP after wakes": f"{summary['aep_mwh']:,.0f} MWh a year"
        + (f" (sampling error {error:,.1f})" if error else ""),
        "Mean power": f"{summary['power_kw']:,.0f} kW after wakes, capacity factor {factor:.1%}",
        "Blockage": _describe_blockage(summary),
        **_describe_yield(summary),
    }
    if existing := summary["existing"]:
        rows["Existing"] = (
            f"{counted(existing['turbines'], 'turbine')}, not in the figures above, with {existing['aep_before_mwh']:,.0f} MWh a year before the project, which takes {existing['loss_mwh']:z,.0f} MWh, or {existing['loss']:z.2%}"
        )
    if production := summary["production"]:
        rows |= production_rows(production)
    if wind := summary.get("wind"):
        chosen = "{speed:.3g} m/s from {direction:g} degrees in {stability} air, as if all year"
        rows = {"Wind": chosen.format_map(wind)} | rows
    if (numerical := summary["numerical_error_mwh"]) and summary["gross_aep_mwh"]:
        rows["Numerical error"] = (
            f"about {numerical:,.0f} MWh, or {numerical / summary['gross_aep_mwh']:.1%} of the gross energy, from the cells and directions"
        )
    elif summary["flow"] and numerical is None:
        rows["Numerical error"] = (
            "not known: the mesh is too coarse to be halved, or one wind was chosen"
        )
    if summary["flow"]:
        rows["Climate"] = _DATUMS[summary["datum"]]
        if sum(each["blend"] for each in summary["masts"]) > 1:
            rows["Climate"] = "holds at each mast, and is blended between them"
    if air := summary["atmosphere"]:
        shares = {each["name"]: each["frequency"] for each in summary["stability"]}
        rows["Atmosphere"] = _describe_atmosphere(air, shares)
    if density := summary["air_density"]:
        rows["Air density"] = f"{density:.3f} kg/m3 at the hubs"
    if summary["cost_per_kw"]:
        rows["Cost"] = (
            f"{summary['cost']:,.6g}, or {summary['cost_per_kw']:.5g} per kW of mean power"
        )
    rows |= _describe_siting(summary)
    if (start := summary.get("start")) and start["gain"] is not None:
        rows["Gain"] = f"{start['gain']:+.2%} over the start layout"
    if search := summary.get("optimizer"):
        rows["Search"] = (
            f"{search['method']}, {search['evaluations']:,} evaluations, {search['wake_runs']:,} wake runs"
        )
    return _lines(rows)


def _describe_siting(summary: Summary) -> dict[str, str]:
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
    for each in summary["returns"]:
        irr = "no IRR" if each["irr"] is None else f"IRR {each['irr']:.1%}"
        years = each["payback_years"]
        payback = "no payback" if years is None else f"payback in {years:.1f} years"
        rows[f"NPV at {each['name']}"] = f"{each['npv']:,.0f} {currency}, {irr}, {payback}"
    for option in summary.get("options", ()):
        name = f"{option['type']} at {option['hub_height']:g} m "
        rows[name] = _describe_trade(option, currency) + "; chosen" * option["chosen"]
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
    if (
        receptors[0]["existing_noise_dba"] is not None
        or receptors[0]["existing_flicker_hours"] is not None
    ):
        rows["Receptors"] = (
            f"{len(receptors)}; the project takes {kept.count(False)} over their limits{unknown}"
        )
    rows["Noise"] = "not assessed: it needs sound_power under [turbine]"
    if receptors[0]["noise_dba"] is not None:
        loudest = max(receptors, key=lambda each: each["noise_dba"] or 0)
        rows["Noise"] = f"up to {loudest['noise_dba']:.1f} dB(A), at {loudest['name']}"
        if (own := loudest["project_noise_dba"]) is not None:
            rows["Noise"] += f", where the new turbines alone give {own:.1f}"
    rows["Flicker"] = "not assessed: it needs a CRS, or latitude under [receptors]"
    if receptors[0]["flicker_hours"] is not None:
        hours = max(each["flicker_hours"] or 0 for each in receptors)
        minutes = max(each["flicker_minutes"] or 0 for each in receptors)
        rows["Flicker"] = f"up to {hours:.1f} hours a year, and {minutes} minutes in a day"
        if receptors[0]["existing_flicker_hours"] is not None:
            added = max(
                (each["flicker_hours"] or 0) - (each["existing_flicker_hours"] or 0)
                for each in receptors
            )
            rows["Flicker"] += f"; the new turbines add up to {added:.1f} hours"
    return rows


def _describe_yield(summary: Summary) -> dict[str, str]:
    losses = summary["losses"]
    curtailed = {
        each["name"]: each["loss"] for each in losses if each["name"] in CURTAILED.values()
    }
    share = 1 - math.prod(1 - each["loss"] for each in losses if each["name"] not in curtailed)
    parts = ", ".join(f"{name} {loss:z.2%}" for name, loss in curtailed.items())
    assumed = ", ".join(each["name"] for each in losses if each["assumed"])
    rows = (
        {"Curtailment": f"{plan['loss']:z.2%}: {parts}"} if (plan := summary["curtailment"]) else {}
    )
    rows |= {
        "Other losses": f"{share:.2%}" + f"; assumed: {assumed}" * bool(assumed),
        "Net AEP, P50": f"{summary['p50_mwh']:,.0f} MWh a year",
    }
    if found := summary["uncertainty"]:
        rows["P90"] = (
            f"{summary['p90_mwh']:,.0f} MWh a year over {counted(found['years'], 'year')}, with an uncertainty of {found['total']:.1%}"
        )
    if (error := summary["cross_prediction_rms"]) is not None:
        rows["Masts"] = (
            f"{len(summary['masts'])}, which predict each other with an RMS error of {error:.1%}"
        )
    return rows


def _describe_blockage(summary: Summary) -> str:
    if summary["blockage_loss"] is None:
        return "within the wake loss, as the actuator discs give both together"
    return "{blockage_loss:z.2%} of the AEP after wakes, or {blockage_mwh:z,.0f} MWh, which the P50 is net of".format_map(
        summary
    )


def _describe_discs(cost: DiscCost) -> dict[str, str]:
    cells, winds = " x ".join(map(str, cost["cells"])), cost["winds"]
    return {
        "Actuator discs": f"up to {cells} cells, {cost['cell_size']:.3g} m wide, if the farm fills the site",
        "  Each wind": "{:.0f} to {:.0f} s, and {:.1f} GB".format(
            *cost["seconds"], cost["memory_gb"]
        ),
        "  Winds": str(winds or "too many: choose one with --direction and --speed"),
    }


def _describe_atmosphere(air: AtmosphereFigures, shares: dict[str, float]) -> str:
    if not air["geostrophic_speed"]:
        return f"a neutral surface layer, with a {air['profile']} profile"
    classes = ", ".join(f"{share:.0%} {name}" for name, share in shares.items())
    layer = f"a boundary layer{' with veer' * air['veer']}{' over trees' * air['forest']}"
    shear = {"annual": ", with a year's shear", "atlas": ", with the atlas's shear"}
    if (own := shear.get(air["mean_profile"], "")) and len(shares) == 1:
        return layer + own
    return f"{layer}{own}: {classes}"


def describe_check(facts: CaseFacts) -> str:
    rows = {
        **_describe_made_up(facts["made_up"]),
        "Site": "{:.0f} x {:.0f} m, ground from {:.0f} to {:.0f} m".format(
            *facts["site_size"], *facts["ground"]
        ),
        "CRS": facts["crs_name"] or "none; +y is north",
        "Wind directions": str(facts["wind_directions"]),
        "Flow": "nothing to solve: it is imported, or the ground is flat",
    }
    if facts["atmosphere"]:
        rows["Atmosphere"] = _describe_atmosphere(facts["atmosphere"], facts["stability"])
    if facts["flow_directions"]:
        cells = " x ".join(map(str, facts["cells"]))
        first, most = facts["flow_directions"], facts["most_flow_directions"]
        count = f"{first} to {most}" if most > first else first
        each = " in each class" * (facts["flow_classes"] > 1)
        rows["Flow"] = (
            f"{count} to solve{each}, on {cells} cells, {facts['cell_size']:.3g} m wide over the site"
        )
        rows["Domain"] = (
            f"{facts['margin']:,.0f} m beyond the site, and {facts['depth']:,.0f} m deep"
        )
        rows["Flow time"] = (
            "{:.0f} to {:.0f} s, and about half a minute of compiling on the first run ever".format(
                *facts["flow_seconds"]
            )
        )
    if "candidates" in facts:
        rows["Candidates"] = f"{facts['candidates']:,}"
    rows["Memory"] = f"up to {facts['memory_gb']:.1f} GB"
    if "discs" in facts:
        rows |= _describe_discs(facts["discs"])
    return "\n\n".join([*map(_describe_input, facts["inputs"]), _lines(rows)])


def _describe_input(record: InputFigures) -> str:
    facts = {f"  {subject}": text for subject, text in record["facts"].items()}
    return _lines({record["role"].capitalize(): f"{record['file']}: {record['format']}", **facts})


def describe_flow(records: list[FlowFigures]) -> str:
    is_named = any(record["stability"] != "neutral" for record in records)
    lines = [
        f"{record['direction']:6g} degrees{(', ' + record['stability']) * is_named}: {record['status']} after {record['iterations']} iterations"
        + "".join(f"; {remedy}" for remedy in record["remedies"])
        for record in records
    ]
    return "\n".join(lines) or "Nothing to solve: the flow is imported, or the ground is flat."
