"""Receptors, from tables and from files of points or of buildings."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, counted
from terrainwind.formats.shapes.features import VECTOR_KINDS, exploded, read_features, select_layers
from terrainwind.formats.shapes.geometries import kind_of_shapes, require_finite
from terrainwind.formats.shapes.positions import Positions, attribute_table, read_positions
from terrainwind.formats.stored.summary import ReceptorFigures
from terrainwind.formats.tables.headings import slug
from terrainwind.formats.tables.reader import assign_columns
from terrainwind.formats.tables.table import Table
from terrainwind.formats.text import one_line
from terrainwind.formats.units import LENGTH
from terrainwind.terrain.receptors import LIMITS, MAX_RECEPTORS, Receptors

MAX_BUILDING = 10_000.0
"""Square metres."""
_COLUMNS = {
    "height": "height_agl receptor_height receiver_height",
    # A shapefile cuts its names to ten letters.
    "max_noise": "noise_limit noise_limi limit limit_db limit_dba max_noise_dba noise_limit_db noise_limit_dba max_noise_day day_limit limit_day noise_limit_day",
    "max_noise_night": "night_limit night_limi limit_night limit_nigh noise_limit_night",
    # Not flicker_hours, which is what an earlier study found there.
    "max_flicker_hours": "max_hours",
    "max_flicker_minutes": "max_minutes max_minute",
}
_NAMES = "name", "receptor", "house", "label", "address", "id"
_LAYERS = r"receptors?|receivers?|houses|dwellings|buildings"
_LIMIT = re.compile(
    r"limit|max|allow|permitted|threshold|criteri|noise|dba?$|richtwert|grenzwert|irw|night|nacht|setback"
)
_RESULTS = ReceptorFigures.__annotations__
"""What an earlier study found there."""
_AMOUNT = re.compile(r"[\d.,]+ ?(db\S*|h\w*|min\w*)?", re.IGNORECASE)
_BLANKS = "", "nan"


def read_receptors(
    named: Path, crs: str | None, usual: Mapping[str, float]
) -> tuple[Receptors, Reading]:
    """Read receptors. A value that is missing or blank is the `usual` one, or else NaN."""
    kind = kind_of_shapes(named, "receptors")
    if kind == ".yaml":
        raise InputError(
            f"{named} holds no receptors. Give a table of x and y, or a file of points."
        )
    is_vector = kind in VECTOR_KINDS
    table, x, y, reading = (
        _read_shapes(named, crs) if is_vector else read_positions(named, crs, _COLUMNS)
    )
    if len(x) > MAX_RECEPTORS:
        raise InputError(
            f"{named} has {len(x):,} receptors, and {MAX_RECEPTORS:,} is the limit. Keep those nearest to the site."
        )
    names = _names(table)
    for place, heading in table.unassigned().items():
        is_unnamed = heading.text.startswith("column ") and place > table.positions["y"]
        is_limit = heading.text not in _RESULTS and _LIMIT.search(slug(heading.text))
        if (is_unnamed or is_limit) and any(map(_AMOUNT.fullmatch, table.texts(place))):
            raise InputError(
                f"{named}: {heading.text!r} may hold the receptors' limits, and is not understood. Head it as one of {', '.join(_COLUMNS)}, with the strictest limit of each kind, or remove it."
            )
    unused = (each.text for each in table.unassigned().values())
    reading.note_unused(text for text in unused if slug(text) not in _NAMES)
    reading.facts["Receptors"] = f"{len(x):,}"
    if own := [f"{table.heading(each).text} as {each}" for each in _COLUMNS if each in table]:
        reading.facts["Own values"] = "; ".join(own)
    height, day, night, hours, minutes = (_values(table, n, usual.get(n, np.nan)) for n in _COLUMNS)
    return Receptors(
        names, x, y, height, np.stack([day, night], 1)[..., None], hours, minutes
    ), reading


def _read_shapes(path: Path, crs: str | None) -> Positions:
    features, reading = read_features(path, crs)
    parts = exploded(features)
    points = [each for each in parts if each.shape.geom_type == "Point"]
    buildings = [each for each in parts if 0 < each.shape.area <= MAX_BUILDING]
    if not (points or buildings):
        raise InputError(
            f"{path} holds no points, and no outlines of buildings. Check that the right layer was exported."
        )
    layers = {each.layer for each in points}
    layers |= {each.layer for each in buildings if re.fullmatch(_LAYERS, each.layer, re.I)}
    homes = [each for each in buildings if each.layer in layers]
    used = select_layers(path, [*points, *homes] or buildings, _LAYERS, reading)
    points = [each for each in used if each.shape.geom_type == "Point"]
    if len(points) < len(used):
        reading.facts["Shapes"] = f"the middles of {counted(len(used) - len(points), 'building')}"
    if len(used) < len(parts):
        kept = "points" if points else "buildings"
        reading.warn(
            f"only its {kept} are receptors, and not its {counted(len(parts) - len(used), 'other shape')}."
        )
    for each in used:
        require_finite(path, each)
    table = attribute_table(path, [each._replace(shape=each.shape.centroid) for each in used])
    table = assign_columns(table, _COLUMNS)
    if not points and "height" in table and slug(table.heading("height").text) == "height":
        raise InputError(
            f"{path}: its buildings' height may be the roof's or the listener's. Rename that attribute to roof or to height_agl."
        )
    return Positions(table, table.numbers("x"), table.numbers("y"), reading)


def _names(table: Table) -> Array:
    """Return the receptors' names. A file without a header may have them in a column of text."""
    headings = [slug(each.text) for each in table.headings]
    places = [headings.index(name) for name in _NAMES if name in headings] or [
        place
        for place, heading in enumerate(headings)
        if heading.startswith("column") and re.search(r"[^\W\deE]", table.texts(place)[0])
    ]
    rows = zip(*map(table.texts, places), [""] * table.size, strict=True)
    given = (next(filter(None, row), "") for row in rows)
    names = map(one_line, given)
    return np.array([name or f"R{number}" for number, name in enumerate(names, 1)], object)


def _values(table: Table, column: str, usual: float) -> Array:
    values = np.full(table.size, usual, float)
    if column in table:
        texts = np.char.lower(table.texts(column))
        is_off = np.isin(texts, "false") & (column != "height")
        values[is_off], is_given = np.inf, ~np.isin(texts, _BLANKS) & ~is_off
        given, (low, high) = table.take(is_given), LIMITS[column]
        own = given.in_base_unit(column, LENGTH) if column == "height" else given.numbers(column)
        meaning = "a height above the ground" if column == "height" else "a limit"
        complaint = f"is not {meaning} from {low:g} to {high:g}. Correct it, leave it blank, or rename the column"
        given.require(column, (own >= low) & (own <= high), complaint)
        values[is_given] = own
    return values
