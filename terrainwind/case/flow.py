"""The settings of the flow solver, the actuator discs and the wake model, from a case's keys."""

import tomllib
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import Progress
from terrainwind.case.ground.elevation import SHORT_MARGIN
from terrainwind.case.packaged import packaged
from terrainwind.case.source import Source
from terrainwind.case.values import DiscPlan, FlowPlan
from terrainwind.flow.directions import Refinement
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import CellCounts, evenly_around
from terrainwind.flow.meshing import (
    DEPTH_PER_RELIEF,
    MARGIN_PER_RELIEF,
    MeshSettings,
    margin_of,
    relief,
)
from terrainwind.flow.settings import USUAL_DIRECTIONS, SolverSettings
from terrainwind.flow.sizing import LARGE_ROTOR, Fineness, choose_sizes
from terrainwind.terrain.surface import Terrain
from terrainwind.wakes.catalogue import ACTUATOR_DISC, WakeSettings
from terrainwind.wakes.disc.domain import DiscDomain, roughness_for
from terrainwind.wind.campaign import Campaign

MOST_OWN_DIRECTIONS = 16
MOST_CELLS_ACROSS = 1024
FELT_SHARE = 2 / 3
"""A share of the margin. Beyond it the ground is largely levelled."""
LEVEL_SHARE, LEVEL_RELIEF = 0.1, 30.0
"""A DEM's rim is level within that share of its whole relief, or within so many metres."""
CRUDE = 2.0
"""A mesh's key that is this many times worse than the coarsest usual value brings a warning."""


class Preset(NamedTuple):
    cells: CellCounts | None
    """None if they go by size."""
    fineness: Fineness
    most_directions: int
    direction_error: float


def load_preset(source: Source) -> Preset:
    name = source.keys.mesh.preset
    presets = {path.stem: path for path in packaged("meshes").glob("*.toml")}
    if name not in presets:
        raise source.error(
            "mesh", "preset", f"there is no {name!r}. Use one of {', '.join(sorted(presets))}."
        )
    values = tomllib.loads(presets[name].read_text("utf-8"))
    return Preset(
        CellCounts(*values["cells"]) if "cells" in values else None,
        _fineness(values),
        values["most_directions"],
        values["direction_error"],
    )


def load_mesh_settings(
    source: Source, preset: Preset, terrain: Terrain, focus: Array, rotor: float, inflow: Inflow
) -> MeshSettings:
    keys = source.keys.mesh
    others = keys.model_dump(exclude={"preset", "cells", "cell_size"})
    if not keys.cell_size and (counts := keys.cells or preset.cells):
        return MeshSettings(CellCounts(*counts), **others)
    span = float(np.hypot(*np.ptp(focus, axis=0)))
    if keys.cell_size and span > MOST_CELLS_ACROSS * keys.cell_size:
        raise source.error(
            "mesh",
            "cell_size",
            f"it gives {span / keys.cell_size:,.0f} cells across the site, and {MOST_CELLS_ACROSS:,} is the limit. Use larger cells.",
        )
    sizes = choose_sizes(terrain, focus, rotor, preset.fineness, keys.cell_size, bool(inflow.layer))
    return MeshSettings(sizes, **others)


def load_refinement(source: Source, preset: Preset, rotor: float) -> Refinement | None:
    """None if just the first directions are solved."""
    if source.keys.flow.directions or not preset.most_directions:
        return None
    return Refinement(preset.most_directions, preset.direction_error, min(rotor, LARGE_ROTOR))


def warn_of_short_dem(source: Source, plan: FlowPlan, progress: Progress) -> None:
    """Level ground is truly continued, and the DEM's reader warns of one that ends at the site."""
    dem, (low, high) = plan.terrain.elevation, (plan.focus.min(axis=0), plan.focus.max(axis=0))
    reach = min(*(low - dem.bounds[:2]), *(dem.bounds[2:] - high))
    needed = FELT_SHARE * margin_of(plan.terrain, plan.focus, plan.mesh)
    rim = np.concatenate([*dem.values[[0, -1]], *dem.values.T[[0, -1]]])
    is_level = np.ptp(rim) <= max(LEVEL_SHARE * np.ptp(dem.values), LEVEL_RELIEF)
    if source.keys.terrain.file and SHORT_MARGIN <= reach < needed and not is_level:
        progress.warn(
            f"The DEM ends {reach / 1000:.1f} km from the site, among hills, and the flow feels the land up to {needed / 1000:.1f} km away. Its edge is continued outwards. Use a DEM that reaches that far."
        )


def warn_of_crude_mesh(source: Source, plan: FlowPlan, rotor: float, progress: Progress) -> None:
    """Warn where the user's own keys leave out the hills or squeeze the wind."""
    keys, (low, high) = source.keys.mesh, (plan.focus.min(axis=0), plan.focus.max(axis=0))
    if not (keys.cell_size or keys.margin or keys.height):
        return
    rise = relief(plan.terrain, (low + high) / 2, (high - low) / 2 + SHORT_MARGIN)
    if keys.cell_size:
        usual = choose_sizes(plan.terrain, plan.focus, rotor, _coarsest_fineness()).site
        if keys.cell_size > CRUDE * usual:
            progress.warn(
                f"Cells of {keys.cell_size:g} m smooth the hills away: even the coarse preset has {usual:.0f} m here. Lower cell_size under [mesh], or remove it."
            )
    if keys.margin and CRUDE * keys.margin < MARGIN_PER_RELIEF * rise:
        progress.warn(
            f"A margin of {keys.margin:g} m is short for {rise:.0f} m of relief: it cuts off the hills around, and their eddies. Raise margin under [mesh], or remove it."
        )
    if keys.height and CRUDE * keys.height < DEPTH_PER_RELIEF * rise:
        progress.warn(
            f"A domain {keys.height:g} m deep squeezes the wind over {rise:.0f} m of relief, which overstates its speed on the tops. Raise height under [mesh], or remove it."
        )


def _coarsest_fineness() -> Fineness:
    return _fineness(tomllib.loads((packaged("meshes") / "coarse.toml").read_text("utf-8")))


def _fineness(preset: dict[str, Any]) -> Fineness:
    return Fineness(*(preset[key] for key in Fineness._fields))


def load_solver_settings(source: Source) -> SolverSettings:
    keys = source.keys.flow
    return SolverSettings(keys.closure, keys.assembly, keys.tolerance, keys.max_iterations)


def first_directions(campaign: Campaign, count: int | None) -> Array:
    """The climate's own directions if they are few, and otherwise a set all around."""
    climate = campaign.datum.climate
    own, is_alone = climate.directions, sum(len(each.levels) for each in campaign.stations) < 2
    if count is None and len(own) <= MOST_OWN_DIRECTIONS:
        all_around = np.diff(own, append=own[0] + 360).max() <= 360 / USUAL_DIRECTIONS + 1e-6
        if all_around or (is_alone and not climate.sector_width):
            return own
    return evenly_around(own[0], count or USUAL_DIRECTIONS)


DISC_INTENSITIES = 0.03, 0.25
"""The range of turbulence intensities that the roughness of flat ground can give."""


def load_wake_settings(source: Source) -> WakeSettings:
    """Beside actuator discs, the default model still serves all that needs no wakes."""
    keys = source.keys.wake
    model = WakeSettings.model if keys.model == ACTUATOR_DISC else keys.model
    return WakeSettings(model, keys.turbulence_intensity, keys.expansion, keys.particles)


def load_discs(
    source: Source,
    preset: Preset,
    terrain: Terrain,
    inflow: Inflow,
    hub_height: float,
) -> DiscPlan:
    keys, solver = source.keys, load_solver_settings(source)
    if keys.flow.file:
        raise source.error(
            "wake",
            "model",
            f'{ACTUATOR_DISC} solves the flow, and this case imports it. Remove file under [flow], or use "particle".',
        )
    # A power law is no steady flow, and over flat ground only the turbulence counts.
    inflow = replace(inflow, exponent=None) if terrain.is_uniform else inflow
    has_layer = keys.wind.profile == "boundary-layer" or keys.atmosphere.model_fields_set
    if (intensity := keys.wake.turbulence_intensity) is not None:
        low, high = DISC_INTENSITIES
        if not (terrain.is_uniform and not (has_layer or keys.forest) and low <= intensity <= high):
            raise source.error(
                "wake",
                "turbulence_intensity",
                f"{ACTUATOR_DISC} takes its turbulence from the flow. This key can set that only from {low} to {high}, over flat, bare ground without [atmosphere]. Remove it.",
            )
        roughness = roughness_for(intensity, hub_height)
        terrain = replace(Terrain.flat(roughness), crs=terrain.crs)
        inflow = Inflow(hub_height)
    own = keys.mesh.model_dump(exclude={"preset", "cells", "cell_size"})
    domain = DiscDomain(terrain, inflow, keys.wake.cells_per_diameter, preset.fineness, own)
    return DiscPlan(domain, solver, keys.flow.allow_unconverged)
