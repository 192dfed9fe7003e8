"""Weights that blend the climates of several masts and heights at any point."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from terrainwind._arrays import Array
from terrainwind.wind.histogram import Histogram


def log_weights(values: Array | float, axis: Array) -> Array:
    """Return weights `[axis, ...]` that are linear in the logarithm, and constant beyond."""
    return np.array([np.interp(np.log(values), np.log(axis), each) for each in np.eye(len(axis))])


DEFAULT_DISTANCE_POWER = 2.0
SAME_MAST = 50.0
"""Metres within which anemometers count as one mast's, as a lidar at its foot does."""
CLUSTER_DISTANCE = 200.0
"""Metres over which masts share their weight, as they measure the same wind."""


@dataclass(frozen=True, eq=False)
class Anemometers:
    """The positions of all anemometers, and the exponent of their inverse distance weights."""

    places: Array
    """`[anemometer, 3]`: x, y and the height above the ground."""
    power: float = DEFAULT_DISTANCE_POWER

    def distances(self, x: Array, y: Array) -> Array:
        """Return the horizontal distances in metres, as `[point, anemometer]`."""
        return np.hypot(x[:, None] - self.places[:, 0], y[:, None] - self.places[:, 1])

    def weights(self, x: Array, y: Array, height: Array) -> Array:
        """Weight the anemometers by inverse distance among masts, and by height on each.

        A mast at the distance `d_i` from a point, and `d_ij` from the other masts, gets::

            w_i ~ d_i^-power / sum_j exp(-(d_ij / 200 m)^2)

        so that masts close together share their weight. Along a mast, weights are linear in ln z.

        Args:
            x: The points' eastings in m, `[point]`.
            y: Their northings in m.
            height: Their heights above the ground in m.

        Returns:
            `[point, anemometer]`, adding up to one for each point.
        """
        masts, weights = self.masts, np.zeros((len(x), len(self.places)))
        nearness = np.maximum(self.distances(x, y)[:, np.unique(masts)], 1e-6) ** -self.power
        nearness /= self._cluster_sizes
        for mast, share in zip(np.unique(masts), nearness.T / nearness.sum(axis=1), strict=True):
            own = np.flatnonzero(masts == mast)
            levels, level, counts = np.unique(
                self.places[own, 2], return_inverse=True, return_counts=True
            )
            weights[:, own] = (share * log_weights(height, levels) / counts[:, None])[level].T
        return weights

    @cached_property
    def _cluster_sizes(self) -> Array:
        """The effective number of masts near each mast, itself included."""
        own = np.unique(self.masts)
        apart = self.distances(*self.places[own].T[:2])[:, own]
        return np.exp(-((apart / CLUSTER_DISTANCE) ** 2)).sum(axis=1)

    @cached_property
    def masts(self) -> Array:
        """The index of the first anemometer on each anemometer's mast."""
        return (self.distances(*self.places.T[:2]) <= SAME_MAST).argmax(axis=1)


@dataclass(frozen=True, eq=False)
class MastBlend:
    """The wind distributions of several anemometers, each transferred to the first mast."""

    anemometers: Anemometers
    winds: Sequence[Histogram]
    """Each anemometer's shares of all time, in the entries of the climate."""

    def moments_at(self, x: Array, y: Array, height: Array, order: int) -> Array:
        """Return the mean of `u^order` times the frequency, as `[entry, point]`."""
        moments = np.column_stack([each.moment(order) for each in self.winds])
        return moments @ self.anemometers.weights(x, y, height).T


@dataclass(frozen=True, eq=False)
class MastBins:
    """The probabilities of each anemometer's climate, in the bins of the blended one."""

    anemometers: Anemometers
    table: Array
    """`[row, speed]`: for one anemometer after another, each direction."""

    def take(self, rows: Array) -> MastBins:
        tables = np.split(self.table, len(self.anemometers.places))
        return MastBins(self.anemometers, np.concatenate([each[rows] for each in tables]))

    def at(self, x: Array, y: Array, height: Array) -> tuple[Array, Array]:
        """Return the rows of `table` to sum and their weights, as `[direction, point, term]`."""
        weights = self.anemometers.weights(x, y, height)
        used, directions = np.flatnonzero(weights.any(axis=0)), len(self.table) // weights.shape[1]
        rows = np.arange(directions)[:, None, None] + used * directions
        shape = directions, len(x), len(used)
        return (
            np.broadcast_to(rows, shape).astype(np.int32, order="C"),
            np.broadcast_to(weights[:, used], shape).astype(np.float32, order="C"),
        )
