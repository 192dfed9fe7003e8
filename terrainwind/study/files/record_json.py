"""record.json: what a run's flow files and summary need in order to be used without their case."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind._arrays import Array
from terrainwind.energy.masts.profile import MastChanges, ProfileCorrection
from terrainwind.flow.atmosphere import HeightFactors
from terrainwind.flow.calibrated import SpeedMap
from terrainwind.flow.field import Mast
from terrainwind.flow.region import Region
from terrainwind.formats.stored.integrity import DamagedError, read_versioned
from terrainwind.terrain.raster import Raster
from terrainwind.wind.blend import Anemometers, MastBlend
from terrainwind.wind.climate import Climate
from terrainwind.wind.histogram import Histogram
from terrainwind.wind.stability import StabilityClass
from terrainwind.wind.weibull import Weibull

FORMAT_VERSION = 1
RECORD = "record.json"
_ARRAYS = "local", "heights", "levels", "fades"


@dataclass(frozen=True, eq=False)
class Record:
    sources: str
    """A digest of the keys that the case gives, and of the files that it names."""
    settings: Mapping[str, Any]
    """Every key of the case file, with the defaults filled in."""
    boundary: BaseGeometry
    allowed: BaseGeometry
    """Where turbines may stand."""
    focus: Array
    ground: Raster
    diameters: Mapping[str, float]
    """By the type's name."""
    hub_heights: Sequence[float]
    climate: Climate
    north: float
    mast: Mast | None
    region: Region | None
    flows: Sequence[Mapping[str, str | None]]
    """For each solved class of stability, the SHA-256 of its flow files by their names."""
    profiles: Sequence[Array]
    """In their place on flat ground: the rows of `TabulatedFlow`."""
    correction: ProfileCorrection
    sigma_per_root_k: float
    """How a flow's k gives the streamwise standard deviation."""


def write_record(folder: Path, record: Record) -> None:
    factors, shear, turbulence, scalar_mean, speeds = record.correction
    stored = {
        "format_version": FORMAT_VERSION,
        **vars(record),
        "boundary": record.boundary.wkt,
        "allowed": record.allowed.wkt,
        "ground": {each.name: getattr(record.ground, each.name) for each in fields(Raster)},
        "climate": _of_climate(record.climate),
        "correction": {
            "factors": [each._asdict() for each in factors],
            "shear": shear and _of_masts(shear.anemometers, values=shear.values),
            "turbulence": turbulence
            and _of_masts(turbulence.anemometers, values=turbulence.values),
            "scalar_mean": scalar_mean,
            "speeds": speeds and speeds._asdict(),
        },
    }
    text = json.dumps(stored, default=lambda array: array.tolist())
    (folder / RECORD).write_text(text + "\n", "utf-8")


def _of_masts(anemometers: Anemometers, **own: object) -> dict[str, object]:
    return {"places": anemometers.places, "power": anemometers.power, **own}


def _of_climate(climate: Climate) -> dict[str, object]:
    def sparse(histogram: Histogram) -> dict[str, object]:
        shares, used = histogram.shares, np.flatnonzero(histogram.shares)
        steps = {"shape": shares.shape, "steps": used, "shares": shares.ravel()[used]}
        return {**steps, "bin_width": histogram.bin_width}

    masts = climate.masts
    return {
        "direction": climate.direction,
        "frequency": climate.frequency,
        "sector_width": climate.sector_width,
        "speed": climate.speed,
        "weibull": climate.weibull,
        "histogram": climate.histogram and sparse(climate.histogram),
        "classes": [[air.name, air.obukhov_length] for air in climate.classes],
        "stability": climate.stability,
        "masts": masts and _of_masts(masts.anemometers, winds=list(map(sparse, masts.winds))),
    }


def read_record(folder: Path) -> Record | None:
    """None for a run from before there was such a file."""
    if not (path := folder / RECORD).exists():
        return None
    try:
        return read_versioned(path, FORMAT_VERSION, _record)
    except shapely.errors.ShapelyError as error:
        raise DamagedError(path) from error


def _record(stored: dict[str, Any]) -> Record:
    def changes(table: dict[str, Any] | None) -> MastChanges | None:
        return MastChanges(_anemometers(table), np.array(table["values"])) if table else None

    correction = stored["correction"]
    speeds = correction.get("speeds")
    factors = [
        HeightFactors(*(np.array(each[name]) for name in ("heights", "speed", "intensity")))
        for each in correction["factors"]
    ]
    return Record(
        stored["sources"],
        stored["settings"],
        shapely.from_wkt(stored["boundary"]),
        shapely.from_wkt(stored["allowed"]),
        np.array(stored["focus"]),
        Raster(**stored["ground"] | {"values": np.array(stored["ground"]["values"])}),
        stored["diameters"],
        stored["hub_heights"],
        _climate(stored["climate"]),
        stored["north"],
        stored["mast"] and Mast(*stored["mast"]),
        stored["region"] and Region(*stored["region"]),
        stored["flows"],
        list(map(np.array, stored["profiles"])),
        ProfileCorrection(
            factors,
            changes(correction["shear"]),
            changes(correction["turbulence"]),
            correction["scalar_mean"],
            speeds and SpeedMap(**speeds | {name: np.array(speeds[name]) for name in _ARRAYS}),
        ),
        stored["sigma_per_root_k"],
    )


def _anemometers(table: dict[str, Any]) -> Anemometers:
    return Anemometers(np.array(table["places"]), table["power"])


def _climate(stored: dict[str, Any]) -> Climate:
    def dense(table: dict[str, Any]) -> Histogram:
        shares = np.zeros(table["shape"])
        shares.flat[table["steps"]] = table["shares"]
        return Histogram(shares, table["bin_width"])

    masts = stored["masts"]
    return Climate(
        np.array(stored["direction"]),
        np.array(stored["frequency"]),
        stored["speed"] and np.array(stored["speed"]),
        stored["weibull"] and Weibull(*np.array(stored["weibull"])),
        stored["sector_width"],
        classes=tuple(StabilityClass(*each) for each in stored["classes"]),
        stability=np.array(stored["stability"]),
        histogram=stored["histogram"] and dense(stored["histogram"]),
        masts=masts and MastBlend(_anemometers(masts), list(map(dense, masts["winds"]))),
    )
