"""The columns of a wind file, and what each one's heading says that it holds."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.formats import _pandas as pd
from terrainwind.formats.reading import Reading
from terrainwind.formats.tables.headings import Heading, parse_heading, slug
from terrainwind.formats.tables.table import distinct_texts
from terrainwind.formats.units import ANGLE, DIMENSIONS, SPEED, Dimension
from terrainwind.formats.wind.origins import Origin
from terrainwind.formats.wind.wind_file import SAME_HEIGHT


class Role(Enum):
    """The quantity that a column holds. `AUXILIARY` is known not to be the mean wind."""

    SPEED = auto()
    DIRECTION = auto()
    SECTOR = auto()
    EASTWARD = auto()
    NORTHWARD = auto()
    TIME = auto()
    LEVEL = auto()
    FREQUENCY = auto()
    SCALE = auto()
    SHAPE = auto()
    FLAG = auto()
    TURBULENCE = auto()
    AUXILIARY = auto()
    UNKNOWN = auto()


@dataclass(frozen=True, eq=False)
class Channel:
    """One column of a wind file, whose values are loaded when they are first needed."""

    heading: Heading
    numbers: Callable[[], Array]
    """Loads the values, with NaN for gaps."""
    cells: Callable[[], pd.Series]
    """Loads the cells as the file has them."""
    place_of: Callable[[int], str]
    """Where a record is in the file, for messages."""
    is_text: bool = True
    """Whether it is from a text file. If not, its cells are its numbers,  which load slowly."""

    @cached_property
    def distinct(self) -> tuple[Array, list[str]]:
        """Each record's index among the distinct texts, and those texts."""
        return distinct_texts(self.cells())

    @property
    def has_words(self) -> bool:
        return self.is_text and self.cells().dtype.kind == "O"

    def text(self, record: int) -> str:
        return distinct_texts(self.cells().iloc[[record]])[1][0]

    @cached_property
    def first_text(self) -> str:
        return next(filter(None, distinct_texts(self.cells().iloc[:100])[1]), "")

    @property
    def name(self) -> str:
        return self.heading.text

    @property
    def height(self) -> float | None:
        return self.heading.height

    def is_at(self, height: float | None) -> bool:
        """Tell whether the channel is at this height. An unknown height matches any."""
        return not (self.height and height) or abs(self.height - height) <= SAME_HEIGHT

    @property
    def role(self) -> Role:
        return role_of(self.heading)

    def take(self, records: Array) -> Channel:
        return replace(
            self,
            numbers=cache(lambda: self.numbers()[records]),
            cells=cache(lambda: self.cells().iloc[records]),
            place_of=lambda record: self.place_of(int(records[record])),
        )


def time_channel(stamps: pd.Series, place_of: Callable[[int], str]) -> Channel:
    """Make a channel of timestamps that are already parsed."""
    return Channel(parse_heading("time"), lambda: np.zeros(0), lambda: stamps, place_of)


class WindColumns(NamedTuple):
    """The channels of a wind file, before any is chosen."""

    channels: Sequence[Channel]
    reading: Reading
    origin: Origin | None = None
    titles: str = ""
    degrees: tuple[float, float] | None = None
    """The longitude and latitude that it states."""


_FILLER = "wind|component|comp|of|at|avg|mean|agl|speed|velocity|vel|ws"
_WHOLE_NAMES = {
    Role.EASTWARD: "u|ux|ua|uas|uwnd|uwind|windu|ugrd|ucomp|eastward|zonal",
    Role.NORTHWARD: "v|uy|vy|va|vas|vwnd|vwind|windv|vgrd|vcomp|northward|meridional",
    Role.SECTOR: "sector(no|nr|number)?|(sector|cent(re|er))?angle",
    Role.SCALE: "a|c|scale|(weibull|wb)(a|c|scale|lambda)|aweibull|aparameter",
    Role.SHAPE: "k|shape|(weibull|wb)(k|shape)|kweibull|kparameter",
    Role.FREQUENCY: r"f|(sector|rel|relative|wd)?(freq|prob)[a-z]*|weights?|occurrences?|counts?|hours|share|percent(age)?|pdf|h(ä|ae)ufigkeit",
    Role.LEVEL: "h|z|(measurement|sensor)?(height|level|altitude)s?|heightagl|heightaboveground|h(ö|oe)he",
    Role.TURBULENCE: "(ti|i|(wind)?turbu(lence)?(intensity)?|turbint(uid)?)(at)?",
}
_SPEED_WORD = r".*(speed|spd|geschwindigkeit|vitesse|veloci).*|ws[a-z]*|vel[a-z]?|anem.*|sknt"
_DIRECTION_WORD = (
    r".*(direction|direcci|richtung).*|(mean|avg)?(wind|w)?dir(?!ect|t$)[a-z]*|wd[a-z]*|vane|drct"
)
_TIME_WORD = r".*(time(?!zone)|date|stamp|zeit|datum|fecha).*|utc|year|yr|month|mo|day|dy|doy|hour|hr|minute|second"
FLAG_WORD = r"flag(ged|s)?|status|quality|avail[a-z]*|recovery|coverage|missing|disabled|exclude?d?|^(qc|qa|(in)?valid(ity)?|ic(ed?|ing)|ok|good|bad|suspect|usable|reject(ed)?)$"
_NOT_THE_WIND = r".*(rotor|generator|shaft|vertical|radial|upward|friction|sound|vessel|current|wave|swell|yaw|solar|radiation|irradiance).*|gen|vert|rpm|sun|fan|pump|nacelleposition"
_AUXILIARY_WORD = r".*(temp|pressure|humid|precip|prcp|rain|batt|volt|dens|analog|calculated|modbus|comment|logger|cloud|heat|gps|dew|power|unnamed).*|t|p|rh|rho|sp|msl|tp|blh|ps|baro|ghi|dni|dhi|record|rec|rn|id|nr|n|index|state|site|station|name|notes?|lat(itude)?|lon(gitude)?|x|y|w|elevation|timezone|tz"


def has_unit_of(heading: Heading, dimension: Dimension) -> bool:
    return dimension.factor(heading.unit(dimension)) is not None


def _without_units(heading: Heading) -> list[str]:
    words = list(heading.words)
    for cut in range(1, len(words)):
        if any(each.knows(" ".join(words[cut:])) for each in DIMENSIONS):
            return words[:cut]
    return words


@lru_cache(4096)
def role_of(heading: Heading) -> Role:
    words = _without_units(heading)
    if any(re.search(FLAG_WORD, word) for word in heading.words) and not heading.has("time|date"):
        return Role.FLAG
    if heading.is_statistic or heading.has(_NOT_THE_WIND):
        return Role.AUXILIARY
    core = "".join(word for word in words if not re.fullmatch(_FILLER, word))
    for role, pattern in _WHOLE_NAMES.items():
        is_component = role in (Role.EASTWARD, Role.NORTHWARD)
        if re.fullmatch(pattern, core if is_component else "".join(words)):
            return Role.AUXILIARY if is_component and not has_unit_of(heading, SPEED) else role
    is_speed, is_direction = heading.has(_SPEED_WORD), heading.has(_DIRECTION_WORD)
    if is_direction or re.fullmatch("sectorcent(re|er)", slug(heading.text)):
        is_relative = heading.has("rel|relative|.*dirrel(ative)?") and not heading.has("north")
        if is_relative or heading.has("offset|error|misalignment"):
            return Role.AUXILIARY
        return Role.SPEED if is_speed and not has_unit_of(heading, ANGLE) else Role.DIRECTION
    if is_speed or (words == ["wind"] and heading.unit(SPEED) and has_unit_of(heading, SPEED)):
        return Role.SPEED
    if heading.has(_TIME_WORD):
        return Role.TIME
    return Role.AUXILIARY if heading.has(_AUXILIARY_WORD) or not heading.text else Role.UNKNOWN


def with_role(channels: Sequence[Channel], *roles: Role) -> list[Channel]:
    return [channel for channel in channels if channel.role in roles]


def is_named(heading: Heading, name: str) -> bool:
    return slug(name) in heading.names


_DEVIATION = re.compile(r"standarddeviation|std(dev)?|stdev|sigma|dispersion|sd(?=ms$|deg$|$)|^sd")
_MEAN = re.compile(r"average|avg|mean")


def is_deviation_of(channel: Channel, role: Role) -> bool:
    """Tell whether a channel is the standard deviation of a quantity. `std` is the speed's."""
    if not (channel.heading.is_statistic and any(map(_DEVIATION.search, channel.heading.words))):
        return False
    words = (_DEVIATION.sub("", word) for word in channel.heading.words)
    rest = " ".join(word for word in words if word not in ("", "dev"))
    return (role_of(channel.heading.interpreted_as(rest)) if rest else Role.SPEED) == role


def deviation_column(
    channels: Sequence[Channel], sensor: Channel, role: Role, height: float | None
) -> Channel | None:
    """Find a sensor's standard deviation, or else one at its height, or else a TI."""

    def stem(channel: Channel) -> str:
        return _MEAN.sub("", _DEVIATION.sub("", slug(channel.name)))

    level = [each for each in channels if each.is_at(height)]
    found = [each for each in channels if each.heading.is_statistic and stem(each) == stem(sensor)]
    found += [each for each in level if is_deviation_of(each, role)]
    found += with_role(level, Role.TURBULENCE) if role == Role.SPEED else []
    return next(iter(found), None)
