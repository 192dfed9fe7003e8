"""What the name of a column or a variable says: its words, its unit and its height."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from terrainwind.formats.units import DIMENSIONS, METRES_PER_FOOT, Dimension, unit_key

BARE_HEIGHTS = (10, 400)
"""A number without a unit, as in `ws80`, is taken for a height in this range. `ws2` is a sensor."""
_LONGEST_UNIT = 3
"""Words."""
_BRACKETS = re.compile(r"[\[({]([^\])}]*)[\])}]")
_HEIGHT = re.compile(
    r"(?<![\d.])(\d+(?:[.,]\d+)?)[ _]?(met(?:er|re)s?|feet|ft(?!/)|m(?!in|ph|ps|/|ax|ean| s\b))(?:[ _]?a\.?g\.?l\.?)?"
)
_BARE_HEIGHT = re.compile(r"(?<![\d.])(?<!ch)(\d{2,3}(?:\.\d+)?)(?![\d.])")
_PRESSURE = re.compile(r"(?<![\d.])([3-9]\d\d|10\d\d)[ _]?(mb(ar)?|hpa)(?![a-z])")
_CONVENTION = re.compile(r"((blow|go)\w* |wind )?(to|towards?)|magnetic( north)?|grid north")
_BEARING = re.compile(r"(?:°|deg[a-z]*)[. ]+(.*(?:north|true|clockwise|magnetic).*)")
_PERIOD = re.compile(r"\d+[ _-]?min(ute)?s?")
_RATIO = re.compile(r"(?<![a-z])(?!date/|n/a)[a-z]+/[a-z][a-z0-9^]*")
_GLUED_UNIT = re.compile(r"(?<=[a-z]{2})(?<!k)(km?ph|mph|kmh|knots|kts|mps|kw|mw)(?![a-z])")
_AVERAGE = re.compile(
    r"avg|ave|average|mean|smp|wvc|true|from|agl|hub|hub height|corrected|calibrated"
)
_STATISTIC = re.compile(
    r"std|sd$|dev(?!ice)|sigma|dispersion|max|^min(?!ute)|min(imum)?$|gust|shear|veer|^ratio|^diff$|^var(iance)?$"
)


def slug(text: str) -> str:
    """Reduce a name to its letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", text.casefold())


@dataclass(frozen=True)
class Heading:
    """The parsed name of a column or a variable."""

    text: str
    words: tuple[str, ...]
    """In lower case, without numbers and without what stands in brackets."""
    stated_unit: str = ""
    """A unit in brackets, in a row of its own or in an attribute. It may be an unknown one."""
    height: float | None = None
    """Metres."""
    height_is_guess: bool = False
    """Whether the height is only a guess, as from a number without a unit."""
    is_statistic: bool = False
    """Whether the column is a quantity's deviation or its extreme, and not its mean."""

    @property
    def names(self) -> list[str]:
        """The forms by which the heading may be named, from the fullest to that without a unit."""
        bare = _GLUED_UNIT.sub(r" \1", _BRACKETS.sub(" ", self.text.casefold()))
        parts = re.findall(r"[^\W_]+", bare)
        shorter = [
            "".join(parts[:cut])
            for cut in range(1, len(parts))
            if any(each.knows("".join(parts[cut:])) for each in DIMENSIONS)
        ]
        return [slug(self.text), slug(bare), *shorter]

    @property
    def is_pressure_level(self) -> bool:
        return bool(_PRESSURE.search(self.text.casefold()))

    def interpreted_as(self, words: str) -> Heading:
        """Replace the heading's words, but keep its text, by which users know it."""
        other = parse_heading(words)
        return replace(self, words=other.words, is_statistic=other.is_statistic)

    def without(self, pattern: str) -> Heading:
        """Return the heading without the words that match a pattern."""
        return self.interpreted_as(
            " ".join(each for each in self.words if not re.fullmatch(pattern, each))
        )

    def with_words(self, *words: str) -> Heading:
        return replace(self, words=(*self.words, *words))

    def with_height(self, height: float | None, is_guess: bool = False) -> Heading:
        return replace(self, height=height, height_is_guess=is_guess)

    def unit(self, dimension: Dimension) -> str:
        """Return the stated unit, or else one among the words, or else an empty string."""
        if self.stated_unit:
            return self.stated_unit
        if ratio := _RATIO.search(_BRACKETS.sub(" ", self.text.casefold())):
            return ratio[0]
        runs = (
            " ".join(self.words[start : start + length])
            for length in range(_LONGEST_UNIT, 0, -1)
            for start in range(len(self.words) - length + 1)
        )
        return next((run for run in runs if dimension.knows(run)), "")

    def has(self, pattern: str) -> bool:
        """Tell whether a pattern matches one of the words in full."""
        return any(re.fullmatch(pattern, word) for word in self.words)

    def with_annotation(self, remark: str, may_be_unit: bool = True) -> Heading:
        """Add the unit, height or statistic given in brackets, or in a row under the name."""
        heading = self
        for part in re.split(r",(?!\d)|;|@|\bat\b", remark.strip("[]() ")):
            note = part.strip().casefold()
            if match := _HEIGHT.fullmatch(note):
                heading = heading.with_height(_metres(match))
            elif match := _BEARING.fullmatch(note):
                heading = replace(heading.with_words(*match[1].split()), stated_unit="deg")
            elif _CONVENTION.fullmatch(note):
                heading = heading.with_words(*note.split())
            elif _STATISTIC.search(note) and "/" not in note and not _PERIOD.search(note):
                heading = replace(heading, is_statistic=True)
            elif may_be_unit and not heading.stated_unit and _is_unit(note):
                heading = replace(heading, stated_unit=part.strip())
        return heading


def _is_unit(note: str) -> bool:
    if _AVERAGE.fullmatch(note) or _PERIOD.match(note) or _PRESSURE.match(note):
        return False
    return bool(unit_key(note)) or "%" in note


def _metres(match: re.Match[str]) -> float:
    return float(match[1].replace(",", ".")) * (METRES_PER_FOOT if match[2][0] == "f" else 1)


@lru_cache(4096)
def parse_heading(text: str) -> Heading:
    # windPRO follows a name with its translation and its limits, between bars.
    name = unicodedata.normalize("NFKC", text.partition("|")[0] if "uid" in text.lower() else text)
    rest = _PRESSURE.sub(" ", _PERIOD.sub(" ", _BRACKETS.sub(" ", name).casefold()))
    height, is_guess, numbers = None, False, list(map(float, _BARE_HEIGHT.findall(rest)))
    if match := _HEIGHT.search(rest):
        height, rest = _metres(match), _HEIGHT.sub(" ", rest)
    elif len(numbers) == 1 and BARE_HEIGHTS[0] <= numbers[0] <= BARE_HEIGHTS[1]:
        height, is_guess = numbers[0], True
    words = tuple(re.findall(r"[^\W\d_]+", _GLUED_UNIT.sub(r" \1", rest)))
    heading = Heading(text, words, "", height, is_guess, any(map(_STATISTIC.search, words)))
    for remark in _BRACKETS.findall(name):
        heading = heading.with_annotation(remark)
    return heading
