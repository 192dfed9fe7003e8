"""The solver's settings and closures. Reading them does not import FiPy."""

import math
from dataclasses import dataclass, replace

WAKE_ROTTA = 4.5
"""C_R among turbines, as van der Laan et al. 2015 have it."""


DEFAULT_DIRECTIONS = 12
"""How many are solved for a field that serves every direction."""


@dataclass(frozen=True)
class Closure:
    """The constants of the k-epsilon model, whose equations `rans.turbulence.Turbulence` gives."""

    c_mu: float = 0.09
    c_1: float = 1.44
    c_2: float = 1.92
    sigma_k: float = 1.0
    sigma_epsilon: float = 1.11
    rotta: float | None = None
    """C_R of the f_P limiter (van der Laan et al. 2015), which lowers viscosity in strong shear."""

    @property
    def c_3(self) -> tuple[float, float]:
        """`a` and `b` of buoyancy's weight `a + b l / l_max` for epsilon (Sogachev et al. 2012)."""
        return 1 + self.c_1 - self.c_2, 2 * self.c_2 - self.c_1 - 1

    @property
    def c_canopy(self) -> float:
        """Leaves add this times `c_d a |U| epsilon` to epsilon (Sogachev and Panferov 2006)."""
        return 12 * math.sqrt(self.c_mu) * (self.c_2 - self.c_1)


CLOSURES = {
    "k-epsilon": Closure(),
    "k-epsilon-fp": Closure(rotta=4.5),
    "song-2015": Closure(c_mu=0.033, sigma_epsilon=1.85),
}


@dataclass(frozen=True)
class SolverSettings:
    closure: str = "k-epsilon"
    assembly: str = "fast"
    tolerance: float | None = None
    """The largest velocity error left anywhere, as a share of the inflow speed at 100 m.
    Without one, `site_tolerance` holds."""
    max_iterations: int = 1500
    site_tolerance: float = 0.005
    """The RMS relative error of the wind vector over the site, weighted by energy."""

    @property
    def target(self) -> float:
        return self.tolerance or self.site_tolerance

    def coarsened(self) -> "SolverSettings":
        """Return the settings for cells of twice the size, whose own error is far larger."""
        tolerance = self.tolerance and 3 * self.tolerance
        return replace(self, tolerance=tolerance, site_tolerance=3 * self.site_tolerance)
