"""A solved flow with the profile of its year, and the shear and turbulence that masts measured."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.atmosphere.profiles import HeightFactors
from terrainwind.flow.classes import joined
from terrainwind.flow.field import BackgroundField, DirectionalFlow, turning
from terrainwind.flow.frame import evenly_around
from terrainwind.flow.settings import USUAL_DIRECTIONS
from terrainwind.wind.blend import Anemometers

CORRECTED_HEIGHTS = (10.0, 300.0)
"""Metres. Below and above, the shear is the flow's own."""


class MastChanges(NamedTuple):
    anemometers: Anemometers
    values: Array
    """`[mast, sector]`, from north; or `[mast]`, in one flow."""

    def in_flow(self, flow: DirectionalFlow, direction: float) -> MastChanges:
        """Linear between the sectors, at what each mast reads when the inflow has `direction`."""
        local = direction + turning(flow.sample(*self.anemometers.places.T))
        centres = evenly_around(0, self.values.shape[1])
        values = [np.interp(at, centres, self.values[n], period=360) for n, at in enumerate(local)]
        return self._replace(values=np.array(values))


class ProfileCorrection(NamedTuple):
    factors: Sequence[HeightFactors] = ()
    """For each class of stability. Where only one class is solved, all share its flows."""
    shear: MastChanges | None = None
    """Added to the power-law exponent, about each mast's top."""
    turbulence: MastChanges | None = None
    """Added to the logarithm of the intensity."""

    def of(self, field: BackgroundField) -> BackgroundField:
        if not any(self):
            return field
        factors: Sequence[HeightFactors | None] = self.factors or [None] * len(field.classes)
        classes = [*field.classes] * (len(factors) // len(field.classes))
        return joined([self._of_class(*each) for each in zip(classes, factors, strict=True)])

    def _of_class(self, field: BackgroundField, factors: HeightFactors | None) -> BackgroundField:
        changes, flows = (self.shear, self.turbulence), [(f, f.direction) for f in field.flows]
        if field.is_uniform and any(changes):
            around = evenly_around(field.north, USUAL_DIRECTIONS).tolist()
            flows = [(field.flows[0], direction) for direction in around]
        return field.with_flows(
            [
                CorrectedFlow(
                    flow,
                    direction,
                    factors,
                    *(each and each.in_flow(flow, direction - field.north) for each in changes),
                )
                for flow, direction in flows
            ]
        )


@dataclass(frozen=True, eq=False)
class CorrectedFlow:
    plain: DirectionalFlow
    direction: float
    factors: HeightFactors | None
    shear: MastChanges | None
    turbulence: MastChanges | None

    @property
    def resolution(self) -> float:
        return self.plain.resolution

    def covers(self, x: Array, y: Array, height: Array) -> Array:
        return self.plain.covers(x, y, height)

    def sample(self, x: Array, y: Array, height: Array) -> Array:
        speed, intensity = self.factors.at(height) if self.factors else np.ones((2, len(x)))
        level = np.clip(height, *CORRECTED_HEIGHTS)
        if self.shear:
            masts, exponents = self.shear
            rise = np.log(level[:, None] / np.clip(masts.places[:, 2], *CORRECTED_HEIGHTS))
            speed *= np.exp((masts.weights(x, y, level) * rise) @ exponents)
        if self.turbulence:
            masts, logarithms = self.turbulence
            intensity *= np.exp(masts.weights(x, y, level) @ logarithms)
        flow = self.plain.sample(x, y, height)
        flow[:, :3] *= speed[:, None]
        flow[:, 3] *= (speed * intensity) ** 2
        return flow


def plain_flow(flow: DirectionalFlow) -> DirectionalFlow:
    return flow.plain if isinstance(flow, CorrectedFlow) else flow


def without_masts(field: BackgroundField) -> BackgroundField:
    """As it would be if no mast had measured its shear or its turbulence."""

    def modelled(flow: DirectionalFlow) -> DirectionalFlow:
        if isinstance(flow, CorrectedFlow):
            return replace(flow, shear=None, turbulence=None)
        return flow

    return joined([each.with_flows(list(map(modelled, each.flows))) for each in field.classes])
