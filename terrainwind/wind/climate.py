"""Wind climates, and their division into the directions and speeds that energy is summed over."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.wind.local import LocalBins, LocalClimates
from terrainwind.wind.stability import NEUTRAL, StabilityClass
from terrainwind.wind.weibull import Weibull

NEGLECTED_TAIL = 1e-5
NARROW_SHAPE = 5.0
LONGEST_TAIL = 6.0
"""Times the largest Weibull A."""


class SteadyWind(NamedTuple):
    direction: float
    """Degrees."""
    speed: float
    """m/s."""


class Bins(NamedTuple):
    directions: Array
    speeds: Array
    probability: Array
    """Both `[direction, speed]`."""
    sector: Array
    """Per direction: its place in `Climate.directions`."""
    local: LocalBins | None = None
    """What takes the place of `probability`, if each point has its own."""
    stability: Array | int = 0
    """Per direction: its place in `Climate.classes`."""


class SectorMoments(NamedTuple):
    """`[group, point]`: the means of u and of u^3, times the group's frequency."""

    speed: Array
    cube: Array


@dataclass(frozen=True, eq=False)
class Climate:
    """Entries of direction and frequency, each with one speed or with a Weibull distribution.

    With a `sector_width`, each entry's wind is spread evenly over that many degrees. Without
    one it blows from exactly its direction.
    """

    direction: Array
    frequency: Array
    speed: Array | None = None
    weibull: Weibull | None = None
    sector_width: float = 0.0
    local: LocalClimates | None = None
    """Each place's own frequencies and k. The entries are then one for each sector, in order."""
    classes: tuple[StabilityClass, ...] = (NEUTRAL,)
    """The one with the most energy comes first."""
    stability: Array | int = 0
    """Per entry: its place in `classes`."""
    leaning: Array | None = None
    """`[entry, band]`: factors on equally likely bands of its Weibull's speeds, with a mean of 1.

    So a class may hold a sector's slow winds, while all classes add up to its distribution.
    """

    def by_class(self, classes: Sequence[StabilityClass], shares: Array) -> Climate:
        """Each entry once for each class that occurs.

        `shares` are `[class, entry]`, or `[class, entry, band]` if they depend on the speed.
        """
        by_band = np.atleast_3d(shares)
        frequency, count = by_band.mean(axis=2) * self.frequency, by_band.shape[2]
        cubes = self.weibull.band_moments(3, count) if self.weibull else self.mean_cubes[:, None]
        order = np.argsort(-(by_band * cubes).sum(axis=2) @ self.frequency, kind="stable")
        order = order[frequency[order].any(axis=1)]
        # An entry that never occurs must still be a valid distribution.
        bands = np.where(by_band.any(axis=2, keepdims=True), by_band, 1)[order].reshape(-1, count)

        def each(values: Array) -> Array:
            return np.broadcast_to(values, frequency.shape)[order].ravel()

        return replace(
            self,
            direction=each(self.direction),
            frequency=each(frequency),
            speed=None if self.speed is None else each(self.speed),
            weibull=self.weibull and Weibull(*map(each, self.weibull)),
            classes=tuple(classes[number] for number in order),
            stability=np.repeat(np.arange(len(order)), frequency.shape[1]),
            leaning=bands / bands.mean(axis=1, keepdims=True) if count > 1 else None,
        )

    @property
    def class_frequencies(self) -> dict[str, float]:
        shares = self.sum_by_group(np.ones(1)).reshape(len(self.classes), -1).sum(axis=1)
        return {air.name: float(share) for air, share in zip(self.classes, shares, strict=True)}

    def class_number(self, name: str | None) -> int:
        """Without a name, that of the first class."""
        names = [each.name for each in self.classes]
        if name is not None and name not in names:
            raise InputError(
                f"The climate has no class {name!r}. Use {' or '.join(names)}, or set stability under [atmosphere]."
            )
        return 0 if name is None else names.index(name)

    @cached_property
    def directions(self) -> Array:
        """The distinct directions, in rising order."""
        return np.unique(self.direction % 360)

    @cached_property
    def sectors(self) -> Array:
        """Per entry: its place in `directions`."""
        return np.asarray(np.searchsorted(self.directions, self.direction % 360))

    @cached_property
    def groups(self) -> Array:
        """Per entry: its sector, counted on through one class after another."""
        return np.asarray(self.sectors + len(self.directions) * self.stability)

    def sum_by_group(self, values: Array) -> Array:
        """Of the entries' values, each times its frequency."""
        count = len(self.classes) * len(self.directions)
        return np.bincount(self.groups, self.frequency * values, count)

    def class_weights(self, direction: float, width: float) -> Array:
        """Each class's share of u^2 within a sector, or in all if no wind blows in that."""
        offset = np.abs((self.direction - direction + 180) % 360 - 180)
        overlap = np.clip((width + self.sector_width) / 2 - offset + 1e-6, 0, None)
        overlap = np.minimum(overlap, min(width, self.sector_width) + 1e-6)
        values = self.mean_speeds**2 * (overlap if overlap @ self.frequency > 0 else 1)
        weights = self.sum_by_group(values).reshape(len(self.classes), -1).sum(axis=1)
        return np.asarray(weights / weights.sum())

    @property
    def mean_speeds(self) -> Array:
        """Per entry, in m/s at the height of the climate."""
        return self._moment(1)

    @property
    def mean_cubes(self) -> Array:
        """Per entry, in m3/s3. Times half the density of air, it is the power density."""
        return self._moment(3)

    def _moment(self, order: int) -> Array:
        if self.weibull is None:
            return np.asarray(self.speed) ** order
        if self.leaning is None:
            return self.weibull.moment(order)
        by_band = self.weibull.band_moments(order, self.leaning.shape[1])
        return np.asarray((self.leaning * by_band).sum(axis=1))

    def moments_at(self, x: Array, y: Array, height: Array) -> SectorMoments:
        """Of the climate's own speed, which the flow's speed-up has still to multiply."""
        if self.local is None:
            sums = (self.sum_by_group(moment) for moment in (self.mean_speeds, self.mean_cubes))
            return SectorMoments(*(np.broadcast_to(each, (len(x), len(each))).T for each in sums))
        frequency, k = self.local.at(x, y, height)
        own = Weibull.from_mean(self.mean_speeds[:, None], k)
        return SectorMoments(frequency * own.moment(1), frequency * own.moment(3))

    def share_above(self, speed: float) -> Array:
        """Per entry: the share of its time with at least this speed in m/s."""
        if self.weibull is None:
            return (self.mean_speeds >= speed).astype(float)
        below = self.weibull.share_below(np.array([speed]))
        return 1 - (below if self.leaning is None else _leaned(below, self.leaning))[:, 0]

    def parts_per_sector(self, direction_step: float) -> int:
        return max(1, math.ceil(self.sector_width / direction_step - 1e-9))

    def offsets_in_sector(self, direction_step: float) -> Array:
        """Degrees from a sector's middle to those of its equal parts."""
        parts = self.parts_per_sector(direction_step)
        return ((np.arange(parts) + 0.5) / parts - 0.5) * self.sector_width

    @property
    def prevailing(self) -> SteadyWind:
        """Direction and mean speed of the sector that carries the most energy."""
        energy = np.bincount(self.sectors, self.frequency * self.mean_speeds**3)
        direction = float(self.directions[energy.argmax()])
        return SteadyWind(direction, self.mean_speed_from(direction))

    def main_sectors(self, count: int) -> Climate:
        """Those with the most energy, each blowing from its middle for as long as before."""
        energy = np.bincount(self.sectors, self.frequency * self.mean_speeds**3)
        kept = np.isin(self.sectors, np.argsort(-energy, kind="stable")[:count])
        kept &= self.frequency > 0
        speed = None if self.speed is None else self.speed[kept]
        weibull = self.weibull and Weibull(*(part[kept] for part in self.weibull))
        stability = np.broadcast_to(self.stability, kept.shape)[kept]
        entries = self.direction[kept], self.frequency[kept], speed, weibull
        leaning = None if self.leaning is None else self.leaning[kept]
        return Climate(*entries, classes=self.classes, stability=stability, leaning=leaning)

    def mean_speed_from(self, direction: float) -> float:
        """Of the sector nearest to a direction."""
        nearest = self.sectors == np.argmax(np.cos(np.radians(self.directions - direction)))
        return float(
            np.average(self.mean_speeds[nearest], weights=self.frequency[nearest] + 1e-12).round(9)
        )

    def sector_shares(self, count: int, turn: float = 0.0) -> Array:
        """`[sector, entry]`: how each entry, turned clockwise, falls into equal sectors."""
        width, centres = 360 / count, np.arange(count) * 360 / count
        offset = (self.direction + turn - centres[:, None] + 180) % 360 - 180
        own = max(self.sector_width, 1e-9)
        # A wide sector may reach another from either side of the circle.
        edges = offset + np.array([-360, 0, 360])[:, None, None]
        overlap = np.minimum(edges + own / 2, width / 2) - np.maximum(edges - own / 2, -width / 2)
        shares = overlap.clip(0).sum(axis=0)
        return np.asarray(shares / shares.sum(axis=0))

    def in_sectors(self, count: int, turn: float = 0.0) -> Climate:
        """Turned clockwise, and shared among equal Weibull sectors that start at north.

        Each keeps the mean speed and the power density of the wind that falls into it.
        """
        width, centres = 360 / count, np.arange(count) * 360 / count
        weights = self.sector_shares(count, turn) * self.frequency
        frequency = weights.sum(axis=1)
        # An empty sector takes the whole rose's speeds, so that it is still a valid distribution.
        weights = np.where(frequency[:, None] > 0, weights, self.frequency)
        weights /= weights.sum(axis=1, keepdims=True)
        return Climate(
            centres,
            frequency,
            None,
            Weibull.from_moments(weights @ self.mean_speeds, weights @ self.mean_cubes),
            width,
        )

    def bins(self, direction_step: float, speed_step: float, by_class: bool = False) -> Bins:
        """Directions at most `direction_step` apart, and Weibull speeds `speed_step` apart.

        With `by_class`, each direction comes once for each class of stability.
        """
        directions = self.directions
        groups, group = np.unique(self.groups if by_class else self.sectors, return_inverse=True)
        if self.weibull is None:
            speeds, probability = self._discrete_speeds(group)
        else:
            speeds, probability = self._weibull_speeds(group, speed_step)
        parts, offsets = (
            self.parts_per_sector(direction_step),
            self.offsets_in_sector(direction_step),
        )
        rows = np.repeat(np.arange(len(groups)), parts)
        fine = (directions[groups % len(directions), None] + offsets).ravel() % 360
        used = probability.sum(axis=1)[rows] > 0
        rows = rows[used]
        stability, sectors = np.divmod(groups[rows], len(directions))
        local = None
        if self.local:
            table = _speed_shares(self._local_weibulls(self.local), speeds[0], speed_step) / parts
            local = LocalBins(self.local, sectors, directions[sectors], table)
        return Bins(fine[used], speeds[rows], probability[rows] / parts, sectors, local, stability)

    def _local_weibulls(self, local: LocalClimates) -> Weibull:
        """For each sector in turn, one of the sector's mean speed for each level of k."""
        means, levels = np.meshgrid(self.mean_speeds, local.shape_levels, indexing="ij")
        return Weibull.from_mean(means.ravel(), levels.ravel())

    def _discrete_speeds(self, sector: Array) -> tuple[Array, Array]:
        counts = np.bincount(sector)
        speeds, probability = np.zeros((2, len(counts), counts.max()))
        order = np.argsort(sector, kind="stable")
        place = sector[order], np.arange(len(order)) - np.repeat(np.cumsum(counts) - counts, counts)
        speeds[place], probability[place] = self.mean_speeds[order], self.frequency[order]
        return speeds, probability

    def _weibull_speeds(self, sector: Array, step: float) -> tuple[Array, Array]:
        """Speeds in m/s, and their probabilities."""
        assert self.weibull is not None
        scale, shape = self.weibull
        if self.local:
            scale, shape = Weibull.from_mean(self.mean_speeds, self.local.shape.min(axis=(0, 1, 2)))
        top = float((scale * (-math.log(NEGLECTED_TAIL)) ** (1 / shape)).max())
        # One sheltered point with a very low k must not multiply the speeds of all.
        top = min(top, LONGEST_TAIL * float(self.weibull.scale.max())) if self.local else top
        speeds = np.arange(step / 2, top + step, step)
        weights = self.frequency[:, None] * _speed_shares(self.weibull, speeds, step)
        if self.leaning is not None:
            low, high = (self.weibull.share_below(speeds + side * step / 2) for side in (-1, 1))
            low = np.minimum(low, 1 - NEGLECTED_TAIL)
            high = np.maximum(high, low + 1e-9)
            weights *= (_leaned(high, self.leaning) - _leaned(low, self.leaning)) / (high - low)
        probability = np.zeros((sector.max() + 1, len(speeds)))
        np.add.at(probability, sector, weights)
        return np.tile(speeds, (len(probability), 1)), probability


def _leaned(below: Array, leaning: Array) -> Array:
    """`[entry, speed]`: the share of its time below each speed, from that of its plain Weibull."""
    count = leaning.shape[1]
    filled = np.clip(below[..., None] * count - np.arange(count), 0, 1)
    return np.asarray((filled * leaning[:, None]).mean(axis=2))


def _speed_shares(weibull: Weibull, speeds: Array, step: float) -> Array:
    """`[distribution, speed]`: the density `(k / u) (u / A)^k exp(-(u / A)^k)` times `step`."""
    scale, shape = (part[:, None] for part in weibull)
    # Density times step: weighting by each bin's whole probability would overstate the cube.
    reduced = (speeds / scale) ** shape
    weights = shape / speeds * reduced * np.exp(-reduced) * step
    # A peak narrower than the step would be missed or counted twice.
    total = weights.sum(axis=1, keepdims=True)
    return np.where(shape > NARROW_SHAPE, weights / np.maximum(total, 1e-300), weights)
