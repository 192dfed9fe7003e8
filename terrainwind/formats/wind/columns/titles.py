"""What a table's titles say of its columns: units, the height, and what a direction means."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from terrainwind.formats.tables.headings import Heading
from terrainwind.formats.units import SPEED

_SPEED_UNIT = re.compile(
    r"(?:(?<![\d.,])(?<!\d )|(?<=\D)(?=0\.1 ?[a-z]))(?<![a-z])((?:0\.1 ?)?(?:m/s|knots?|kts?|kn|mph|km/?h|kph|ft/s|cm/s|(?:miles|kilomet(?:er|re)s) per hour))(?![a-z/])",
    re.IGNORECASE,
)
"""After any other number it is the unit of that number."""
_OF_SPEEDS = re.compile("unit|speed|wind|einheit", re.IGNORECASE)
_HEIGHT = re.compile(
    r"(?:(?:hub|measur\w+|anemometer|sensor)[ _-]?height|height above ground|^\W*height)(?: ?[\[(]m[\])])?[ \t:=,;]+(\d+(?:\.\d+)?)(?![\d.]| ?f)",
    re.IGNORECASE,
)
_CONVENTIONS = {
    "towards": re.compile(
        r"(?!.*\b(from|not)\b).*(oceanographic conv|direction.*\btowards?\b|blow\w* to\b)", re.I
    ),
    "magnetic": re.compile(r"(?!.*\b(true|corrected|not)\b).*magnetic north", re.IGNORECASE),
}


def with_convention(heading: Heading, titles: Sequence[str]) -> Heading:
    """Add to the heading of a vane what the titles say of its convention."""
    words = (word for word, said in _CONVENTIONS.items() if any(map(said.match, titles)))
    return replace(heading, words=(*heading.words, *words))


def with_titles_heeded(heading: Heading, titles: Sequence[str]) -> Heading:
    """Add to the heading of a speed what the titles say of it.

    A line that explains this very column comes before all others.
    """
    if not heading.unit(SPEED):
        legend = re.compile(rf"\W*{re.escape(heading.text)}\s*[:=]", re.IGNORECASE)
        lines = list(filter(legend.match, titles)) or filter(_OF_SPEEDS.search, titles)
        units = {SPEED.factor(unit): unit for line in lines for unit in _SPEED_UNIT.findall(line)}
        # Several make a unit that is unknown, and so is refused.
        heading = replace(heading, set_apart=" or ".join(units.values()))
    heights = {float(height) for line in titles for height in _HEIGHT.findall(line)}
    if heading.height is None and len(heights) == 1 and 0 < min(heights) <= 400:
        heading = replace(heading, height=heights.pop(), height_is_bare=True)
    return heading
