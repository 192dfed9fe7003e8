"""The terms of ISO 9613, in dB. The last axis is that of the octaves from 63 Hz to 8 kHz."""

from __future__ import annotations

import numpy as np

from terrainwind._arrays import Array

OCTAVES = 1000 * 10 ** (0.3 * np.arange(-4, 4))
"""Hz: the exact centres."""
SOUND_SPEED = 340.0
_HUMPS = ((8.6, 0.09), (14.0, 0.46), (5.0, 0.9))
"""The coefficients of the ground's effect at 250, 500 and 1000 Hz."""


def air_absorption(temperature: float, humidity: float, frequency: Array = OCTAVES) -> Array:
    """dB per metre at one atmosphere, after ISO 9613-1. Humidity is in per cent."""
    kelvin = temperature + 273.15
    t = kelvin / 293.15
    vapour = humidity * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261)
    oxygen = 24 + 40400 * vapour * (0.02 + vapour) / (0.391 + vapour)
    nitrogen = t**-0.5 * (9 + 280 * vapour * np.exp(-4.17 * (t ** (-1 / 3) - 1)))
    relaxation = sum(
        strength * np.exp(-energy / kelvin) / (own + frequency**2 / own)
        for strength, energy, own in ((0.01275, 2239.1, oxygen), (0.1068, 3352.0, nitrogen))
    )
    return np.asarray(8.686 * frequency**2 * (1.84e-11 * t**0.5 + t**-2.5 * relaxation))


def spreading(distance: Array) -> Array:
    return np.asarray(20 * np.log10(np.maximum(distance, 1))[..., None] + 11)


def ground_effect(level: Array, source: Array, receiver: Array, porosity: float) -> Array:
    """`As + Ar + Am` over `level` metres, between two heights above their own ground."""
    middle = np.maximum(1 - 30 * (source + receiver) / np.maximum(level, 1e-9), 0)
    hardness = np.where(OCTAVES < 100, 1, 1 - porosity)
    effect = -3 * (1 + middle[..., None]) * hardness
    near, far = 1 - np.exp(-level / 50), 1 - np.exp(-2.8e-6 * level**2)
    for height in (source, receiver):
        low = 3 * np.exp(-0.12 * (height - 5) ** 2) * near + 5.7 * np.exp(-0.09 * height**2) * far
        effect[..., 1] += porosity * low
        for octave, (size, fall) in enumerate(_HUMPS, 2):
            effect[..., octave] += porosity * size * np.exp(-fall * height**2) * near
    return np.asarray(effect)


def diffraction(to_edge: Array, from_edge: Array, direct: Array) -> Array:
    """`Dz = 10 lg(3 + 20 z Kmet / wavelength)` over one edge, with `z` the detour in metres."""
    detour = np.maximum(to_edge + from_edge - direct, 1e-9)
    downwind = np.exp(-np.sqrt(to_edge * from_edge * direct / (2 * detour)) / 2000)
    return np.asarray(10 * np.log10(3 + 20 * OCTAVES / SOUND_SPEED * (detour * downwind)[:, None]))
