"""What is asked of a wind file, and what it gives."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.wind.iea43 import MastDescription
from terrainwind.formats.wind.origins import Origin
from terrainwind.wind.air import Weather
from terrainwind.wind.campaign import WindModel
from terrainwind.wind.generalized import GeneralizedClimate
from terrainwind.wind.grid import LocalClimates
from terrainwind.wind.histogram import Histogram
from terrainwind.wind.mast.sensor import Recovery
from terrainwind.wind.series import WindSeries
from terrainwind.wind.weibull import Weibull

Made = TypeVar("Made")
SAME_HEIGHT = 0.5
"""Metres."""
SAME_PLACE = 50.0
"""Metres between a position and the point of a file that it means."""


@dataclass(frozen=True)
class WindRequest:
    """The keys that choose among a file's contents, and what is known of the site."""

    speed_column: str | None = None
    direction_column: str | None = None
    flag_column: str | Literal[False] | None = None
    flag_keep: Sequence[str | float] | None = None
    speed_unit: str | None = None
    direction_unit: str | None = None
    height: float | None = None
    cleaning: Path | None = None
    calibration: Path | None = None
    description: MastDescription | None = None
    declination: float | None = None
    icing: bool = True
    fill_gaps: bool = True
    position: tuple[float, float] | None = None
    roughness: float = 0.03
    """Metres, around the site."""
    degrees: tuple[float, float] | None = None
    """The site's longitude and latitude."""
    with_profile: bool = False
    """Whether a series is to have its shear, its turbulence and its air too."""
    has_reference: bool = False
    """Whether a series will be corrected to the long term."""
    is_reference: bool = False
    parsed: dict[Hashable, Any] = field(default_factory=dict, compare=False)

    def cached(self, key: Hashable, make: Callable[[], Made]) -> Made:
        """Cache a result, so that a file with several heights is read only once."""
        if key not in self.parsed:
            self.parsed[key] = make()
        return self.parsed[key]


@dataclass(frozen=True, eq=False)
class WindFile:
    """The wind that a file holds: Weibull sectors, or discrete cases with a speed.

    Beside a `histogram` or a `series`, the Weibulls only summarize it, with the same mean speed
    and power density.
    """

    direction: Array
    frequency: Array
    speed: Array | None = None
    weibull: Weibull | None = None
    height: float | None = None
    position: tuple[float, float] | None = None
    reading: Reading = field(default_factory=Reading)
    degrees: tuple[float, float] | None = None
    """The longitude and latitude that the file states."""
    generalized: GeneralizedClimate | None = None
    """It holds over flat, uniform ground, and so at no place on the terrain."""
    model: WindModel | None = None
    """What made it, if it was not measured. A weather model's cell knows no single hill."""
    origin: Origin | None = None
    about: str = ""
    """The file's titles and the heading of its speed, which may name its origin."""
    is_against_grid: bool = False
    """Whether it says that its directions are from grid north."""
    sector_width: float | None = None
    """The width of discrete cases that are the bins of a rose."""
    recovery: Sequence[Recovery] = ()
    has_columns: bool = False
    """Whether the keys that name columns and units apply to it."""
    local: LocalClimates | None = None
    histogram: Histogram | None = None
    series: WindSeries | None = None
    weather: Weather = field(default_factory=Weather)

    @property
    def mean_speeds(self) -> Array:
        return np.asarray(self.speed) if self.weibull is None else self.weibull.moment(1)


def even_width(direction: Array) -> float | None:
    """Return the sectors' width in degrees, if four or more are evenly spaced around the circle."""
    centres = np.unique(direction % 360)
    is_even = len(centres) >= 4 and np.ptp(np.diff(centres, append=centres[0] + 360)) <= 0.2
    return 360 / len(centres) if is_even else None


def width_of_bins(direction: Array) -> float | None:
    """Return the sectors' width if a rose is binned, with several speeds in each direction."""
    return even_width(direction) if len(direction) > 2 * len(np.unique(direction)) else None


def select_level(path: Path, levels: Sequence[float] | Array, height: float | None) -> int:
    """Return the index of the requested height among a file's."""
    levels = np.asarray(levels, float)
    if len(levels) == 1:
        return 0
    if height is not None and np.abs(levels - height).min() <= SAME_HEIGHT:
        return int(np.abs(levels - height).argmin())
    raise InputError(
        f"{path} has the wind at {listed(np.unique(levels).round(2).tolist())} m. Set height under [wind] to one of them."
    )


def select_point(path: Path, points: Array, means: Array, request: WindRequest) -> Array:
    """Mask the `points[n, 2]` at the requested position. `means` are their mean speeds."""
    count = len(np.unique(points, axis=0))
    if count == 1:
        return np.ones(len(points), bool)
    if request.position:
        distance = np.hypot(*(points - request.position).T)
        if distance.min() <= SAME_PLACE:
            return (points == points[distance.argmin()]).all(axis=1)
    x, y = points[0]
    raise InputError(
        f"{path} has the wind at {count:,} points, from {means.min():.2f} to {means.max():.2f} m/s. To use one as a mast, set position under [wind] to it, such as [{x:.0f}, {y:.0f}]. If they are a grid, name the file under [flow]."
    )


def require_sectors(path: Path, frequency: Array, weibull: Weibull) -> None:
    """Check Weibull sectors on the last axis. One without wind may hold anything finite."""
    scale, shape = weibull
    is_possible = (scale > 0) & (scale < 100) & (shape >= 0.5) & (shape <= 100)
    is_finite = np.isfinite([frequency, scale, shape]).all()
    has_wind = is_finite and frequency.min() >= 0 and frequency.sum(axis=-1).min() > 0
    if not (has_wind and np.all(is_possible | (frequency == 0))):
        raise InputError(
            f"{path} has a point without wind, or with impossible Weibull parameters. Export it again."
        )
