"""The k-epsilon closures that a case can name. Each keeps the log profile in balance."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Closure:
    c_mu: float = 0.09
    c_1: float = 1.44
    c_2: float = 1.92
    sigma_k: float = 1.0
    sigma_epsilon: float = 1.11
    limiter: float = 0.0


CLOSURES = {
    "k-epsilon": Closure(),
    "song-2015": Closure(c_mu=0.033, sigma_epsilon=1.85),
}
