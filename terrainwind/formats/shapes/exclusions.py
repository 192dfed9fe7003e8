"""Land to keep out of: areas, and lines and points with a setback."""

import re
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind.errors import InputError
from terrainwind.formats.kinds import split_selector
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.shapes.boundaries import EXCLUSION_NAMES
from terrainwind.formats.shapes.features import VECTOR_KINDS, Feature, attribute_names
from terrainwind.formats.shapes.geometries import (
    AREAS,
    LINES,
    POINTS,
    SITE_NAMES,
    closed_and_open,
    kind_of_shapes,
    of_dimension,
    read_outlines,
    require_valid,
)
from terrainwind.formats.tables.header import is_number
from terrainwind.formats.tables.headings import parse_heading, slug
from terrainwind.formats.units import LENGTH

SetbackField = str | Literal[False] | None
MAX_SETBACK = 10_000.0
SETBACK_NAMES = re.compile("set.?back|buff|clearance|abstand|radius", re.IGNORECASE)
_SETBACK_FIELD = re.compile(
    r"(min(imum|dest)?)?(setback|buff(er)?|clearance|abstand|radius)(dist(ance)?)?(?P<unit>m|km|ft|feet|met(re|er)s)?"
)
_SETBACK_IN_TEXT = re.compile(r"(set.?back|buffer)\D{0,30}\d", re.IGNORECASE)


def feature_setback(path: Path, feature: Feature, field: SetbackField) -> float | None:
    """Read a shape's setback in metres from the attribute `field`, or else from an obvious one."""
    texts = {name: str(value).strip().lower() for name, value in feature.attributes.items()}
    if is_guessed := field is None:
        field = _setback_field(path, feature, texts)
    name = next((each for each in texts if field and slug(each) == slug(field)), None)
    if name is None or texts[name] in ("", "nan", "none"):
        return None
    number = texts[name].rstrip("abcdefghijklmnopqrstuvwxyz ")
    in_name = _SETBACK_FIELD.fullmatch(slug(name))
    units = (
        texts[name][len(number) :].strip(),
        in_name["unit"] if in_name else parse_heading(name).unit(LENGTH),
        *(text for key, text in texts.items() if re.search("unit|^uom$", key.lower())),
    )
    factor = LENGTH.factor(next(filter(None, units), ""))
    metres = float(number.replace(",", ".")) * factor if is_number(number) and factor else -1
    if not 0 <= metres <= MAX_SETBACK or re.search(r",\d{3}$", number):
        raise InputError(
            f"{path}, shape {feature.number} has the {name} {texts[name][:40]!r}. Give a number of metres up to {MAX_SETBACK:.0f}, or set setback_field = false beside its file."
        )
    if is_guessed and "buff" in name.lower() and _is_buffer(feature.shape, metres):
        raise InputError(
            f'{path}, shape {feature.number} looks as if its {name} were drawn already. If so, set setback_field = false beside its file. If not, set it to "{name}".'
        )
    return metres


def _is_buffer(shape: BaseGeometry, metres: float) -> bool:
    """Tell whether a shape is buffered already: no corner is sharper than that radius."""
    if not (shape.area and metres and shape.is_valid):
        return False
    rounded = shape.buffer(-0.95 * metres).buffer(0.95 * metres)
    return bool(shape.length - rounded.length < 0.1 * metres)


def _setback_field(path: Path, feature: Feature, texts: dict[str, str]) -> str | None:
    """Find the attribute that holds a shape's setback, and refuse one that is ambiguous."""
    is_area = feature.shape.area > 0
    names = [
        name
        for name, text in texts.items()
        if (SETBACK_NAMES.search(name) and re.search(r"\d", text))
        or (not is_area and "desc" in name.lower() and _SETBACK_IN_TEXT.search(text))
        # ArcGIS notes by how much it has widened a shape.
        if not (is_area and re.fullmatch("buffdist|radius.*", slug(name)))
    ]
    if len(names) > 1 or (names and not _SETBACK_FIELD.fullmatch(slug(names[0]))):
        raise InputError(
            f"{path}, shape {feature.number} may have a setback of its own, in {listed(names)}. Beside its file, set setback_field to the attribute that holds a distance, or to false."
        )
    return names[0] if names else None


ShapeKind = Literal["area", "line", "points"]
MAX_DISTANCE = 20_000.0
"""Metres from the site. No setback and no road reaches so far."""
_FORM_WORDS: dict[ShapeKind, re.Pattern[str]] = {
    "area": re.compile(r"corners?|vert(ex|ices)|polygons?|outlines?"),
    "line": re.compile(
        r"(road|rail|.*(track|way|path|fence|cable|pipe|river|stream|hedge|(power|pipe)line)|line)s?"
    ),
    "points": re.compile(
        r"(mast|tower|nest|well|.*(house|home|dwelling|receptor|building|address))e?s?"
    ),
}
_FILLER = re.compile(r"..?|name|number|list|utm|wgs|final|new|rev|centre|center")
_CHOICES = 'Say which, with shape = "area", "line" or "points" beside its file.'


class Zone(NamedTuple):
    shape: BaseGeometry
    setback: float | None
    """Metres. None if neither the case nor the file gives one."""


def read_exclusion(
    named: Path,
    crs: str | None,
    site: BaseGeometry,
    setback: float | None,
    form: ShapeKind | None = None,
    field: SetbackField = None,
) -> tuple[list[Zone], Reading]:
    """Read an exclusion file as one zone for each setback.

    A shape's own setback counts where it is wider than the case's.
    """
    path, kind = split_selector(named)[0], kind_of_shapes(named, "an exclusion")
    features, reading = read_outlines(named, kind, crs, "exclusions")
    if kind not in (*VECTOR_KINDS, ".yaml"):
        features = [own for each in features for own in _shapes_of_rows(path, each, setback, form)]
    if not features:
        raise InputError(f"{path} holds no shapes. Check that the right layer was exported.")
    count, features = len(features), _without_site(path, features, site, reading)
    bounds = shapely.bounds([each.shape for each in features])
    boxes = shapely.box(*np.nan_to_num(bounds, posinf=1e12, neginf=-1e12).T)
    distances = shapely.distance(boxes, site.envelope)
    if distances.min() > MAX_DISTANCE:
        raise InputError(
            f"{path} has nothing within {MAX_DISTANCE / 1000:g} km of the site, and so excludes nothing. Check its CRS and the order of its coordinates, or remove it from the case."
        )
    names = attribute_names(features)
    if field and slug(field) not in map(slug, names):
        raise InputError(f"{path} has no {field!r}. Set setback_field to one of {listed(names)}.")
    groups = dict[float | None, list[Feature]]()
    for each in (features[n] for n in np.flatnonzero(distances <= MAX_DISTANCE)):
        own = feature_setback(path, each, field)
        groups.setdefault(setback if own is None else max(own, setback or 0), []).append(each)
    if set(groups) != {setback}:
        reading.facts["Setbacks"] = f"{listed(sorted(key for key in groups if key is not None))} m"
    if len(layers := dict.fromkeys(each.layer for each in features)) > 1:
        reading.facts["Layers"] = listed(layers)
    zones = [Zone(_zone_shape(path, own, site, each, form), each) for each, own in groups.items()]
    near = (distances <= max(each or 0 for each in groups)).sum()
    reading.facts["Shapes"] = f"{count:,}, of which {near:,} are near the site"
    return zones, reading


def _guess_form(*texts: str) -> ShapeKind | None:
    """Guess area, line or points from each text's last word, as a riverside reserve is no river."""
    last: list[str] = []
    for text in texts:
        words = map(str.lower, re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", text))
        last += [word for word in words if not _FILLER.fullmatch(word)][-1:]
    found = [kind for kind, names in _FORM_WORDS.items() if any(map(names.fullmatch, last))]
    return found[0] if len(found) == 1 else None


def _shapes_of_rows(
    path: Path, outline: Feature, setback: float | None, form: ShapeKind | None
) -> list[Feature]:
    """Interpret a table's rows as an area's corners, a line's bends or separate points."""
    corners = shapely.get_coordinates(outline.shape)
    varying = {key: own for key, own in outline.attributes.items() if isinstance(own, list)}
    is_closed = len(corners) > 3 and np.all(corners[0] == corners[-1])
    is_outline = len(corners) > 2 and shapely.Polygon(corners).is_valid
    own = [value for each in varying.values() for value in each[:3]]
    form = form or ("line" if is_closed else _guess_form(*outline.attributes, *outline.labels))
    form = form or _guess_form(path.stem) or _guess_form(*own)
    if form is None and any(map(SETBACK_NAMES.search, varying)):
        form = "points"
    if form is None and is_outline and setback:
        raise InputError(
            f"{path}: its {len(corners)} rows may be the corners of an area, or separate points. {_CHOICES}"
        )
    if form == "area" or (form is None and is_outline):
        if len(corners) < 3:
            raise InputError(f"{path} needs at least three corners.")
        return [outline._replace(shape=shapely.Polygon(corners))]
    if form == "line":
        return [outline]
    rows = ({key: each[row] for key, each in varying.items()} for row in range(len(corners)))
    return [
        Feature(shapely.Point(place), outline.attributes | row, "", number)
        for number, (place, row) in enumerate(zip(corners, rows, strict=True), 1)
    ]


def _without_site(
    path: Path, features: list[Feature], site: BaseGeometry, reading: Reading
) -> list[Feature]:
    """Drop the site's own outline, as one file may be both the boundary and the exclusions."""

    def is_site(feature: Feature) -> bool:
        names = set(feature.labels) - {path.stem}
        is_named = any(re.fullmatch(SITE_NAMES, name, re.IGNORECASE) for name in names)
        is_named = is_named and not any(map(EXCLUSION_NAMES.search, names))
        return is_named and feature.shape.envelope.buffer(1).covers(site)

    others = [each for each in features if not is_site(each)]
    reading.note_unused(["the site's own outline"] * (0 < len(others) < len(features)))
    return others or features


def _zone_shape(
    path: Path,
    features: list[Feature],
    site: BaseGeometry,
    setback: float | None,
    form: ShapeKind | None,
) -> BaseGeometry:
    """Collect a zone's shapes. A closed line excludes its inside, unless it is such as a road."""
    points, lines, areas = (of_dimension(features, each) for each in (POINTS, LINES, AREAS))
    fences = lines
    if setback:
        fences = [
            each for each in lines if (form or _guess_form(path.stem, *each.labels)) != "line"
        ]
    rings, open_lines = closed_and_open(fences)
    if form == "area":
        areas += (each.as_polygon() for each in open_lines if len(each.shape.coords) > 2)
    elif not setback and (
        any(each.shape.intersects(site) for each in open_lines) or not (areas or rings)
    ):
        raise InputError(
            f"{path} has lines or points, which have no extent by themselves. Give it a setback above 0, or close its outlines."
        )
    elif not form and any(each.shape.is_valid and each.shape.covers(site) for each in rings):
        raise InputError(
            f"{path} has a closed line all around the site, which may be an outline or a road. {_CHOICES}"
        )
    features = [*areas, *rings, *points, *(lines if setback else ())]
    shapes = np.array([each.shape for each in features])
    is_valid = shapely.is_valid(shapes)
    broken = (features[n] for n in np.flatnonzero(~is_valid))
    near = [each for each in broken if each.shape.envelope.distance(site) <= (setback or 0)]
    require_valid(path, near)
    return shapely.GeometryCollection(list(shapes[is_valid]))
