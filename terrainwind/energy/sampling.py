"""The sampling error of a random wake model, from scoring some directions a second time.

A direction's standard deviation goes about as its wake loss, so the repeats are spent where the
losses are.
"""

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.turbine.types import ALL

WANTED_ERROR = 2e-4
"""A share of the farm's net power."""
REPEATS, MAX_PER_DIRECTION = 32, 3
"""With fewer, the estimate depends on which directions happen to be chosen."""
MARGIN = 1.5
"""On the particles that seem to be needed, since the error is itself an estimate."""


class Sampled(NamedTuple):
    power: Array
    """`[direction, turbine]`: net kW, weighted by probability."""
    error: float
    """The standard error of its sum over the project's own turbines."""

    def particles_needed(self, used: int) -> int:
        """For the wanted error, which falls with their root."""
        ratio = self.error / max(WANTED_ERROR * float(self.power.sum()), 1e-300)
        return used if ratio <= 1 else math.ceil(MARGIN * used * min(ratio, 1e6) ** 2)


def directions_to_repeat(loss: Array) -> Array:
    """In even steps of the variance that their wake losses foretell. One may come several times."""
    variance, count = np.cumsum(loss**2), min(REPEATS, MAX_PER_DIRECTION * len(loss))
    if not variance[-1] > 0:
        return np.zeros(0, int)
    return np.searchsorted(variance, (np.arange(count) + 0.5) / count * variance[-1])


def pooled(power: Array, loss: Array, repeated: Array, repeats: Array, own: slice = ALL) -> Sampled:
    """The mean of independent scorings. `repeats` is like `power`, for the `repeated` ones."""
    scorings, total = 1 + np.bincount(repeated, minlength=len(power)), power.copy()
    np.add.at(total, repeated, repeats)
    mean, once = total / scorings[:, None], np.unique(repeated)
    rows, every = np.append(once, repeated), np.concatenate([power[once], repeats])
    relative = (every - mean[rows])[:, own].sum(axis=1) / loss[rows]
    variance = (relative**2).sum() / len(repeated) * (loss**2 / scorings).sum()
    return Sampled(mean, math.sqrt(variance))


def compared(
    power: Array, loss: Array, repeated: Array, repeats: Array, own: slice = ALL
) -> Sampled:
    """In place of `pooled`, where all directions of a scoring have the same random numbers."""
    relative = (repeats - power[repeated])[:, own].sum() / loss[repeated].sum()
    return Sampled(power, float(abs(relative * loss.sum())) / math.sqrt(2))
