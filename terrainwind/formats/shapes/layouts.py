"""Layouts, from tables and from files of points."""

import html
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, counted, listed
from terrainwind.formats.shapes import windio
from terrainwind.formats.shapes.features import VECTOR_KINDS, exploded, read_features, select_layers
from terrainwind.formats.shapes.geometries import kind_of_shapes
from terrainwind.formats.shapes.positions import (
    Positions,
    attribute_table,
    column_table,
    read_positions,
)
from terrainwind.formats.stored.summary import TurbineFigures
from terrainwind.formats.tables.header import is_number
from terrainwind.formats.tables.headings import slug
from terrainwind.formats.tables.reader import assign_columns
from terrainwind.formats.tables.table import Table
from terrainwind.formats.text import one_line
from terrainwind.formats.units import LENGTH
from terrainwind.turbine.names import named
from terrainwind.turbine.types import MAX_TURBINES, Layout, TurbineType

MAX_HUB_HEIGHT = 400.0
MAX_HUB_RATIO = 1.5
"""Times a type's highest hub, beyond which a column named `height` is something else."""
SAME_GROUND = 10.0
"""Metres between a column and the DEM, within which it is the ground's elevation."""
_TURBINE = {
    "hub_height": "hub hh hub_heigh hub_ht hub_hgt t_hh nabenhöhe nh",
    "height": "",
    "type": "turbine_type",
}
_LAYOUT_LAYERS = r"(wind[ _-]?)?turbines?|wtgs?|layout"
_HUB_WORDS = re.compile(r"hub|naben|tower|turm|buje|moyeu")
_TYPE_COLUMNS = re.compile(r"(turbine|wtg|wea)?(model|typ|type|modell|make)(name)?")
_STATUS_COLUMNS = re.compile(
    r"status|state|active|enabled|included?|selected|existing|built|scenario|layout|variant|option"
)
_DIAMETER_COLUMNS = re.compile(r"(rotor)?(d|rd|dia|diam|diameter|durchmesser)|rotor|trd")
_DROPPED = re.compile(r"(delet|remov|dropp|cancell?|reject|decommission|dismantl)ed|existing", re.I)
_NAMES = re.compile(r"(object|point)?(name|label|id|type|kind)|column\d+")
MAX_NAME = 100
_TURBINE_NAMES = [
    re.compile(rf"((wind)?turbine|wtg|wea|object|point)?({words})")
    for words in ("name", "label|bezeichnung|tag|", "id|identifier|no|nr|number", r"column\d+")
]
"""Headings, the likeliest first."""
_NO_TURBINE = re.compile(
    r"(proposed |permanent |temporary |site )?(((met\w*|wind|measurement)[ _-]?)?(mast|lidar|sodar)(?![a-z])|[pt]?mm[ _-]?\d*$|met[ _-]?tower|sub[ _-]?station|messmast|umspannwerk|compound|o ?& ?m\b|receptor|dwelling|entrance|cent(re|er|roid)$)",
    re.IGNORECASE,
)

Ground = Callable[[Array, Array], Array]


def read_layout(
    path: Path,
    types: Sequence[TurbineType],
    crs: str | None = None,
    ground: Ground | None = None,
    likely: Sequence[bool] = (),
    is_built: bool = False,
) -> tuple[Layout, Reading]:
    """Read a layout. Without a column of hub heights, turbines have their type's first.

    Without a column of types or diameters, they have the one type that is `likely`. A planned
    layout may be tried with another rotor than its file states, but not one that `is_built`.
    """
    kind = kind_of_shapes(path, "a layout")
    if kind == ".yaml":
        columns, reading = windio.read_farm(path, crs)
        table, x, y = _table_of(path, columns), columns["x"], columns["y"]
    elif kind in VECTOR_KINDS:
        table, x, y, reading = _read_points(path, crs)
    else:
        table, x, y, reading = read_positions(path, crs, _TURBINE)
    is_turbine = _are_turbines(table, reading)
    table, x, y = table.take(is_turbine), x[is_turbine], y[is_turbine]
    _require_few(table)
    table = _assign_other_columns(table, types, reading)
    if "height" in table and "hub_height" not in table:
        table = _assign_height_column(table, types, ground(x, y) if ground else None, reading)
    layout = _layout(table, x, y, types, likely)
    if is_built and "diameter" in table:
        stated, own = table.numbers("diameter"), np.array([each.diameter for each in types])
        complaint = "is not the diameter of its type in the case. Add a [[turbine]] with that rotor"
        table.require(
            "diameter", np.isclose(stated, own[layout.kind], 0.01) | (stated == 0), complaint
        )
    _report(table, layout, types, reading)
    return layout, reading


def _assign_other_columns(table: Table, types: Sequence[TurbineType], reading: Reading) -> Table:
    """Recognize columns of types and hub heights by their values, and refuse variants."""
    names, hubs = {each.name for each in types}, [own for each in types for own in each.hub_heights]
    results = {slug(name) for name in TurbineFigures.__annotations__} - {"name"}
    for place, heading in table.unassigned().items():
        texts, name = table.texts(place), heading.names[-1]
        is_unnamed, are_numbers = heading.text.startswith("column "), all(map(is_number, texts))
        numbers = [float(each.replace(",", ".")) for each in texts] if are_numbers else []
        is_hubs = are_numbers and np.isin(numbers, hubs).all()
        if name in results:
            continue
        if "type" not in table and (names & set(texts) or _TYPE_COLUMNS.fullmatch(name)):
            table = table.assign(type=place)
        elif (
            "hub_height" not in table
            and are_numbers
            and (_HUB_WORDS.search(name) and (is_hubs or "h" in _HUB_WORDS.sub("", name)))
            and not heading.has("elev.*|asl|amsl|alt.*")
        ):
            table = table.assign(hub_height=place)
        elif (
            "height" not in table
            and are_numbers
            and (name in ("z", "h") or is_unnamed)
            and place > max(table.positions.get(each, 0) for each in ("x", "y"))
            and (is_hubs or is_unnamed)
        ):
            table = table.assign(height=place)
        elif len(set(map(str.casefold, texts))) > 1 and (
            _STATUS_COLUMNS.fullmatch(name)
            or any(map(_DROPPED.fullmatch, texts))
            or (_DIAMETER_COLUMNS.fullmatch(name) and len(types) == 1)
        ):
            raise InputError(
                f"{table.path}: its turbines differ in {heading.text} ({listed(dict.fromkeys(texts))}). Keep those that are meant, and put those that stand already in the file of built under [site]. If all are meant, remove that column."
            )
        elif are_numbers and _DIAMETER_COLUMNS.fullmatch(name):
            table = table.assign(diameter=place)
    table = _assign_names(table, reading)
    table.note_unused(reading)
    return table


def _assign_names(table: Table, reading: Reading) -> Table:
    """Take the likeliest column in which no name comes twice, or else few do."""
    columns = [
        place
        for pattern in _TURBINE_NAMES
        for place, heading in table.unassigned().items()
        if pattern.fullmatch(slug(heading.text))
        and not (heading.text.startswith("column ") and all(map(is_number, table.texts(place))))
    ]
    found = {place: Counter(filter(None, _plain_texts(table, place))) for place in columns}
    repeats = {place: counts.total() - len(counts) for place, counts in found.items() if counts}
    usable = [place for place in repeats if repeats[place] <= len(found[place]) / 2]
    if not usable:
        return table
    place = min(usable, key=lambda each: repeats[each] > 0)
    if twice := [name for name, count in found[place].items() if count > 1]:
        reading.warn(f"these names come more than once, and are numbered: {listed(twice)}.")
    return table.assign(name=place)


def _distinct(names: Sequence[str]) -> list[str]:
    """Shorten very long names, and number those that come again."""
    seen, found = Counter[str](), []
    for name in (each[:MAX_NAME] for each in names):
        seen[name] += 1
        found.append(f"{name} ({seen[name]})" if name and seen[name] > 1 else name)
    return found


def _plain_texts(table: Table, column: str | int) -> list[str]:
    """Return texts on one line, without a spreadsheet's leading quote or a KML file's escapes."""
    texts = (html.unescape(text.removeprefix("'")) for text in table.texts(column))
    return [one_line(each) for each in texts]


def _are_turbines(table: Table, reading: Reading) -> Array:
    """Tell by their names which points are turbines, and not masts or buildings."""
    places = [n for n, each in enumerate(table.headings) if _NAMES.fullmatch(slug(each.text))]
    rows = zip(*map(table.texts, places), [""] * table.size, strict=True)
    others = [next(filter(_NO_TURBINE.match, row), "") for row in rows]
    for place in (n for n, each in enumerate(table.headings) if each.has("description")):
        said = zip(others, table.texts(place), strict=True)
        others = [name or (text if _NO_TURBINE.fullmatch(text) else "") for name, text in said]
    if all(others) or not any(others):
        return np.ones(len(others), bool)
    reading.warn(
        f"these points are no turbines by their names, and are left out: {listed(filter(None, others))}. To keep one, rename it."
    )
    return np.array(others) == ""


def _read_points(path: Path, crs: str | None) -> Positions:
    features, reading = read_features(path, crs)
    parts = exploded(features)
    points = [each for each in parts if each.shape.geom_type == "Point"]
    if len(points) < len(parts):
        reading.note_unused([f"{counted(len(parts) - len(points), 'shape')} other than points"])
    layout_layers = {each.layer for each in parts if re.fullmatch(_LAYOUT_LAYERS, each.layer, re.I)}
    if points and layout_layers and layout_layers.isdisjoint(each.layer for each in points):
        raise InputError(
            f"{path}: its layer {min(layout_layers)} holds no points. Save the turbines as points, or name their layer after #."
        )
    points = select_layers(path, points, _LAYOUT_LAYERS, reading)
    if not points:
        raise InputError(f"{path} holds no points. Check that the right layer was exported.")
    table = assign_columns(attribute_table(path, points), _TURBINE)
    return Positions(table, table.numbers("x"), table.numbers("y"), reading)


def layout_from_columns(
    columns: Mapping[str, ArrayLike], types: Sequence[TurbineType], likely: Sequence[bool] = ()
) -> Layout:
    """Check columns in memory as those of a file. Messages count rows from 1, as lines."""
    if getattr(getattr(columns, "index", None), "name", None) == "name":
        columns = {"name": columns.index, **columns}  # type: ignore[attr-defined]
    names = [name for name in ("x", "y", "hub_height", "type", "name") if name in columns]
    if names[:2] != ["x", "y"]:
        raise InputError("A layout needs the columns x and y.")
    table = _table_of(Path("layout"), {name: columns[name] for name in names})
    _require_few(table)
    if "name" in names:
        table = table.assign(name=len(names) - 1)
    return _layout(table, table.numbers("x"), table.numbers("y"), types, likely)


def _table_of(path: Path, columns: Mapping[str, ArrayLike]) -> Table:
    try:
        arrays = np.broadcast_arrays(*map(np.ravel, columns.values()))
    except ValueError:
        raise InputError("The columns of a layout must be equally long.") from None
    if not len(arrays[0]):
        raise InputError("A layout needs at least one turbine.")
    table = column_table(path, dict(zip(columns, arrays, strict=True)))
    return assign_columns(table, {"x": "", "y": "", **_TURBINE})


def _require_few(table: Table) -> None:
    if table.size > MAX_TURBINES:
        raise InputError(
            f"{table.path} has {table.size} turbines, and {MAX_TURBINES} is the limit. Split the farm."
        )


def _assign_height_column(
    table: Table, types: Sequence[TurbineType], ground: Array | None, reading: Reading
) -> Table:
    """Decide whether a column `height` holds hub heights, tip heights or elevations."""
    heights, name = table.in_base_unit("height", LENGTH), table.heading("height").text
    usual = [height for kind in types for height in kind.hub_heights]
    if np.isclose(heights[:, None], usual, atol=0.5).any(axis=1).mean() >= 0.5:
        return table.assign(hub_height=table.positions["height"])
    tips = [height + kind.diameter / 2 for kind in types for height in kind.hub_heights]
    is_other = (
        heights.max() > MAX_HUB_RATIO * max(usual)
        or heights.min() <= min(kind.diameter for kind in types) / 2
        or np.isclose(heights[:, None], tips, atol=0.5).any(axis=1).all()
        or (ground is not None and np.abs(heights - ground).max() < SAME_GROUND)
    )
    found = f"the values of {name!r}, from {heights.min():g} to {heights.max():g} m, are none of the hub heights {listed(usual)} m"
    if not is_other:
        raise InputError(
            f"{table.path}: {found}. If they are hub heights all the same, name the column hub_height. If they are the ground's, name it elevation."
        )
    reading.facts["Heights"] = f"{found}, and are the ground's or the tips'"
    return table


def _type_names(table: Table, names: Sequence[str]) -> list[str]:
    pairs = zip(table.texts("type"), _plain_texts(table, "type"), strict=True)
    return [text if text in names else plain for text, plain in pairs]


def _kinds(table: Table, types: Sequence[TurbineType], likely: Sequence[bool]) -> Array:
    names = [each.name for each in types]
    if len(types) == 1:
        return np.zeros(table.size, int)
    if "type" in table:
        given = _type_names(table, names)
        complaint = f"is none of the case's types: {', '.join(names)}"
        table.require("type", np.isin(given, names), complaint)
        return np.array([names.index(text) for text in given])
    fits = np.tile(likely or False, (table.size, 1))
    if "diameter" in table:
        fits = np.isclose(table.numbers("diameter")[:, None], [k.diameter for k in types], 0.01)
    if (fits.sum(axis=1) != 1).any():
        raise InputError(
            f"{table.path} needs a column type, as the case has several: {', '.join(names)}."
        )
    return np.asarray(fits.argmax(axis=1))


def _layout(
    table: Table, x: Array, y: Array, types: Sequence[TurbineType], likely: Sequence[bool]
) -> Layout:
    kind = _kinds(table, types, likely)
    hub_height = np.array([each.hub_heights[0] for each in types])[kind]
    if "hub_height" in table:
        hub_height = table.in_base_unit("hub_height", LENGTH)
        radius = np.array([each.diameter / 2 for each in types])[kind]
        table.require(
            "hub_height",
            (hub_height > radius) & (hub_height <= MAX_HUB_HEIGHT),
            f"must be above the rotor's radius, and at most {MAX_HUB_HEIGHT:g} m over the ground",
        )
    layout = Layout.of(x, y, hub_height, kind)
    first = np.unique(np.stack([layout.x, layout.y]), axis=1, return_index=True)[1]
    repeats = "repeats the position of an earlier row. Remove one"
    column = "x" if "x" in table else "longitude"
    table.require(column, np.isin(np.arange(layout.size), first), repeats)
    return named(layout, _distinct(_plain_texts(table, "name"))) if "name" in table else layout


def _report(table: Table, layout: Layout, types: Sequence[TurbineType], reading: Reading) -> None:
    source = table.describe("hub_height", LENGTH) if "hub_height" in table else "the case"
    hubs = listed(np.unique(layout.hub_height).round(1).tolist())
    reading.facts["Turbines"] = f"{layout.size}, with hubs at {hubs} m from {source}"
    if "name" in table:
        reading.facts["Names"] = f"from {table.heading('name').text}"
    if "hub_height" not in table and any(len(types[n].hub_heights) > 1 for n in layout.kind):
        reading.warn("it has no column hub_height, so each turbine has the first of hub_heights.")
    stated = _type_names(table, [types[0].name]) if "type" in table and len(types) == 1 else []
    if len(set(stated) - {""}) > 1:
        raise InputError(
            f"{table.path} names the types {listed(dict.fromkeys(stated))}, and the case has one. Give it a [[turbine]] of each name, or remove that column."
        )
    if others := set(stated) - {types[0].name, ""}:
        reading.warn(
            f"it names the type {min(others)!r}, but every turbine is taken to be the case's one type."
        )
