"""Chooses the columns of a production table that are used."""

from __future__ import annotations

import re
from collections.abc import Sequence

from terrainwind.errors import InputError
from terrainwind.formats.production.headings import LENGTH, NAME, OTHER, Column, is_turbine_like
from terrainwind.formats.reading import listed
from terrainwind.formats.tables.table import Table
from terrainwind.turbine.names import Names
from terrainwind.turbine.production import AVAILABILITY, CURTAILMENT, POWER, SPEED


def name_place(table: Table, columns: Sequence[Column], names: Names) -> int | None:
    """Return the column of names, if there is a row for each turbine."""
    if any(each.turbine is not None and each.signal == POWER for each in columns):
        return None
    top = table.take(slice(1000))
    marked = [n for n, each in enumerate(columns) if each.signal == NAME]
    worded = [
        n
        for n, each in enumerate(columns)
        if each.signal is None and top.cells[n].dtype.kind == "O"
    ]
    matching = (
        n for n in (*marked, *worded) if any(names.of(text) is not None for text in top.texts(n))
    )
    return next(matching, marked[0] if marked else None)


def used_columns(
    table: Table, columns: Sequence[Column], keys: set[int | None], has_rows: bool, names: Names
) -> dict[int, Column]:
    """Choose the best column of each turbine's each signal."""
    path, headings, best = table.path, table.headings, dict[tuple[int | None, str], int]()
    powers = [
        h
        for h, c in zip(headings, columns, strict=True)
        if c.signal == POWER and c.turbine is not None
    ]
    name, _, sheet = path.name.partition("#")
    named = (names.within(each)[0] for each in (sheet, name.split(".")[0]) if each)
    of_file = next((each for each in named if each is not None), None)
    for place in sorted(set(range(len(columns))) - keys, key=lambda n: (columns[n].rank, n)):
        column, heading = columns[place], headings[place]
        if is_turbine_like(heading, column, powers, names) and _has_numbers(table, place):
            raise InputError(
                f"{path}: the column {heading.text!r} matches no existing turbine. They are {listed(names.all)}. Rename or remove it, or add that turbine to the file of built under [site]."
            )
        # A power beside a loss is a setpoint, and one beside an energy may be only the rating.
        is_other = column.unit.endswith("W") and column.signal in (AVAILABILITY, CURTAILMENT)
        is_other |= column.quantity == POWER and _is_rating(table, place, columns)
        is_farm = powers and column.turbine is None and column.signal in (POWER, SPEED)
        if column.signal in (None, NAME, LENGTH, OTHER) or is_other or is_farm:
            continue
        other = best.setdefault((column.turbine, str(column.signal)), place)
        is_alike = (
            columns[other].rank == column.rank and columns[other].is_yearly == column.is_yearly
        )
        if other != place and column.signal == POWER and is_alike:
            raise InputError(
                f"{path} has both {headings[other].text!r} and {heading.text!r}. Remove one, or set power_column under [[production]]."
            )
    # An energy a year needs no dates, which a counter's reading would.
    for place in (n for n, each in enumerate(columns) if each.signal == POWER and each.is_yearly):
        best[columns[place].turbine, POWER] = place
    if not (has_rows or powers or of_file is not None or len(names.all) == 1):
        raise InputError(
            f"{path} does not say which turbine its power is of. They are {listed(names.all)}. Add a column of names, or put the name in the heading, or in the name of the file or the sheet."
        )
    if not (has_rows or powers):
        columns = [each._replace(turbine=of_file or 0) for each in columns]
    return {place: columns[place] for place in sorted(best.values())}


def _is_rating(table: Table, place: int, columns: Sequence[Column]) -> bool:
    has_energy = any(each.signal == POWER and each.quantity != POWER for each in columns)
    return has_energy and table.cells[place].nunique() <= 3


def _has_numbers(table: Table, place: int) -> bool:
    return any(re.fullmatch(r"[-+\d.,]+", text) for text in table.take(slice(1000)).texts(place))
