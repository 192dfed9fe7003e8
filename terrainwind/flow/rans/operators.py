"""Kernels for the parts that every transport equation shares."""

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline, kernel, plane_kernel
from terrainwind.flow.rans.fields import Planes
from terrainwind.flow.rans.metrics import ONE, REAL, ZERO, Faces, Metrics


@inline
def blend(low: float, high: float, share: float) -> float:
    return low + share * (high - low)


@inline
def gradient(d: Planes, m: Metrics, i: int, k: int, j: int) -> tuple[float, float, float]:
    """Return the Cartesian gradient in a cell of a plane that has just been differentiated."""
    up = d.z[i & 1, k, j]
    return (
        d.x[i & 1, k, j] - m.slope_x[i, k, j] * up,
        d.y[i & 1, k, j] - m.slope_y[i, k, j] * up,
        up,
    )


@kernel
def face_conductance(diffusivity: Array, m: Metrics, out: Faces) -> None:
    """Write `diffusivity |S|^2 / (S . d)` from cell values. Boundary faces are left at zero."""
    ni, nk, nj = diffusivity.shape
    for i in range(ni):
        for k in range(nk):
            if i > 0:
                for j in range(nj):
                    value = blend(diffusivity[i - 1, k, j], diffusivity[i, k, j], m.x.share[i])
                    out.x[i, k, j] = value * m.shape_factor.x[i, k, j]
            for j in range(nj - 1):
                value = blend(diffusivity[i, k, j], diffusivity[i, k, j + 1], m.y.share[j + 1])
                out.y[i, k, j + 1] = value * m.shape_factor.y[i, k, j + 1]
            if k > 0:
                for j in range(nj):
                    value = blend(diffusivity[i, k - 1, j], diffusivity[i, k, j], m.z.share[k])
                    out.z[i, k, j] = value * m.shape_factor.z[i, k, j]


@inline
def _upwind_correction(flux: float, from_low: float, from_high: float) -> float:
    """Return what extrapolating from the upwind node adds to a face's first-order flux."""
    return max(flux, ZERO) * from_low - min(flux, ZERO) * from_high


@kernel
def plane_faces(m: Metrics) -> Faces:
    """Allocate the faces around one crosswind plane of cells."""
    _, nk, nj = m.volume.shape
    return Faces(
        np.zeros((2, nk, nj), REAL),
        np.zeros((1, nk, nj + 1), REAL),
        np.zeros((1, nk + 1, nj), REAL),
    )


@plane_kernel
def skew_fluxes(d: Planes, conductance: Faces, m: Metrics, i: int, out: Faces) -> None:
    """Write the non-orthogonal diffusion, which the matrix leaves out, around plane `i`.

    Planes must come in order from the inlet, as each takes over a face from the one before.
    The derivatives must be those of this plane and the next.
    """
    _, nk, nj = m.volume.shape
    for k in range(nk):
        for j in range(nj):
            out.x[0, k, j] = out.x[1, k, j] if i > 0 else ZERO
        for j in range(nj):
            up = blend(d.z[i & 1, k, j], d.z[(i + 1) & 1, k, j], m.x.share[i + 1])
            out.x[1, k, j] = conductance.x[i + 1, k, j] * m.rise_x[i + 1, k, j] * up
        for j in range(nj - 1):
            up = blend(d.z[i & 1, k, j], d.z[i & 1, k, j + 1], m.y.share[j + 1])
            out.y[0, k, j + 1] = conductance.y[i, k, j + 1] * m.rise_y[i, k, j + 1] * up
        if k > 0:
            for j in range(nj):
                along = blend(d.x[i & 1, k - 1, j], d.x[i & 1, k, j], m.z.share[k])
                across = blend(d.y[i & 1, k - 1, j], d.y[i & 1, k, j], m.z.share[k])
                tilt_x, tilt_y = m.tilt_x[i, k, j], m.tilt_y[i, k, j]
                skew = (tilt_x * along + tilt_y * across) * m.log_z.gap[k]
                skew /= ONE + tilt_x * tilt_x + tilt_y * tilt_y
                out.z[0, k, j] = m.depth[i + 1, j + 1] * conductance.z[i, k, j] * skew


@plane_kernel
def add_second_order(d: Planes, flux: Faces, m: Metrics, i: int, out: Faces) -> None:
    """Add to `skew_fluxes` what linear upwind carries beyond first-order convection."""
    ni, nk, nj = m.volume.shape
    for k in range(nk):
        if i + 1 < ni:
            for j in range(nj):
                out.x[1, k, j] += _upwind_correction(
                    flux.x[i + 1, k, j],
                    d.x[i & 1, k, j] * m.x.reach[i + 1],
                    d.x[(i + 1) & 1, k, j] * m.x.reach[i + 2],
                )
        for j in range(nj - 1):
            out.y[0, k, j + 1] += _upwind_correction(
                flux.y[i, k, j + 1],
                d.y[i & 1, k, j] * m.y.reach[j + 1],
                d.y[i & 1, k, j + 1] * m.y.reach[j + 2],
            )
        if k > 0:
            for j in range(nj):
                out.z[0, k, j] += m.depth[i + 1, j + 1] * _upwind_correction(
                    flux.z[i, k, j],
                    d.z[i & 1, k - 1, j] * m.z.reach[k],
                    d.z[i & 1, k, j] * m.z.reach[k + 1],
                )


@inline
def outflow(flux: Faces, i: int, k: int, j: int) -> float:
    """Return the net flux out of a cell."""
    along = flux.x[i + 1, k, j] - flux.x[i, k, j]
    across = flux.y[i, k, j + 1] - flux.y[i, k, j]
    return along + across + (flux.z[i, k + 1, j] - flux.z[i, k, j])
