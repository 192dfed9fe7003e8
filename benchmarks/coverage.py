"""Fits the horizontal uncertainty to the left-out errors, and checks how often the P90 holds.

Each exposed place of a site stands for a mast in turn, and predicts every other one.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import minimize

from benchmarks.comparison import Comparison, Survey, rms
from benchmarks.reference import IMAGES
from benchmarks.scorecard import Measure
from terrainwind._arrays import Array
from terrainwind.energy.uncertainty import Assumptions, deviations_below, over_rose
from terrainwind.study.stages.flow import SHELTERED_MAST

FITTED = "distance", "speed_difference"
"""Within each site the errors grow with distance as the customary `distance_scale` has it. Among
sites they cannot fit it, as the steepest is also the smallest."""
ONLY_CHECKED = "Big Southern Butte"
"""Ten minutes of wind at 3 m say little of a year at a hub."""
HUB_HEIGHT = 100.0
"""Metres. A sensor feels the ground within some of its heights, so distances are scaled to this."""
NEAREST = 200.0
"""Metres. No turbine stands nearer to a mast."""
FARMS = "Hill of Towie", "La Haute Borne"


def _predictions(survey: Survey, assumed: Assumptions, of_farm: bool) -> Iterator[Array]:
    """Each mast's rows of error and stated uncertainty: for each other place, or for their mean.

    The latter includes that of the two sensors.
    """
    exposed = np.flatnonzero(np.average(survey.speeds, 0, survey.weights) >= SHELTERED_MAST)
    for mast in exposed:
        xy = (survey.xy[exposed] - survey.xy[mast]) * HUB_HEIGHT / survey.height
        if not (is_apart := np.linalg.norm(xy, axis=1) >= NEAREST).any():
            continue
        others, xy = exposed[is_apart], xy[is_apart]
        errors, distance = survey.miss[others] - survey.miss[mast], np.linalg.norm(xy, axis=1)
        each = assumed.of_place(distance, survey.speeds[:, others], survey.speeds[:, [mast]])
        stated = over_rose(each, survey.weights[:, None], survey.directions)
        if of_farm:
            errors, stated = (
                errors.mean(),
                np.array(assumed.of_places(stated, np.ones(len(xy)), xy)),
            )
        yield np.column_stack([errors, np.hypot(stated, assumed.sensor * 2**0.5)])


def predictions(surveys: Sequence[Survey], assumed: Assumptions, of_farm: bool = False) -> Array:
    """`[error or stated uncertainty, prediction]`, as shares of the mean speed."""
    return np.concatenate(
        [rows for each in surveys for rows in _predictions(each, assumed, of_farm)]
    ).T


def fitted(sites: Mapping[str, Sequence[Survey]]) -> Assumptions:
    """A quantile regression, as the claim is about the P90. Each site counts once.

    Errors come in pairs of opposite sign, so eight in ten should lie within the P90's distance.
    """

    def assumed(logarithms: Array) -> Assumptions:
        return replace(Assumptions(), **dict(zip(FITTED, np.exp(logarithms), strict=True)))

    def misfit(logarithms: Array) -> float:
        found = (predictions(each, assumed(logarithms)) for each in sites.values())
        beyond = (np.abs(error) - deviations_below(0.9) * stated for error, stated in found)
        return sum(np.mean(np.maximum(0.8 * each, -0.2 * each)) for each in beyond)

    return assumed(minimize(misfit, np.log([0.1, 0.5]), method="Nelder-Mead").x)


def report(left_out: Mapping[Measure, Comparison]) -> None:
    sites: dict[str, list[Survey]] = {}
    for measure, found in left_out.items():
        if found.surveys:
            sites.setdefault(measure.site, []).extend(found.surveys)
    used = {name: own for name, own in sites.items() if name != ONLY_CHECKED}
    whole, scores = fitted(used), {}
    print("Fitted to all:", *(f"{name} {getattr(whole, name):.3g}" for name in FITTED))
    for name, own in sites.items():
        assumed = fitted({each: surveys for each, surveys in used.items() if each != name})
        for of_farm in (False, True)[: 1 + (name in FARMS)]:
            error, stated = predictions(own, assumed, of_farm)
            scores[label := name + ", whole farm" * of_farm] = error / stated
            print(
                f"{label}: {len(error)} errors of {rms(error):.3f} RMS, stated as {rms(stated):.3f};",
                f"{np.mean(error < deviations_below(0.9) * stated):.1%} above their P90;",
                *(f"{getattr(assumed, each):.3g}" for each in FITTED),
            )
    shares = [np.mean(scores[name] < deviations_below(0.9)) for name in used]
    print(f"The mean of the fitted sites: {np.mean(shares):.1%} above their P90")
    _plot(scores, list(used))


def _plot(scores: Mapping[str, Array], pooled: Sequence[str]) -> None:
    figure = Figure(figsize=(8, 6), dpi=100, layout="constrained")
    axes, levels = figure.subplots(), np.linspace(50, 99, 50)
    limits = np.array([NormalDist().inv_cdf(each / 100) for each in levels])
    held = {name: 100 * np.mean(own[:, None] < limits, axis=0) for name, own in scores.items()}
    for name, share in held.items():
        style = "-" if name in pooled else ":"
        axes.plot(levels, share, style, linewidth=1.2, label=f"{name} ({len(scores[name]):,})")
    mean = np.mean([held[name] for name in pooled], axis=0)
    axes.plot(levels, mean, "k", linewidth=3, label="The mean of the solid lines")
    axes.plot(levels, levels, "--", color="grey", label="As claimed")
    axes.axvline(90, color="grey", linewidth=0.6)
    axes.set(xlabel="Stated level of exceedance (P50 to P99)", ylabel="Measurements above it (%)")
    axes.set_title("Each site's predictions, with that site left out of all fits")
    axes.legend(fontsize=8, loc="lower right", ncols=2)
    axes.set_ylim(30, 102)
    figure.savefig(IMAGES / "coverage.png")
