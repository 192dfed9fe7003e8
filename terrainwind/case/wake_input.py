"""The wake model and the actuator discs, from a case's keys."""

from __future__ import annotations

from dataclasses import replace

from terrainwind.case.flow_input import Preset, load_solver_settings
from terrainwind.case.source import Source
from terrainwind.case.values import DiscPlan
from terrainwind.flow.inflow import Inflow
from terrainwind.terrain.surface import Terrain
from terrainwind.wakes.catalogue import ACTUATOR_DISC
from terrainwind.wakes.disc.domain import DiscDomain, roughness_for
from terrainwind.wakes.settings import WakeSettings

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
