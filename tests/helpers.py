"""Terrains, flows and cases that several test modules use."""

import json
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from subprocess import PIPE

import numpy as np
import pandas as pd
import pytest
import rasterio
from scipy.integrate import solve_ivp

from terrainwind.energy.assessment import Assessment
from terrainwind.flow.field import BackgroundField
from terrainwind.flow.flat import FlatFlow
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import CellCounts, downwind
from terrainwind.flow.meshing import MeshSettings, build_mesh
from terrainwind.flow.rans.solve import solve
from terrainwind.flow.settings import SolverSettings
from terrainwind.terrain.raster import Raster
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.types import TurbineType
from terrainwind.view import graphics
from terrainwind.wakes.catalogue import WakeSettings
from terrainwind.wakes.model import WakeSetup
from terrainwind.wind.climate import Climate
from terrainwind.wind.weibull import Weibull

ROOT = Path(__file__).parent.parent
INFLOW = Inflow(60)
SMALL = TurbineType("small", 40, (60.0,), Curve.cubic(630, 12.8, 0, 25, 0.88))
LARGE = TurbineType(
    "large",
    80,
    (70.0, 95.0),
    Curve.tabulated(
        *np.array(
            [
                [3, 6, 9, 12, 15, 25],
                [0, 280, 1000, 1870, 2000, 2000],
                [0.85, 0.8, 0.8, 0.7, 0.25, 0.05],
            ]
        )
    ),
)
ROSE = Climate(
    np.arange(0.0, 360, 30),
    np.arange(1, 13) / 78,
    None,
    Weibull(np.full(12, 8.0), np.full(12, 2.0)),
    30,
)


def square(half):
    return np.array([[-half, -half], [half, -half], [half, half], [-half, half]], float)


def raster_of(function, half=5000, cell=20):
    axis = np.arange(-half, half + cell, cell, dtype=float)
    return Raster(function(*np.meshgrid(axis, axis, indexing="ij")), -half, -half, cell, cell)


def terrain_of(function, roughness=0.03, **grid):
    return Terrain.with_roughness(raster_of(function, **grid), roughness)


def hill(x, y, height=100, width=300):
    return height * np.exp(-(x**2 + y**2) / (2 * width**2))


def solved(
    terrain, direction=270, half=800, cells=(40, 40, 20), inflow=INFLOW, mesh=None, **settings
):
    grid = build_mesh(
        terrain, square(half), direction, MeshSettings(CellCounts(*cells), **(mesh or {}))
    )
    return solve(grid, inflow, SolverSettings(**{"tolerance": 1e-3, **settings}))


def field_over(terrain, directions=(270,), **options):
    solutions = [solved(terrain, direction, **options) for direction in directions]
    assert all(solution.convergence.status == "converged" for solution in solutions)
    return BackgroundField(terrain, [solution.flow() for solution in solutions])


@cache
def hill_field():
    return field_over(terrain_of(hill), cells=(56, 56, 22))


@cache
def ridge_field():
    """Twelve directions over a hill that is longer than it is wide."""
    return field_over(
        terrain_of(lambda x, y: hill(x, y / 2.5, 80, 250)), range(0, 360, 30), cells=(28, 28, 14)
    )


def streamline(field, x, y, height, to_x):
    def slopes(x, point):
        wind = field(x, point[0], point[1] - field.terrain.ground(x, point[0]), 270)
        east, north = downwind(wind.direction)
        return north / east, np.tan(np.radians(wind.inflow_angle)) / east

    path = solve_ivp(
        slopes, (x, to_x[-1]), (y, height + field.terrain.ground(x, y)), t_eval=to_x, max_step=20
    )
    return path.y[0], path.y[1] - field.terrain.ground(to_x, path.y[0])


def flat_field(exponent=None, roughness=0.03):
    return BackgroundField(Terrain.flat(roughness), [FlatFlow(Inflow(60, exponent), roughness)])


def one_wind(direction=270.0, speed=8.0):
    return Climate(np.array([direction]), np.ones(1), np.array([speed]))


def assessment(field, climate=None, types=(SMALL,), half=1000, seed=0, direction_step=3.0, **wake):
    setup = WakeSetup(field, types, square(half), WakeSettings(**wake))
    return Assessment(setup, climate or one_wind(), direction_step, seed=seed)


FLAT_CASE = {
    "terrain": {"roughness": 0.03},
    "site": {"bounds": [0, 0, 1000, 1000], "setback": 0},
    "wind": {"direction": 270, "speed": 8, "height": 60},
    "turbine": {
        "diameter": 40,
        "hub_heights": [60],
        "rated_power": 630,
        "rated_speed": 12.8,
        "thrust_coefficient": 0.88,
    },
    "optimize": {"turbines": 4, "spacing": 3, "grid": [8, 8], "method": "lazy-greedy"},
}
NO_INLINE_WIND = {"direction": None, "speed": None}
NO_CUBIC = dict.fromkeys(FLAT_CASE["turbine"])


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return (
        "[" + ", ".join(map(_toml, value)) + "]" if isinstance(value, list) else json.dumps(value)
    )


def write_case(folder, **tables):
    """None removes a key or a table. A list of tables replaces the table."""
    lines = []
    for name in {**FLAT_CASE, **tables}:
        given = tables.get(name, {})
        if given is None:
            continue
        several = isinstance(given, list)
        for table in given if several else [FLAT_CASE.get(name, {}) | given]:
            lines.append(f"[[{name}]]" if several else f"[{name}]")
            lines += [
                f"{key} = {_toml(value)}" for key, value in table.items() if value is not None
            ]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "case.toml").write_text("\n".join(lines) + "\n")
    return folder


def write_raster(path, function, west, north, cell, shape, crs=None, nodata=None):
    """`function` gets the coordinates of the cell centres, in the raster's own CRS."""
    x, y = np.meshgrid(
        west + (np.arange(shape[0]) + 0.5) * cell, north - (np.arange(shape[1]) + 0.5) * cell
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    layout = {"width": shape[0], "height": shape[1], "count": 1, "dtype": "float32"}
    transform = rasterio.Affine(cell, 0, west, 0, -cell, north)
    with rasterio.open(
        path, "w", "GTiff", crs=crs, transform=transform, nodata=nodata, **layout
    ) as file:
        file.write(np.asarray(function(x, y), np.float32), 1)
    return path


def hill_case(folder, height=60, **tables):
    """A case on a GeoTIFF of one hill at (500, 500), with a mesh that solves in a moment."""
    write_raster(
        folder / "dem.tif",
        lambda x, y: hill(x - 500, y - 500, height, 250),
        -3000,
        4000,
        25,
        (280, 280),
    )
    defaults = {"terrain": {"file": "dem.tif"}, "mesh": {"cells": [24, 24, 12]}}
    return write_case(
        folder, **tables | {name: keys | tables.get(name, {}) for name, keys in defaults.items()}
    )


def program(name):
    """The path of a program that a test needs beside Python, which is skipped without it."""
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def need_opengl():
    if not graphics.can_render():
        pytest.skip(f"OpenGL is missing. {graphics.INSTALL_HINT}")


@contextmanager
def running(*arguments, **options):
    """A process that is killed at the end, if it has not ended by then."""
    with subprocess.Popen(list(map(str, arguments)), text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def running_terrainwind(*arguments, **options):
    """It heeds Ctrl-C even if the tests are a shell's background job, which ignores that."""
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from terrainwind.cli.app import main; main()"
    )
    return running(sys.executable, "-c", code, *arguments, stderr=PIPE, **options)


def wait_for(condition, seconds=300, pause=0.02):
    """Its first true value. The time is that for compiling every kernel on a busy machine."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "What was waited for did not happen"
        time.sleep(pause)
    return value


def without_times(summary):
    return summary | {"optimizer": summary["optimizer"] | {"seconds": None}}


class KnownFlow:
    """A flow whose speed along the inflow is `speed(direction, x, y, height)`."""

    resolution = 50.0

    def __init__(self, direction, speed):
        self.direction, self._speed = float(direction), speed

    def covers(self, x, y, height):
        return np.ones(len(x), bool)

    def sample(self, x, y, height):
        out = np.zeros((len(x), 4))
        out[:, 0], out[:, 3] = self._speed(self.direction, x, y, height), 0.01
        return out


def known_field(speed, directions=range(0, 360, 30), **datum):
    flows = [KnownFlow(direction, speed) for direction in directions]
    return BackgroundField(Terrain.flat(0.03), flows, **datum)


def in_a_lee(direction, x, y, height):
    """A lee 12 degrees wide halves the wind from about 255 degrees, and turns with y."""
    return 1 - 0.5 * np.exp(-0.5 * ((direction - 255 - y / 100) / 12) ** 2)


def write_tab(path, height, factor=1.0, frequency=(1,) * 12):
    """Rayleigh speeds of A = 8 m/s times `factor`, in twelve sectors."""
    shares = 1000 * np.diff(1 - np.exp(-((np.arange(31) / 8) ** 2)))
    rows = [f"{top} " + f"{share:.4f} " * 12 for top, share in enumerate(shares, 1)]
    head = ["A mast", f"0 0 {height}", f"12 {factor} 0", " ".join(map(str, frequency))]
    path.write_text("\n".join([*head, *rows]) + "\n")


def write_series(path, start="2020-01-01", step="h", **columns):
    count = len(next(iter(columns.values())))
    times = pd.date_range(start, periods=count, freq=step, name="time")
    pd.DataFrame(columns, times).to_csv(path, float_format="%.4f")
