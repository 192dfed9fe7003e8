"""The interface of all wake models.

A model finds the *pairs*: which turbine reaches which, from which direction, with what geometry.
Pairs depend on neither the wind speed nor the rest of the layout, so they can be kept. A *law*
(see `laws`) then turns geometry and thrust into a speed deficit.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._workers import HERE, Workers
from terrainwind.flow.atmosphere import BoundaryLayer
from terrainwind.flow.field import BackgroundField, Blend
from terrainwind.flow.mesh import downwind
from terrainwind.turbine.types import Layout, Rotors, TurbineType
from terrainwind.wakes.catalogue import WAKE_MODELS, WakeSettings
from terrainwind.wakes.laws import GEOMETRY_SIZE, Law, PressureExponents

POINT = -1
"""The `kind` of a target that is a point, not a rotor."""
ABREAST = 1e-6
"""Metres downwind within which two turbines count as side by side."""


class Pairs(NamedTuple):
    """A sparse list of wake interactions, with one row for each source, target and direction.

    Attributes:
        direction: The index of the wind direction, shape `(pairs,)`.
        source: The index of the turbine that casts the wake, shape `(pairs,)`.
        target: The index of the turbine or point in the wake, shape `(pairs,)`.
        geometry: What the law needs of each pair, shape `(pairs, GEOMETRY_SIZE)`. `laws.deficit`
            lists the columns.
    """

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
    max_length_scales: Sequence[float] = (BoundaryLayer().max_length,)
    """The boundary layer's limit of the length scale in metres, for each class of stability."""


@dataclass(eq=False)
class WakeModel(ABC):
    """A wake model for a fixed set of wind directions. `wake_model` makes one by name.

    A subclass sets `law` and implements `pairs`. Together they do the work of PyWake's deficit,
    rotor-average and superposition models.

    Attributes:
        setup: The flow, the turbine types and the settings.
        blend: The solved flows that make each direction.
        stability: Each direction's stability class, shape `(directions,)`.
        seed: The seed of a random model.
        searching: Whether it serves a search, and so may be rougher than for final figures.
        asked_particles: Per turbine and direction, in place of the model's and the settings'.
        east: The eastward part of each unit vector downwind, shape `(directions,)`.
        north: Its northward part.
        runs: The wakes computed so far, one per turbine and direction.
    """

    setup: WakeSetup
    blend: Blend
    stability: Array
    seed: Sequence[int]
    searching: bool
    asked_particles: int | None
    law: Law = field(init=False)
    pressure = PressureExponents()
    particles = most_particles = 0
    """Per turbine and direction, if it is random; and what a smaller sampling error may ask for."""
    shares_draws = False
    """Whether the directions have the same random numbers, so that their errors do not cancel."""

    def __post_init__(self) -> None:
        self.east, self.north = downwind(self.blend.heading)
        self.runs = 0
        self._diameters = np.array([*(kind.diameter for kind in self.setup.types), 0.0])

    def rotors(self, layout: Layout) -> Rotors:
        return Rotors(layout.x, layout.y, layout.hub_height, self._diameters[layout.kind])

    def only_among(self, targets: Layout) -> AbstractContextManager[None]:
        """Return a context in which wakes may end behind the last of these targets."""
        return nullcontext()

    @abstractmethod
    def pairs(self, sources: Layout, targets: Layout) -> Pairs:
        """Find every source and direction whose wake reaches a target further downwind."""


def wake_model(
    setup: WakeSetup,
    directions: Array,
    seed: Sequence[int] = (0,),
    searching: bool = False,
    stability: Array | int = 0,
    particles: int | None = None,
) -> WakeModel:
    """Make the model that the settings name, for directions and classes of the case's climate."""
    model = resolve_name(f"terrainwind.wakes.{WAKE_MODELS[setup.settings.model].model}")
    blend = setup.field.blend(directions, stability)
    stability = np.broadcast_to(stability, blend.heading.shape)
    return model(setup, blend, stability, seed, searching, particles)
