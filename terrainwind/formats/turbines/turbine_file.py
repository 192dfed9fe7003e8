"""What a turbine file gives, and the choice of the normal mode among its tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.kinds import split_selector
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.tables.headings import slug
from terrainwind.turbine.curves import TOP_SPEED, Curve
from terrainwind.turbine.sound import SoundPower
from terrainwind.wind.air import SEA_LEVEL_DENSITY

MAX_TURBINE_FILE_BYTES = 5_000_000
"""Bytes."""


@dataclass(frozen=True)
class TurbineFile:
    name: str | None
    diameter: float | None
    hub_heights: list[float]
    curves: dict[float | None, Curve]
    """By the air density that each holds for, or None if the file does not say."""
    reading: Reading = field(default_factory=Reading)
    states_cut_out: bool = False
    regulation: str | None = None
    """`"pitch"` or `"stall"`, if the file says."""
    is_rotor_power: bool = False
    """From a power coefficient alone, and so before the losses of the drive train."""
    sound_power: SoundPower | None = None


def running_rows(speed: Array, power: Array) -> Array:
    """Mask repeated rows, and those beyond a cut-in or cut-out that is drawn as a step."""
    kept = np.append(True, (np.diff(speed) != 0) | (np.diff(power) != 0))
    for row in np.flatnonzero((np.diff(speed) == 0) & (np.diff(power) != 0)):
        if not power[row + 1 :].any():
            kept[row + 1 :] = False
        elif not power[: row + 1].any():
            kept[: row + 1] = False
    return kept


def checked_curve(
    path: Path,
    speed: Array,
    power: Array,
    thrust: Array,
    cut_in: float = 0.0,
    cut_out: float = TOP_SPEED,
) -> Curve:
    """Check a table in m/s and kW, and cut it to the speeds at which the turbine runs."""
    if np.ndim(speed) == 1 and np.shape(speed) == np.shape(power) == np.shape(thrust) != (0,):
        speed, power, thrust = (each[running_rows(speed, power)] for each in (speed, power, thrust))
    if (
        len({np.shape(each) for each in (speed, power, thrust)}) > 1
        or np.ndim(speed) != 1
        or len(speed) < 2
        or not np.isfinite([speed, power, thrust]).all()
        or np.diff(speed).min() <= 0
    ):
        raise InputError(
            f"{path} needs a table of at least two numbers at rising speeds. Correct it."
        )
    runs = max(cut_in, speed[0]) < min(cut_out, speed[-1])
    if not (runs and power.max() > 0 and thrust.min() >= 0 and thrust.max() <= 2):
        raise InputError(
            f"{path} needs power above zero between cut-in and cut-out, and thrust coefficients from 0 to 2."
        )
    running = np.unique(speed.clip(max(cut_in, 0), min(cut_out, TOP_SPEED - 1)))
    return Curve.tabulated(running, *(np.interp(running, speed, each) for each in (power, thrust)))


def constant_thrust(path: Path, count: int, thrust: float | None, reading: Reading) -> Array:
    if thrust is None:
        raise InputError(
            f"{path} has no column ct. Add it, or set thrust_coefficient under [turbine]."
        )
    reading.facts["Thrust"] = f"none in the file, so {thrust:g} at every speed"
    return np.full(count, thrust)


def rows_of(curve: Curve) -> tuple[Array, Array, Array]:
    """Return the speeds, kW and CT of a tabulated curve."""
    speed = curve.knots.round(8)
    return speed, *curve.at(speed)


MODE = re.compile(
    r"((noise|sound)[ _-]?)?(mode|modus|level)[ _:=-]*(-?\d+[a-z]*|[a-z]{1,3}\d+\w*)|(?<![a-z])(nro|nrs|so|lo|po|nr)[ _-]?\d+|\d{2,3}([.,]\d)? ?db(\(a\)|a)?",
    re.IGNORECASE,
)
"""How makers name one, among other words."""
MIN_ENERGY_RATIO = 0.96
"""A table that gives less of another's energy in the same air is of another mode."""
NAMED_MODE = re.compile(r"normal|standard|default|full power|boost|reduc|curtail|derat", re.I)
_NORMAL = re.compile(
    r"(?!.*(boost|reduc|curtail|derat))(.*(normal|standard|default)|(mode|modus|level)?(am|om)?0s?$)"
)
_SPEEDS = np.arange(0.25, 20, 0.5)
_FREQUENCIES = _SPEEDS * np.exp(-((_SPEEDS / 8.5) ** 2))


class ModeTable(NamedTuple):
    mode: str
    density: float | None
    curve: Curve
    is_default: bool = False


def mode_in(text: str) -> str:
    """Return the operating mode that a text names, with a word that says what kind it is."""
    number = MODE.search(text)
    kind = re.search(rf"[a-z ]*({NAMED_MODE.pattern})[a-z ]*", text, re.I)
    said = kind[0].strip() if kind and not re.search("air|densit|iec|atmos", kind[0], re.I) else ""
    return f"{number[0]} ({said})" if number and said else number[0] if number else said


def select_mode(
    named: Path, tables: Sequence[ModeTable], reading: Reading
) -> dict[float | None, int]:
    """Choose one operating mode, and return the indices of its tables by air density.

    That is the one after `#`, or the file's default, or one named as normal, or the strongest.
    """
    (path, part), modes = split_selector(named), list(dict.fromkeys(each.mode for each in tables))
    asked = [
        each for each in modes if part and slug(part) in map(slug, (each, each.split(" (")[0]))
    ]
    if part and not asked:
        hint = f"After the #, name one of {listed(modes)}" if any(modes) else "Remove the #"
        raise InputError(f"{path} has no mode {part!r}. {hint}.")

    def rank(place: int) -> tuple[bool, bool, bool, bool, float]:
        table = tables[place]
        is_normal = bool(_NORMAL.match(slug(table.mode)))
        is_boosted = "boost" in table.mode.lower()
        energy = round(_energy(table, SEA_LEVEL_DENSITY), 2)
        return table.mode in asked, table.is_default, is_normal, not is_boosted, energy

    order = sorted(range(len(tables)), key=rank, reverse=True)
    own = [tables[place] for place in order if tables[place].mode == tables[order[0]].mode]
    best = min(own, key=lambda each: abs((each.density or SEA_LEVEL_DENSITY) - SEA_LEVEL_DENSITY))
    found = dict[float | None, int]()
    for place in order:
        table = tables[place]
        air = table.density or SEA_LEVEL_DENSITY
        least = min(_energy(best, air), _energy(best, air, is_stalled=True))
        if table.mode == best.mode and _energy(table, air) >= MIN_ENERGY_RATIO * least:
            found.setdefault(table.density, place)
    if len(found) < len(tables):
        others = [mode for mode in modes if mode != best.mode and mode]
        choice = ""
        if others:
            choice = f'. For another, name it as in "{path.name}#{others[0]}": {listed(others)}'
        reading.facts["Mode"] = (
            f"{best.mode or 'the normal one'}, in {len(found)} of its {len(tables)} tables{choice}"
        )
    return found


def _energy(table: ModeTable, density: float, is_stalled: bool = False) -> float:
    """Return a measure of a table's energy in a typical wind and at an air density, to rank it."""
    ratio = density / (table.density or SEA_LEVEL_DENSITY)
    power = table.curve.at(_SPEEDS * (1 if is_stalled else ratio ** (1 / 3)))[0]
    return float(_FREQUENCIES @ power) * (ratio if is_stalled else 1)
