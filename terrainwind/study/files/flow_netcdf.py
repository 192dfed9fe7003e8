"""One solved direction as NetCDF. The layout is described in docs/results.md.

xarray would take longer over a file than a quick solve takes, so it is not used here.
"""

import hashlib
import io
import json
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
from pyproj import CRS

from terrainwind._arrays import Array
from terrainwind._files import replacing, uninterrupted
from terrainwind.flow.mesh import Mesh, WindFrame, midpoints
from terrainwind.flow.solution import RESIDUALS, Convergence, Solution
from terrainwind.formats.stored.integrity import DamagedError, newer_file
from terrainwind.terrain.forest import Canopy

FORMAT_VERSION = 1
_SEAL = b"\nterrainwind sha256 "
_CELLS = ("along", "across", "sigma")
_DESCRIPTIONS = {
    "u": ("velocity along the inflow", "m s-1"),
    "v": ("velocity to the left of the inflow", "m s-1"),
    "w": ("upward velocity", "m s-1"),
    "pressure": ("kinematic pressure", "m2 s-2"),
    "k": ("turbulent kinetic energy", "m2 s-2"),
    "epsilon": ("dissipation rate", "m2 s-3"),
    "buoyancy": ("departure from the inflow's buoyancy", "m s-2"),
}
_PACKING = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
_GRID_MAPPING = "spatial_ref"


def write_solution(path: Path, solution: Solution, settings: str, crs: str | None) -> None:
    """`settings` is a digest of all but the mesh that the solution depends on."""
    frame, record, content = solution.mesh.frame, solution.convergence, io.BytesIO()
    # It is made in memory, as the HDF5 library does not survive a full disk.
    with uninterrupted(), h5netcdf.File(content, "w") as file:
        variables = _variables(solution, crs)
        for axes, values, _ in variables.values():
            file.dimensions.update(
                {
                    n: size
                    for n, size in zip(axes, values.shape, strict=True)
                    if n not in file.dimensions
                }
            )
        for name, (axes, values, about) in variables.items():
            packing = _PACKING | {"chunks": values.shape} if len(axes) > 1 else {}
            kind = h5py.string_dtype() if values.dtype == object else values.dtype
            file.create_variable(name, axes, kind, values, **packing).attrs.update(about)
        file.attrs.update(
            title="terrainwind flow for a reference speed of 1 m/s",
            format_version=FORMAT_VERSION,
            settings=settings,
            crs=crs or "",
            grid_direction=frame.direction,
            origin_x=frame.origin_x,
            origin_y=frame.origin_y,
            status=record.status,
            error=record.error,
            remedies=json.dumps(record.remedies),
            cause=record.cause,
            remedies_known=record.remedies_known,
        )
    with replacing(path) as scratch:
        scratch.write_bytes(content.getvalue() + _seal(content.getvalue()))


def _variables(
    solution: Solution, crs: str | None
) -> dict[str, tuple[tuple[str, ...], Array, dict[str, Any]]]:
    """Return each one's dimensions, values and attributes, by the CF conventions."""
    mesh, metres, columns = solution.mesh, {"units": "m"}, _CELLS[:2]
    mapped = {"coordinates": "x y"}
    found: dict[str, tuple[tuple[str, ...], Array, dict[str, Any]]] = {}
    for axis in _CELLS:
        edges, unit = getattr(mesh, axis), {} if axis == "sigma" else metres
        found[axis] = (axis,), midpoints(edges), unit
        found[f"{axis}_edge"] = (f"{axis}_edge",), edges, unit
    found["equation"] = ("equation",), np.array(RESIDUALS, object), {}
    if crs:
        found[_GRID_MAPPING] = (), np.array(0), CRS(crs).to_cf()
        mapped = {"coordinates": f"{_GRID_MAPPING} x y", "grid_mapping": _GRID_MAPPING}
    places = mesh.frame.to_map(midpoints(mesh.along)[:, None], midpoints(mesh.across))
    for axis, values in zip("xy", places, strict=True):
        named = {"standard_name": f"projection_{axis}_coordinate"} if crs else {}
        found[axis] = columns, values, metres | named
    for (name, (about, units)), values in zip(_DESCRIPTIONS.items(), solution.state, strict=False):
        found[name] = _CELLS, values, {"long_name": about, "units": units, **mapped}
    found["floor"] = ("along_edge", "across_edge"), mesh.floor, metres
    found["lid"] = ("along_edge",), mesh.lid, metres
    found["roughness"] = columns, mesh.roughness, metres | mapped
    found["residual"] = ("iteration", "equation"), solution.convergence.residuals, {}
    if solution.coarser is not None:
        found["coarser"] = (
            ("coarser_along", "coarser_across", "sigma", "part"),
            solution.coarser,
            {"long_name": "u, v, w and k on every second grid line's mesh"},
        )
    if solution.rotors is not None:
        meaning = "waked over free speed, and thrust coefficient"
        found["rotors"] = ("figure", "turbine"), solution.rotors, {"long_name": meaning}
    if canopy := mesh.canopy:
        found["tree_height"] = columns, canopy.height, metres | mapped
        found["drag_area"] = columns, canopy.drag_area, {"crown": canopy.crown, **mapped}
    return found


def _seal(content: bytes) -> bytes:
    """It follows the NetCDF data, where readers ignore it."""
    return _SEAL + hashlib.sha256(content).hexdigest().encode()


def read_solution(path: Path, settings: str | None = None) -> Solution | None:
    """The stored solution, or None if there is none or its `settings`, where given, were others."""
    if not path.exists():
        return None
    whole = path.read_bytes()
    content = whole[: -len(_seal(b""))]
    # Checked before HDF5 sees it, as damage can hang or crash that library.
    if not whole.endswith(_seal(content)):
        raise DamagedError(path)
    with uninterrupted(), h5py.File(io.BytesIO(content)) as data:
        notes = {name: np.asarray(value).item() for name, value in data.attrs.items()}
        if notes["format_version"] > FORMAT_VERSION:
            raise newer_file(path)
        return _solution(data, notes) if settings in (None, notes["settings"]) else None


def _solution(data: h5py.File, notes: dict[str, Any]) -> Solution:
    frame = WindFrame(*(float(notes[name]) for name in ("origin_x", "origin_y", "grid_direction")))
    along, across, sigma = (data[f"{axis}_edge"][()] for axis in _CELLS)
    floor, lid, roughness = (data[name][()] for name in ("floor", "lid", "roughness"))
    record = Convergence(
        notes["status"],
        float(notes["error"]),
        data["residual"][()],
        tuple(json.loads(notes["remedies"])),
        notes["cause"],
        int(notes.get("remedies_known", 1)),
    )
    state = np.stack([data[name][()] for name in _DESCRIPTIONS if name in data])
    coarser, rotors = (data[name][()] if name in data else None for name in ("coarser", "rotors"))
    canopy = None
    if (drag := data.get("drag_area")) is not None:
        canopy = Canopy(data["tree_height"][()], drag[()], float(drag.attrs["crown"].item()))
    mesh = Mesh(frame, along, across, sigma, floor, lid, roughness, canopy)
    return Solution(mesh, state, record, coarser, rotors)
