"""The one reader of tables, from a text file or a workbook. pandas splits the rows."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from itertools import dropwhile, islice, takewhile
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from terrainwind.errors import InputError
from terrainwind.formats import _pandas as pd
from terrainwind.formats.kinds import kind_of, split_selector
from terrainwind.formats.reading import listed
from terrainwind.formats.tables.header import (
    HEADER_WITHIN,
    Header,
    HeaderTest,
    find_header,
    holds_units,
    is_value,
    likely_headings,
    read_headings,
    split_cells,
)
from terrainwind.formats.tables.headings import Heading, parse_heading, slug
from terrainwind.formats.tables.table import DECIMAL_COMMA, Table, distinct_texts
from terrainwind.formats.text import MAX_FILE_BYTES, opened_text, require_size

MAX_WORKBOOK_BYTES = 200_000_000
"""Bytes, unpacked."""
_MERGED_ROWS = re.compile(rb'number-rows-spanned="(?!1")')
_ROW_OF_LINES = re.compile(r'^(?:[^"\n]*"[^"]{0,200}")+[^"\n]*$', re.MULTILINE)


class Sheet(NamedTuple):
    path: Path
    """With a sheet's name after `#`, if there are several."""
    top: list[str]
    """The sheet's first lines."""
    text: str | None = None
    """A workbook's sheet as CSV."""
    name: str = ""
    skipped: int = 0
    """The file's lines that `text` lacks under the header, if it is one block of a long table."""

    def opened(self) -> AbstractContextManager[TextIO]:
        return opened_text(self.path) if self.text is None else io.StringIO(self.text)


def read_sheets(named: Path, largest: int | None = MAX_FILE_BYTES) -> list[Sheet]:
    """Read the sheets of a workbook, or the one in `book.xlsx#Layout`. A text file is one sheet."""
    path, part = split_selector(named)
    if kind_of(path) != ".xlsx":
        if part:
            raise InputError(f"{path} has no layers or sheets. Remove #{part} from its name.")
        with opened_text(path, largest) as file:
            return [Sheet(path, _join_quoted_lines(list(islice(file, HEADER_WITHIN))))]
    texts = _workbook(path)
    if part and part not in texts:
        raise InputError(f"{path} has no sheet {part!r}. After the #, name one of {listed(texts)}.")
    return [
        Sheet(Path(f"{path}#{name}") if len(texts) > 1 else path, lines[:HEADER_WITHIN], text, name)
        for name, text in texts.items()
        if part in (None, name) and (lines := text.split("\n"))
    ]


def _join_quoted_lines(lines: list[str]) -> list[str]:
    """Join the lines of quoted cells. Blank lines take their place, to keep the line numbers."""

    def joined(cell: re.Match[str]) -> str:
        return cell[0].replace("\n", " ") + "\n" * cell[0].count("\n")

    return _ROW_OF_LINES.sub(joined, "".join(lines)).split("\n")[: len(lines)]


def _workbook(path: Path) -> dict[str, str]:
    try:
        is_excel = True
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                size = sum(each.file_size for each in archive.infolist())
                require_size(path, size, MAX_WORKBOOK_BYTES)
                is_excel = "content.xml" not in archive.namelist()
                # calamine tells merged cells only in Excel's formats.
                if not is_excel and _MERGED_ROWS.search(archive.read("content.xml")):
                    raise InputError(f"{path} has cells merged over rows. Save it as .xlsx.")
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            return {
                each.name: _as_csv(book, each.name, is_excel)
                for each in book.sheets_metadata
                if each.typ == SheetTypeEnum.WorkSheet
            }
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path} cannot be read as a workbook ({error}). Save it again, without a password."
        ) from error


def _as_csv(book: CalamineWorkbook, name: str, is_excel: bool) -> str:
    """Write a sheet as CSV. A cell that is merged over several rows is repeated in each."""
    sheet = book.get_sheet_by_name(name, load_merged_cells=is_excel)
    rows = [
        [f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).split()) for cell in row]
        for row in sheet.to_python(skip_empty_area=False)
    ]
    for (top, left), (bottom, _) in (is_excel and sheet.merged_cell_ranges) or ():
        for row in rows[top : bottom + 1]:
            row[left : left + 1] = rows[top][left : left + 1]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def several_sheets_error(sheets: list[Sheet]) -> InputError:
    book = str(sheets[0].path).rpartition("#")[0]
    names = [each.name for each in sheets]
    return InputError(
        f'{book} has such a table in the sheets {listed(names)}. Name one, as in "{Path(book).name}#{names[0]}". A series of wind may be a list of them.'
    )


Columns = Mapping[str, str]
"""The aliases of each column's name, separated by spaces."""

_PROSE = re.compile(r"[a-z]:|(\S+ +){2}")
_TOO_WIDE = "has more values than the header has columns. Give each a heading. If commas are decimal marks, separate the values with semicolons"


def match_columns(headings: Sequence[Heading], columns: Columns) -> list[str | None]:
    """Return the name in `columns` that each heading matches, or None."""
    known = {slug(each): name for name in columns for each in (name, *columns[name].split())}
    return [next((known[name] for name in each.names if name in known), None) for each in headings]


def has_all_columns(required: Columns) -> HeaderTest:
    return lambda headings: set(required) <= set(match_columns(headings, required))


def read_table(path: Path, required: Columns, optional: Columns | None = None) -> Table:
    """Read the rows under the first line that names all `required` columns."""
    sheets = read_sheets(path)
    table = find_table(sheets, has_all_columns(required))
    if table is None:
        raise missing_header_error(path, sheets, required)
    return assign_columns(table, {**(optional or {}), **required})


def missing_header_error(path: Path, sheets: list[Sheet], required: Columns) -> InputError:
    found = [name for sheet in sheets for name in likely_headings(sheet.top)]
    return InputError(
        f"{path} needs a header row with the columns {', '.join(required)}, and has {listed(found) or 'none'}. Name its columns so."
    )


def assign_columns(table: Table, columns: Columns) -> Table:
    names = match_columns(table.headings, columns)
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"{table.path} has two columns for {name}. Remove or rename one.")
    return table.assign(**{name: place for place, name in enumerate(names) if name})


def find_table(sheets: list[Sheet], is_header: HeaderTest, numeric: bool = False) -> Table | None:
    found = [(sheet, header) for sheet in sheets if (header := find_header(sheet.top, is_header))]
    if len(found) > 1:
        raise several_sheets_error([sheet for sheet, _ in found])
    return read_rows(*found[0], is_header, numeric) if found else None


def read_rows(
    sheet: Sheet, header: Header, is_header: HeaderTest | None = None, numeric: bool = False
) -> Table:
    """Read the rows under a header, without the titles and notes among them.

    If `numeric`, a long table's numbers are not kept as text, which is many times quicker.
    """
    top = [split_cells(line, header.delimiter) for line in sheet.top]
    headings, start = read_headings(header, top, is_header)
    is_long = numeric and len(top) == HEADER_WITHIN
    options = _csv_options(sheet, header.delimiter, top, start, is_long)
    whole = _read_csv(sheet, start, max(map(len, top)), options)
    # An empty column parts the table from the notes beside it.
    cells, beside = whole.iloc[:, : len(headings) + 1], whole.iloc[:HEADER_WITHIN, len(headings) :]
    words = _text_rows(cells, {row[0] for row in top[:start] if row and row[0]})
    above = {slug("".join(row)) for row in top[:start]} | {""}
    skip, remarks, names, repeats = set(), {}, slug("".join(header.headings)), 0
    for line, row in words.items():
        text, has_values = " ".join(filter(None, row)), any(map(is_value, row))
        repeats += (letters := slug(text)) == names != ""
        if letters in above or (row[0].startswith("#") and not has_values):
            skip.add(line)
        elif has_values:
            continue
        elif is_header and (is_header(list(map(parse_heading, row))) or holds_units(row)):
            raise InputError(
                f"{sheet.path}, line {line} is a header or a row of units that differs from the first. Give all rows the same columns and units."
            )
        elif text in row or _PROSE.search(row[0]):
            remarks[line] = text
    # A single name without its numbers, right under the table, is a broken row and no note.
    under = list(takewhile(lambda line: line in skip or line in remarks, reversed(cells.index)))
    under = list(dropwhile(lambda at: not (at in skip or _PROSE.search(remarks[at])), under[::-1]))
    cells = cells.drop(index=skip.union(under)) if skip or under else cells
    if cells.empty:
        raise InputError(f"{sheet.path} has a header but no rows. Add at least one.")
    beyond = cells.iloc[:, -1].dropna()
    places, texts = distinct_texts(beyond)
    if any(texts):
        line = beyond.index[np.array(texts, bool)[places].argmax()]
        raise InputError(f"{sheet.path}, line {line} {_TOO_WIDE}.")
    titles = [
        *sheet.top[: max(header.line, 0)],
        *(remarks.get(line, "") for line in under),
        *map(" ".join, beside.astype(object).fillna("").astype(str).to_numpy()),
    ]
    cells, titles = cells.iloc[:, :-1], list(filter(str.strip, titles))
    return Table(sheet.path, headings, cells, {}, repeats, header.delimiter, titles)


def _csv_options(
    sheet: Sheet, delimiter: str, top: list[list[str]], start: int, numeric: bool
) -> dict[str, Any]:
    """Tell pandas how the rows from `start` on are written."""
    options: dict[str, Any] = {
        "sep": r"\s+" if delimiter == " " else delimiter,
        # pandas takes half as long again if it is to skip spaces.
        "skipinitialspace": any(f"{delimiter} " in line for line in sheet.top[start:]),
    }
    if not numeric:
        return options | {"dtype": object, "na_filter": False}
    first = [cell for row in top[start:][:100] for cell in row] or [""]
    has_commas = delimiter != "," and any(map(DECIMAL_COMMA.fullmatch, first))
    options |= {"decimal": "," if has_commas else ".", "na_values": ["NAN"]}
    if re.match(r"\d{4}-\d\d-\d\d[ T]\d\d:", first[0]):
        options |= {"parse_dates": [0], "date_format": "ISO8601"}
    return options


def _read_csv(sheet: Sheet, start: int, width: int, options: dict[str, Any]) -> pd.DataFrame:
    """Read the rows, indexed by their lines. A spare column shows those that are too long."""
    shape = {"names": range(width + 1), "dtype": {width: "category"}, "skip_blank_lines": False}
    with sheet.opened() as file, warnings.catch_warnings(action="ignore"):
        # This is quicker than pandas' own skipping of lines.
        list(islice(file, start))
        try:
            cells = pd.read_csv(file, **shape | options)
        except pd.errors.ParserError as error:
            # A remark far down may have more cells than any row at the top.
            if wider := re.search(r"saw (\d\d?)$", str(error)):
                return _read_csv(sheet, start, int(wider[1]), options)
            row = re.search(r"(line|row) (\d+)", str(error))
            line = start + sheet.skipped + (int(row[2]) + (row[1] == "row") if row else 1)
            fault = _TOO_WIDE if "fields" in str(error) else "has an open quote. Close it"
            raise InputError(f"{sheet.path}, line {line} {fault}.") from error
    return cells.set_axis(pd.RangeIndex(len(cells)) + start + sheet.skipped + 1)


def _text_rows(cells: pd.DataFrame, titles: set[str]) -> dict[int, list[str]]:
    """Return, by line, the rows that have no value or that begin as a title does."""
    rest = np.ones(len(cells), bool)
    for place in cells.columns[::-1]:
        if cells[place].dtype.kind in "fiubM":
            rest &= cells[place].isna().to_numpy()
        elif rest.any():
            places, texts = distinct_texts(cells[place][rest])
            rest[rest] = ~np.array([is_value(text) for text in texts])[places]
    if cells[0].dtype.kind == "O":
        rest |= cells[0].isin(titles).to_numpy()
    words = cells[rest].astype(object).fillna("")
    return {line: [str(cell).strip() for cell in row] for line, *row in words.itertuples()}
