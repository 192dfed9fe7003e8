"""The receptors' limits, as allowances of which each turbine uses up a share.

Sound energies add up exactly. Flicker is added up too, by the year and by each season's worst day,
which is on the safe side: shadows that fall together count once in truth.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import shapely

from terrainwind._arrays import Array
from terrainwind.optimize.constraints import Constraints
from terrainwind.siting.models import Siting
from terrainwind.siting.neighbours.flicker import SEASON_OF_DAY, SEASONS
from terrainwind.siting.neighbours.noise import sound_energy
from terrainwind.siting.plan import FLICKER, NOISE
from terrainwind.terrain.receptors import Receptors
from terrainwind.turbine.types import Layout

NOTHING_LEFT = 1e-6
"""A share of an allowance. Dividing by it makes any use too much."""


class Allowances:
    """What the built turbines leave."""

    def __init__(
        self, siting: Siting, rules: Constraints, names: Collection[str], receptors: Receptors
    ) -> None:
        self._arguments, self._receptors = (siting, rules, names), receptors
        self._noise = siting.cautious_noise if NOISE in names else None
        self._flicker = siting.flicker if FLICKER in names else None
        distance = shapely.distance(rules.boundary, shapely.points(receptors.x, receptors.y))
        reach = self._flicker.reach + 1 if self._flicker else -1
        heard = np.flatnonzero(receptors.limit_noise & bool(self._noise))
        shaded = np.flatnonzero(receptors.limit_flicker & (distance <= reach))
        self.receptor = np.append(heard, np.repeat(shaded, 1 + SEASONS))
        """Whose each column is."""
        self.is_of_noise = np.arange(len(self.receptor)) < len(heard)
        at, left = receptors.take(heard), [np.zeros(0)]
        self._ears = at.x, at.y, at.height
        if self._noise:
            built = self._noise.energies(rules.built, *self._ears).sum(axis=0)
            left.append(sound_energy(at.max_noise) - built)
        if self._flicker:
            at = receptors.take(shaded)
            self._windows = self._flicker.windows(at.x, at.y)
            daily = self._flicker.daily_minutes(rules.built, self._windows)
            worst = [daily[:, n == SEASON_OF_DAY].max(axis=1) for n in range(SEASONS)]
            year = 60 * at.max_flicker_hours - daily.sum(axis=1)
            left.append(np.column_stack([year, *(at.max_flicker_minutes - worst)]).ravel())
        self.is_used_up = np.concatenate(left) < 0
        """By the built turbines alone."""
        self._left = np.maximum(np.concatenate(left), NOTHING_LEFT)

    def shares(self, positions: Layout) -> Array:
        """`[position, column]`."""
        used = [np.zeros((positions.size, 0))]
        if self._noise:
            used.append(self._noise.energies(positions, *self._ears))
        if self._flicker:
            minutes = self._flicker.own_minutes(positions, self._windows)
            used.append(minutes.reshape(positions.size, minutes.shape[1] * minutes.shape[2]))
        return np.asarray(np.hstack(used) / self._left, np.float32)

    def most_at_risk(self, positions: Layout, count: int) -> Allowances:
        """Return the allowances of the `count` receptors that turbines at the positions burden
        most.
        """
        if len(np.unique(self.receptor)) <= count:
            return self
        risk = np.zeros(self._receptors.size)
        np.maximum.at(risk, self.receptor, np.minimum(self.shares(positions), 1).mean(axis=0))
        return Allowances(*self._arguments, self._receptors.take(np.argsort(-risk)[:count]))
