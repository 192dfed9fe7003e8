"""A made-up Earth behind a local server, which answers as the providers' pages say theirs do."""

import re
import threading
import time
from contextlib import contextmanager
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import rasterio
from rasterio.io import MemoryFile
from scipy import ndimage

TREES = 17.0
POWER = """-BEGIN HEADER-
NASA/POWER Source Native Resolution Hourly Data
Dates (month/day/year): 01/01/{year} through 12/31/{year} in UTC
Location: Latitude  {latitude}   Longitude {longitude}
Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 301.2 meters
The value for missing source data that cannot be computed or is outside of the sources availability range: -999
Parameter(s):
WS50M     MERRA-2 Wind Speed at 50 Meters (m/s)
WD50M     MERRA-2 Wind Direction at 50 Meters (Degrees)
T2M       MERRA-2 Temperature at 2 Meters (C)
-END HEADER-
"""


def ground(longitude, latitude):
    """Hills some kilometres apart, which go on over the antimeridian."""
    return 300 + 50 * np.sin(2 * np.pi * 12 * longitude + 1) * np.cos(
        2 * np.pi * 17 * latitude + 0.5
    )


def cover(longitude, latitude):
    """Woods and pasture, and a lake at 45.5 N, 6.51 E."""
    is_wooded = np.sin(2 * np.pi * 50 * longitude) * np.sin(2 * np.pi * 70 * latitude) > 0.2
    is_lake = np.hypot(0.7 * (longitude - 6.51), latitude - 45.5) < 0.004
    return np.where(is_lake, 80, np.where(is_wooded, 10, 30)).astype(np.uint8)


def _geotiff(values, west, north, cell):
    corner = rasterio.Affine(cell, 0, west, 0, -cell, north)
    with MemoryFile() as memory:
        with memory.open(
            "GTiff", *values.shape, 1, "EPSG:4326", corner, values.dtype, tiled=True
        ) as file:
            file.write(values, 1)
        return memory.read()


@cache
def dem_tile(south, west, count, trees):
    """The middle of its first cell is on the whole degree."""
    longitude, latitude = (
        west + np.arange(count) / count,
        south + 1 - np.arange(count)[:, None] / count,
    )
    surface = ground(longitude, latitude)
    if trees:
        surface += trees * ndimage.gaussian_filter(1.0 * (cover(longitude, latitude) == 10), 0.4)
    return _geotiff(surface.astype("f4"), west - 0.5 / count, south + 1 + 0.5 / count, 1 / count)


@cache
def cover_tile(south, west, count, sea):
    steps = (np.arange(count, dtype="f4") + 0.5) * 3 / count
    longitude, latitude = west + steps, south + 3 - steps[:, None]
    classes = cover(longitude, latitude)
    for low, left in sea:
        classes[(np.floor(latitude) == low) & (np.floor(longitude) == left)] = 0
    return _geotiff(classes, west, south + 3, 3 / count)


@cache
def _hours(year):
    random, time = (
        np.random.default_rng(year),
        pd.date_range(f"{year}", f"{year}-12-31 23:00", freq="h"),
    )
    table = pd.DataFrame({"YEAR": year, "MO": time.month, "DY": time.day, "HR": time.hour})
    table["WS50M"] = 7.5 * random.weibull(2, len(time))
    table["WD50M"] = random.normal(250, 70, len(time)) % 360
    table["T2M"] = random.normal(9, 5, len(time))
    return table.round(2).to_csv(index=False)


class Earth:
    """`faults` lists, by a part of a path, what goes wrong on its first requests."""

    def __init__(self):
        self.sea, self.withheld, self.trees, self.cells = set(), set(), 0.0, 600
        self.faults, self.requests = {}, []

    def answer(self, path):
        def degrees(match):
            return [
                int(match[n][1:]) * (-1 if match[n][0] in "SW" else 1) for n in ("south", "west")
            ]

        name = (
            r"Copernicus_DSM_COG_(?P<size>10|30)_(?P<south>[NS]\d\d)_00_(?P<west>[EW]\d{3})_00_DEM"
        )
        if match := re.fullmatch(rf"/(?P<bucket>dem|dem90)/(?P<name>{name})/(?P=name)\.tif", path):
            tile, is_coarse = tuple(degrees(match)), match["size"] == "30"
            is_lacking = tile in self.sea or (tile in self.withheld and not is_coarse)
            if is_lacking or is_coarse != (match["bucket"] == "dem90") or match["west"] == "E180":
                return None
            return dem_tile(*tile, self.cells // (1 + is_coarse), self.trees)
        name = r"ESA_WorldCover_10m_2021_v200_(?P<south>[NS]\d\d)(?P<west>[EW]\d{3})_Map\.tif"
        if match := re.fullmatch(f"/land_cover/v200/2021/map/{name}", path):
            south, west = degrees(match)
            is_tile = not (south % 3 or west % 3) and west < 180
            return cover_tile(south, west, 3 * self.cells, frozenset(self.sea)) if is_tile else None
        address = urlsplit(path)
        query = {key: values[0] for key, values in parse_qs(address.query).items()}
        asked = [query.get(key) for key in ("parameters", "community", "format", "time-standard")]
        if address.path == "/wind/api/temporal/hourly/point" and asked == [
            "WS50M,WD50M,T2M",
            "RE",
            "CSV",
            "UTC",
        ]:
            year = int(query["start"][:4])
            return (POWER.format(year=year, **query) + _hours(year)).encode()
        return None


@contextmanager
def serving(earth):
    """Yield the variables that point every service at this Earth."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            earth.requests.append(self.path)
            faults = next(
                (own for part, own in earth.faults.items() if part in self.path and own), [None]
            )
            fault, body = faults.pop(0), earth.answer(self.path)
            if fault == "silent":
                return time.sleep(1)
            if isinstance(fault, int) or body is None:
                return self.send_error(fault or 404)
            body = b"<html>Log in to this network</html>" if fault == "page" else body
            self.send_response(200)
            if fault != "cut without a length":
                self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            return self.wfile.write(
                body[: len(body) // 2] if str(fault).startswith("cut") else body
            )

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        names = "DEM", "DEM90", "LAND_COVER", "WIND"
        home = f"http://127.0.0.1:{server.server_port}"
        yield {f"TERRAINWIND_{each}_URL": f"{home}/{each.lower()}" for each in names} | {
            "no_proxy": "127.0.0.1"
        }
        server.shutdown()
