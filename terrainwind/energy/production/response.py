"""What flow and wakes make of each wind at the operating turbines, as a table."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from terrainwind._arrays import Array
from terrainwind.energy.assessment import Assessment
from terrainwind.flow.mesh import signed_angle
from terrainwind.turbine.types import Layout
from terrainwind.wind.climate import Bins
from terrainwind.wind.series import SECTORS, sector_centres, sector_of

ROWS = 120
"""Directions. One more row stands for a direction that is not known."""
STEP, TOP = 0.25, 45.0
"""In m/s of the climate."""
_SPEEDS = np.arange(0, TOP + STEP, STEP)
WAKE_SPEED = 7.5
"""m/s at the hubs, at which the wakes are compared."""
WAKE_MARGIN, UNSEEN_LEE, DIRECTION_ERROR = 1.3, 0.85, 30
"""A real wake may be so many times as deep, in so much of the speed, and so many degrees aside."""
SECTOR_OF_ROW = np.append(sector_of(sector_centres(ROWS), SECTORS), SECTORS)


def row_of(direction: Array) -> Array:
    known = np.isfinite(direction)
    return np.where(known, sector_of(np.where(known, direction, 0), ROWS), ROWS)


@dataclass(frozen=True, eq=False)
class Response:
    """Each turbine's power and speed among the wakes, by the climate's direction and speed.

    Attributes:
        powers: kW by `[turbine, row, speed]`.
        speeds: The same in m/s at the hub.
        turning: `[turbine, row]`: degrees clockwise from the climate's direction.
        factors: By `[turbine, sector]`, how much faster the wind is than the flow says. The last
            sector is that of an unknown direction.
    """

    powers: Array
    speeds: Array
    turning: Array
    factors: Array

    @classmethod
    def of(cls, assessment: Assessment, layout: Layout) -> Response:
        climate, directions = assessment.climate, sector_centres(ROWS)
        speeds, tables = np.tile(_SPEEDS, (ROWS, 1)), np.zeros((2, layout.size, ROWS, len(_SPEEDS)))
        for number, share in enumerate(climate.class_frequencies.values()):
            bins = Bins(
                directions, speeds, np.ones(speeds.shape), np.zeros(ROWS, int), None, number
            )
            farm = assessment.model_in(bins).farm(layout)
            power = farm.model.waked_power(farm.local_wind, farm.operation().speed_ratio)
            tables += share * np.array([power, farm.waked_speed]).swapaxes(1, 2)
        rose = np.bincount(climate.sectors, climate.frequency)[climate.nearest_sectors(directions)]
        unknown = np.average(tables, 2, rose + 1e-9, keepdims=True)
        powers, speeds = np.concatenate([tables, unknown], 2)
        x, y, height = np.array(layout.hubs)[..., None]
        at_hubs = assessment.setup.field(x, y, height, directions)
        turning = np.pad(signed_angle(at_hubs.direction - directions), ((0, 0), (0, 1)))
        return cls(powers, speeds, turning, np.ones((layout.size, SECTORS + 1)))

    def take(self, turbines: Array) -> Response:
        return Response(*(getattr(self, each.name)[turbines] for each in fields(self)))

    def blurred(self, degrees: float) -> Response:
        """Return it for directions that are known only to that standard deviation."""
        powers, speeds = self.powers.copy(), self.speeds.copy()
        for each in (powers, speeds) if degrees else ():
            each[:, :ROWS] = blur(each[:, :ROWS], degrees)
        return replace(self, powers=powers, speeds=speeds)

    def power(self, row: Array, speed: Array) -> Array:
        """Return kW by `[turbine, wind]`."""
        return self._read(self.powers, row, speed)

    def in_part_load(self) -> Array:
        """Return the logarithm of each hub's speed over the farm's, as `[turbine, direction]`."""
        rows = np.arange(ROWS)
        wind = self.speed_for_hubs(rows, np.full((len(self.speeds), ROWS), WAKE_SPEED))
        logs = np.log(self.hub_speed(rows, wind))
        return np.asarray(logs - np.median(logs, axis=0))

    def deepest_wakes(self) -> Array:
        """Return the least share of its usual speed that each hub may have, as `[turbine, row]`."""
        logs = self.in_part_load()
        logs = WAKE_MARGIN * (logs - np.median(logs, axis=1, keepdims=True))
        near = ndimage.minimum_filter1d(logs, round(DIRECTION_ERROR * ROWS / 180) + 1, mode="wrap")
        return UNSEEN_LEE * np.exp(np.column_stack([near, logs.min(axis=1)]))

    def slope(self, row: Array, speed: Array) -> Array:
        """Return the change of the power with the logarithm of the speed."""
        return (self.power(row, 1.02 * speed) - self.power(row, 0.98 * speed)) / 0.04

    def hub_speed(self, row: Array, speed: Array) -> Array:
        return self._read(self.speeds, row, speed)

    def speed_for_power(self, row: Array, power: Array) -> Array:
        """Return the least wind in which the turbines make the sum of what is known of `power`."""
        return self._solve(self._rising_powers, row, power)

    def speed_for_hubs(self, row: Array, speeds: Array) -> Array:
        return self._solve(self.speeds, row, speeds)

    @cached_property
    def _rising_powers(self) -> Array:
        return np.maximum.accumulate(self.powers, axis=2)

    def _read(self, table: Array, row: Array, speed: Array) -> Array:
        found, sector = np.empty((len(table), len(row)), np.float32), SECTOR_OF_ROW[row]
        for n, own in enumerate(table.reshape(len(table), -1)):
            place = np.clip(speed * self.factors[n, sector] / STEP, 0, len(_SPEEDS) - 1.001)
            low = np.nan_to_num(place).astype(int)
            below = own[at := row * len(_SPEEDS) + low]
            found[n] = below + (place - low) * (own[at + 1] - below)
        return found

    def _solve(self, table: Array, row: Array, values: Array) -> Array:
        is_known, wanted = np.isfinite(values), np.nansum(values, axis=0)
        speed = np.full(len(row), TOP / 2)
        for halving in range(2, 14):
            is_short = np.sum(self._read(table, row, speed), axis=0, where=is_known) < wanted
            speed += np.where(is_short, TOP, -TOP) / 2**halving
        return np.where(is_known.any(axis=0), speed, np.nan)


def blur(values: Array, degrees: float) -> Array:
    """Smooth over the directions, which are the second axis."""
    return ndimage.gaussian_filter1d(values, max(degrees * ROWS / 360, 1e-3), 1, mode="wrap")
