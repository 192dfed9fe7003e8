"""The corrections of a mast's records: for icing, for the tower's shadow and for gaps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from terrainwind._arrays import Array
from terrainwind.wind.mast.sensor import Sensor, Status
from terrainwind.wind.series import SECTORS, runs_between, sector_of

MAX_ICING_TEMPERATURE = 2.0
"""Celsius. Thermometers are mostly lower than the vanes, and ice takes time to melt."""
MAX_STILL_ANGLE = 1.0
"""Degrees: the most that a still vane's mean moves between records, and its deviation."""
MIN_ICING_WIND = 1.5
"""m/s, on average over the spell. A vane rests in less."""
STOPPED_SPEED, TURNING_SPEED = 0.5, 2.5
"""Speeds in m/s, of an iced cup and of the cup that it is compared with."""
MIN_SPELL, MIN_RECORDS = 3600.0, 4
MAX_SPELL = 30 * 86400.0
"""Seconds. A vane that is still for longer has failed, and says nothing of the cups."""
MIN_COLD_SHARE = 0.8
"""The share of a spell that must be cold."""
SPELL_FACTOR = 2
"""An iced spell is so many times the 99th percentile of a working vane's still spells."""


def is_iced_cup(speed: Array, below: Array, temperature: Array) -> Array:
    """Flag the records in which a cup stands in the cold, while one no higher has speed `below`."""
    is_cold = temperature <= MAX_ICING_TEMPERATURE
    return is_cold & (speed < STOPPED_SPEED) & (below >= TURNING_SPEED)


def is_iced_vane(
    direction: Array, deviation: Array | None, speed: Array, temperature: Array, step: float
) -> Array:
    """Flag the records in which a vane is iced.

    That is a spell of an hour to 30 days in which the vane moves by at most 1 degree, the mean
    speed is at least 1.5 m/s, and 80% of the records are at 2 degrees Celsius or colder. A coarse
    vane often repeats itself, so the spell must also be longer than its spells in warm air.

    Args:
        direction: The vane's mean in degrees, `[record]`.
        deviation: Its standard deviation within each record in degrees, if it was logged.
        speed: The wind speed in m/s.
        temperature: The air temperature in degrees Celsius.
        step: The length of a record in seconds.

    Returns:
        True for each iced record.
    """
    is_still = np.abs(np.diff(direction)) <= MAX_STILL_ANGLE
    if deviation is not None:
        is_still &= ~(deviation[1:] > MAX_STILL_ANGLE)
    starts, lengths = runs_between(~is_still)
    is_windy = speed[starts] >= MIN_ICING_WIND
    is_warm = is_windy & (temperature[starts] > MAX_ICING_TEMPERATURE)
    spells = np.bincount(lengths, is_warm if is_warm.sum() >= 1000 else is_windy).cumsum()
    usual = int(np.searchsorted(spells, 0.99 * spells[-1]))
    shortest = max(MIN_SPELL / step, MIN_RECORDS, SPELL_FACTOR * usual + 1)
    iced = np.zeros(len(direction), bool)
    for run in np.flatnonzero((lengths >= shortest) & (lengths * step <= MAX_SPELL)):
        spell = slice(starts[run], starts[run] + lengths[run])
        is_cold = (temperature[spell] <= MAX_ICING_TEMPERATURE).mean() >= MIN_COLD_SHARE
        iced[spell] = is_cold and np.fmax(speed[spell], 0).mean() >= MIN_ICING_WIND
    return iced


SHADOW_WIDTH = 60.0
"""Degrees, as is customary for a lattice tower."""
BINS = 36
MIN_PER_BIN = 10
MIN_COMPARED_SPEED = 4.0
"""m/s."""
MIN_SHADOW_DEFICIT = 0.03
"""A share of the speed. A tower distorts the flow by less on its other sides."""
FAILED_RATIO, FAILED_GAP = 0.7, 1.5
"""A cup so far below its partner, as a ratio and in m/s, is dragging or iced."""


def ratios_by_direction(top: Array, bottom: Array, direction: Array) -> tuple[float, Array]:
    """Return the median ratio of two speeds, and that of each direction bin or NaN."""
    both = np.minimum(top, bottom) >= MIN_COMPARED_SPEED
    both &= np.isfinite(direction)
    sector = sector_of(direction[both], BINS)
    above, below = (np.bincount(sector, each[both], BINS) for each in (top, bottom))
    is_known = np.bincount(sector, minlength=BINS) >= MIN_PER_BIN
    ratios = np.where(is_known, above / np.maximum(below, 1e-9), np.nan)
    return float(np.nanmedian(ratios)) if is_known.any() else 1.0, ratios


def shadow_direction(sensor: Sensor, partner: Sensor, direction: Array) -> Array:
    """Return the wind direction that puts a sensor in the tower's shadow, for each record.

    It is opposite the boom if that is known, and else where the sensor reads lowest against
    its partner.
    """
    usual, ratios = ratios_by_direction(sensor.values, partner.values, direction)
    deficit, found = np.nan_to_num(1 - ratios / usual).clip(0), np.nan
    if deficit.max() >= MIN_SHADOW_DEFICIT:
        near = deficit.argmax() + np.arange(-2, 3)
        found = np.average(near, weights=deficit[near % BINS] ** 2) * 360 / BINS % 360
    boom = np.full(1, np.nan) if sensor.boom is None else sensor.boom
    return np.where(np.isnan(boom), found, (boom + 180) % 360)


def selective_average(sensors: Sequence[Sensor], direction: Array) -> tuple[Sensor, list[float]]:
    """Average the anemometers at one height, leaving out those in the tower's shadow.

    An anemometer counts in a record unless it is shadowed, or is dragging behind the fastest::

        shadowed:  |direction - shadow| <= 30 degrees
        dragging:  u < min(0.7 u_max, u_max - 1.5 m/s)

    Where only one works, it is scaled by its usual ratio to the average in that direction. To leave
    its shadowed records out would take a sector out of the rose.

    Args:
        sensors: The anemometers, on different booms.
        direction: The wind direction in degrees, `[record]`.

    Returns:
        The averaged sensor, and each one's last shadow direction in degrees, or NaN.
    """
    shadows = [shadow_direction(each, sensors[n - 1], direction) for n, each in enumerate(sensors)]
    speeds = np.array([each.values for each in sensors])
    fastest = np.fmax.reduce(speeds)
    from_opposite = np.array([np.abs(np.abs(direction - each) - 180) for each in shadows])
    is_clear = ~(from_opposite >= 180 - SHADOW_WIDTH / 2)
    is_clear &= speeds >= np.minimum(FAILED_RATIO * fastest, fastest - FAILED_GAP)
    counted = np.where(is_clear.any(axis=0), is_clear, speeds == fastest)
    speed, is_alone = _mean(speeds, counted), np.isfinite(speeds).sum(axis=0) == 1
    for own in speeds if is_alone.any() else ():
        usual, ratios = ratios_by_direction(np.where(is_alone, np.nan, speed), own, direction)
        records = np.flatnonzero(is_alone & np.isfinite(own))
        ratio = ratios[sector_of(np.nan_to_num(direction[records]), BINS)]
        speed[records] *= np.where(np.isnan(ratio + direction[records]), usual, ratio)
    state = np.min([each.state for each in sensors], axis=0)
    intensity, has_own = None, [each.intensity is not None for each in sensors]
    if intensities := [each.intensity for each in sensors if each.intensity is not None]:
        intensity = _mean(np.array(intensities), is_clear[has_own] & np.isfinite(intensities))
    both = replace(
        sensors[0],
        name=" and ".join(each.name for each in sensors),
        readings=np.where(state == Status.KEPT, speed, sensors[0].readings),
        state=state,
        intensity=intensity,
        intensity_name=" and ".join(filter(None, (each.intensity_name for each in sensors))),
    )
    return both, [float(each[-1]) for each in shadows]


def _mean(values: Array, counted: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.where(counted, values, 0).sum(axis=0) / counted.sum(axis=0)


MIN_CONCURRENT, MIN_PER_SECTOR = 500, 100
MIN_CORRELATION = 0.9
"""The least correlation of two anemometers.

For two vanes, it is the length of the mean of their difference.
"""


def fill_speed_gaps(sensor: Sensor, others: Sequence[Sensor], direction: Array) -> Sensor:
    """Fill an anemometer's gaps from other heights, by least squares in each sector.

    The two nearest heights serve together where both have data, and else one at a time::

        u = c_0 + c_1 u_1 + c_2 u_2

    Their difference is the shear of the moment, which a short campaign's mean shear would miss in
    other seasons. A fit needs 500 concurrent records and a correlation of 0.9.

    Args:
        sensor: The anemometer with gaps.
        others: Other anemometers, from the nearest in height.
        direction: The wind direction in degrees, `[record]`.

    Returns:
        The sensor, with the status `FILLED` where a gap was filled.
    """
    if sensor.is_used.all():
        return sensor
    speed = sensor.values.copy()
    sector = np.where(np.isnan(direction), SECTORS, sector_of(np.nan_to_num(direction), SECTORS))
    for predictors in [others[:2], *([each] for each in others)] if others else ():
        is_known = np.all([each.is_used for each in predictors], axis=0)
        shared, gaps = is_known & sensor.is_used, is_known & np.isnan(speed)
        if shared.sum() < MIN_CONCURRENT or not gaps.any():
            continue
        fitted, lacking = (
            np.column_stack([np.ones(part.sum()), *(each.readings[part] for each in predictors)])
            for part in (shared, gaps)
        )
        measured, own, wanted = sensor.readings[shared], sector[shared], sector[gaps]
        overall = _coefficients(fitted, measured)
        if np.var(measured - fitted @ overall) >= (1 - MIN_CORRELATION**2) * np.var(measured):
            continue
        found = lacking @ overall
        for number in np.intersect1d(wanted, np.arange(SECTORS)):
            if (within := own == number).sum() >= MIN_PER_SECTOR:
                line = _coefficients(fitted[within], measured[within])
                found[wanted == number] = lacking[wanted == number] @ line
        speed[gaps] = np.maximum(found, 0)
    return _with_filled(sensor, speed)


def _coefficients(speeds: Array, measured: Array) -> Array:
    return np.linalg.lstsq(speeds.T @ speeds, speeds.T @ measured, rcond=1e-9)[0]


def fill_direction_gaps(vane: Sensor, others: Sequence[Sensor], speed: Array) -> Sensor:
    """Fill a vane's gaps from other vanes, each turned by its speed-weighted mean offset."""
    if vane.is_used.all():
        return vane
    direction = vane.values.copy()
    for other in others:
        shared, gaps = vane.is_used & other.is_used & (speed > 0), np.isnan(direction)
        if shared.sum() >= MIN_CONCURRENT and (gaps & other.is_used).any():
            turns = np.radians(vane.readings[shared] - other.readings[shared])
            turn = np.average(np.exp(1j * turns), weights=speed[shared])
            if abs(turn) >= MIN_CORRELATION:
                direction[gaps] = (other.values[gaps] + np.angle(turn, deg=True)) % 360
    return _with_filled(vane, direction)


def _with_filled(sensor: Sensor, values: Array) -> Sensor:
    is_filled = np.isfinite(values) & ~sensor.is_used
    return replace(
        sensor,
        readings=np.where(is_filled, values, sensor.readings),
        state=np.where(is_filled, np.int8(Status.FILLED), sensor.state),
    )
