"""WAsP's observed climates (.tab, .omwc) and generalized climates (.lib, .gwc)."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.kinds import KINDS
from terrainwind.formats.markup import XmlNode
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.text import Records, parse_numbers
from terrainwind.formats.wind.wind_file import WindFile, WindRequest, require_sectors
from terrainwind.terrain.surface import WATER_ROUGHNESS
from terrainwind.wind.generalized import DEFAULT_LATITUDE, GeneralizedClimate
from terrainwind.wind.histogram import MAX_BIN_SPEED, Histogram
from terrainwind.wind.series import sector_centres
from terrainwind.wind.weibull import Weibull

MAX_HISTOGRAM_BYTES = 5_000_000
"""Bytes."""


def read_tab(path: Path, _: WindRequest | None = None) -> WindFile:
    records = Records(path, titled=True, largest=MAX_HISTOGRAM_BYTES)
    latitude, longitude, height = records.leading("latitude, longitude and height", 3)
    what = "the number of sectors, the speed factor and the direction offset"
    settings = records.leading(what)
    if len(settings) not in (3, 4) or settings[0] not in range(1, 361) or settings[1] <= 0:
        raise records.error(f"expected {what}")
    count, factor, offset = int(settings[0]), settings[1], settings[2]
    # A fourth number of 1 marks a table of plain counts, which has no row of frequencies.
    is_counts = settings[3:] == [1]
    frequency = None if is_counts else np.array(records.leading("each sector's frequency", count))
    edges, rows = [0.0], list[list[float]]()
    while records or not rows:
        top, *row = records.leading("a speed and its share in each sector", count + 1)
        if top * factor <= edges[-1] or min(row) < 0:
            raise records.error("speeds must rise from above zero, and no share may be negative")
        if top * factor > MAX_BIN_SPEED and any(row):
            raise records.error(f"no wind is over {MAX_BIN_SPEED:g} m/s: check the speed factor")
        edges.append(top * factor)
        rows.append(row)
    weights = np.transpose(rows)
    totals = weights.sum(axis=1)
    frequency = totals if frequency is None else frequency
    if frequency.min() < 0 or frequency.sum() == 0 or np.any((totals == 0) & (frequency > 0)):
        raise records.error(
            "a sector has a frequency but no speeds, or the frequencies are not positive"
        )
    if not is_counts and 990 < totals.max() < 1010 and totals[frequency > 0].min() < 980:
        raise records.error(
            "a sector's shares add up to under 980 per mille, as if rows were missing"
        )
    return WindFile(
        (offset + sector_centres(count)) % 360,
        frequency / frequency.sum(),
        None,
        _fitted(np.array(edges), weights),
        height or None,
        reading=Reading(KINDS[".tab"].name, {"Speed": _bins(len(rows), edges[-1])}),
        degrees=(longitude, latitude),
        about=records.title,
        histogram=Histogram.from_bins([(np.array(edges), each) for each in weights]),
    )


def read_omwc(path: Path, _: WindRequest | None = None) -> WindFile:
    climates = list(XmlNode.of(path).all("RveaObservedWindClimate"))
    sectors = list(climates[0].all("ObservedWind")) if len(climates) == 1 else []
    if not 1 <= len(sectors) <= 360:
        raise InputError(
            f"{path} must hold one observed climate of 1 to 360 sectors. Export it again."
        )
    site = climates[0].first("RveaAnemometerSiteDetails")
    frequency = np.array([sector.number("SectorFrequency") for sector in sectors])
    binned: list[tuple[Array, Array]] = []
    for sector, share in zip(sectors, frequency, strict=True):
        bins = sector.all("SpeedBin")
        rows = [(each.number("UpperSpeedBound"), each.number("Frequency")) for each in bins]
        tops, weights = np.reshape(rows, (-1, 2)).T
        is_rising = rows and np.diff(tops, prepend=0).min() > 0
        is_negative, is_empty = min([*weights, share]) < 0, share and not weights.any()
        if not is_rising or is_negative or is_empty or weights[tops > MAX_BIN_SPEED].any():
            raise InputError(
                f"{path}, sector {len(binned) + 1} needs bins of rising speeds up to {MAX_BIN_SPEED:g} m/s, with frequencies that are not negative. Export it again."
            )
        binned.append((np.append(0, tops), weights))
    if not frequency.any():
        raise InputError(f"{path} has no sector with wind. Export it again.")
    east, north = "LongitudeDegrees", "LatitudeDegrees"
    has_place = site.text(east) and site.text(north)
    return WindFile(
        np.array([sector.number("CentreAngleDegrees") for sector in sectors]) % 360,
        frequency,
        None,
        Weibull(*np.hstack([_fitted(edges, shares[None]) for edges, shares in binned])),
        site.number("HeightAGL") or None,
        reading=Reading(KINDS[".omwc"].name, {"Speed": _bins(len(tops), tops[-1])}),
        degrees=(site.number(east), site.number(north)) if has_place else None,
        histogram=Histogram.from_bins(binned),
    )


def _fitted(edges: Array, weights: Array) -> Weibull:
    """Fit Weibulls to `weights[sector, bin]`, each spread evenly between its `edges` in m/s."""
    widths, total = np.diff(edges), np.maximum(weights.sum(axis=1), 1e-300)
    speeds = edges[1:] - widths / 2
    mean = weights @ speeds / total
    cube = weights @ (speeds**3 + speeds * np.square(widths) / 4) / total
    return Weibull.from_moments(mean, cube).valid_where(mean > 0)


def _bins(count: int, top: float) -> str:
    return f"{count} bins up to {top:g} m/s, each named by its upper edge"


MAX_ATLAS_BYTES = 5_000_000
"""Bytes."""
DEFAULT_HEIGHT = 100.0


def read_lib(path: Path, request: WindRequest) -> WindFile:
    records = Records(path, titled=True, largest=MAX_ATLAS_BYTES)
    counts = records.leading("the numbers of roughnesses, heights and sectors", 3)
    if any(count % 1 or not 1 <= count <= 360 for count in counts):
        raise records.error("expected the numbers of roughnesses, heights and sectors")
    classes, levels, sectors = map(int, counts)
    roughness = np.array(records.wrapped("the roughness lengths", classes))
    heights = np.array(records.wrapped("the heights", levels))
    roses: list[Array] = []
    for _ in roughness:
        frequency = records.wrapped("each sector's frequency", sectors)
        for _ in heights:
            scale, shape = (records.wrapped(f"each sector's {name}", sectors) for name in "Ak")
            roses.append(np.array([np.divide(frequency, 100), scale, shape]))
    if records:
        records.text("its end")
        raise records.error("there are more rows than its second line counts")
    table = np.reshape(roses, (classes, levels, 3, sectors))
    wind = _at_site(path, ".lib", roughness, heights, table, sector_centres(sectors), request)
    stated = re.search(r"<coordinates>(.*?)</", records.title)
    place = (parse_numbers(stated[1]) if stated else None) or []
    return replace(wind, degrees=(place[0], place[1]) if len(place) > 1 else None)


def read_gwc(path: Path, request: WindRequest) -> WindFile:
    names, roses = ("SectorFrequency", "WeibullA", "WeibullK", "CentreAngleDegrees"), {}
    parts = list(XmlNode.of(path).all("WindAtlasWeibullWindRose"))
    for rose in parts:
        sectors = [[each.number(name) for name in names] for each in rose.all("WeibullWind")]
        key = rose.number("RoughnessLength"), rose.number("ReferenceHeight")
        roses[key] = np.transpose(sectors)
    roughness, heights = (np.unique([key[axis] for key in roses]) for axis in (0, 1))
    shapes = {rose.shape for rose in roses.values()}
    is_complete = len(parts) == len(roses) == len(roughness) * len(heights)
    if not is_complete or len(shapes) != 1 or (0,) in shapes:
        raise InputError(
            f"{path} must hold one rose of the same sectors for each roughness and height. Export it again."
        )
    table = np.array([[roses[length, height] for height in heights] for length in roughness])
    directions = table[0, 0, 3] % 360
    return _at_site(path, ".gwc", roughness, heights, table[:, :, :3], directions, request)


def _at_site(
    path: Path,
    kind: str,
    roughness: Array,
    heights: Array,
    table: Array,
    directions: Array,
    request: WindRequest,
) -> WindFile:
    """Interpolate an atlas to the site. `table[roughness, height]` has frequency, A and k."""
    lengths = np.maximum(roughness, WATER_ROUGHNESS)
    if heights[0] <= 0 or any(np.any(np.diff(axis) <= 0) for axis in (lengths, heights)):
        raise InputError(
            f"{path}: its roughness lengths and its heights must rise. Export it again."
        )
    require_sectors(path, table[:, :, 0], Weibull(table[:, :, 1], table[:, :, 2]))
    latitude = request.degrees[1] if request.degrees else DEFAULT_LATITUDE
    climate = GeneralizedClimate(directions, lengths, heights, table, latitude)
    height = request.height or float(climate.within(DEFAULT_HEIGHT))
    if height != climate.within(height):
        raise InputError(
            f"{path} has the wind from {heights[0]:g} to {heights[-1]:g} m. Remove height under [wind]."
        )
    reading = Reading(KINDS[kind].name)
    reading.facts["Tables"] = (
        f"for roughness lengths of {listed(roughness.tolist())} m and heights of {listed(heights.tolist())} m"
    )
    frequency, weibull = climate.over(request.roughness, height)
    wind = WindFile(directions, frequency, None, weibull, height, reading=reading)
    return replace(wind, generalized=climate, model="atlas")
