"""A text file or a workbook's sheets, as the lines that a table is found in."""

from __future__ import annotations

import csv
import io
import re
import zipfile
import zlib
from contextlib import AbstractContextManager
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TextIO

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from terrainwind.errors import InputError
from terrainwind.formats.kinds import kind_of, split_part
from terrainwind.formats.reading import listed
from terrainwind.formats.tables.header import HEADER_WITHIN
from terrainwind.formats.text import LARGEST_FILE, opened_text, require_size

LARGEST_WORKBOOK = 200_000_000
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

    def opened(self) -> AbstractContextManager[TextIO]:
        return opened_text(self.path) if self.text is None else io.StringIO(self.text)


def read_sheets(named: Path, largest: int = LARGEST_FILE) -> list[Sheet]:
    """A text file is one sheet. `book.xlsx#Layout` names one of a workbook's."""
    path, part = split_part(named)
    if kind_of(path) != ".xlsx":
        if part:
            raise InputError(f"{path} has no layers or sheets. Remove #{part} from its name.")
        with opened_text(path, largest) as file:
            return [Sheet(path, _rows_of(list(islice(file, HEADER_WITHIN))))]
    texts = _workbook(path)
    if part and part not in texts:
        raise InputError(f"{path} has no sheet {part!r}. After the #, name one of {listed(texts)}.")
    return [
        Sheet(Path(f"{path}#{name}") if len(texts) > 1 else path, lines[:HEADER_WITHIN], text, name)
        for name, text in texts.items()
        if part in (None, name) and (lines := text.split("\n"))
    ]


def _rows_of(lines: list[str]) -> list[str]:
    """A spreadsheet saves a cell of several lines in quotes. Blank lines keep the count."""

    def joined(cell: re.Match[str]) -> str:
        return cell[0].replace("\n", " ") + "\n" * cell[0].count("\n")

    return _ROW_OF_LINES.sub(joined, "".join(lines)).split("\n")[: len(lines)]


def _workbook(path: Path) -> dict[str, str]:
    try:
        is_excel = True
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                size = sum(each.file_size for each in archive.infolist())
                require_size(path, size, LARGEST_WORKBOOK)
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
    """A line for each row. A cell that is merged over several rows stands in each."""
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


def several_sheets(sheets: list[Sheet]) -> InputError:
    book = str(sheets[0].path).rpartition("#")[0]
    names = [each.name for each in sheets]
    return InputError(
        f'{book} has such a table in the sheets {listed(names)}. Name one, as in "{Path(book).name}#{names[0]}". A series of wind may be a list of them.'
    )
