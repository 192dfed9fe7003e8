"""The figures of a farm's loads, neighbours, roads, cables and costs."""

from collections.abc import Iterator
from itertools import compress

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.energy.assessment import annual_energy
from terrainwind.energy.curtailment import FLICKER, NOISE
from terrainwind.formats.reading import listed
from terrainwind.formats.stored.summary import (
    CableFigures,
    CheckFigures,
    CostFigures,
    ReturnFigures,
    RoadFigures,
    SitingFigures,
    StatedFigures,
    SuitabilityFigures,
    rounded,
)
from terrainwind.optimize.audit import siting_violations
from terrainwind.siting.finance import Finance, rate_of_return, ratings
from terrainwind.siting.loads.hub_wind import MIN_RECORDS, with_turbulence
from terrainwind.siting.loads.suitability import Check, SuitabilityModel, all_pass
from terrainwind.siting.neighbours.noise import HEIGHT_TOLERANCE
from terrainwind.siting.plan import COMPLEXITIES
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.study.figures.receptors import noise_figures, receptor_figures

OUTLIER_RATIO = 1.25
"""Times the second highest of the yearly maxima."""


def siting_warnings(farm: SitedFarm) -> Iterator[str]:
    if farm.checks:
        yield from _of_suitability(farm)
        yield from _of_measurements(farm.siting.loads)
    if at := farm.plan.receptors:
        if farm.existing and (over := siting_violations(farm.existing, (NOISE, FLICKER))):
            margin = farm.plan.acoustics.cumulative_margin
            yield f"With the built turbines alone, {listed(over)}. There the new ones must stay {margin:g} dB under such a noise limit, and add nothing to such flicker."
        if (is_close := farm.is_noise_marginal).any():
            yield f"The noise at {listed(at.name[is_close])} is within its limit only by the ground's shape: {HEIGHT_TOLERANCE:g} m of height would bring a valley correction, or end a screening."
    if farm.unreached:
        yield "A farm with a turbine that no road reaches has no LCOE. Move the turbine, or see max_grade, margin and entry under [roads]."
    if crossing := [farm.labels[each.turbine] for each in farm.cables if each.crosses_barrier]:
        yield f"The cables of these turbines run through an exclusion: {listed(crossing)}. No way around was found within margin under [cables]."


def _of_suitability(farm: SitedFarm) -> Iterator[str]:
    failures = [
        f"{name.replace('_', ' ')} at {listed(compress(farm.labels, check.fails & farm.has_class))}"
        for name, check in farm.checks.items()
        if (check.fails & farm.has_class).any()
    ]
    if failures:
        yield f"Turbines fail their class: in {'; in '.join(failures)}. That calls for the maker's load calculation."


def _of_measurements(model: SuitabilityModel) -> Iterator[str]:
    campaign, used = model.campaign, model.masts.levels if model.masts else ()
    for station in campaign.measuring if campaign else ():
        if any(map(with_turbulence, station.levels)) and not any(
            each in used for each in station.levels
        ):
            yield f"The suitability does not use the turbulence of {repr(station.name) if station.name else 'the series'}, which has no speed with {MIN_RECORDS} records. It takes the other masts', or else the flow's."
    if model.maxima is not None:
        second, highest = np.sort(model.maxima)[-2:]
        if highest > OUTLIER_RATIO * second:
            yield f"The extreme wind rests on one record of {highest:.1f} m/s, where no other year has over {second:.1f}. If that is a fault, remove it, or set extreme_wind under [suitability]."


def siting_figures(
    farm: SitedFarm, boundary: BaseGeometry, lost_kw: Array, p50: float, p90: float | None
) -> SitingFigures:
    """A farm with a turbine that no road reaches has no LCOE."""
    plan, capital = farm.plan, farm.capital
    finance, kw = plan.finance, float(ratings(farm.layout, farm.types)[farm.own].sum())
    per_mwh = 1 / p50 if p50 > 0 and not farm.unreached else np.nan
    costs: list[CostFigures] = [
        {"name": name, "capital": each, "lcoe": rounded(finance.charge_rate * each * per_mwh, 6)}
        for name, each in capital.items()
        if each
    ]
    costs.append(
        {"name": "running", "capital": None, "lcoe": rounded(finance.running * kw * per_mwh, 6)}
    )
    roads, cables = _roads(farm, boundary), _cables(farm, lost_kw)
    return {
        "suitability": _suitability(farm),
        "receptors": receptor_figures(farm),
        "noise": noise_figures(farm),
        "road_km": round(sum(each["km"] for each in roads), 4) if plan.roads else None,
        "roads": roads,
        "cable_km": round(sum(each["km"] for each in cables), 4) if plan.cables else None,
        "cables": cables,
        "lcoe": rounded(float(finance.yearly(sum(capital.values()), kw)) * per_mwh, 6),
        "currency": finance.currency,
        "capital": sum(capital.values()),
        "costs": costs,
        "returns": [
            _returns(name, finance, sum(capital.values()), kw, mwh)
            for name, mwh in (("P50", p50), ("P90", p90))
            if finance.price and mwh is not None and not farm.unreached
        ],
        "siting_settings": [
            StatedFigures(table=table, name=name, value=value, assumed=assumed)
            for table, name, value, assumed in plan.settings
        ],
    }


def _returns(name: str, finance: Finance, capital: float, kw: float, mwh: float) -> ReturnFigures:
    found = finance.returns(capital, kw, mwh)
    return {
        "name": name,
        "mwh": mwh,
        "price": finance.price or 0.0,
        "years": finance.years,
        "discount_rate": rounded(rate_of_return(finance.charge_rate, finance.years), 6),
        "cash_flow": found.cash_flow,
        "npv": found.npv,
        "irr": rounded(found.irr, 6),
        "payback_years": rounded(found.payback_years, 3),
    }


def _suitability(farm: SitedFarm) -> list[SuitabilityFigures]:
    if not farm.checks:
        return []
    passes = all_pass(farm.checks)
    terrain = farm.loads.complexity
    factor = farm.loads.complexity_factor
    is_incomplete = any(check.lacks for check in farm.checks.values())
    return [
        {
            "turbine": n + 1,
            "iec_class": design.name,
            "suitable": None if passes[n] and is_incomplete else bool(passes[n]),
            "complexity": COMPLEXITIES[rank],
            "slope_index": round(float(terrain.slope_index[n]), 2),
            "variation_index": round(float(terrain.variation_index[n]), 4),
            "complexity_factor": float(factor[n]),
            "checks": [_check(name, check, n) for name, check in farm.checks.items()],
        }
        for n, (kind, rank) in enumerate(zip(farm.layout.kind, terrain.rank, strict=True))
        if (design := farm.types[kind].design_class)
    ]


def _check(name: str, check: Check, n: int) -> CheckFigures:
    return {
        "name": name,
        "value": rounded(check.value[n]),
        "limit": None if check.lacks else rounded(check.limit[n]),
        "margin": rounded(check.margin[n], 5),
        "passes": None if check.lacks else not check.fails[n],
        "speed": None if check.speed is None else rounded(check.speed[n], 2),
        "lacks": check.lacks,
    }


def _roads(farm: SitedFarm, boundary: BaseGeometry) -> list[RoadFigures]:
    def outside(line: Array) -> float:
        middles, pieces = (line[1:] + line[:-1]) / 2, np.linalg.norm(np.diff(line, axis=0), axis=1)
        return float(pieces[~shapely.intersects_xy(boundary, *middles.T[:2])].sum())

    return [
        {
            "turbine": road.turbine + 1,
            "km": round(road.length / 1000, 4),
            "km_outside": round(outside(road.line) / 1000, 4),
            "steepest_grade": round(road.steepest_grade, 4),
            "sharp_bends": road.sharp_bends,
            "cost": road.cost,
        }
        for road in farm.roads
    ]


def _cables(farm: SitedFarm, lost_kw: Array) -> list[CableFigures]:
    kw_per_ampere = farm.plan.cables.rules.kw_per_ampere if farm.plan.cables else 0.0
    return [
        {
            "turbine": cable.turbine + 1,
            "to": None if cable.to is None else cable.to + 1,
            "type": cable.kind.name,
            "km": round(cable.length / 1000, 4),
            "load_kw": cable.load,
            "capacity_kw": round(kw_per_ampere * cable.kind.current, 1),
            "loss_mwh": round(float(annual_energy(lost)), 3),
            "cost": cable.cost,
        }
        for cable, lost in zip(farm.cables, lost_kw, strict=True)
    ]
