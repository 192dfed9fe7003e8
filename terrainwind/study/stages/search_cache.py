"""search.json, which holds each finished restart, and what it must match to be reused."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, astuple, replace
from operator import itemgetter
from pathlib import Path

import numpy as np
import shapely

from terrainwind._version import release
from terrainwind.energy.curtailment import FLICKER, NOISE, SUITABILITY
from terrainwind.energy.masts.profile import plain_flow
from terrainwind.flow.calibrated import CalibratedFlow
from terrainwind.formats.stored.integrity import (
    DamagedError,
    digest,
    read_versioned,
    write_versioned,
)
from terrainwind.optimize.budget import Improvement, Outcome
from terrainwind.optimize.objective import LevelizedCost
from terrainwind.optimize.problem import Problem
from terrainwind.siting.sited_farm import Siting
from terrainwind.turbine.names import given_names
from terrainwind.turbine.types import Layout

FORMAT_VERSION = 1
_LEVELS = np.geomspace(10, 400, 8)
_ELEVATIONS = np.array([0.0, 1000.0])
"""Both in metres. The wind and the air count by their values there."""


def write_outcomes(path: Path, outcomes: Mapping[int, Outcome], inputs: str) -> None:
    """`inputs` is a digest of what they depend on."""
    records = {
        str(restart): asdict(outcome) | {"layout": [part.tolist() for part in outcome.layout]}
        for restart, outcome in outcomes.items()
    }
    checksum = digest(inputs, json.dumps(records))
    write_versioned(
        path, FORMAT_VERSION, {"inputs": inputs, "checksum": checksum, "restarts": records}
    )


def read_outcomes(path: Path, inputs: str) -> dict[int, Outcome]:
    """By restart. Empty if there is no file, or if its `inputs` were others."""
    if not path.exists():
        return {}
    keys = itemgetter("inputs", "checksum", "restarts")
    stored_inputs, checksum, records = read_versioned(path, FORMAT_VERSION, keys)
    if checksum != digest(stored_inputs, json.dumps(records)):
        raise DamagedError(path)
    if inputs != stored_inputs:
        return {}
    for record in records.values():
        record["layout"] = Layout.of(*record["layout"])
        record["history"] = [Improvement(*each) for each in record["history"]]
    return {int(restart): Outcome(**record) for restart, record in records.items()}


def fingerprint(problem: Problem, stated: tuple[object, ...]) -> str:
    """A digest of contents, never of file names. `stated` is that of the search's plan."""
    rules, assessment, risk = problem.constraints, problem.assessment, problem.objective.risk
    by_cost, density = problem.objective.cost is not None, assessment.density
    return digest(
        release(),
        *stated,
        *_of_wind(problem),
        density and density(_ELEVATIONS).round(9),
        [(k.diameter, k.hub_heights, k.air_density, k.is_stall_regulated) for k in rules.types],
        [(kind.base_cost, kind.cost_per_metre) for kind in rules.types if by_cost],
        *(part for kind in rules.types for part in (kind.curve.knots, kind.curve.pieces)),
        [rules.bounds, astuple(rules.limits), problem.siting_constraints],
        shapely.get_coordinates(shapely.normalize(rules.region)).round(4),
        *rules.built,
        rules.offered,
        *(problem.start or ()),
        *(risk.evidence if risk else ()),
        *(_of_siting(problem, problem.siting) if problem.siting else ()),
    )


def _of_wind(problem: Problem) -> Iterator[object]:
    climate, setup = problem.assessment.climate, problem.assessment.setup
    field, local, masts = setup.field, climate.local, climate.masts
    # One profile of each flow holds all that was made of it since it was solved.
    profile = np.broadcast_arrays(
        *np.array(problem.constraints.boundary.centroid.coords[0]), _LEVELS
    )
    for flow in field.flows:
        yield from (round(flow.direction, 6), getattr(plain_flow(flow), "values", None))
        yield flow.sample(*map(np.array, profile)).round(9)
        yield from [flow.local.values.round(5)] if isinstance(flow, CalibratedFlow) else ()
    yield from getattr(plain_flow(field.flows[0]), "axes", ())
    yield [round(field.north, 6), field.mast, field.region, setup.max_length_scales]
    yield from (climate.direction, climate.frequency, *(climate.weibull or [climate.speed]))
    yield from (climate.sector_width, climate.histogram and climate.histogram.shares.round(12))
    yield from (local.frequency, local.shape) if local else ()
    if masts:
        yield from (masts.anemometers.places, masts.anemometers.power)
        yield from (each.shares.round(12) for each in masts.winds)
    for grid in (field.terrain.elevation, field.terrain.log_roughness):
        yield from (grid.values.astype(np.float32), np.round(grid.bounds, 3))
    yield from (forest.heights.values, forest.foliage) if (forest := field.terrain.forest) else ()


def _of_siting(problem: Problem, siting: Siting) -> Iterator[object]:
    """Only what steers the search, so that other limits and prices can change without a new one."""
    plan, types, names = siting.plan, problem.constraints.types, problem.siting_constraints
    cost = problem.objective.cost if isinstance(problem.objective.cost, LevelizedCost) else None
    operation = plan.operation
    if {NOISE, FLICKER, *problem.curtailable} & set(names):
        yield [(rule, chosen and sorted(chosen)) for rule, chosen in operation.given]
        yield [given_names(problem.constraints.built).tolist(), operation.utc_offset]
    if problem.curtailable:
        yield [problem.curtailable, operation.export_limit, operation.series_shift]
        yield from (
            part
            for kind in types
            for mode in kind.other_modes
            for part in (mode.curve.knots, mode.curve.pieces)
        )
    if SUITABILITY in names:
        yield [
            astuple(plan.criteria),
            [kind.design_class for kind in types],
            siting.loads.extreme_wind,
        ]
        yield [plan.air and astuple(plan.air), problem.assessment.conditions_step]
        yield from (
            (masts.ratio.round(9), masts.spread.round(9)) if (masts := siting.loads.masts) else ()
        )
    if (at := plan.receptors) and NOISE in names:
        yield from (at.x.round(3), at.y.round(3), at.height, at.max_noise)
        yield [astuple(plan.acoustics), [mode.sound_power for kind in types for mode in kind.modes]]
    if at and FLICKER in names:
        yield from (at.x.round(3), at.y.round(3), at.max_flicker_hours, at.max_flicker_minutes)
        yield [astuple(plan.shading), [kind.blade_width for kind in types]]
        yield np.round(plan.location or (), 6)
    if roads := plan.roads:
        shapes = roads.access, roads.land.barriers
        yield from (shapely.get_coordinates(shapely.normalize(each)).round(3) for each in shapes)
        yield np.round([*roads.land.bounds, roads.land.cell, roads.rules.max_grade], 3)
    if cost:
        yield [astuple(replace(plan.finance, currency="", price=None, years=0)), cost.loss_factor]
        yield [roads and astuple(roads.rules), operation.export_limit]
        yield plan.cables and [plan.cables.substation, astuple(plan.cables.rules)]
