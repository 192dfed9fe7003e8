"""The k-epsilon closures that a case can name. Each keeps the log profile in balance."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Closure:
    c_mu: float = 0.09
    c_1: float = 1.44
    c_2: float = 1.92
    sigma_k: float = 1.0
    sigma_epsilon: float = 1.11
    rotta: float | None = None
    """C_R of the f_P limiter (van der Laan et al. 2015), which lowers viscosity in strong shear."""


CLOSURES = {
    "k-epsilon": Closure(),
    "k-epsilon-fp": Closure(rotta=4.5),
    "song-2015": Closure(c_mu=0.033, sigma_epsilon=1.85),
}
