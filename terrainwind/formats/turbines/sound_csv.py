"""A turbine's sound power by wind speed, from a table."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.kinds import split_selector
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.tables.by_speed import (
    levels_in,
    speed_column,
    speeds_along,
    speeds_in,
    stated_heights,
)
from terrainwind.formats.tables.headings import Heading, slug
from terrainwind.formats.tables.reader import assign_columns, find_table, read_sheets
from terrainwind.formats.tables.table import Table
from terrainwind.formats.turbines.turbine_file import MAX_TURBINE_FILE_BYTES
from terrainwind.turbine.sound import SoundPower, octaves_of_bands, octaves_of_total, total_level

LEVELS, TOTALS = (0, 130), (60, 130)
"""dB, of one band and of all."""
_TOTAL = re.compile(
    r"sound|noise|lw|spl|swl|schall|total|overall|level|db|^mode.|^(so|nro|nrs|po)\d"
)
_FREQUENCY = re.compile(r"(?:lwa?[ _]?)?(\d+(?:[.,]\d+)?) ?(k?) ?(?:hz)? ?(?:[\[(].*)?", re.I)
_BANDS = re.compile(r"freq|band|octave|hz$|f$")
_Rows = list[tuple[float, Sequence[float]]]


def read_sound_power(named: Path) -> tuple[SoundPower, Reading]:
    """Read overall levels or bands. The speeds are the hub's, unless the table says otherwise."""
    path, part = split_selector(named)
    sheets = read_sheets(path, MAX_TURBINE_FILE_BYTES)
    sheet, _, mode = (part or "").partition("#")
    own = [each for each in sheets if each.name == sheet]
    table = find_table(own or sheets, _is_header)
    if table is None:
        raise InputError(
            f"{path} needs a header row with the columns speed and sound_power, or speed and the bands' frequencies. Name its columns so."
        )
    table = _of_mode(
        assign_columns(table, {"mode": "noise_mode operating_mode"}), mode if own else sheet
    )
    is_along = _has_bands_down(table.headings)
    rows = _speeds_along(table) if is_along else _speeds_down(table)
    if not rows:
        raise InputError(f"{path} has no sound power at any speed. Add it, in dB(A).")
    if len(heights := stated_heights(table) or {None}) > 1:
        raise InputError(
            f"{path} names both the hub's height and 10 m. Say in the speed's heading which one it is at."
        )
    sound, reading = SoundPower.of(rows, heights.pop()), Reading("sound power, as a table")
    place = f"standardized to {sound.height:g} m" if sound.height else "at the hub"
    reading.facts["Sound power"] = (
        f"up to {total_level(sound.loudest):.1f} dB(A), from {sound.speeds[0]:g} to {sound.speeds[-1]:g} m/s {place}"
    )
    return sound, reading


def _of_mode(table: Table, mode: str) -> Table:
    """Keep the rows or the column of the mode that is named after a `#`."""
    columns = {} if _has_bands_down(table.headings) else _totals(table)
    names = table.texts("mode") if "mode" in table else [*columns.values()]
    if not mode and len(set(names)) < 2:
        return table
    is_own = [
        slug(mode) in (slug(each), *map(slug, re.split(r"[\[(]|^\S+ ", each))) for each in names
    ]
    if not (mode and any(is_own)) or ("mode" not in table and sum(is_own) > 1):
        cure = (
            f'Name one as in "{table.path.name}#{names[0]}": {listed(dict.fromkeys(names))}'
            if names
            else "Remove the #"
        )
        raise InputError(
            f"{table.path} has {f'no mode {mode!r}' if mode else 'several modes'}. {cure}."
        )
    if "mode" in table:
        return table.take(np.array(is_own))
    return table.assign(**{str(n): n for n, own in zip(columns, is_own, strict=True) if not own})


def _totals(table: Table) -> dict[int, str]:
    """Return the headings of the overall levels by their columns, unless there are bands."""
    others = {
        n: each.text for n, each in table.unassigned().items() if n != speed_column(table.headings)
    }
    totals = {n: text for n, text in others.items() if _TOTAL.search(slug(text))}
    return {} if any(map(_frequency, others.values())) else totals


def _frequency(text: str) -> float | None:
    found = _FREQUENCY.fullmatch(text.strip())
    return float(found[1].replace(",", ".")) * (1000 if found[2] else 1) if found else None


def _has_bands_down(headings: Sequence[Heading]) -> bool:
    return bool(_BANDS.match(slug(headings[0].text)) and speeds_along(headings))


def _is_header(headings: Sequence[Heading]) -> bool:
    has_levels = any(_frequency(each.text) or _TOTAL.search(slug(each.text)) for each in headings)
    is_down = has_levels and len(headings) > 1 and speed_column(headings) is not None
    return is_down or (bool(headings) and _has_bands_down(headings))


def _speeds_down(table: Table) -> _Rows:
    column = speed_column(table.headings) or 0
    speeds = speeds_in(table, column)
    is_first = np.isin(np.arange(table.size), np.unique(speeds, return_index=True)[1])
    table.require(column, is_first, "comes twice. Tell the modes apart by a column mode")
    others = {n: each.text for n, each in table.unassigned().items() if n != column}
    if bands := {n: hertz for n, text in others.items() if (hertz := _frequency(text))}:
        levels = np.transpose([levels_in(table, n, *LEVELS) for n in bands])
        return _of_bands(table, speeds, list(bands.values()), levels)
    return [
        (speed, octaves_of_total(level))
        for n in _totals(table)
        for speed, level in zip(speeds, levels_in(table, n, *TOTALS), strict=True)
        if np.isfinite(level)
    ]


def _speeds_along(table: Table) -> _Rows:
    hertz, speeds = list(map(_frequency, table.texts(0))), speeds_along(table.headings)
    # A row of the sum has no frequency.
    table = table.take(np.array(hertz, bool))
    levels = np.array([levels_in(table, n, *LEVELS) for n in speeds])
    return _of_bands(table, np.array([*speeds.values()]), [*filter(None, hertz)], levels)


def _of_bands(table: Table, speeds: Array, hertz: list[float], levels: Array) -> _Rows:
    """`levels` are `[speed, band]`."""
    if not all(octaves_of_bands(hertz, np.full(len(hertz), 10))[:-1]):
        raise InputError(
            f"{table.path} lacks an octave from 63 Hz to 4 kHz. Add it, or give only the overall level, as sound_power."
        )
    is_known = np.isfinite(levels)
    if (has_gap := is_known.any(axis=1) & ~is_known.all(axis=1)).any():
        raise InputError(
            f"{table.path} lacks a band's level at {speeds[has_gap][0]:g} m/s. Add it, or remove that speed."
        )
    return [
        (speed, octaves_of_bands(hertz, own))
        for speed, own in zip(speeds, levels, strict=True)
        if np.isfinite(own).all()
    ]
