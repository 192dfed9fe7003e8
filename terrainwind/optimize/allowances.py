"""The receptors' limits as a search sees them: allowances, of which each turbine uses a share.

Sound energies add up exactly. Flicker is added up too, by the year and by each season's worst day,
which is on the safe side: shadows that fall together count once in truth.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import shapely

from terrainwind._arrays import Array
from terrainwind.energy.curtailment import FLICKER, NOISE, Schedule, hours_between
from terrainwind.optimize.constraints import Constraints
from terrainwind.siting.loads.hub_wind import HubWind
from terrainwind.siting.neighbours.emission import by_option, emissions, speed_edges
from terrainwind.siting.neighbours.flicker import DAYS, MINUTES_PER_DAY, SEASON_OF_DAY, SEASONS
from terrainwind.siting.neighbours.noise import NoiseModel, sound_energy
from terrainwind.siting.sited_farm import Siting
from terrainwind.terrain.receptors import Receptors
from terrainwind.turbine.names import given_names
from terrainwind.turbine.types import Layout

NOTHING_LEFT = 1e-6
"""It stands for an allowance that is used up, so that any share of it is too much."""
SPEED_EDGES = np.arange(0, 40, 0.25)


def mid_site_wind(
    siting: Siting, rules: Constraints, kind: int, hub_height: float
) -> tuple[Array, Array]:
    """Return speeds in m/s at a hub in the middle of the site, and their shares of the time."""
    middle = rules.region.representative_point()
    wind = HubWind(siting.loads.rows, Layout.of(middle.x, middle.y, hub_height, kind))
    time = np.diff(wind.time_below(SPEED_EDGES[None]).sum(axis=(0, 1)))
    return (SPEED_EDGES[1:] + SPEED_EDGES[:-1]) / 2, time


class Use(NamedTuple):
    shares: Array
    """`[position, column]`: of each allowance."""
    loss: Array
    """The share of its energy that a turbine gives up to use no more."""


class Allowances:
    """The noise and flicker that built turbines leave at the receptors, one column per limit.

    With a `cap`, a turbine is curtailed until it uses no larger a share of any allowance. Cutting
    the largest shares first is the cheapest way, if each decibel costs about the same.
    """

    def __init__(
        self,
        siting: Siting,
        rules: Constraints,
        names: Collection[str],
        cap: float | None,
        receptors: Receptors,
    ) -> None:
        self._arguments, self._receptors = (siting, rules, names, cap), receptors
        operation, self._siting, self._rules = siting.plan.operation, siting, rules
        self._caps = {name: cap for name in operation.planned if cap}
        self._noise = siting.conservative_noise if NOISE in names else None
        self._flicker = siting.flicker if FLICKER in names else None
        distance = shapely.distance(rules.boundary, shapely.points(receptors.x, receptors.y))
        reach = self._flicker.reach + 1 if self._flicker else -1
        heard = np.flatnonzero(receptors.limit_noise & bool(self._noise))
        shaded = np.flatnonzero(receptors.limit_flicker & (distance <= reach))
        self.receptor = np.append(heard, np.repeat(shaded, 1 + SEASONS))
        """The receptor of each column."""
        self.is_of_noise = np.arange(len(self.receptor)) < len(heard)
        self._heard, is_over = receptors.take(heard), [np.zeros(0, bool)]
        # The new turbines have no names yet, so only the rules for all of them count.
        [self._own_rules] = operation.schedule([""], slice(1)).rules
        of_built = operation.schedule(given_names(rules.built).tolist(), slice(0))
        if self._noise and siting.noise:
            is_over.append(self._leave_noise(siting.noise, of_built))
        if self._flicker:
            at = receptors.take(shaded)
            self._windows = self._flicker.windows(at.x, at.y)
            daily = self._flicker.daily_minutes(rules.built, self._windows, of_built.idle_minutes)
            worst = [daily[:, n == SEASON_OF_DAY].max(axis=1) for n in range(SEASONS)]
            year = 60 * at.max_flicker_hours - daily.sum(axis=1)
            left = np.column_stack([year, *(at.max_flicker_minutes - worst)])
            self._minutes_left = np.maximum(left, NOTHING_LEFT)
            is_over.append((left < 0).ravel())
        self.is_used_up = np.concatenate(is_over)
        """Whether the built turbines alone exceed each limit."""

    def _leave_noise(self, model: NoiseModel, of_built: Schedule) -> Array:
        """Set what is left in each period and speed that differs, and tell where nothing is."""
        rules, at = self._rules, self._heard
        emitted = emissions(rules.types, rules.built, of_built, self._siting.plan.acoustics)
        built = model.heard(rules.built, at, emitted)
        left = np.maximum(model.allowance(built, at.max_noise), NOTHING_LEFT)
        left = left.reshape(at.size, left.shape[1] * left.shape[2])
        offered = [
            (n, hub)
            for n in np.flatnonzero(rules.offered).tolist()
            for hub in rules.types[n].hub_heights
        ]
        levels = (self._emitted(*each).sum(axis=2) for each in offered)
        _, self._cells, self._alike = np.unique(np.vstack([left, *levels]), True, True, axis=1)
        self._sound_left = left[:, self._cells]
        return np.asarray((built > sound_energy(at.max_noise)).any(axis=(1, 2)))

    def _emitted(self, kind: int, hub_height: float) -> Array:
        """Return sound energies by `[option, period and speed, octave]`."""
        acoustics = self._siting.plan.acoustics
        found = by_option(self._rules.types[kind], hub_height, self._own_rules, acoustics)
        return found.reshape(len(found), -1, found.shape[-1])

    def shares(self, positions: Layout) -> Array:
        return self.use(positions, is_priced=False).shares

    def use(self, positions: Layout, is_priced: bool = True) -> Use:
        shares, loss = np.zeros((positions.size, len(self.receptor)), np.float32), 0 * positions.x
        options = positions.hub_height + 1j * positions.kind
        for option in np.unique(options) if self._noise else ():
            own = np.flatnonzero(options == option)
            shares[own, : self._heard.size], loss[own] = self._of_noise(
                positions.take(own), is_priced
            )
        if self._flicker and (is_priced or FLICKER not in self._caps):
            minutes = self._flicker.minutes_by_turbine(positions, self._windows)
            used = minutes / self._minutes_left
            if cap := self._caps.get(FLICKER):
                # Stops are so cheap that they can always be had.
                stopped = minutes[..., 0] * (1 - cap / used.max(axis=2, initial=cap))
                loss += stopped.sum(axis=1) / (DAYS * MINUTES_PER_DAY)
            else:
                shares[:, self._heard.size :] = used.reshape(len(used), self._minutes_left.size)
        return Use(shares, loss)

    def _of_noise(self, alike: Layout, is_priced: bool) -> Use:
        """For one type and height. Each receptor counts in its worst period and speed."""
        assert self._noise
        at, kind, hub = self._heard, int(alike.kind[0]), float(alike.hub_height[0])
        emitted, cap = self._emitted(kind, hub)[:, self._cells], self._caps.get(NOISE)
        shares, kept = np.empty((alike.size, at.size)), np.ones((alike.size, len(self._cells)))
        for part, paths in self._noise.transmissions(alike, at.x, at.y, at.height):
            used = paths @ emitted[0].T / self._sound_left
            if cap:
                kept[part] = cap / used.max(axis=1, initial=cap)
            shares[part] = (used * kept[part, None]).max(axis=2)
        if not (cap and is_priced):
            return Use(shares, 0 * alike.x)
        ratios = emitted.sum(axis=2) / np.maximum(emitted[0].sum(axis=1), 1e-300)
        costs = np.array(
            [np.bincount(self._alike.ravel(), each) for each in self._costs(kind, hub)]
        )
        order = np.argsort(ratios + 1e-9 * costs, axis=0)
        steps = zip(
            kept.T, *(np.take_along_axis(each, order, 0).T for each in (ratios, costs)), strict=True
        )
        # A mode that is no quieter than the normal one must not set the price of none.
        loss = sum(np.interp(own, ratio, cost) * (own < 1) for own, ratio, cost in steps)
        return Use(shares, np.asarray(loss))

    def _costs(self, kind: int, hub_height: float) -> Array:
        """Return the share of the energy that each `[option, period and speed]` costs, mid-site."""
        acoustics = self._siting.plan.acoustics
        speed, time = mid_site_wind(self._siting, self._rules, kind, hub_height)
        curves = [mode.curve for mode in self._rules.types[kind].modes]
        energy = np.array([*(time * each.power(speed) for each in curves), 0 * time])
        edges, night = speed_edges(hub_height, acoustics), hours_between(acoustics.night).mean()
        lost = (energy[0] - energy).clip(0) / max(energy[0].sum(), 1e-300)
        by_speed = [
            np.bincount(np.searchsorted(edges, speed), each, len(edges) + 1) for each in lost
        ]
        return np.hstack([np.multiply(by_speed, share) for share in (1 - night, night)])

    def most_at_risk(self, positions: Layout, count: int) -> Allowances:
        """Keep the `count` receptors that turbines at the positions would burden most."""
        if len(np.unique(self.receptor)) <= count:
            return self
        risk = np.zeros(self._receptors.size)
        np.maximum.at(risk, self.receptor, np.minimum(self.shares(positions), 1).mean(axis=0))
        return Allowances(*self._arguments, self._receptors.take(np.argsort(-risk)[:count]))
