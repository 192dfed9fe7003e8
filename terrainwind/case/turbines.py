"""The turbine types and the layouts of a case, from its keys and files."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from terrainwind.case.ground.load import Ground
from terrainwind.case.modes import load_modes, load_sound
from terrainwind.case.schema.farm import TurbineSection
from terrainwind.case.source import GIVEN_LAYOUT, Source
from terrainwind.case.wind.load import WindFiles
from terrainwind.errors import InputError
from terrainwind.formats.reading import listed
from terrainwind.formats.shapes.layouts import layout_from_columns, read_layout
from terrainwind.formats.turbines.catalogue import read_turbine
from terrainwind.formats.turbines.turbine_file import TurbineFile, rows_of
from terrainwind.formats.turbines.turbine_models import find_model, read_model
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.names import Names, named, turbine_names
from terrainwind.turbine.sound import total_level
from terrainwind.turbine.types import Layout, Option, TurbineType, on_offer
from terrainwind.wind.air import SEA_LEVEL_DENSITY

HEIGHT_LEVELS = 4
"""What methods with discrete heights choose from, where heights are continuous."""
SPECIFIC_POWER = (10, 5000)
"""W per m2 of rotor. Outside it, the unit of power is wrong."""
BETZ_LIMIT = 16 / 27
EARLIEST_CUT_OUT = 20.0
"""m/s. A table that ends at full power below it was more likely measured only so far."""
LOWEST_EFFICIENCY = 0.85
"""The lowest efficiency of a drive train.

A number in a turbine's name that implies less is not its rating.
"""


MAX_BUILT_DISTANCE = 10_000.0
LayoutLike = str | PathLike[str] | Mapping[str, ArrayLike]


class Turbines:
    """The turbine types, the existing turbines, and any layout of those types."""

    def __init__(self, source: Source, ground: Ground, wind_files: WindFiles) -> None:
        self._source, self._ground, self._wind_files = source, ground, wind_files
        self.option: Option | None = None

    @cached_property
    def types(self) -> Sequence[TurbineType]:
        """Beside other types, one that existing turbines have is by default not on offer."""
        types, stated = self._described, self._stated_offers
        is_unused = [kind not in self.operating.kind for kind in range(len(types))]
        has_own = any(map(_unless_stated, stated, is_unused))
        offers = [
            _unless_stated(said, unused or not has_own)
            for said, unused in zip(stated, is_unused, strict=True)
        ]
        if not any(offers):
            complaint = "it is false for every type. Remove it from the one to build."
            raise self._source.error("turbine", "on_offer", complaint)
        types = [replace(kind, is_on_offer=each) for kind, each in zip(types, offers, strict=True)]
        types = self._under_tip_limit(types)
        if len(types) > 1 and self.operating.size:
            names = listed(kind.name for kind in on_offer(types))
            self._source.log.add_fact("built", "Types on offer", names)
        if forest := self._ground.terrain.forest:
            trees = forest.within(self._ground.site.boundary.bounds)[1]
            tip = min(min(kind.hub_heights) - kind.diameter / 2 for kind in on_offer(types))
            if tip < trees:
                self._source.warn(
                    f"Blade tips reach down to {tip:.3g} m, and the site's trees are {trees:.3g} m tall on average. Raise hub_heights under [turbine], or take the trees that will be felled out of the forest."
                )
        return tuple(types)

    @property
    def max_tip_height(self) -> float:
        site = self._source.keys.site
        return (site and site.max_tip_height) or np.inf

    def _under_tip_limit(self, types: list[TurbineType]) -> list[TurbineType]:
        """Withdraw the hub heights that are too tall, and the types that are left with none."""
        search, kept = self._source.keys.optimize, []
        for kind in types:
            highest = self.max_tip_height - kind.diameter / 2
            heights = [each for each in kind.hub_heights if each <= highest + 1e-9]
            if search and search.continuous_heights and heights and highest < max(kind.hub_heights):
                heights.append(highest)
            fitting = tuple(dict.fromkeys(heights))
            kept.append(
                replace(kind, hub_heights=fitting) if fitting else replace(kind, is_on_offer=False)
            )
        if not on_offer(kept):
            tip = min(min(kind.hub_heights) + kind.diameter / 2 for kind in on_offer(types))
            complaint = f"the lowest tip on offer is at {tip:g} m. Add a lower hub height under [turbine], or a smaller type."
            raise self._source.error("site", "max_tip_height", complaint)
        return kept

    def of_option(self, option: Option) -> Turbines:
        """Return the same with only that type on offer, at that height."""
        other, types = copy.copy(self), [replace(each, is_on_offer=False) for each in self.types]
        types[option.kind] = replace(
            types[option.kind], is_on_offer=True, hub_heights=(option.hub_height,)
        )
        other.types, other.option = tuple(types), option
        return other

    @property
    def _stated_offers(self) -> list[bool | None]:
        return [keys.on_offer for keys in self._source.keys.turbine or ()]

    @cached_property
    def _described(self) -> Sequence[TurbineType]:
        source = self._source
        if not source.keys.turbine:
            complaint = (
                "this is required for layouts. Add it, with diameter, hub_heights and a curve."
            )
            raise source.error("turbine", None, complaint)
        tables = enumerate(source.keys.turbine, 1)
        types = tuple(_type(source, keys, number, self._density_at) for number, keys in tables)
        if len({kind.name for kind in types}) < len(types):
            raise source.error("turbine", "name", "two types have the same name. Rename one.")
        return types

    @property
    def diameters(self) -> list[float]:
        """The rotors on offer. A turbine file is read only if it has to be."""
        given = [keys.diameter or 0.0 for keys in self._source.keys.turbine or ()]
        return (
            given
            if all(given) and len(given) < 2
            else [kind.diameter for kind in on_offer(self.types)]
        )

    @cached_property
    def built(self) -> Layout:
        """The existing turbines that will stand beside the project."""
        site, operating = self._source.keys.site, self.operating
        if not (removed := site and site.removed):
            return named(operating, self.names) if self._source.keys.production else operating
        gone = (
            range(operating.size) if removed is True else self.numbers(removed, "site", "removed")
        )
        self._source.log.add_fact("built", "Removed", listed(self.names[n] for n in gone))
        return named(operating, self.names).take(np.setdiff1d(range(operating.size), gone))

    @cached_property
    def names(self) -> list[str]:
        """Of the `operating` turbines."""
        return turbine_names(Layout.of([], [], []), self.operating)

    def numbers(self, given: Sequence[str | int], section: str, key: str) -> list[int]:
        """Return the places in `operating` of the turbines that a key names."""
        names = Names(self.names)
        if unknown := [each for each in given if names.of(str(each)) is None]:
            complaint = f"there is no existing turbine {unknown[0]!r}. Use {listed(self.names)}."
            raise self._source.error(section, key, complaint)
        return [names.of(str(each)) or 0 for each in given]

    @cached_property
    def operating(self) -> Layout:
        """The turbines that stand today, with those that the project removes."""
        keys = self._source.keys.site
        if not (keys and keys.built):
            return Layout.of([], [], [])
        path = self._source.file("site", "built", keys.built, part=True)
        withdrawn = [each is False for each in self._stated_offers]
        built = self._read(path, "built", self._described, withdrawn)
        if self._ground.site.distance(built.x, built.y).max() > MAX_BUILT_DISTANCE:
            complaint = f"a turbine is over {MAX_BUILT_DISTANCE / 1000:g} km from the site. Remove it, or check the coordinates."
            raise self._source.error("site", "built", complaint)
        return built

    def layout(self, given: LayoutLike, role: str = GIVEN_LAYOUT) -> Layout:
        """Read a layout from a file, or from columns in memory."""
        offered = [kind.is_on_offer for kind in self.types]
        if isinstance(given, str | PathLike):
            return self._read(Path(given), role, self.types, offered)
        self._source.log.given_layout = []
        return layout_from_columns(given, self.types, offered)

    def _read(
        self, path: Path, role: str, types: Sequence[TurbineType], likely: Sequence[bool]
    ) -> Layout:
        terrain = self._ground.terrain
        layout, reading = read_layout(
            path, types, terrain.crs, terrain.ground, likely, role == "built"
        )
        self._source.log.add(role, path, reading)
        return layout

    def _density_at(self, hub_height: float) -> float:
        ground = float(self._ground.terrain.ground(*self._ground.site.centre))
        air = self._wind_files.air
        return float(air.density(ground + hub_height)) if air else SEA_LEVEL_DENSITY


def _unless_stated(stated: bool | None, usual: bool) -> bool:
    return usual if stated is None else stated


def _cubic(keys: TurbineSection) -> TurbineFile:
    origin = keys.cut_in if keys.cubic_from == "cut-in" else 0.0
    speeds = keys.rated_speed, keys.cut_in, keys.cut_out
    curve = Curve.cubic(keys.rated_power or 0, *speeds, keys.thrust_coefficient or 0, origin)
    return TurbineFile(None, None, [], {None: curve})


def _type(
    source: Source, keys: TurbineSection, number: int, density_at: Callable[[float], float]
) -> TurbineType:
    path = source.file("turbine", "curve", keys.curve, part=True) if keys.curve else None
    if keys.model:
        try:
            path = find_model(keys.model)
        except InputError as error:
            raise source.error("turbine", "model", str(error), number - 1) from None
        file, path = read_model(path, keys.thrust_coefficient), Path(path.stem)
    else:
        file = read_turbine(path, keys.thrust_coefficient) if path else _cubic(keys)
    diameter, heights = keys.diameter or file.diameter, keys.hub_heights or file.hub_heights
    if not diameter or not heights:
        raise source.error(
            "turbine", "hub_heights" if diameter else "diameter", "this is required. Add it."
        )
    if file.diameter and abs(diameter / file.diameter - 1) > 0.01:
        raise source.error(
            "turbine",
            "diameter",
            f"{path and path.name} is for {file.diameter:g} m. Remove this key.",
        )
    if not min(heights) > diameter / 2 > 0:
        raise source.error("turbine", "hub_heights", "every one must be above the rotor's radius.")
    wanted = density_at(float(np.mean(heights)))
    stated = min(file.curves, key=lambda each: abs((each or wanted) - wanted))
    curve, density = file.curves[stated], stated or keys.air_density
    if path:
        curve = _between_cut_speeds(source, keys, file, _at_its_rating(source, keys, file, curve))
    lowest, highest = SPECIFIC_POWER
    if not lowest <= 1000 * curve.rated_power / (np.pi / 4 * diameter**2) <= highest:
        raise source.error(
            "turbine",
            "curve" if keys.curve else "rated_power",
            f"{curve.rated_power:g} kW does not suit a rotor of {diameter:g} m. Give power in kW, or name a curve's unit: power [MW].",
        )
    if source.keys.optimize and source.keys.optimize.continuous_heights:
        heights = [*heights, *np.linspace(min(heights), max(heights), HEIGHT_LEVELS).tolist()]
    regulation = keys.regulation or file.regulation
    name = keys.name or keys.model or file.name or f"type {number}"
    kind = TurbineType(
        name,
        diameter,
        tuple(dict.fromkeys(map(float, heights))),
        curve,
        density,
        keys.base_cost,
        keys.cost_per_metre,
        regulation == "stall" if regulation or not path else _has_stall_peak(curve),
        keys.design_class,
        load_sound(source, "turbine", number - 1, keys.sound_power, name) or file.sound_power,
        keys.blade_width,
    )
    if path:
        if kind.is_stall_regulated and not regulation and wanted != (density or SEA_LEVEL_DENSITY):
            file.reading.warn(
                'its power falls after a peak, so it is corrected for air density as a stall-regulated turbine. If it is pitched, set regulation = "pitch" under [turbine].'
            )
        _add_facts(keys, file, kind)
        source.log.add("turbine", path, file.reading)
    modes = load_modes(source, keys, number - 1, kind, partial(_between_cut_speeds, source, keys))
    return replace(kind, other_modes=modes)


def _at_its_rating(source: Source, keys: TurbineSection, file: TurbineFile, curve: Curve) -> Curve:
    """A rotor's power is scaled to the generator's, by the key or else by the turbine's name."""
    rating, peak = keys.rated_power, curve.rated_power
    if rating and not (file.is_rotor_power and 0.5 * peak <= rating <= 1.001 * peak):
        raise source.error(
            "turbine",
            "rated_power",
            f"beside curve it serves only to lower the power from a Cp curve alone, and {keys.curve} peaks at {peak:,.0f} kW. Remove it.",
        )
    if not file.is_rotor_power:
        return curve
    if not rating:
        named = re.search(r"(\d+(?:\.\d+)?)[ _-]?([mk])w", file.name or "", re.IGNORECASE)
        rating = float(named[1]) * (1000 if named[2] in "Mm" else 1) if named else 0.0
        rating = rating if LOWEST_EFFICIENCY * peak <= rating < peak else peak
        done = (
            f"is scaled to the {rating:,.0f} kW of its name"
            if rating < peak
            else "is used as it is"
        )
        file.reading.warn(
            f"its Cp curve gives up to {peak:,.0f} kW before any loss in the drive train, and {done}. To give the rating, set rated_power under [turbine]."
        )
    speed, power, thrust = rows_of(curve)
    return curve if rating == peak else Curve.tabulated(speed, power * rating / peak, thrust)


def _between_cut_speeds(
    source: Source, keys: TurbineSection, file: TurbineFile, curve: Curve
) -> Curve:
    """The table's last row is held up to `cut_out`."""
    speed, power, thrust = rows_of(curve)
    given = keys.model_fields_set
    low = max(keys.cut_in, speed[0]) if "cut_in" in given else speed[0]
    high = keys.cut_out if "cut_out" in given else speed[-1]
    if (
        "cut_out" not in given
        and not file.states_cut_out
        and high < EARLIEST_CUT_OUT
        and power[-1] > 0
    ):
        file.reading.warn(
            f"its table ends at {high:g} m/s with {power[-1]:,.0f} kW, and that row is held up to {keys.cut_out:g} m/s. To give the true cut-out, set cut_out under [turbine]."
        )
        high = keys.cut_out
    if (low, high) == (speed[0], speed[-1]):
        return curve
    rows = np.union1d(speed.clip(low, high), [low, high])
    if low >= high or not np.interp(rows, speed, power).max() > 0:
        raise source.error(
            "turbine",
            "cut_out",
            f"{keys.curve or keys.model} has no power between cut_in and cut_out. Correct them.",
        )
    return Curve.tabulated(rows, np.interp(rows, speed, power), np.interp(rows, speed, thrust))


def _has_stall_peak(curve: Curve) -> bool:
    """A pitched rotor holds its rating over many m/s, even if it then ramps down in a storm."""
    speed, power, _ = rows_of(curve)
    level, running = speed[power >= 0.99 * power.max()], power[power > 0]
    return bool(np.ptp(level) < 4 and running[running.argmax() :].min() < 0.97 * power.max())


def _add_facts(keys: TurbineSection, file: TurbineFile, kind: TurbineType) -> None:
    (speed, power, _), reading = rows_of(kind.curve), file.reading
    hubs = ", ".join(f"{height:g}" for height in kind.hub_heights)
    reading.facts["Turbine"] = (
        f"{kind.curve.rated_power:,.0f} kW, with a rotor of {kind.diameter:g} m and hubs at {hubs} m"
    )
    reading.facts["Curve"] = (
        f"from {speed[0]:.4g} to {speed[-1]:.4g} m/s, for air of {kind.air_density:g} kg/m3{', stall-regulated' * kind.is_stall_regulated}"
    )
    if "air_density" in keys.model_fields_set and keys.air_density != kind.air_density:
        reading.warn(
            f"it is for air of {kind.air_density:g} kg/m3, so air_density under [turbine] is not used."
        )
    if file.sound_power and not keys.sound_power:
        reading.facts["Sound power"] = (
            f"{total_level(file.sound_power.loudest):.1f} dB(A) at its loudest"
        )
    if keys.thrust_coefficient is not None and "Thrust" not in reading.facts:
        reading.warn("it has its own thrust curve, so thrust_coefficient is not used.")
    telling = (power > 0.2 * power.max()) & (speed > 0)
    wind = kind.air_density * np.pi / 8 * kind.diameter**2 * speed[telling] ** 3 / 1000
    if (coefficient := (power[telling] / wind).max(initial=0)) > BETZ_LIMIT:
        reading.warn(
            f"with a rotor of {kind.diameter:g} m, its power coefficient reaches {coefficient:.2f}, which no turbine does. Check the diameter and the units."
        )
