"""Coordinate reference systems, as files state them and as messages name them."""

import re
from pathlib import Path

from pyproj import CRS
from pyproj.exceptions import CRSError

from terrainwind.errors import InputError
from terrainwind.formats.text import read_text


def _sidecar(path: Path) -> Path | None:
    return next(filter(Path.is_file, map(path.with_suffix, (".prj", ".PRJ"))), None)


def sidecar_unit(path: Path) -> str:
    """Return the unit of elevation that a .prj of ArcInfo's time states. Empty if there is none."""
    sidecar = _sidecar(path)
    stated = sidecar and re.search(r"^zunits\s+(?!no\b)(\S+)", read_text(sidecar), re.I | re.M)
    return stated[1].lower() if stated else ""


def sidecar_crs(path: Path) -> str | None:
    """Return the CRS in the .prj file beside a file, if there is one."""
    sidecar = _sidecar(path)
    if sidecar is None:
        return None
    try:
        return CRS(read_text(sidecar).strip()).to_string()
    except CRSError as error:
        raise InputError(
            f"{sidecar} holds no CRS that can be read. Correct it, or remove it."
        ) from error


def format_prj(crs: str) -> str:
    """Write a CRS in ESRI's WKT, the only dialect that ArcGIS and older readers take."""
    try:
        return CRS(crs).to_wkt("WKT1_ESRI")
    except CRSError:
        return CRS(crs).to_wkt()


def crs_name(crs: CRS | str) -> str:
    """Name a CRS in a few words, with its code if it has one."""
    crs = CRS(crs)
    own = crs.source_crs if crs.is_bound and crs.source_crs else crs
    name = own.name.replace("_", " ")
    if name.lower() in ("unknown", "unnamed", "undefined") and own.coordinate_operation:
        name = f"an unnamed {own.coordinate_operation.method_name} projection"
    code = own.to_authority(min_confidence=100)
    return f"{':'.join(code)} ({name})" if code else name[:80]


def is_same_crs(one: CRS | str, other: CRS | str) -> bool:
    """Compare two CRSs, whatever their dialects' names and order of axes."""
    one, other = CRS(one), CRS(other)
    if one.equals(other, ignore_axis_order=True):
        return True
    return bool(format_prj(one.to_wkt()) == format_prj(other.to_wkt()))
