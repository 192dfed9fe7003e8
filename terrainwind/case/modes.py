"""A turbine type's sound power and its modes, from its keys and files."""

from collections.abc import Callable

import numpy as np

from terrainwind.case.schema.farm import TurbineSection
from terrainwind.case.source import Source
from terrainwind.formats.turbines.catalogue import read_turbine
from terrainwind.formats.turbines.sound_csv import read_sound_power
from terrainwind.formats.turbines.turbine_file import TurbineFile, rows_of
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.sound import A_WEIGHTING, SoundPower, total_level
from terrainwind.turbine.types import NORMAL, STOP, Mode, TurbineType

RATINGS = 0.05, 1.3
"""A mode's rated power over its type's. Beyond them, its unit or its file is wrong."""
LEAST_SOUND = 60.0
"""dB(A). Less is a level at a house, or a mode's reduction."""


def load_sound(
    source: Source, section: str, number: int, given: str | list[float] | None, name: str
) -> SoundPower | None:
    """Return what `sound_power` says in that table, for the turbine or mode of that name."""
    if given is None:
        return None
    if isinstance(given, str):
        path = source.file(section, "sound_power", given, part=True, number=number)
        sound, reading = read_sound_power(path)
        source.log.add("sound", path, reading)
    else:
        sound = SoundPower.constant(given)
    if section == "mode" and total_level(sound.loudest) < LEAST_SOUND:
        complaint = "give the mode's own sound power in dB(A), and not its reduction."
        raise source.error(section, "sound_power", complaint, number)
    if sound.loudest[0] > max(sound.loudest[3:5]):
        source.warn(
            f"The sound_power of {name} is highest in the low octaves, as unweighted levels are. It is used as A-weighted. If it is not, add {A_WEIGHTING} dB to its octaves."
        )
    return sound


def load_modes(
    source: Source,
    keys: TurbineSection,
    number: int,
    kind: TurbineType,
    completed: Callable[[TurbineFile, Curve], Curve],
) -> tuple[Mode, ...]:
    """Return the modes of the type of that number, from the loudest to the quietest."""
    modes, taken = list[Mode](), {NORMAL, STOP}
    for place, own in enumerate(keys.mode or (), source.mode_number(number, 0)):
        if own.name.casefold() in taken:
            complaint = f"{own.name!r} is taken. Each mode needs its own name, other than {NORMAL} and {STOP}."
            raise source.error("mode", "name", complaint, place)
        taken.add(own.name.casefold())
        path = source.file("mode", "curve", own.curve, part=True, number=place)
        file = read_turbine(path, keys.thrust_coefficient)
        density = min(
            file.curves, key=lambda each: abs((each or kind.air_density) - kind.air_density)
        )
        curve = _in_air(completed(file, file.curves[density]), density, kind)
        complaint = ""
        if file.diameter and abs(file.diameter / kind.diameter - 1) > 0.01:
            complaint = f"{path.name} is for a rotor of {file.diameter:g} m, and its type has {kind.diameter:g} m. Name that type's file."
        elif not RATINGS[0] <= curve.rated_power / kind.curve.rated_power <= RATINGS[1]:
            complaint = f"{path.name} peaks at {curve.rated_power:,g} kW, and its type at {kind.curve.rated_power:,g}. Give power in kW, or name its unit: power [MW]."
        elif any(np.array_equal(curve.pieces, each.curve.pieces) for each in kind.modes):
            file.reading.warn(
                f"the mode {own.name} has the normal power curve, and so costs no energy. If the file holds several modes, name this one after a #."
            )
        if complaint:
            raise source.error("mode", "curve", complaint, place)
        sound = load_sound(source, "mode", place, own.sound_power, own.name) or file.sound_power
        if sound and not kind.sound_power:
            complaint = f"its mode {own.name} has one, so the normal mode needs one too. Add it."
            raise source.error("turbine", "sound_power", complaint, number)
        if kind.sound_power and not sound and source.keys.receptors:
            file.reading.warn(
                f"the mode {own.name} has no sound_power, and counts as loud as the normal one."
            )
        file.reading.facts["Turbine"] = (
            f"{kind.name} in the mode {own.name}, of {curve.rated_power:,.0f} kW"
        )
        source.log.add("mode", path, file.reading)
        modes.append(Mode(own.name, curve, sound or kind.sound_power))

    def loudness(mode: Mode) -> tuple[float, float]:
        level = total_level(mode.sound_power.loudest) if mode.sound_power else 0.0
        return round(level, 1), mode.curve.rated_power

    return tuple(sorted(modes, key=loudness, reverse=True))


def _in_air(curve: Curve, density: float | None, kind: TurbineType) -> Curve:
    """Convert a curve from its own air to that of its type. Its cut-out stays."""
    if density in (None, kind.air_density):
        return curve
    (speed, power, thrust), ratio = rows_of(curve), kind.air_density / (density or 1)
    if kind.is_stall_regulated:
        return Curve.tabulated(speed, power * ratio, thrust)
    moved = speed / np.cbrt(ratio)
    rows = np.unique(np.append(moved, speed[-1]).clip(0, speed[-1]))
    return Curve.tabulated(rows, np.interp(rows, moved, power), np.interp(rows, moved, thrust))
