"""The noise of turbines over the true ground, after ISO 9613."""

from collections.abc import Iterator, Sequence

import numpy as np

from terrainwind._arrays import Array
from terrainwind.siting.ground import ElevationGrid, above_ground, fill_profiles
from terrainwind.siting.plan import NoiseSettings
from terrainwind.terrain.receptors import Receptors
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout, TurbineType

OCTAVES = 1000 * 10 ** (0.3 * np.arange(-4, 4))
"""The exact centres of the octave bands from 63 Hz to 8 kHz."""
SOUND_SPEED = 340.0
_GROUND_COEFFICIENTS = ((8.6, 0.09), (14.0, 0.46), (5.0, 0.9))
"""The coefficients of the ground's effect at 250, 500 and 1000 Hz."""

PAIRS_AT_ONCE = 100_000
VALLEY, VALLEY_OVER_HARD_GROUND = 3.0, 1.5
"""The dB that a valley adds."""
MIN_VALLEY_DEPTH = 1.0
"""Metres. The rule alone would find a valley between a low hub and a high receiver on a plain."""
HEIGHT_TOLERANCE = 3.0
"""Metres of height, which a DEM or a house's place may well be off by."""
SILENCE = 1e-30


class NoiseModel:
    """The sound of turbines by ISO 9613-2 of 1996, with every receiver downwind of every turbine.

    In each octave, at a distance `d` in metres from the hub::

        Lp = Lw - (20 lg d + 11) - alpha d - Agr - Abar

    `alpha` is the `air_absorption`, and `Agr` the `ground_attenuation`. Where the ground hides the
    blade tip, `Abar` is the `diffraction` less `Agr`, up to `max_screening`. That cap and the 3 dB
    that a valley adds are those of British good practice.

    Args:
        terrain: The ground.
        types: The turbine types, with their A-weighted sound power `Lw` in dB by octave.
        acoustics: The air, the ground factor and the corrections.
        doubt: Within so many metres of height of a valley or a hidden tip, the louder case holds.
    """

    def __init__(
        self,
        terrain: Terrain,
        types: Sequence[TurbineType],
        acoustics: NoiseSettings,
        doubt: float = 0.0,
    ) -> None:
        self._terrain, self._acoustics, self._doubt = terrain, acoustics, doubt
        self._ground = ElevationGrid.of(terrain.elevation)
        self._radii = np.array([kind.diameter / 2 for kind in types], float) + doubt
        self._loudest = np.array([kind.sound_power and kind.sound_power.loudest for kind in types])
        self._absorption = air_absorption(acoustics.temperature, acoustics.humidity)

    def levels(
        self, layout: Layout, x: Array, y: Array, height: Array, emitted: Array | None = None
    ) -> Array:
        """Return the dB(A) from all turbines, at receivers `height` metres above the ground.

        `emitted` are sound energies by `[turbine, octave]`, and by default the types' loudest.
        """
        own = sound_energy(self._loudest[layout.kind]) if emitted is None else emitted
        parts = self.transmissions(layout, x, y, height)
        return sound_level(sum((np.einsum("tro,to->r", path, own[n]) for n, path in parts), 0 * x))

    def allowance(self, existing: Array, limit: Array) -> Array:
        """Return the sound energy that new turbines may add to the `existing` one.

        It is what is left of the `limit` in dB(A). Where existing turbines alone exceed that, new
        ones must stay `cumulative_margin` under it, and so add too little to be heard.
        """
        left = sound_energy(limit) - existing
        return np.where(left < 0, sound_energy(limit - self._acoustics.cumulative_margin), left)

    def heard(self, layout: Layout, at: Receptors, emitted: Array) -> Array:
        """Sum sound energies `[turbine, period, speed, octave]` to `[receptor, period, speed]`."""
        paths = self.transmissions(layout, at.x, at.y, at.height)
        parts = (np.tensordot(path, emitted[part], ((0, 2), (0, 3))) for part, path in paths)
        return np.asarray(sum(parts, np.zeros((at.size, *emitted.shape[1:3]))))

    def transmissions(
        self, positions: Layout, x: Array, y: Array, height: Array
    ) -> Iterator[tuple[slice, Array]]:
        """Yield some positions at a time, with what reaches each `[position, receiver, octave]`."""
        receivers = above_ground(self._terrain, x, y, height)
        for first in range(0, positions.size, step := max(PAIRS_AT_ONCE // max(len(x), 1), 1)):
            part = slice(first, first + step)
            lost = self._attenuation(positions.take(part), receivers, height)
            yield part, sound_energy(self._acoustics.noise_margin - lost)

    def _attenuation(self, positions: Layout, receivers: Array, height: Array) -> Array:
        """Return the sum of all attenuations in dB, `[position, receiver, octave]`."""
        acoustics, radii = self._acoustics, self._radii[positions.kind]
        hubs, hub = above_ground(self._terrain, *positions.hubs), positions.hub_height[:, None]
        horizontal = np.hypot(hubs[:, :1] - receivers[:, 0], hubs[:, 1:2] - receivers[:, 1])
        distance = np.hypot(horizontal, hubs[:, 2:] - receivers[:, 2])[..., None]
        ground = ground_attenuation(horizontal, hub, height, acoustics.ground)
        lost = 20 * np.log10(np.maximum(distance, 1)) + 11 + self._absorption * distance + ground

        clearance, edge, crest = profiles = np.zeros((3, *horizontal.shape))
        fill_profiles(self._ground, hubs, radii, receivers, profiles)
        source, receiver = hidden = np.nonzero(edge)
        tip, end = (hubs[:, 2] + radii)[source], receivers[receiver, 2]
        barrier = diffraction(
            np.hypot(edge[hidden], crest[hidden] - tip),
            np.hypot((horizontal - edge)[hidden], crest[hidden] - end),
            np.hypot(horizontal[hidden], tip - end),
        )
        lost[hidden] += np.clip(barrier - ground[hidden], 0, acoustics.max_screening)
        if acoustics.valley_correction:
            least = np.maximum(
                0.75 * np.abs(hub - height) - self._doubt, (hub + height) / 2 + MIN_VALLEY_DEPTH
            )
            lost[clearance >= least] -= VALLEY if acoustics.ground else VALLEY_OVER_HARD_GROUND
        return lost


def air_absorption(temperature: float, humidity: float, frequency: Array = OCTAVES) -> Array:
    """Return the atmospheric absorption `alpha` at one atmosphere, after ISO 9613-1.

    With the relaxation frequencies `fO` of oxygen and `fN` of nitrogen, and `t = T / 293.15 K`::

        alpha = 8.686 f^2 (1.84e-11 t^0.5 + t^-2.5 (
            0.01275 exp(-2239.1 / T) / (fO + f^2 / fO) + 0.1068 exp(-3352 / T) / (fN + f^2 / fN)))

    Args:
        temperature: In °C.
        humidity: The relative humidity in per cent.
        frequency: `f` in Hz, `[band]`.

    Returns:
        dB per metre, `[band]`.
    """
    kelvin = temperature + 273.15
    t = kelvin / 293.15
    vapour = humidity * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261)
    oxygen = 24 + 40400 * vapour * (0.02 + vapour) / (0.391 + vapour)
    nitrogen = t**-0.5 * (9 + 280 * vapour * np.exp(-4.17 * (t ** (-1 / 3) - 1)))
    relaxation = sum(
        strength * np.exp(-energy / kelvin) / (own + frequency**2 / own)
        for strength, energy, own in ((0.01275, 2239.1, oxygen), (0.1068, 3352.0, nitrogen))
    )
    return 8.686 * frequency**2 * (1.84e-11 * t**0.5 + t**-2.5 * relaxation)


def ground_attenuation(distance: Array, source: Array, receiver: Array, porosity: float) -> Array:
    """Return the ground attenuation `Agr`, by the general method of ISO 9613-2.

    It sums the regions of the source, the receiver and the middle::

        Agr = As + Ar + Am
        As, Ar = -1.5 (1 - G) + G c(height, distance)
        Am = -3 (1 - G) max(1 - 30 (source + receiver) / distance, 0)

    `G` counts as 0 at 63 Hz, and `c` is 0 outside the octaves from 125 Hz to 1 kHz.

    Args:
        distance: The horizontal distance in metres, `[source, receiver]`.
        source: The sources' heights above their own ground in metres, `[source, 1]`.
        receiver: Those of the receivers, `[receiver]`.
        porosity: The ground factor `G`, from 0 for hard to 1 for porous.

    Returns:
        dB, `[source, receiver, octave]`.
    """
    middle = np.maximum(1 - 30 * (source + receiver) / np.maximum(distance, 1e-9), 0)
    hardness = np.where(OCTAVES < 100, 1, 1 - porosity)
    effect = -3 * (1 + middle[..., None]) * hardness
    near, far = 1 - np.exp(-distance / 50), 1 - np.exp(-2.8e-6 * distance**2)
    for height in (source, receiver):
        low = 3 * np.exp(-0.12 * (height - 5) ** 2) * near + 5.7 * np.exp(-0.09 * height**2) * far
        effect[..., 1] += porosity * low
        for octave, (size, fall) in enumerate(_GROUND_COEFFICIENTS, 2):
            effect[..., octave] += porosity * size * np.exp(-fall * height**2) * near
    return effect


def diffraction(to_edge: Array, from_edge: Array, direct: Array) -> Array:
    """Return the barrier attenuation `Dz` of a single edge, after ISO 9613-2.

    With the path difference `z`, and the correction `Kmet` for downwind refraction::

        Dz = 10 lg(3 + 20 z Kmet / wavelength)
        z = to_edge + from_edge - direct
        Kmet = exp(-sqrt(to_edge from_edge direct / (2 z)) / 2000)

    Args:
        to_edge: Metres from the source to the edge, `[path]`.
        from_edge: Metres from the edge to the receiver, `[path]`.
        direct: Metres from the source to the receiver, `[path]`.

    Returns:
        dB, `[path, octave]`.
    """
    detour = np.maximum(to_edge + from_edge - direct, 1e-9)
    downwind = np.exp(-np.sqrt(to_edge * from_edge * direct / (2 * detour)) / 2000)
    return 10 * np.log10(3 + 20 * OCTAVES / SOUND_SPEED * (detour * downwind)[:, None])


def sound_energy(level: Array) -> Array:
    """Return `10^(L / 10)` of levels in dB."""
    return np.exp(level * (np.log(10) / 10))


def sound_level(energy: Array) -> Array:
    """Return the level in dB of a `sound_energy`."""
    return 10 * np.log10(np.maximum(energy, SILENCE))
