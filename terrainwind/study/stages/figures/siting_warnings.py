"""What an engineer should know before relying on a farm's suitability, noise and cables."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from terrainwind.formats.reading import listed
from terrainwind.optimize.audit import siting_violations
from terrainwind.siting.loads.ambient import FEWEST_RECORDS, with_turbulence
from terrainwind.siting.loads.suitability import LoadModel
from terrainwind.siting.neighbours.noise import DOUBT
from terrainwind.siting.plan import FLICKER, NOISE
from terrainwind.siting.sited_farm import SitedFarm

LONE_STORM = 1.25
"""Times the second highest of the yearly maxima."""


def siting_warnings(farm: SitedFarm) -> Iterator[str]:
    if farm.checks:
        yield from _of_suitability(farm)
        yield from _of_measurements(farm.siting.loads)
    if at := farm.plan.receptors:
        built = SitedFarm(farm.siting, farm.new.take([]), farm.built)
        if farm.built.size and (over := siting_violations(built, (NOISE, FLICKER))):
            yield f"With the built turbines alone, {listed(over)}."
        if (is_close := farm.is_barely_quiet).any():
            yield f"The noise at {listed(at.name[is_close])} is within its limit only by the ground's shape: {DOUBT:g} m of height would bring a valley correction, or end a screening."
    if farm.unreached:
        yield "A farm with a turbine that no road reaches has no LCOE. Move the turbine, or see max_grade, margin and entry under [roads]."
    if crossing := [each.turbine + 1 for each in farm.cables if each.crosses_barrier]:
        yield f"The cables of these turbines run through an exclusion: {listed(crossing)}. No way around was found within margin under [cables]."


def _of_suitability(farm: SitedFarm) -> Iterator[str]:
    failures = [
        f"{name.replace('_', ' ')} at {listed(np.flatnonzero(check.fails & farm.has_class) + 1)}"
        for name, check in farm.checks.items()
        if (check.fails & farm.has_class).any()
    ]
    if failures:
        yield f"Turbines fail their class: in {'; in '.join(failures)}. That calls for the maker's load calculation."


def _of_measurements(model: LoadModel) -> Iterator[str]:
    campaign, used = model.campaign, model.masts.levels if model.masts else ()
    for station in campaign.measuring if campaign else ():
        if any(map(with_turbulence, station.levels)) and not any(
            each in used for each in station.levels
        ):
            yield f"The suitability does not use the turbulence of {repr(station.name) if station.name else 'the series'}, which has no speed with {FEWEST_RECORDS} records. It takes the other masts', or else the flow's."
    if model.maxima is not None:
        second, highest = np.sort(model.maxima)[-2:]
        if highest > LONE_STORM * second:
            yield f"The extreme wind rests on one record of {highest:.1f} m/s, where no other year has over {second:.1f}. If that is a fault, remove it, or set extreme_wind under [suitability]."
