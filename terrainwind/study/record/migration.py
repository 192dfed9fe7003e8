"""The migration of a run without record.json: what its summary and its flow files tell of that."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from scipy.interpolate import RegularGridInterpolator

from terrainwind._arrays import Array
from terrainwind.energy.masts.profile import (
    MastChanges,
    ProfileCorrection,
    SectorComparison,
    sector_changes,
)
from terrainwind.flow.field import Mast
from terrainwind.flow.mesh import Mesh, signed_angle
from terrainwind.flow.region import Region
from terrainwind.flow.solution import MeshFlow
from terrainwind.formats.stored.masts_json import MastFigures
from terrainwind.formats.stored.run_json import FinishedRun
from terrainwind.formats.stored.summary import Summary
from terrainwind.study.files.record_json import Record
from terrainwind.study.store import flow_name
from terrainwind.terrain.raster import Raster, grid_over
from terrainwind.wind.blend import Anemometers
from terrainwind.wind.campaign import SHEAR, TURBULENCE_INTENSITY
from terrainwind.wind.climate import Climate
from terrainwind.wind.series import SECTORS, sector_of
from terrainwind.wind.stability import NEUTRAL, StabilityClass

SIGMA_PER_ROOT_K = math.sqrt(2 / 3) / 0.8
"""What k means in the flow files of such a run."""
MAX_GROUND_CELLS = 1000


def flow_files(summary: Summary, run: FinishedRun | None) -> list[dict[str, str | None]]:
    """As `Record.flows`."""
    unconverged = " ".join(each for each in summary["warnings"] if each.startswith("UNCONVERGED"))
    used = [
        (each["direction"], each.get("stability", NEUTRAL.name))
        for each in summary["flow"]
        if each["status"] in ("converged", "averaged")
        or f"from {each['direction']:g} degrees" in unconverged
    ]
    names = ([flow_name(d, air) for d, own in used if own == air.name] for air in _classes(summary))
    return [{name: run.files.get(name) if run else None for name in own} for own in names]


def record_from(
    summary: Summary, files: Sequence[Mapping[str, str | None]], flows: list[list[MeshFlow]]
) -> Record:
    turbines = summary["turbines"]
    focus = np.array([(each["x"], each["y"]) for each in turbines])
    north, mast, region, ground = 0.0, None, None, Raster.constant(turbines[0]["ground"] or 0)
    if flows:
        mesh, name = flows[0][0].mesh, Path(next(iter(files[0]))).name
        north, ground = float(signed_angle(mesh.frame.direction - float(name[:6]))), _ground(mesh)
        # The mesh is centred on the site, which reaches at least as far on its other side.
        middle = np.array([mesh.frame.origin_x, mesh.frame.origin_y])
        focus = np.concatenate([focus, 2 * middle - focus])
    if summary.get("datum") == "mast":
        mast = Mast(*_place(summary["masts"][0]))
    elif summary.get("datum") == "region":
        region = Region.around(focus, _reference_height(flows[0][0]))
    # A summary has no rotor diameters, so each type is drawn as wide as it is high.
    sizes = {each["type"]: each["hub_height"] for each in turbines}
    hubs = list(dict.fromkeys(each["hub_height"] for each in turbines))
    site = shapely.Polygon(), shapely.Polygon(), focus, ground, sizes, hubs, _rose(summary)
    correction = ProfileCorrection(
        (),
        _changes(summary, SHEAR, "shear"),
        _changes(summary, TURBULENCE_INTENSITY, "turbulence_intensity"),
    )
    return Record("", {}, *site, north, mast, region, files, (), correction, SIGMA_PER_ROOT_K)


def _place(mast: MastFigures) -> tuple[float, float, float]:
    return mast["x"], mast["y"], mast["height"]


def _classes(summary: Summary) -> list[StabilityClass]:
    """In the order of their flows."""
    lengths = {each["name"]: each["obukhov_length"] for each in summary.get("stability", ())}
    names = dict.fromkeys(each.get("stability", NEUTRAL.name) for each in summary["flow"])
    return [StabilityClass(name, lengths.get(name)) for name in names]


def _sectors(summary: Summary) -> Array:
    return np.array([(each["direction"], each["frequency"]) for each in summary["sectors"]]).T


def _rose(summary: Summary) -> Climate:
    """The sectors and classes, all at the mean speed: enough to choose a wind to show."""
    (direction, frequency), classes = _sectors(summary), _classes(summary)
    speed = float(np.mean([each["free_speed"] or 0.0 for each in summary["turbines"]]))
    if rows := summary.get("stability"):
        speed = sum(each["frequency"] * each["mean_speed"] for each in rows)
    rose = Climate(direction, frequency, np.full(len(direction), speed))
    if len(classes) < 2:
        return replace(rose, classes=tuple(classes) or (NEUTRAL,))
    shares = {each["name"]: each["frequency"] for each in summary["stability"]}
    table = np.outer([shares[air.name] for air in classes], np.ones(len(direction)))
    return rose.by_class(classes, table, np.arange(len(table)))


def _changes(summary: Summary, name: str, key: str) -> MastChanges | None:
    """From the measured and the solved figures of the masts that corrected the flow."""
    if not (masts := [each for each in summary.get("masts", ()) if name in each["correct"]]):
        return None
    direction, frequency = _sectors(summary)
    shares = np.append(np.bincount(sector_of(direction, SECTORS), frequency, SECTORS), 1)
    values = []
    for mast in masts:
        rows = [(each.get(key), each.get(f"flow_{key}")) for each in (*mast["sectors"], mast)]
        measured, solved = np.array(rows, float).T
        values.append(sector_changes(SectorComparison(measured, solved, shares), name))
    return MastChanges(Anemometers(np.array([*map(_place, masts)])), np.array(values))


def _reference_height(flow: MeshFlow) -> float:
    """Where the inflow has its 1 m/s."""
    heights = np.geomspace(1, 500, 2000)
    return float(heights[np.argmax(flow.inlet_speed(heights) >= 1)])


def _ground(mesh: Mesh) -> Raster:
    """The mesh's floor, which lies a roughness length above the ground."""
    corners = np.array(mesh.frame.to_map(mesh.along[[0, -1], None], mesh.across[[0, -1]]))
    low, extent = corners.min(axis=(1, 2)), np.ptp(corners, axis=(1, 2))
    cell = max(mesh.finest_cell / 2, extent.max() / MAX_GROUND_CELLS)
    along, across = mesh.frame.from_map(*grid_over(low, extent, cell))
    ground = mesh.floor - np.pad(mesh.roughness, ((0, 1), (0, 1)), "edge")
    inside = np.clip(along, *mesh.along[[0, -1]]), np.clip(across, *mesh.across[[0, -1]])
    values = RegularGridInterpolator((mesh.along, mesh.across), ground)(inside)
    return Raster(values, low[0], low[1], cell, cell)
