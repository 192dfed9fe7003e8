"""A layout by PyWake's gradients and SLSQP, on the flow that a case exports.

It is given all the help that a careful user would give: a start on the windiest allowed positions,
coarse speeds while it searches, and the slope limit as a smooth distance.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import distance_transform_edt
from scipy.optimize import minimize

from benchmarks.hill_cases import DIAMETER, HUB, RATED_POWER, RATED_SPEED, SPACING, THRUST
from terrainwind import Case
from terrainwind._arrays import Array
from terrainwind.terrain.raster import grid_over
from terrainwind.turbine.types import Layout

MAP_CELL = 10.0
SEARCH_WINDS = {"wd": np.arange(5, 360, 10), "ws": np.arange(4, 21, 2)}
FINAL_WINDS = {"wd": np.arange(1, 360, 2), "ws": np.arange(3, 25.1, 0.5)}
START_SPACINGS = 4.0, 5.0, 3.2, 6.0
"""Diameters, for one start after another."""


class PeerSearch:
    def __init__(self, case: Case) -> None:
        from py_wake.literature.gaussian_models import Niayifar_PorteAgel_2016
        from py_wake.wind_turbines import WindTurbine
        from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

        speeds = np.arange(30, 251) / 10
        power = RATED_POWER * np.minimum(speeds / RATED_SPEED, 1) ** 3
        curve = PowerCtTabular(speeds, power, "kW", THRUST + 0 * speeds, 3, 25, ct_idle=THRUST)
        self._site, self._problem = case.to_pywake(), case._study.problem()
        self._model = Niayifar_PorteAgel_2016(self._site, WindTurbine("", DIAMETER, HUB, curve))
        west, south, east, north = self._bounds = self._problem.constraints.region.bounds
        x, y = grid_over((west, south), (east - west, north - south), MAP_CELL)
        allowed = self._problem.meets_limits(Layout.of(x.ravel(), y.ravel(), HUB)).reshape(x.shape)
        depth = MAP_CELL * (distance_transform_edt(allowed) - distance_transform_edt(~allowed) - 1)
        self._depth = RectBivariateSpline(x[:, 0], y[0], depth)
        is_position = (depth >= 0) & (x < east) & (y < north)
        self._positions = np.column_stack(
            [x[::3, ::3][is_position[::3, ::3]], y[::3, ::3][is_position[::3, ::3]]]
        )

    def energy(self, xy: Array) -> float:
        """MWh by PyWake."""
        return 1000 * float(self._model.aep(*xy.T, **FINAL_WINDS))

    def _start(self, spacing: float) -> Array:
        grid = self._site.ds.interp(h=HUB) if self._site.ds.h.size > 1 else self._site.ds.isel(h=0)
        worth = (grid.Sector_frequency * (grid.Speedup * grid.Weibull_A) ** 2).sum("wd")
        spline = RectBivariateSpline(grid.x, grid.y, worth.transpose("x", "y"), kx=1, ky=1)
        free, chosen = self._positions[np.argsort(-spline.ev(*self._positions.T))], []
        for _ in range(self._problem.constraints.fewest):
            chosen.append(free[0])
            free = free[np.hypot(*(free - free[0]).T) > spacing * DIAMETER]
        return np.array(chosen)

    def _room(self, xy: Array) -> tuple[Array, Array]:
        """Metres to spare in each constraint, and their derivatives by `xy`."""
        (first, second), own = np.triu_indices(len(xy), 1), np.arange(len(xy))
        apart, pairs = xy[first] - xy[second], len(xy) + np.arange(len(first))
        distance = np.hypot(*apart.T)
        slopes = np.zeros((pairs[-1] + 1, *xy.shape))
        slopes[own, own] = np.transpose([self._depth.ev(*xy.T, dx=1), self._depth.ev(*xy.T, dy=1)])
        slopes[pairs, first] = apart / distance[:, None]
        slopes[pairs, second] = -slopes[pairs, first]
        room = np.append(self._depth.ev(*xy.T), distance - SPACING * DIAMETER - 1)
        return room, slopes.reshape(len(room), -1)

    def _is_allowed(self, xy: Array) -> bool:
        layout, rules = Layout.of(*xy.T, HUB), self._problem.constraints
        is_clear = not np.triu(rules.clashes(layout, layout), 1).any()
        return is_clear and bool(self._problem.allows(layout).all())

    def run(self, seconds: float) -> Array:
        """The best layout that it has seen keep the constraints."""
        from py_wake.utils.gradients import autograd

        began, found, best = time.perf_counter(), np.zeros((0, 2)), -np.inf
        low, high = np.reshape(self._bounds, (2, 2)) + np.array([[0.01], [-0.01]])
        # In this unit and in GWh, the first steps are of about a diameter.
        length = 3 * DIAMETER

        def metres(scaled: Array) -> Array:
            return low + length * scaled.reshape(-1, 2)

        def loss(scaled: Array) -> float:
            nonlocal best, found
            if time.perf_counter() - began > seconds:
                raise TimeoutError
            gwh = float(self._model.aep(*metres(scaled).T, **SEARCH_WINDS))
            if gwh > best and self._is_allowed(metres(scaled)):
                best, found = gwh, metres(scaled)
            return -gwh

        def gradient(scaled: Array) -> Array:
            x, y = metres(scaled).T
            slopes = self._model.aep_gradients(autograd, ["x", "y"], x=x, y=y, **SEARCH_WINDS)
            return -length * np.transpose(slopes).ravel()

        room: Any = {
            "type": "ineq",
            "fun": lambda scaled: self._room(metres(scaled))[0] / length,
            "jac": lambda scaled: self._room(metres(scaled))[1],
        }
        for spacing in START_SPACINGS:
            start = (self._start(spacing) - low) / length
            bounds = [(0, side) for side in (high - low) / length] * len(start)
            try:
                minimize(
                    loss,
                    start.ravel(),
                    (),
                    "SLSQP",
                    gradient,
                    bounds=bounds,
                    constraints=room,
                    tol=1e-3,
                )
            except TimeoutError:
                break
        return found
