"""One solved direction as NetCDF. The layout is described in docs/results.md."""

import hashlib
import io
import json
from pathlib import Path

import numpy as np
import xarray as xr

from terrainwind._files import replacing
from terrainwind.flow.mesh import Mesh, WindFrame, midpoints
from terrainwind.flow.solution import RESIDUALS, Convergence, Solution
from terrainwind.formats.netcdf import georeferenced, netcdf_bytes, uninterrupted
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
_PACKING = {"zlib": True, "complevel": 1, "shuffle": True}


def write_solution(path: Path, solution: Solution, settings: str, crs: str | None) -> None:
    """`settings` is a digest of all but the mesh that the solution depends on."""
    mesh, record, metres = solution.mesh, solution.convergence, {"units": "m"}
    along, across = midpoints(mesh.along), midpoints(mesh.across)
    x, y = mesh.frame.to_map(along[:, None], across[None, :])
    variables = {
        name: (_CELLS, values, dict(zip(("long_name", "units"), _DESCRIPTIONS[name], strict=True)))
        for name, values in zip(_DESCRIPTIONS, solution.state, strict=False)
    }
    dataset = xr.Dataset(
        {
            **variables,
            "floor": (("along_edge", "across_edge"), mesh.floor, metres),
            "lid": ("along_edge", mesh.lid, metres),
            "roughness": (_CELLS[:2], mesh.roughness, metres),
            "residual": (("iteration", "equation"), record.residuals),
        },
        coords={
            "along": ("along", along, metres),
            "across": ("across", across, metres),
            "sigma": midpoints(mesh.sigma),
            "along_edge": ("along_edge", mesh.along, metres),
            "across_edge": ("across_edge", mesh.across, metres),
            "sigma_edge": mesh.sigma,
            "x": (_CELLS[:2], x, metres),
            "y": (_CELLS[:2], y, metres),
            "equation": list(RESIDUALS),
        },
        attrs={
            "title": "terrainwind flow for a reference speed of 1 m/s",
            "format_version": FORMAT_VERSION,
            "settings": settings,
            "crs": crs or "",
            "grid_direction": mesh.frame.direction,
            "origin_x": mesh.frame.origin_x,
            "origin_y": mesh.frame.origin_y,
            "status": record.status,
            "error": record.error,
            "remedies": json.dumps(record.remedies),
            "cause": record.cause,
            "remedies_known": record.remedies_known,
        },
    )
    if solution.coarser is not None:
        dataset["coarser"] = (
            ("coarser_along", "coarser_across", "sigma", "part"),
            solution.coarser,
            {"long_name": "u, v, w and k on every second grid line's mesh"},
        )
    if solution.rotors is not None:
        about = {"long_name": "waked over free speed, and thrust coefficient"}
        dataset["rotors"] = (("figure", "turbine"), solution.rotors, about)
    if canopy := mesh.canopy:
        dataset["tree_height"] = (_CELLS[:2], canopy.height, metres)
        dataset["drag_area"] = (_CELLS[:2], canopy.drag_area, {"crown": canopy.crown})
    large = {name: each.shape for name, each in dataset.variables.items() if each.ndim > 1}
    encoding = {
        name: _PACKING | {"chunksizes": shape} for name, shape in large.items() if all(shape)
    }
    content = netcdf_bytes(georeferenced(dataset, crs), encoding)
    with replacing(path) as scratch:
        scratch.write_bytes(content + _seal(content))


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
    with uninterrupted(), xr.open_dataset(io.BytesIO(content), engine="h5netcdf") as data:
        if data.attrs["format_version"] > FORMAT_VERSION:
            raise newer_file(path)
        return _solution(data) if settings in (None, data.attrs["settings"]) else None


def _solution(data: xr.Dataset) -> Solution:
    notes = data.attrs
    frame = WindFrame(*(float(notes[name]) for name in ("origin_x", "origin_y", "grid_direction")))
    along, across, sigma = (data[f"{axis}_edge"].values for axis in _CELLS)
    floor, lid, roughness = (data[name].values for name in ("floor", "lid", "roughness"))
    record = Convergence(
        notes["status"],
        float(notes["error"]),
        data["residual"].values,
        tuple(json.loads(notes["remedies"])),
        notes["cause"],
        int(notes.get("remedies_known", 1)),
    )
    state = np.stack([data[name].values for name in _DESCRIPTIONS if name in data])
    coarser = np.ascontiguousarray(data["coarser"].values) if "coarser" in data else None
    canopy = None
    if (drag := data.get("drag_area")) is not None:
        canopy = Canopy(data["tree_height"].values, drag.values, float(drag.attrs["crown"]))
    mesh = Mesh(frame, along, across, sigma, floor, lid, roughness, canopy)
    rotors = data["rotors"].values if "rotors" in data else None
    return Solution(mesh, state, record, coarser, rotors)
