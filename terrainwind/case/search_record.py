"""search.json: the outcome of each finished restart of a search. See docs/results.md."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import numpy as np
import shapely

from terrainwind._files import replacing
from terrainwind.case.inputs import Inputs
from terrainwind.flow.field import BackgroundField
from terrainwind.formats.stored import DamagedError, digest, newer_file
from terrainwind.optimize.methods import Outcome
from terrainwind.turbine.types import Layout

FORMAT_VERSION = 1
SEARCH_REVISION = 1
"""Raise it when stored layouts have become wrong, so that they are searched for again."""


def fingerprint(inputs: Inputs, field: BackgroundField) -> str:
    """Of what the search depends on: contents, never file names, and no key of later stages."""
    keys, flows = inputs.keys, field.flows
    rules, climate, terrain = inputs.constraints, inputs.climate, inputs.terrain
    by_cost = inputs.optimize.objective == "cost"
    unused = {"start", "restarts", *(() if by_cost else ("cost_model",))}
    return digest(
        SEARCH_REVISION,
        # Without the defaults, so that a key of a later release changes nothing.
        inputs.optimize.model_dump(exclude=unused, exclude_defaults=True),
        keys.wake.model_dump(exclude={"particles"}, exclude_defaults=True),
        [keys.wind.air_density, keys.wind.temperature, keys.flow.closure],
        [float(inputs.inflow.height), inputs.inflow.exponent, round(inputs.north, 6), inputs.mast],
        [round(flow.direction, 6) for flow in flows],
        # Flat ground has no values, and is wholly described by the inflow.
        *(getattr(flow, "values", None) for flow in flows),
        *getattr(flows[0], "axes", ()),
        climate.direction,
        climate.frequency,
        *(climate.weibull or [climate.speed]),
        climate.sector_width,
        [(kind.diameter, kind.hub_heights, kind.air_density) for kind in rules.types],
        [(kind.base_cost, kind.cost_per_metre) for kind in rules.types if by_cost],
        *(part for kind in rules.types for part in (kind.curve.knots, kind.curve.pieces)),
        rules.bounds,
        shapely.get_coordinates(shapely.normalize(rules.region)).round(4),
        *rules.built,
        *(inputs.start or ()),
        *(
            part
            for grid in (terrain.elevation, terrain.log_roughness)
            for part in (grid.values.astype(np.float32), np.round(grid.bounds, 3))
        ),
    )


def write_outcomes(path: Path, outcomes: Mapping[int, Outcome], inputs: str) -> None:
    """`inputs` is their `fingerprint`."""
    records = {
        str(restart): asdict(outcome) | {"layout": [part.tolist() for part in outcome.layout]}
        for restart, outcome in outcomes.items()
    }
    stored = {
        "format_version": FORMAT_VERSION,
        "inputs": inputs,
        "checksum": digest(inputs, json.dumps(records)),
        "restarts": records,
    }
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(stored))


def read_outcomes(path: Path, inputs: str) -> dict[int, Outcome]:
    """By restart. Empty if there is no file, or if its inputs were others."""
    if not path.exists():
        return {}
    try:
        stored = json.loads(path.read_bytes())
        if not (newer := stored["format_version"] > FORMAT_VERSION):
            records = stored["restarts"]
            whole = stored["checksum"] == digest(stored["inputs"], json.dumps(records))
    except (ValueError, KeyError, TypeError) as error:
        raise DamagedError(path) from error
    if newer:
        raise newer_file(path)
    if not whole:
        raise DamagedError(path)
    return {
        int(restart): Outcome(**record | {"layout": Layout.of(*record["layout"])})
        for restart, record in records.items()
        if stored["inputs"] == inputs
    }
