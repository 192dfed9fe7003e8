"""The masts of a case: their files, and where they stand."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import shapely

from terrainwind.case.ground.load import Ground
from terrainwind.case.schema.section import is_name
from terrainwind.case.schema.wind import MastSection
from terrainwind.case.source import Source
from terrainwind.case.values import Site
from terrainwind.case.wind.files import WindTable, called
from terrainwind.formats.reading import listed
from terrainwind.formats.wind.catalogue import heights_in
from terrainwind.formats.wind.columns.rows import MAX_HEIGHT
from terrainwind.formats.wind.iea43 import read_description
from terrainwind.formats.wind.wind_file import WindFile, WindRequest
from terrainwind.terrain.projection import transform
from terrainwind.wind.campaign import SHEAR, TURBULENCE_INTENSITY

MAX_MAST_DISTANCE = 10_000.0
MAX_LEVELS = 40
"""A limit for all masts together."""
LOWEST_SHARE = 0.4
"""A share of a described mast's top height.

Lower anemometers give no climate unless the case lists them.
"""


class MastFiles(NamedTuple):
    table: WindTable
    name: str
    winds: Sequence[WindFile]
    """From the highest down. Each has its height, and the mast's position."""
    blends: bool = True
    corrects: Sequence[str] | None = None
    """None for all that it has measured."""
    has_one_file: bool = True

    @property
    def position(self) -> tuple[float, float]:
        assert self.winds[0].position
        return self.winds[0].position


def load_masts(source: Source, ground: Ground) -> list[MastFiles]:
    """Read the masts under [[mast]]. The first that blends comes first."""
    tables = source.keys.mast or ()
    _require_consistent(source, tables)
    masts: list[MastFiles] = []
    for number, keys in enumerate(tables):
        table = WindTable(source, "mast", number)
        if keys.position:
            require_on_map(table, (keys.position[0], keys.position[1]), ground)
        room = MAX_LEVELS - sum(len(each.winds) for each in masts)
        own = table.request(keys, ground, with_profile=True)
        masts.append(_read_mast(table, *_described(table, keys, own, ground.site), room))
        require_on_map(table, masts[-1].position, ground)
    _require_unique(source, [each.name for each in masts])
    first = next(number for number, each in enumerate(masts) if each.blends)
    return [masts[first], *masts[:first], *masts[first + 1 :]]


def require_on_map(table: WindTable, position: tuple[float, float], ground: Ground) -> None:
    point, elevation = shapely.Point(position), ground.terrain.elevation
    site, imported = ground.site, ground.imported
    tables = table.source.keys.mast
    which = f"the mast {_name(tables[table.number])!r}" if tables else "the mast"
    beyond_dem = not elevation.is_uniform and not shapely.box(*elevation.bounds).covers(point)
    if imported and not shapely.box(*imported.grid.bounds).covers(point):
        raise table.error(
            "position",
            f"{which} must be on the terrain of {imported.path.name}, and lies outside it. Give [x, y] in the site's coordinates: {site.whereabouts}.",
        )
    if beyond_dem or site.boundary.distance(point) > MAX_MAST_DISTANCE:
        raise table.error(
            "position",
            f"{which} must be on the terrain and within {MAX_MAST_DISTANCE / 1000:g} km of the site, and lies outside that. Give [x, y] in its coordinates: {site.whereabouts}.",
        )


def _name(keys: MastSection) -> str:
    return keys.name or Path(keys.file[0]).stem


def _require_consistent(source: Source, tables: Sequence[MastSection]) -> None:
    if given := source.keys.wind.climate_keys:
        raise source.error(
            "wind", given[0], "the masts give the climate. Remove this key, or the [[mast]] tables."
        )
    if not any(keys.blend for keys in tables):
        raise source.error("mast", "blend", "no mast is left to give the climate. Remove this key.")


def _require_unique(source: Source, names: Sequence[str]) -> None:
    for number, name in enumerate(names):
        if name.strip().casefold() in [each.strip().casefold() for each in names[:number]]:
            raise source.error(
                "mast",
                "name",
                f"two masts have the name {name!r}. Give each its own. For several heights of one mast, list them under height.",
                number,
            )


def _described(
    table: WindTable, keys: MastSection, request: WindRequest, site: Site
) -> tuple[MastSection, WindRequest]:
    """A description stands in for the keys that the case does not give."""
    if not keys.description:
        return keys, request
    described = read_description(table.path(keys.description, "description"))
    heights = described.heights
    found = {
        "name": described.name if is_name(described.name) else None,
        "height": [each for each in heights if LOWEST_SHARE * heights[-1] <= each <= MAX_HEIGHT],
        "source": "modelled" if described.is_modelled else None,
    }
    if site.crs:
        found["position"] = list(map(float, transform("EPSG:4326", site.crs, *described.degrees)))
    update = {key: value for key, value in found.items() if getattr(keys, key) is None}
    return keys.model_copy(update=update), replace(request, description=described)


def _files_by_level(table: WindTable, keys: MastSection, request: WindRequest) -> list[list[str]]:
    """Several files are one series, unless there is one for each height."""
    count = len(keys.height or keys.speed_column or ())
    if len(keys.file) > 1 and (count == len(keys.file) or not keys.height):
        first, second = (
            heights_in(table.path(name), _request(keys, n, request))
            for n, name in enumerate(keys.file[:2])
        )
        if not (first & second) - {None}:
            return [[name] for name in keys.file]
    return [keys.file] * max(count, 1)


def _read_mast(table: WindTable, keys: MastSection, site: WindRequest, room: int) -> MastFiles:
    winds, name, corrects = [], _name(keys), keys.correct
    taken: dict[tuple[str | None, ...], float | None] = {}
    files = _files_by_level(table, keys, site)
    _require_one_for_each(table, keys, len(files), room)
    for level, names in enumerate(files):
        file = called(names)
        wind = table.read(names, _request(keys, level, site), keys.source)
        if wind.generalized:
            raise table.error(
                "file",
                f"{file} is the climate over flat, uniform ground, and no mast's. Name it under [wind], without masts.",
            )
        if wind.position is None:
            raise table.error("position", "this is required. Add it, as [x, y].")
        column = file, *map(wind.reading.facts.get, ("Speed", "Levels"))
        if taken.setdefault(column, wind.height) != wind.height:
            raise table.error(
                "height",
                f"{file} gives the same column at {taken[column]:g} and {wind.height:g} m. List only its own heights, or give a file or a speed_column for each.",
            )
        wind.reading.facts["Mast"] = f"{name}, at {wind.height:g} m"
        winds.append(wind)
    _log_levels(table, [each[0] for each in files], winds)
    winds.sort(key=lambda wind: -(wind.height or 0))
    if len(heights := {wind.height for wind in winds}) < len(winds):
        raise table.error(
            "height", f"{name!r} has {listed(heights)} m more than once. Give each height once."
        )
    _require_measured(table, name, corrects or (), winds)
    return MastFiles(table, name, winds, keys.blend, corrects, files[0] == files[-1])


def _log_levels(table: WindTable, files: Sequence[str], winds: Sequence[WindFile]) -> None:
    """A warning that is not for all of a file's heights says which it is for."""
    common = set.intersection(*(set(each.reading.warnings) for each in winds))
    for level, wind in enumerate(winds):
        prefix = f"at {wind.height:g} m, " * (len(set(files)) == 1)
        own = [each if each in common else prefix + each for each in wind.reading.warnings]
        table.source.log.add("mast", table.path(files[level]), replace(wind.reading, warnings=own))


def _require_one_for_each(table: WindTable, keys: MastSection, levels: int, room: int) -> None:
    if levels > room:
        raise table.error(
            "height",
            f"the masts have over {MAX_LEVELS} heights together, which is the limit. Keep those near the hubs.",
        )
    for key in ("speed_column", "direction_column", "flag_column"):
        if (values := getattr(keys, key)) and len(values) not in (1, levels):
            raise table.error(
                key, f"it has {len(values)} values for {levels} heights. Give one, or one for each."
            )


def _request(keys: MastSection, level: int, site: WindRequest) -> WindRequest:
    def own(values: Sequence[str] | None) -> str | None:
        return values[level % len(values)] if values else None

    return replace(
        site,
        speed_column=own(keys.speed_column),
        direction_column=own(keys.direction_column),
        flag_column=False if keys.flag_column is False else own(keys.flag_column),
        height=keys.height[level] if keys.height else None,
        position=(keys.position[0], keys.position[1]) if keys.position else None,
    )


def _require_measured(
    table: WindTable, name: str, corrects: Sequence[str], winds: Sequence[WindFile]
) -> None:
    series = [wind.series for wind in winds if wind.series]
    if SHEAR in corrects and len(winds) < 2 and all(each.shear is None for each in series):
        raise table.error(
            "correct", f"{name!r} has only one height, and so no shear. List more under height."
        )
    if TURBULENCE_INTENSITY in corrects and all(each.intensity is None for each in series):
        raise table.error(
            "correct",
            f"{name!r} has no series with the speed's standard deviation or its turbulence intensity. Name such a file, or remove {TURBULENCE_INTENSITY!r}.",
        )
