"""Choices of the wake model. Kept apart from it, so that reading a case does not import numba."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WakeSettings:
    model: str = "particle"
    """A name in `catalogue.WAKE_MODELS`."""
    turbulence_intensity: float | None = None
    """Streamwise, at every hub. Otherwise it comes from the flow."""
    expansion: float | None = None
    """Jensen's or the Gaussian's growth per metre downwind."""
    particles: int | None = None
    """Per turbine and direction, in final figures."""
