"""Suitability, noise, flicker and access as a search sees them: for a position, and for a farm."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.curtailment import FLICKER, NOISE, SUITABILITY
from terrainwind.optimize.allowances import Allowances
from terrainwind.optimize.constraints import Constraints
from terrainwind.siting.loads.effective import FatigueWind, WakeTurbulence, wake_damage
from terrainwind.siting.loads.suitability import SuitabilityModel, all_pass
from terrainwind.siting.plan import ROADS
from terrainwind.siting.sited_farm import Siting
from terrainwind.turbine.types import Layout, normal_turbulence

CACHE_BYTES, BYTES_PER_POSITION = 2e8, 1000
WINDS_AT_ONCE, SHARES_AT_ONCE = 200_000, 5_000_000
"""Positions times directions, and times the allowances' columns."""
MANAGED_DAMAGE = 0.7
"""A turbine that may be curtailed stops until the free wind does only so much of its class's."""
SAFETY = 1e-4
"""This share of damage and allowances is kept back, so that rounding never passes too much."""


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
    def of(cls, exposure: FatigueWind, half_exponent: float, most: float = 1.0) -> FatigueMargin:
        variance = np.ascontiguousarray((exposure.sigma / exposure.limit[:, None]) ** 2, np.float32)
        rose = np.ascontiguousarray(exposure.rose, np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            damage = (rose * variance**half_exponent).sum(axis=1, dtype=float)
        return cls(
            np.ascontiguousarray(exposure.bearing, np.float32), rose, variance, most - damage
        )


def overload(loads: WakeTurbulence, own: FatigueMargin, target: int, turbines: Array) -> float:
    """Return by how much wakes exceed the margin of one of some rows of x, y and type."""
    damage = wake_damage(loads, own.bearing, own.rose, own.variance, target, turbines)
    # A type without a class has no margin, and nothing to exceed.
    return float(np.nan_to_num((damage - own.spare).max(), nan=-1.0))


class Leeway(NamedTuple):
    """How far a search counts on curtailment."""

    cap: float | None
    """Each turbine is curtailed to this share of any receptor's allowance. None ignores them."""
    damage: float
    """Wakes may bring a turbine to so many times its class's fatigue, which stops then remove."""


class PositionCompliance(NamedTuple):
    """What a turbine at one position asks of the constraints, whatever the other new ones do."""

    is_allowed: bool
    columns: Array
    shares: Array
    """Its shares of the allowances in `columns`, which are those that it uses at all."""
    margin: FatigueMargin | None


class SitingConstraints:
    """The constraints of suitability, noise, flicker and access, with a cache by position."""

    def __init__(
        self,
        siting: Siting,
        rules: Constraints,
        names: Collection[str],
        leeway: Leeway | None = None,
    ) -> None:
        self._manages_sectors = leeway and SUITABILITY in siting.plan.operation.planned
        self._damage = leeway.damage if leeway and self._manages_sectors else 1.0
        self.siting, self.built, receptors = siting, rules.built, siting.plan.receptors
        self.roads = siting.roads if ROADS in names else None
        self.loads = relative_loads(siting.loads) if SUITABILITY in names else None
        self.allowances, self.column_count = None, 0
        if leeway and leeway.cap is None:
            names = set(names) - set(siting.plan.operation.planned)
        if receptors and (NOISE in names or FLICKER in names):
            self.allowances = Allowances(
                siting, rules, names, leeway.cap if leeway else None, receptors
            )
            self.column_count = len(self.allowances.receptor)
        self._cache: dict[tuple[float, ...], PositionCompliance] = {}
        self._cached_bytes = 0
        self.built_margins: list[FatigueMargin | None] = [None] * self.built.size
        """None for one that fails as it is, and so cannot be protected."""
        if self.loads and self.built.size:
            loads = siting.loads.at(self.built)
            passes = all_pass(loads.together(siting.assessment.site_conditions(self.built)))
            each = _one_by_one(
                FatigueMargin.of(loads.exposure, self.loads.half_exponent, self._damage)
            )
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
        checks, exposure = (
            loads.alone(self.siting.assessment.site_conditions(positions)),
            loads.exposure,
        )
        if self._manages_sectors:
            del checks["effective_turbulence"]
            exposure = exposure._replace(rose=exposure.rose * self._is_running(exposure)[..., None])
        return allowed & all_pass(checks), FatigueMargin.of(
            exposure, self.loads.half_exponent, self._damage
        )

    def _is_running(self, exposure: FatigueWind) -> Array:
        """Tell by `[position, direction]` in which winds it runs, if it stops in the roughest."""
        assert self.loads
        own = FatigueMargin.of(exposure, self.loads.half_exponent)
        order = np.argsort(own.variance.mean(axis=2), axis=1)
        damage = np.take_along_axis(
            own.rose * own.variance**self.loads.half_exponent, order[..., None], 1
        )
        is_stopped = damage.cumsum(axis=1).max(axis=2) > MANAGED_DAMAGE
        return ~np.take_along_axis(is_stopped, order.argsort(axis=1), 1)

    def losses(self, positions: Layout) -> Array:
        """Return the share of its energy that a turbine at each position is curtailed by."""
        found = np.zeros(positions.size)
        for part in self.chunks(positions.size):
            own = positions.take(part)
            kept = 1 - (self.allowances.use(own).loss if self.allowances else 0 * own.x)
            if self.loads and self._manages_sectors:
                loads = self.siting.loads.at(own)
                kept *= np.average(self._is_running(loads.exposure), 1, loads.wind.moments[2])
            found[part] = 1 - kept
        return found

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

    @property
    def most_used(self) -> float:
        """The largest share of any allowance, or of any turbine's fatigue damage."""
        loads, margins = self._rules.loads, enumerate(self._margins)
        damages = [
            1 + overload(loads, own, n, self._turbines) for n, own in margins if own and loads
        ]
        return float(max([self._used.max(initial=0), *damages]))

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
