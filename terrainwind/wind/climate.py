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
from terrainwind.wind.blend import MastBins, MastBlend
from terrainwind.wind.grid import LocalBins, LocalClimates
from terrainwind.wind.histogram import Histogram
from terrainwind.wind.stability import NEUTRAL, StabilityClass
from terrainwind.wind.weibull import Weibull

NEGLECTED_TAIL = 1e-5
NARROW_SHAPE = 5.0
MAX_TAIL = 6.0
"""The highest speed that is binned in a gridded climate, over the largest Weibull A."""
CLASS_SPEED_STEP = 0.5
"""m/s."""
MIN_SPEEDS = 5
"""The fewest speeds that make a distribution."""


class SteadyWind(NamedTuple):
    direction: float
    """Degrees."""
    speed: float
    """m/s."""


class Bins(NamedTuple):
    """A climate divided into the bins of direction and speed that energy is summed over."""

    directions: Array
    speeds: Array
    probability: Array
    """Both `[direction, speed]`."""
    sector: Array
    """The index in `Climate.directions` of each direction."""
    local: LocalBins | MastBins | None = None
    """What takes the place of `probability`, if each point has its own."""
    stability: Array | int = 0
    """The index in `Climate.classes` of each direction."""

    def take(self, rows: Array) -> Bins:
        """Select directions by their indices, which may repeat."""
        return Bins(
            self.directions[rows],
            self.speeds[rows],
            self.probability[rows],
            self.sector[rows],
            self.local and self.local.take(rows),
            np.broadcast_to(self.stability, len(self.directions))[rows],
        )


class SectorMoments(NamedTuple):
    """The means of u and of u^3 times the group's frequency, as `[group, point]`."""

    speed: Array
    cube: Array


@dataclass(frozen=True, eq=False)
class Climate:
    """A wind climate: directions and frequencies, each with a speed or a distribution of speeds.

    An *entry* is one row of these arrays, and has a `speed`, a `weibull` or a `histogram`. A
    *group* is a sector in one stability class. With a `sector_width`, each entry's wind is spread
    over that many degrees. Without one it blows from exactly its direction.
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
    """The index in `classes` of each entry."""
    histogram: Histogram | None = None
    masts: MastBlend | None = None
    """The blend of several masts. The entries are then their mean, one for each of `groups`."""

    def class_order(self, shares: Array) -> Array:
        """Order the classes that occur by falling energy. `shares` are as for `by_class`."""
        whole = self.by_class([NEUTRAL] * len(shares), shares, np.arange(len(shares)))
        energy, time = (
            np.bincount(whole.stability, whole.frequency * each) for each in (whole.mean_cubes, 1)
        )
        order = np.argsort(-energy, kind="stable")
        return order[time[order] > 0]

    def by_class(
        self, classes: Sequence[StabilityClass], shares: Array, order: Array | None = None
    ) -> Climate:
        """Split each entry among the stability classes in `order`, by default `class_order`.

        `shares` are `[class, entry]`, or `[class, entry, band]` in equally likely bands of speed.
        So a class may hold a sector's slow winds, while all add up to its distribution.
        """
        order = self.class_order(shares) if order is None else order
        own, shares = self if shares.ndim == 2 else self.as_histogram(), shares[order]

        def each(values: Array) -> Array:
            return np.concatenate([values] * len(order))

        histogram = own.histogram and replace(own.histogram, shares=each(own.histogram.shares))
        if own.histogram and shares.ndim == 3:
            overlaps = own.histogram.band_overlaps(shares.shape[2])
            parted = np.einsum("ceb,esb->ces", shares, overlaps)[:, :, None] * own.histogram.shares
            shares = parted.sum(axis=(2, 3))
            histogram = replace(own.histogram, shares=np.concatenate(parted)).normalized()
        return replace(
            own,
            direction=each(own.direction),
            frequency=(shares * own.frequency).ravel(),
            speed=None if own.speed is None else each(own.speed),
            weibull=own.weibull and Weibull(*map(each, own.weibull)),
            histogram=histogram,
            classes=tuple(classes[number] for number in order),
            stability=np.repeat(np.arange(len(order)), len(own.frequency)),
        )

    def as_histogram(self) -> Climate:
        """Convert to histograms. Steady winds of one direction and class become one entry."""
        if self.histogram:
            return self
        if self.weibull:
            histogram = Histogram.from_weibull(self.weibull, _top_speed(self.weibull))
            return replace(self, weibull=None, histogram=histogram)
        _, first, group = np.unique(self.groups, return_index=True, return_inverse=True)
        histogram = Histogram.from_speeds(self.mean_speeds, self.frequency, group)
        return replace(
            self,
            direction=self.direction[first],
            frequency=np.bincount(group, self.frequency),
            speed=None,
            histogram=histogram,
            stability=np.broadcast_to(self.stability, group.shape)[first],
        )

    def class_shares_in(self, direction: Array, speed: Array) -> Array:
        """Return each class's probability in given winds, as `[class, wind]`."""
        if len(self.classes) == 1:
            return np.ones((1, len(speed)))
        own, sectors = self.as_histogram(), len(self.directions)
        assert own.histogram
        speeds, shares = own.histogram.binned(1, CLASS_SPEED_STEP)
        sums = np.zeros((len(self.classes) * sectors, len(speeds)))
        # A speed that the climate lacks takes the shares of its sector, or else of all.
        np.add.at(sums, own.groups, own.frequency[:, None] * (shares[:, 0] + 1e-12))
        table = sums.reshape(-1, sectors, len(speeds))
        table += 1e-24 * table.sum(axis=(1, 2), keepdims=True)
        step = np.minimum(np.rint(speed / CLASS_SPEED_STEP).astype(int), len(speeds) - 1)
        return (table / table.sum(axis=0))[:, self.nearest_sectors(direction), step]

    def nearest_sectors(self, direction: Array) -> Array:
        return nearest_directions(self.directions, direction)

    @property
    def class_frequencies(self) -> dict[str, float]:
        shares = self.sum_by_group(np.ones(1)).reshape(len(self.classes), -1).sum(axis=1)
        return {air.name: float(share) for air, share in zip(self.classes, shares, strict=True)}

    def class_number(self, name: str | None) -> int:
        """Return the index of a stability class by its name, or 0 without a name."""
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

    @property
    def is_distributed(self) -> bool:
        """Whether the climate has enough speeds to stand for a year."""
        return stands_for_year(self.speed)

    @property
    def fills_circle(self) -> bool:
        """Whether the sectors fill the circle evenly."""
        gaps = np.diff(self.directions, append=self.directions[0] + 360)
        return bool(np.allclose(gaps, self.sector_width, atol=1e-6))

    @cached_property
    def sectors(self) -> Array:
        """The index in `directions` of each entry."""
        return np.searchsorted(self.directions, self.direction % 360)

    @cached_property
    def groups(self) -> Array:
        """The group of each entry: its sector plus the number of sectors times its class."""
        return self.sectors + len(self.directions) * self.stability

    def sum_by_group(self, values: Array) -> Array:
        """Sum the entries' values by group, each times its frequency."""
        count = len(self.classes) * len(self.directions)
        return np.bincount(self.groups, self.frequency * values, count)

    def class_weights(self, direction: float, width: float) -> Array:
        """Return each class's share of u^2 in a sector, or in all if that has no wind."""
        offset = np.abs((self.direction - direction + 180) % 360 - 180)
        overlap = np.clip((width + self.sector_width) / 2 - offset + 1e-6, 0, None)
        overlap = np.minimum(overlap, min(width, self.sector_width) + 1e-6)
        values = self.mean_speeds**2 * (overlap if overlap @ self.frequency > 0 else 1)
        weights = self.sum_by_group(values).reshape(len(self.classes), -1).sum(axis=1)
        return weights / weights.sum()

    @cached_property
    def mean_speeds(self) -> Array:
        """The mean speed of each entry, in m/s at the height of the climate."""
        return self._moment(1)

    @cached_property
    def mean_cubes(self) -> Array:
        """The mean of u^3 of each entry. Times half the air density, it is the power density."""
        return self._moment(3)

    @property
    def mean_speed(self) -> float:
        return float(self.frequency @ self.mean_speeds)

    def _moment(self, order: int) -> Array:
        spread = self.histogram or self.weibull
        return spread.moment(order) if spread else np.asarray(self.speed) ** order

    def moments_at(self, x: Array, y: Array, height: Array) -> SectorMoments:
        """Return the means of u and u^3 at points, before the flow's speed-up."""
        if self.masts:
            return SectorMoments(*(self.masts.moments_at(x, y, height, order) for order in (1, 3)))
        if self.local is None:
            sums = (self.sum_by_group(moment) for moment in (self.mean_speeds, self.mean_cubes))
            return SectorMoments(*(np.broadcast_to(each, (len(x), len(each))).T for each in sums))
        frequency, k = self.local.at(x, y, height)
        own = Weibull.from_mean(self.mean_speeds[:, None], k)
        return SectorMoments(frequency * own.moment(1), frequency * own.moment(3))

    def share_above(self, speed: float) -> Array:
        """Return the share of each entry's time with at least this speed in m/s."""
        spread = self.histogram or self.weibull
        return spread.share_above(speed) if spread else (self.mean_speeds >= speed).astype(float)

    def parts_per_sector(self, direction_step: float) -> int:
        return max(1, math.ceil(self.sector_width / direction_step - 1e-9))

    def offsets_in_sector(self, direction_step: float) -> Array:
        return part_offsets(self.parts_per_sector(direction_step), self.sector_width)

    @property
    def _sector_energy(self) -> Array:
        return np.bincount(self.sectors, self.frequency * self.mean_speeds**3)

    @property
    def prevailing(self) -> SteadyWind:
        """The direction and mean speed of the sector that carries the most energy."""
        direction = float(self.directions[self._sector_energy.argmax()])
        return SteadyWind(direction, self.mean_speed_from(direction))

    def main_sectors(self, count: int) -> Climate:
        """Keep the sectors with the most energy, as single directions of the same frequency."""
        kept = np.isin(self.sectors, np.argsort(-self._sector_energy, kind="stable")[:count])
        kept &= self.frequency > 0
        speed = None if self.speed is None else self.speed[kept]
        weibull = self.weibull and Weibull(*(part[kept] for part in self.weibull))
        stability = np.broadcast_to(self.stability, kept.shape)[kept]
        entries = self.direction[kept], self.frequency[kept], speed, weibull
        own = self.histogram
        histogram = own and replace(own, shares=own.in_parts(1)[kept])
        return Climate(*entries, classes=self.classes, stability=stability, histogram=histogram)

    def mean_speed_from(self, direction: float) -> float:
        """Return the mean speed of the sector nearest to a direction."""
        nearest = self.sectors == np.argmax(np.cos(np.radians(self.directions - direction)))
        weights = self.frequency[nearest] + 1e-12
        return float(np.average(self.mean_speeds[nearest], weights=weights).round(9))

    def bins(self, direction_step: float, speed_step: float, by_class: bool = False) -> Bins:
        """Divide the climate into bins of direction and speed, for the sum of the AEP.

        A Weibull sector of frequency `f` in `n` parts has, at the middle `u` of each speed bin::

            P = (f / n) (k / u) (u / A)^k exp(-(u / A)^k) speed_step

        up to the speed that is exceeded for 1e-5 of the time. A histogram is rebinned so that its
        mean is kept, and steady winds keep their speeds.

        Args:
            direction_step: The largest step between directions, in degrees.
            speed_step: The step between speeds, in m/s.
            by_class: Whether each direction comes once for each stability class.

        Returns:
            The bins, without the directions that have no wind.
        """
        directions, offsets = self.directions, self.offsets_in_sector(direction_step)
        groups, group = np.unique(self.groups if by_class else self.sectors, return_inverse=True)

        def of_histogram(histogram: Histogram, frequency: Array | float) -> tuple[Array, Array]:
            speeds, shares = histogram.binned(len(offsets), speed_step)
            summed = np.zeros((len(groups), *shares.shape[1:]))
            np.add.at(summed, group, np.reshape(frequency, (-1, 1, 1)) * shares)
            return np.tile(speeds, (len(groups), 1)), summed.reshape(-1, len(speeds))

        rows = np.repeat(np.arange(len(groups)), len(offsets))
        if self.histogram:
            speeds, probability = of_histogram(self.histogram, self.frequency)
        elif self.weibull:
            speeds, whole = self._weibull_speeds(group, speed_step)
            probability = whole[rows] / len(offsets)
        else:
            speeds, whole = self._discrete_speeds(group)
            probability = whole[rows] / len(offsets)
        fine = (directions[groups % len(directions), None] + offsets).ravel() % 360
        used = probability.any(axis=1)
        stability, sectors = np.divmod(groups[rows[used]], len(directions))
        local: LocalBins | MastBins | None = None
        if self.local:
            # For each sector and tabulated k, a distribution with the sector's mean speed.
            means, shapes = np.meshgrid(self.mean_speeds, self.local.shape_levels, indexing="ij")
            weibulls = Weibull.from_mean(means.ravel(), shapes.ravel())
            table = _weibull_probabilities(weibulls, speeds[0], speed_step)
            local = LocalBins(self.local, sectors, directions[sectors], table / len(offsets))
        elif self.masts:
            tables = [of_histogram(each, 1.0)[1][used] for each in self.masts.winds]
            local = MastBins(self.masts.anemometers, np.concatenate(tables))
        return Bins(fine[used], speeds[rows[used]], probability[used], sectors, local, stability)

    def _discrete_speeds(self, sector: Array) -> tuple[Array, Array]:
        counts = np.bincount(sector)
        speeds, probability = np.zeros((2, len(counts), counts.max()))
        order = np.lexsort((self.mean_speeds, sector))
        place = sector[order], np.arange(len(order)) - np.repeat(np.cumsum(counts) - counts, counts)
        speeds[place], probability[place] = self.mean_speeds[order], self.frequency[order]
        return speeds, probability

    def _weibull_speeds(self, sector: Array, step: float) -> tuple[Array, Array]:
        """Return speeds in m/s and their probabilities, both as `[sector, speed]`."""
        assert self.weibull is not None
        top = _top_speed(self.weibull)
        if self.local:
            widest = Weibull.from_mean(self.mean_speeds, self.local.shape.min(axis=(0, 1, 2)))
            # One sheltered point with a very low k must not multiply the speeds of all.
            top = min(_top_speed(widest), MAX_TAIL * float(self.weibull.scale.max()))
        speeds = np.arange(step / 2, top + step, step)
        weights = self.frequency[:, None] * _weibull_probabilities(self.weibull, speeds, step)
        probability = np.zeros((sector.max() + 1, len(speeds)))
        np.add.at(probability, sector, weights)
        return np.tile(speeds, (len(probability), 1)), probability


def stands_for_year(speed: Array | None) -> bool:
    """Tell whether a climate with these steady speeds, or with none, is a whole year's."""
    return speed is None or len(set(speed)) >= MIN_SPEEDS


def part_offsets(parts: int, width: float) -> Array:
    """Return the degrees from a sector's centre to the centres of its equal parts."""
    return ((np.arange(parts) + 0.5) / parts - 0.5) * width


def nearest_directions(rising: Array, direction: Array) -> Array:
    """Return the index of the nearest of the `rising` directions, around the circle."""
    around = np.concatenate([rising[-1:] - 360, rising, rising[:1] + 360])
    places = np.searchsorted((around[1:] + around[:-1]) / 2, direction % 360, side="right")
    return (places - 1) % len(rising)


def _top_speed(weibull: Weibull) -> float:
    return float((weibull.scale * (-math.log(NEGLECTED_TAIL)) ** (1 / weibull.shape)).max())


def _weibull_probabilities(weibull: Weibull, speeds: Array, step: float) -> Array:
    """Return the Weibull density times `step`, as `[distribution, speed]`."""
    scale, shape = (part[:, None] for part in weibull)
    # Density times step: weighting by each bin's whole probability would overstate the cube.
    reduced = (speeds / scale) ** shape
    weights = shape / speeds * reduced * np.exp(-reduced) * step
    # A peak narrower than the step would be missed or counted twice.
    total = weights.sum(axis=1, keepdims=True)
    return np.where(shape > NARROW_SHAPE, weights / np.maximum(total, 1e-300), weights)
