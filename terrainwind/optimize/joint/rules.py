"""Suitability, noise, flicker and access as a search sees them: for a spot, and for a farm."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.optimize.constraints import Constraints
from terrainwind.optimize.joint.allowances import Allowances
from terrainwind.optimize.joint.fatigue import Endurance, WakeLoads, overload
from terrainwind.siting.loads.suitability import all_pass
from terrainwind.siting.models import Siting
from terrainwind.siting.plan import FLICKER, NOISE, ROADS, SUITABILITY
from terrainwind.turbine.types import Layout

MOST_KEPT_BYTES, BYTES_PER_SPOT = 2e8, 1000
WINDS_AT_ONCE, SHARES_AT_ONCE = 200_000, 5_000_000
"""Spots times directions, and times the allowances' columns."""
SAFETY = 1e-4
"""Of the damage and of the allowances, so that single precision never passes what is too much."""


class Spot(NamedTuple):
    is_allowed: bool
    """If no other new turbine were there."""
    columns: Array
    shares: Array
    """Of the allowances that it uses at all."""
    endurance: Endurance | None


class JointRules:
    def __init__(self, siting: Siting, rules: Constraints, names: Collection[str]) -> None:
        self.siting, self.built, receptors = siting, rules.built, siting.plan.receptors
        self.roads = siting.roads if ROADS in names else None
        self.loads = WakeLoads.of(siting.loads, rules.types) if SUITABILITY in names else None
        is_limited = NOISE in names or FLICKER in names
        self.allowances = (
            Allowances(siting, rules, names, receptors) if receptors and is_limited else None
        )
        self.column_count = len(self.allowances.receptor) if self.allowances else 0
        self._kept: dict[tuple[float, ...], Spot] = {}
        self._kept_bytes = 0
        self.built_endurance: list[Endurance | None] = [None] * self.built.size
        """None for one that fails as it is, and so cannot be protected."""
        if self.loads and self.built.size:
            loads = siting.loads.at(self.built)
            passes = all_pass(loads.together(siting.assessment.site_conditions(self.built)))
            each = _one_by_one(Endurance.of(loads.exposure, self.loads.half_exponent))
            self.built_endurance = [
                own if ok else None for own, ok in zip(each, passes, strict=True)
            ]

    def portions(self, count: int) -> Iterator[slice]:
        directions = len(self.siting.loads.rows.heading)
        size = 1 + min(WINDS_AT_ONCE // directions, SHARES_AT_ONCE // (1 + self.column_count))
        return (slice(first, first + size) for first in range(0, count, size))

    def alone(self, spots: Layout) -> tuple[Array, Endurance | None]:
        """Whether each spot has a road and suits its class without wakes, and what it can bear."""
        allowed = self.roads.reaches(spots.xy) if self.roads else np.ones(spots.size, bool)
        if not self.loads:
            return allowed, None
        loads = self.siting.loads.at(spots)
        allowed &= all_pass(loads.alone(self.siting.assessment.site_conditions(spots)))
        return allowed, Endurance.of(loads.exposure, self.loads.half_exponent)

    def spots(self, layout: Layout) -> Iterator[Spot]:
        """What has been worked out for a place is kept for a while."""
        keys = list(zip(*(part.tolist() for part in layout), strict=True))
        for part in self.portions(layout.size):
            if self._kept_bytes > MOST_KEPT_BYTES:
                self._kept, self._kept_bytes = {}, 0
            if new := [n for n in range(layout.size)[part] if keys[n] not in self._kept]:
                found = self._work_out(layout.take(new))
                self._kept.update(zip((keys[n] for n in new), found, strict=True))
            yield from [self._kept[key] for key in keys[part]]

    def _work_out(self, spots: Layout) -> list[Spot]:
        allowed, endurance = self.alone(spots)
        shares = self.allowances.shares(spots) if self.allowances else np.zeros((spots.size, 0))
        allowed &= (shares <= 1 - SAFETY).all(axis=1)
        columns = [np.flatnonzero(row).astype(np.int32) for row in shares]
        used = [row[own] for row, own in zip(shares, columns, strict=True)]
        arrays = (*columns, *used, *(endurance or ()))
        self._kept_bytes += BYTES_PER_SPOT * spots.size + sum(each.nbytes for each in arrays)
        each = _one_by_one(endurance) if endurance else [None] * spots.size
        return list(map(Spot, allowed.tolist(), columns, used, each))

    def allows(self, spots: Layout) -> Array:
        return np.array([each.is_allowed for each in self.spots(spots)], bool)

    def burdens(self, spots: Layout) -> Array:
        """The largest share of any allowance that each spot takes."""
        return np.array([each.shares.max(initial=0) for each in self.spots(spots)], float)

    def holds(self, new: Layout) -> bool:
        return Tally(self, new).holds()

    def overloaded(self, new: Layout) -> Array:
        """Whether each has more turbulence in this farm than it bears."""
        return Tally(self, new).overloaded()[self.built.size :]


def _one_by_one(endurance: Endurance) -> list[Endurance]:
    return [Endurance(*own) for own in zip(*endurance, strict=True)]


class Tally:
    """A farm, and whether it bears one more turbine."""

    def __init__(self, rules: JointRules, new: Layout) -> None:
        self._rules, spots, whole = rules, list(rules.spots(new)), rules.built.joined(new)
        self._turbines = np.column_stack([whole.xy, whole.kind])
        self._endurance = [*rules.built_endurance, *(each.endurance for each in spots)]
        self._used = np.zeros(rules.column_count)
        for each in spots:
            self._used[each.columns] += each.shares

    def holds(self) -> bool:
        everyone = np.arange(len(self._turbines))
        return self._affords(self._used) and self._bear(everyone, self._turbines, self._endurance)

    def overloaded(self) -> Array:
        everyone = np.arange(len(self._turbines))[:, None]
        bear = [self._bear(each, self._turbines, self._endurance) for each in everyone]
        return ~np.array(bear, bool)

    def admits(self, spot: Layout) -> bool:
        """Of one turbine."""
        [own], loads = self._rules.spots(spot), self._rules.loads
        if not (own.is_allowed and self._affords(self._used[own.columns] + own.shares)):
            return False
        if loads is None:
            return True
        turbines = np.vstack([self._turbines, np.append(spot.xy, spot.kind)])
        distance = np.hypot(*(turbines[:, :2] - spot.xy).T)
        near = np.flatnonzero(distance < loads.reach * loads.diameter[spot.kind])
        return self._bear(near[::-1], turbines, [*self._endurance, own.endurance])

    def takes(self, spot: Layout) -> bool:
        """Add the turbine if it is admitted."""
        if is_admitted := self.admits(spot):
            [own] = self._rules.spots(spot)
            self._turbines = np.vstack([self._turbines, np.append(spot.xy, spot.kind)])
            self._endurance.append(own.endurance)
            self._used[own.columns] += own.shares
        return is_admitted

    @staticmethod
    def _affords(used: Array) -> bool:
        return bool((used <= 1 - SAFETY).all())

    def _bear(self, targets: Array, turbines: Array, endurance: list[Endurance | None]) -> bool:
        loads = self._rules.loads
        return loads is None or all(
            overload(loads, own, target, turbines) <= -SAFETY
            for target in targets.tolist()
            if (own := endurance[target])
        )
