"""The cheapest modes that keep the noise limits, by day and night and by wind speed."""

from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.curtailment import HOURS, NOISE, Rule, Schedule, hours_between
from terrainwind.energy.in_time import CurtailedFarm
from terrainwind.siting.curtailment.choice import cheapest
from terrainwind.siting.neighbours.emission import by_option, speed_edges
from terrainwind.siting.neighbours.noise import sound_energy
from terrainwind.siting.plan import NoiseSettings
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.terrain.receptors import NOISE_SPEEDS, PERIODS
from terrainwind.turbine.types import NORMAL, STOP
from terrainwind.wind.limits import MAX_WIND_SPEED

CELLS = len(PERIODS) * len(NOISE_SPEEDS)


def noise_modes(farm: SitedFarm, year: Callable[[], CurtailedFarm]) -> Schedule | None:
    """Return the farm's schedule with those modes, or None if it needs none.

    Periods and speeds with the same sound powers and limits share one choice, which keeps the plan
    short. Each such choice is a knapsack problem with a limit for each receptor.
    """
    noise, model, at = farm.noise, farm.siting.noise, farm.plan.receptors
    if not (noise and model and at and noise.is_over.any()):
        return None
    own, acoustics, options = farm.layout.take(farm.own), farm.plan.acoustics, year().options
    emitted = np.zeros((own.size, options, CELLS, 8))
    for n, (kind, hub) in enumerate(zip(own.kind, own.hub_height, strict=True)):
        found = by_option(farm.types[kind], hub, farm.schedule.rules[n], acoustics)
        emitted[n, : len(found)] = found.reshape(len(found), CELLS, 8)
    allowed = sound_energy(noise.allowed).reshape(-1, CELLS)
    paths = np.concatenate([path for _, path in model.transmissions(own, at.x, at.y, at.height)])
    cost, chosen = _costs(farm, year()), np.zeros((own.size, CELLS), int)
    signatures = np.vstack([allowed, *emitted.sum(axis=3)])
    alike = np.unique(signatures, axis=1, return_inverse=True)[1].ravel()
    for group in np.unique(alike[noise.is_over.any(axis=0).ravel()]):
        cells = np.flatnonzero(alike == group)
        burden = emitted[:, :, cells[0]] @ paths.swapaxes(1, 2) / allowed[:, cells[0]]
        chosen[:, cells] = cheapest(cost[:, cells].sum(axis=1), burden)[:, None]
    rules = {}
    for n, (kind, hub) in enumerate(zip(own.kind, own.hub_height, strict=True)):
        names = [*(each.name for each in farm.types[kind].modes), *[STOP] * options]
        rules[n] = _rules(np.array(names)[chosen[n]].reshape(len(PERIODS), -1), hub, acoustics)
    return farm.schedule.with_rules(rules)


def _costs(farm: SitedFarm, year: CurtailedFarm) -> Array:
    """Return mean kW by `[turbine, period and speed, option]`."""
    acoustics, heights = farm.plan.acoustics, farm.layout.hub_height[farm.own]
    is_night, found = hours_between(acoustics.night), np.zeros((len(heights), CELLS, year.options))
    for costs in year.mode_costs(farm.schedule):
        first = len(NOISE_SPEEDS) * is_night[costs.time % HOURS]
        for n, hub in enumerate(heights):
            cell = first + np.searchsorted(speed_edges(hub, acoustics), costs.speed[:, n], "right")
            found[n] += np.transpose([np.bincount(cell, each, CELLS) for each in costs.kw[:, n].T])
    return found


def _rules(modes: Array, hub_height: float, acoustics: NoiseSettings) -> Sequence[Rule]:
    """Join one turbine's modes by `[period, speed]` into as few rules as hold them."""
    edges, periods = [0.0, *speed_edges(hub_height, acoustics).tolist(), MAX_WIND_SPEED], []
    for row in modes.tolist():
        runs = [(mode, [*run]) for mode, run in groupby(range(len(row)), row.__getitem__)]
        spans = [(mode, (edges[run[0]], edges[run[-1] + 1])) for mode, run in runs]
        periods.append([(m, span if len(runs) > 1 else None) for m, span in spans if m != NORMAL])
    (day, night), (dusk, dawn) = periods, acoustics.night
    return [
        Rule(mode, speed=speed, hours=hours, cause=NOISE)
        for hours, own in (
            (None, [each for each in day if each in night]),
            ((dawn, dusk), [each for each in day if each not in night]),
            ((dusk, dawn), [each for each in night if each not in day]),
        )
        for mode, speed in own
    ]
