"""Drives the iteration to a steady flow: coarse meshes first, and remedies where needed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import Enum
from itertools import count, cycle, islice

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.rans.anderson import Anderson
from terrainwind.flow.rans.convergence import ErrorNorm, Monitor, largest
from terrainwind.flow.rans.discs import Discs
from terrainwind.flow.rans.iteration import Iteration, Physics, Relaxation, Residuals, refine
from terrainwind.flow.settings import CLOSURES, SolverSettings
from terrainwind.flow.solution import VELOCITY, Convergence, Solution, Status, kept_values

WINDOW = 5
"""Iterations between two mixings, unless a strategy says otherwise."""
MAX_SPEED = 10.0
"""A flow with so many times the typical speed has diverged, as no hill does this."""
MAX_RESIDUAL = 1e-3

COARSER_ITERATIONS = 80
"""The most on a mesh that only gives a start, and shows the cells' error."""
SAMPLED_PLANES = (slice(None, None, -5),)
"""Those whose changes set the weights of a mixing. The outlet's is one, as errors gather there."""
DIFFUSIVE_START = Relaxation(courant=1.5, turbulence_courant=1, pressure=0.5, second_order=False)
DIFFUSIVE_ITERATIONS = 40
AVERAGING_ITERATIONS = 100
AVERAGING_TOLERANCE = 0.01
"""The largest difference between two successive averages, in typical speeds."""


@dataclass(frozen=True)
class _Strategy:
    name: str
    steps: tuple[Relaxation, ...]  # they are taken in turn, and the last fills the window
    window: int = WINDOW  # iterations between two mixings
    mixings: int = 1  # between two checks of convergence
    unmixed: int = 0
    """If not zero, it mixes none, and takes so many iterations and more while an eddy moves."""

    def has_stalled(self, iterations: int, monitor: Monitor) -> bool:
        if not self.unmixed:
            return monitor.has_stalled
        # An eddy that is under way may never come to rest, and averaging needs its iterations too.
        least = self.unmixed * (2 if monitor.is_under_way else 1)
        return iterations >= least and not monitor.is_creeping


# A long step carries errors downwind, but hardly mends the pressure over a few cells. A short one
# does the reverse. At a ratio over ten, each magnifies what the other leaves.
_ALTERNATING = _Strategy("long and short steps", (Relaxation(6, 40), Relaxation(40, 40)), 2, 2)
_EVEN = _Strategy("even steps", (Relaxation(8, 8),))
_RELEASE = _Strategy("long steps and no acceleration", (Relaxation(14, 14),), unmixed=250)
_PATIENT = replace(_EVEN, name="slower acceleration", window=2 * WINDOW)
_STRONGER = _Strategy("stronger relaxation", (Relaxation(5, 3, 0.8),))
_STRONGEST = _Strategy("the strongest relaxation", (Relaxation(2, 1, 0.5),))

Observer = Callable[[Iteration, float], None]
"""Called after each window with the iteration and its estimated remaining error."""


class _Outcome(Enum):
    CONVERGED = "settled"
    STALLED = "stopped settling"
    DIVERGED = "diverged"
    EXHAUSTED = "ran out of iterations"


def solve(
    mesh: Mesh,
    inflow: Inflow,
    settings: SolverSettings,
    observer: Observer | None = None,
    physics: Physics | None = None,
    coarser: Solution | None = None,
) -> Solution:
    """Solve the steady RANS equations over a mesh, starting on coarser ones.

    Args:
        mesh: The terrain-following mesh of one wind direction.
        inflow: The undisturbed wind.
        settings: The closure, the tolerance and the limit on iterations.
        observer: Called every few iterations.
        physics: Makes further FiPy terms for the equations.
        coarser: What this returned for `mesh.coarsened()`. It saves time, and changes nothing.

    Returns:
        The flow per m/s of the inflow's reference speed. Check its `convergence` before using it.
    """

    start = None
    if mesh.shape.can_be_halved:
        budget = min(COARSER_ITERATIONS, settings.max_iterations)
        if coarser is None or len(coarser.convergence.residuals) > budget:
            limited = replace(settings.coarsened(), max_iterations=budget)
            coarser = solve(mesh.coarsened(), inflow, limited, observer, physics)
        if coarser.convergence.status != "diverged":
            # Rounded as a stored one is, so that either gives the same start.
            coarser = coarser.rounded(settings.coarsened().target)
            start = refine(np.transpose(coarser.state, (0, 1, 3, 2)), coarser.mesh, mesh)
    # Divergence is detected and handled, so its overflows are not news.
    with np.errstate(all="ignore"):
        found = _Run(mesh, inflow, settings, start, observer, physics).finish()
    return (
        replace(found, coarser=kept_values(coarser.state))
        if coarser and start is not None
        else found
    )


def solve_with_discs(
    free: Solution,
    inflow: Inflow,
    settings: SolverSettings,
    discs: Discs,
    observer: Observer | None = None,
) -> Solution:
    """Solve the flow `free` again with rotors in it. Coarser meshes would not resolve them."""
    start = np.transpose(free.state, (0, 1, 3, 2))
    with np.errstate(all="ignore"):
        return _Run(free.mesh, inflow, settings, start, observer, None, discs).finish()


@dataclass
class _Run:
    """The iterations on one mesh, with the remedies that they take."""

    mesh: Mesh
    inflow: Inflow
    settings: SolverSettings
    start: Array | None
    observer: Observer | None
    physics: Physics | None
    discs: Discs | None = None
    residuals: list[Residuals] = field(default_factory=list)
    remedies: list[str] = field(default_factory=list)
    error: float = np.inf
    has_stalled: bool = False

    def __post_init__(self) -> None:
        self._restart()

    def finish(self) -> Solution:
        outcome = self.converge()
        status: Status = "converged" if outcome is _Outcome.CONVERGED else "failed"
        state = self.iteration.whole_state()
        if outcome is _Outcome.STALLED:
            state, status = self._average()
        if outcome is _Outcome.DIVERGED:
            status = "diverged"
        cause = "" if status in ("converged", "averaged") else f"it {outcome.value}"
        record = Convergence(
            status, self.error, np.array(self.residuals), tuple(self.remedies), cause
        )
        return Solution(self.mesh, np.transpose(state, (0, 1, 3, 2)), record)

    def converge(self) -> _Outcome:
        outcome = self._iterate(_ALTERNATING)
        if outcome is _Outcome.DIVERGED:
            outcome = self._remedy(outcome, _EVEN)
        if outcome is _Outcome.STALLED:
            outcome = self._release()
        for strategy in (_STRONGER, _STRONGEST):
            if outcome in (_Outcome.STALLED, _Outcome.DIVERGED):
                outcome = self._remedy(outcome, strategy)
        return outcome

    def _remedy(self, trouble: _Outcome, strategy: _Strategy) -> _Outcome:
        note = f"{trouble.value} at iteration {len(self.residuals)}: "
        self.has_stalled |= trouble is _Outcome.STALLED
        if trouble is _Outcome.DIVERGED:
            self._restart()
            self._advance([DIFFUSIVE_START], DIFFUSIVE_ITERATIONS)
            note += "restarted with first-order convection, then "
        self.remedies.append(f"{note}went on with {strategy.name}")
        return self._iterate(strategy)

    def _release(self) -> _Outcome:
        """Iterate without acceleration for a while, and then with it again.

        Anderson mixing seeks the least change, and so can hold an eddy in a shape that is almost
        steady. Left alone the eddy moves on, to where mixing finds a shape that is. Mixing while it
        still gathers pace would pull it back.
        """
        outcome = self._remedy(_Outcome.STALLED, _RELEASE)
        return self._iterate(_PATIENT) if outcome is _Outcome.STALLED else outcome

    def _restart(self) -> None:
        closure, assembly = CLOSURES[self.settings.closure], self.settings.assembly
        self.iteration = Iteration(
            self.mesh, self.inflow, closure, assembly, self.start, self.physics, self.discs
        )

    def _advance(self, steps: Iterable[Relaxation], iterations: int) -> None:
        self.residuals += map(self.iteration.advance, islice(cycle(steps), iterations))

    def _iterate(self, strategy: _Strategy) -> _Outcome:
        iteration, start = self.iteration, len(self.residuals)
        tolerance, scale, anderson = self.settings.target, iteration.typical_speed, Anderson()
        norm = ErrorNorm() if self.settings.tolerance else ErrorNorm.over_site(self.mesh)
        monitor = Monitor(has_slow_eddy=norm.by_energy and self.has_stalled)
        earlier = iteration.velocity(norm.cells)
        *leading, last = strategy.steps
        for window in count(1):
            if len(self.residuals) >= self.settings.max_iterations:
                break
            sampled = iteration.velocity(SAMPLED_PLANES)
            self._advance(leading, len(leading))
            before = None if window % strategy.mixings else iteration.velocity(norm.cells)
            self._advance([last], strategy.window - len(leading))
            residuals, now = self.residuals[-1], iteration.velocity(SAMPLED_PLANES)
            if not (largest(now) < MAX_SPEED * scale and np.isfinite(residuals).all()):
                return _Outcome.DIVERGED
            if before is not None:
                watched = iteration.velocity(norm.cells)
                # A flow that swings with the steps, or that mixing holds, comes back to itself.
                monitor.add(
                    max(norm.of(watched - each, watched, scale) for each in (earlier, before))
                )
                self.error, earlier = monitor.remaining_error, watched
                if self.observer:
                    self.observer(iteration, self.error)
                if self.error < tolerance and max(residuals) < max(tolerance, MAX_RESIDUAL):
                    return _Outcome.CONVERGED
                if strategy.has_stalled(len(self.residuals) - start, monitor):
                    return _Outcome.STALLED
            if not strategy.unmixed:
                with iteration.unknowns() as state:
                    anderson.mix(state, now - sampled)
        return _Outcome.EXHAUSTED

    def _average(self) -> tuple[Array, Status]:
        """Average over a limit cycle. The mean counts only if it does not depend on the period."""
        previous = self._mean_state()
        while len(self.residuals) < self.settings.max_iterations:
            mean = self._mean_state()
            change = float(np.abs(mean - previous)[VELOCITY].max())
            self.error = change / self.iteration.typical_speed
            if self.error < AVERAGING_TOLERANCE:
                self.remedies.append(
                    f"kept oscillating: averaged over {2 * AVERAGING_ITERATIONS} iterations"
                )
                return (mean + previous) / 2, "averaged"
            previous = mean
        self.remedies.append("kept oscillating: averaging gave no steady mean")
        return previous, "failed"

    def _mean_state(self) -> Array:
        total = np.zeros_like(self.iteration.whole_state())
        for _ in range(AVERAGING_ITERATIONS // WINDOW):
            self._advance(_STRONGER.steps, WINDOW)
            total += self.iteration.whole_state()
            if self.observer:
                self.observer(self.iteration, self.error)
        return total / (AVERAGING_ITERATIONS // WINDOW)
