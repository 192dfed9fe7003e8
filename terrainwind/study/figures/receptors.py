"""The figures of the noise, the flicker and the view at each receptor."""

from itertools import product

import numpy as np

from terrainwind.formats.stored.summary import NoiseFigures, ReceptorFigures, rounded
from terrainwind.siting.neighbours.limits import Noise
from terrainwind.siting.neighbours.noise import sound_level
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.terrain.receptors import NOISE_SPEEDS, PERIODS


def receptor_figures(farm: SitedFarm) -> list[ReceptorFigures]:
    """Each one's noise is that of the period and the speed in which it has the least margin."""
    if (at := farm.plan.receptors) is None:
        return []
    layout, unknown, flicker = farm.layout, np.full(at.size, np.nan), farm.flicker
    noise = free = nothing = Noise._make([unknown] * len(Noise._fields))
    when: list[tuple[str | None, float | None]] = [(None, None)] * at.size
    was_over = np.broadcast_to(farm.existing.is_over_limits if farm.existing else False, at.size)
    if farm.noise and farm.uncurtailed.noise:
        by_period, by_speed = farm.noise.varies
        _, periods, speeds = index = farm.noise.critical()
        noise, free = farm.noise.at(index), farm.uncurtailed.noise.at(index)
        when = [
            (
                PERIODS[period] if by_period else None,
                float(NOISE_SPEEDS[speed]) if by_speed else None,
            )
            for period, speed in zip(periods, speeds, strict=True)
        ]
    beside = noise if farm.existing else nothing
    hours, before, unstopped = (
        each.flicker.hours if each and each.flicker else unknown
        for each in (farm, farm.existing, farm.uncurtailed)
    )
    minutes, days = (flicker.worst_minutes, flicker.days) if flicker else (unknown, unknown)
    limits = np.array([noise.limit, at.max_flicker_hours, at.max_flicker_minutes])
    is_over = np.broadcast_to(farm.is_over_limits, at.size)
    is_assessed = np.isfinite(limits).any(axis=0) & (farm.noise is not None and flicker is not None)
    distance = np.hypot(at.x[:, None] - layout.x, at.y[:, None] - layout.y).min(axis=1)
    seen = farm.visibility.counts(at.x, at.y) if farm.visibility else unknown
    ground = farm.siting.terrain.ground(at.x, at.y)
    return [
        {
            "name": str(at.name[n]),
            "x": float(at.x[n]),
            "y": float(at.y[n]),
            "ground": round(float(ground[n]), 2),
            "height": float(at.height[n]),
            "distance": round(float(distance[n]), 1),
            "noise_dba": rounded(noise.total[n], 3),
            "max_noise": rounded(limits[0, n]),
            "flicker_hours": rounded(hours[n], 2),
            "max_flicker_hours": rounded(limits[1, n]),
            "flicker_minutes": int(minutes[n]) if flicker else None,
            "max_flicker_minutes": rounded(limits[2, n]),
            "flicker_days": int(days[n]) if flicker else None,
            "within_limits": not is_over[n] if is_over[n] or is_assessed[n] else None,
            "existing_noise_dba": rounded(beside.existing[n], 3),
            "project_noise_dba": rounded(beside.project[n], 3),
            "max_project_noise": rounded(beside.allowed[n], 3),
            "existing_flicker_hours": rounded(before[n], 2),
            "visible_turbines": None if np.isnan(seen[n]) else int(seen[n]),
            "noise_period": when[n][0],
            "noise_speed": when[n][1],
            "uncurtailed_noise_dba": _level(free.total[n]),
            "uncurtailed_flicker_hours": rounded(unstopped[n], 2),
            "existing_over_limits": bool(was_over[n]) if farm.existing else None,
        }
        for n in range(at.size)
    ]


def noise_figures(farm: SitedFarm) -> list[NoiseFigures]:
    """Return the noise by period and speed, until it settles, if it varies or is curtailed."""
    at, noise, free = farm.plan.receptors, farm.noise, farm.uncurtailed.noise
    if not (at and noise and free and (any(noise.varies) or (noise.total != free.total).any())):
        return []
    table = np.array([noise.total, free.total, noise.limit]).round(6)
    count = np.flatnonzero((table != table[..., -1:]).any(axis=(0, 1, 2))).max(initial=-1) + 2
    return [
        {
            "receptor": str(at.name[cell[0]]),
            "period": PERIODS[cell[1]],
            "speed": float(NOISE_SPEEDS[cell[2]]) if count > 1 else None,
            "noise_dba": _level(noise.total[cell]),
            "uncurtailed_noise_dba": _level(free.total[cell]),
            "existing_noise_dba": _level(noise.existing[cell]),
            "max_noise": rounded(noise.limit[cell], 3),
        }
        for cell in product(range(at.size), range(len(PERIODS)), range(count))
    ]


def _level(decibels: float) -> float | None:
    """Return None where no turbine runs."""
    return rounded(decibels, 3) if decibels > sound_level(np.zeros(1))[0] + 1 else None
