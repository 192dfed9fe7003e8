"""Grids as text: ESRI ASCII, Surfer, and points of x, y and a value."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, counted
from terrainwind.formats.shapes.positions import DEGREES, POSITION
from terrainwind.formats.tables.header import NUMBER, find_headerless
from terrainwind.formats.tables.reader import (
    assign_columns,
    find_table,
    has_all_columns,
    missing_header_error,
    read_rows,
    read_sheets,
)
from terrainwind.formats.text import file_start, read_text
from terrainwind.formats.units import LENGTH
from terrainwind.terrain.contours import from_points
from terrainwind.terrain.raster import Raster

_HEADERS = {
    ".asc": re.compile(
        r"(\s*(ncols|nrows|[xy]ll[a-z]+|cellsize|d[xy]|nodata_value)[ \t;,]+[^\s;]+[ \t;]*\n)+",
        re.I,
    ),
    ".grd": re.compile(r"\s*DSAA\s+(\S+\s+){8}", re.IGNORECASE),
}
_SURFER_BLANK = "1.70141e38"
_NUMERALS = b"0123456789+-.eE \t\r\n"
_CHUNK = 1 << 24


def cleaned_grid(path: Path, kind: str, reading: Reading) -> bytes | None:
    """Return a grid's text with plain numbers, or None if the file has them already."""
    start = file_start(path, 4096).decode("latin-1").replace("\r\n", " \n")
    header = _HEADERS[kind].match(start)
    is_plain = header and re.fullmatch(r"[a-z][^,;]*\d\s*", header[0], re.I)
    if header and is_plain and file_start(path, 5).upper() not in (b"DSAA ", b"DSAA\t"):
        count = _count_plain_numbers(path, len(header[0]))
        if count == _cell_count(path, kind, header[0]):
            return None
    text = read_text(path)
    if not (header := _HEADERS[kind].match(text)):
        raise InputError(
            f"{path} has no header of a grid that can be read. Export it as a GeoTIFF."
        )
    head = re.sub(r"(?<=\d),(?=\d)", ".", header[0].strip()).replace(",", " ").replace(";", " ")
    head = re.sub(r"\Adsaa\s+", "DSAA\n", head, flags=re.IGNORECASE)
    head, blank = (head, _SURFER_BLANK) if kind == ".grd" else _with_numeric_nodata(head)
    body, count = text[header.end() :].replace("\N{MINUS SIGN}", "-"), _cell_count(path, kind, head)
    cells = body.replace(";", " ").replace(",", ".").split()
    cells = cells if len(cells) == count else body.replace(",", " ").split()
    if len(cells) != count:
        raise InputError(
            f"{path} has {len(cells):,} values, but its header states {count:,}. Export it again."
        )
    gaps = [number for number, cell in enumerate(cells) if not NUMBER.fullmatch(cell)]
    if wrong := [number for number in gaps if re.match(r"[-+.]*\d(?!\.#)", cells[number])]:
        raise InputError(
            f"{path}: value {wrong[0] + 1} is {cells[wrong[0]]!r}, which is not a number. Correct it."
        )
    if gaps:
        reading.facts["Gaps"] = (
            f"{counted(len(gaps), 'cell')} with a word such as {cells[gaps[0]]!r}"
        )
    for number in gaps:
        cells[number] = blank
    return f"{head}\n{' '.join(cells)}\n".encode()


def _with_numeric_nodata(head: str) -> tuple[str, str]:
    stated = re.search(r"\s*nodata_value\s+(\S+)", head, re.IGNORECASE)
    if stated and NUMBER.fullmatch(stated[1]):
        return head, stated[1]
    return f"{head.replace(stated[0], '') if stated else head}\nNODATA_value -99999", "-99999"


def _cell_count(path: Path, kind: str, head: str) -> int:
    pattern = r"(?:ncols|nrows)\s+(\d+)\s" if kind == ".asc" else r"DSAA\s+(\d+)\s+(\d+)\s"
    counts = np.ravel(re.findall(pattern, head, re.IGNORECASE))
    if len(counts) != 2:
        raise InputError(f"{path} does not state its numbers of columns and rows. Export it again.")
    return int(counts[0]) * int(counts[1])


def _count_plain_numbers(path: Path, start: int) -> int | None:
    """Count the numbers in a file of any size, or return None if it holds anything else."""
    count = 0
    with path.open("rb") as file:
        file.seek(start)
        while chunk := file.read(_CHUNK) + file.readline(_CHUNK):
            codes = np.frombuffer(b" " + chunk + b" ", np.uint8)
            is_space = codes <= ord(" ")
            ends = np.flatnonzero(~is_space[:-1] & is_space[1:])
            # A number ends in a digit, or in a point after one.
            last = np.where(codes[ends] == ord("."), codes[ends - 1], codes[ends])
            if chunk.translate(None, _NUMERALS) or np.any((last < ord("0")) | (last > ord("9"))):
                return None
            count += len(ends)
    return count


_COLUMNS = {
    "x": f"{POSITION['x']} longitude {DEGREES['longitude']}",
    "y": f"{POSITION['y']} latitude {DEGREES['latitude']}",
    "z": "elevation elev altitude height z0 roughness value",
}
_IN_FEET = re.compile(r"(elevation|height|altitude|\bz\b).{0,20}\b(feet|ft)\b", re.IGNORECASE)


class PointGrid(NamedTuple):
    raster: Raster
    unit: str = ""
    """The unit of the values."""
    is_in_degrees: bool = False


def read_xyz(
    path: Path, sheet: str | None, nodata: float | None, has_crs: bool, reading: Reading
) -> PointGrid:
    """Grid a table of x, y and z. With a CRS, x and y are in its unit, whatever is stated."""
    sheets = read_sheets(Path(f"{path}#{sheet}") if sheet else path)
    if not (table := find_table(sheets, has_all_columns(_COLUMNS), numeric=True)):
        bare = find_headerless(sheets[0].top)
        if not bare or len(bare.headings) != 3:
            raise missing_header_error(path, sheets, _COLUMNS)
        table = read_rows(sheets[0], bare._replace(headings=list(_COLUMNS)), numeric=True)
    table = assign_columns(table, _COLUMNS)
    x, y = table.numbers("x"), table.numbers("y")
    is_in_degrees = table.heading("x").has("lon.*|lng") and np.abs([x, y]).max() <= 360
    if not (has_crs or is_in_degrees):
        x, y = table.in_base_unit("x", LENGTH), table.in_base_unit("y", LENGTH)
    rows = np.column_stack([x, y, table.numbers("z", gaps=True)])
    unit = table.heading("z").unit(LENGTH)
    if not unit and any(map(_IN_FEET.search, table.titles)):
        unit = "ft"
    reading.facts["Columns"] = "; ".join(map(table.describe, _COLUMNS))
    table.note_unused(reading)
    if len(rows) < 3 or np.linalg.matrix_rank(rows[:, :2] - rows[0, :2]) < 2:
        raise InputError(f"{path} needs at least three points that are not on one line.")
    reading.facts["Points"] = f"{len(rows):,}"
    if clashes := len(np.unique(np.nan_to_num(rows), axis=0)) - len(np.unique(rows[:, :2], axis=0)):
        reading.warn(
            f"it has a second, different value at {counted(clashes, 'point')}, and only one counts."
        )
    raster = from_points(rows[:, :2], np.where(rows[:, 2] == nodata, np.nan, rows[:, 2]))
    return PointGrid(raster, unit, bool(is_in_degrees))
