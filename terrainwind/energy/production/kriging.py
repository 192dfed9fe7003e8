"""Spreads the flow's errors at turbines and masts over the site, by Gaussian process regression."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array

LEVEL = 1.0
"""The prior spread of the error that all places share, which is as good as unknown."""
FAR, FAR_LENGTH = 0.03, 4000.0
"""A slow change, which the turbines of one farm cannot rule out beyond it."""
DRAWS = 200
OUTLIER = 3.0
"""Standard deviations by which a turbine differs from what the others say, to be left out."""
MIN_TO_JUDGE = 5


class Places(NamedTuple):
    x: Array
    y: Array
    ground: Array
    speed_up: Array
    """The logarithm of the flow's mean speed, less its mean at the turbines."""
    fade: Array
    """How much of a local error is left at the place's height."""

    def take(self, index: Array) -> Places:
        return Places(*(each[index] for each in self))


class Scales(NamedTuple):
    """The errors are logarithms of speed. The defaults are the medians before any data."""

    spread: float = 0.03
    length: float = 1000.0
    """Metres of distance, over which the errors become unlike."""
    rise: float = 60.0
    """Metres of elevation that do the same."""
    gain: float = 0.25
    """By how much the flow may overstate or understate all of its differences in speed."""
    noise: float = 0.012
    """A turbine's own error, which no other place shares."""

    def covariance(self, a: Places, b: Places) -> Array:
        """Return the errors' covariance at equal heights, without the level and the noise.

        With the distance `d`, and the flow's speed-up `s`::

            r = sqrt(3 (d / length)^2 + 3 (difference in ground / rise)^2)
            spread^2 (1 + r) exp(-r) + (gain^2 s_a s_b + FAR^2) exp(-d / FAR_LENGTH)
        """
        distance = np.hypot(a.x[:, None] - b.x, a.y[:, None] - b.y)
        apart = 3**0.5 * np.hypot(
            distance / self.length, (a.ground[:, None] - b.ground) / self.rise
        )
        slow = self.gain**2 * np.outer(a.speed_up, b.speed_up) + FAR**2
        return self.spread**2 * (1 + apart) * np.exp(-apart) + slow * np.exp(-distance / FAR_LENGTH)

    def variance(self, at: Places) -> Array:
        return self.spread**2 + (self.gain * at.speed_up) ** 2 + FAR**2


_PRIOR = np.log(Scales()) + np.random.default_rng(0).normal(0, 0.6, (DRAWS, len(Scales._fields)))
"""Each scale is known to within a factor of about two."""
_POWERS = np.array(Scales(spread=2, length=-1, rise=-1, gain=2, noise=2))


@dataclass(frozen=True, eq=False)
class Kriging:
    """The errors at known places, and what follows for any other.

    Attributes:
        places: The turbines and the masts.
        errors: `[place, column]`. The columns share their scales, and are otherwise independent.
        is_turbine: False for a mast.
        known: The covariance of the measurements' own errors.
    """

    places: Places
    errors: Array
    is_turbine: Array
    known: Array

    def take(self, kept: Array) -> Kriging:
        parts = self.errors[kept], self.is_turbine[kept], self.known[np.ix_(kept, kept)]
        return Kriging(self.places.take(kept), *parts)

    def _covariance(self, scales: Scales) -> Array:
        at, fade = self.places, self.places.fade
        own = (1 - fade**2) * scales.variance(at) + self.is_turbine * scales.noise**2 + 1e-8
        return (
            LEVEL**2 + np.outer(fade, fade) * scales.covariance(at, at) + np.diag(own) + self.known
        )

    @cached_property
    def _drawn(self) -> tuple[Array, Array]:
        """For each draw of the scales: the inverse covariance, and the log-likelihood."""
        covariances = np.array([self._covariance(Scales(*np.exp(each))) for each in _PRIOR])
        inverses = np.linalg.inv(covariances)
        squares = np.sum(self.errors * (inverses @ self.errors), axis=(1, 2))
        return inverses, -(squares + self.errors.shape[1] * np.linalg.slogdet(covariances)[1]) / 2

    def _scales_without(self, held: Array) -> Scales:
        """Weigh the draws by how likely they make the errors at all other places."""
        inverses, likelihood = self._drawn
        if len(held):
            block, pulls = inverses[:, held[:, None], held], inverses[:, held] @ self.errors
            squares = np.sum(pulls * np.linalg.solve(block, pulls), axis=(1, 2))
            likelihood = (
                likelihood + (squares - self.errors.shape[1] * np.linalg.slogdet(block)[1]) / 2
            )
        weights = np.exp(likelihood - likelihood.max())
        # A prediction's variance is the mean of theirs, while short lengths count the most.
        means = np.average(np.exp(_POWERS * _PRIOR), 0, weights) ** (1 / _POWERS)
        return Scales(*means.tolist())

    @cached_property
    def fit(self) -> Fit:
        return self._fit(self._scales_without(np.zeros(0, int)))

    def _fit(self, scales: Scales) -> Fit:
        inverse = np.linalg.inv(self._covariance(scales))
        return Fit(self.places, scales, inverse, inverse @ self.errors)

    def left_out(self, held: Array) -> tuple[Array, Array]:
        """Predict some places from the others alone, which also set the scales.

        Returns:
            The predictions as `[place, column]`, and the covariance of their misses.
        """
        scales = self._scales_without(held)
        inverse = np.linalg.inv(self._covariance(scales))
        covariance = np.linalg.inv(inverse[np.ix_(held, held)])
        return self.errors[held] - covariance @ inverse[held] @ self.errors, covariance

    def outliers(self) -> Array:
        """Return the turbines that no smooth map explains, as a faulty or an upgraded one."""
        kept, rest = np.arange(len(self.errors)), self
        while len(turbines := np.flatnonzero(rest.is_turbine)) >= MIN_TO_JUDGE:
            fit = rest.fit
            suspects = turbines[
                np.argsort(-(np.abs(fit.weights[:, 0]) / np.sqrt(np.diag(fit.inverse)))[turbines])[
                    :3
                ]
            ]
            found = [rest.left_out(np.array([each])) for each in suspects]
            scores = np.abs(rest.errors[suspects, 0] - [n.item() for n, _ in found]) / [
                n.item() ** 0.5 for _, n in found
            ]
            if scores.max() < OUTLIER or len(kept) <= 0.8 * len(self.errors):
                break
            kept = np.delete(kept, suspects[scores.argmax()])
            rest = self.take(kept)
        return np.setdiff1d(np.arange(len(self.errors)), kept)

    def doubting(self, places: Array) -> Kriging:
        """Return it with those places' errors taken as their own."""
        doubt = np.zeros(len(self.errors))
        doubt[places] = 0.3**2
        return self.sharing(np.diag(doubt))

    def sharing(self, covariance: Array) -> Kriging:
        """Return it with further errors of the measurements."""
        return replace(self, known=self.known + covariance)

    def with_errors(self, at_turbines: Array) -> Kriging:
        """The turbines come first. A mast's wind is the flow's own, and so has no error."""
        return replace(self, errors=np.pad(at_turbines, ((0, np.sum(~self.is_turbine)), (0, 0))))


class Fit(NamedTuple):
    places: Places
    scales: Scales
    inverse: Array
    weights: Array

    @property
    def level(self) -> Array:
        """By column: the error far from all places."""
        return LEVEL**2 * self.weights.sum(axis=0)

    def local(self, at: Places) -> Array:
        """Return the error beside the level, before it fades with height, as `[place, column]`."""
        return self.scales.covariance(at, self.places) * self.places.fade @ self.weights

    def _shared(self, at: Places) -> Array:
        faded = np.outer(at.fade, self.places.fade)
        return LEVEL**2 + faded * self.scales.covariance(at, self.places)

    def variance(self, at: Places) -> Array:
        shared = self._shared(at)
        before = LEVEL**2 + self.scales.variance(at) + self.scales.noise**2
        return np.maximum(before - np.sum(shared @ self.inverse * shared, axis=1), 0)

    def covariance(self, at: Places) -> Array:
        """Return that of the errors which are left at turbines in those places."""
        shared, own = self._shared(at), self.scales.noise**2 * np.eye(len(at.x))
        return LEVEL**2 + self.scales.covariance(at, at) + own - shared @ self.inverse @ shared.T
