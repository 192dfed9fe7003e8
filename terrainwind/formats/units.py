"""The units that files state, in their many spellings. Every reader converts through here."""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

METRES_PER_FOOT = 0.3048
_MULTIPLE = re.compile(r"\s*(0?\.\d+|1/10+)\s*(\D.*)")


def unit_key(unit: str) -> str:
    """Reduce a unit to one spelling, the same for `m/s`, `m s^-1` and `ms-1`."""
    text = unicodedata.normalize("NFKC", unit).casefold()
    text = text.replace("°", "deg").replace("meter", "metre").strip()
    text = re.sub(r"\bper\b|_per_|(?<=[a-z])[ *^]*[-\N{MINUS SIGN}]1$", "", text)
    text = re.sub(r"[\W_]+", "", text)
    return re.sub(r"(metre|mile|degree|radian|knot|second|watt|hour)s", r"\1", text)


class Dimension(NamedTuple):
    """A physical quantity, with the units that it may be given in."""

    base: str
    """The unit that values are converted to."""
    usual: str
    """For messages."""
    factors: Mapping[str, float]
    """By `unit_key`. NaN for a unit that is known, and is no multiple of the base."""

    def knows(self, unit: str) -> bool:
        return unit_key(unit) in self.factors

    def factor(self, unit: str) -> float | None:
        """Return the factor from a unit to the base unit, or None. An empty unit is the base."""
        multiple = 1.0
        if match := _MULTIPLE.fullmatch(unit):
            multiple = 1 / float(match[1][2:]) if "/" in match[1] else float(match[1])
            unit = match[2]
        factor = self.factors.get(unit_key(unit), math.nan) if unit else 1.0
        return None if math.isnan(factor) else multiple * factor


def _by_spelling(*factors: tuple[float, str]) -> dict[str, float]:
    return {key: factor for factor, keys in factors for key in keys.split()}


SPEED = Dimension(
    "m/s",
    "m/s, km/h, knots, mph or ft/s",
    _by_spelling(
        (1, "ms mps msec metresecond metresec metrepersecond"),
        (1 / 3.6, "kmh kph kmph kmhr kmhour kilometrehour"),
        (0.514444, "kt kts kn knt knts sknt knot"),
        (0.44704, "mph mih mihr milehour"),
        (METRES_PER_FOOT, "fts fps ftsec feetsecond footsecond"),
        (0.01, "cms cmsec"),
        (math.nan, "bft beaufort"),
    ),
)
ANGLE = Dimension(
    "degrees",
    "degrees or radians",
    _by_spelling(
        (1, "deg degs degree dg grad grados degn degt degtrue degreen degreetrue degreenorth"),
        (1, "ndeg tdeg degreefromnorth degfromnorth degntrue degtn degreeeastofnorth"),
        (1, "degreeclockwisefromnorth degreefromtruenorth 0360 0360deg decimaldegree o"),
        (180 / math.pi, "rad rads radian"),
        (0.9, "gon"),
        (10, "10sdeg 10sdegree 10sofdegree tensofdegree dekadegree"),
    ),
)
LENGTH = Dimension(
    "m",
    "m, km or ft",
    _by_spelling(
        (1, "m metre magl masl mamsl mmsl metreagl metreasl metreabovesealevel metreaboveground"),
        (METRES_PER_FOOT, "ft feet foot ftagl ftasl ftus usft ussurveyfoot ussurveyfeet footus"),
        (METRES_PER_FOOT, "internationalfoot internationalfeet"),
        (1000, "km kilometre"),
        (0.1, "dm decimetre"),
        (0.01, "cm centimetre"),
        (0.001, "mm millimetre"),
    ),
)
POWER = Dimension(
    "kW",
    "W, kW or MW",
    _by_spelling((1e-3, "w watt"), (1, "kw kwe kilowatt"), (1e3, "mw mwe megawatt")),
)
DIMENSIONS = SPEED, ANGLE, LENGTH, POWER
