"""How the turbines of one layout differ from those of another."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from terrainwind._arrays import Array
from terrainwind.formats.stored.summary import Summary, TurbineFigures, own_rows
from terrainwind.view.report.record import ScoredLayout

Pair = tuple[TurbineFigures | None, TurbineFigures | None]


def side_by_side(layouts: Sequence[ScoredLayout]) -> list[tuple[str, list[float | None], str]]:
    """Return the rows that compare whole farms: a title, each layout's figure and its format."""
    farms = [_figures(each.summary, layouts[0].summary) for each in layouts]
    rows = [(title, [each[title, form] for each in farms], form) for title, form in farms[0]]
    return [row for row in rows if any(each is not None for each in row[1])]


def _figures(farm: Summary, first: Summary) -> dict[tuple[str, str], float | None]:
    gain, money = farm["p50_mwh"] - first["p50_mwh"], farm["currency"]
    existing, returns = farm["existing"], farm["returns"][0] if farm["returns"] else None
    levels = (each["project_noise_dba" if existing else "noise_dba"] for each in farm["receptors"])
    flicker = [
        each["flicker_hours"] - (each["existing_flicker_hours"] or 0)
        for each in farm["receptors"]
        if each["flicker_hours"] is not None
    ]
    return {
        ("Turbines", "d"): len(own_rows(farm)),
        ("Capacity, kW", ",.0f"): farm["capacity_kw"],
        ("Gross AEP, MWh", ",.0f"): farm["gross_aep_mwh"],
        ("Wake loss", ".2%"): farm["wake_loss"],
        ("Curtailment", "z.2%"): farm["curtailment"]["loss"] if farm["curtailment"] else None,
        ("P50, MWh", ",.0f"): farm["p50_mwh"],
        ("Difference, MWh", "+z,.0f"): gain,
        ("Difference", "+z.2%"): gain / first["p50_mwh"] if first["p50_mwh"] else None,
        ("P90, MWh", ",.0f"): farm["p90_mwh"],
        ("Taken from existing turbines, MWh", "z,.0f"): existing["loss_mwh"] if existing else None,
        (f"Capital, {money}", ",.0f"): farm["capital"],
        (f"LCOE, {money} per MWh", ",.2f"): farm["lcoe"],
        (f"NPV at the P50, {money}", ",.0f"): returns["npv"] if returns else None,
        ("IRR at the P50", ".1%"): returns["irr"] if returns else None,
        ("Roads, km", ".2f"): farm["road_km"],
        ("Cables, km", ".2f"): farm["cable_km"],
        ("Its own highest noise, dB(A)", ".1f"): max(filter(None, levels), default=None),
        ("The most flicker that it adds, hours a year", ".1f"): max(flicker, default=None),
        ("Broken constraints", "d"): len(farm["violations"]),
    }


def paired(first: ScoredLayout, other: ScoredLayout) -> list[Pair]:
    """Pair turbines by the user's names, or else by nearness. One without a partner has None."""
    old, new = own_rows(first.summary), own_rows(other.summary)
    places = {each["name"]: n for n, each in enumerate(new) if first.has_names and other.has_names}
    partner = {n: places[each["name"]] for n, each in enumerate(old) if each["name"] in places}
    if not partner:
        start, end = (np.array([each["x"] + 1j * each["y"] for each in own]) for own in (old, new))
        # By the root, so that turbines which have stayed are paired before any that have moved.
        partner = dict(
            zip(*linear_sum_assignment(np.abs(start[:, None] - end) ** 0.5), strict=True)
        )
    added = sorted(set(range(len(new))) - set(partner.values()))
    pairs: list[Pair] = [
        (each, new[partner[n]] if n in partner else None) for n, each in enumerate(old)
    ]
    return pairs + [(None, new[n]) for n in added]


def differences(first: ScoredLayout, other: ScoredLayout) -> list[dict[str, object]]:
    """Return a row for each pair of turbines."""
    rows: list[dict[str, object]] = []
    for old, new in paired(first, other):
        before, after = (each["p50_mwh"] if each else None for each in (old, new))
        rows.append(
            {
                "name": " / ".join(dict.fromkeys(each["name"] for each in (old, new) if each)),
                "change": _change(old, new),
                "before": before,
                "after": after,
                "difference": (after or 0.0) - (before or 0.0),
                "wake_loss_before": old and old["wake_loss"],
                "wake_loss_after": new and new["wake_loss"],
            }
        )
    return rows


def moves(first: ScoredLayout, other: ScoredLayout) -> Array:
    """Return each pair's places as `[pair, 2, x or y]`."""
    pairs = paired(first, other)
    return np.array([[(n["x"], n["y"]) if n else (np.nan,) * 2 for n in pair] for pair in pairs])


def _change(old: TurbineFigures | None, new: TurbineFigures | None) -> str:
    if not (old and new):
        return "removed" if old else "added"
    distance = np.hypot(new["x"] - old["x"], new["y"] - old["y"])
    changes = {
        f"moved {distance:,.0f} m": distance >= 0.5,
        f"hub at {new['hub_height']:g} m": new["hub_height"] != old["hub_height"],
        f"type {new['type']}": new["type"] != old["type"],
    }
    return ", ".join(text for text, holds in changes.items() if holds)
