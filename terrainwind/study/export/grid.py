"""Samples a case's background field on the grid that other tools are given."""

import math
from dataclasses import dataclass

import numpy as np

from terrainwind._arrays import Array
from terrainwind.case.values import ExportPlan
from terrainwind.errors import InputError
from terrainwind.flow.directions import FINEST_STEP
from terrainwind.flow.field import BackgroundField, horizontal_speed, streamwise_deviation
from terrainwind.wind.climate import part_offsets
from terrainwind.wind.grid import WindGrid
from terrainwind.wind.sectors import BlendedSectors

MAX_CELLS = 200
"""Along the longer side, unless a cell size is asked for."""
MAX_VALUES = 1e8
HEIGHT_RATIO = 1.35
"""Between levels. Other tools interpolate linearly, which then costs under 0.2% of the speed."""
DEFAULT_HUB, DEFAULT_TIPS = 100.0, (30.0, 250.0)
"""Metres above the ground, for a case without a turbine."""
MAX_INTENSITY = 2.0


@dataclass(frozen=True)
class GridOptions:
    sectors: int | None = None
    cell: int | None = None
    height: float | None = None
    """For formats that hold one."""
    origin: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.sectors is not None and self.sectors not in range(4, 361):
            raise InputError("The number of sectors must be a whole number from 4 to 360.")
        if self.cell is not None and (self.cell < 1 or self.cell % 1):
            raise InputError("The cell size must be a whole number of metres, at least 1.")
        if self.height is not None and not 1 <= self.height <= 600:
            raise InputError("The height must be from 1 to 600 m.")
        if self.origin and not all(float(part).is_integer() for part in self.origin):
            raise InputError("The origin must be in whole metres.")


def hub_heights(plan: ExportPlan) -> list[float]:
    return list(plan.hub_heights) or [DEFAULT_HUB]


def rotor_heights(plan: ExportPlan) -> Array:
    """Levels that span every rotor, with the hub heights among them."""
    hubs, (low, high) = hub_heights(plan), DEFAULT_TIPS
    if plan.diameter:
        radius = plan.diameter / 2
        low, high = max(math.floor(min(hubs) - radius - 1), 2), math.ceil(max(hubs) + radius + 1)
    levels = np.geomspace(
        low, high, math.ceil(math.log(high / low) / math.log(HEIGHT_RATIO)) + 1
    ).round()
    return np.unique([*levels, *hubs])


def sample_grid(
    plan: ExportPlan,
    field: BackgroundField,
    heights: Array,
    directions: Array,
    options: GridOptions,
    width: float = 0.0,
) -> WindGrid:
    """Sample the flow on whole metres, over the site and a rotor beyond it.

    `directions` are against grid north, and each stands for a sector of `width` degrees.
    """
    span = float(np.ptp(plan.focus, axis=0).max())
    finest = min(min(flow.resolution for flow in field.flows) / 1.5, span / 4)
    cell = options.cell or math.ceil(max(finest, span / MAX_CELLS))
    margin = plan.diameter or DEFAULT_HUB
    x, y = (
        cell * np.arange(math.floor((low - margin) / cell), math.ceil((high + margin) / cell) + 1.0)
        for low, high in zip(plan.focus.min(axis=0), plan.focus.max(axis=0), strict=True)
    )
    shape = len(x), len(y), len(heights), len(directions)
    if math.prod(shape) > MAX_VALUES:
        raise InputError(
            f"The export would have {math.prod(shape):.1e} values of each quantity. Ask for larger cells or fewer sectors."
        )
    field = field.extrapolated()
    fields = np.empty((4, *shape), np.float32)
    points = [part.ravel() for part in np.meshgrid(x, y, heights, indexing="ij")]
    parts = math.ceil(width / FINEST_STEP - 1e-9) if width and plan.has_sector_means else 1
    offsets = part_offsets(parts, width)
    for number, direction in enumerate(directions - field.north):
        shares = plan.climate.class_weights(direction, width) if field.classes[1:] else np.ones(1)
        means = _sector_means(field, points, direction + offsets, shares)
        if plan.climate.masts:
            sector = BlendedSectors(plan.climate, np.array([direction]), width)
            means[0] *= sector.speed_ratios(*points)[:, 0]
        fields[..., number] = means.reshape(4, *shape[:3])
    (x0, y0), (speed_up, turning, inflow_angle, intensity) = options.origin or (0, 0), fields
    if plan.turbulence_intensity is not None:
        intensity[...] = plan.turbulence_intensity
    elevation = field.terrain.ground(x[:, None], y)
    return WindGrid(
        x - x0, y - y0, heights, directions, speed_up, turning, inflow_angle, intensity, elevation
    )


def _sector_means(
    field: BackgroundField, points: list[Array], directions: Array, shares: Array
) -> Array:
    """Speed-up, turning, inflow angle and turbulence intensity, over some of the climate's winds.

    The speed-up is the RMS, as a turbine's energy goes with about its square. The classes of
    stability count by their `shares`.
    """
    stability = np.repeat(np.flatnonzero(shares), len(directions))
    weights = shares[stability] / len(directions)
    directions = np.resize(directions, len(stability))
    blend, means = field.blend(directions, stability), np.empty((4, len(points[0])))
    at_mast = np.exp(1j * np.radians(blend.heading - field.north - directions))[:, None]
    for part in blend.chunks(len(points[0])):
        x, y, height = (axis[part] for axis in points)
        flow = field.sample(x, y, height, blend)
        speed = horizontal_speed(flow)
        mean = np.maximum(weights @ speed, 1e-9)
        means[:, part] = (
            np.sqrt(weights @ speed**2),
            np.angle(weights @ ((flow[..., 0] - 1j * flow[..., 1]) * at_mast), deg=True),
            np.degrees(np.arctan2(weights @ flow[..., 2], mean)),
            np.minimum(weights @ streamwise_deviation(flow) / mean, MAX_INTENSITY),
        )
    return means
