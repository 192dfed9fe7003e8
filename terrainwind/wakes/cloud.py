"""Tracks a cloud of particles from a rotor through the terrain flow, and records its moments.

All particles of a cloud move together from one crosswind plane to the next. Each carries a velocity
fluctuation, or gust, that follows a Langevin model, so the cloud spreads as in Taylor's theory.
"""

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import Share, kernel, parallel_kernel
from terrainwind.flow.atmosphere import KAPPA
from terrainwind.flow.field import (
    LATERAL_PER_STREAMWISE,
    STREAMWISE_PER_FRICTION,
    UPWARD_PER_STREAMWISE,
    Blend,
)
from terrainwind.turbine.types import Rotors
from terrainwind.wakes.tracking_grid import TrackingGrid, WindDirection, flow_at, ground_at, locate

GUST_MEMORY = KAPPA / (STREAMWISE_PER_FRICTION * UPWARD_PER_STREAMWISE**2)
"""A gust is forgotten over this many hub heights divided by the turbulence intensity. The cloud
then rises with the diffusivity of the flow's own surface layer, `kappa u* h`."""
SLOWEST_ADVANCE = 0.3
"""A particle in an eddy is carried on at this share of the hub's speed, as wakes bridge eddies."""

ACROSS, HEIGHT, LATERAL, VERTICAL, SPEED = MOMENTS = range(5)


class Release(NamedTuple):
    """What all clouds share. The same numbers serve every source, so wakes vary smoothly."""

    stations: Array  # distances downwind in rotor diameters
    draws: Array
    """`[direction, station + 1, 2, particle]`: start positions, start gusts, then new gusts."""
    far_edge: Array
    """Per direction: the site's downwind end, along the wind."""
    intensity: float
    """The turbulence intensity at every hub, or a negative number to take it from the flow."""
    eddy_limit: Array
    """Per direction: `kappa / l_max`. An eddy at height h has the size `h / (1 + this h)`."""


def stations(length: float) -> Array:
    """Return the planes at which moments are recorded, in diameters downwind, up to `length`.

    They are half a diameter apart near the rotor, and up to two far from it.
    """
    marks = np.concatenate(
        [np.arange(0, 10, 0.5), np.arange(10, 30), np.arange(30, length + 34, 2)]
    )
    return marks[: np.searchsorted(marks, length) + 2]


def draw(random: np.random.Generator, directions: int, count: int, particles: int) -> Array:
    """Draw antithetic pairs with exact second moments, so few particles give a steady cloud."""
    half = particles // 2
    draws = random.standard_normal((directions, count + 1, 2, half), np.float32)
    phase = random.uniform(0, 2 * np.pi, (directions, 1))
    angle = np.pi * (3 - math.sqrt(5)) * np.arange(half) + phase
    draws[:, 0] = np.sqrt(np.arange(half) + 0.5) * np.stack([np.cos(angle), np.sin(angle)], axis=1)
    # As many gusts in a row as there are pairs can be made exactly independent of each other.
    rows = draws.reshape(directions, -1, half)
    for first in range(0, rows.shape[1], half):
        block = rows[:, first : first + half].swapaxes(1, 2)
        basis, triangle = np.linalg.qr(block)
        block[...] = basis * np.copysign(1, np.diagonal(triangle, axis1=1, axis2=2))[:, None]
    draws /= np.sqrt((draws**2).mean(axis=-1, keepdims=True))
    return np.concatenate([draws, -draws], axis=-1)


@parallel_kernel
def track_clouds(
    share: Share,
    grid: TrackingGrid,
    east: Array,
    north: Array,
    blend: Blend,
    sources: Rotors,
    release: Release,
    moments: Array,
) -> None:
    """Fill `moments[source, direction, station, moment]`."""
    for job in range(share.first, len(sources.x) * len(east), share.stride):
        # Direction by direction, so that its flows stay in the cache.
        d, s = job // len(sources.x), job % len(sources.x)
        wind = WindDirection(east[d], north[d], blend.low[d], blend.high[d], blend.share[d])
        rotor = sources.x[s], sources.y[s], sources.hub_height[s], sources.diameter[s]
        _track_cloud(grid, wind, rotor, release, d, moments[s, d])


@kernel
def _track_cloud(
    grid: TrackingGrid,
    wind: WindDirection,
    rotor: tuple[float, float, float, float],
    release: Release,
    direction: int,
    out: Array,
) -> None:
    """Write one cloud's moments at each station. Heights are in metres above the ground.

    A gust follows `g' = a g + sqrt(1 - a^2) N(0, 1)`, with `a = exp(-dx / L)`. Its Lagrangian
    length scale L is in metres at the hub's speed, and is a time elsewhere.
    """
    x0, y0, hub_height, diameter = rotor
    draws = release.draws[direction]
    count = draws.shape[2]
    hub = locate(grid, x0, y0)
    hub_along, hub_left, _, deviation = flow_at(grid, wind, hub, hub_height)
    speed = max(math.hypot(hub_along, hub_left), 1e-6)
    slowest = SLOWEST_ADVANCE * speed
    fixed_deviation = release.intensity * speed
    eddy = hub_height / (1 + release.eddy_limit[direction] * hub_height)
    intensity = deviation / speed if release.intensity < 0 else release.intensity
    memory = GUST_MEMORY * eddy / max(intensity, 1e-9)
    length = release.far_edge[direction] - (x0 * wind.east + y0 * wind.north)

    across, elevation, gust_left, gust_up, slope_left, slope_up, side = np.zeros((7, count))
    heights, flow = np.zeros(count), np.zeros((4, count))
    for p in range(count):
        across[p] = diameter / 4 * draws[0, 0, p]
        elevation[p] = ground_at(grid, hub) + hub_height + diameter / 4 * draws[0, 1, p]
        gust_left[p], gust_up[p], side[p] = draws[1, 0, p], draws[1, 1, p], 1.0

    last, previous_step, first_speed, speed_up = len(release.stations) - 1, np.inf, 0.0, 1.0
    for n in range(last + 1):
        distance = release.stations[n] * diameter
        step = release.stations[min(n + 1, last)] * diameter - distance
        next_step = release.stations[min(n + 2, last)] * diameter - distance - step
        time = max(step / (memory * speed_up), 1e-6)
        correlation = math.exp(-(step + next_step) / (2 * memory * speed_up))
        renewed, lead = math.sqrt(1 - correlation * correlation), step / previous_step / 2
        # A gust that is held for a whole step would spread the cloud too fast.
        held = math.sqrt(math.tanh(time / 2) / (time / 2))
        held_left, held_up = held * LATERAL_PER_STREAMWISE, held * UPWARD_PER_STREAMWISE
        x, y = x0 + distance * wind.east, y0 + distance * wind.north
        sum_y = sum_h = sum_yy = sum_hh = sum_yh = sum_uu = 0.0
        # In short loops, the processor works on the look-ups of several particles at once.
        for p in range(count):
            place = locate(grid, x - across[p] * wind.north, y + across[p] * wind.east)
            heights[p] = elevation[p] - ground_at(grid, place)
        for p in range(count):
            place = locate(grid, x - across[p] * wind.north, y + across[p] * wind.east)
            height = abs(heights[p])
            flow[0, p], flow[1, p], flow[2, p], flow[3, p] = flow_at(grid, wind, place, height)
        for p in range(count):
            height = heights[p]
            if height < 0:
                # Reflect, and note it: unfolded, the cloud stays Gaussian about its streamline.
                height = -height
                elevation[p] += 2 * height
                gust_up[p], side[p] = -gust_up[p], -side[p]
            unfolded = side[p] * height
            sum_y, sum_h = sum_y + across[p], sum_h + unfolded
            sum_yy, sum_hh = sum_yy + across[p] ** 2, sum_hh + unfolded**2
            sum_yh += across[p] * unfolded

            along, left, up, deviation = flow[0, p], flow[1, p], flow[2, p], flow[3, p]
            sum_uu += along * along + left * left + up * up
            per_speed = 1 / max(along, slowest)
            deviation = deviation if fixed_deviation < 0 else fixed_deviation
            gust = deviation * per_speed
            left, up = left * per_speed, up * per_speed
            # Adams-Bashforth: second order for one look-up per step.
            across[p] += step * (
                left + lead * (left - slope_left[p]) + held_left * gust * gust_left[p]
            )
            elevation[p] += step * (up + lead * (up - slope_up[p]) + held_up * gust * gust_up[p])
            slope_left[p], slope_up[p] = left, up
            if n < last:
                gust_left[p] = correlation * gust_left[p] + renewed * draws[n + 2, 0, p]
                gust_up[p] = correlation * gust_up[p] + renewed * side[p] * draws[n + 2, 1, p]

        mean_y, mean_h = sum_y / count, sum_h / count
        variance_y, variance_h = sum_yy / count - mean_y**2, sum_hh / count - mean_h**2
        # A veering wind shears the cloud, which adds nothing to its area.
        skew = (sum_yh / count - mean_y * mean_h) ** 2 / max(variance_y * variance_h, 1e-12)
        unsheared = math.sqrt(max(1 - skew, 0.0))
        place = locate(grid, x - mean_y * wind.north, y + mean_y * wind.east)
        along = flow_at(grid, wind, place, abs(mean_h))[0]
        # Faster air squeezes the cloud without mixing it, so its depth is taken at the hub's speed.
        squeeze = max(along, slowest) / max(hub_along, slowest)
        cloud_speed = max(math.sqrt(sum_uu / count), slowest)
        first_speed = first_speed or cloud_speed
        speed_up = cloud_speed / first_speed
        out[n, ACROSS], out[n, HEIGHT], out[n, SPEED] = mean_y, mean_h, speed_up
        out[n, LATERAL] = max(unsheared * variance_y, diameter**2 / 16)
        out[n, VERTICAL] = max(unsheared * variance_h * squeeze**2, diameter**2 / 16)
        if distance > length:
            for later in range(n + 1, last + 1):
                for moment in range(out.shape[1]):
                    out[later, moment] = out[n, moment]
            break
        previous_step = step
