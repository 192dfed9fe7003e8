"""The report's tables as one workbook, in which figures are numbers and all else is text."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import xlsxwriter

from terrainwind.view.report.tree import body_of, text_of

MAX_SHEET_NAME, MAX_WIDTH = 28, 60
_FIGURE = re.compile(r"[+-]?\d+(,\d+)*(?:\.(\d+))?(%?)")


def write_workbook(page: str, path: Path) -> None:
    """Write a sheet for each table, under its heading and the report's caveat."""
    body = body_of(page)
    caveats = [text_of(each) for each in body.iter() if each.get("id") == "caveat"]
    title = " ".join([text_of(next(body.iter("h1"))), *caveats])
    with xlsxwriter.Workbook(path) as book:
        bold = book.add_format({"bold": True})
        heading = book.add_format({"bold": True, "text_wrap": True, "bottom": 1})
        for name, rows in _tables(body):
            sheet = book.add_worksheet(name)
            sheet.write_string(0, 0, title, bold)
            for row, cells in enumerate(rows, 2):
                for column, cell in enumerate(cells):
                    if (number := _number(cell)) is None:
                        style = heading if cell.tag == "th" else None
                        sheet.write_string(row, column, text_of(cell), style)
                    else:
                        style = book.add_format({"num_format": number[1]})
                        sheet.write_number(row, column, number[0], style)
            for column, below in enumerate(
                zip(*(each for each in rows if len(each) == len(rows[0])), strict=True)
            ):
                widest = max(len(text_of(cell)) // (1 + (cell.tag == "th")) for cell in below)
                sheet.set_column(column, column, min(max(widest + 3, 12), MAX_WIDTH))
            sheet.freeze_panes(3, 1)


def _tables(body: Element) -> Iterator[tuple[str, list[list[Element]]]]:
    """Yield the first page, and each table or list, as rows under the heading above it."""
    heading, used, opening = "Summary", list[str](), set[Element]()
    for each in body.iter():
        if each.tag in ("h2", "h3"):
            heading = re.sub(r"[^\w ,-]", "", text_of(each))[:MAX_SHEET_NAME].strip()
        elif each.get("id") == "summary":
            opening = set(each.iter())
            tiles = [_of_tile(tile) for own in each.iter("dl") for tile in own]
            yield heading, tiles + [[own] for own in each.iter() if own.tag in ("p", "h3", "li")]
        elif each.tag in ("table", "ul") and each not in opening:
            used.append(heading.lower())
            count = used.count(heading.lower())
            rows = [list(row) for row in each.iter("tr")] or [[item] for item in each]
            yield heading + f" {count}" * (count > 1), rows


def _of_tile(tile: Element) -> list[Element]:
    """Return the name, the figure, its unit and the remark."""
    name, value = tile
    unit = Element("td")
    unit.text = value[0].tail
    return [name, value[0], unit, *value[1:]]


def _number(cell: Element) -> tuple[float, str] | None:
    """Return a figure in full, and the format that shows it as the page does."""
    holder = cell[0] if len(cell) and not (cell.text or "").strip() else cell
    is_figure = "data-value" in holder.attrib or (cell.tag == "td" and cell.get("class") != "text")
    if not (is_figure and (shown := _FIGURE.fullmatch(text_of(holder)))):
        return None
    thousands, decimals, percent = shown.groups("")
    rounded = float(shown[0].replace(",", "").rstrip("%")) / (100 if percent else 1)
    form = ("#,##0" if thousands else "0") + "." * bool(decimals) + "0" * len(decimals) + percent
    return float(holder.get("data-value", rounded)), form
