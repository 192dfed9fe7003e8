"""A wind rose: rows of a direction and a frequency, with a speed or with Weibull parameters."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, counted, listed
from terrainwind.formats.units import SPEED
from terrainwind.formats.wind.columns import sensors
from terrainwind.formats.wind.columns.channels import Channel, Role, role_of, with_role
from terrainwind.formats.wind.wind_file import WindFile, WindRequest, even_width, width_of_bins
from terrainwind.wind.limits import MAX_WIND_SPEED
from terrainwind.wind.weibull import Weibull

_LOWER, _UPPER = "from|min|low|lower|lo|start|von", "to|max|high|upper|hi|end|bis"


def with_bin_centres(channels: Sequence[Channel]) -> list[Channel]:
    """Replace two columns such as `speed_from` and `speed_to` by the bins' centres."""
    lowers, uppers = (_edges(channels, pattern) for pattern in (_LOWER, _UPPER))
    kept = list(channels)
    for words in (words for words in lowers if words in uppers):
        lower, upper = lowers[words], uppers[words]
        name = f"the middle of {lower.name} and {upper.name}"
        heading = replace(lower.heading, words=words, is_statistic=False)
        role = Role.DIRECTION if role_of(heading) == Role.SECTOR else role_of(heading)
        others = set(with_role(channels, role)) - {lower, upper}
        if role in (Role.SPEED, Role.DIRECTION) and not others:
            low, high = lower.numbers(), upper.numbers()
            is_speed = role == Role.SPEED
            centres = (low + high) / 2 if is_speed else (low + (high - low) % 360 / 2) % 360
            middle = replace(lower, heading=replace(heading, text=name), numbers=centres.copy)
            kept = [middle, *(each for each in kept if each not in (lower, upper))]
    return kept


def _edges(channels: Sequence[Channel], pattern: str) -> dict[tuple[str, ...], Channel]:
    """Return the channels that have a word such as `from`, by the rest of their words."""
    return {
        tuple(word for word in each.heading.words if not re.fullmatch(pattern, word)): each
        for each in channels
        if each.heading.has(pattern)
    }


def with_sectors_as_directions(channels: Sequence[Channel], reading: Reading) -> list[Channel]:
    """Take sectors for the direction if there is none. Numbers start at north."""
    sectors = sorted(with_role(channels, Role.SECTOR), key=lambda each: each.heading.has("sector"))
    if with_role(channels, Role.DIRECTION) or not sectors:
        return list(channels)
    vane = replace(sectors[0], heading=replace(sectors[0].heading, words=("direction",)))
    if all(text.isdigit() for text in vane.distinct[1]):
        numbers, place = np.unique(vane.numbers(), return_inverse=True)
        if numbers[0] <= 1 and len(numbers) == np.ptp(numbers) + 1 and 4 <= len(numbers) < 360:
            reading.facts["Sectors"] = f"numbered clockwise, with {numbers[0]:g} centred on north"
            vane = replace(vane, numbers=(place * 360 / len(numbers)).copy)
    return [vane, *(each for each in channels if each is not sectors[0])]


MAX_ROWS = 100_000
MIN_SECTORS = 8
RAYLEIGH = 2.0
"""The Weibull k of a Rayleigh distribution."""


def frequency_channel(path: Path, channels: Sequence[Channel], is_timed: bool) -> Channel | None:
    """Find the frequency by its heading, or by its sum. Beside times it may be in hertz."""
    found = with_role(channels, Role.FREQUENCY)
    if is_timed:
        found = [each for each in found if each.heading.has("prob.*|weights?") or _adds_up(each)]
    elif not found:
        found = list(filter(_adds_up, with_role(channels, Role.UNKNOWN, Role.AUXILIARY)))
    if len(found) > 1 and not _are_proportional(found):
        raise InputError(
            f"{path} has several columns that could be its frequency: {listed(each.name for each in found)}. Keep one."
        )
    return found[0] if found else None


def _adds_up(channel: Channel) -> bool:
    try:
        values = channel.numbers()
    except InputError:
        return False
    is_whole = np.abs(values.sum() / np.array([1, 100, 1000, 8760]) - 1) < 0.005
    return bool(np.all(values >= 0) and is_whole.any() and np.any(values % 1))


def _are_proportional(channels: Sequence[Channel]) -> bool:
    shares = [each.numbers() / max(float(np.nansum(each.numbers())), 1e-300) for each in channels]
    return all(np.allclose(each, shares[0], atol=0.002) for each in shares)


def rose_climate(
    path: Path,
    channels: Sequence[Channel],
    weight: Channel,
    request: WindRequest,
    reading: Reading,
) -> tuple[WindFile, list[Channel]]:
    """Read a wind rose, and return the channels that were used too."""
    frequency = weight.numbers()
    if len(frequency) > MAX_ROWS:
        raise InputError(
            f"{path} has {len(frequency):,} rows with a frequency, and {MAX_ROWS:,} is the limit. Use wider bins."
        )
    scales, shapes = with_role(channels, Role.SCALE), with_role(channels, Role.SHAPE)
    is_weibull = len(scales) == len(shapes) == 1
    if is_weibull:
        vanes = with_role(channels, Role.DIRECTION)
        if request.direction_column:
            vanes = sensors.named(path, channels, request.direction_column, "direction_column")
        chosen = sensors.Sensors((scales[0],), (sensors.nearest_vane(path, channels, vanes, None),))
    elif request.speed_column or with_role(channels, Role.SPEED, Role.EASTWARD):
        chosen = sensors.choose_sensors(path, channels, replace(request, is_reference=False))
    else:
        raise InputError(
            f"{path} needs the columns weibull_a and weibull_k, or speed. Add them, or set speed_column under [wind] to one of {listed(each.name for each in channels)}."
        )
    height = sensors.height_of(path, chosen.speed[0], request, reading)
    speed, _ = sensors.speeds_of(path, chosen.speed, request, reading)
    direction = sensors.directions_of(path, chosen.direction, request, reading)
    is_angle = (direction >= 0) & (direction <= 360)
    _require(path, chosen.direction[0], is_angle, "must be from 0 to 360 degrees")
    _require(path, weight, frequency >= 0, "must be a number, and not negative")
    _require(path, weight, np.array([frequency.any()]), "must not be zero in every row")
    reading.facts["Frequency"] = f"{weight.name}, in {counted(len(frequency), 'row')}"
    used = [*chosen.speed, *chosen.direction, *with_role(channels, Role.FREQUENCY), weight]
    if not is_weibull:
        holds = (speed >= 0) & (speed <= MAX_WIND_SPEED) & bool(speed[frequency > 0].any())
        complaint = f"must be from 0 to {MAX_WIND_SPEED} {SPEED.base}, and not always 0"
        _require(path, chosen.speed[0], holds, complaint)
        if not _are_means(path, chosen.speed[0], speed, direction):
            width = width_of_bins(direction)
            return WindFile(direction, frequency, speed, None, height, sector_width=width), used
        shape, said = np.full(len(speed), RAYLEIGH), "Rayleigh's distribution"
        if len(shapes) == 1:
            shape, said = _shape(path, shapes[0], frequency), f"k from {shapes[0].name}"
        reading.facts["Speed"] += f", as each sector's mean, with {said}"
        weibull = Weibull.from_mean(np.maximum(speed, 0.1), shape)
        return WindFile(direction, frequency, None, weibull, height), [*used, *shapes]
    # Tables leave a sector without wind empty, or fill it with zeros.
    is_scale = (speed >= 0.1) & (speed <= MAX_WIND_SPEED)
    complaint = f"must be from 0.1 to {MAX_WIND_SPEED} {SPEED.base}"
    _require(path, scales[0], is_scale | (frequency == 0), complaint)
    reading.facts["Speed"] = f"Weibull k from {shapes[0].name}, and A from {reading.facts['Speed']}"
    weibull = Weibull(np.where(is_scale, speed, 1.0), _shape(path, shapes[0], frequency))
    return WindFile(direction, frequency, None, weibull, height), [*used, *shapes]


def _shape(path: Path, channel: Channel, frequency: Array) -> Array:
    is_shape = (channel.numbers() >= 1) & (channel.numbers() <= 10)
    _require(path, channel, is_shape | (frequency == 0), "must be from 1 to 10")
    return np.where(is_shape, channel.numbers(), RAYLEIGH)


def _are_means(path: Path, channel: Channel, speed: Array, direction: Array) -> bool:
    """Tell whether each sector's one speed is the mean of a distribution, or a steady wind."""
    if len(np.unique(direction % 360)) < len(speed) - 1 or channel.heading.has("steady"):
        return False
    if channel.heading.has("mean.*|avg|average|mittel.*|mittlere"):
        return len(speed) > 1
    if len(speed) >= MIN_SECTORS and np.ptp(speed) > 0 and even_width(direction):
        raise InputError(
            f"{path} has one speed for each sector, in the column {channel.name!r}. If those are means, name it mean_speed. If each wind is steady, name it steady_speed."
        )
    return False


def _require(path: Path, channel: Channel, holds: Array, complaint: str) -> None:
    if not holds.all():
        row = int(holds.argmin())
        raise InputError(
            f"{path}, {channel.place_of(row)}, column {channel.name!r}: {channel.text(row)!r} {complaint}."
        )
