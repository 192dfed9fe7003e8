"""The wind at points, in one wind of the climate."""

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import Progress
from terrainwind._workers import Workers
from terrainwind.case.values import EnergyPlan
from terrainwind.energy.disc_farm import DiscFarm, DiscSolver
from terrainwind.energy.operation import WakeEffect
from terrainwind.errors import InputError
from terrainwind.flow.field import BackgroundField
from terrainwind.study.stages.energy import FARTHEST_WAKE, assess, with_built
from terrainwind.turbine.types import Layout
from terrainwind.wind.climate import Climate, SteadyWind
from terrainwind.wind.limits import FASTEST_WIND


def choose_wind(
    climate: Climate, direction: float | None, speed: float | None, doing: str, progress: Progress
) -> SteadyWind:
    """By default the sector with the most energy, and a sector's mean speed."""
    if direction is not None and not 0 <= direction <= 360:
        raise InputError(f"The direction {direction} is not from 0 to 360 degrees.")
    if speed is not None and not 0 < speed <= FASTEST_WIND:
        raise InputError(f"The speed {speed} is not above 0 and at most {FASTEST_WIND:g} m/s.")
    direction = climate.prevailing.direction if direction is None else direction
    speed = speed or climate.mean_speed_from(direction)
    if len(climate.direction) > 1 or climate.speed is None:
        progress.note(f"{doing} wind from {direction:g} degrees at {speed:.3g} m/s.")
    return SteadyWind(direction, speed)


def wakes_at(
    x: Array,
    y: Array,
    height: Array,
    wind: SteadyWind,
    layout: Layout,
    field: BackgroundField,
    plan: EnergyPlan,
    workers: Workers,
    stability: int,
    disc_solver: DiscSolver | None,
) -> WakeEffect:
    """At points `height` metres above the ground."""
    layout = with_built(layout, field, plan)
    if not (plan.site.distance(x.ravel(), y.ravel()) <= FARTHEST_WAKE).all():
        raise InputError(
            f"A point is over {FARTHEST_WAKE / 1000:g} km from the site. Use the coordinates of [site]."
        )
    points = np.column_stack([x.ravel(), y.ravel()])
    assessment = assess(field, plan, workers, points, layout.xy, disc_solver=disc_solver)
    farm = assessment.in_one_wind(layout, wind.direction, wind.speed, stability=stability)
    if isinstance(farm, DiscFarm):
        farm.require_before_outlet(x.ravel(), y.ravel())
    return farm.wakes_at(x.ravel(), y.ravel(), height.ravel())
