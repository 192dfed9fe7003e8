"""Finds icing, as a vane that stands still in wind near or below freezing."""

from __future__ import annotations

import numpy as np

from terrainwind._arrays import Array
from terrainwind.wind.mast.screening import runs_of

WARMEST = 2.0
"""Celsius. Thermometers are mostly lower than the vanes, and ice takes time to melt."""
STILL = 1.0
"""Degrees: the most that a still vane's mean moves between records, and its deviation."""
LEAST_WIND = 1.5
"""m/s, on average over the spell. A vane rests in less."""
SHORTEST, FEWEST_RECORDS = 3600.0, 4
LONGEST = 30 * 86400.0
"""Seconds. A vane that is still for longer has failed, and says nothing of the cups."""
LEAST_COLD = 0.8
"""Of a spell."""
USUAL_SPELLS = 2
"""An iced spell is so many times as long as a sound vane's longest, but for one in a hundred."""


def is_iced(
    direction: Array, deviation: Array | None, speed: Array, temperature: Array, step: float
) -> Array:
    """By record. `step` is in seconds, and `deviation` is that of the direction within a record.

    A vane that reads in coarse steps often repeats itself. So a spell must also be longer than
    those that the same vane has in warm air, or without any such air, in all.
    """
    is_still = np.abs(np.diff(direction, prepend=np.nan)) <= STILL
    if deviation is not None:
        is_still &= ~(deviation > STILL)
    starts, lengths = runs_of(np.cumsum(~is_still))
    wind, cold = (
        np.add.reduceat(each, starts) / lengths
        for each in (np.nan_to_num(speed), (temperature <= WARMEST) * 1.0)
    )
    is_windy = wind >= LEAST_WIND
    sound = lengths[is_windy & (cold == 0)]
    sound = sound if len(sound) >= 1000 else lengths[is_windy]
    usual = np.quantile(sound, 0.99) if len(sound) else 0
    shortest = max(SHORTEST / step, FEWEST_RECORDS, USUAL_SPELLS * usual + 1)
    is_long = (lengths >= shortest) & (lengths * step <= LONGEST)
    return np.repeat(is_windy & is_long & (cold >= LEAST_COLD), lengths)
