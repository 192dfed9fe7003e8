"""How well the flow agrees with the masts, and the masts with their reference."""

import math
from collections.abc import Sequence

import numpy as np

from terrainwind._progress import Progress
from terrainwind.energy.masts.cross_prediction import (
    NOTABLE_ERROR,
    Prediction,
    biases,
    cross_predictions,
    odd_mast,
    rms_error,
)
from terrainwind.energy.masts.profile import (
    MAX_SECTOR_CHANGE,
    MastProfile,
    SectorComparison,
    profile_of,
)
from terrainwind.energy.masts.transfer import place_of
from terrainwind.flow.field import BackgroundField
from terrainwind.formats.stored.masts_json import (
    CampaignFigures,
    HeightFigures,
    LongTermFigures,
    MastFigures,
    PairFigures,
    ProfileFigures,
    SensorFigures,
    SpeedsCompared,
)
from terrainwind.formats.stored.summary import rounded
from terrainwind.study.stages.flow import SHELTERED_MAST
from terrainwind.wind.campaign import SHEAR, Campaign, Level, Station
from terrainwind.wind.mast.sensor import Status
from terrainwind.wind.series import SECTORS

NOTABLE_TURN = 15.0
"""Degrees."""


def campaign_figures(
    field: BackgroundField, campaign: Campaign, progress: Progress
) -> CampaignFigures:
    stations, field = campaign.stations, field.uncalibrated
    pairs = cross_predictions(field, stations) if len(stations) > 1 else []
    bias, odd = biases(pairs, len(stations)), odd_mast(pairs, len(stations)) if pairs else None
    levels = [(each.name, level) for each in stations for level in each.levels]
    figures: CampaignFigures = {
        "masts": [
            _mast(each, profile_of(field, each), bias[number], number == odd)
            for number, each in enumerate(stations)
        ],
        "cross_prediction": [_pair(each, stations) for each in pairs],
        "cross_prediction_rms": rounded(rms_error(pairs), 5),
        "long_term": [
            _long_term(*each) for each in levels or [("wind", campaign.datum)] if each[1].fit
        ],
        "sensors": sensor_figures(campaign),
    }
    _warn_of_disagreement(figures, progress)
    _warn_of_shelter(field, campaign, progress)
    return figures


def sensor_figures(campaign: Campaign) -> list[SensorFigures]:
    """Each sensor once, though all heights of its mast have read it."""
    masts = {each.name: each.levels for each in campaign.stations} or {"wind": [campaign.datum]}
    found: dict[tuple[object, ...], SensorFigures] = {}
    for mast, levels in masts.items():
        for each in (each for level in levels for each in level.recovery):
            states = [state for state in Status if each.shares[:, state].max() >= 5e-5]
            found[mast, each.is_vane, -(each.height or 0), each.name] = {
                "mast": mast,
                "name": each.name,
                "height": each.height,
                "kind": "vane" if each.is_vane else "anemometer",
                "mean_speed": None if each.mean is None else round(each.mean, 4),
                "recovery": round(each.share_used, 5),
                "records": {own.name.lower(): int(each.counts[own]) for own in Status},
                "first_month": str(each.months[0]),
                "by_month": {
                    own.name.lower(): each.shares[:, own].round(4).tolist() for own in states
                },
            }
    return [found[key] for mast in masts for key in sorted(key for key in found if key[0] == mast)]


def _mast(station: Station, profile: MastProfile, bias: float, is_odd: bool) -> MastFigures:
    shear, turbulence, measured = profile.shear, profile.top_turbulence, station.top.measured

    def in_sector(sector: int) -> ProfileFigures:
        return {
            "shear": rounded(shear.measured[sector]),
            "flow_shear": rounded(shear.flow[sector]),
            "turbulence_intensity": rounded(turbulence.measured[sector]),
            "flow_turbulence_intensity": rounded(turbulence.flow[sector]),
        }

    def at_height(height: float, speed: SectorComparison) -> HeightFigures:
        intensity = profile.turbulence.get(height, SectorComparison.unknown())
        return {
            "height": height,
            "mean_speed": rounded(speed.measured[-1]),
            "flow_mean_speed": rounded(speed.flow[-1]),
            "turbulence_intensity": rounded(intensity.measured[-1]),
            "flow_turbulence_intensity": rounded(intensity.flow[-1]),
        }

    return {
        "name": station.name,
        "x": station.x,
        "y": station.y,
        "height": station.top.height,
        "mean_speed": round(station.top.climate.mean_speed, 4),
        "period": list(measured.period) if measured and measured.is_dated else None,
        "blend": station.blends,
        "correct": [each for each in station.corrects if each in profile.measures],
        "bias": rounded(bias),
        "odd": is_odd,
        **in_sector(-1),
        "heights": [at_height(*each) for each in profile.speeds.items()],
        "sectors": [{"direction": n * 360 / SECTORS, **in_sector(n)} for n in range(SECTORS)],
    }


def _pair(pair: Prediction, stations: Sequence[Station]) -> PairFigures:
    source, target = stations[pair.source], stations[pair.target]

    def speeds(sector: int) -> SpeedsCompared:
        measured, predicted = pair.measured[sector], pair.predicted[sector]
        return {
            "measured": rounded(measured),
            "predicted": rounded(predicted),
            "error": rounded(predicted / measured - 1, 5) if measured > 0 else None,
        }

    return {
        "source": source.name,
        "target": target.name,
        "source_height": pair.source_level.height,
        "target_height": pair.target_level.height,
        "distance": round(math.hypot(source.x - target.x, source.y - target.y), 1),
        "basis": pair.basis,
        "records": pair.records,
        **speeds(-1),
        "direction_error": rounded(pair.turn, 2),
        "sectors": [
            {"direction": n * 360 / SECTORS, "frequency": rounded(pair.frequency[n]), **speeds(n)}
            for n in range(SECTORS)
        ],
    }


def _long_term(name: str, level: Level) -> LongTermFigures:
    assert level.fit and level.measured
    fit, count = level.fit, len(level.fit.counts)
    return {
        "name": name,
        "height": level.height,
        "method": fit.method,
        "measured_speed": round(level.measured.mean_speed, 4),
        "long_term_speed": round(level.climate.mean_speed, 4),
        "shared_years": round(fit.shared_years, 3),
        "reference_years": round(fit.reference_years, 3),
        "equivalent_years": round(fit.years, 3),
        "time_shift": fit.shift / 3600,
        "correlation": round(fit.correlation, 4),
        "daily_correlation": round(fit.daily_correlation, 4),
        "held_out_error": round(fit.held_out_error, 4),
        "sectors": [
            {
                "direction": n * 360 / count,
                "records": int(fit.counts[n]),
                "slope": round(float(fit.lines.slope[n]), 4),
                "offset": round(float(fit.lines.offset[n]), 4),
                "correlation": round(float(fit.correlations[n]), 4),
            }
            for n in range(count)
        ],
    }


def _warn_of_disagreement(figures: CampaignFigures, progress: Progress) -> None:
    odd, error = [each for each in figures["masts"] if each["odd"]], figures["cross_prediction_rms"]
    if odd and (bias := odd[0]["bias"]):
        progress.warn(
            f"The mast {odd[0]['name']!r} reads {abs(bias):.1%} {'higher' if bias > 0 else 'lower'} than the other masts predict, which agree among themselves. Check its calibration, height and position, and the terrain around it. To leave it out of the energy, set blend = false for it."
        )
    elif error and error > NOTABLE_ERROR:
        progress.warn(
            f"The masts predict each other's mean speed with an RMS error of {error:.1%}. Expect as much at the turbines. Check the masts' heights, positions and periods, and the roughness."
        )
    worst = max(figures["cross_prediction"], key=_turn, default=None)
    if worst and _turn(worst) > NOTABLE_TURN:
        progress.warn(
            f"The directions of {worst['target']!r} are {_turn(worst):.0f} degrees off those that {worst['source']!r} predicts. Check how their vanes were aligned."
        )
    for mast in figures["masts"]:
        _warn_of_shear(mast, progress)


def _warn_of_shear(mast: MastFigures, progress: Progress) -> None:
    name, own, flow = mast["name"], mast["shear"], mast["flow_shear"]
    if own is None or flow is None:
        return
    odd = [
        (abs(each["shear"] - each["flow_shear"] - own + flow), each["direction"], each["shear"])
        for each in mast["sectors"]
        if each["shear"] is not None and each["flow_shear"] is not None
    ]
    departure, direction, shear = max(odd)
    if SHEAR in mast["correct"] and departure > MAX_SECTOR_CHANGE[SHEAR]:
        progress.warn(
            f"From {direction:g} degrees the mast {name!r} has a shear exponent of {shear:.2f}, against {own:.2f} in all. That may be its tower's shadow, and is only partly used. Flag such records, or take anemometers on other booms."
        )


def _turn(pair: PairFigures) -> float:
    return abs(pair["direction_error"] or 0)


def _warn_of_shelter(field: BackgroundField, campaign: Campaign, progress: Progress) -> None:
    """The flow stage knows only the first mast."""
    for station in [each for each in campaign.stations[1:] if each.blends]:
        own = field.classes[0].with_mast(place_of(station, station.top))
        directions = station.top.climate.bins(3.0, 1.0).directions
        directions = directions[own.serves(directions)]
        scale = own.blend(directions).scale
        if np.any(scale > 1 / SHELTERED_MAST):
            progress.warn(
                f"From {directions[scale.argmax()]:.0f} degrees the mast {station.name!r} has only {1 / scale.max():.0%} of the inflow's speed. Speeds carried from so sheltered a place are uncertain: consider blend = false for it."
            )
