"""Frandsen's effective turbulence: what the wakes of neighbours add to a rotor's fatigue."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.siting.loads.hub_wind import overlap
from terrainwind.turbine.types import Layout, TurbineType

WAKE_WINDOW = 21.6
"""Degrees."""


class Exposure(NamedTuple):
    """The free wind on rotors, at the speeds of the fatigue check."""

    speed: Array
    limit: Array
    """Both `[position, speed]` in m/s: V, and the class's sigma_1."""
    bearing: Array
    """`[position, direction]`, against grid north."""
    rose: Array
    sigma: Array
    """Both `[position, direction, speed]`: `p(direction | V)`, and sigma_c in m/s."""

    def take(self, index: Array | slice) -> Exposure:
        return Exposure(*(part[index] for part in self))


def wake_deviation(speed: Array, distance: Array, thrust: Array) -> Array:
    """`V / (1.5 + 0.8 d / sqrt(Ct))` in m/s, at `d` diameters. It adds in squares."""
    root = np.sqrt(thrust)
    return np.asarray(speed * root / (1.5 * root + 0.8 * distance + 1e-300))


def ambient_deviation(exposure: Exposure, exponent: float) -> Array:
    """`[position, speed]`: the effective sigma of rotors that stand alone."""
    return np.asarray((exposure.rose * exposure.sigma**exponent).sum(axis=1) ** (1 / exponent))


def effective_deviation(
    layout: Layout,
    types: Sequence[TurbineType],
    exposure: Exposure,
    width: float,
    exponent: float,
    reach: float,
) -> Array:
    """`(sum p sigma^m)^(1/m)` by `[turbine, speed]`, over directions `width` degrees wide.

    In each direction only the nearest wake counts.
    """
    diameters, found = np.array([kind.diameter for kind in types])[layout.kind], []
    for n, (speed, _, bearing, rose, sigma) in enumerate(zip(*exposure, strict=True)):
        east, north = layout.x - layout.x[n], layout.y - layout.y[n]
        distance = np.hypot(east, north) / diameters
        free, damage = np.ones(len(bearing)), np.zeros(sigma.shape)
        for other in np.argsort(distance, kind="stable")[: np.count_nonzero(distance < reach)]:
            if other != n:
                towards = np.degrees(np.arctan2(east[other], north[other]))
                waked = np.minimum(overlap(bearing, width, towards, WAKE_WINDOW), free)
                thrust = types[layout.kind[other]].curve.thrust(speed)
                added = wake_deviation(speed, distance[other], thrust)
                damage += waked[:, None] * np.hypot(sigma, added) ** exponent
                free = free - waked
        damage += free[:, None] * sigma**exponent
        found.append((rose * damage).sum(axis=0) ** (1 / exponent))
    return np.reshape(found, exposure.speed.shape)
