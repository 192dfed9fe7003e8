"""The solved flow for one direction, and its value at any point."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline, kernel
from terrainwind.flow.field import LATERAL_PER_STREAMWISE, STREAMWISE_PER_ROOT_K
from terrainwind.flow.mesh import Mesh, midpoints

Status = Literal["converged", "averaged", "failed", "diverged"]
VARIABLES = ("u", "v", "w", "pressure", "k", "epsilon")
U, V, W, PRESSURE, K, EPSILON = range(len(VARIABLES))
VELOCITY = slice(U, W + 1)
"""Their places on the first axis of a state."""
REMEDY_REVISION = 3
"""Raise it when the solver gains a remedy, so that flows that failed are tried again."""
LATERAL_VARIANCE_PER_K = (LATERAL_PER_STREAMWISE * STREAMWISE_PER_ROOT_K) ** 2
RESIDUALS = ("momentum", "mass", "k", "epsilon")


class FlowKey(NamedTuple):
    """Identifies one of a case's flows."""

    stability: str
    direction: float  # against the case's north


@dataclass(frozen=True, eq=False)
class Convergence:
    status: Status
    error: float
    """The estimated largest velocity error, as a share of the inflow speed at 100 m."""
    residuals: Array  # by iteration, in the order of RESIDUALS
    remedies: tuple[str, ...] = ()
    cause: str = ""
    remedies_known: int = REMEDY_REVISION

    @property
    def is_trusted(self) -> bool:
        return self.status in ("converged", "averaged")


@dataclass(frozen=True, eq=False)
class Solution:
    """A solved flow in the wind's frame, for 1 m/s.

    `state` is `[variable, i, j, k]`. In stable air the buoyancy may follow the `VARIABLES`.
    """

    mesh: Mesh
    state: Array
    convergence: Convergence
    coarser: Array | None = None
    """`MeshFlow.values` on the coarsened mesh, from which the solve started."""
    rotors: Array | None = None
    """`[2, turbine]`, if it has actuator discs: waked over free speed, and thrust coefficient."""

    def flow(self) -> MeshFlow:
        return MeshFlow(self.mesh, kept_values(self.state))

    def rounded(self, tolerance: float) -> Solution:
        """Drop the digits that a solve to this tolerance leaves uncertain, so that files shrink."""
        bits = math.ceil(-math.log2(tolerance))

        exponent = np.frexp(self.state)[1] - bits - 1
        # The velocities keep decimal places, and the others, which span decades, keep digits.
        exponent[VELOCITY] = -bits - 2
        return replace(self, state=np.ldexp(np.rint(np.ldexp(self.state, -exponent)), exponent))

    def coarser_flow(self) -> MeshFlow | None:
        return None if self.coarser is None else MeshFlow(self.mesh.coarsened(), self.coarser)


def kept_values(state: Array) -> Array:
    return np.ascontiguousarray(np.moveaxis(state[[U, V, W, K]], 0, -1), np.float32)


@dataclass(frozen=True, eq=False)
class MeshFlow:
    """Velocity and k in the cells `[i, j, k, 4]`: all that is kept in memory of a solution."""

    mesh: Mesh
    values: Array

    @property
    def direction(self) -> float:
        return self.mesh.frame.direction

    @property
    def resolution(self) -> float:
        return self.mesh.finest_cell

    def covers(self, x: Array, y: Array, height: Array) -> Array:
        mesh = self.mesh
        along, across = mesh.frame.from_map(x, y)
        inside = (along >= mesh.along[0]) & (along <= mesh.along[-1])
        inside &= (across >= mesh.across[0]) & (across <= mesh.across[-1])
        return inside & (height <= mesh.depth.min())

    def sample(self, x: Array, y: Array, height: Array) -> Array:
        """Interpolate cubically between columns, which keeps crests sharp, and in log height."""
        mesh = self.mesh
        along, across = mesh.frame.from_map(x, y)
        i = np.interp(along, midpoints(mesh.along), np.arange(mesh.shape.along))
        j = np.interp(across, midpoints(mesh.across), np.arange(mesh.shape.across))
        out = np.zeros((len(i), 4))
        heights = np.ascontiguousarray(height, float)
        _interpolate(self.values, *self._columns, midpoints(mesh.sigma), i, j, heights, out)
        return out

    def inlet_speed(self, height: Array) -> Array:
        """Return the mean speed across the first cells, at heights in m above the ground."""
        mesh = self.mesh
        levels = np.append(0, mesh.heights[0].mean(axis=0)) + mesh.inlet_roughness
        speeds = np.append(0, np.hypot(*self.values[0].T[:2]).mean(axis=1))
        return np.interp(np.log(np.maximum(height, levels[0])), np.log(levels), speeds)

    def scalar_mean_factor(self, flow: Array, height: Array) -> Array:
        """Return the mean speed that a cup reads, over that of the mean vector.

        Gusts across the wind add to the speed, and in an eddy they are all of it::

            U_cup^2 = |u|^2 + (0.8 sigma_u)^2

        The inflow's profile is that of cups already, so only what exceeds its factor counts.

        Args:
            flow: Rows of `sample`.
            height: Their heights above the ground, in m.
        """

        def squared(values: Array) -> Array:
            vector = np.maximum(np.einsum("pn,pn->p", values[:, :3], values[:, :3]), 1e-12)
            return 1 + LATERAL_VARIANCE_PER_K * values[:, 3] / vector

        levels, inlet = self._inlet
        own = np.interp(np.log(np.maximum(height, levels[0])), np.log(levels), squared(inlet))
        return np.sqrt(np.maximum(squared(flow) / own, 1))

    @cached_property
    def _inlet(self) -> tuple[Array, Array]:
        """The heights above the ground of the first cells, and their mean values."""
        mesh = self.mesh
        return mesh.heights[0].mean(axis=0) + mesh.inlet_roughness, self.values[0].mean(axis=0)

    @cached_property
    def _columns(self) -> tuple[Array, Array]:
        return np.ascontiguousarray(self.mesh.depth), np.ascontiguousarray(self.mesh.roughness)


@inline
def _catmull_rom(t: float) -> tuple[float, float, float, float]:
    return (
        ((2 - t) * t - 1) * t / 2,
        ((3 * t - 5) * t * t + 2) / 2,
        ((4 - 3 * t) * t + 1) * t / 2,
        (t - 1) * t * t / 2,
    )


@inline
def _share_in_log_height(height: float, below: float, above: float) -> float:
    """Return `ln(height / below) / ln(above / below)`, by Pade's `atanh` unless the layer is thick.

    That is within 1e-6, and takes one division in place of two logarithms.
    """
    if above > 2 * below:
        return math.log(height / below) / math.log(above / below)
    (a, b), (c, d) = _half_log(height, below), _half_log(above, below)
    return a * d / (b * c)


@inline
def _half_log(high: float, low: float) -> tuple[float, float]:
    """Return the numerator and the denominator of `atanh(t)`, `t = (high - low) / (high + low)`."""
    rise, total = high - low, high + low
    r, t = rise * rise, total * total
    return rise * total * (105 * t - 55 * r), 105 * t * t - 90 * r * t + 9 * r * r


@kernel
def _interpolate(
    values: Array,
    depth: Array,
    roughness: Array,
    sigma: Array,
    along: Array,
    across: Array,
    height: Array,
    out: Array,
) -> None:
    ni, nj, nk, _ = values.shape
    for point in range(len(height)):
        first_i, first_j = int(along[point]), int(across[point])
        weights_i = _catmull_rom(along[point] - first_i)
        weights_j = _catmull_rom(across[point] - first_j)
        k = np.searchsorted(sigma, height[point] / depth[first_i, first_j])
        u = v = w = tke = 0.0
        for a in range(4):
            i = min(max(first_i + a - 1, 0), ni - 1)
            for b in range(4):
                j = min(max(first_j + b - 1, 0), nj - 1)
                weight, z0, deep = weights_i[a] * weights_j[b], roughness[i, j], depth[i, j]
                # The mesh's floor lies one roughness length above the ground.
                level = height[point] - z0
                while k > 0 and sigma[k - 1] * deep > level:
                    k -= 1
                while k < nk and sigma[k] * deep <= level:
                    k += 1
                low, high = max(k - 1, 0), min(k, nk - 1)
                below, above = z0 + sigma[low] * deep if k > 0 else z0, z0 + sigma[high] * deep
                upper = weight
                if above > below:
                    upper *= _share_in_log_height(max(height[point], below), below, above)
                # Under the first cell the wind follows the log law down to rest; k stays.
                lower = (weight - upper) * (k > 0)
                u += lower * values[i, j, low, 0] + upper * values[i, j, high, 0]
                v += lower * values[i, j, low, 1] + upper * values[i, j, high, 1]
                w += lower * values[i, j, low, 2] + upper * values[i, j, high, 2]
                tke += (weight - upper) * values[i, j, low, 3] + upper * values[i, j, high, 3]
        out[point, 0], out[point, 1], out[point, 2], out[point, 3] = u, v, w, max(tke, 0.0)
