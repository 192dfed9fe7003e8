"""A turbine's sound power in the eight octaves from 63 Hz, from the forms that makers give."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

OCTAVES = 62.5 * 2.0 ** np.arange(8)
A_WEIGHTING = [-26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1]
GENERIC_SPECTRUM = np.array([-20.3, -11.9, -7.7, -5.5, -6.0, -8.0, -12.0, -20.0])
"""A-weighted dB against the whole. That of Germany's LAI, with windPRO's value at 8 kHz."""


def total_level(levels: ArrayLike) -> float:
    return float(10 * np.log10(np.sum(10 ** (np.asarray(levels, float) / 10)) + 1e-30))


def octaves_of_total(level: float) -> tuple[float, ...]:
    return tuple((level + GENERIC_SPECTRUM - total_level(GENERIC_SPECTRUM)).round(2).tolist())


def octaves_of_bands(frequencies: ArrayLike, levels: ArrayLike) -> tuple[float, ...]:
    """From octaves or their thirds, in Hz and dB. An octave without a band is silent."""
    octave = np.rint(np.log2(np.asarray(frequencies, float) / OCTAVES[0]))
    return tuple(round(max(total_level(np.asarray(levels)[octave == n]), 0), 2) for n in range(8))
