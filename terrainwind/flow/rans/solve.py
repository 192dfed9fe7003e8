"""Drives the iteration to a steady flow: coarse meshes first, and remedies where needed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import Enum
from itertools import cycle, groupby, islice, pairwise

import numpy as np

from terrainwind._arrays import Array
from terrainwind._jit import kernel
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import Mesh
from terrainwind.flow.rans.discs import Discs
from terrainwind.flow.rans.iteration import Iteration, Physics, Relaxation, Residuals, refine
from terrainwind.flow.rans.metrics import REAL, ZERO
from terrainwind.flow.settings import CLOSURES, SolverSettings
from terrainwind.flow.solution import VELOCITY, Convergence, Solution, Status, kept_values

WINDOW = 5
"""Convergence is checked after so many iterations."""
MAX_SPEED = 10.0
"""A flow with so many times the typical speed has diverged, as no hill does this."""
MAX_RESIDUAL = 1e-3
_TREND = 4
_PATIENCE = 16
_GROWTH = 1.1
_FASTEST_RATE = 0.7
"""Mixing can shrink the changes faster than the error. Chosen on Askervein, the butte,
cases/cumberland and generated hills, where the error is then usually under the tolerance."""

COARSEST = 14  # cells across the coarsest mesh, at least
COARSE_TOLERANCE = 0.003
"""Tight enough that the last coarser flow shows the cells' error, and not its own."""
COARSE_ITERATIONS = 40
DIFFUSIVE_START = Relaxation(courant=1.5, turbulence_courant=1, pressure=0.5, second_order=False)
DIFFUSIVE_ITERATIONS = 40
ANDERSON_DEPTH, ANDERSON_REGULARIZATION = 8, 1e-4
_BLOCK = 2048  # values that Anderson's kernels take at a time
AVERAGING_ITERATIONS = 100
AVERAGING_TOLERANCE = 0.01
"""The largest difference between two successive averages, in typical speeds."""


class Anderson:
    """Anderson acceleration over the last `depth` states, and the changes that led to them."""

    def __init__(self, depth: int, state_size: int, change_size: int) -> None:
        self._states = np.zeros((depth, state_size), REAL)
        self._changes = np.zeros((depth, change_size), REAL)
        self._products = np.zeros((depth, depth))
        self._count = 0

    def mix(self, state: Array, change: Array) -> None:
        """Overwrite `state` with the mix of past states whose changes cancel best."""
        depth = len(self._states)
        slot, used = self._count % depth, min(self._count + 1, depth)
        self._count += 1
        self._states[slot], self._changes[slot] = state, change
        self._products[slot, :used] = self._products[:used, slot] = _products(
            self._changes[:used], change
        )
        products = self._products[:used, :used]
        if used < 2 or not np.all(np.diag(products) > 0):
            return
        regularized = products + ANDERSON_REGULARIZATION * np.diag(np.diag(products))
        weights = np.linalg.solve(regularized, np.ones(used))
        _add_differences(self._states[:used], (weights / weights.sum()).astype(REAL), slot, state)


@kernel
def _products(rows: Array, vector: Array) -> Array:
    out = np.zeros(len(rows))
    for start in range(0, len(vector), _BLOCK):
        part = vector[start : start + _BLOCK]
        for row in range(len(rows)):
            other, total = rows[row, start : start + _BLOCK], ZERO
            for n in range(len(part)):
                total += part[n] * other[n]
            out[row] += total
    return out


@kernel
def _add_differences(rows: Array, weights: Array, newest: int, out: Array) -> None:
    """Mix the rows by their differences from the newest, so that rounding is not amplified."""
    for start in range(0, len(out), _BLOCK):
        part, base = out[start : start + _BLOCK], rows[newest, start : start + _BLOCK]
        for row in range(len(rows)):
            other = rows[row, start : start + _BLOCK]
            for n in range(len(part)):
                part[n] += weights[row] * (other[n] - base[n])


class Monitor:
    """Judges convergence from the largest change of velocity in each window, in typical speeds."""

    def __init__(self) -> None:
        self._changes: list[float] = []

    def add(self, change: float) -> None:
        self._changes.append(change)

    @property
    def remaining_error(self) -> float:
        """What the changes still to come add up to, if they keep shrinking as they have."""
        recent = np.maximum(self._changes[-_TREND - 1 :], 1e-12)
        if len(recent) < 2:
            return np.inf
        # The slower of the trend and the last step: a fast start must not hide a slow tail.
        trend = (recent[-1] / recent[0]) ** (1 / (len(recent) - 1))
        rate = np.clip(max(trend, recent[-1] / recent[-2]), _FASTEST_RATE, 0.97)
        return float(max(recent[-1], recent[-2] * rate) * rate / (1 - rate))

    @property
    def is_creeping(self) -> bool:
        """Whether changes that grew without a pause still top all before.

        So an eddy leaves a shape that is almost steady. An oscillation grows by fits and starts.
        """
        earlier, recent = self._changes[:-_PATIENCE], self._changes[-_PATIENCE:]
        return self._has_crept and max(recent) > _GROWTH * max(earlier)

    @property
    def is_under_way(self) -> bool:
        """Whether it has crept, and is still faster than at first: one eddy sets off the next."""
        return self._has_crept and max(self._changes[-_TREND:]) > self._changes[0]

    @property
    def _has_crept(self) -> bool:
        runs = groupby(np.diff(self._changes) > 0)
        return any(rises and len(list(run)) >= _PATIENCE for rises, run in runs)

    @property
    def has_stalled(self) -> bool:
        """True once the changes have stopped shrinking, as they do in a limit cycle."""
        if len(self._changes) < 1.5 * _PATIENCE:
            return False
        half = _PATIENCE // 2
        earlier = self._changes[-_PATIENCE - half : -_PATIENCE]
        return max(self._changes[-half:]) > 0.6 * max(earlier)


@dataclass(frozen=True)
class _Strategy:
    name: str
    steps: tuple[Relaxation, ...]  # they are taken in turn
    window: int = WINDOW  # iterations between two mixings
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
_ALTERNATING = _Strategy("long and short steps", (Relaxation(32, 32), Relaxation(5, 32)), window=4)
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
) -> Solution:
    """Solve the steady RANS equations over a mesh, starting on coarser ones.

    Args:
        mesh: The terrain-following mesh of one wind direction.
        inflow: The undisturbed wind.
        settings: The closure, the tolerance and the limit on iterations.
        observer: Called every few iterations.
        physics: Makes further FiPy terms for the equations.

    Returns:
        The flow per m/s of the inflow's reference speed. Check its `convergence` before using it.
    """
    meshes = [mesh]
    while min(meshes[0].shape.along, meshes[0].shape.across) >= 2 * COARSEST:
        meshes.insert(0, meshes[0].coarsened())
    start = coarser = None
    # Divergence is detected and handled, so its overflows are not news.
    with np.errstate(all="ignore"):
        for coarse, fine in pairwise(meshes):
            run = _Run(coarse, inflow, settings, start, COARSE_ITERATIONS, observer, physics)
            outcome = run.converge(COARSE_TOLERANCE)
            state, start, coarser = run.iteration.whole_state(), None, None
            if outcome is not _Outcome.DIVERGED:
                start = refine(state, coarse, fine)
                coarser = kept_values(np.transpose(state, (0, 1, 3, 2)))
            del run, state
        run = _Run(mesh, inflow, settings, start, settings.max_iterations, observer, physics)
        return replace(run.finish(), coarser=coarser)


def solve_with_discs(
    free: Solution,
    inflow: Inflow,
    settings: SolverSettings,
    discs: Discs,
    observer: Observer | None = None,
) -> Solution:
    """Solve the flow `free` again with rotors in it. Coarser meshes would not resolve them."""
    start, budget = np.transpose(free.state, (0, 1, 3, 2)), settings.max_iterations
    with np.errstate(all="ignore"):
        return _Run(free.mesh, inflow, settings, start, budget, observer, None, discs).finish()


def _largest(values: Array) -> float:
    """Return the largest magnitude, or NaN if there is one."""
    return float(np.maximum(values.max(), -values.min()))


@dataclass
class _Run:
    """The iterations on one mesh, with the remedies that they take."""

    mesh: Mesh
    inflow: Inflow
    settings: SolverSettings
    start: Array | None
    budget: int
    observer: Observer | None
    physics: Physics | None
    discs: Discs | None = None
    residuals: list[Residuals] = field(default_factory=list)
    remedies: list[str] = field(default_factory=list)
    error: float = np.inf

    def __post_init__(self) -> None:
        self._restart()

    def finish(self) -> Solution:
        outcome = self.converge(self.settings.tolerance)
        status: Status = "converged" if outcome is _Outcome.CONVERGED else "failed"
        state = self.iteration.state()
        if outcome is _Outcome.STALLED:
            state, status = self._average()
        if outcome is _Outcome.DIVERGED:
            status = "diverged"
        cause = "" if status in ("converged", "averaged") else f"it {outcome.value}"
        record = Convergence(
            status, self.error, np.array(self.residuals), tuple(self.remedies), cause
        )
        return Solution(self.mesh, np.transpose(state, (0, 1, 3, 2)), record)

    def converge(self, tolerance: float) -> _Outcome:
        outcome = self._iterate(_ALTERNATING, tolerance)
        if outcome is _Outcome.DIVERGED:
            outcome = self._remedy(outcome, _EVEN, tolerance)
        if outcome is _Outcome.STALLED:
            outcome = self._release(tolerance)
        for strategy in (_STRONGER, _STRONGEST):
            if outcome in (_Outcome.STALLED, _Outcome.DIVERGED):
                outcome = self._remedy(outcome, strategy, tolerance)
        return outcome

    def _remedy(self, trouble: _Outcome, strategy: _Strategy, tolerance: float) -> _Outcome:
        note = f"{trouble.value} at iteration {len(self.residuals)}: "
        if trouble is _Outcome.DIVERGED:
            self._restart()
            self._advance([DIFFUSIVE_START], DIFFUSIVE_ITERATIONS)
            note += "restarted with first-order convection, then "
        self.remedies.append(f"{note}went on with {strategy.name}")
        return self._iterate(strategy, tolerance)

    def _release(self, tolerance: float) -> _Outcome:
        """Iterate without acceleration for a while, and then with it again.

        Anderson mixing seeks the least change, and so can hold an eddy in a shape that is almost
        steady. Left alone the eddy moves on, to where mixing finds a shape that is. Mixing while it
        still gathers pace would pull it back.
        """
        outcome = self._remedy(_Outcome.STALLED, _RELEASE, tolerance)
        return self._iterate(_PATIENT, tolerance) if outcome is _Outcome.STALLED else outcome

    def _restart(self) -> None:
        closure, assembly = CLOSURES[self.settings.closure], self.settings.assembly
        self.iteration = Iteration(
            self.mesh, self.inflow, closure, assembly, self.start, self.physics, self.discs
        )

    def _advance(self, steps: Iterable[Relaxation], count: int) -> None:
        self.residuals += map(self.iteration.advance, islice(cycle(steps), count))

    def _iterate(self, strategy: _Strategy, tolerance: float) -> _Outcome:
        iteration, monitor, start = self.iteration, Monitor(), len(self.residuals)
        packed, scale = iteration.pack(), iteration.typical_speed
        velocity = packed[: 3 * iteration.space.inertia.size]
        anderson, change = Anderson(ANDERSON_DEPTH, packed.size, velocity.size), velocity.copy()
        while len(self.residuals) < self.budget:
            change[:] = velocity
            self._advance(strategy.steps, strategy.window - 1)
            last_step = iteration.velocity().ravel()
            self._advance(strategy.steps[-1:], 1)
            iteration.pack(packed)
            residuals = self.residuals[-1]
            if not (_largest(velocity) < MAX_SPEED * scale and np.isfinite(residuals).all()):
                return _Outcome.DIVERGED
            np.subtract(velocity, change, out=change)
            last_step -= velocity
            # A flow that swings with the steps comes back to itself after each window.
            monitor.add(max(_largest(change), _largest(last_step)) / scale)
            self.error = monitor.remaining_error
            if self.observer:
                self.observer(iteration, self.error)
            if self.error < tolerance and max(residuals) < max(tolerance, MAX_RESIDUAL):
                return _Outcome.CONVERGED
            if strategy.has_stalled(len(self.residuals) - start, monitor):
                return _Outcome.STALLED
            if not strategy.unmixed:
                anderson.mix(packed, change)
                iteration.unpack(packed)
        return _Outcome.EXHAUSTED

    def _average(self) -> tuple[Array, Status]:
        """Average over a limit cycle. The mean counts only if it does not depend on the period."""
        previous = self._mean_state()
        while len(self.residuals) < self.budget:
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
        total = np.zeros_like(self.iteration.state())
        for _ in range(AVERAGING_ITERATIONS // WINDOW):
            self._advance(_STRONGER.steps, WINDOW)
            total += self.iteration.state()
            if self.observer:
                self.observer(self.iteration, self.error)
        return total / (AVERAGING_ITERATIONS // WINDOW)
