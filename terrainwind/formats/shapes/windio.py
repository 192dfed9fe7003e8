"""windIO's sites and wind farms."""

import re
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.crs import crs_name
from terrainwind.formats.kinds import split_selector
from terrainwind.formats.reading import Reading, counted, listed
from terrainwind.formats.shapes.features import Feature, selectors_of
from terrainwind.formats.yaml_file import YamlNode
from terrainwind.terrain.projection import transform

CIRCLE_SEGMENTS = 360
"""Per quarter. The polygon lies inside the circle, by 2.4 mm per km of radius at most."""


def read_site(path: Path, crs: str | None, name: str) -> tuple[list[Feature], Reading]:
    """Read a windIO site's `boundaries` or its `exclusions`. A site need not have the second."""
    site, reading = YamlNode.of(path).within("site").only_item(), Reading("windIO site")
    if name not in site and "boundaries" in site:
        return [], reading
    shapes: list[BaseGeometry] = []
    if "circle" in (area := site[name]):
        circle = area["circle"]
        [centre] = _points(circle["center"], crs, reading)
        shapes.append(shapely.Point(centre).buffer(circle["radius"].number(), CIRCLE_SEGMENTS))
    for polygon in area["polygons"].items() if "polygons" in area or not shapes else ():
        if len(corners := _points(polygon, crs, reading)) < 3:
            raise polygon.error("needs at least three corners")
        shapes.append(shapely.Polygon(corners))
    return [Feature(shape, {}, name, n) for n, shape in enumerate(shapes, 1)], reading


def read_farm(named: Path, crs: str | None) -> tuple[dict[str, Array], Reading]:
    """Read the layout columns of all farms. `farm.yaml#2` takes the second layout alone."""
    (path, part), reading = split_selector(named), Reading("windIO wind farm")
    farms = YamlNode.of(path).within("wind_farm").items()
    layouts = [
        (farm, each) for farm in farms for each in farm["layouts"].within("initial_layout").items()
    ]
    numbers = [str(number) for number in range(1, len(layouts) + 1)]
    if not layouts:
        raise InputError(f"{path} has no layouts. Name another file.")
    asked = selectors_of(named)
    if not set(asked[:-1] or asked) <= set(numbers) or (len(layouts) > len(farms) and not part):
        raise InputError(
            f'{path} has {counted(len(layouts), "layout")}. Name one by its number, as in "{path.name}#{len(layouts)}", with commas between several.'
        )
    chosen = [each for number, each in enumerate(layouts, 1) if not part or str(number) in asked]
    if len(chosen) > 1:
        names = (farm["name"].value if "name" in farm else "unnamed" for farm, _ in chosen)
        reading.facts["Farms"] = listed(names)
    found = [_columns(*each, crs, reading) for each in chosen]
    if len({len(each) for each in found}) > 1:
        raise InputError(
            f'{path} describes the turbines of only some farms. Describe all, or name one layout, as in "{path.name}#1".'
        )
    return {name: np.concatenate([each[name] for each in found]) for name in found[0]}, reading


def _columns(
    farm: YamlNode, layout: YamlNode, crs: str | None, reading: Reading
) -> dict[str, Array]:
    x, y = _points(layout["coordinates"], crs, reading).T
    columns = {"x": x, "y": y, "name": np.full(len(x), "", object)}
    if "turbine_identifiers" in layout:
        if len(given := layout["turbine_identifiers"].items()) != len(x):
            raise layout["turbine_identifiers"].error("must have one name for each turbine")
        columns["name"][:] = [str(each.value) for each in given]
    try:
        if turbines := _turbines(farm, layout, len(x)):
            columns["hub_height"] = np.array([each["hub_height"].number() for each in turbines])
            diameters = [each.number_or("rotor_diameter", 0) for each in turbines]
            columns["rotor_diameter"] = np.array(diameters)
            # An exported farm has a type for each hub height, and says so after its name.
            names = (each.text_or("name", "") for each in turbines)
            columns["type"] = np.array([re.sub(r", [\d.]+ m$", "", name) for name in names])
    except InputError as error:
        reading.warn(f"its turbines cannot be read, and the case's stand in for them. {error}")
    return columns


def _turbines(farm: YamlNode, layout: YamlNode, count: int) -> list[YamlNode]:
    if "turbine_types" not in layout:
        return [farm["turbines"]] * count if "turbines" in farm else []
    keys = [each.value for each in layout["turbine_types"].items()]
    if len(keys) != count or not all(isinstance(key, int | str) for key in keys):
        raise layout["turbine_types"].error("must name one type for each turbine")
    types = {key: farm["turbine_types"][key] for key in set(keys)}
    return [types[key] for key in keys]


def _points(place: YamlNode, crs: str | None, reading: Reading) -> Array:
    x, y = (place[axis].numbers().ravel() for axis in "xy")
    if len(x) != len(y) or not np.isfinite([x, y]).all():
        raise place.error("needs as many numbers for x as for y")
    reading.facts.setdefault("CRS", "taken to be the case's")
    if "crs" in place and crs:
        try:
            own = CRS(str(place["crs"].value))
        except CRSError:
            raise place["crs"].error("is not a known CRS") from None
        (x, y), reading.facts["CRS"] = transform(own, crs, x, y), crs_name(own)
    return np.column_stack([x, y])
