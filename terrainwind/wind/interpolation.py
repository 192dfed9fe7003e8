"""Interpolation in the logarithm, as the wind goes with height and with roughness."""

import numpy as np

from terrainwind._arrays import Array


def log_weights(values: Array | float, axis: Array) -> Array:
    """`[place on the axis, ...]`: linear in the logarithm, and level beyond the axis."""
    return np.array([np.interp(np.log(values), np.log(axis), each) for each in np.eye(len(axis))])
