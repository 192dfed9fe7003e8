"""Rhie-Chow face fluxes, and the pressure correction that makes them conserve mass."""

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.rans.fields import FaceValues, Field, Planes, differentiate
from terrainwind.flow.rans.metrics import ONE, REAL, ZERO, Faces, Metrics
from terrainwind.flow.rans.momentum import Momentum
from terrainwind.flow.rans.operators import blend, face_conductance, gradient, outflow
from terrainwind.flow.rans.workspace import Workspace


class Continuity:
    """The SIMPLEC pressure correction on a collocated grid, with Rhie-Chow face fluxes.

    The correction p' is zero at the outlet, and cancels the divergence of the fluxes F::

        div(d grad(p')) = div(F)
        u -= d grad(p')

    `d` is `Momentum.step`, in s.

    Args:
        space: The mesh's shared arrays, whose fluxes are corrected.
        momentum: The equations whose velocity is corrected.
        start: The first kinematic pressure in m2/s2, shape `[i, k, j]`.
    """

    def __init__(self, space: Workspace, momentum: Momentum, start: Array | float) -> None:
        self._space, self._momentum = space, momentum
        # Thin cells turn rounding in the pressure into vertical flux, so it is kept in double.
        self.pressure = Field(space.grid, "pressure", start, np.float64, outlet=0.0)
        self._correction = Field(space.grid, "correction", 0.0, outlet=0.0)
        self._links = FaceValues(space.grid, "pressure links")
        self._outlet_factor = space.metrics.area.x[-1] / space.metrics.x.gap[-1]
        space.flux.faces.x[0] = space.metrics.area.x[0] * momentum.velocity.u.fixed["inlet"]
        self._interpolate_fluxes()

    def project(self) -> None:
        """Make a first guess conserve mass, without the pressure of an impulsive start."""
        self._momentum.step[...] = self._space.inertia[...] = 1
        for _ in range(2):
            self.solve(pressure_relaxation=0.0)

    def solve(self, pressure_relaxation: float) -> float:
        """Correct fluxes, velocity and pressure, and return the cells' mean relative imbalance."""
        space, m, terms = self._space, self._space.metrics, self._space.terms
        step, correction = self._momentum.step, self._correction
        self._interpolate_fluxes()
        residual = _mass_defect(space.flux.faces, space.inertia, space.source.cells)

        face_conductance(step, m, self._links.faces)
        space.sink.cells[...] = 0
        space.sink.cells[-1] = outlet = step[-1] * self._outlet_factor
        left = terms.sink(space.sink) - terms.diffusion(self._links)
        terms.correct_pressure(left == terms.source(space.source), correction)

        u, v, w = (component.cells for component in self._momentum.velocity)
        faces, share = (self._links.faces, space.flux.faces), REAL(pressure_relaxation)
        _correct(correction.planes, step, m, *faces, share, u, v, w, self.pressure.cells)
        space.flux.faces.x[-1] += outlet * correction.cells[-1]
        return residual

    def _interpolate_fluxes(self) -> None:
        space, m, p = self._space, self._space.metrics, self.pressure
        u, v, w = (component.cells for component in self._momentum.velocity)
        damping = self._momentum.damping
        _rhie_chow(u, v, w, p.planes, damping, m, space.flux.faces)
        mismatch = -p.cells[-1] / m.x.gap[-1] - p.planes.x[(len(u) - 1) & 1]
        space.flux.faces.x[-1] = m.area.x[-1] * (u[-1] - damping[-1] * mismatch)


@kernel
def _rhie_chow(
    u: Array, v: Array, w: Array, d: Planes, damping: Array, m: Metrics, out: Faces
) -> None:
    """Write Rhie and Chow's fluxes through the interior faces, in m3/s.

    `F = S . (u - D (grad(p) at the face - grad(p) interpolated))`, where D is the `damping`.
    """
    p, (ni, nk, nj) = d.cells, u.shape
    for i in range(ni):
        differentiate(d, m.x, m.y, m.z, m.depth, i)
        for k in range(nk):
            if i > 0:
                share = m.x.share[i]
                for j in range(nj):
                    missed = REAL(p[i, k, j] - p[i - 1, k, j]) / m.x.gap[i]
                    missed -= blend(d.x[(i - 1) & 1, k, j], d.x[i & 1, k, j], share)
                    missed *= blend(damping[i - 1, k, j], damping[i, k, j], share)
                    speed = blend(u[i - 1, k, j], u[i, k, j], share)
                    out.x[i, k, j] = m.area.x[i, k, j] * (speed - missed)
            for j in range(nj - 1):
                share = m.y.share[j + 1]
                missed = REAL(p[i, k, j + 1] - p[i, k, j]) / m.y.gap[j + 1]
                missed -= blend(d.y[i & 1, k, j], d.y[i & 1, k, j + 1], share)
                missed *= blend(damping[i, k, j], damping[i, k, j + 1], share)
                speed = blend(v[i, k, j], v[i, k, j + 1], share)
                out.y[i, k, j + 1] = m.area.y[i, k, j + 1] * (speed - missed)
            if k > 0:
                share, log_share = m.z.share[k], m.log_z.share[k]
                for j in range(nj):
                    tilt_x, tilt_y = m.tilt_x[i, k, j], m.tilt_y[i, k, j]
                    missed = REAL(p[i, k, j] - p[i, k - 1, j])
                    missed /= m.z.gap[k] * m.depth[i + 1, j + 1]
                    missed -= blend(d.z[i & 1, k - 1, j], d.z[i & 1, k, j], share)
                    missed *= blend(damping[i, k - 1, j], damping[i, k, j], share)
                    missed *= ONE + tilt_x * tilt_x + tilt_y * tilt_y
                    speed = blend(w[i, k - 1, j], w[i, k, j], log_share)
                    speed -= tilt_x * blend(u[i, k - 1, j], u[i, k, j], log_share)
                    speed -= tilt_y * blend(v[i, k - 1, j], v[i, k, j], log_share)
                    out.z[i, k, j] = m.area.z[i, 0, j] * (speed - missed)


@kernel
def _mass_defect(flux: Faces, throughput: Array, out: Array) -> float:
    """Write each cell's net inflow in m3/s, and return its mean share of the `throughput`."""
    ni, nk, nj = out.shape
    total = 0.0
    for i in range(ni):
        plane = ZERO
        for k in range(nk):
            for j in range(nj):
                out[i, k, j] = -outflow(flux, i, k, j)
                plane += abs(out[i, k, j]) / throughput[i, k, j]
        total += plane
    return total / out.size


@kernel
def _correct(
    correction: Planes,
    step: Array,
    m: Metrics,
    links: Faces,
    flux: Faces,
    relaxation: float,
    u: Array,
    v: Array,
    w: Array,
    pressure: Array,
) -> None:
    """Apply `u -= d grad(p')`, with SIMPLEC's `step` d in s, and `p += relaxation p'`.

    On the interior faces, `F -= G (p'_high - p'_low)` in m3/s.
    """
    padded, (ni, nk, nj) = correction.padded, u.shape
    for i in range(ni):
        differentiate(correction, m.x, m.y, m.z, m.depth, i)
        for k in range(nk):
            for j in range(nj):
                along, across, up = gradient(correction, m, i, k, j)
                u[i, k, j] -= step[i, k, j] * along
                v[i, k, j] -= step[i, k, j] * across
                w[i, k, j] -= step[i, k, j] * up
            for j in range(nj):
                here = padded[k + 1, j + 1]
                flux.x[i, k, j] -= links.x[i, k, j] * (here - correction.cells[max(i - 1, 0), k, j])
                flux.y[i, k, j] -= links.y[i, k, j] * (here - padded[k + 1, j])
                flux.z[i, k, j] -= links.z[i, k, j] * (here - padded[k, j + 1])
                pressure[i, k, j] += relaxation * here
