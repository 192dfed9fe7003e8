"""The summary's figures of the operating turbines and of the calibration."""

from collections.abc import Sequence

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import Progress
from terrainwind.case.values import EnergyPlan, ProductionPlan
from terrainwind.energy.assessment import annual_energy
from terrainwind.energy.losses import ELECTRICAL
from terrainwind.energy.production.calibration import Calibration
from terrainwind.energy.production.cleaning import State, frozen_share
from terrainwind.energy.production.losses import farm_loss
from terrainwind.energy.production.operating import CURTAILMENT, ICING, STOPS, OperatingYield
from terrainwind.energy.production.vanes import circular_median
from terrainwind.energy.uncertainty import Uncertainty
from terrainwind.flow.mesh import signed_angle
from terrainwind.formats.reading import listed
from terrainwind.formats.stored.production import (
    DirectionFigures,
    OperatingFigures,
    PeriodFigures,
    ProductionFigures,
)
from terrainwind.formats.stored.summary import rounded
from terrainwind.study.stages.production import METERING, by_turbine, of_farm
from terrainwind.turbine.production import HOUR, TEMPERATURE
from terrainwind.wind.series import SECTORS, sector_centres

POOR_CORRELATION, POOR_PREDICTION, LOW_AVAILABILITY = 0.7, 0.15, 0.93
LEAST_LONG_TERM = 4.5
"""Years. A mast's short series may serve as the reference, but is no long term."""
ODD_RATIO = 1.3
"""Of speeds. A wind that must change by more may be of another height."""


def production_figures(
    plan: ProductionPlan,
    energy: EnergyPlan,
    yields: Sequence[OperatingYield],
    calibration: Calibration,
    speed_ratio: float,
) -> ProductionFigures:
    """`speed_ratio` is that of the turbines' mean free speeds, after the calibration and before."""
    assumed, check, first = energy.assumptions, calibration.check, yields[0]
    turbines = _turbines(plan, energy, yields, calibration)
    of_energy = {
        "metering": METERING,
        "reference": of_farm(yields, [each.error for each in yields]),
        STOPS: assumed.availability,
        ELECTRICAL: assumed.electrical,
    }
    of_speed = {"historical": calibration.history, "future": assumed.future}
    risk = Uncertainty(calibration.sensitivity, of_speed, of_energy, assumed.yearly_variability)
    p50, measured = sum(each["p50_mwh"] for each in turbines), [n["measured_mwh"] for n in turbines]
    is_counted = np.array([plan.names.index(n["name"]) not in plan.excluded for n in turbines])

    def error(power: Array | None) -> float | None:
        return None if power is None else _rms((annual_energy(power) / measured - 1)[is_counted])

    stops = farm_loss([each for each in yields if each.is_availability_known], STOPS)
    scada = first.scada
    has_vanes = scada and np.isfinite(scada.vanes).any()
    return {
        "p50_mwh": p50,
        "p90_mwh": p50 * risk.exceeded(0.9, assumed.years),
        "uncertainty": round(risk.over(assumed.years), 4),
        "years": round(of_farm(yields, [each.years for each in yields]), 2),
        "availability": None if stops is None else round(1 - stops, 5),
        "curtailment": farm_loss(yields, CURTAILMENT),
        "icing": farm_loss([n for n in yields if TEMPERATURE in n.production.signals], ICING),
        "is_long_term": any(n and n.series.years >= LEAST_LONG_TERM for n in plan.references),
        "correlation": first.correlation and rounded(first.correlation),
        "clock_offset": scada.clock / HOUR + 0.0 if scada and scada.clock is not None else None,
        "north": None
        if not (scada and has_vanes)
        else "wakes"
        if scada.has_wake_north
        else "reference"
        if plan.references[0]
        else "vanes",
        "speed_ratio": round(speed_ratio, 4),
        "share": round(calibration.share, 4),
        "scaled_error": None if check.left_out is None else error(check.scaled),
        "left_out_error": error(check.left_out),
        "edge_error": _rms(check.edge_errors),
        "turbines": turbines,
        "periods": _periods(first),
        "sectors": _sectors(first, calibration, [n["name"] for n in turbines]),
    }


def _rms(errors: Array) -> float | None:
    return rounded(np.sqrt(np.mean(errors**2)), 5) if len(errors) else None


def _turbines(
    plan: ProductionPlan,
    energy: EnergyPlan,
    yields: Sequence[OperatingYield],
    calibration: Calibration,
) -> list[OperatingFigures]:
    check, farm = calibration.check, plan.farm
    net = by_turbine(yields, [each.power * (1 - sum(each.losses.values())) for each in yields])
    measured = check.measured
    rows: list[OperatingFigures] = []
    for place, n in enumerate(
        np.unique(np.concatenate([each.production.turbines for each in yields]))
    ):
        own = next(each for each in yields if n in each.production.turbines)
        at = int(np.searchsorted(own.production.turbines, n))
        losses = {name: rounded(each[at]) for name, each in own.losses.items()}
        vane = own.scada.vanes[at] if own.scada else np.zeros(0)
        offset, left_out = (
            circular_median(vane),
            np.nan if check.left_out is None else check.left_out[place],
        )
        rows.append(
            {
                "name": plan.names[n],
                "x": float(farm.x[n]),
                "y": float(farm.y[n]),
                "removed": bool(farm.take([n]).without(energy.built).size),
                "p50_mwh": float(annual_energy(net[place])) * (1 - energy.losses.of(ELECTRICAL)),
                "availability": rounded(1 - own.losses[STOPS][at])
                if own.is_availability_known
                else None,
                "curtailment": losses.get(CURTAILMENT),
                "icing": losses.get(ICING) if TEMPERATURE in own.production.signals else None,
                "frozen": rounded(frozen_share(own.production, at)) if own.scada else None,
                "kept": rounded(own.monthly.states[at, :, State.NORMAL].mean())
                if own.monthly
                else None,
                "vane_offset": rounded(offset, 1),
                "vane_drift": rounded(np.nanmax(np.abs(signed_angle(vane - offset))), 1)
                if np.isfinite(offset)
                else None,
                "measured_mwh": float(annual_energy(measured[place])),
                "uncalibrated_mwh": float(annual_energy(check.uncalibrated[place])),
                "calibrated_mwh": float(annual_energy(check.fitted[place])),
                "left_out_mwh": rounded(float(annual_energy(left_out)), 3),
                "left_out_error": rounded(left_out / measured[place] - 1),
                "used": not (check.is_outlier[place] or n in plan.excluded),
            }
        )
    return rows


def _periods(found: OperatingYield) -> list[PeriodFigures]:
    if not (monthly := found.monthly):
        return []
    starts = np.datetime_as_string(monthly.seconds.astype("datetime64[s]"), "M").tolist()
    return [
        {
            "start": start,
            "mwh": round(float(monthly.measured[:, n].sum()), 3),
            "lost_mwh": round(float(monthly.lost[:, n].sum()), 3),
            "normal": shares[State.NORMAL],
            "stopped": shares[State.STOPPED],
            "curtailed": shares[State.CURTAILED],
            "iced": shares[State.ICED],
            "frozen": shares[State.FROZEN],
            "missing": shares[State.MISSING],
        }
        for n, (start, shares) in enumerate(
            zip(starts, monthly.states.mean(axis=0).round(5).tolist(), strict=True)
        )
    ]


def _sectors(
    found: OperatingYield, calibration: Calibration, order: Sequence[str]
) -> list[DirectionFigures]:
    """In the hours of normal operation, with the wind that the farm as a whole shows."""
    if not (found.scada and found.scada.by_sector.any()):
        return []
    (measured, plain), names = found.scada.by_sector, found.production.names
    misses = calibration.check.sector_misses[[order.index(name) for name in names]]
    left_out = measured + found.scada.slopes * misses
    return [
        {
            "name": name,
            "direction": float(sector_centres(SECTORS)[sector]),
            "measured_mwh": round(float(measured[n, sector]), 3),
            "uncalibrated_mwh": round(float(plain[n, sector]), 3),
            "left_out_mwh": rounded(left_out[n, sector], 3),
        }
        for n, name in enumerate(names)
        for sector in range(SECTORS)
    ]


def warn_of_production(
    figures: ProductionFigures, plan: ProductionPlan, progress: Progress
) -> None:
    excluded = {plan.names[n] for n in plan.excluded}
    if odd := [
        n["name"] for n in figures["turbines"] if not n["used"] and n["name"] not in excluded
    ]:
        progress.warn(
            f"The production of {listed(odd)} differs from what the other turbines show of the wind, as a faulty or an upgraded turbine's would. It does not count in the calibration."
        )
    if (running := figures["availability"]) is not None and running < LOW_AVAILABILITY:
        progress.warn(
            f"The existing turbines were available for only {running:.1%} of their energy, with any stops for bats or sectors. If the project will do better, set availability under [losses]."
        )
    if (missed := figures["left_out_error"] or 0) > POOR_PREDICTION:
        progress.warn(
            f"The turbines predict each other's energy only within {missed:.0%}. Check their types, positions and names."
        )
    if (alike := figures["correlation"]) is not None and alike < POOR_CORRELATION:
        progress.warn(
            f"The reference follows the production poorly, with a correlation of {alike:.2f}, and so says little of its long term. Try another reference."
        )
    if not 1 / ODD_RATIO < figures["speed_ratio"] < ODD_RATIO:
        progress.warn(
            f"The production calls for {figures['speed_ratio']:.2f} times the speeds of the case's wind. Check that wind's height, and the existing turbines' type."
        )
