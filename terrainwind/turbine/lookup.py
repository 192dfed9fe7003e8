"""Curves packed for the kernels, and the look-up in them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import inline
from terrainwind.turbine.curves import TOP_SPEED, Curve

_INDEX_PER_SPEED = 8


class CurveTable(NamedTuple):
    """Several curves, each with a piece of zeros added at both ends, for the kernels."""

    knots: Array
    pieces: Array
    first: Array
    """The piece in which each eighth of a m/s begins."""
    last_running: Array


def curve_table(curves: Sequence[Curve]) -> CurveTable:
    longest = max(len(curve.knots) for curve in curves)
    knots = np.full((len(curves), longest + 2), np.inf)
    pieces = np.zeros((len(curves), longest + 1, 6))
    for number, curve in enumerate(curves):
        knots[number, : len(curve.knots) + 1] = 0, *curve.knots
        pieces[number, 1 : len(curve.knots)] = curve.pieces
    speeds = np.arange(TOP_SPEED * _INDEX_PER_SPEED) / _INDEX_PER_SPEED
    first = np.array([np.searchsorted(row, speeds, side="right") - 1 for row in knots], np.uint32)
    return CurveTable(knots, pieces, first, np.array([np.nextafter(c.cut_out, 0) for c in curves]))


@inline
def power_and_thrust(
    table: CurveTable, kind: int, speed: float, density: float
) -> tuple[float, float]:
    """Look up a turbine's power and thrust coefficient, corrected for the air density.

    The correction is that of IEC 61400-12-1. It leaves the cut-out where it is::

        P(u, rho) = P_curve(u (rho / rho_curve)^(1/3))

    and CT is read at the same speed.

    Args:
        table: The curves of all turbine types.
        kind: The index of the turbine's type.
        speed: `u`, the wind speed at the hub in m/s.
        density: The factor `(rho / rho_curve)^(1/3)`.

    Returns:
        The power in kW and CT. Both are zero above the cut-out.
    """
    if not 0 < speed <= table.last_running[kind]:
        return 0.0, 0.0
    speed = min(speed * density, table.last_running[kind])
    piece = np.int64(table.first[kind, np.uint32(speed * _INDEX_PER_SPEED)])
    while speed >= table.knots[kind, piece + 1]:
        piece += 1
    past, c = speed - table.knots[kind, piece], table.pieces
    power = c[kind, piece, 2] + past * c[kind, piece, 3]
    power = c[kind, piece, 0] + past * (c[kind, piece, 1] + past * power)
    return power, c[kind, piece, 4] + past * c[kind, piece, 5]
