"""Tables of decibels by wind speed, whose speeds stand in a column or along the header."""

import re
from collections.abc import Sequence

import numpy as np

from terrainwind._arrays import Array
from terrainwind.formats.tables.headings import Heading, parse_heading
from terrainwind.formats.tables.table import Table
from terrainwind.formats.units import SPEED
from terrainwind.turbine.curves import TOP_SPEED

_SPEED = re.compile(r"(wind)?speed|ws|wind|[uv]|[uv]?hub|vs|windgeschwindigkeit")
_ALONG = re.compile(r"[<>≤≥]?=? ?(\d\d?(?:[.,]\d+)?)\+? ?(?:[\[(]?m/s[\])]?)?(?: or \w+)?")
_GAP = re.compile(r"\W*|n/?a|nan", re.IGNORECASE)
_STATED_HEIGHT = re.compile(r"(?<![\d.,])10 ?m(?![/a-z])|\b[uv]_?10(?!\d)|standardi[sz]ed", re.I)


def speed_column(headings: Sequence[Heading]) -> int | None:
    found = (n for n, each in enumerate(headings) if any(map(_SPEED.fullmatch, each.words)))
    return next((n for n in found if not _ALONG.fullmatch(headings[n].text)), None)


def speeds_along(headings: Sequence[Heading]) -> dict[int, float]:
    """Return, by their columns, the speeds that a header holds, if there are several."""
    found = {n: _ALONG.fullmatch(each.text.strip()) for n, each in enumerate(headings)}
    speeds = {n: float(each[1].replace(",", ".")) for n, each in found.items() if each}
    return speeds if len(speeds) > 1 else {}


def speeds_in(table: Table, column: int) -> Array:
    speeds = table.in_base_unit(column, SPEED)
    table.require(column, (speeds >= 0) & (speeds < TOP_SPEED), "is no wind speed. Correct it")
    return speeds


def stated_heights(table: Table) -> set[float | None]:
    """Return the heights that the speeds are said to be at, with None for the hub's."""
    column = speed_column(table.headings)
    heading = parse_heading("") if column is None else table.heading(column)
    for text in (heading.text, " ".join(table.titles)):
        at_ten = {10.0} if _STATED_HEIGHT.search(text) else set[float | None]()
        if found := at_ten | ({None} if re.search("hub|nabe", text, re.I) else set()):
            return found
        if heading.height:
            return {heading.height}
    return set()


def levels_in(table: Table, column: int, low: float, high: float) -> Array:
    """Return a column's decibels, with NaN for a cell without any."""
    levels = table.numbers(column, gaps=True)
    is_gap = np.array([bool(_GAP.fullmatch(each)) for each in table.texts(column)])
    complaint = f"is not a level from {low:g} to {high:g} dB. Correct it, or leave it blank"
    table.require(column, is_gap | ((levels >= low) & (levels <= high)), complaint)
    return levels
