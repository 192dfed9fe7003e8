"""One turbine from WAsP's .wtg or .pow, or from WindFarmer's .trbx."""

from pathlib import Path

import numpy as np

from terrainwind.errors import InputError
from terrainwind.formats.kinds import KINDS, split_selector
from terrainwind.formats.markup import XmlNode
from terrainwind.formats.reading import Reading
from terrainwind.formats.text import Records
from terrainwind.formats.turbines.turbine_file import (
    MAX_TURBINE_FILE_BYTES,
    ModeTable,
    TurbineFile,
    checked_curve,
    constant_thrust,
    mode_in,
    select_mode,
)
from terrainwind.turbine.curves import TOP_SPEED
from terrainwind.turbine.sound import SoundPower, octaves_of_total, total_level

_OCTAVES = "DB63", "DB125", "DB250", "DB500", "DB1K", "DB2K", "DB4K", "DB8K"
MIN_SOUND_POWER = 60.0
"""dB. Files hold less as a placeholder."""


def read_wtg(named: Path, _: float | None = None) -> TurbineFile:
    """Read a .wtg or .trbx. From its format 1.09, WindFarmer nests the tables within modes."""
    path = split_selector(named)[0]
    root = XmlNode.of(path).first("WindTurbineGenerator")
    parts = [
        (mode, table)
        for mode in [*root.all("TurbineMode")] or [root]
        for table in mode.all("PerformanceTable")
    ]
    if not parts:
        raise InputError(f"{path} has no PerformanceTable. Export it again.")
    reading = Reading("WindFarmer turbine" if any(root.all("PowerCurveInfo")) else "WAsP turbine")
    tables = [_table(*each, each[0] is root) for each in parts]
    taken = select_mode(named, tables, reading)
    heights = [each.number() for name in ("SelectedHeight", "Height") for each in root.all(name)]
    control = (root.text("ControlSystem") or root.text("PowerControlType") or "").lower()
    return TurbineFile(
        root.text("Description") or root.text("Name"),
        root.number("RotorDiameter"),
        heights,
        {density: tables[place].curve for density, place in taken.items()},
        reading,
        all(_limits(*parts[place])[1] <= tables[place].curve.cut_out for place in taken.values()),
        control if control in ("pitch", "stall") else None,
        sound_power=_sound_power(parts[next(iter(taken.values()))][0]),
    )


def _table(mode: XmlNode, table: XmlNode, has_no_modes: bool) -> ModeTable:
    about = next(table.all("PowerCurveInfo"), table)
    density = (table if table.text("AirDensity") else about).number("AirDensity")
    if not 0.5 <= density <= 2:
        raise InputError(f"{table.path} has a table for air of {density:g} kg/m3. Correct it.")
    names = "WindSpeed", "PowerOutput", "ThrustCoEfficient"
    rows = [[point.number(name) for name in names] for point in table.all("DataPoint")]
    speed, watts, thrust = np.reshape(rows, (-1, 3)).T
    curve = checked_curve(table.path, speed, watts / 1000, thrust, *_limits(mode, table))
    if not has_no_modes:
        is_normal = mode.text("IsNormalMode") == "true"
        return ModeTable(mode.text("Name") or "", density, curve, is_normal)
    name = mode_in("; ".join(about.text(each) or "" for each in ("NoiseMode", "Comments")))
    return ModeTable(name, density, curve, about.text("IsDefault") == "true")


def _limits(mode: XmlNode, table: XmlNode) -> tuple[float, float]:
    shared = mode.all("StartStopStrategy") if mode.text("IsNormalMode") else iter(())
    strategy = next(table.all("StartStopStrategy"), None) or next(shared, None)
    if strategy is None:
        return 0.0, TOP_SPEED
    return strategy.number("LowSpeedCutIn"), strategy.number("HighSpeedCutOut")


def _sound_power(mode: XmlNode) -> SoundPower | None:
    """Return it with any tonal penalty. Older files give its change with the speed apart."""
    rows, height = list[tuple[float, list[float]]](), None
    for noise in mode.all("TurbineNoise"):
        is_tonal = noise.text("DoesTurbineProduceTonalNoise") == "true"
        penalty = noise.number("TonalPenalty") if is_tonal else 0.0
        changes = [
            (_speed_of(each), each.number("NoiseDifference"))
            for each in noise.all("TurbineNoiseWindSpeedVariation")
            if noise.text("IsAbsoluteNoiseLevel") == "false"
        ]
        if noise.text("ReferenceHeight") and noise.text("UseHubHeightForReference") != "true":
            height = max(noise.number("ReferenceHeight"), 0) or None
        for bands in [*noise.all("TurbineNoiseOctaveBands")] or [noise]:
            octaves = np.add(_octaves(noise, bands), penalty)
            rows += [
                (speed, (octaves + change).tolist())
                for speed, change in changes or [(_speed_of(bands), 0.0)]
            ]
    audible = [row for row in rows if total_level(row[1]) > MIN_SOUND_POWER]
    return SoundPower.of(audible, height) if audible else None


def _speed_of(node: XmlNode) -> float:
    return node.number("WindSpeed") if node.text("WindSpeed") else 0.0


def _octaves(noise: XmlNode, bands: XmlNode) -> tuple[float, ...]:
    if "true" in (bands.text("IsOctaveBands"), noise.text("IsNoiseSpecifiedInOctaveBands")):
        return tuple(map(bands.number, _OCTAVES))
    if bands.text("TotalSoundPowerLevel"):
        return octaves_of_total(bands.number("TotalSoundPowerLevel"))
    is_stated = noise.text("ReferenceNoiseLevel")
    return octaves_of_total(noise.number("ReferenceNoiseLevel") if is_stated else 0.0)


def read_pow(path: Path, thrust_coefficient: float | None) -> TurbineFile:
    """Read a .pow. Any line may end in a remark, and two factors give m/s and W."""
    records = Records(path, titled=True, largest=MAX_TURBINE_FILE_BYTES)
    height, diameter, *_ = _numbers(records, "the hub height and the rotor diameter", 2)
    speed_factor, power_factor, *_ = _numbers(records, "the factors on speed and on power", 2)
    rows = [_numbers(records, "a speed and its power", 2)[:3]]
    while records:
        rows.append(_numbers(records, "a row like the first", len(rows[0]))[: len(rows[0])])
    speed, power, *rest = np.transpose(rows)
    reading = Reading(KINDS[".pow"].name)
    thrust = rest[0] if rest else constant_thrust(path, len(rows), thrust_coefficient, reading)
    curve = checked_curve(path, speed * speed_factor, power * power_factor / 1000, thrust)
    name = records.title.partition("\n")[0].strip() or None
    return TurbineFile(name, diameter, [height], {None: curve}, reading)


def _numbers(records: Records, what: str, fewest: int) -> list[float]:
    values = records.leading(what)
    if len(values) < fewest:
        raise records.error(f"expected {what}")
    return values
