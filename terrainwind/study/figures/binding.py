"""The constraints that a layout has reached, and so that bind it."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import compress

import numpy as np
import shapely

from terrainwind.energy.curtailment import FLICKER, GRID, NOISE, SUITABILITY
from terrainwind.energy.losses import CURTAILED
from terrainwind.formats.stored.summary import BindingFigures, FarmFigures, layout_of
from terrainwind.optimize.constraints import Constraints

# How near a limit a figure must be to have reached it. A search adds flicker up on the safe side.
METRES, DECIBELS, SHARE, FLICKER_SHARE = 5.0, 0.2, 0.98, 0.9
_STEPPED_CHECKS = "terrain_complexity", "air_density"
"""A small move changes neither."""


def binding_constraints(farm: FarmFigures, rules: Constraints) -> list[BindingFigures]:
    """List each such constraint, with the turbines or the receptors at which it is reached."""
    found: dict[str, dict[str, None]] = {}
    for constraint, name in (*_at_receptors(farm), *_at_turbines(farm, rules)):
        found.setdefault(constraint, {})[name] = None
    if any(each["name"] == CURTAILED[GRID] and each["loss"] > 0 for each in farm["losses"]):
        found["export_limit"] = {"the farm": None}
    return [{"constraint": name, "at": list(places)} for name, places in found.items()]


def _at_receptors(farm: FarmFigures) -> Iterator[tuple[str, str]]:
    curtailed_for = {
        each["receptor"]
        for each in farm["noise"]
        if (each["uncurtailed_noise_dba"] or 0)
        > (each["max_noise"] or np.inf)
        >= (each["noise_dba"] or 0)
    }
    for each in farm["receptors"]:
        level, limit = each["noise_dba"], each["max_noise"]
        if farm["existing"]:
            level, limit = each["project_noise_dba"], each["max_project_noise"]
        is_reached = level is not None and limit is not None and level > limit - DECIBELS
        if is_reached or each["name"] in curtailed_for:
            yield NOISE, each["name"]
        is_shaded = each["flicker_hours"] != each["existing_flicker_hours"]
        for value, most in (
            (each["flicker_hours"], each["max_flicker_hours"]),
            (each["flicker_minutes"], each["max_flicker_minutes"]),
        ):
            if is_shaded and value and most is not None and value > FLICKER_SHARE * most:
                yield FLICKER, each["name"]


def _at_turbines(farm: FarmFigures, rules: Constraints) -> Iterator[tuple[str, str]]:
    rows = [each for each in farm["turbines"] if not each["built"]]
    for each in farm["suitability"]:
        for check in each["checks"]:
            margin, limit = check["margin"], check["limit"]
            is_near = margin is not None and limit and margin < (1 - SHARE) * abs(limit)
            if is_near and check["name"] not in _STEPPED_CHECKS:
                yield SUITABILITY, farm["turbines"][each["turbine"] - 1]["name"]
    new = layout_of(rows, [kind.name for kind in rules.types])
    points = shapely.points(new.xy)
    zones = [("setback", rules.boundary.boundary, 0.0)]
    zones += [(zone.name, zone.shape, zone.setback) for zone in rules.exclusions]
    reached = [
        (name, np.asarray(shapely.dwithin(shape, points, far + METRES)))
        for name, shape, far in zones
    ]
    wider = rules.spacing._replace(
        along=rules.spacing.along / SHARE,
        across=rules.spacing.across / SHARE,
        safe_distance=rules.spacing.safe_distance / SHARE,
    )
    neighbours = replace(rules, spacing=wider).clashes(new, new.joined(rules.built))
    reached.append(("spacing", neighbours.sum(axis=1) > 1))
    for name, limit in asdict(rules.limits).items():
        values = np.array([dict(each)[name] for each in rows], float)
        reached.append((name, values > SHARE * limit))
    tips = new.hub_height + rules.diameters[new.kind] / 2
    reached.append(("tip_height", tips > SHARE * rules.max_tip_height))
    for name, is_reached in reached:
        yield from ((name, each["name"]) for each in compress(rows, is_reached))
    if rules.spare_capacity - rules.ratings[new.kind].sum() < rules.least_rating:
        yield "capacity", "the farm"
