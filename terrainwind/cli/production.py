"""The text of `terrainwind production`."""

from typing import cast

from terrainwind.cli.columns import shown, table
from terrainwind.formats.reading import counted
from terrainwind.formats.stored.production import ProductionFigures

_COLUMNS = {
    "p50_mwh": ("P50, MWh", ".0f"),
    "availability": ("Available", ".1%"),
    "curtailment": ("Curtailed", ".1%"),
    "icing": ("Iced", ".1%"),
    "frozen": ("Frozen", ".1%"),
    "kept": ("Kept", ".1%"),
    "vane_offset": ("Vane, degrees", "+.1f"),
    "left_out_error": ("Left out", "+.1%"),
}


def production_rows(found: ProductionFigures) -> dict[str, str]:
    term = "in the long term" if found["is_long_term"] else "in their own years"
    running = "" if found["availability"] is None else f", {found['availability']:.1%} available"
    rows = {
        "Production": f"{counted(len(found['turbines']), 'turbine')}{running}, with a P50 of {found['p50_mwh']:,.0f} and a P90 of {found['p90_mwh']:,.0f} MWh a year {term}",
        "Calibration": f"their wind is {found['speed_ratio']:.1%} of the case's",
    }
    if found["left_out_error"] is not None:
        rows["Calibration"] += f"; one left out is missed by {found['left_out_error']:.1%} RMS"
    if found["edge_error"] is not None:
        rows["Calibration"] += f", and a group at the edge by {found['edge_error']:.1%}"
    return rows


def describe_production(found: ProductionFigures) -> str:
    rows = [
        [each["name"] + " (not used)" * (not each["used"])]
        + [
            shown(cast(dict[str, float | None], each)[key], form)
            for key, (_, form) in _COLUMNS.items()
        ]
        for each in found["turbines"]
    ]
    facts = production_rows(found)
    if found["clock_offset"] is not None:
        facts["Clock"] = f"{found['clock_offset']:+g} hours from the reference's"
    title = "\n".join(f"{name:<17}{text}" for name, text in facts.items()) + "\n"
    return table(title, ["Turbine", *(name for name, _ in _COLUMNS.values())], rows)
