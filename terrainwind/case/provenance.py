"""The inputs and the versions that a report lists."""

import os
import platform
from importlib import metadata

from terrainwind._files import sha256_of
from terrainwind._version import __version__
from terrainwind.case.source import Source
from terrainwind.view.report.provenance import InputFile, Provenance

_PACKAGES = ("fipy", "numba", "numpy", "scipy", "rasterio", "pyproj", "shapely", "pyvista")


def input_files(source: Source) -> list[InputFile]:
    files = []
    for path in dict.fromkeys(source.inputs()):
        name = path.relative_to(source.folder) if path.is_relative_to(source.folder) else path
        files.append(InputFile(os.fspath(name), path.stat().st_size, sha256_of(path)))
    return files


def provenance(source: Source) -> Provenance:
    versions = {
        "terrainwind": __version__,
        "Python": platform.python_version(),
        **{name: metadata.version(name) for name in _PACKAGES},
        "on": f"{platform.system()} {platform.machine()}",
    }
    return Provenance(
        source.path.name, source.text, source.overrides, input_files(source), versions
    )
