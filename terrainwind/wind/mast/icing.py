"""Finds icing, as a vane or a cup that stands still in wind near or below freezing."""

from __future__ import annotations

import numpy as np

from terrainwind._arrays import Array
from terrainwind.wind.mast.screening import runs_between

WARMEST = 2.0
"""Celsius. Thermometers are mostly lower than the vanes, and ice takes time to melt."""
STILL = 1.0
"""Degrees: the most that a still vane's mean moves between records, and its deviation."""
LEAST_WIND = 1.5
"""m/s, on average over the spell. A vane rests in less."""
STOPPED, TURNING = 0.5, 2.5
"""m/s, of a cup and of another."""
SHORTEST, FEWEST_RECORDS = 3600.0, 4
LONGEST = 30 * 86400.0
"""Seconds. A vane that is still for longer has failed, and says nothing of the cups."""
LEAST_COLD = 0.8
"""A share of a spell."""
USUAL_SPELLS = 2
"""An iced spell is so many times as long as a sound vane's longest, but for one in a hundred."""


def is_iced_cup(speed: Array, below: Array, temperature: Array) -> Array:
    """By record: at rest, while an anemometer that is no higher has the speed `below`."""
    return np.asarray((speed < STOPPED) & (below >= TURNING) & (temperature <= WARMEST))


def is_iced_vane(
    direction: Array, deviation: Array | None, speed: Array, temperature: Array, step: float
) -> Array:
    """By record. `step` is in seconds, and `deviation` is that of the direction within a record.

    A vane that reads in coarse steps often repeats itself. So a spell must also be longer than
    those that the same vane has in warm air, or without any such air, in all.
    """
    is_still = np.abs(np.diff(direction)) <= STILL
    if deviation is not None:
        is_still &= ~(deviation[1:] > STILL)
    starts, lengths = runs_between(~is_still)
    is_windy = speed[starts] >= LEAST_WIND
    is_sound = is_windy & (temperature[starts] > WARMEST)
    sound = np.bincount(lengths, is_sound if is_sound.sum() >= 1000 else is_windy).cumsum()
    usual = int(np.searchsorted(sound, 0.99 * sound[-1]))
    shortest = max(SHORTEST / step, FEWEST_RECORDS, USUAL_SPELLS * usual + 1)
    iced = np.zeros(len(direction), bool)
    for run in np.flatnonzero((lengths >= shortest) & (lengths * step <= LONGEST)):
        spell = slice(starts[run], starts[run] + lengths[run])
        is_cold = (temperature[spell] <= WARMEST).mean() >= LEAST_COLD
        iced[spell] = is_cold and np.fmax(speed[spell], 0).mean() >= LEAST_WIND
    return iced
