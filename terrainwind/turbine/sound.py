"""A turbine's sound power, by octave and by wind speed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array

STANDARD_ROUGHNESS = 0.05
"""Metres. IEC 61400-11 standardizes a hub's speed to 10 m over this roughness."""
OCTAVES = 62.5 * 2.0 ** np.arange(8)
A_WEIGHTING = [-26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1]
GENERIC_SPECTRUM = np.array([-20.3, -11.9, -7.7, -5.5, -6.0, -8.0, -12.0, -20.0])
"""The reference spectrum of Germany's LAI in dB(A) below the total, with windPRO's at 8 kHz."""


def total_level(levels: ArrayLike) -> float:
    """Add sound levels in dB by their energy."""
    return float(10 * np.log10(np.sum(10 ** (np.asarray(levels, float) / 10)) + 1e-30))


def octaves_of_total(level: float) -> tuple[float, ...]:
    """Spread a total sound power in dB(A) over the octaves, by the generic spectrum."""
    return tuple((level + GENERIC_SPECTRUM - total_level(GENERIC_SPECTRUM)).round(2).tolist())


def octaves_of_bands(frequencies: ArrayLike, levels: ArrayLike) -> tuple[float, ...]:
    """Sum octaves or third-octaves, in Hz and dB, into octaves. One without a band is silent."""
    octave = np.rint(np.log2(np.asarray(frequencies, float) / OCTAVES[0]))
    return tuple(round(max(total_level(np.asarray(levels)[octave == n]), 0), 2) for n in range(8))


def hub_factor(hub_height: Array | float, height: float | None) -> Array:
    """Return the hub's speed over that which is standardized to `height`, or 1 without one."""
    rise = np.log(np.divide(hub_height, STANDARD_ROUGHNESS))
    return np.asarray(rise / (np.log(height / STANDARD_ROUGHNESS) if height else rise))


class SoundPower(NamedTuple):
    """A-weighted dB in the octaves from 63 Hz to 8 kHz, at rising wind speeds in m/s."""

    speeds: tuple[float, ...]
    octaves: tuple[tuple[float, ...], ...]
    height: float | None = None
    """To which the speeds are standardized. None if they are the hub's."""

    @classmethod
    def constant(cls, levels: Sequence[float]) -> SoundPower:
        """Make it the same in every wind, from one overall level or from eight octaves."""
        return cls((0.0,), (octaves_of_total(levels[0]) if len(levels) == 1 else tuple(levels),))

    @classmethod
    def of(
        cls, rows: Sequence[tuple[float, Sequence[float]]], height: float | None = None
    ) -> SoundPower:
        """Make it from speeds with their octaves. Of two at one speed, the louder holds."""
        table = dict(sorted(rows, key=lambda row: (row[0], total_level(row[1]))))
        octaves = (tuple(map(float, each)) for each in table.values())
        return cls(tuple(map(float, table)), tuple(octaves), height)

    @property
    def loudest(self) -> tuple[float, ...]:
        return max(self.octaves, key=total_level)

    def at(self, hub_speeds: Array, hub_height: float) -> Array:
        """Return `[speed, octave]` over a turbine's range of speeds. The table's ends are held."""
        own = np.multiply(self.speeds, hub_factor(hub_height, self.height))
        found = np.transpose(
            [np.interp(hub_speeds, own, band) for band in np.transpose(self.octaves)]
        )
        # A peak between two of the speeds must not be lost.
        found[np.argmax(np.sum(10 ** (found / 10), axis=1))] = self.loudest
        return found
