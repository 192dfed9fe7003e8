"""The virtual-particle model as published: `u' = u (1 - beta c)`, with wakes adding linearly."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import Advance
from terrainwind.flow.field import Blend, horizontal_speed
from terrainwind.turbine.types import Layout
from terrainwind.wakes import laws, random_walk
from terrainwind.wakes.model import ABREAST, POINT, Pairs, Sampling, WakeModel, WakeSetup
from terrainwind.wakes.rotors import Rotors
from terrainwind.wakes.tracking_grid import SECONDS_PER_STEP, TrackingGrid, tracking_grid

STEP = 0.25
CHUNKS = 8
BACKWARD_GAIN = 8
"""How many times the sources must outnumber the targets before runs go backward."""


class _Job(NamedTuple):
    east: Array
    north: Array
    blend: Blend
    walk: random_walk.Walk
    seeds: Array
    ends: Rotors
    origins: Rotors
    first: int
    """The number of the first origin."""


def _walks(grid: TrackingGrid, job: _Job, advance: Advance) -> Pairs:
    """From origins to ends, with the time that a particle spends at the end on average."""
    east, north, walk, ends = job.east, job.north, job.walk, job.ends
    parts, counters = [], random_walk.counters(grid, ends, job.origins.diameter.min())
    for number, origin in enumerate(zip(*job.origins, strict=True), job.first):
        x, y, *_ = origin
        time = np.zeros((*job.seeds.shape, len(ends.x)))
        random_walk.walk_particles(
            grid, east, north, job.blend, origin, counters, walk, job.seeds, time
        )
        distance = np.outer(east, counters.x - x) + np.outer(north, counters.y - y)
        stay = ((-distance if walk.backward else distance) > ABREAST) * time.sum(axis=1)
        direction, end = np.nonzero(stay)
        part = Pairs.empty(len(end))
        part.direction[:], part.source[:], part.target[:] = direction, number, counters.number[end]
        part.geometry[:, 0] = stay[direction, end] / (CHUNKS * walk.particles)
        parts.append(part)
        advance((number - job.first) / len(job.origins.x))
    return Pairs.joined(parts)


class PublishedParticleWakes(WakeModel):
    law = laws.Law(laws.WEIGHTED, laws.LINEAR)

    def __init__(
        self, setup: WakeSetup, blend: Blend, sampling: Sampling, stability: Array
    ) -> None:
        super().__init__(setup, blend, sampling, stability)
        count = len(self.east)
        stated = setup.settings.particles
        usual = max(256, 4096 // count) if self.searching else stated or max(512, 32768 // count)
        self.particles = particles = sampling.particles or usual
        self.most_particles = stated or max(4 * 512, usual)
        self.walk = random_walk.Walk(
            math.ceil(particles / CHUNKS), STEP, False, random_walk.normal_table()
        )
        self._seeds = np.random.default_rng(self.seed).integers(
            2**63, size=(count, CHUNKS), dtype=np.uint64
        )
        self._grid = tracking_grid(setup, self.blend)
        steps = np.ptp(setup.outline, axis=0).max() / (2 * STEP * self._diameters[0])
        self._seconds_per_origin = SECONDS_PER_STEP * count * particles * steps

    def pairs(self, sources: Layout, targets: Layout) -> Pairs:
        alike = np.ptp(self.rotors(sources.joined(targets)).diameter) == 0
        if self.searching and alike and sources.size > BACKWARD_GAIN * targets.size:
            return self.backward_pairs(sources, targets)
        return self._walk(sources, targets, backward=False)

    def backward_pairs(self, sources: Layout, targets: Layout) -> Pairs:
        """By reciprocity, one run against the wind gives the wake of every source on a target."""
        return self._walk(sources, targets, backward=True)

    def _walk(self, sources: Layout, targets: Layout, backward: bool) -> Pairs:
        """The weight of each pair is the concentration `c` of Song et al. 2015, section 2.2."""
        origins, ends = (targets, sources) if backward else (sources, targets)
        workers, walk = self.setup.workers, self.walk._replace(backward=backward)
        if self.searching and (ends.kind == POINT).all():
            # Only pictures ask for points, and for so many that counting outweighs walking.
            workers = workers.nearby
            walk = walk._replace(particles=math.ceil(walk.particles / 4))
        fixed = self.east, self.north, self.blend, walk, self._seeds, self.rotors(ends)
        jobs = [
            _Job(*fixed, self.rotors(origins.take(part)), part.start)
            for part in workers.parts(origins.size, self._seconds_per_origin)
        ]
        self.runs += origins.size * len(self.east)
        pairs = Pairs.joined(workers.gather(_walks, self._grid, jobs))
        if backward:
            pairs = pairs._replace(source=pairs.target, target=pairs.source)
        # The paper's n / n0, with n0 = rate * D / u0. A backward run counts in a disc, not a cube.
        per_second = self._hub_speeds(sources) / self.rotors(sources).diameter
        cube_over_disc = 8 / math.pi if backward else 1
        pairs.geometry[:, 0] *= cube_over_disc * per_second[pairs.direction, pairs.source]
        return pairs

    def _hub_speeds(self, layout: Layout) -> Array:
        """`[direction, turbine]`: horizontal, per m/s of the inflow's reference speed."""
        flow = self.setup.field.sample(layout.x, layout.y, layout.hub_height, self.blend)
        return np.asarray(horizontal_speed(flow) / self.blend.scale[:, None])
