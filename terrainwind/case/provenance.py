"""Where a case's inputs came from: their files, the versions in use, and what was made up."""

import os
import platform
import tomllib
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from string import Template

from terrainwind._files import sha256_of
from terrainwind._version import __version__
from terrainwind.case.packaged import TEMPLATE
from terrainwind.case.schema.section import as_list
from terrainwind.case.source import Source
from terrainwind.view.report.provenance import InputFile, Provenance

_PACKAGES = ("fipy", "numba", "numpy", "scipy", "rasterio", "pyproj", "shapely", "pyvista")


def input_files(source: Source, layouts: Sequence[Path] = ()) -> list[InputFile]:
    files = []
    for path in dict.fromkeys([*source.inputs(), *layouts]):
        name = path.relative_to(source.folder) if path.is_relative_to(source.folder) else path
        files.append(InputFile(os.fspath(name), path.stat().st_size, sha256_of(path)))
    return files


def provenance(source: Source, layouts: Sequence[Path] = ()) -> Provenance:
    versions = {
        "terrainwind": __version__,
        "Python": platform.python_version(),
        **{name: metadata.version(name) for name in _PACKAGES},
        "on": f"{platform.system()} {platform.machine()}",
    }
    return Provenance(
        source.path.name, source.text, source.overrides, input_files(source, layouts), versions
    )


_TEMPLATE_KEYS = {
    "wind": ("frequency", "weibull_a"),
    "turbine": ("diameter", "rated_power", "rated_speed"),
}
"""While these keys are as `init` wrote them, the table has not been replaced."""


def made_up_inputs(source: Source) -> list[str]:
    """List what the case calls made up, generated terrain, and what is left of the template."""
    blanks = {"terrain": "", "bounds": 0, "crs": "", "turbines": 0}
    template = tomllib.loads(Template(TEMPLATE.read_text("utf-8")).substitute(blanks))
    keys = source.keys
    left = [
        name
        for name, tables in (("wind", [keys.wind]), ("turbine", keys.turbine or ()))
        if any(
            all(
                as_list(getattr(own, key)) == as_list(template[name][key])
                for key in _TEMPLATE_KEYS[name]
            )
            for own in tables
        )
    ]
    if left:
        tables = " and ".join(f"[{name}]" for name in left)
        source.warn(
            f"These results rest on the made-up {' and '.join(left)} that `terrainwind init` wrote, and say nothing of a real project. Put your own under {tables}."
        )
    generated = ["terrain"] * bool(keys.terrain.generator)
    return list(dict.fromkeys([*(keys.made_up or ()), *generated, *left]))
