"""WAsP .map files: elevation contours and roughness-change lines."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.records import Records
from terrainwind.terrain import contours
from terrainwind.terrain.raster import Raster

ROUGHNESS_REACH = 5000.0
"""Metres beyond its lines for which a roughness map is taken to hold."""


class Line(NamedTuple):
    points: Array
    elevation: float | None
    roughness: tuple[float, float] | None
    """To its left and to its right."""


def read_lines(path: Path) -> list[Line]:
    records = Records(path, title_lines=1)
    first, second = (np.reshape(records.numbers("a fixed point", 4), (2, 2)) for _ in range(2))
    height_scale, height_offset = records.numbers("the height's scale and offset", 2)
    # Two points, each in the file's and in metric coordinates, fix a turn and a scale.
    (user, metric), (other_user, other_metric) = (pair @ [1, 1j] for pair in (first, second))
    if user == other_user:
        raise records.error("the two fixed points in lines 2 and 3 are the same")
    scale = (other_metric - metric) / (other_user - user)
    lines = []
    while records:
        *values, count = records.numbers("the header of a line")
        if not 1 <= len(values) <= 3 or count < 1 or count % 1:
            raise records.error(
                "expected an elevation, two roughness lengths or all three, and a count of points"
            )
        numbers: list[float] = []
        while len(numbers) < 2 * count:
            numbers += records.numbers("the points of a line")
        if len(numbers) > 2 * count:
            raise records.error(
                f"a line has more than the {count:.0f} points that its header states"
            )
        points = metric + scale * (np.reshape(numbers, (-1, 2)) @ [1, 1j] - user)
        elevation = height_scale * (values[-1] + height_offset) if len(values) != 2 else None
        lines.append(
            Line(
                np.column_stack([points.real, points.imag]),
                elevation,
                (values[0], values[1]) if len(values) > 1 else None,
            )
        )
    return lines


def read_elevation(path: Path) -> Raster:
    lines = [
        (line.points, line.elevation) for line in read_lines(path) if line.elevation is not None
    ]
    if len({elevation for _, elevation in lines}) < 2:
        raise InputError(
            f"{path} has no contours at two elevations or more. If it is a roughness map, name it as roughness."
        )
    return contours.from_contours(
        [points for points, _ in lines], [elevation for _, elevation in lines]
    )


def read_roughness(path: Path) -> Raster:
    everything = read_lines(path)
    lines = [
        (line.points, line.roughness)
        for line in everything
        if line.roughness and np.ptp(line.points, axis=0).any()
    ]
    if not lines:
        raise InputError(f"{path} has no roughness-change lines. Give roughness as a number.")
    points = np.concatenate([line.points for line in everything])
    extent = np.array([points.min(axis=0) - ROUGHNESS_REACH, points.max(axis=0) + ROUGHNESS_REACH])
    left, right = np.transpose([sides for _, sides in lines]).tolist()
    return contours.from_change_lines([points for points, _ in lines], left, right, extent)
