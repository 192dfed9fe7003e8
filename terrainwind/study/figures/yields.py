"""The summary's P50, P90 and losses, and its power by month and by hour."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import Progress
from terrainwind.energy.assessment import annual_energy
from terrainwind.energy.losses import Losses
from terrainwind.energy.records import timed_levels
from terrainwind.energy.risk import RiskModel
from terrainwind.energy.uncertainty import PERIODS, Uncertainty
from terrainwind.formats.stored.summary import (
    ExceedanceFigures,
    HourFigures,
    LossFigures,
    MonthFigures,
    PartFigures,
    TurbineYield,
    UncertaintyFigures,
    YieldFigures,
    rounded,
)
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.study.stages.in_time import power_in_time
from terrainwind.study.stages.scoring import LayoutScore
from terrainwind.wind.campaign import Campaign
from terrainwind.wind.series import DAYS_IN_MONTHS, WindSeries


def yield_figures(
    sited: SitedFarm, score: LayoutScore, campaign: Campaign | None
) -> tuple[YieldFigures, list[TurbineYield]]:
    """Return the summary's P50, P90, losses and uncertainty, for the farm and for each turbine."""
    layout, net, p50, own = sited.layout, score.net, score.net.p50, score.own
    farm: YieldFigures = {
        "p50_mwh": float(p50[own].sum()),
        "p90_mwh": None,
        "losses": _losses(net.losses, float(net.before_losses[own].sum())),
        "uncertainty": None,
        "months": [],
        "hours": [],
    }
    turbines: list[TurbineYield] = [
        {"p50_mwh": float(each), "p90_mwh": None, "uncertainty": None, "mast_distance": None}
        for each in p50
    ]
    if score.uncertainty is None or campaign is None:
        return farm, turbines
    risk, of_turbines, whole = score.uncertainty
    years = risk.assumed.years
    distances = campaign.anemometers.distances(layout.x, layout.y).min(axis=1, initial=np.inf)
    for n, (turbine, each) in enumerate(zip(turbines, of_turbines, strict=True)):
        turbine["p90_mwh"] = float(p50[n] * each.exceeded(0.9, years))
        turbine["uncertainty"] = rounded(each.over(years))
        turbine["mast_distance"] = rounded(distances[n], 1)
    farm["p90_mwh"] = farm["p50_mwh"] * whole.exceeded(0.9, years)
    farm["uncertainty"] = _uncertainty(whole, farm["p50_mwh"], risk)
    if any(each.is_dated for each in timed_levels(campaign).values()):
        farm["months"], farm["hours"] = _by_month_and_hour(
            *power_in_time(sited, score.power, campaign), own
        )
    return farm, turbines


def _losses(losses: Losses, energy: float) -> list[LossFigures]:
    return [
        {
            "name": name,
            "loss": losses.shares[name],
            "mwh": amount,
            "assumed": name in losses.assumed,
        }
        for name, amount in losses.amounts(energy).items()
    ]


def _uncertainty(whole: Uncertainty, p50: float, risk: RiskModel) -> UncertaintyFigures:
    assumed, sensitivity = risk.assumed, abs(whole.sensitivity)
    of_speed = {
        **whole.of_speed,
        "yearly_variability": whole.yearly_variability / assumed.years**0.5,
    }
    parts = [
        PartFigures(name=name, speed=each, energy=sensitivity * each)
        for name, each in of_speed.items()
    ]
    parts += [
        PartFigures(name=name, speed=None, energy=each) for name, each in whole.of_energy.items()
    ]
    exceedance: list[ExceedanceFigures] = [
        {
            "years": years,
            "uncertainty": whole.over(years),
            "p50_mwh": p50,
            "p75_mwh": p50 * whole.exceeded(0.75, years),
            "p90_mwh": p50 * whole.exceeded(0.9, years),
            "p99_mwh": p50 * whole.exceeded(0.99, years),
        }
        for years in sorted({*PERIODS, assumed.years})
    ]
    return {
        "years": assumed.years,
        "total": whole.over(assumed.years),
        "sensitivity": whole.sensitivity,
        "horizontal_scale": round(risk.horizontal_scale, 4),
        "parts": parts,
        "exceedance": exceedance,
        "settings": [
            {"name": key, "value": value, "assumed": key not in assumed.given}
            for key, value in risk.settings.items()
        ],
    }


def _by_month_and_hour(
    timeline: WindSeries, chunks: Iterable[Array], own: slice
) -> tuple[list[MonthFigures], list[HourFigures]]:
    power = np.concatenate([each[:, own].sum(axis=1) for each in chunks])

    def means(groups: Array) -> list[tuple[int, int, float]]:
        counts, time = np.bincount(groups), np.bincount(groups, timeline.weights)
        sums = np.bincount(groups, timeline.weights * power)
        return [(int(n), int(counts[n]), float(sums[n] / time[n])) for n in np.flatnonzero(counts)]

    return (
        [
            {
                "month": n + 1,
                "records": count,
                "power_kw": mean,
                "mwh": mean * 24e-3 * int(DAYS_IN_MONTHS[n]),
            }
            for n, count, mean in means(timeline.months)
        ],
        [
            {"hour": n, "records": count, "power_kw": mean, "mwh": float(annual_energy(mean)) / 24}
            for n, count, mean in means(timeline.hours)
        ],
    )


def warn_of_untimed_masts(campaign: Campaign, progress: Progress) -> None:
    if 0 < len(timed := timed_levels(campaign)) < len(campaign.levels):
        names = {each.name: None for n, (each, _) in enumerate(campaign.blended) if n not in timed}
        progress.warn(
            f"Power in time, by month and by hour leaves out what has no dated records at {', '.join(map(repr, names))}, and so does not add up to the annual energy."
        )
