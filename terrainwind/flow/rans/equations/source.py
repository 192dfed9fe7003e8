"""How a piece of physics enters the equations: as FiPy terms, made anew in each iteration."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from fipy.terms.term import Term

from terrainwind._arrays import Array
from terrainwind.flow.rans.discrete.fields import Field
from terrainwind.flow.rans.equations.workspace import AddedTerms

LEEWAY = 2.0
"""How far turbines may raise a term that is meant for the boundary layer, and not for their wakes.
Such a term must still answer the flow: with 1.25, cases/cumberland sheds vortices."""


class Velocity(NamedTuple):
    """In m/s: along the inflow, to its left, and up."""

    u: Field
    v: Field
    w: Field


class Eddies(NamedTuple):
    """k, epsilon and the production of k by shear, in the cells."""

    energy: Array
    dissipation: Array
    production: Array


class SourceTerms:
    """Further physics, whose terms go on the left of the equations that they are named for."""

    fields: tuple[Field, ...] = ()
    """The unknowns that the source adds."""

    def note_undisturbed(self, velocity: Velocity, eddies: Eddies) -> None:
        """Called with the steady flow that turbines are about to be put into."""

    def advance(self, velocity: Velocity, courant: float) -> None:
        """Solve for its `fields`, while the workspace has momentum's conductances and step."""

    def momentum_terms(self, velocity: Velocity) -> AddedTerms:
        return {}

    def turbulence_terms(self, velocity: Velocity, eddies: Eddies) -> AddedTerms:
        return {}

    def slow_response(self, step: Array, damping: Array) -> None:
        """Lessen those of `Momentum`, if it has a strong sink."""

    def adjust_viscosity(self, velocity: Velocity, viscosity: Array) -> None:
        """Change the closure's eddy viscosity in place."""


def slowed(response: Array, rate: Array, volume: Array) -> None:
    """Add a sink of `rate` m3/s to those that `response`, in s, is the volume over."""
    response /= 1 + response * rate / volume


def with_terms(equation: Term, name: str, added: Iterable[AddedTerms]) -> Term:
    return sum((terms[name] for terms in added if name in terms), equation)
