"""Makes the record of a run."""

import numpy as np

from terrainwind._arrays import Array
from terrainwind._files import sha256_of
from terrainwind.case.loaded import LoadedCase
from terrainwind.case.provenance import input_files
from terrainwind.case.source import Source
from terrainwind.energy.masts.profile import plain_flow
from terrainwind.energy.masts.transfer import carry_climates
from terrainwind.flow.field import STREAMWISE_PER_ROOT_K
from terrainwind.flow.flat import TabulatedFlow
from terrainwind.formats.stored.integrity import digest
from terrainwind.study.export.flow_files import CARRIED_STEP
from terrainwind.study.files.record_json import Record
from terrainwind.study.stages.energy import CorrectedFlows
from terrainwind.study.store import Cache
from terrainwind.terrain.raster import Raster, grid_over
from terrainwind.view.site import WIDEST_MARGIN

MAX_GROUND_CELLS = 400


def record_of(case: LoadedCase, flows: CorrectedFlows, store: Cache) -> Record:
    field, plan = flows.field(), case.resource.flow
    paths = [
        [store.flow_path(key.direction, air) for key in flows.records if key.stability == air.name]
        for air in (plan.classes if plan else ())
    ]
    given = [] if plan else case.resource.given_field.classes
    return Record(
        sources_digest(case.source),
        case.keys.model_dump(mode="json"),
        case.ground.site.boundary,
        case.restrictions.allowed,
        case.export.focus,
        _ground_around(field.terrain.elevation, case.export.focus),
        {kind.name: kind.diameter for kind in case.turbines.types},
        case.export.hub_heights,
        carry_climates(case.resource.campaign, field, CARRIED_STEP),
        field.north,
        field.mast,
        field.region,
        [
            {each.relative_to(store.folder).as_posix(): sha256_of(each) for each in own}
            for own in paths
        ],
        [TabulatedFlow.of(plain_flow(each.flows[0])).rows for each in given if each.is_uniform],
        flows.correction,
        STREAMWISE_PER_ROOT_K,
    )


def _ground_around(elevation: Raster, focus: Array) -> Raster:
    """As far as pictures and exports reach."""
    if elevation.is_uniform:
        return Raster.constant(elevation.values.max())
    low, extent = focus.min(axis=0) - WIDEST_MARGIN, np.ptp(focus, axis=0) + 2 * WIDEST_MARGIN
    cell = max(min(elevation.cell_x, elevation.cell_y) / 2, extent.max() / MAX_GROUND_CELLS)
    return Raster(elevation.at(*grid_over(low, extent, cell)).round(2), low[0], low[1], cell, cell)


def sources_digest(source: Source) -> str:
    """Return a digest of the input files, and of the keys that are given but not of their text."""
    keys = source.keys.model_dump(mode="json", exclude_unset=True)
    return digest(keys, [each.sha256 for each in input_files(source)[1:]])
