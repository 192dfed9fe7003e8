"""Choices of the flow solver. Kept apart from it, so that reading a case does not import FiPy."""

from dataclasses import dataclass

USUAL_DIRECTIONS = 12
"""How many are solved for a field that serves every direction."""


@dataclass(frozen=True)
class SolverSettings:
    closure: str = "k-epsilon"
    assembly: str = "fast"
    tolerance: float = 0.001
    """The largest velocity error left anywhere, as a share of the inflow speed at 100 m."""
    max_iterations: int = 1500
