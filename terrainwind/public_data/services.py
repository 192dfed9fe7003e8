"""The public services, the names of their files, and their terms."""

import math
import os
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import urlencode

from terrainwind._arrays import Array

_ADDRESSES = {
    "DEM": "https://copernicus-dem-30m.s3.amazonaws.com",
    "DEM90": "https://copernicus-dem-90m.s3.amazonaws.com",
    "LAND_COVER": "https://esa-worldcover.s3.eu-central-1.amazonaws.com",
    "WIND": "https://power.larc.nasa.gov",
}
# The notices are in the providers' own words, as their terms ask.
TERMS = {
    "Terrain": (
        "Copernicus DEM GLO-30, or GLO-90 where that is withheld. It is free for any use, under the Copernicus DEM licence, with this notice:",
        "Produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved.",
    ),
    "Land cover": (
        "ESA WorldCover 2021, version 200. It is free for any use, under CC BY 4.0, with this notice:",
        "© ESA WorldCover project 2021 / Contains modified Copernicus Sentinel data (2021) processed by ESA WorldCover consortium.",
    ),
    "Wind": (
        "MERRA-2, through the hourly service of NASA POWER. NASA asks to be told of publications and of passing it on. It is free for any use, under CC BY 4.0, with this notice:",
        "The data was obtained from the National Aeronautics and Space Administration (NASA) Langley Research Center (LaRC) Prediction of Worldwide Energy Resource (POWER) Project funded through the NASA Earth Science/Applied Science Program.",
    ),
}


class Remote(NamedTuple):
    name: str
    """What its file is called."""
    url: str


def _address(service: str) -> str:
    return os.environ.get(f"TERRAINWIND_{service}_URL", _ADDRESSES[service]).rstrip("/")


def _corner(south: int, west: int) -> tuple[str, str]:
    return f"{'NS'[south < 0]}{abs(south):02}", f"{'EW'[west < 0]}{abs(west):03}"


def dem_tile(south: int, west: int, is_coarse: bool = False) -> Remote:
    """The name has the tenths of an arc second of a cell."""
    name = "Copernicus_DSM_COG_{}_{}_00_{}_00_DEM".format(
        30 if is_coarse else 10, *_corner(south, west)
    )
    return Remote(f"{name}.tif", f"{_address('DEM90' if is_coarse else 'DEM')}/{name}/{name}.tif")


def land_cover_tile(south: int, west: int) -> Remote:
    name = "ESA_WorldCover_10m_2021_v200_{}{}_Map.tif".format(*_corner(south, west))
    return Remote(name, f"{_address('LAND_COVER')}/v200/2021/map/{name}")


def wind_year(latitude: float, longitude: float, year: int) -> Remote:
    """The model's cells are half a degree wide, so the service need not learn the exact place."""
    place = {
        "latitude": f"{round(latitude * 2) / 2:g}",
        "longitude": f"{round(longitude / 0.625) * 0.625:g}",
    }
    query = {"parameters": "WS50M,WD50M,T2M", "community": "RE", **place, "start": f"{year}0101"}
    query |= {"end": f"{year}1231", "format": "CSV", "time-standard": "UTC"}
    name = "POWER_Point_Hourly_{latitude}_{longitude}_{}.csv".format(year, **place)
    return Remote(
        name, f"{_address('WIND')}/api/temporal/hourly/point?{urlencode(query, safe=',')}"
    )


def tiles_under(
    longitude: Array, latitude: Array, size: int, named: Callable[[int, int], Remote]
) -> dict[tuple[int, int], Remote]:
    """Return the tiles of `size` degrees that hold any point, by their south and west edges."""
    middle = float(longitude.flat[longitude.size // 2])
    unwrapped = middle + (longitude - middle + 180) % 360 - 180

    def edges(degrees: Array) -> range:
        return range(math.floor(degrees.min() / size) * size, math.floor(degrees.max()) + 1, size)

    corners = [
        (south, (west + 180) % 360 - 180) for south in edges(latitude) for west in edges(unwrapped)
    ]
    return {corner: named(*corner) for corner in corners}
