"""The figures of a scored layout, and layout.csv and summary.json. See docs/results.md."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from terrainwind import __version__
from terrainwind._files import replacing_together
from terrainwind.case.inputs import Inputs
from terrainwind.energy.assessment import Assessment, annual_energy
from terrainwind.errors import RunError
from terrainwind.formats.table import format_table
from terrainwind.turbine.types import Layout

FORMAT_VERSION = 1
PICTURES = ("layout.png", "wakes.png", "resource.png", "scene.png", "report.html")
INTERRUPTED = "interrupted"


def figures(inputs: Inputs, assessment: Assessment, layout: Layout) -> dict[str, Any]:
    """For a layout that ends with the case's built turbines."""
    scored, conditions, climate = (
        assessment.score(layout),
        assessment.site_conditions(layout),
        inputs.climate,
    )
    ratings, ground = (
        inputs.constraints.ratings[layout.kind],
        inputs.terrain.ground(layout.x, layout.y),
    )
    farm = _energy(scored.net.sum(), scored.gross.sum(), ratings.sum())
    cost = inputs.cost.of_layout(layout) if inputs.cost else None
    cost_per_kw = cost / farm["power_kw"] if cost and farm["power_kw"] > 0 else None
    by_cost = inputs.keys.optimize is not None and inputs.keys.optimize.objective == "cost"
    turbines = [
        {
            "x": float(layout.x[n]),
            "y": float(layout.y[n]),
            "ground": _rounded(ground[n]),
            "hub_height": float(layout.hub_height[n]),
            **_energy(scored.net[:, n].sum(), scored.gross[:, n].sum(), ratings[n]),
            "free_speed": _rounded(scored.free_speed[n]),
            "waked_speed": _rounded(scored.waked_speed[n]),
            **{name: _rounded(values[n]) for name, values in conditions._asdict().items()},
            "type": inputs.types[layout.kind[n]].name,
            "built": n >= layout.size - inputs.built.size,
        }
        for n in range(layout.size)
    ]
    frequency = np.bincount(climate.sectors, climate.frequency)
    sectors = [
        {
            "direction": float(direction),
            "frequency": float(share),
            **_energy(net.sum(), gross.sum(), share * ratings.sum()),
        }
        for direction, share, net, gross in zip(
            climate.directions, frequency, scored.net, scored.gross, strict=True
        )
    ]
    return {
        "format_version": FORMAT_VERSION,
        "terrainwind": __version__,
        "name": inputs.name,
        "crs": inputs.terrain.crs,
        "wake_model": inputs.keys.wake.model,
        **farm,
        "sampling_error_mwh": float(annual_energy(scored.sampling_error)),
        "capacity_kw": float(ratings.sum()),
        "cost": cost,
        "cost_per_kw": cost_per_kw,
        "objective": cost_per_kw if by_cost else farm["aep_mwh"],
        "objective_name": "cost_per_kw" if by_cost else "aep_mwh",
        "turbines": turbines,
        "sectors": sectors,
    }


def gain(before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    """The figures of the user's own layout, and the share by which the objective has improved."""
    old, new = before["objective"], after["objective"]
    sense = 1 if after["objective_name"] == "aep_mwh" else -1
    return {
        "aep_mwh": before["aep_mwh"],
        "objective": old,
        "gain": sense * (new / old - 1) if old and new else None,
    }


def _energy(net: float, gross: float, rating: float) -> dict[str, float]:
    efficiency = float(net / gross) if gross > 0 else 1.0
    return {
        "power_kw": float(net),
        "aep_mwh": float(annual_energy(net)),
        "gross_aep_mwh": float(annual_energy(gross)),
        "wake_loss": round(1 - efficiency, 12) + 0.0,
        "efficiency": round(efficiency, 12),
        "capacity_factor": float(net / rating) if rating > 0 else 0.0,
    }


def _rounded(value: float) -> float | None:
    return round(float(value), 4) if math.isfinite(value) else None


def folder_for(results: Path, interrupted: bool) -> Path:
    """The outcome of an interrupted search never takes the place of earlier results."""
    return results / INTERRUPTED if interrupted and (results / "summary.json").exists() else results


def publish(folder: Path, summary: dict[str, Any], draw: Callable[[Path], None] | None) -> None:
    """The figures, and what `draw` writes into a folder, replace the earlier ones together."""
    turbines = summary["turbines"]
    table = format_table(list(turbines[0]), [list(row.values()) for row in turbines])
    try:
        with replacing_together(folder, () if _holds(folder, summary) else PICTURES) as scratch:
            (scratch / "layout.csv").write_text(table, "utf-8")
            (scratch / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
            if draw:
                draw(scratch)
    except Exception as error:
        if draw is None or isinstance(error, OSError):
            raise
        publish(folder, summary, None)
        raise RunError(
            f"layout.csv and summary.json are in {folder}, but drawing failed: {error!r}. Please "
            "report this."
        ) from error


def _holds(folder: Path, summary: dict[str, Any]) -> bool:
    """Whether the results there are of the same farm, so that their pictures are still true."""
    try:
        earlier = json.loads((folder / "summary.json").read_bytes())
        return all(earlier[key] == summary[key] for key in ("name", "cost", "turbines"))
    except (OSError, ValueError, KeyError, TypeError):
        return False
