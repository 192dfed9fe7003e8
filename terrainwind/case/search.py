"""The constraints, the costs and the search of a case, from its keys and files."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np
import shapely
from shapely import MultiPoint

from terrainwind.case.flow import load_wake_settings
from terrainwind.case.input_log import InputLog
from terrainwind.case.schema.farm import OptimizeSection
from terrainwind.case.source import Source
from terrainwind.case.values import Costing, ObjectiveName, Site
from terrainwind.energy.conditions import NOTABLE_SEPARATION
from terrainwind.energy.cost import CostModel
from terrainwind.formats.shapes.exclusions import read_exclusion
from terrainwind.optimize.constraints import Constraints, Exclusion, Limits, Spacing
from terrainwind.optimize.lattice import candidate_estimate, usual_grid
from terrainwind.siting.plan import Setting
from terrainwind.turbine.types import MOST_TURBINES, Layout, TurbineType

USUAL_SPACING = 3.0
MAST_DIAMETERS = 2.0
"""From a mast, within which a rotor spoils its wind. A test of a power curve keeps as many."""
MOST_CANDIDATES = 200_000
_ZONE_KEYS = {
    "exclusions": ("site", "exclusions"),
    "setback": ("site", "setback"),
    "mast_setback": ("site", "mast_setback"),
    "receptor_setback": ("receptors", "setback"),
}
_OBJECTIVES: dict[str, ObjectiveName] = {
    "energy": "aep_mwh",
    "p90": "p90_mwh",
    "cost": "cost_per_kw",
    "lcoe": "lcoe",
}


def search_keys(source: Source) -> OptimizeSection:
    if source.keys.optimize is None:
        raise source.error(
            "optimize",
            None,
            "this is required for a layout search. Add it, with turbines = 10, say.",
        )
    return source.keys.optimize


def load_exclusions(
    source: Source, site: Site, diameter: float, log: InputLog
) -> tuple[Exclusion, ...]:
    """Without a setback, the blades of a rotor of that diameter stay out of each."""
    zones = []
    for keys in source.keys.site.exclusions if source.keys.site else ():
        path = source.file("exclusions", "file", keys.file, part=True)
        found, reading = read_exclusion(
            path, site.crs, site.boundary, keys.setback, keys.shape, keys.setback_field
        )
        log.add("exclusion", path, reading)
        own = [
            Exclusion(
                shape, diameter / 2 if setback is None else setback, is_crossable=keys.crossable
            )
            for shape, setback in found
            if not shape.is_empty
        ]
        if not any(shapely.dwithin(each.shape, site.boundary, each.setback) for each in own):
            log.warn(f"The exclusion {keys.file} does not touch the site. Check its coordinates.")
        zones += own
    return tuple(zones)


def boundary_zone(source: Source, site: Site, diameter: float) -> list[Exclusion]:
    """By default no blade of a rotor of that diameter is over a neighbour's land."""
    given = source.keys.site and source.keys.site.setback
    setback = diameter / 2 if given is None else given
    if setback and site.boundary.buffer(-setback).is_empty:
        complaint = "it leaves nothing of the site. Lower it."
        if given is None:
            complaint = f"the site is too narrow for blades of {setback:g} m. If they may cross the boundary, set this to 0."
        raise source.error("site", "setback", complaint)
    return [Exclusion(site.boundary.boundary, setback, "setback")] if setback else []


def mast_zone(
    source: Source, masts: Sequence[tuple[float, float]], diameter: float
) -> list[Exclusion]:
    given = source.keys.site and source.keys.site.mast_setback
    setback = MAST_DIAMETERS * diameter if given is None else given
    return [Exclusion(MultiPoint(masts), setback, "mast_setback")] if masts and setback else []


def load_limits(source: Source, is_solved: bool) -> Limits:
    """Only a solved flow can separate, and steady RANS is then least sure."""
    if (keys := source.keys.optimize) is None:
        return Limits()
    given = {name: getattr(keys, f"max_{name}") for name in asdict(Limits())}
    if (source.keys.wake.turbulence_intensity or 0) > (keys.max_turbulence_intensity or 1):
        complaint = (
            "turbulence_intensity under [wake] is over it at every hub. Remove one of the two."
        )
        raise source.error("optimize", "max_turbulence_intensity", complaint)
    if given["separation"] is None and is_solved:
        given["separation"] = NOTABLE_SEPARATION
    return Limits(**{name: limit for name, limit in given.items() if limit is not None})


def held_settings(source: Source, zones: Sequence[Exclusion], limits: Limits) -> list[Setting]:
    """The distances and the limits that a layout is held to, as they were resolved."""
    keys, widest = source.keys, {zone.name: zone.setback for zone in zones}
    found: dict[tuple[str, str], object] = {
        ("site", "setback"): widest.get("setback", 0.0),
        ("site", "mast_setback"): widest.get("mast_setback"),
        ("receptors", "setback"): widest.get("receptor_setback"),
    }
    if search := keys.optimize:
        has_class = any(each.iec_class for each in keys.turbine or ())
        found["optimize", "spacing"] = _usual_spacing(search)
        found["optimize", "suitability"] = search.suitability if has_class else None
        found |= {("optimize", f"max_{n}"): x for n, x in asdict(limits).items() if np.isfinite(x)}
    return [
        Setting(
            table, name, value, name not in getattr(getattr(keys, table), "model_fields_set", ())
        )
        for (table, name), value in found.items()
        if value is not None
    ]


def load_rules(
    source: Source,
    site: Site,
    types: Sequence[TurbineType],
    main_direction: float,
    north: float,
    exclusions: Sequence[Exclusion],
    built: Layout,
    limits: Limits,
) -> Constraints:
    """Without [optimize], only the site, and rotors that do not touch."""
    keys = source.keys.optimize or OptimizeSection(turbines="auto", spacing=1)
    fewest, most = (
        (1, MOST_TURBINES)
        if keys.turbines == "auto"
        else np.broadcast_to(keys.turbines, 2).tolist()
    )
    rules = Constraints(
        types,
        site.boundary,
        _spacing(keys, main_direction, north),
        fewest,
        most,
        exclusions,
        built,
        keys.capacity or np.inf,
        limits,
    )
    if rules.region.area == 0:
        widest = max(exclusions, key=lambda zone: zone.shape.buffer(zone.setback).area)
        section, key = _ZONE_KEYS[widest.name]
        complaint = f"with {widest.setback:g} m here, the exclusions and setbacks cover the whole site. Lower the setbacks."
        raise source.error(section, key, complaint)
    if rules.fewest * rules.ratings.min() > rules.spare_capacity:
        fitting = max(int(rules.spare_capacity // rules.ratings.min()), 0)
        raise source.error(
            "optimize",
            "capacity",
            f"only {fitting} turbines fit in {rules.capacity:g} kW. Raise it, or ask for fewer.",
        )
    return rules


def _usual_spacing(keys: OptimizeSection) -> float | list[float]:
    return keys.spacing or (1.0 if keys.safe_distance else USUAL_SPACING)


def _spacing(keys: OptimizeSection, main_direction: float, north: float) -> Spacing:
    along, across = np.broadcast_to(_usual_spacing(keys), 2).astype(float).tolist()
    axis = main_direction if keys.spacing_direction is None else keys.spacing_direction
    shape = (
        Spacing(along, across) if along == across else Spacing.ellipse(along, across, axis + north)
    )
    return shape._replace(vertical=keys.spacing_3d, safe_distance=float(keys.safe_distance or 0))


def load_costing(source: Source, types: Sequence[TurbineType]) -> Costing:
    keys = source.keys.optimize
    name, objective = (keys.cost_model, keys.objective) if keys else ("chen", "energy")
    if name != "chen" or all(kind.base_cost for kind in types):
        return Costing(CostModel.of(name, types), _OBJECTIVES[objective])
    if objective == "cost":
        raise source.error(
            "turbine", None, 'objective = "cost" needs base_cost for every type. Add it.'
        )
    return Costing(None, _OBJECTIVES[objective])


def load_grid(source: Source, rules: Constraints) -> tuple[int, int]:
    columns, rows = search_keys(source).grid or usual_grid(rules.boundary, rules.diameters.min())
    if (count := candidate_estimate(rules, (columns, rows))) > MOST_CANDIDATES:
        raise source.error(
            "optimize",
            "grid",
            f"it gives {count:.0f} candidates, and {MOST_CANDIDATES} is the limit. Set a coarser one.",
        )
    return columns, rows


def stated_for_search(source: Source) -> tuple[object, ...]:
    """The keys that steer a search, with no file name and no key of a later stage."""
    keys, search = source.keys, search_keys(source)
    unused = {"start", "restarts", *(() if search.objective == "cost" else ("cost_model",))}
    # Actuator discs search for nothing, and look at what the default model found.
    wakes = replace(load_wake_settings(source), particles=None)
    return (
        search.model_dump(exclude=unused),
        [asdict(wakes), keys.wake.direction_step],
        keys.uncertainty.model_dump() if search.objective == "p90" else None,
    )
