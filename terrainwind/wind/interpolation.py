"""Interpolation in the logarithm, as the wind goes with height and with roughness."""

import numpy as np

from terrainwind._arrays import Array


def log_weights(values: Array | float, axis: Array) -> Array:
    """Return weights `[axis, ...]` that are linear in the logarithm, and constant beyond."""
    return np.array([np.interp(np.log(values), np.log(axis), each) for each in np.eye(len(axis))])
