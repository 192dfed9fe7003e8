"""The ten-minute wind of once in 50 years."""

from __future__ import annotations

import math

import numpy as np

from terrainwind._arrays import Array
from terrainwind.wind.series import SECONDS_PER_YEAR, WindSeries

RETURN_YEARS = 50
GUST_FACTOR = 1.4
FEWEST_YEARS = 5
LEAST_COVERAGE = 0.9
LONGEST_STEP = 600.0
"""Seconds. Longer means have lower maxima."""


def gumbel(maxima: Array) -> tuple[float, float]:
    """Scale and mode, by probability-weighted moments."""
    rising, mean = np.sort(maxima), float(np.mean(maxima))
    weighted = float(np.mean(rising * np.arange(len(rising)) / (len(rising) - 1)))
    scale = (2 * weighted - mean) / math.log(2)
    return scale, mean - np.euler_gamma * scale


def fifty_year_wind(maxima: Array) -> float:
    scale, mode = gumbel(maxima)
    return mode - scale * math.log(-math.log(1 - 1 / RETURN_YEARS))


def yearly_maxima(series: WindSeries | None) -> Array | None:
    """None without enough whole years of ten-minute records. Years count from the first record."""
    if series is None or not series.is_dated or series.step > LONGEST_STEP:
        return None
    year = ((series.seconds - series.seconds[0]) // SECONDS_PER_YEAR).astype(int)
    whole = np.flatnonzero(np.bincount(year, series.durations) >= LEAST_COVERAGE * SECONDS_PER_YEAR)
    if len(whole) < FEWEST_YEARS:
        return None
    return np.array([series.speed[year == each].max() for each in whole])
