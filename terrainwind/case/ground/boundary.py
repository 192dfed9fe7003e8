"""The boundary of a case's site, from its keys and files."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind.case.source import Source
from terrainwind.formats.crs import crs_name
from terrainwind.formats.shapes.boundaries import Boundary, read_boundary
from terrainwind.formats.shapes.windio import CIRCLE_SEGMENTS
from terrainwind.terrain.raster import Bounds

MAX_SITE_SPAN = 60_000.0


def site_key(source: Source) -> str | None:
    site = source.keys.site
    return next((key for key in ("bounds", "circle", "boundary") if getattr(site, key, None)), None)


def load_boundary(source: Source, crs: str | None) -> Boundary:
    site, terrain = source.keys.site, source.keys.terrain
    if site is None:
        if not terrain.generator:
            raise source.error(
                "site", None, "this is required. Add it, with bounds, circle or boundary."
            )
        return Boundary(shapely.box(0, 0, terrain.size, terrain.size))
    boundary: BaseGeometry
    exclusions: Sequence[BaseGeometry] = ()
    if site.bounds:
        boundary = shapely.box(*Bounds(*site.bounds))
    elif site.circle:
        x, y, radius = site.circle
        boundary = shapely.Point(x, y).buffer(radius, CIRCLE_SEGMENTS)
    else:
        path = source.file("site", "boundary", str(site.boundary), part=True)
        (shape, exclusions), reading = read_boundary(path, crs)
        boundary = shapely.union_all([part for part in shapely.get_parts(shape) if part.area > 0])
        source.log.add("boundary", path, reading)
    if boundary.is_empty:
        raise source.error(
            "site", "boundary", f"{site.boundary} holds no polygon. Close its lines into one."
        )
    span = np.ptp(np.reshape(boundary.bounds, (2, 2)), axis=0).max()
    if not 10 <= span <= MAX_SITE_SPAN:
        in_crs = f", in {crs_name(crs)}" if crs else ""
        raise source.error(
            "site",
            site_key(source),
            f"the site is {span:.3g} m across. Give it in metres, from 10 to {MAX_SITE_SPAN:.0f} across{in_crs}.",
        )
    return Boundary(boundary, exclusions)


def require_within(
    source: Source, boundary: BaseGeometry, bounds: Bounds, what: str, crs: str | None
) -> None:
    if not shapely.box(*bounds).buffer(0.01).covers(boundary):
        west, south, east, north = bounds
        raise source.error(
            "site",
            site_key(source),
            f"the site reaches outside {what}, which covers x from {west:.0f} to {east:.0f} and y from {south:.0f} to {north:.0f}{f' in {crs_name(crs)}' if crs else ''}. Move the site within that.",
        )
