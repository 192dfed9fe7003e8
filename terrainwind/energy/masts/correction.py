"""A flow whose shear and turbulence are moved to those that masts have measured."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.classes import joined
from terrainwind.flow.field import BackgroundField, DirectionalFlow, turning
from terrainwind.flow.flat import ColumnFlow, FlatFlow
from terrainwind.flow.frame import evenly_around
from terrainwind.flow.settings import USUAL_DIRECTIONS
from terrainwind.wind.blend import Anemometers

CORRECTED_HEIGHTS = (10.0, 300.0)
"""Metres. Below and above, the shear is the flow's own."""


class MastChanges(NamedTuple):
    anemometers: Anemometers
    values: Array
    """`[mast, sector]`, from north; or `[mast]`, in one flow."""

    def in_flow(self, flow: DirectionalFlow, north: float) -> MastChanges:
        """Linear between the sectors, at the direction that each mast then has."""
        local = flow.direction + turning(flow.sample(*self.anemometers.places.T)) - north
        centres = evenly_around(0, self.values.shape[1])
        values = [np.interp(at, centres, self.values[n], period=360) for n, at in enumerate(local)]
        return self._replace(values=np.array(values))


class ProfileCorrection(NamedTuple):
    shear: MastChanges | None = None
    """Added to the power-law exponent, about each mast's top."""
    turbulence: MastChanges | None = None
    """Added to the logarithm of the intensity."""

    def of(self, field: BackgroundField) -> BackgroundField:
        if not any(self):
            return field
        return joined([each.with_flows(self._flows(each)) for each in field.classes])

    def _flows(self, field: BackgroundField) -> list[CorrectedFlow]:
        flows: Sequence[DirectionalFlow] = field.flows
        if isinstance(flat := flows[0], FlatFlow | ColumnFlow):
            around = evenly_around(field.north, USUAL_DIRECTIONS).tolist()
            flows = [replace(flat, direction=direction) for direction in around]
        return [
            CorrectedFlow(flow, *(each and each.in_flow(flow, field.north) for each in self))
            for flow in flows
        ]


@dataclass(frozen=True, eq=False)
class CorrectedFlow:
    plain: DirectionalFlow
    shear: MastChanges | None
    turbulence: MastChanges | None

    @property
    def direction(self) -> float:
        return self.plain.direction

    @property
    def resolution(self) -> float:
        return self.plain.resolution

    def covers(self, x: Array, y: Array, height: Array) -> Array:
        return self.plain.covers(x, y, height)

    def sample(self, x: Array, y: Array, height: Array) -> Array:
        level, speed, intensity = np.clip(height, *CORRECTED_HEIGHTS), *np.zeros((2, len(x)))
        if self.shear:
            masts, exponents = self.shear
            rise = np.log(level[:, None] / np.clip(masts.places[:, 2], *CORRECTED_HEIGHTS))
            speed = (masts.weights(x, y, level) * rise) @ exponents
        if self.turbulence:
            intensity = self.turbulence.anemometers.weights(x, y, level) @ self.turbulence.values
        logarithms = np.column_stack([speed, speed, speed, 2 * (speed + intensity)])
        return np.asarray(self.plain.sample(x, y, height) * np.exp(logarithms))


def plain_flow(flow: DirectionalFlow) -> DirectionalFlow:
    return flow.plain if isinstance(flow, CorrectedFlow) else flow


def uncorrected(field: BackgroundField) -> BackgroundField:
    return joined([each.with_flows(list(map(plain_flow, each.flows))) for each in field.classes])
