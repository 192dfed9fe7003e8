"""The wake deficit laws: rotor averaging, superposition, and the deficit of one pair."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from terrainwind._arrays import Array
from terrainwind._jit import index_of, inline, plane_kernel

WEIGHTED, EXPANDED_JENSEN, GAUSSIAN, PARTICLE = range(4)
"""The forms of law. `deficit` says what geometry each takes."""
GEOMETRY_SIZE = 8
LINEAR, SQUARES = 1.0, 2.0
"""The usual exponents of superposition."""
BY_HUB, BY_AREA, BY_ROOT_OF_AREA = range(3)
"""The rules for averaging a top-hat wake over a rotor."""

MAX_THRUST = 0.96
"""Momentum theory fails above this thrust coefficient."""
ADDED_VARIANCE = 0.13
"""A wake adds the turbulence intensity `I+ = sqrt(0.13 deficit (1 - sqrt(1 - CT)))`.

The factor is read off the single wakes of actuator discs on flat ground, from 4 to 20 diameters."""
SLOWEST_SURROUNDINGS = 0.5
"""Air slower than this share of the source's free speed is in a hill's eddy, not its pressure."""
_MAX_MOMENTUM_SHARE = 0.96
"""A wake widens once it lacks this share of the most momentum that its width allows."""

MAX_RADIUS, _LARGEST_OFFSET = 8.0, 14.0  # in standard deviations of the wake
_PER_SIGMA = 24
_SHAPE_STEPS = 1024
_LANES = 8  # doubles in the widest vector instruction


class Law(NamedTuple):
    """How a wake model turns geometry and thrust into a deficit, and how deficits add."""

    form: int
    exponent: float
    """Wakes add as `(sum(d^exponent))^(1 / exponent)`."""
    overlap: int = BY_AREA
    shear_mixing: float = 0.0
    added_mixing: tuple[float, float] = (0.0, 0.0)
    """How fast a waked source's added turbulence spreads its wake, sideways and upwards."""
    rotor_table: Array = np.zeros((1, 1), np.float32)
    shape_table: Array = np.zeros(1, np.float32)


class PressureExponents(NamedTuple):
    """The exponents p of the terrain's factor `(U_0 / U)^p` on a wake's thrust.

    `slowing` holds where the air is slower than at the rotor, and `speeding` where it is faster.
    """

    slowing: float = 0.0
    speeding: float = 0.0


@inline
def circle_overlap(wake_radius: float, radius: float, offset: float) -> float:
    """Return the share of a rotor's area that lies inside a circular wake.

    Args:
        wake_radius: In m.
        radius: The rotor's radius, in m.
        offset: The distance between their centres, in m.
    """
    if offset >= wake_radius + radius:
        return 0.0
    if offset <= abs(wake_radius - radius):
        return 1.0 if radius <= wake_radius else (wake_radius / radius) ** 2
    chord = (offset**2 + radius**2 - wake_radius**2) / (2 * offset)
    own = math.acos(min(max(chord / radius, -1.0), 1.0))
    other = math.acos(min(max((offset - chord) / wake_radius, -1.0), 1.0))
    area = radius**2 * own + wake_radius**2 * other - offset * radius * math.sin(own)
    return max(area, 0.0) / (math.pi * radius**2)


@cache
def gaussian_table() -> Array:
    """Tabulate `gaussian_average` by the disc's radius and offset."""
    radius = np.maximum(np.arange(MAX_RADIUS * _PER_SIGMA + 2) / _PER_SIGMA, 1e-4)[:, None]
    offset = np.arange(_LARGEST_OFFSET * _PER_SIGMA + 2) / _PER_SIGMA
    return np.asarray(2 / radius**2 * special.chndtr(radius**2, 2, offset**2), np.float32)


@inline
def gaussian_average(table: Array, radius: float, offset: float) -> float:
    """Return the rotor average of a Gaussian profile of unit peak.

    The Gaussian's mass inside a disc is the non-central chi-square distribution function F with two
    degrees of freedom::

        mean = (2 / R^2) F(R^2; 2, r^2)

    Args:
        table: `gaussian_table()`, which is interpolated bilinearly.
        radius: The rotor's radius R, in standard deviations.
        offset: The distance r from the wake's axis to the hub, in standard deviations.
    """
    row, column = min(radius, MAX_RADIUS) * _PER_SIGMA, min(offset, _LARGEST_OFFSET) * _PER_SIGMA
    i, j = index_of(row), index_of(column)
    near = table[i, j] + (column - j) * (table[i, j + 1] - table[i, j])
    far = table[i + 1, j] + (column - j) * (table[i + 1, j + 1] - table[i + 1, j])
    return float(near + (row - i) * (far - near)) * (offset < _LARGEST_OFFSET)


@cache
def shape_table() -> Array:
    """Tabulate the shape factor `eta = int(W^2) / int(W)` of a disc W blurred by a Gaussian.

    It is `1 - exp(-z) (I_0(z) + I_1(z))` with `z = R^2 / (2 sigma^2)`, here by `z / (1 + z)`.
    """
    share = np.arange(_SHAPE_STEPS) / _SHAPE_STEPS
    z = share / (1 - share)
    return np.append(1 - special.i0e(z) - special.i1e(z), 1).astype(np.float32)


@inline
def shape_factor(table: Array, radius_squared: float) -> float:
    """Interpolate `shape_table`. The radius is in standard deviations."""
    place = _SHAPE_STEPS * radius_squared / (2 + radius_squared)
    n = min(index_of(place), _SHAPE_STEPS - 1)
    return float(table[n] + (place - n) * (table[n + 1] - table[n]))


@inline
def log_of_thrust_factor(pressure: PressureExponents, slowing: float) -> tuple[float, float]:
    """Return `p ln(U_0 / U)`, and its derivative by `slowing = ln(U_0 / U)`.

    `U_0` is the source's free speed, and U that around the wake.
    """
    exponent = pressure.slowing if slowing > 0 else pressure.speeding
    most = -math.log(SLOWEST_SURROUNDINGS)
    return exponent * min(slowing, most), exponent * (slowing < most)


@inline
def summand(loss: float, exponent: float) -> float:
    """Raise a deficit to the exponent of superposition.

    The usual exponents are spelled out, as a power takes ten times as long.
    """
    if exponent == SQUARES:
        return loss * loss
    return loss if exponent == LINEAR else loss**exponent


@inline
def superpose(total: float, exponent: float) -> float:
    """Superpose wakes, and return the waked speed over the free speed.

    It is never below zero::

        U / U_0 = 1 - (sum(deficit^n))^(1 / n)

    Args:
        total: The sum of the deficits' `summand`.
        exponent: n, which is 1 for a linear sum and 2 for a sum of squares.
    """
    if total <= 0:
        return 1.0
    if exponent != LINEAR:
        total = math.sqrt(total) if exponent == SQUARES else total ** (1 / exponent)
    return max(1 - total, 0.0)


@inline
def expanded_deficit(thrust: float) -> float:
    """Return the deficit of a fully expanded wake, as a share of the free speed.

    By one-dimensional momentum theory, for the axial induction a::

        2 a = 1 - sqrt(1 - CT)

    Args:
        thrust: The thrust coefficient CT, which is capped at `MAX_THRUST`.
    """
    return 1 - math.sqrt(1 - min(thrust, MAX_THRUST))


@inline
def expanded_radius(radius: float, thrust: float) -> float:
    """Return the radius `r sqrt((1 - a) / (1 - 2 a))` of the stream tube behind a rotor, in m."""
    deficit = expanded_deficit(thrust)
    return radius * math.sqrt((1 - deficit / 2) / (1 - deficit))


@inline
def top_hat(start: float, growth: float, offset: float, radius: float, overlap: int) -> float:
    """Return the share of the fully expanded deficit that a rotor loses in a Jensen wake.

    It is the wake's dilution, times the rotor's share s in the wake::

        s (r_0 / (r_0 + alpha x))^2

    Args:
        start: The wake's initial radius `r_0`, in m.
        growth: `alpha x`, in m.
        offset: The distance from the wake's axis to the hub, in m.
        radius: The rotor's radius, in m.
        overlap: Whether s is all or none by the hub, the share of the area, or its root.
    """
    width = start + growth
    if overlap == BY_HUB:
        return (start / width) ** 2 if offset < width else 0.0
    share = circle_overlap(width, radius, offset)
    return (start / width) ** 2 * (math.sqrt(share) if overlap == BY_ROOT_OF_AREA else share)


@inline
def deficit(
    law: Law,
    geometry: Array,
    pair: int,
    diameter: float,
    radius: float,
    thrust: float,
    speed_ratio: float,
) -> float:
    """Return the share of its free speed that a target loses to one wake.

    The columns of `geometry` depend on the law's form. Lengths are in m:

    - `WEIGHTED`: the weight of `expanded_deficit`. This form needs no call of this function.
    - `EXPANDED_JENSEN`: the growth of the radius, and the offset from the axis.
    - `GAUSSIAN`: sigma, and the profile's value at the hub.
    - `PARTICLE`: the distance, the offset across the wind, the heights over the wake's axis and
      over its ground image, the lateral and the vertical variance from the ambient flow, and the
      terrain's factors on the wake's area and on its thrust.

    `JensenWakes`, `GaussianWakes` and `ParticleWakes` give the equations.

    Args:
        law: The wake model's law.
        geometry: `Pairs.geometry`.
        pair: The row of it.
        diameter: The source's diameter, in m.
        radius: The target's radius, in m.
        thrust: The source's thrust coefficient.
        speed_ratio: The source's waked speed over its free speed.
    """
    first, second = float(geometry[pair, 0]), float(geometry[pair, 1])
    if law.form == EXPANDED_JENSEN:
        start = expanded_radius(diameter / 2, thrust)
        return expanded_deficit(thrust) * top_hat(start, first, second, radius, law.overlap)
    if law.form == GAUSSIAN:
        variance = first * first
        return second * expanded_deficit(thrust * min(diameter * diameter / (8 * variance), 1.0))
    return _particle_deficit(law, geometry, pair, diameter, radius, thrust, speed_ratio)


@plane_kernel
def deficits(
    law: Law,
    geometry: Array,
    pair: int,
    diameter: float,
    radius: float,
    thrust: Array,
    speed_ratio: Array,
    out: Array,
) -> None:
    """Write the `deficit` at each speed. The loops without branches take several at once."""
    if law.form == WEIGHTED:
        for s in range(len(out)):
            out[s] = geometry[pair, 0] * expanded_deficit(thrust[s])
    elif law.form == PARTICLE:
        # The last few would be taken one by one, which is slower than to repeat some.
        rest = len(out) % _LANES
        for first, end in (
            (0, len(out) - rest),
            (max(len(out) - _LANES, 0), len(out) * (rest > 0)),
        ):
            own, ratio, part = thrust[first:end], speed_ratio[first:end], out[first:end]
            for s in range(len(part)):
                part[s] = _particle_deficit(
                    law, geometry, pair, diameter, radius, max(own[s], 0.0), ratio[s]
                )
    else:
        loss, last = 0.0, (0.0, -1.0)
        for s in range(len(out)):
            if thrust[s] > 0 and (
                thrust[s] != last[0] or (law.form > PARTICLE and speed_ratio[s] != last[1])
            ):
                last = thrust[s], speed_ratio[s]
                loss = deficit(law, geometry, pair, diameter, radius, thrust[s], speed_ratio[s])
            out[s] = loss * (thrust[s] > 0)


@inline
def _particle_deficit(
    law: Law,
    geometry: Array,
    pair: int,
    diameter: float,
    radius: float,
    thrust: float,
    speed_ratio: float,
) -> float:
    first = float(geometry[pair, 0])
    own = law.shear_mixing * thrust * diameter * first
    # Its added turbulence is judged from its own thrust and deficit, which saves the farm a state.
    added = ADDED_VARIANCE * expanded_deficit(thrust) * (1 - speed_ratio) * first * first
    lateral = geometry[pair, 4] + own + law.added_mixing[0] ** 2 * added
    vertical = geometry[pair, 5] + own + law.added_mixing[1] ** 2 * added
    return _blurred_disc(law, geometry, pair, diameter / 2, radius, thrust, lateral, vertical)


@inline
def _blurred_disc(
    law: Law,
    geometry: Array,
    pair: int,
    source: float,
    target: float,
    thrust: float,
    lateral: float,
    vertical: float,
) -> float:
    """Return the deficit of a wake that is the `source` rotor's disc, blurred to these variances.

    `source` and `target` are radii in m. The depth C carries the thrust: `C (1 - eta C) = CT / 2`.
    The wake is worked out as a round one of the same area, and then stretched.
    """
    variance = math.sqrt(lateral * vertical)
    blur = max(variance - source * source / 4, (source / MAX_RADIUS) ** 2)
    eta = shape_factor(law.shape_table, source * source / blur)
    momentum = min(thrust, MAX_THRUST) * geometry[pair, 7] / 2
    widening = max(4 * eta * momentum / _MAX_MOMENTUM_SHARE, 1.0)
    momentum /= widening
    depth = 2 * momentum / (1 + math.sqrt(1 - 4 * eta * momentum))
    area = widening * geometry[pair, 6]
    source *= math.sqrt(area)
    # The target's disc is round, so the mean over it is stretched less than the wake.
    disc = target * target / (4 * area)
    wide, tall = (lateral + disc) / (variance + disc), (vertical + disc) / (variance + disc)
    # Of two discs and a Gaussian convolved, the smaller disc counts by its variance alone.
    blur = area * blur + min(source, target) ** 2 / 4
    table, radius, per_sigma = law.rotor_table, max(source, target), 1 / math.sqrt(blur)
    across = geometry[pair, 1] ** 2 / wide
    direct = math.sqrt(across + geometry[pair, 2] ** 2 / tall)
    image = math.sqrt(across + geometry[pair, 3] ** 2 / tall)
    mean = gaussian_average(table, radius * per_sigma, direct * per_sigma)
    mean += gaussian_average(table, radius * per_sigma, image * per_sigma)
    return depth * mean * source * source / (2 * blur * math.sqrt(wide * tall))
