"""Takes the wind that a farm has shown to the long term, with the reference's own errors mended."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from terrainwind.energy.production.operating import yearly_waves
from terrainwind.errors import SettingError
from terrainwind.turbine.production import HOUR
from terrainwind.wind.long_term import MIN_CONCURRENT, LongTermFit, long_term
from terrainwind.wind.series import SECTORS, WindSeries, sector_of

WAVE_PRIOR = 0.03
"""The spread of each wave in a reference's relative error."""
HOUR_ERROR = 6.0
"""m/s. An hour's error of about 1.3 counts for so much, as it lasts for a day."""
SMOOTHING = 2 * HOUR
"""A weather model has its fronts some hours early or late."""


def farm_long_term(own: WindSeries, reference: WindSeries) -> tuple[WindSeries, LongTermFit]:
    """Predict the farm's hourly wind at all times of the reference, by MCP."""
    mended = _mended(reference.averaged(max(reference.step, HOUR)), own)
    sectors = SECTORS if reference.has_direction.any() else 1
    mended = mended if sectors > 1 else replace(mended, direction=0 * mended.speed)
    if not (found := long_term(own, mended, sectors=sectors)):
        raise SettingError(
            "production",
            "file",
            f"it shares under {MIN_CONCURRENT} records of normal operation with the reference. Give a longer period.",
        )
    series, fit = found
    # The residuals that the MCP draws must not make a month windier by chance.
    month = np.unique(series.times.astype("datetime64[M]"), return_inverse=True)[1]
    is_drawn = ~np.isin(series.intervals(series.step), own.intervals(series.step))
    line = fit.lines.at(mended.speed, sector_of(mended.filled_directions, sectors))
    wanted, drawn = (np.bincount(month, is_drawn * each) + 1 for each in (line, series.speed))
    speed = series.speed * np.where(is_drawn, (wanted / drawn)[month], 1)
    is_known = fit.has_veer or sectors > 1
    return replace(
        series, speed=speed, direction=series.direction if is_known else np.nan * speed
    ), fit


def _mended(reference: WindSeries, own: WindSeries) -> WindSeries:
    """A reanalysis errs by the season and the hour, and those errors go with the direction's."""
    means, speed = own.averaged(reference.step), reference.speed
    _, here, there = np.intersect1d(means.seconds, reference.seconds, True, True)
    year, day = yearly_waves(reference.seconds), yearly_waves(reference.seconds * 365.2425)
    turns = np.exp(1j * np.outer([1, 2, 3], np.radians(np.nan_to_num(reference.direction))))
    waves = np.vstack([year, day, *(each * day for each in year), turns.real, turns.imag])
    smooth = ndimage.gaussian_filter1d(speed, SMOOTHING / reference.step) - speed
    terms = np.vstack([np.ones(len(speed)), speed, smooth, waves * speed])
    prior = np.diag([0, 0, 1, *[(HOUR_ERROR / WAVE_PRIOR) ** 2] * len(waves)])
    shared = terms[:, there]
    fitted = np.linalg.lstsq(shared @ shared.T + prior, shared @ means.speed[here])[0]
    return replace(
        reference, speed=np.maximum(speed + fitted[2:] @ terms[2:] / max(fitted[1], 0.3), 0)
    )
