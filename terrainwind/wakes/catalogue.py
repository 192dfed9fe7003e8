"""The wake models, by the name that a case gives them. docs/extending.md says how to add one."""

from dataclasses import dataclass
from typing import NamedTuple

ACTUATOR_DISC = "actuator-disc"
"""No model of pairs: it solves the flow with the rotors in it. See `disc`."""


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


class ModelEntry(NamedTuple):
    model: str
    """`module:class` within `wakes`. As text, so that a case is read without numba."""
    tracks_particles: bool = False
    """Such a model takes the key `particles`, and the others take `expansion`."""


WAKE_MODELS = {
    "particle": ModelEntry("particle:ParticleWakes", tracks_particles=True),
    "particle-published": ModelEntry("published:PublishedParticleWakes", tracks_particles=True),
    "jensen": ModelEntry("straight:JensenWakes"),
    "jensen-mosetti": ModelEntry("straight:JensenWakes"),
    "jensen-chen": ModelEntry("straight:JensenWakes"),
    "jensen-wang": ModelEntry("straight:JensenWakes"),
    "jensen-sun": ModelEntry("straight:JensenWakes"),
    "gaussian": ModelEntry("straight:GaussianWakes"),
}
