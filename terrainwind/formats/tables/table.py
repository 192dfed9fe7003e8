"""A table that has been read: its columns as texts and numbers, and where a fault is."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats import _pandas as pd
from terrainwind.formats.reading import Reading
from terrainwind.formats.tables.header import HEADER_WITHIN, is_number
from terrainwind.formats.tables.headings import Heading
from terrainwind.formats.text import PADDING
from terrainwind.formats.units import Dimension

DECIMAL_COMMA = re.compile(r"(?![+-]?[1-9]\d{0,2},\d{3}$)[+-]?\d*,\d+(e[+-]?\d+)?", re.IGNORECASE)
"""A number whose comma cannot mark thousands."""
_THOUSANDS_POINT = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_TOTAL = re.compile(r"(grand )?totals?|sum(me)?|all( sectors)?|mean|average|gesamt", re.IGNORECASE)


def distinct_texts(cells: pd.Series) -> tuple[Array, list[str]]:
    """Factorize a column into each cell's index and the distinct texts, which are few."""
    places, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = np.where(pd.isna(distinct), "", distinct.astype(object))
    return places, [str(text).strip().strip(PADDING) for text in texts]


@dataclass(frozen=True, eq=False)
class Table:
    """The headings and cells of a table. A column is addressed by its assigned name or index."""

    path: Path
    headings: list[Heading]
    cells: pd.DataFrame
    """The index is each row's line in the file."""
    positions: Mapping[str, int] = field(default_factory=dict)
    """The index of each column that has been assigned a name."""
    repeated_headers: int = 0
    delimiter: str = ","
    titles: Sequence[str] = ()
    """The lines above its header, and the notes under it and beside it."""

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    @property
    def size(self) -> int:
        return len(self.cells)

    def assign(self, **positions: int) -> Table:
        return replace(self, positions={**self.positions, **positions})

    def _place(self, column: str | int) -> int:
        return self.positions[column] if isinstance(column, str) else column

    def heading(self, column: str | int) -> Heading:
        return self.headings[self._place(column)]

    def take(self, kept: Array | slice) -> Table:
        return replace(self, cells=self.cells.iloc[kept])

    def without_total(self, reading: Reading) -> Table:
        """Drop a last row that sums up the others, as spreadsheets have."""
        places, texts = distinct_texts(self.cells.iloc[-1])
        label = next(filter(None, (texts[place] for place in places)), "")
        if self.size < 3 or not _TOTAL.fullmatch(label.rstrip(":")):
            return self
        reading.facts["Skipped"] = f"the row {label!r}, in line {self.cells.index[-1]}"
        return self.take(slice(-1))

    def unassigned(self) -> dict[int, Heading]:
        """Return, by index, the headings of the columns that are not assigned and not empty."""
        return {
            place: heading
            for place, heading in enumerate(self.headings)
            if place not in self.positions.values() and any(distinct_texts(self.cells[place])[1])
        }

    def note_unused(self, reading: Reading) -> None:
        """Report the headings of the columns that are not assigned."""
        reading.note_unused(each.text for each in self.unassigned().values())

    def texts(self, column: str | int) -> list[str]:
        places, texts = distinct_texts(self.cells[self._place(column)])
        return [texts[place] for place in places]

    def texts_or_blanks(self, column: str) -> list[str]:
        return self.texts(column) if column in self else [""] * self.size

    def in_base_unit(self, column: str | int, dimension: Dimension) -> Array:
        """Return a column's numbers, converted from the unit of its heading."""
        heading = self.heading(column)
        factor = dimension.factor(heading.unit(dimension))
        if factor is None:
            raise InputError(
                f"{self.path}: the column {heading.text!r} is in {heading.unit(dimension)!r}, and must be in {dimension.usual}. Convert it, and say so in its heading."
            )
        return self.numbers(column) * factor

    def describe(self, column: str, dimension: Dimension | None = None) -> str:
        """Return a column's heading and its unit, for the report of what was read."""
        heading = self.heading(column)
        if dimension is None:
            return heading.text
        return f"{heading.text} in {heading.unit(dimension) or dimension.base}"

    def numbers(self, column: str | int, gaps: bool = False) -> Array:
        """Parse a column. With `gaps`, a cell that has no digit, such as NAN, becomes NaN."""
        cells = self.cells[self._place(column)]
        if cells.dtype.kind in "fiub" and (gaps or np.isfinite(cells).all()):
            values = cells.to_numpy(float)
            return np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values
        places, texts = distinct_texts(cells)
        texts = [text.replace("\N{MINUS SIGN}", "-") for text in texts]
        has_commas = any("," in text for text in texts)
        others = self.cells if has_commas else self.cells[list(self.positions.values())]
        typed = (cell for cell in others[:HEADER_WITHIN].to_numpy().flat if isinstance(cell, str))
        commas = any(DECIMAL_COMMA.fullmatch(each.strip()) for each in (*texts, *typed))
        doubtful = self.delimiter != "," and _doubtful_point(texts)
        values = np.full(len(texts), np.nan)
        for number, text in enumerate(texts):
            digits = text.replace(",", ".").rstrip(" %°" if gaps else "")
            if gaps and (text.startswith("#") or not re.search(r"\d", text)):
                continue
            if "," in text and not commas:
                fault = (
                    "has a comma that may mark thousands. Write plain numbers with a decimal point"
                )
            elif text == doubtful:
                fault = "has a point that may mark thousands. Write plain numbers, with the same number of decimals"
            elif commas and "." in text:
                fault = (
                    "has a point among decimal commas. Use one decimal mark, and none for thousands"
                )
            elif not is_number(digits) or not math.isfinite(float(digits)):
                fault = "is not a number. Correct it, or remove the row"
            else:
                values[number] = float(digits)
                continue
            raise self.error(int(np.argmax(places == number)), column, fault)
        return values[places]

    def require(self, column: str | int, holds: Array, complaint: str) -> None:
        """Raise an error that names the first row in which a condition does not hold."""
        if not np.all(holds):
            raise self.error(int(np.argmin(holds)), column, complaint)

    def error(self, row: int, column: str | int, complaint: str) -> InputError:
        return InputError(
            f"{self.path}, line {self.cells.index[row]}, column {self.heading(column).text!r}: {self.texts(column)[row]!r} {complaint}."
        )


def _doubtful_point(texts: Sequence[str]) -> str | None:
    """Find a number whose point may mark thousands, such as `2.000` beside `500`."""
    if not all(_THOUSANDS_POINT.fullmatch(text) for text in texts if "." in text):
        return None
    whole = {len(text) for text in texts if text.isdigit()}
    padded = (text for text in texts if "." in text and text.endswith("0"))
    return next(padded, None) if whole and max(whole) <= 3 else None
