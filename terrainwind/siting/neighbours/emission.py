"""The sound that each turbine emits by day and by night, at each wind speed, under its rules."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.curtailed_sweep import modes_in
from terrainwind.energy.curtailment import MONTHS, Rule, Schedule, hours_between
from terrainwind.siting.neighbours.noise import sound_energy
from terrainwind.siting.plan import NoiseSettings
from terrainwind.terrain.receptors import NOISE_SPEEDS
from terrainwind.turbine.sound import hub_factor
from terrainwind.turbine.types import Layout, TurbineType


def hub_speeds(hub_height: float, acoustics: NoiseSettings) -> Array:
    """Return a hub's m/s at each of the `NOISE_SPEEDS`."""
    return NOISE_SPEEDS * hub_factor(hub_height, acoustics.wind_height)


def speed_edges(hub_height: float, acoustics: NoiseSettings) -> Array:
    """Return the hub's m/s at which each of the `NOISE_SPEEDS` gives way to the next."""
    speeds = hub_speeds(hub_height, acoustics)
    return ((speeds[1:] + speeds[:-1]) / 2).round(1)


def emissions(
    types: Sequence[TurbineType], layout: Layout, schedule: Schedule, acoustics: NoiseSettings
) -> Array:
    """Return sound energies by `[turbine, period, speed, octave]`."""
    turbines = zip(layout.kind.tolist(), layout.hub_height.tolist(), schedule.rules, strict=True)
    found = [by_option(types[kind], hub, rules, acoustics)[0] for kind, hub, rules in turbines]
    return np.reshape(found, (layout.size, 2, len(NOISE_SPEEDS), 8))


@lru_cache(256)
def by_option(
    kind: TurbineType, hub_height: float, rules: tuple[Rule, ...], acoustics: NoiseSettings
) -> Array:
    """Return sound energies by `[option, period, speed, octave]`.

    An option is a further rule for each mode in turn, and then for a stop. Of the modes that then
    occur in any direction, month or hour of a period, the loudest counts.
    """
    speeds, stop = hub_speeds(hub_height, acoustics), len(kind.modes)
    sounds = [each.sound_power or kind.sound_power for each in kind.modes]
    energy = np.array([sound_energy(each.at(speeds, hub_height)) for each in sounds if each])
    energy = np.append(energy, 0 * energy[:1], axis=0)
    table = Schedule.of([rules]).table([kind], np.zeros(1, int))
    edges = np.unique([0, 360, *(edge for rule in rules for edge in rule.sector or ())])
    is_night, found = np.tile(hours_between(acoustics.night), MONTHS), []
    for times in (np.flatnonzero(~is_night), np.flatnonzero(is_night)):
        distinct = times[np.unique(table.times[:, times], axis=1, return_index=True)[1]]
        given = modes_in(table, 0, (edges[1:] + edges[:-1]) / 2, speeds, distinct)
        modes = np.clip(given.reshape(-1, 1, len(speeds)), np.arange(stop + 1)[:, None], stop)
        own = energy[modes, np.arange(len(speeds))]
        found.append(np.take_along_axis(own, own.sum(axis=3).argmax(axis=0)[None, ..., None], 0)[0])
    return np.stack(found, axis=1)
