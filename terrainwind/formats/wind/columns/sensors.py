"""Chooses the columns of speed and direction, and converts them to m/s and degrees."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.tables.header import is_number
from terrainwind.formats.tables.headings import slug
from terrainwind.formats.units import ANGLE, SPEED, Dimension
from terrainwind.formats.wind.columns.channels import (
    Channel,
    Role,
    has_unit_of,
    is_named,
    with_role,
)
from terrainwind.formats.wind.columns.rows import MAX_HEIGHT, pressure_level_error
from terrainwind.formats.wind.wind_file import SAME_HEIGHT, WindRequest
from terrainwind.wind.mast.sensor import MAX_VALID_SPEED, is_no_data

NEAR_HEIGHT = 0.1
"""The share by which a column's height may differ from the case's, as a nominal one does."""
_BOOM = re.compile(
    r"[a-z]|[ns][ew]|[nsew][ns][ew]|(north|south)?(east|west)?|ch|boom|top|primary|secondary|main|backup|ref|control"
)
_PRESSURES = re.compile(r"(?<![\d.])(500|700|850|900|925|950|975|1000)(?![\d.])")
_TOWARDS = re.compile(
    r"(?<!corrected )(?<!relative )(?<!referenced )(?<!adjusted )\b(to|towards?|blowingto|goingto|dirto|directionto)\b(?! (the|true|grid|magnetic|geographic|north|n|tn)\b)"
)
_BESIDE_LETTERS = re.compile(r"^\d+ +(?=[NESW])|(?<=[NS])[OU]{1,2}[RT]+H[ -]?|(?<=[EW])[AE]ST[ -]?")
COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905


class Sensors(NamedTuple):
    """The chosen speed and direction, each as one column or as eastward and northward components.

    A reference may lack a direction.
    """

    speed: tuple[Channel, ...]
    direction: tuple[Channel, ...]


def named(path: Path, channels: Sequence[Channel], name: str, key: str) -> list[Channel]:
    found = (
        [each for each in channels if each.name == name]
        or [each for each in channels if slug(each.name) == slug(name)]
        or [each for each in channels if is_named(each.heading, name)]
    )
    if not found:
        raise InputError(
            f"{path} has no column {name!r}. Set {key} under [wind] to one of {listed(each.name for each in channels)}."
        )
    return found


def choose_sensors(path: Path, channels: Sequence[Channel], request: WindRequest) -> Sensors:
    """Choose the speed, preferably not from components, and the vane nearest to it."""
    eastward = with_role(channels, Role.EASTWARD)
    if request.speed_column:
        speeds = named(path, channels, request.speed_column, "speed_column")
    else:
        speeds = candidates(channels, Role.SPEED, SPEED)
        heights = {each.height for each in speeds}
        if not heights & {None, request.height}:
            speeds += [each for each in eastward if each.height not in heights]
    speed = with_other_component(_at_height(path, channels, speeds, request), channels)
    if request.direction_column:
        vanes = named(path, channels, request.direction_column, "direction_column")
        vanes = [each for each in vanes if each not in speed]
    else:
        vanes = candidates(channels, Role.DIRECTION, ANGLE)
        if len(speed) == 2:
            vanes = [each for each in vanes if each.height in (None, speed[0].height)]
    if not vanes and len(speed) == 2:
        return Sensors(speed, speed)
    vanes = vanes or [each for each in eastward if len(with_other_component(each, channels)) == 2]
    if not vanes and request.is_reference:
        return Sensors(speed, ())
    vane = nearest_vane(path, channels, vanes, speed[0].height or request.height)
    return Sensors(speed, with_other_component(vane, channels))


def candidates(channels: Sequence[Channel], role: Role, dimension: Dimension) -> list[Channel]:
    found = with_role(channels, role)
    return [each for each in found if has_unit_of(each.heading, dimension)] or found


def with_other_component(channel: Channel, channels: Sequence[Channel]) -> tuple[Channel, ...]:
    """Pair a wind component with the other one, or return a channel alone.

    A lone `u`, or one that is never negative beside a `v` that is not either, is a speed.
    """
    other = {Role.EASTWARD: Role.NORTHWARD, Role.NORTHWARD: Role.EASTWARD}.get(channel.role)
    partners = with_role(channels, other) if other else []
    partners = [each for each in partners if each.height == channel.height]
    if len(partners) != 1:
        return (channel,)
    pair = (channel, partners[0]) if other == Role.NORTHWARD else (partners[0], channel)
    vanes = with_role(channels, Role.DIRECTION)
    if vanes and not any(map(_has_negatives, pair)) and not _agree_with_vane(pair, vanes[0]):
        return (channel,)
    return pair


def _has_negatives(channel: Channel) -> bool:
    values = channel.numbers()
    return len(np.unique(values[(values < 0) & (values > -MAX_VALID_SPEED)])) > 2


def _agree_with_vane(pair: Sequence[Channel], vane: Channel) -> bool:
    east, north = (each.numbers() for each in pair)
    turn = np.arctan2(-east, -north) - np.radians(vane.numbers())
    return bool(np.nansum(np.cos(turn)) > 0.98 * np.isfinite(turn).sum())


def kind_of_sensor(channel: Channel) -> tuple[str, ...]:
    """Return a heading's words less those that tell booms apart, as in `Spd80mN` and `Spd80mS`."""
    return tuple(word for word in channel.heading.words if not _BOOM.fullmatch(word))


def _one_of_each_pair(channels: list[Channel]) -> list[Channel]:
    """Keep the first of the sensors of one kind at one height, as they are averaged later."""
    found = dict[object, Channel]()
    for each in channels:
        is_paired = each.height and each.role != Role.EASTWARD
        found.setdefault((each.height, kind_of_sensor(each)) if is_paired else each, each)
    return channels if len({each.name for each in channels}) < len(channels) else [*found.values()]


def _at_height(
    path: Path, channels: Sequence[Channel], speeds: list[Channel], request: WindRequest
) -> Channel:
    if len(speeds) > 1 and request.height:
        nearest = _nearest(speeds, request.height)
        if abs((nearest[0].height or 0) / request.height - 1) <= NEAR_HEIGHT:
            speeds = nearest
    heights = {each.height for each in speeds}
    if len(heights) > 1 and None not in heights:
        raise InputError(
            f"{path} has the wind at {listed(sorted(filter(None, heights)))} m. Set height under [wind] to one of them."
        )
    return _single(path, channels, speeds, "speed")


def nearest_vane(
    path: Path, channels: Sequence[Channel], vanes: list[Channel], height: float | None
) -> Channel:
    if vanes and height:
        nearest = _nearest(vanes, height)
        is_near = abs((nearest[0].height or 0) / height - 1) <= NEAR_HEIGHT
        if is_near or vanes == nearest or all(each.height for each in vanes):
            # Of two that are as far above as below, either serves.
            vanes = [each for each in nearest if each.height == nearest[0].height]
    return _single(path, channels, vanes, "direction")


def _nearest(channels: Sequence[Channel], height: float) -> list[Channel]:
    apart = [abs((each.height or 0) - height) for each in channels]
    return [each for each, off in zip(channels, apart, strict=True) if off <= min(apart) + 0.01]


def _single(path: Path, channels: Sequence[Channel], found: list[Channel], what: str) -> Channel:
    if not found:
        raise no_column_error(path, what, [each.name for each in channels])
    found = _one_of_each_pair(found)
    if len({each.name for each in found}) < len(found):
        raise InputError(f"{path} has two columns named {found[0].name!r}. Remove or rename one.")
    if len(found) > 1:
        raise InputError(
            f"{path}: several columns could be meant: {listed(each.name for each in found)}. Set {what}_column under [wind]."
        )
    return found[0]


def no_column_error(path: Path, what: str, names: Sequence[str]) -> InputError:
    return InputError(
        f"{path} has no column that is known to hold the wind's {what}. Its columns are {listed(names)}. If one of them does, set {what}_column under [wind] to it."
    )


def joined_names(channels: Sequence[Channel]) -> str:
    return " and ".join(each.name for each in channels)


def unit_factor(
    path: Path, channel: Channel, dimension: Dimension, request: WindRequest, reading: Reading
) -> tuple[float, str]:
    """Return the factor to the base unit, and the unit, which is empty if none is stated."""
    key = "speed_unit" if dimension is SPEED else "direction_unit"
    stated, asked = channel.heading.unit(dimension), getattr(request, key)
    factor = dimension.factor(asked or stated)
    if factor is None:
        raise InputError(
            f"{path}: the column {channel.name!r} is in {stated!r}, which is none of {dimension.usual}. Convert it, or set {key} under [wind]."
        )
    if asked and stated and dimension.factor(stated) not in (None, factor):
        reading.warn(
            f"the column {channel.name!r} says {stated}, and is read in {asked}, as {key} asks."
        )
    return factor, asked or stated


def described(channels: Sequence[Channel], unit: str, dimension: Dimension) -> str:
    names = joined_names(channels)
    return f"{names}, in {unit}" if unit else f"{names}, taken as {dimension.base}"


def speeds_of(
    path: Path, speed: Sequence[Channel], request: WindRequest, reading: Reading
) -> tuple[Array, str]:
    """Return the speeds in m/s, with infinity for no-data codes, and the stated unit."""
    parts = []
    for channel in speed:
        factor, unit = unit_factor(path, channel, SPEED, request, reading)
        parts.append(_to_mps(channel, factor))
    reading.facts["Speed"] = described(speed, unit, SPEED)
    return np.hypot(*parts) if len(parts) == 2 else parts[0], unit


def _to_mps(channel: Channel, factor: float) -> Array:
    values = channel.numbers()
    no_data = is_no_data(np.abs(values), factor)
    return np.where(no_data, np.inf, values * factor) if factor != 1 or no_data.any() else values


def directions_of(
    path: Path, direction: Sequence[Channel], request: WindRequest, reading: Reading
) -> Array:
    """Return the degrees that the wind comes from. Values outside 0 to 360 are not valid."""
    if len(direction) == 2:
        east, north = (
            _to_mps(each, SPEED.factor(request.speed_unit or each.heading.unit(SPEED)) or 1)
            for each in direction
        )
        reading.facts["Direction"] = f"from the components {joined_names(direction)}"
        is_valid = np.isfinite(east) & np.isfinite(north)
        with np.errstate(invalid="ignore"):
            return np.where(is_valid, np.degrees(np.arctan2(-east, -north)) % 360, np.nan)
    [vane] = direction
    if points := compass_points(vane):
        reading.facts["Direction"] = f"{vane.name}, as {len(points)} points of the compass"
        degrees = {name: 360 * number / len(points) for number, name in enumerate(points)}
        values = np.array([degrees.get(each, np.nan) for each in _letters(vane)])[vane.distinct[0]]
    else:
        values = _angles(path, vane, request, reading)
    turn = request.declination or 0.0
    if vane.heading.has("mag|magnetic") and request.declination is None:
        raise InputError(
            f"{path}: the directions in {vane.name!r} are from magnetic north. Set declination under [wind] to the degrees by which that was east of true north, or to 0 if they were corrected."
        )
    if turn:
        reading.facts["Direction"] += f", with a declination of {turn:g} degrees added"
    if _TOWARDS.search(" ".join(vane.heading.words)):
        reading.facts["Direction"] += ", turned from where the wind goes to where it comes from"
        turn += 180
    if not turn:
        return values
    return np.where((values >= 0) & (values <= 360), (values + turn) % 360, np.nan)


def _angles(path: Path, vane: Channel, request: WindRequest, reading: Reading) -> Array:
    values = vane.numbers()
    factor, unit = unit_factor(path, vane, ANGLE, request, reading)
    reading.facts["Direction"] = described([vane], unit, ANGLE)
    values = values * factor
    if factor != 1:
        # Radians that are rounded may lie just beyond the full turn.
        values[np.abs(values - 360) < 1] = 0
    _require_angles(path, vane, values, bool(request.direction_unit), reading)
    is_negative = (values < 0) & (values >= -360)
    if _is_signed(values, is_negative):
        reading.facts["Direction"] += ", with -90 as 270"
        values = np.where(is_negative, values + 360, values)
    return values


def compass_points(vane: Channel) -> list[str]:
    """List the compass points that a vane uses, if any. WAsP and windPRO have 12, with no NE."""
    names = set(_letters(vane)) if vane.has_words else set()
    if names.isdisjoint(COMPASS) or any(map(is_number, names)):
        return []
    twelve = [name for name in COMPASS if len(name) != 2]
    return twelve if names & set(COMPASS) == set(twelve) else COMPASS


def _letters(vane: Channel) -> list[str]:
    """Return a vane's distinct texts in English, less windPRO's number before a sector."""
    names = [_BESIDE_LETTERS.sub("", text.upper()) for text in vane.distinct[1]]
    used = set("".join(each for each in names if re.fullmatch("[NESWOZ]{1,3}", each)))
    # O is the east in German and Dutch, and the west in French and Spanish.
    other = "W" if "E" in used else "E" if "W" in used else "O"
    return [name.replace("O", other).replace("Z", "S") for name in names]


def _is_signed(values: Array, is_negative: Array) -> bool:
    """Tell whether negative directions are angles from -180, and not one or two no-data codes."""
    negative = np.unique(values[is_negative])
    is_half_turn = not np.any((values > 180.5) & (values <= 360))
    return len(negative) > 2 or (is_half_turn and not np.isin(negative, (-1, -9, -99, -99.9)).all())


def _require_angles(
    path: Path, vane: Channel, values: Array, is_settled: bool, reading: Reading
) -> None:
    sample = values[:: 1 + len(values) // 100_000]
    distinct = np.unique(sample[np.isfinite(sample)])
    angles = distinct[np.abs(distinct) <= 360]
    if len(distinct) - len(angles) > max(0.2 * len(distinct), 5):
        raise InputError(
            f"{path}: the column {vane.name!r} runs from {distinct[0]:g} to {distinct[-1]:g}, and so holds no directions. Set direction_column or direction_unit under [wind]."
        )
    angles = angles[angles >= -7]
    if is_settled or len(angles) < 4:
        return
    if angles[-1] <= 6.3 and np.ptp(angles) > 2:
        raise InputError(
            f'{path}: the directions in {vane.name!r} reach only {angles[-1]:g}, as if in radians. Set direction_unit = "radians" or "degrees" under [wind].'
        )
    if angles[-1] <= 36 and np.ptp(angles) > 6 and not np.any(angles % 1):
        raise InputError(
            f'{path}: the directions in {vane.name!r} are whole numbers up to {angles[-1]:g}, as if of sectors or tens of degrees. Convert sectors to degrees, or set direction_unit = "tens of degrees" or "degrees" under [wind].'
        )


def height_of(path: Path, channel: Channel, request: WindRequest, reading: Reading) -> float | None:
    """Return the height of a speed: the case's, unless the heading plainly says another."""
    heading, asked = channel.heading, request.height
    is_bare_pressure = _PRESSURES.search(heading.text) and not (
        heading.height or request.speed_column
    )
    if (heading.is_pressure_level or is_bare_pressure) and not request.is_reference:
        raise pressure_level_error(path, channel.name)
    is_too_high = (heading.height or 0) > MAX_HEIGHT and not heading.height_is_guess
    if is_too_high and not request.is_reference:
        raise InputError(
            f"{path}: the column {channel.name!r} is for {heading.height:g} m, and {MAX_HEIGHT:g} m above the ground is the limit. Use a lower one."
        )
    if asked is None or heading.height is None or abs(heading.height - asked) <= SAME_HEIGHT:
        return asked or heading.height
    is_plain = not heading.height_is_guess or channel.role == Role.EASTWARD
    if abs(heading.height / asked - 1) > NEAR_HEIGHT and (is_plain or not request.speed_column):
        other = f' If that number is not its height, set speed_column = "{channel.name}".'
        raise InputError(
            f"{path}: the column {channel.name!r} is for {heading.height:g} m, but height under [wind] is {asked:g}. Set height = {heading.height:g}, and the flow carries the wind to the hubs.{'' if is_plain else other}"
        )
    reading.warn(
        f"the column {channel.name!r} seems to be for {heading.height:g} m, and is taken to be at {asked:g} m, as height under [wind] says."
    )
    return asked
