"""Solves a farm's flow, with each rotor's thrust taken from the speed through its own disc."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import RunError
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.rans.discs import Discs, footprint
from terrainwind.flow.rans.metrics import solver_order
from terrainwind.flow.rans.solve import Observer, solve, solve_with_discs
from terrainwind.flow.settings import SolverSettings
from terrainwind.flow.solution import Solution, U, V
from terrainwind.turbine.types import Rotors
from terrainwind.wakes.disc.flow import DiscWind
from terrainwind.wakes.laws import MAX_THRUST

CALIBRATED_THRUSTS = np.array([0.0, 0.5, 0.8, MAX_THRUST])
THRUST_RELAXATION = 0.3
"""The share of the way to its curve's thrust coefficient that a rotor goes in one iteration."""
HYSTERESIS = 0.03
"""A running rotor stops only so far beyond its cut-in or cut-out, or it would start and stop."""


class DiscsInFlow:
    """A farm's actuator discs in a solved flow, each turned into its own free wind.

    A disc feels only the mean speed `U_d` through itself. `calibrate` gives `U_d / U` for each
    thrust coefficient, and so the free speed U at which the turbine's curves are read::

        C_T* = C_T (U / U_d)^2

    Args:
        free: The steady flow without rotors.
        rotors: Positions, hub heights and diameters in m, each of shape `(turbines,)`.
        inflow: The inflow that `free` was solved with.
        settings: The solver's settings.
    """

    def __init__(
        self, free: Solution, rotors: Rotors, inflow: Inflow, settings: SolverSettings
    ) -> None:
        self._free, self._physics, mesh = free, (inflow, settings), free.mesh
        self._area = np.pi * rotors.diameter**2 / 4
        wind = free.flow().sample(rotors.x, rotors.y, rotors.hub_height)
        along, across = mesh.frame.from_map(rotors.x, rotors.y)
        hubs = np.column_stack([along, across, mesh.floor_at(along, across) + rotors.hub_height])
        self._footprints = [
            footprint(mesh, hub, diameter / 2, math.atan2(left, ahead))
            for hub, diameter, (ahead, left, *_) in zip(hubs, rotors.diameter, wind, strict=True)
        ]
        self.free_speeds = np.maximum(self.speeds(free), 1e-6)

    def speeds(self, solution: Solution) -> Array:
        """Return the mean speed `U_d` through each disc."""
        u, v = (solver_order(solution.state[part]) for part in (U, V))
        return np.array([each.speed(u, v) for each in self._footprints])

    def with_thrust(
        self, control: Callable[[Array], Array], observer: Observer | None = None
    ) -> Solution:
        """Solve the flow with discs whose `C_T*` the `control` gives from their speeds."""
        discs = Discs(self._footprints, lambda speeds: control(speeds) * self._area / 2)
        return solve_with_discs(self._free, *self._physics, discs, observer)

    def alone(self, thrust: float, observer: Observer | None = None) -> Solution:
        """Solve with a thrust coefficient that refers to the free speed, as if none were waked."""
        return self.with_thrust(lambda speeds: thrust * (self.free_speeds / speeds) ** 2, observer)

    def operate(
        self, wind: DiscWind, calibrations: Array, observer: Observer | None = None
    ) -> Solution:
        """Solve with each turbine on its thrust curve. `calibrate` gives its `calibrations` row."""
        thrust = wind.thrust(np.ones(len(self._area)))

        def disc_ratio() -> Array:
            return np.array([_disc_ratio(*each) for each in zip(thrust, calibrations, strict=True)])

        def control(speeds: Array) -> Array:
            # A solve that diverges starts again, and needs a thrust that is still a number.
            speeds = np.where(np.isfinite(speeds), speeds, self.free_speeds)
            # By the thrust that it has now. Its speed alone would be ambiguous around cut-in.
            speed_ratio = speeds / disc_ratio() / self.free_speeds
            wanted, *nearby = (
                wind.thrust(speed_ratio * (1 + HYSTERESIS * side)) for side in (0, -1, 1)
            )
            running = np.maximum(*nearby)
            wanted = np.where((wanted == 0) & (thrust > running / 2), running, wanted)
            thrust[:] += THRUST_RELAXATION * (wanted - thrust)
            return thrust / disc_ratio() ** 2

        solution = self.with_thrust(control, observer)
        speed_ratio = np.maximum(self.speeds(solution) / disc_ratio() / self.free_speeds, 0)
        return replace(solution, rotors=np.stack([speed_ratio, thrust]))


def _disc_ratio(thrust: float, calibration: Array) -> float:
    """Interpolate `U_d / U`, which is nearly linear in the induction `(1 - sqrt(1 - CT)) / 2`."""
    return float(np.interp(-math.sqrt(1 - thrust), -np.sqrt(1 - CALIBRATED_THRUSTS), calibration))


def calibrate(
    mesh: Mesh,
    rotor: Rotors,
    inflow: Inflow,
    settings: SolverSettings,
    observer: Observer | None = None,
) -> Array:
    """Return `U_d / U` at `CALIBRATED_THRUSTS`, for one rotor on flat ground in a farm's cells."""
    farm = DiscsInFlow(solve(mesh, inflow, settings, observer), rotor, inflow, settings)
    disc_ratio = [1.0]
    for thrust in CALIBRATED_THRUSTS[1:]:
        solution = farm.alone(thrust, observer)
        if not solution.convergence.is_trusted:
            raise RunError(
                f"The flow through one rotor, which calibrates the discs, did not converge: {solution.convergence.cause}. Raise max_iterations under [flow]."
            )
        disc_ratio.append(float((farm.speeds(solution) / farm.free_speeds)[0]))
    return np.array(disc_ratio)
