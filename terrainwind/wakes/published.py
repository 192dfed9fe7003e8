"""The virtual-particle model as published: `u' = u (1 - beta c)`, with wakes adding linearly."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.field import horizontal_speed
from terrainwind.turbine.types import Layout
from terrainwind.wakes import laws, random_walk
from terrainwind.wakes.model import ABREAST, Pairs, Rotors, Surroundings, WakeModel
from terrainwind.wakes.tracking_grid import tracking_grid

STEP = 0.25
CHUNKS = 8
BACKWARD_GAIN = 8
"""How many times the sources must outnumber the targets before runs go backward."""


class PublishedParticleWakes(WakeModel):
    law = laws.Law(laws.WEIGHTED, False)
    is_random = True

    def __init__(
        self, around: Surroundings, directions: Array, seed: Sequence[int], searching: bool
    ) -> None:
        super().__init__(around, directions, seed, searching)
        count = len(self.east)
        particles = (
            max(256, 4096 // count)
            if searching
            else around.settings.particles or max(512, 32768 // count)
        )
        self.walk = random_walk.Walk(
            math.ceil(particles / CHUNKS), STEP, False, random_walk.normal_table()
        )
        self._seeds = np.random.default_rng(seed).integers(
            2**63, size=(count, CHUNKS), dtype=np.uint64
        )
        self._grid = tracking_grid(around)

    def pairs(self, sources: Layout, targets: Layout) -> Pairs:
        alike = np.ptp(self.rotors(sources.joined(targets)).diameter) == 0
        if self.searching and alike and sources.size > BACKWARD_GAIN * targets.size:
            return self.backward_pairs(sources, targets)
        speed, rotors = self._hub_speeds(sources), self.rotors(targets)
        parts = []
        for s, origin in enumerate(zip(*self.rotors(sources), strict=True)):
            # The paper's n / n0, with n0 = rate * D / u0.
            concentration = self._mean_stay(origin, rotors, False) * speed[:, s, None] / origin[3]
            d, t, geometry = _nonzero(concentration)
            parts.append(Pairs(d, np.full_like(d, s), t, geometry))
        return Pairs.joined(parts)

    def backward_pairs(self, sources: Layout, targets: Layout) -> Pairs:
        """By reciprocity, one run against the wind gives the wake of every source on a target."""
        speed, rotors = self._hub_speeds(sources), self.rotors(sources)
        cube_over_disc = 8 / math.pi
        parts = []
        for t, origin in enumerate(zip(*self.rotors(targets), strict=True)):
            concentration = (
                cube_over_disc * self._mean_stay(origin, rotors, True) * speed / origin[3]
            )
            d, s, geometry = _nonzero(concentration)
            parts.append(Pairs(d, s, np.full_like(d, t), geometry))
        return Pairs.joined(parts)

    def _hub_speeds(self, layout: Layout) -> Array:
        flow = self.around.field.sample(layout.x, layout.y, layout.hub_height, self.blend)
        return np.asarray(horizontal_speed(flow) / self.blend.scale[:, None])

    def _mean_stay(
        self, origin: tuple[float, float, float, float], at: Rotors, backward: bool
    ) -> Array:
        """`[direction, target]`: the time that a particle from `origin` spends there on average."""
        self.runs += len(self.east)
        time = np.zeros((*self._seeds.shape, len(at.x)))
        counters, walk = (
            random_walk.counters(self._grid, at, origin[3]),
            self.walk._replace(backward=backward),
        )
        random_walk.walk_particles(
            self._grid, self.east, self.north, self.blend, origin, counters, walk, self._seeds, time
        )
        distance = np.outer(self.east, at.x - origin[0]) + np.outer(self.north, at.y - origin[1])
        reached = (-distance if backward else distance) > ABREAST
        return np.asarray(reached * time.sum(axis=1) / (CHUNKS * walk.particles))


def _nonzero(concentration: Array) -> tuple[Array, Array, Array]:
    direction, other = np.nonzero(concentration)
    geometry = Pairs.empty(len(direction)).geometry
    geometry[:, 0] = concentration[direction, other]
    return direction.astype(np.int32), other.astype(np.int32), geometry
