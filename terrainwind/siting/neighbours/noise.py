"""The sound of turbines at listeners, over the true ground. Every listener counts as downwind."""

from collections.abc import Sequence

import numpy as np

from terrainwind._arrays import Array
from terrainwind.siting.neighbours.settings import Acoustics
from terrainwind.siting.neighbours.sight import ElevationGrid, profiles
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout, TurbineType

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


PAIRS_AT_ONCE = 100_000
VALLEY, VALLEY_OVER_HARD_GROUND = 3.0, 1.5
LEAST_HOLLOW = 1.0
"""Metres. The rule alone would find a valley between a low hub and a high listener on a plain."""
DOUBT = 3.0
"""Metres of height, which a DEM or a house's place may well be off by."""
SILENCE = 1e-30


def decibels(energy: Array) -> Array:
    return np.asarray(10 * np.log10(np.maximum(energy, SILENCE)))


def sound_energy(level: Array) -> Array:
    return np.asarray(np.exp(level * (np.log(10) / 10)))


class NoiseModel:
    def __init__(
        self,
        terrain: Terrain,
        types: Sequence[TurbineType],
        acoustics: Acoustics,
        doubt: float = 0.0,
    ) -> None:
        """Within `doubt` metres of a valley's threshold, or of a hidden tip, the louder holds."""
        self._doubt = doubt
        self._terrain, self._ground = terrain, ElevationGrid.of(terrain.elevation)
        self._acoustics = acoustics
        self._radii = np.array([kind.diameter / 2 for kind in types], float) + doubt
        self._power = np.array([kind.sound_power for kind in types]) + acoustics.noise_margin
        self._absorption = air_absorption(acoustics.temperature, acoustics.humidity)

    def levels(self, layout: Layout, x: Array, y: Array, height: Array) -> Array:
        """dB(A) at each listener, from all turbines."""
        return decibels(self.energies(layout, x, y, height).sum(axis=0))

    def energies(self, positions: Layout, x: Array, y: Array, height: Array) -> Array:
        """`[position, listener]`: `10^(L / 10)`, which adds up over the turbines."""
        ears = np.column_stack([x, y, self._terrain.ground(x, y) + height])
        found, step = np.empty((positions.size, len(x))), max(PAIRS_AT_ONCE // max(len(x), 1), 1)
        for first in range(0, positions.size, step):
            part = slice(first, first + step)
            found[part] = self._energies(positions.take(part), ears, height)
        return found

    def _energies(self, positions: Layout, ears: Array, height: Array) -> Array:
        acoustics, hub, radii = (
            self._acoustics,
            positions.hub_height[:, None],
            self._radii[positions.kind],
        )
        hubs = np.column_stack(
            [positions.xy, self._terrain.ground(*positions.xy.T) + positions.hub_height]
        )
        level = np.hypot(hubs[:, :1] - ears[:, 0], hubs[:, 1:2] - ears[:, 1])
        distance = np.hypot(level, hubs[:, 2:] - ears[:, 2])
        ground = ground_effect(level, hub, height, acoustics.ground)
        lost = spreading(distance) + self._absorption * distance[..., None] + ground
        clearance, edge, crest = profiles(self._ground, hubs, radii, ears)

        source, listener = hidden = np.nonzero(edge)
        tip, ear = (hubs[:, 2] + radii)[source], ears[listener, 2]
        barrier = diffraction(
            np.hypot(edge[hidden], crest[hidden] - tip),
            np.hypot((level - edge)[hidden], crest[hidden] - ear),
            np.hypot(level[hidden], tip - ear),
        )
        lost[hidden] += np.clip(barrier - ground[hidden], 0, acoustics.max_screening)
        if acoustics.valley_correction:
            least = np.maximum(
                0.75 * np.abs(hub - height) - self._doubt, (hub + height) / 2 + LEAST_HOLLOW
            )
            lost[clearance >= least] -= VALLEY if acoustics.ground else VALLEY_OVER_HARD_GROUND
        return np.asarray(sound_energy(self._power[positions.kind, None] - lost).sum(axis=2))
