"""One turbine from the JSON of IEC 61400-16."""

from pathlib import Path

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, JsonValue

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.kinds import KINDS, split_selector
from terrainwind.formats.markup import read_json
from terrainwind.formats.reading import Reading
from terrainwind.formats.turbines.turbine_file import (
    ModeTable,
    TurbineFile,
    checked_curve,
    select_mode,
)
from terrainwind.turbine.curves import TOP_SPEED
from terrainwind.turbine.sound import A_WEIGHTING, SoundPower, octaves_of_bands, octaves_of_total

_USUAL = {
    "turbulence-intensity": 0.1,
    "reference-turbulence-intensity": 0.12,
    "vertical-shear-exponent": 0.2,
}
"""On a further axis, the table nearest to this is taken, or else that nearest to zero."""


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)


class _Range(_Part):
    min: float
    max: float | None = None

    @property
    def centre(self) -> float:
        return (self.min + (self.max or self.min)) / 2


class _Parameter(_Part):
    label: str
    value: float | None = None
    axis: int | None = None
    values: list[float | _Range] = Field(default_factory=list)

    @property
    def centres(self) -> Array:
        return np.array([each.centre if isinstance(each, _Range) else each for each in self.values])


class _Cut(_Part):
    cut_type: str
    wind_speed: float
    period: float


class _Acoustics(_Part):
    margin: float = 0
    weighting: str
    frequency: list[float] | None = None
    wind_speed: list[float] = Field(default_factory=list)
    sound_power_level: list[float] | list[list[float]] = Field(min_length=1)


class _Mode(_Part):
    label: str
    cuts: list[_Cut]
    parameters: list[_Parameter]
    power: JsonValue
    thrust_coefficient: JsonValue
    acoustic_emissions: _Acoustics | None = None
    restricted_to_hub_heights: list[float] | _Range | None = None


class _Curves(_Part):
    default_operating_mode_label: str | None = None
    operating_modes: list[_Mode] = Field(min_length=1)


class _Machine(_Part):
    model_name: str
    rated_power: float
    rotor_diameter: float
    available_hub_heights: list[float] | _Range | None = None
    regulation_type: str | None = None


class _Document(_Part):
    turbine: _Machine
    power_curves: _Curves


def read_iec_turbine(named: Path, _: float | None = None) -> TurbineFile:
    path, reading = split_selector(named)[0], Reading(KINDS[".pc"].name)
    document = read_json(path, _Document)
    machine = document.turbine
    modes = {each.label: each for each in document.power_curves.operating_modes}
    default = document.power_curves.default_operating_mode_label
    tables = [
        own._replace(is_default=label == default)
        for label, mode in modes.items()
        for own in _tables(path, mode, machine, reading)
    ]
    taken = select_mode(named, tables, reading)
    mode = modes[tables[next(iter(taken.values()))].mode]
    heights = mode.restricted_to_hub_heights or machine.available_hub_heights or []
    curves = {density: tables[place].curve for density, place in taken.items()}
    return TurbineFile(
        machine.model_name,
        machine.rotor_diameter,
        [heights.min, heights.max or heights.min] if isinstance(heights, _Range) else heights,
        curves,
        reading,
        _cut(mode, "high-cut-out", TOP_SPEED) <= min(each.cut_out for each in curves.values()),
        machine.regulation_type if machine.regulation_type in ("pitch", "stall") else None,
        sound_power=_sound_power(path, sound) if (sound := mode.acoustic_emissions) else None,
    )


def _cut(mode: _Mode, kind: str, otherwise: float) -> float:
    """Return the cut-in or cut-out speed of the longest period, as the others are of gusts."""
    cuts = [each for each in mode.cuts if each.cut_type == kind]
    return max(cuts, key=lambda each: each.period).wind_speed if cuts else otherwise


def _tables(path: Path, mode: _Mode, machine: _Machine, reading: Reading) -> list[ModeTable]:
    axes = [each for each in mode.parameters if each.axis is not None]
    centres = {each.label: each.centres for each in sorted(axes, key=lambda each: each.axis or 0)}
    try:
        shape = 2, *map(len, centres.values())
        values = np.array([mode.power, mode.thrust_coefficient], float).reshape(shape)
        speeds = centres["wind-speed"]
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{path}: the mode {mode.label} needs an axis of wind-speed, and a power and a thrust_coefficient for each value of its axes. Correct it."
        ) from None
    index: dict[str, int | slice] = {"wind-speed": slice(None)}
    for label in sorted(set(centres) - {"wind-speed", "air-density"}):
        index[label] = nearest = int(np.abs(centres[label] - _USUAL.get(label, 0)).argmin())
        reading.facts[f"At {label}"] = f"{centres[label][nearest]:g}"
    single = [each.value for each in mode.parameters if each.label == "air-density"] or [None]
    limits, tables = (_cut(mode, "low-cut-in", 0), _cut(mode, "high-cut-out", TOP_SPEED)), []
    densities = centres["air-density"].tolist() if "air-density" in centres else single
    for place, density in enumerate(densities):
        power, thrust = values[:, *(index.get(label, place) for label in centres)]
        # The schema says kW, and its own examples have W, as the rating has.
        scale = 1e-3 if power.max() > machine.rated_power / 30 else 1
        curve = checked_curve(path, speeds, scale * power, thrust, *limits)
        tables.append(ModeTable(mode.label, density, curve))
    return tables


def _sound_power(path: Path, sound: _Acoustics) -> SoundPower:
    """Return it with the maker's margin. Without a speed for each row, the loudest holds."""
    rows = [np.add(each, sound.margin) for each in sound.sound_power_level]
    shape = (len(sound.frequency),) if sound.frequency else ()
    weightings = ("A", "None") if shape else ("A",)
    if sound.weighting not in weightings or any(each.shape != shape for each in rows):
        raise InputError(
            f"{path}: its acoustic_emissions need a level for each frequency, A-weighted or unweighted, or else A-weighted totals. Correct them, or remove them."
        )
    weights = np.array(A_WEIGHTING) * (sound.weighting == "None")
    octaves = [
        np.maximum(octaves_of_bands(sound.frequency, each) + weights, 0).round(2).tolist()
        if sound.frequency
        else octaves_of_total(float(each))
        for each in rows
    ]
    speeds = sound.wind_speed if len(sound.wind_speed) == len(rows) else [0.0] * len(rows)
    return SoundPower.of(list(zip(speeds, octaves, strict=True)))
