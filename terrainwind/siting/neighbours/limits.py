"""The noise and the flicker at the receptors, against their limits."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.terrain.receptors import NOISE_SPEEDS, PERIODS

ROUNDING = 1e-6


class Noise(NamedTuple):
    """dB(A) at the receptors, by `[receptor, period, speed]` unless one of those is picked."""

    total: Array
    existing: Array
    project: Array
    allowed: Array
    """The most that the project's own turbines may give."""
    limit: Array

    @property
    def is_over(self) -> Array:
        return np.asarray(self.project > self.allowed + ROUNDING)

    @property
    def was_over(self) -> Array:
        """Whether the existing turbines alone exceed the limit."""
        return np.asarray(self.existing > self.limit)

    @property
    def excess(self) -> Array:
        """The project's dB over what it is allowed. Without a limit, it only ranks the levels."""
        return np.asarray(np.fmax(self.project - self.allowed, self.total - 1000).round(6))

    def critical(self, period: int | None = None) -> tuple[Array, Array, Array]:
        """Index each receptor's period and speed with the least margin, or its speed in one."""
        excess = self.excess if period is None else self.excess[:, period, None]
        found, speed = np.divmod(excess.reshape(len(excess), -1).argmax(axis=1), excess.shape[2])
        return np.arange(len(excess)), found + (period or 0), speed

    @property
    def varies(self) -> tuple[bool, bool]:
        """Whether any level or limit differs between the periods, and between the speeds."""
        both = np.array([self.total.round(6), self.limit])
        return bool((both != both[:, :, :1]).any()), bool((both != both[..., :1]).any())

    def in_words(self, periods: Iterable[int], speeds: Iterable[int]) -> list[str]:
        """Return what follows each level to say when it holds, unless it always does."""
        by_period, by_speed = self.varies
        return [
            f" by {PERIODS[period]}" * by_period + f" at {NOISE_SPEEDS[speed]:g} m/s" * by_speed
            for period, speed in zip(periods, speeds, strict=True)
        ]

    def at(self, index: tuple[Array, Array, Array]) -> Noise:
        return Noise(*(each[index] for each in self))


class Flicker(NamedTuple):
    """The flicker at each receptor."""

    daily: Array
    """Minutes, by `[receptor, day]`."""

    @property
    def hours(self) -> Array:
        return np.asarray(self.daily.sum(axis=1) / 60)

    @property
    def worst_minutes(self) -> Array:
        return np.asarray(self.daily.max(axis=1))

    @property
    def days(self) -> Array:
        return np.asarray(np.count_nonzero(self.daily, axis=1))

    def excess(self, hours: Array, minutes: Array, before: Flicker | None) -> tuple[Array, Array]:
        """Return the minutes over the limits, or over what was there `before`, by year and day."""
        earlier = before.daily if before else 0 * self.daily
        by_year = self.daily.sum(axis=1) - np.maximum(60 * hours, earlier.sum(axis=1))
        by_day = self.daily - np.maximum(minutes[:, None], earlier)
        return np.ceil(by_year - ROUNDING).clip(0), np.ceil(by_day - ROUNDING).clip(0)
