"""The fatigue of a farm whose turbines change their modes, by the model of `effective`."""

from collections.abc import Sequence

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.energy.curtailed_sweep import modes_in
from terrainwind.energy.curtailment import HOURS, STOPPED, Schedule
from terrainwind.siting.loads.effective import WAKE_WINDOW, FatigueWind, WakeTurbulence, covered
from terrainwind.turbine.types import Layout, TurbineType
from terrainwind.wind.series import DAYS_IN_MONTHS


@kernel
def _in_window(bearings: Array, width: float, towards: float) -> Array:
    return np.array([covered(each, width, towards, WAKE_WINDOW) for each in bearings])


class CurtailedFatigue:
    """A stopped rotor takes no damage and casts no wake. A mode's wake has that mode's thrust.

    Args:
        loads: The turbine types' speeds, and the criteria.
        exposure: The free wind at each turbine.
        farm: The turbines.
        types: Their types.
        north: The grid bearing of the north that rules refer to.
    """

    def __init__(
        self,
        loads: WakeTurbulence,
        exposure: FatigueWind,
        farm: Layout,
        types: Sequence[TurbineType],
        north: float,
    ) -> None:
        self.exposure, self.exponent = exposure, 2 * loads.half_exponent
        self.directions = np.ascontiguousarray((exposure.bearing - north) % 360)
        """`[turbine, direction]`, as rules have them."""
        self._loads, self._farm, self._types = loads, farm, types

    def effective_sigma(self, schedule: Schedule) -> Array:
        """Return `sigma_eff` in m/s, `[turbine, speed]`."""
        damage = [own.sum(axis=0) for own, _ in self.damage(schedule, range(self._farm.size))]
        return np.asarray(np.array(damage) ** (1 / self.exponent))

    def damage(
        self, schedule: Schedule, targets: Sequence[int]
    ) -> list[tuple[Array, dict[int, Array]]]:
        """Return each target's `p sigma^m` by `[direction, speed]`, and each neighbour's part."""
        loads, farm, found = self._loads, self._farm, []
        rules = schedule.table(self._types, farm.kind)
        _, times, alike = np.unique(rules.times, True, True, axis=1)
        share = np.bincount(alike.ravel(), np.repeat(DAYS_IN_MONTHS, HOURS))
        for n in targets:
            speed, ambient = self.exposure.speed[n], self.exposure.sigma[n] ** 2
            is_running = modes_in(rules, n, self.directions[n], speed, times) != STOPPED
            time = is_running * (share / share.sum())[:, None, None] * self.exposure.rose[n]
            bearings = self.exposure.bearing[n].astype(float)
            east, north = farm.x - farm.x[n], farm.y - farm.y[n]
            distance = np.hypot(east, north) / loads.diameter[farm.kind]
            distance[n], free, parts = np.inf, np.ones(time.shape), {}
            for source in np.argsort(distance)[: np.sum(distance < loads.reach)].tolist():
                mode = modes_in(rules, source, self.directions[source], speed, times)
                thrusts = [
                    each.curve.thrust(speed) for each in self._types[farm.kind[source]].modes
                ]
                root = np.sqrt(thrusts)[np.minimum(mode, len(thrusts) - 1), np.arange(len(speed))]
                added = (speed * root / (1.5 * root + 0.8 * distance[source] + 1e-9)) ** 2
                towards = np.degrees(np.arctan2(east[source], north[source]))
                window = _in_window(bearings, loads.width, towards)
                waked = np.minimum(window[:, None], free) * (mode != STOPPED)
                more = (ambient + added) ** loads.half_exponent - ambient**loads.half_exponent
                parts[source], free = (time * waked * more).sum(axis=0), free - waked
            alone = time.sum(axis=0) * ambient**loads.half_exponent
            found.append((sum(parts.values(), alone), parts))
        return found
