"""Suitability, noise, flicker and access as a search sees them: for a position, and for a farm.

A receptor's limit is an allowance, of which each turbine uses a share. Sound energies add up
exactly. Flicker is added up too, by the year and by each season's worst day, which is on the safe
side: shadows that fall together count once in truth.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import shapely

from terrainwind._arrays import Array
from terrainwind.optimize.constraints import Constraints
from terrainwind.siting.loads.effective import FatigueWind, WakeTurbulence, wake_damage
from terrainwind.siting.loads.suitability import SuitabilityModel, all_pass
from terrainwind.siting.neighbours.flicker import SEASON_OF_DAY, SEASONS
from terrainwind.siting.neighbours.noise import sound_energy
from terrainwind.siting.plan import FLICKER, NOISE, ROADS, SUITABILITY
from terrainwind.siting.sited_farm import Siting
from terrainwind.terrain.receptors import Receptors
from terrainwind.turbine.types import Layout, normal_turbulence

NOTHING_LEFT = 1e-6
"""It stands for an allowance that is used up, so that any share of it is too much."""

CACHE_BYTES, BYTES_PER_POSITION = 2e8, 1000
WINDS_AT_ONCE, SHARES_AT_ONCE = 200_000, 5_000_000
"""Positions times directions, and times the allowances' columns."""
SAFETY = 1e-4
"""This share of damage and allowances is kept back, so that rounding never passes too much."""


class Allowances:
    """The noise and flicker that built turbines leave at the receptors, one column per limit."""

    def __init__(
        self, siting: Siting, rules: Constraints, names: Collection[str], receptors: Receptors
    ) -> None:
        self._arguments, self._receptors = (siting, rules, names), receptors
        self._noise = siting.conservative_noise if NOISE in names else None
        self._flicker = siting.flicker if FLICKER in names else None
        distance = shapely.distance(rules.boundary, shapely.points(receptors.x, receptors.y))
        reach = self._flicker.reach + 1 if self._flicker else -1
        heard = np.flatnonzero(receptors.limit_noise & bool(self._noise))
        shaded = np.flatnonzero(receptors.limit_flicker & (distance <= reach))
        self.receptor = np.append(heard, np.repeat(shaded, 1 + SEASONS))
        """The receptor of each column."""
        self.is_of_noise = np.arange(len(self.receptor)) < len(heard)
        at, left, is_over = receptors.take(heard), [np.zeros(0)], [np.zeros(0, bool)]
        self._ears = at.x, at.y, at.height
        if self._noise and siting.noise:
            built = siting.noise.energies(rules.built, *self._ears).sum(axis=0)
            left.append(siting.noise.allowance(built, at.max_noise))
            is_over.append(built > sound_energy(at.max_noise))
        if self._flicker:
            at = receptors.take(shaded)
            self._windows = self._flicker.windows(at.x, at.y)
            daily = self._flicker.daily_minutes(rules.built, self._windows)
            worst = [daily[:, n == SEASON_OF_DAY].max(axis=1) for n in range(SEASONS)]
            year = 60 * at.max_flicker_hours - daily.sum(axis=1)
            left.append(np.column_stack([year, *(at.max_flicker_minutes - worst)]).ravel())
            is_over.append(left[-1] < 0)
        self.is_used_up = np.concatenate(is_over)
        """Whether the built turbines alone exceed each limit."""
        self._left = np.maximum(np.concatenate(left), NOTHING_LEFT)

    def shares(self, positions: Layout) -> Array:
        """Return the share of each allowance that a turbine uses, as `[position, column]`."""
        used = [np.zeros((positions.size, 0))]
        if self._noise:
            used.append(self._noise.energies(positions, *self._ears))
        if self._flicker:
            minutes = self._flicker.minutes_by_turbine(positions, self._windows)
            used.append(minutes.reshape(positions.size, minutes.shape[1] * minutes.shape[2]))
        return np.asarray(np.hstack(used) / self._left, np.float32)

    def most_at_risk(self, positions: Layout, count: int) -> Allowances:
        """Keep the `count` receptors that turbines at the positions would burden most."""
        if len(np.unique(self.receptor)) <= count:
            return self
        risk = np.zeros(self._receptors.size)
        np.maximum.at(risk, self.receptor, np.minimum(self.shares(positions), 1).mean(axis=0))
        return Allowances(*self._arguments, self._receptors.take(np.argsort(-risk)[:count]))


def relative_loads(model: SuitabilityModel) -> WakeTurbulence:
    """Return the wakes' loads for deviations that are shares of each class's sigma_1."""
    loads, intensity = model.wake_loads, model.classes[2]
    return loads._replace(speed=loads.speed / normal_turbulence(intensity[:, None], loads.speed))


class FatigueMargin(NamedTuple):
    """The ambient wind on rotors, and the fatigue damage that it leaves for wakes.

    Damage is relative to that of the turbine's class.
    """

    bearing: Array
    rose: Array
    variance: Array
    """As in `FatigueWind`, with `(sigma_c / sigma_1)^2`."""
    spare: Array
    """`[position, speed]`: the damage that wakes may still do."""

    @classmethod
    def of(cls, exposure: FatigueWind, half_exponent: float) -> FatigueMargin:
        variance = np.ascontiguousarray((exposure.sigma / exposure.limit[:, None]) ** 2, np.float32)
        rose = np.ascontiguousarray(exposure.rose, np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            damage = (rose * variance**half_exponent).sum(axis=1, dtype=float)
        return cls(np.ascontiguousarray(exposure.bearing, np.float32), rose, variance, 1 - damage)


def overload(loads: WakeTurbulence, own: FatigueMargin, target: int, turbines: Array) -> float:
    """Return by how much wakes exceed the margin of one of some rows of x, y and type."""
    damage = wake_damage(loads, own.bearing, own.rose, own.variance, target, turbines)
    return float((damage - own.spare).max())


class PositionCompliance(NamedTuple):
    """What a turbine at one position asks of the constraints, whatever the other new ones do."""

    is_allowed: bool
    columns: Array
    shares: Array
    """Its shares of the allowances in `columns`, which are those that it uses at all."""
    margin: FatigueMargin | None


class SitingConstraints:
    """The constraints of suitability, noise, flicker and access, with a cache by position."""

    def __init__(self, siting: Siting, rules: Constraints, names: Collection[str]) -> None:
        self.siting, self.built, receptors = siting, rules.built, siting.plan.receptors
        self.roads = siting.roads if ROADS in names else None
        self.loads = relative_loads(siting.loads) if SUITABILITY in names else None
        self.allowances, self.column_count = None, 0
        if receptors and (NOISE in names or FLICKER in names):
            self.allowances = Allowances(siting, rules, names, receptors)
            self.column_count = len(self.allowances.receptor)
        self._cache: dict[tuple[float, ...], PositionCompliance] = {}
        self._cached_bytes = 0
        self.built_margins: list[FatigueMargin | None] = [None] * self.built.size
        """None for one that fails as it is, and so cannot be protected."""
        if self.loads and self.built.size:
            loads = siting.loads.at(self.built)
            passes = all_pass(loads.together(siting.assessment.site_conditions(self.built)))
            each = _one_by_one(FatigueMargin.of(loads.exposure, self.loads.half_exponent))
            self.built_margins = [own if ok else None for own, ok in zip(each, passes, strict=True)]

    def chunks(self, count: int) -> Iterator[slice]:
        directions = len(self.siting.loads.rows.heading)
        size = 1 + min(WINDS_AT_ONCE // directions, SHARES_AT_ONCE // (1 + self.column_count))
        return (slice(first, first + size) for first in range(0, count, size))

    def alone(self, positions: Layout) -> tuple[Array, FatigueMargin | None]:
        """Return whether a lone turbine has a road and suits its class, and its fatigue margin."""
        allowed = self.roads.reaches(positions.xy) if self.roads else np.ones(positions.size, bool)
        if not self.loads:
            return allowed, None
        loads = self.siting.loads.at(positions)
        allowed &= all_pass(loads.alone(self.siting.assessment.site_conditions(positions)))
        return allowed, FatigueMargin.of(loads.exposure, self.loads.half_exponent)

    def positions(self, layout: Layout) -> Iterator[PositionCompliance]:
        """Yield each position's compliance, from the cache where possible."""
        keys = list(zip(*(part.tolist() for part in layout), strict=True))
        for part in self.chunks(layout.size):
            if self._cached_bytes > CACHE_BYTES:
                self._cache, self._cached_bytes = {}, 0
            if new := [n for n in range(layout.size)[part] if keys[n] not in self._cache]:
                found = self._compute(layout.take(new))
                self._cache.update(zip((keys[n] for n in new), found, strict=True))
            yield from [self._cache[key] for key in keys[part]]

    def _compute(self, positions: Layout) -> list[PositionCompliance]:
        allowed, margin = self.alone(positions)
        count = positions.size
        shares = self.allowances.shares(positions) if self.allowances else np.zeros((count, 0))
        allowed &= (shares <= 1 - SAFETY).all(axis=1)
        columns = [np.flatnonzero(row).astype(np.int32) for row in shares]
        used = [row[own] for row, own in zip(shares, columns, strict=True)]
        arrays = (*columns, *used, *(margin or ()))
        self._cached_bytes += BYTES_PER_POSITION * count + sum(each.nbytes for each in arrays)
        each = _one_by_one(margin) if margin else [None] * count
        return list(map(PositionCompliance, allowed.tolist(), columns, used, each))

    def allows(self, positions: Layout) -> Array:
        return np.array([each.is_allowed for each in self.positions(positions)], bool)

    def burdens(self, positions: Layout) -> Array:
        """Return the largest share of any allowance that each position takes."""
        return np.array([each.shares.max(initial=0) for each in self.positions(positions)], float)


def _one_by_one(margin: FatigueMargin) -> list[FatigueMargin]:
    return [FatigueMargin(*own) for own in zip(*margin, strict=True)]


class FarmCompliance:
    """Checks a farm against the siting constraints, as it stands or with one more turbine."""

    def __init__(self, rules: SitingConstraints, new: Layout) -> None:
        self._rules, positions, whole = rules, list(rules.positions(new)), rules.built.joined(new)
        self._turbines = np.column_stack([whole.xy, whole.kind])
        self._margins = [*rules.built_margins, *(each.margin for each in positions)]
        self._used = np.zeros(rules.column_count)
        for each in positions:
            self._used[each.columns] += each.shares

    def holds(self) -> bool:
        everyone = np.arange(len(self._turbines))
        return self._within_allowances(self._used) and self._bear_loads(
            everyone, self._turbines, self._margins
        )

    def overloaded(self) -> Array:
        """Tell for each new turbine whether it has more effective turbulence than it bears."""
        new = np.arange(self._rules.built.size, len(self._turbines))[:, None]
        return ~np.array(
            [self._bear_loads(each, self._turbines, self._margins) for each in new], bool
        )

    def admits(self, position: Layout) -> bool:
        """Tell whether the farm keeps the rules with one more turbine at this position."""
        [own], loads = self._rules.positions(position), self._rules.loads
        if not (own.is_allowed and self._within_allowances(self._used[own.columns] + own.shares)):
            return False
        if loads is None:
            return True
        turbines = np.vstack([self._turbines, np.append(position.xy, position.kind)])
        distance = np.hypot(*(turbines[:, :2] - position.xy).T)
        near = np.flatnonzero(distance < loads.reach * loads.diameter[position.kind])
        return self._bear_loads(near[::-1], turbines, [*self._margins, own.margin])

    def try_add(self, position: Layout) -> bool:
        """Add a turbine if the farm still keeps the rules with it, and tell whether it does."""
        if is_added := self.admits(position):
            [own] = self._rules.positions(position)
            self._turbines = np.vstack([self._turbines, np.append(position.xy, position.kind)])
            self._margins.append(own.margin)
            self._used[own.columns] += own.shares
        return is_added

    @staticmethod
    def _within_allowances(used: Array) -> bool:
        return bool((used <= 1 - SAFETY).all())

    def _bear_loads(
        self, targets: Array, turbines: Array, margin: list[FatigueMargin | None]
    ) -> bool:
        loads = self._rules.loads
        return loads is None or all(
            overload(loads, own, target, turbines) <= -SAFETY
            for target in targets.tolist()
            if (own := margin[target])
        )
