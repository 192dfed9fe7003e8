"""Wind sector management: the cheapest stops that keep the effective turbulence in the class."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.curtailment import SUITABILITY, Rule, Schedule, Span
from terrainwind.energy.in_time import CurtailedFarm
from terrainwind.siting.curtailment.choice import cheapest
from terrainwind.siting.loads.suitability import all_pass
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.turbine.curves import TOP_SPEED
from terrainwind.turbine.types import STOP
from terrainwind.wind.series import runs_between, sector_of

SECTORS = 60
WAKED = 0.75
"""The share of the free speed that a rotor reads in a near wake. Its stop begins so much lower."""
ROUNDS = 3
"""A stopped rotor may lay bare the wake of one behind it."""


def sector_management(farm: SitedFarm, year: Callable[[], CurtailedFarm]) -> Schedule | None:
    """Return the farm's schedule with those stops, or None if it needs none.

    A turbine of the project stops for its own sake. For an existing one that held its class before,
    those of the project stop. No stop helps where the ambient turbulence fails too.
    """
    if not farm.checks:
        return None
    may_hold, count = ~farm.checks["ambient_turbulence"].fails, farm.layout.take(farm.own).size
    if farm.existing:
        may_hold[count:] &= all_pass(farm.existing.checks)
    if not (farm.checks["effective_turbulence"].fails & may_hold).any():
        return None
    fatigue, schedule, costs = farm.loads.fatigue, farm.schedule, _costs(farm, year())
    exposure, cells = fatigue.exposure, sector_of(fatigue.directions, SECTORS)
    for _ in range(ROUNDS):
        fails = (fatigue.effective_sigma(schedule) > exposure.limit).any(axis=1)
        for target in np.flatnonzero(fails & may_hold).tolist():
            [(damage, of_wakes)] = fatigue.damage(schedule, [target])
            parts = {target: damage} if target < count else of_wakes
            parts = {n: part for n, part in parts.items() if n < count}
            fixed = (damage - sum(parts.values())).sum(axis=0)
            room = exposure.limit[target] ** fatigue.exponent - fixed
            is_over = damage.sum(axis=0) - fixed > room
            if not (is_over.any() and (room[is_over] > 0).all()):
                continue
            speeds = exposure.speed[target]
            half_step = (speeds[1] - speeds[0]) / 2
            low = math.floor(WAKED * (speeds[is_over][0] - half_step))
            high = math.floor(speeds[is_over][-1] + half_step) + 1
            cost, burden = (
                np.zeros((len(parts), SECTORS, 2)),
                np.zeros((len(parts), SECTORS, 2, is_over.sum())),
            )
            for place, (n, part) in enumerate(parts.items()):
                cost[place, :, 1] = costs[n, :, low:high].sum(axis=1)
                np.add.at(burden[place, :, 0], cells[n], part[:, is_over] / room[is_over])
            stops = cheapest(cost.reshape(-1, 2), burden.reshape(cost.size // 2, 2, -1))
            schedule = schedule.with_rules(
                {
                    n: [Rule(STOP, each, (low, high), cause=SUITABILITY) for each in _spans(own)]
                    for n, own in zip(parts, stops.reshape(-1, SECTORS), strict=True)
                }
            )
    return schedule


def _costs(farm: SitedFarm, year: CurtailedFarm) -> Array:
    """Return the mean kW that a stop costs, by `[turbine, sector, whole m/s]`."""
    found = np.zeros((farm.layout.size, SECTORS, int(TOP_SPEED)))
    for costs in year.mode_costs(farm.schedule):
        speed = costs.speed.clip(0, TOP_SPEED - 1).astype(int)
        cell = np.arange(len(found)), sector_of(costs.direction, SECTORS), speed
        np.add.at(found, cell, costs.kw[..., -1])
    return found


def _spans(is_stopped: Array) -> Iterator[Span | None]:
    """Join neighbouring sectors, also across north."""
    if is_stopped.all():
        yield None
        return
    turn, width = int(is_stopped.argmin()), 360 / SECTORS
    turned = np.roll(is_stopped, -turn)
    for first, length in zip(*runs_between(np.diff(turned) != 0), strict=True):
        if turned[first]:
            start = (first + turn - 0.5) * width
            yield float(start % 360), float((start + length * width) % 360)
