"""The summary's figures of a farm's energy, its turbines and its search."""

from collections.abc import Sequence

import numpy as np

from terrainwind._arrays import Array
from terrainwind._progress import Progress
from terrainwind._version import __version__
from terrainwind.case.values import Costing, EnergyPlan
from terrainwind.energy.assessment import Assessment, annual_energy
from terrainwind.energy.conditions import NOTABLE_SEPARATION
from terrainwind.flow.field import BackgroundField
from terrainwind.formats.reading import listed
from terrainwind.formats.stored.summary import (
    FORMAT_VERSION,
    ClassFigures,
    EnergyFigures,
    ErrorFigures,
    ExistingFigures,
    FarmFigures,
    SearchFigures,
    SectorFigures,
    StartFigures,
    TurbineFigures,
    rounded,
)
from terrainwind.optimize.audit import siting_violations, violations
from terrainwind.optimize.budget import Outcome
from terrainwind.optimize.constraints import Constraints
from terrainwind.optimize.problem import Problem
from terrainwind.siting.plan import CURTAILABLE
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.study.figures.curtailment import curtailment_figures, curtailment_warnings
from terrainwind.study.figures.siting import siting_figures, siting_warnings
from terrainwind.study.figures.yields import warn_of_untimed_masts, yield_figures
from terrainwind.study.stages.flow_jobs import atmosphere_figures
from terrainwind.study.stages.scoring import score_layout
from terrainwind.wakes.catalogue import ACTUATOR_DISC
from terrainwind.wind.climate import Climate

MAX_VIOLATIONS_SHOWN = 3


def farm_figures(
    sited: SitedFarm,
    assessment: Assessment,
    plan: EnergyPlan,
    costing: Costing,
    name: str,
    coarser: BackgroundField | None = None,
) -> FarmFigures:
    """Score a layout, and return its part of the summary. The built turbines follow the new."""
    new, layout, climate = sited.new, sited.layout, assessment.climate
    found = score_layout(sited, assessment, plan, coarser)
    scored, conditions, own = found.power, found.conditions, sited.own
    ratings = np.array([kind.curve.rated_power for kind in plan.types])[layout.kind]
    ground = assessment.setup.field.terrain.ground(layout.x, layout.y)
    waked, gross, capacity = scored.waked[:, own], scored.gross[:, own], float(ratings[own].sum())
    farm = _energy(waked.sum(), gross.sum(), capacity)
    cost = costing.model.of_layout(layout.take(own)) if costing.model else None
    delivered = float((scored.waked * found.net.kept.share)[:, own].sum())
    cost_per_kw = cost / delivered if cost and delivered > 0 else None
    errors, error_parts = [None] * (layout.size + 1), None
    if numerical := found.numerical:
        cells, directions = (round(float(annual_energy(part[-1])), 1) for part in numerical)
        errors = numerical.total_mwh.tolist()
        error_parts = ErrorFigures(cells_mwh=cells, directions_mwh=directions)
    stated = plan.wakes.turbulence_intensity
    ambient = conditions.turbulence_intensity if stated is None else stated
    added = scored.added_turbulence()
    air = assessment.density and assessment.density(ground + layout.hub_height)[own].mean()
    blocked, power = found.net.blockage, max(farm["power_kw"], 1e-300)
    yields, shares = yield_figures(sited, found, plan.campaign)
    siting = siting_figures(
        sited, plan.site.boundary, found.net.in_cables, yields["p50_mwh"], yields["p90_mwh"]
    )
    suitable = {each["turbine"] - 1: each["suitable"] for each in siting["suitability"]}
    unreached = set(sited.unreached)
    before: list[float | None] = [None] * layout.size
    if found.existing_before is not None:
        before[new.size :] = annual_energy(found.existing_before).tolist()
    aep, kept = annual_energy(scored.waked.sum(axis=0)), found.net.kept.share
    curtailment = curtailment_figures(sited, aep, kept)
    objectives = {
        "aep_mwh": (curtailment or farm)["aep_mwh"],
        "p90_mwh": yields["p90_mwh"],
        "cost_per_kw": cost_per_kw,
        "lcoe": siting["lcoe"],
    }
    turbines: list[TurbineFigures] = [
        {
            "x": float(layout.x[n]),
            "y": float(layout.y[n]),
            "ground": rounded(ground[n]),
            "hub_height": float(layout.hub_height[n]),
            **_energy(scored.waked[:, n].sum(), scored.gross[:, n].sum(), ratings[n]),
            "free_speed": rounded(scored.free_speed[n]),
            "waked_speed": rounded(scored.waked_speed[n]),
            "slope": rounded(conditions.slope[n]),
            "inflow_angle": rounded(conditions.inflow_angle[n]),
            "shear": rounded(conditions.shear[n]),
            "turbulence_intensity": rounded(conditions.turbulence_intensity[n]),
            "type": plan.types[layout.kind[n]].name,
            "built": n >= new.size,
            "separation": rounded(conditions.separation[n]),
            "separated": bool(conditions.separation[n] > NOTABLE_SEPARATION),
            "numerical_error_mwh": errors[n],
            "added_turbulence_intensity": rounded(added[n]),
            "waked_turbulence_intensity": rounded(np.hypot(ambient, added)[n]),
            **shares[n],
            "suitable": suitable.get(n),
            "reachable": n not in unreached if plan.siting.roads and n < new.size else None,
            "aep_before_mwh": before[n],
            "name": sited.names[n],
            "curtailed_mwh": round(float(aep[n] * (1 - kept[n])), 3) + 0.0,
        }
        for n in range(layout.size)
    ]
    frequency = np.bincount(climate.sectors, climate.frequency)
    sectors: list[SectorFigures] = [
        {
            "direction": float(direction),
            "frequency": float(share),
            **_energy(net.sum(), free.sum(), share * capacity),
        }
        for direction, share, net, free in zip(
            climate.directions, frequency, waked, gross, strict=True
        )
    ]
    return {
        "format_version": FORMAT_VERSION,
        "terrainwind": __version__,
        "name": name,
        "made_up": list(plan.made_up),
        "crs": plan.site.crs,
        "wake_model": ACTUATOR_DISC if assessment.disc_solver else plan.wakes.model,
        "datum": assessment.setup.field.datum,
        "atmosphere": atmosphere_figures(
            plan.inflow, assessment.setup.field.terrain, plan.profile_basis
        ),
        "air_density": None if air is None else rounded(air),
        **farm,
        "blockage_loss": None if blocked is None else round(blocked / power, 6) + 0.0,
        "blockage_mwh": None if blocked is None else round(float(annual_energy(blocked)), 3) + 0.0,
        **yields,
        "sampling_error_mwh": float(annual_energy(scored.sampling_error)),
        "numerical_error_mwh": errors[-1],
        "numerical_error_parts": error_parts,
        "capacity_kw": capacity,
        "cost": cost,
        "cost_per_kw": cost_per_kw,
        "objective": objectives[costing.objective],
        "objective_name": costing.objective,
        "existing": _existing_figures(turbines[new.size :]) if sited.existing else None,
        "curtailment": curtailment,
        "turbines": turbines,
        "sectors": sectors,
        "stability": _class_figures(plan, climate, scored.by_class[..., own].sum(axis=2), capacity),
        **siting,
    }


def _existing_figures(turbines: Sequence[TurbineFigures]) -> ExistingFigures:
    before = sum(each["aep_before_mwh"] or 0.0 for each in turbines)
    after = sum(each["aep_mwh"] for each in turbines)
    return {
        "turbines": len(turbines),
        "aep_before_mwh": before,
        "aep_after_mwh": after,
        "loss_mwh": round(before - after, 3) + 0.0,
        "loss": round(1 - after / before, 6) + 0.0 if before > 0 else 0.0,
    }


def _class_figures(
    plan: EnergyPlan, climate: Climate, powers: Array, rating: float
) -> list[ClassFigures]:
    """From the most stable to the most unstable. An imported flow's class is not known."""
    rows: list[ClassFigures] = []
    if plan.inflow is None:
        return rows
    for air in sorted(climate.classes, key=lambda each: -each.inverse_length):
        number, layer = climate.classes.index(air), plan.inflow.in_air(air).layer
        frequency = climate.frequency * (climate.stability == number)
        share, (net, gross) = float(frequency.sum()), powers[number]
        rows.append(
            {
                "name": air.name,
                "obukhov_length": air.obukhov_length,
                "length_scale": round(layer.max_length, 1) if layer else None,
                "frequency": round(share, 12),
                "mean_speed": round(float(frequency @ climate.mean_speeds) / share, 4),
                **_energy(net, gross, share * rating),
            }
        )
    return rows


def score(
    sited: SitedFarm,
    assessment: Assessment,
    plan: EnergyPlan,
    costing: Costing,
    name: str,
    progress: Progress,
    coarser: BackgroundField | None = None,
) -> FarmFigures:
    """`farm_figures` for the layout that a command reports on, with its progress and warnings."""
    with progress.task("Energy"):
        farm = farm_figures(sited, assessment, plan, costing, name, coarser)
    for warning in (*siting_warnings(sited), *curtailment_warnings(farm["losses"])):
        progress.warn(warning)
    if not sited.new.size:
        progress.note("The layout has no new turbine, so the figures are the existing ones'.")
    _warn_of_separation(farm["turbines"], sited.labels, progress)
    if plan.campaign:
        warn_of_untimed_masts(plan.campaign, progress)
    return farm


def merit(farm: FarmFigures) -> float:
    """Return the objective, with the sign by which more is better."""
    return -np.inf if farm["objective"] is None else _sense(farm) * farm["objective"]


def _sense(farm: FarmFigures) -> int:
    return -1 if farm["objective_name"] in ("cost_per_kw", "lcoe") else 1


def start_figures(before: FarmFigures, after: FarmFigures) -> StartFigures:
    """Return the figures of the user's own layout, and the objective's relative gain over it."""
    old, new = before["objective"], after["objective"]
    return {
        "aep_mwh": before["aep_mwh"],
        "objective": old,
        "gain": _sense(after) * (new / old - 1) if old and new else None,
    }


def search_figures(outcome: Outcome, problem: Problem, restarts: int) -> SearchFigures:
    return {
        "method": outcome.method,
        "seed": problem.assessment.seed,
        "restarts": restarts,
        "candidates": problem.candidates.size,
        "evaluations": outcome.evaluations,
        "wake_runs": outcome.wake_runs,
        "seconds": round(outcome.seconds, 2),
    }


def broken_constraints(farm: SitedFarm, rules: Constraints, progress: Progress) -> list[str]:
    broken = violations(farm.new, rules, farm.siting.assessment.site_conditions(farm.new))
    by_name = {name: siting_violations(farm, [name]) for name in farm.plan.constraints}
    broken += [each for own in by_name.values() for each in own]
    may_plan = any(
        by_name.get(name) for name in CURTAILABLE if name not in farm.plan.operation.planned
    )
    if broken:
        hidden = len(broken) - MAX_VIOLATIONS_SHOWN
        more = f"; and {hidden} more" if hidden > 0 else ""
        progress.warn(
            f"The layout breaks constraints: {'; '.join(broken[:MAX_VIOLATIONS_SHOWN])}{more}."
            + " To find the curtailment that keeps such limits, set plan = true under [operation]."
            * may_plan
        )
    return broken


def _warn_of_separation(
    turbines: Sequence[TurbineFigures], labels: Sequence[str], progress: Progress
) -> None:
    if separated := [
        name for name, each in zip(labels, turbines, strict=True) if each["separated"]
    ]:
        progress.warn(
            f"The flow is separated at turbine {listed(separated)}, in over {NOTABLE_SEPARATION:.0%} of the wind's energy. Steady RANS is least sure there and downwind, and may be further off than the numerical error says."
        )


def _energy(net: float, gross: float, rating: float) -> EnergyFigures:
    """From mean kW with and without wakes, and rated kW."""
    efficiency = float(net / gross) if gross > 0 else 1.0
    return {
        "power_kw": float(net),
        "aep_mwh": float(annual_energy(net)),
        "gross_aep_mwh": float(annual_energy(gross)),
        "wake_loss": round(1 - efficiency, 12) + 0.0,
        "efficiency": round(efficiency, 12),
        "capacity_factor": float(net / rating) if rating > 0 else 0.0,
    }
