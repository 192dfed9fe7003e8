"""Histograms of measured speeds, in steps so fine that no power curve can tell the difference."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from terrainwind._arrays import Array
from terrainwind.wind.weibull import Weibull

STEPS_PER_SPEED = 50
"""Per m/s."""
FINE_STEP = 1 / STEPS_PER_SPEED
FINEST_PART = 1.0
"""The narrowest part of a sector in degrees. No vane is more accurate."""
MAX_BIN_SPEED = 150.0
"""m/s."""


def _step_edges(top: float) -> Array:
    """Return the edges in m/s of the speed steps from zero to beyond `top`."""
    centres = np.arange(math.ceil(top * STEPS_PER_SPEED) + 2) / STEPS_PER_SPEED
    return np.append(0, centres + FINE_STEP / 2)


def linear_bin_weights(places: Array, count: int) -> sparse.csr_array:
    """Split values between their two neighbouring steps, which keeps their mean.

    `places` are fractional indices among `count` steps. The weights are `[value, step]`.
    """
    places = np.clip(np.round(places, 9), 0, count - 1)
    low, rows = np.minimum(places.astype(int), count - 2), np.arange(len(places))
    weights = np.append(low + 1 - places, places - low)
    cells = np.tile(rows, 2), np.append(low, low + 1)
    return sparse.csr_array((weights, cells), (len(places), count))


@dataclass(frozen=True, eq=False)
class Histogram:
    """The distribution of speeds in each entry of a climate, in steps of `FINE_STEP`."""

    shares: Array
    """`[entry, part, speed]`. The parts are equal stretches of a sector, in clockwise order."""
    bin_width: float = 0.0
    """The width in m/s of a file's bins, over which their wind is spread evenly."""

    @classmethod
    def from_bins(cls, sectors: Sequence[tuple[Array, Array]]) -> Histogram:
        """Make a histogram from each sector's bin edges in m/s and the weights between them."""
        top = max(edges[1:][weights > 0].max(initial=1) for edges, weights in sectors)
        cuts = _step_edges(top)
        below = [np.interp(cuts, edges, np.append(0, each.cumsum())) for edges, each in sectors]
        width = float(np.median(np.diff(sectors[0][0])))
        return cls(np.diff(below)[:, None], width).normalized()

    @classmethod
    def from_weibull(cls, weibull: Weibull, top: float) -> Histogram:
        return cls(np.diff(weibull.share_below(_step_edges(top)))[:, None]).normalized()

    @classmethod
    def from_speeds(cls, speed: Array, weight: Array, entry: Array) -> Histogram:
        steps = linear_bin_weights(speed * STEPS_PER_SPEED, len(_step_edges(speed.max())) - 1)
        members = sparse.csr_array((weight, (entry, np.arange(len(entry)))))
        return cls((members @ steps).toarray()[:, None]).normalized()

    def normalized(self) -> Histogram:
        """Scale each entry to a sum of one. An empty entry gets the distribution of all."""
        is_empty = ~self.shares.any(axis=(1, 2), keepdims=True)
        shares = np.where(is_empty, self.shares.sum(axis=0), self.shares)
        return replace(self, shares=shares / shares.sum(axis=(1, 2), keepdims=True))

    @property
    def speeds(self) -> Array:
        return np.arange(self.shares.shape[-1]) / STEPS_PER_SPEED

    @cached_property
    def by_speed(self) -> Array:
        """The shares summed over the parts of each sector, as `[entry, speed]`."""
        return self.shares.sum(axis=1)

    def moment(self, order: int) -> Array:
        return self.by_speed @ self.speeds**order

    @cached_property
    def cumulative(self) -> Array:
        """The cumulative share at each edge of the speed steps, as `[entry, speed + 1]`."""
        return np.pad(self.by_speed.cumsum(axis=1), ((0, 0), (1, 0)))

    def share_above(self, speed: Array | float) -> Array:
        """Return the share of the time above speeds `[..., entry]` in m/s, linear in each step."""
        below, entries = self.cumulative, np.arange(len(self.shares))
        place = np.clip(np.asarray(speed) * STEPS_PER_SPEED + 0.5, 0, below.shape[1] - 1 - 1e-9)
        low = place.astype(int)
        lower, upper = below[entries, low], below[entries, low + 1]
        return np.asarray(below[:, -1] - lower - (place - low) * (upper - lower))

    def mean_cube_at_centres(self) -> Array:
        """Return the mean of u^3 as other tools take it, with each bin's wind at its centre."""
        return self.moment(3) - self.moment(1) * self.bin_width**2 / 4

    def in_parts(self, count: int) -> Array:
        """Return `shares` with each sector divided into `count` parts."""
        own = self.shares.shape[1]
        if own == count:
            return self.shares
        filled = np.clip(np.linspace(0, own, count + 1)[:, None] - np.arange(own), 0, 1)
        return np.diff(filled, axis=0) @ self.shares

    def binned(self, parts: int, step: float) -> tuple[Array, Array]:
        """Rebin to speeds `step` m/s apart. Return them, and shares `[entry, part, speed]`."""
        if step == FINE_STEP:
            return self.speeds, self.in_parts(parts)
        count = math.ceil(self.speeds[-1] / step) + 1
        rows = self.shares.reshape(-1, len(self.speeds))
        coarse = rows @ linear_bin_weights(self.speeds / step, max(count, 2))
        shares = Histogram(coarse.reshape(*self.shares.shape[:2], -1)).in_parts(parts)
        return np.arange(shares.shape[2]) * step, shares

    def band_overlaps(self, count: int) -> Array:
        """Return each step's share in equally likely bands, as `[entry, speed, band]`."""
        low, high = self.cumulative[:, :-1], self.cumulative[:, 1:]
        low = np.minimum(low, 1 - 2e-9)
        filled = (
            np.clip(edge[..., None] * count - np.arange(count), 0, 1)
            for edge in (np.maximum(high, low + 1e-9), low)
        )
        overlaps = np.subtract(*filled)
        return overlaps / overlaps.sum(axis=2, keepdims=True)
