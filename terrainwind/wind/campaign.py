"""What a project has measured: its masts, their heights, and the records behind each climate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from terrainwind.wind.blend import DEFAULT_DISTANCE_POWER, Anemometers
from terrainwind.wind.climate import Climate
from terrainwind.wind.long_term import LongTermFit
from terrainwind.wind.mast.sensor import Recovery
from terrainwind.wind.series import SECTORS, WindSeries, sector_centres

SHEAR, TURBULENCE_INTENSITY = "shear", "turbulence"
MIN_HEIGHT_RATIO = 1.2
"""The least ratio of two heights that gives a shear, and not mostly the anemometers' error."""
WindModel = Literal["atlas", "mesoscale", "reanalysis"]


@dataclass(frozen=True, eq=False)
class Level:
    """The wind at one measurement height, which is in metres above the ground."""

    height: float
    climate: Climate
    measured: WindSeries | None = None
    series: WindSeries | None = None
    """The climate's series: the measured one, or its long term if there is a `fit`."""
    fit: LongTermFit | None = None
    model: WindModel | None = None
    """None if the wind was measured."""
    recovery: Sequence[Recovery] = ()
    """The recovery of the sensors of its file."""

    @property
    def years(self) -> float | None:
        """The years of measurement that the climate is worth, if its period is known."""
        if self.fit:
            return self.fit.years
        return self.measured.years if self.measured and self.measured.is_dated else None


@dataclass(frozen=True, eq=False)
class Station:
    """A mast or a lidar."""

    name: str
    x: float
    y: float
    levels: Sequence[Level]
    """The measurement heights, from the highest down."""
    blends: bool = True
    """Whether its climate enters the energy calculation."""
    corrects: Sequence[str] = ()
    """What it corrects of the flow: `SHEAR`, `TURBULENCE_INTENSITY` or both."""
    has_one_file: bool = True
    must_correct: bool = False
    """Whether the case asks for `corrects`, so that too few records for one are a fault."""

    @property
    def are_simultaneous(self) -> bool:
        """Whether the records of the different heights can be matched in time."""
        return self.has_one_file or all(each.is_dated for each in self.profile.values())

    @property
    def top(self) -> Level:
        return self.levels[0]

    @cached_property
    def profile(self) -> dict[float, WindSeries]:
        """The measured series by falling height, or none unless every level has one.

        The file of a single level may hold a second height.
        """
        found = {each.height: each.measured for each in self.levels if each.measured}
        if len(found) < len(self.levels):
            return {}
        top = found[self.top.height]
        if len(found) == 1 and top.other_height and (other := top.at_other_height(self.top.height)):
            return found | {top.other_height: other}
        return found


@dataclass(frozen=True, eq=False)
class Campaign:
    """All masts and lidars of a project, and the level that the climate refers to."""

    datum: Level
    """Where the case's directions and speeds hold: the top of the first mast that blends."""
    stations: Sequence[Station] = ()
    distance_power: float = DEFAULT_DISTANCE_POWER
    unplaced: Station | None = None
    """The datum, if it has no position. It is put in the middle of the site, and has no name."""

    @property
    def measuring(self) -> Sequence[Station]:
        """The stations that may have measured the shear or the turbulence."""
        return [self.unplaced] if self.unplaced else self.stations

    @cached_property
    def blended(self) -> list[tuple[Station, Level]]:
        return [(each, level) for each in self.stations if each.blends for level in each.levels]

    @cached_property
    def anemometers(self) -> Anemometers:
        places = [(station.x, station.y, level.height) for station, level in self.blended]
        return Anemometers(np.array(places, float).reshape(-1, 3), self.distance_power)

    @cached_property
    def sectors(self) -> Climate:
        """A climate whose sectors and stability classes are those of the energy calculation."""
        first = self.datum.climate
        if len(self.blended) < 2 or first.fills_circle:
            return first
        centres, width = sector_centres(SECTORS), 360 / SECTORS
        return Climate(centres, np.ones(SECTORS), sector_width=width, classes=first.classes)

    @property
    def levels(self) -> list[Level]:
        """The levels whose climates enter the energy calculation."""
        return [level for _, level in self.blended] or [self.datum]
