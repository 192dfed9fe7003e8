"""The wake model, the objective and the search of a case, from its keys."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from terrainwind.case.schema.farm import OptimizeSection
from terrainwind.case.source import Source
from terrainwind.case.turbines import Turbines
from terrainwind.case.values import Costing, ObjectiveName, SearchPlan, Site, Tradeoffs
from terrainwind.energy.cost import CostModel
from terrainwind.optimize.budget import Budget
from terrainwind.optimize.candidates import candidate_estimate, usual_grid
from terrainwind.optimize.constraints import Constraints
from terrainwind.siting.plan import SitingPlan
from terrainwind.turbine.names import given_names, named
from terrainwind.turbine.types import Layout, TurbineType, on_offer
from terrainwind.wakes.catalogue import ACTUATOR_DISC, WakeSettings

MAX_CANDIDATES = 200_000
QUICK_EFFORT = 0.2
"""The share of its usual budget that a quick run's search has."""
START_OUTSIDE = 200.0
"""Metres from the site, within which a start layout's turbines are moved onto it."""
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


def load_costing(source: Source, types: Sequence[TurbineType]) -> Costing:
    keys = source.keys.optimize
    name, objective = (keys.cost_model, keys.objective) if keys else ("chen", "energy")
    if name != "chen" or all(kind.base_cost for kind in on_offer(types)):
        return Costing(CostModel.of(name, types), _OBJECTIVES[objective])
    if objective == "cost":
        raise source.error(
            "turbine", None, 'objective = "cost" needs base_cost for every type on offer. Add it.'
        )
    return Costing(None, _OBJECTIVES[objective])


def load_wake_settings(source: Source) -> WakeSettings:
    """Return the wake settings. Beside actuator discs, the default model serves all else."""
    keys = source.keys.wake
    model = WakeSettings.model if keys.model == ACTUATOR_DISC else keys.model
    return WakeSettings(model, keys.turbulence_intensity, keys.expansion, keys.particles)


def load_search(
    source: Source,
    site: Site,
    turbines: Turbines,
    rules: Constraints,
    siting: SitingPlan,
    costing: Costing,
) -> SearchPlan:
    keys, start = search_keys(source), None
    if keys.start:
        path = source.file("optimize", "start", keys.start, part=True)
        # A saved layout lists the built turbines too, and they must count only once.
        start = turbines.layout(path, "start").without(turbines.built)
        if not start.size or site.distance(start.x, start.y).max() > START_OUTSIDE:
            complaint = f"its new turbines must be on the site, or within {START_OUTSIDE:g} m. Check the coordinates."
            raise source.error("optimize", "start", complaint)
        if turbines.option:
            start = named(Layout.of(start.x, start.y, *turbines.option), given_names(start))
        if not rules.offered[start.kind].all():
            name = rules.types[start.kind[rules.offered[start.kind].argmin()]].name
            complaint = f"it has new turbines of the type {name!r}, which is not on offer. Change their type, or if it is not too tall, give that [[turbine]] on_offer = true."
            raise source.error("optimize", "start", complaint)
    columns, rows = keys.grid or usual_grid(rules.boundary, rules.diameters[rules.offered].min())
    if (count := candidate_estimate(rules, (columns, rows))) > MAX_CANDIDATES:
        complaint = f"it gives {count:.0f} candidates, and {MAX_CANDIDATES} is the limit. Set a coarser one."
        raise source.error("optimize", "grid", complaint)
    return SearchPlan(
        keys.method,
        Budget.of(keys.evaluations, keys.seconds, QUICK_EFFORT if source.keys.mesh.quick else 1.0),
        keys.restarts,
        costing.model if keys.objective == "cost" else None,
        (columns, rows),
        start,
        keys.positions == "grid",
        keys.continuous_heights,
        _steering_keys(source, keys),
        costing.objective,
        _tradeoffs(source, [*siting.constraints, *rules.names]),
    )


def _steering_keys(source: Source, search: OptimizeSection) -> tuple[object, ...]:
    """Return the keys that steer a search, with no file name and no key of a later stage."""
    unused = {"start", "restarts", *(() if search.objective == "cost" else ("cost_model",))}
    # Actuator discs search for nothing, and look at what the default model found.
    wakes = replace(load_wake_settings(source), particles=None)
    return (
        search.model_dump(exclude=unused),
        [asdict(wakes), source.keys.wake.direction_step],
        source.keys.uncertainty.model_dump() if search.objective == "p90" else None,
    )


def _tradeoffs(source: Source, constraints: Sequence[str]) -> Tradeoffs:
    keys = source.keys.tradeoffs
    names = keys.without if isinstance(keys.without, list) else constraints if keys.without else ()
    if unknown := [name for name in names if name not in constraints]:
        cure = f"Use any of {', '.join(constraints)}" if constraints else "Remove this key"
        complaint = f"the case has no constraint {unknown[0]!r}. {cure}."
        raise source.error("tradeoffs", "without", complaint)
    return Tradeoffs(tuple(dict.fromkeys(names)), tuple(sorted(set(keys.turbines or ()))))
