"""A field whose speeds are corrected by a map, as the production of turbines calls for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.field import BackgroundField, DirectionalFlow, joined
from terrainwind.flow.mesh import evenly_around
from terrainwind.flow.settings import DEFAULT_DIRECTIONS
from terrainwind.terrain.raster import Raster

FLAT_RESOLUTION = 200.0
"""Metres. On flat ground only the map varies, and it is smooth."""


class SpeedMap(NamedTuple):
    """The speed is multiplied by `exp(level(height) + fade(height) * local(sector, x, y))`."""

    local: Array
    """`[sector, i, j]`, from north, or with one sector for all."""
    x0: float
    y0: float
    cell: float
    heights: Array
    levels: Array
    fades: Array

    def in_wind(self, direction: float) -> Raster:
        count = len(self.local)
        low, share = divmod(direction % 360 * count / 360, 1)
        values = (1 - share) * self.local[int(low) % count] + share * self.local[
            (int(low) + 1) % count
        ]
        return Raster(values, self.x0, self.y0, self.cell, self.cell)

    def logarithm(self, local: Raster, x: Array, y: Array, height: Array) -> Array:
        """`local` is that of one wind."""
        level, fade = (np.interp(height, self.heights, each) for each in (self.levels, self.fades))
        return np.asarray(level + fade * local.at(x, y))

    def of(self, field: BackgroundField) -> BackgroundField:
        return joined([CalibratedField(each, self) for each in field.classes])


@dataclass(frozen=True, eq=False)
class CalibratedFlow:
    plain: DirectionalFlow
    direction: float
    speeds: SpeedMap
    local: Raster

    @property
    def resolution(self) -> float:
        return self.plain.resolution if np.isfinite(self.plain.resolution) else FLAT_RESOLUTION

    def covers(self, x: Array, y: Array, height: Array) -> Array:
        return self.plain.covers(x, y, height)

    def sample(self, x: Array, y: Array, height: Array) -> Array:
        """The turbulence intensity stays as it was."""
        factor = np.exp(self.speeds.logarithm(self.local, x, y, height))
        return self.plain.sample(x, y, height) * factor[:, None] ** np.array([1, 1, 1, 2])


class CalibratedField(BackgroundField):
    """Climates are still tied to the flow as it was, so that the map moves a mast's wind too."""

    def __init__(self, prior: BackgroundField, speeds: SpeedMap) -> None:
        if prior.is_uniform:
            around = evenly_around(prior.north, DEFAULT_DIRECTIONS).tolist()
            plain: Sequence[tuple[DirectionalFlow, float]] = [(prior.flows[0], n) for n in around]
        else:
            plain = [(flow, flow.direction) for flow in prior.flows]
        flows = [
            CalibratedFlow(flow, n, speeds, speeds.in_wind(n - prior.north)) for flow, n in plain
        ]
        super().__init__(prior.terrain, flows, prior.north, prior.mast, prior.region)
        self._prior, self._checked = prior, prior._checked

    @property
    def uncalibrated(self) -> BackgroundField:
        return self._prior if self._checked else self._prior.extrapolated()

    @cached_property
    def _regional_speeds(self) -> Array:
        return np.broadcast_to(self._prior._regional_speeds, len(self.flows))

    @cached_property
    def _mast_flows(self) -> Array:
        return np.broadcast_to(self._prior._mast_flows, (len(self.flows), 4))
