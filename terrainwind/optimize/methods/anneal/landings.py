"""Where a move ends that is not allowed as it is.

A move onto closed ground ends on open ground. So turbines slide along a limit, and find the tips
and the islands of the open ground, which are small but far from other turbines. A move
too near a turbine ends at the spacing, so that tight rows form and narrow gaps are found.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind._jit import inline, lean_kernel
from terrainwind.optimize.proxy.farm import (
    ProxyFarm,
    ProxyProblem,
    gap_between,
    is_spaced,
    is_too_close,
)
from terrainwind.optimize.proxy.open_ground import OpenGround, place_on
from terrainwind.optimize.proxy.region import pulled_inside
from terrainwind.optimize.spacing import stretch

SHOVES = 4
CLEARANCE = 1.003
"""Times the spacing. It leaves room for the next shove, which may come from the other side."""
_stretch = inline(stretch)


class Landings(NamedTuple):
    ground: OpenGround
    nearest: Array
    """`[option, 2, i, j]`: the column and the row of an open cell."""

    @classmethod
    def of(cls, region: BaseGeometry, limits: OpenGround, siting: OpenGround) -> Landings:
        finer = max(limits, siting, key=lambda ground: ground.allowed[0].size)
        cells, options = np.indices(finer.allowed.shape[1:]), len(siting.allowed)
        x, y = (cells + 0.5) / (finer.per_metre or 1) + np.reshape([finer.x0, finer.y0], (2, 1, 1))
        allowed = limits.at(x, y)[:options] & siting.at(x, y)
        nearest = np.tile(cells.astype(np.int32), (options, 1, 1, 1))
        for own, is_open in zip(
            nearest, allowed & shapely.intersects_xy(region, x, y), strict=True
        ):
            if is_open.any():
                own[:] = distance_transform_edt(
                    ~is_open, return_distances=False, return_indices=True
                )
        return cls(finer._replace(allowed=np.ascontiguousarray(allowed)), nearest)


@inline
def landed(landings: Landings, x: float, y: float, option: int) -> tuple[float, float]:
    ground = landings.ground
    column, row = place_on(ground, x, y)
    i, j = int(column), int(row)
    near_i, near_j = landings.nearest[option, 0, i, j], landings.nearest[option, 1, i, j]
    if ground.allowed[option, i, j] or (near_i == i and near_j == j):
        return x, y
    return ground.x0 + (near_i + 0.5) / ground.per_metre, ground.y0 + (
        near_j + 0.5
    ) / ground.per_metre


@lean_kernel
def shoved(
    problem: ProxyProblem, farm: ProxyFarm, landings: Landings, x: float, y: float, option: int
) -> tuple[float, float, bool]:
    """Away from each turbine that is too near, and onto open ground; and whether none still is."""
    x, y = landed(landings, x, y, option)
    for _ in range(0 if problem.rules.on_grid else SHOVES):
        is_clear = True
        for other in range(farm.used[0]):
            dx, dy = x - farm.x[other], y - farm.y[other]
            between = gap_between(problem, dx, dy, option, farm.option[other])
            if is_too_close(between):
                factor = CLEARANCE * _stretch(between)
                x, y, is_clear = farm.x[other] + factor * dx, farm.y[other] + factor * dy, False
        if is_clear:
            return x, y, True
        x, y = pulled_inside(problem.outline, x, y)
        x, y = landed(landings, x, y, option)
    return x, y, is_spaced(problem, farm, x, y, option)
