"""The features of a vector file, layer by layer, in the case's CRS."""

import json
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import shapely
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.archive import unpacked
from terrainwind.formats.crs import crs_name, sidecar_crs
from terrainwind.formats.kinds import KINDS, kind_of, kind_or_suffix, split_selector
from terrainwind.formats.markup import local_name, parse_xml
from terrainwind.formats.reading import Reading, counted, listed
from terrainwind.formats.text import read_text, require_size, text_start
from terrainwind.formats.units import METRES_PER_FOOT
from terrainwind.terrain.projection import are_degrees, transform

_GEOJSON = re.compile(
    "Feature(Collection)?|GeometryCollection|(Multi)?(Point|LineString|Polygon)", re.IGNORECASE
)
_KML_SHAPES = {"point", "linestring", "linearring", "polygon", "track"}
_KML_PICTURES = {"groundoverlay", "screenoverlay", "photooverlay", "tour"}
FOLDER_SEPARATOR = " > "
"""Between a folder's name and that of one in it."""
_START = 8192
_LOCAL_CRS = "name", "epsg", "ogc"
"""The kinds of a GeoJSON's CRS that need no network."""


def _kml(path: Path, reading: Reading) -> bytes:
    """Return a KML file without its pictures and links. GDAL would give a picture as a polygon."""
    root, skipped, links = parse_xml(path, read_text(path)), 0, 0
    for parent in list(root.iter()):
        for child in list(parent):
            name, parts = local_name(child.tag), (local_name(each.tag) for each in child.iter())
            is_shapeless = name == "placemark" and _KML_SHAPES.isdisjoint(parts)
            if is_shapeless or name in (*_KML_PICTURES, "networklink"):
                parent.remove(child)
                links, skipped = links + (name == "networklink"), skipped + (name != "networklink")
    if skipped:
        reading.facts["Skipped"] = (
            f"{counted(skipped, 'item')} without a shape, such as pictures and 3D models"
        )
    if links:
        reading.warn(f"the shapes behind its {counted(links, 'link')} to other files are not read.")
    for element in root.iter():
        # GDAL looks for the plain tags, whatever their namespace.
        element.tag = element.tag.rpartition("}")[2]
    _name_by_parents(root, "")
    root.set("xmlns", "http://www.opengis.net/kml/2.2")
    return b'<?xml version="1.0"?>' + ElementTree.tostring(root, "unicode").encode()


def _name_by_parents(parent: ElementTree.Element, path: str) -> None:
    """Prefix each folder's name with its parents', which GDAL forgets in making layers."""
    for child in (each for each in parent if each.tag in ("Folder", "Document")):
        within = path
        if child.tag == "Folder" and (name := child.find("name")) is not None:
            name.text = path + (name.text or "").strip()
            within = name.text + FOLDER_SEPARATOR
        _name_by_parents(child, within)


def _members(value: object, name: str) -> list[object]:
    """Find a JSON object's members as GDAL does: in any letter case, and up to a NUL."""
    members = value.items() if isinstance(value, dict) else ()
    return [each for key, each in members if key.partition("\0")[0].lower() == name]


def _geojson(path: Path) -> tuple[bytes, int]:
    """Check a GeoJSON file. Return it as UTF-8, and its count of features with a null geometry."""
    empty = 0

    def check_object(members: dict[str, object]) -> dict[str, object]:
        nonlocal empty
        kinds = (kind for crs in _members(members, "crs") for kind in _members(crs, "type"))
        if any(not str(kind).lower().startswith(_LOCAL_CRS) for kind in kinds):
            raise InputError(f"{path} gives its CRS as a link. Export it in degrees, with no crs.")
        empty += members.get("type") == "Feature" and members.get("geometry", ...) is None
        return members

    try:
        content = json.loads(read_text(path), object_hook=check_object)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not valid JSON ({error.msg}). Correct it."
        ) from error
    is_geojson = isinstance(content, dict) and _GEOJSON.fullmatch(str(content.get("type")))
    require_vector_file(path, bool(is_geojson))
    # GDAL passes over these without a word.
    features = content.get("features")
    for number, feature in enumerate(features if isinstance(features, list) else (), 1):
        if not isinstance(feature, dict) or feature.get("type") != "Feature":
            raise InputError(f'{path}, shape {number} needs "type": "Feature". Correct it.')
    return json.dumps(content).encode(), empty


def require_vector_file(path: Path, holds: bool) -> None:
    if not holds:
        raise InputError(
            f"{path} cannot be read as shapes: it does not hold what its name says. Export it as GeoJSON or GeoPackage."
        )


VECTOR_KINDS = (".geojson", ".shp", ".gpkg", ".kml", ".dxf", ".zip", ".kmz")
_DXF_UNITS = {
    1: ("inches", 0.0254),
    2: ("feet", METRES_PER_FOOT),
    4: ("millimetres", 0.001),
    5: ("centimetres", 0.01),
    7: ("kilometres", 1000.0),
    10: ("yards", 0.9144),
    14: ("decimetres", 0.1),
    21: ("US survey feet", 1200 / 3937),
}
_FREE_TEXT = re.compile("desc|snippet|comment|note|remark|altitudeMode", re.IGNORECASE)
_TEMPLATE_UNITS = 1, 4
_WIDEST_DRAWING = 60_000
"""A drawing in a template's unit that spans less than this is far more likely in metres."""


class Feature(NamedTuple):
    """A shape with its attributes."""

    shape: BaseGeometry
    """The coordinates are not finite if it is too far from the terrain to be projected."""
    attributes: dict[str, object]
    layer: str
    number: int
    """In its layer, from 1."""

    @property
    def labels(self) -> list[str]:
        """The names of the layer and its folders, and the attributes that may name the shape."""
        texts = (value for key, value in self.attributes.items() if not _FREE_TEXT.match(key))
        return layer_names(self.layer) + [each for each in texts if isinstance(each, str) and each]

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.shape.bounds).all())

    def as_polygon(self) -> "Feature":
        """Close a line into a polygon."""
        return self._replace(shape=shapely.Polygon(self.shape.coords))


def layer_names(layer: str) -> list[str]:
    """List a layer's own name, and those of the folders that it lies in.

    GDAL numbers a name that is repeated.
    """
    return list(dict.fromkeys([layer, *re.sub(r" \(#\d+\)$", "", layer).split(FOLDER_SEPARATOR)]))


def reprojected(shapes: Sequence[BaseGeometry] | Array, own: CRS | str, crs: str) -> Array:
    return shapely.transform(
        np.asarray(shapes), lambda points: np.column_stack(transform(own, crs, *points.T))
    )


def single_parts(shape: BaseGeometry) -> Iterator[BaseGeometry]:
    for part in shapely.get_parts(shape):
        yield from single_parts(part) if hasattr(part, "geoms") else [part]


def exploded(features: Sequence[Feature]) -> list[Feature]:
    """Split multi-part features into one feature for each part."""
    return [each._replace(shape=part) for each in features for part in single_parts(each.shape)]


def attribute_names(features: Sequence[Feature]) -> list[str]:
    return list(dict.fromkeys(name for each in features for name in each.attributes))


def selectors_of(named: Path) -> list[str]:
    """List the layers, names or values that follow `#`. One may have a comma in it."""
    part = split_selector(named)[1]
    return list(dict.fromkeys([*part.split(","), part])) if part else []


def read_features(named: Path, crs: str | None) -> tuple[list[Feature], Reading]:
    """Read the features whose layer, name or other attribute follows `#`. Without that, all."""
    (path, part), wanted = split_selector(named), selectors_of(named)
    layers, features, reading = _read_layers(path, crs, wanted or None)
    if not part or set(wanted[:-1] or wanted) <= set(layers) or part in layers:
        return features, reading
    _, features, reading = _read_layers(path, crs, None)
    labels = dict.fromkeys([*layers, *(label for each in features for label in each.labels)])
    missing = [name for name in wanted if name not in labels]
    if part not in labels and (len(missing) > 1 or len(wanted) == 1):
        raise InputError(
            f"{path} has no layer or shape {missing[0]!r}. After the #, name any of {listed(labels)}."
        )
    return [each for each in features if not set(wanted).isdisjoint(each.labels)], reading


def _read_layers(
    path: Path, crs: str | None, wanted: Sequence[str] | None
) -> tuple[list[str], list[Feature], Reading]:
    kind, reading = kind_or_suffix(path), Reading()
    if kind in (".zip", ".kmz"):
        require_vector_file(path, kind_of(path) == ".zip")
        with unpacked(path) as members:
            kinds = {each: kind_of(each) or "" for each in members if each.suffix.lower() != ".shx"}
            files = [each for each in kinds if kinds[each] in VECTOR_KINDS]
            require_vector_file(path, bool(files))
            found = [_Layers(each, kinds[each], crs, reading).read(wanted) for each in files]
        reading.format = f"zipped {KINDS[kinds[files[0]]].name}"
    else:
        found, reading.format = [_Layers(path, kind, crs, reading).read(wanted)], KINDS[kind].name
    names = [name for layers, _ in found for layer in layers for name in layer_names(layer)]
    return names, [feature for _, features in found for feature in features], reading


def select_layers(
    named: Path, features: list[Feature], usual_names: str, reading: Reading
) -> list[Feature]:
    """Keep the layers that the case names, or else those whose names match `usual_names`."""
    path, part = split_selector(named)
    names = list(dict.fromkeys(feature.layer for feature in features))
    is_settled, is_usual = bool(part) or len(names) == 1, re.compile(usual_names, re.I).fullmatch
    taken = [name for name in names if is_settled or is_usual(layer_names(name)[-1])]
    # A folder within one of the usual names may hold more of the same, or an alternative.
    parents = [
        own for name in names if name not in taken for own in layer_names(name) if is_usual(own)
    ]
    if parents or (names and not taken):
        raise InputError(
            f'{path} has the layers {listed(names)}. Name those that are meant, as in "{path.name}#{[*parents, *names][0]}", with commas between several.'
        )
    if names:
        reading.facts["Layers"] = listed(taken)
    reading.note_unused(f"the layer {name}" for name in names if name not in taken)
    return [feature for feature in features if feature.layer in taken]


class _Layers:
    """The layers of one file."""

    def __init__(self, path: Path, kind: str, crs: str | None, reading: Reading) -> None:
        self._path, self._kind, self._crs, self._reading = path, kind, crs, reading
        require_size(path, path.stat().st_size)
        # GDAL gets the file itself, or its text as UTF-8, once that is known to be of its kind.
        self._source: Path | bytes = path
        # How many features have no shape by design, where GDAL cannot tell them from broken ones.
        self._empty: int | None = None
        if kind == ".geojson":
            self._source, self._empty = _geojson(path)
            return
        require_vector_file(path, kind_of(path) == kind)
        if kind == ".kml":
            self._source, self._empty = _kml(path, reading), 0
        elif kind == ".dxf":
            text = re.sub(r"[ \t]+$", "", read_text(path).lstrip(), flags=re.MULTILINE)
            require_vector_file(path, not re.search(r"<[A-Za-z]", text[:_START]))
            self._source = text.encode()

    def read(self, wanted: Sequence[str] | None) -> tuple[list[str], list[Feature]]:
        """Return the names of all layers, and the features of the `wanted` ones."""
        import pyogrio  # noqa: PLC0415

        if self._kind == ".kml" and "LIBKML" not in pyogrio.list_drivers():
            self._reading.warn(
                "this GDAL lacks LIBKML, so attributes such as hub heights are not read. Install pyogrio's own wheel."
            )
        features = []
        try:
            with warnings.catch_warnings(action="ignore"):
                names = [str(name) for name, _ in pyogrio.list_layers(self._source)]
                if self._kind in (".geojson", ".kml") and len(names) == 1:
                    names = [self._path.stem]
                for number, name in enumerate(names):
                    if wanted is None or {*wanted} & {*layer_names(name)} or self._kind == ".dxf":
                        record, _, shapes, columns = pyogrio.raw.read(
                            self._source, layer=number, force_2d=True
                        )
                        rows = dict(zip(record["fields"], columns, strict=True))
                        features += self._features(name, shapes, rows, record["crs"])
        except (
            pyogrio.errors.DataSourceError,
            pyogrio.errors.DataLayerError,
            shapely.errors.GEOSException,
            UnicodeDecodeError,
        ) as error:
            raise InputError(
                f"{self._path} cannot be read as shapes ({error}). Export it as GeoJSON or GeoPackage."
            ) from error
        if self._kind == ".dxf":
            names = list(dict.fromkeys(feature.layer for feature in features))
            features = [each for each in features if wanted is None or each.layer in wanted]
        return names, features

    def _features(
        self, layer: str, geometry: Array | None, columns: dict[str, Array], stated: str | None
    ) -> list[Feature]:
        if geometry is None or not len(geometry):
            return []
        shapes = self._in_case_crs(shapely.from_wkb(geometry, on_invalid="fix"), stated)
        features = []
        missing = np.flatnonzero(shapely.is_missing(shapes) | shapely.is_empty(shapes))
        if self._empty is not None and shapely.is_missing(shapes).sum() > self._empty:
            raise InputError(
                f"{self._path}, shape {missing[-1] + 1} is malformed. Correct it, or remove it."
            )
        if len(missing):
            self._reading.warn(
                f"{counted(len(missing), 'feature')} without a shape are skipped, from number {missing[0] + 1} of {layer}."
            )
        for number in np.setdiff1d(np.arange(len(shapes)), missing).tolist():
            record = {name: values[number] for name, values in columns.items()}
            if self._kind != ".dxf":
                features.append(Feature(shapes[number], record, layer, number + 1))
            elif record.get("PaperSpace") != 1 and not _is_annotation(shapes[number], record):
                features.append(Feature(shapes[number], {}, str(record["Layer"]), number + 1))
        return features

    def _in_case_crs(self, shapes: Array, stated: str | None) -> Array:
        stated = stated or (sidecar_crs(self._path) if self._kind == ".dxf" else None)
        own = CRS(stated) if stated else None
        # GeoJSON claims degrees by default, also when it was written in map metres.
        if own and own.is_geographic and np.abs(shapely.total_bounds(shapes)).max() > 360:
            own = None
        if own and not own.is_engineering and self._crs:
            self._reading.facts["CRS"] = crs_name(own)
            return reprojected(shapes, own, self._crs)
        if own and not own.is_engineering and self._kind != ".geojson":
            raise InputError(
                f"{self._path} is in {own.name}, but the terrain has no CRS. Set crs under [terrain]."
            )
        x, y = shapely.get_coordinates(shapes).T
        if self._crs and self._kind != ".dxf" and are_degrees(self._crs, x, y):
            self._reading.facts["CRS"] = "none stated, and its coordinates are degrees"
            return reprojected(shapes, "EPSG:4326", self._crs)
        if own and len(x) > 1 and 0 < max(np.ptp(x), np.ptp(y)) < 1:
            raise InputError(
                f"{self._path} is in degrees, but the terrain has no CRS. Set crs under [terrain]."
            )
        self._reading.facts["CRS"] = "taken to be the case's"
        return self._drawing_in_metres(shapes) if self._kind == ".dxf" else shapes

    def _drawing_in_metres(self, shapes: Array) -> Array:
        stated = re.search(r"\$INSUNITS\s+70\s+(\d+)", text_start(self._path))
        code = int(stated[1]) if stated else 0
        if code in (0, 6):
            return shapes
        if code not in _DXF_UNITS:
            raise InputError(f"{self._path} has the unit $INSUNITS = {code}. Save it in metres.")
        (name, metres), corners = _DXF_UNITS[code], shapely.total_bounds(shapes).reshape(2, 2)
        if code in _TEMPLATE_UNITS and np.ptp(corners, axis=0).max() <= _WIDEST_DRAWING:
            self._reading.warn(
                f"it says that it is in {name}, but has the size of a site in metres, and is read so."
            )
            return shapes
        self._reading.facts["Unit"] = name
        return shapely.transform(shapes, lambda points: points * metres)


def _is_annotation(shape: BaseGeometry, record: dict[str, object]) -> bool:
    is_dimension = re.search("Dimension|Leader", str(record.get("SubClasses")))
    return bool(is_dimension or (record.get("Text") and shape.geom_type == "Point"))
