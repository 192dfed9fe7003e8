"""The interface of all wake models.

A model finds the *pairs*: which turbine reaches which, from which direction, with what geometry.
Pairs depend on neither the wind speed nor the rest of the layout, so they can be kept. A *law*
(see `laws`) then turns geometry and thrust into a speed deficit.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._workers import HERE, Workers
from terrainwind.flow.field import BackgroundField, Blend
from terrainwind.flow.mesh import downwind
from terrainwind.turbine.types import Layout, Rotors, TurbineType
from terrainwind.wakes.catalogue import WAKE_MODELS, WakeSettings
from terrainwind.wakes.laws import GEOMETRY_SIZE, Law, Pressure

POINT = -1
"""The `kind` of a target that is a point, not a rotor."""
ABREAST = 1e-6
"""Metres downwind within which two turbines count as side by side."""


class Pairs(NamedTuple):
    direction: Array
    source: Array
    target: Array
    geometry: Array

    @classmethod
    def empty(cls, count: int = 0) -> Pairs:
        numbers = np.zeros((3, count), np.int32)
        return cls(numbers[0], numbers[1], numbers[2], np.zeros((count, GEOMETRY_SIZE), np.float32))

    @classmethod
    def joined(cls, parts: Sequence[Pairs]) -> Pairs:
        return cls(*(np.concatenate(arrays) for arrays in zip(cls.empty(), *parts, strict=True)))


def collect_pairs(directions: int, search: Callable[[Array, Pairs, bool], None]) -> Pairs:
    """Run a kernel twice: to count each direction's pairs, and then to write them."""
    counts = np.zeros(directions, np.int64)
    search(counts, Pairs.empty(), False)
    pairs = Pairs.empty(int(counts.sum()))
    search(np.cumsum(counts) - counts, pairs, True)
    return pairs


@dataclass(frozen=True, eq=False)
class WakeSetup:
    """Everything but the layout that a farm's wakes depend on."""

    field: BackgroundField
    types: Sequence[TurbineType]
    outline: Array
    """Points whose convex hull holds every source and target."""
    settings: WakeSettings
    workers: Workers = HERE
    longest_eddies: Sequence[float] = (math.inf,)
    """Metres, for each class of stability: the boundary layer's limit of the length scale."""


class Sampling(NamedTuple):
    seed: Sequence[int]
    searching: bool
    """A model for a search may be cheaper and rougher than one for final figures."""
    particles: int | None
    """In place of the model's own number, and the settings'."""


class WakeModel(ABC):
    law: Law
    pressure = Pressure()
    particles = most_particles = 0
    """Per turbine and direction, if it is random; and what a smaller sampling error may ask for."""
    shares_draws = False
    """Whether the directions have the same random numbers, so that their errors do not cancel."""

    def __init__(
        self, setup: WakeSetup, blend: Blend, sampling: Sampling, stability: Array
    ) -> None:
        self.setup, self.seed, self.searching = setup, sampling.seed, sampling.searching
        self.blend, self.stability = blend, stability
        self.east, self.north = downwind(self.blend.heading)
        self.runs = 0
        """Wakes worked out so far: one per turbine and direction."""
        self._diameters = np.array([*(kind.diameter for kind in setup.types), 0.0])

    def rotors(self, layout: Layout) -> Rotors:
        return Rotors(layout.x, layout.y, layout.hub_height, self._diameters[layout.kind])

    def only_among(self, targets: Layout) -> AbstractContextManager[None]:
        """Within this, wakes may end behind the last of these, as no others are asked about."""
        return nullcontext()

    @abstractmethod
    def pairs(self, sources: Layout, targets: Layout) -> Pairs:
        """Every source and direction whose wake reaches a target further downwind."""


def wake_model(
    setup: WakeSetup,
    directions: Array,
    seed: Sequence[int] = (0,),
    searching: bool = False,
    stability: Array | int = 0,
    particles: int | None = None,
) -> WakeModel:
    """The one that the setup's settings name, for directions and classes of the case's climate."""
    model = resolve_name(f"terrainwind.wakes.{WAKE_MODELS[setup.settings.model].model}")
    blend = setup.field.blend(directions, stability)
    sampling = Sampling(seed, searching, particles)
    return model(setup, blend, sampling, np.broadcast_to(stability, blend.heading.shape))
