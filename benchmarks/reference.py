"""The public data that benchmarks and validation tests use, and the sites made from them."""

from __future__ import annotations

import argparse
import importlib.util
import os
import tempfile
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from terrainwind import Case

Keys = Mapping[str, Any]
IMAGES = Path(__file__).parent.parent / "docs/images"

_SITES = {
    "askervein": """
        [terrain]
        file = "{data}/askervein/askervein_elevation_10m.tif"
        [site]
        bounds = [74500, 822700, 76600, 824500]
        [wind]
        direction = 210
        speed = 8.9
        height = 10
        north = "grid"
        datum = "inflow"  # it was measured on the plain upwind
    """,
    "bolund": """
        [terrain]
        file = "{data}/field/bolund/dem.tif"
        roughness = "{data}/field/bolund/roughness.tif"
        [site]
        bounds = [694572, 6177372, 694792, 6177512]
        [wind]
        direction = [239, 270]
        speed = 10
        height = 5
        north = "grid"
    """,
    "kohala": """
        [terrain]
        file = "{data}/formats/map/Elevation and roughness contours - Hawaii.map"
        roughness = "{data}/formats/map/Roughness.map"
        crs = "EPSG:32605"
        [site]
        boundary = "{data}/formats/boundary/Boundary.shp"
        [[mast]]
        name = "M2"
        file = "{data}/formats/tab/M2_60m.tab"
        position = [202139, 2241811]
        [[mast]]
        name = "M3"
        file = "{data}/formats/kohala/M3_100m.tab"
        position = [199186, 2242285]
        [turbine]
        curve = "{data}/formats/more/Hawaii 2.0 MW.trbx"
    """,
    "butte": """
        [terrain]
        file = "{data}/steep/big_butte.tif"
        [site]
        bounds = [333760, 4804310, 338760, 4809310]
        [wind]
        direction = 270
        speed = 10
        height = 10
    """,
    "towie": """
        [terrain]
        file = "{data}/field/hill_of_towie/dem_50m.tif"
        roughness = 0.1
        [site]
        bounds = [334639, 845434, 338305, 848100]  # 200 m beyond the turbines
        [wind]
        file = "{data}/field/hill_of_towie/rose_2023_weibull.csv"
        height = 59
        [turbine]
        curve = "{data}/field/hill_of_towie/swt_2p3_82.csv"
        diameter = 82
        hub_heights = 59
    """,
    "perdigao": """
        [terrain]
        file = "{data}/field/perdigao/dem.tif"
        roughness = 0.5
        [site]
        bounds = [607300, 4395400, 609500, 4397500]
        [wind]
        direction = 60.75
        speed = 8.791
        height = 100
        position = [608829.7, 4396740.7]  # the top sonic of tse13, on the upwind ridge
    """,
    "haute-borne": """
        [terrain]
        crs = "EPSG:32631"
        [site]
        bounds = [690900, 5368900, 691900, 5370500]
        [wind]
        file = "{data}/field/la_haute_borne/era5_100m.csv.gz"
        height = 100
        [turbine]
        curve = "{data}/field/la_haute_borne/mm82.csv"
        diameter = 82
        hub_heights = 80
    """,
    "rugged": """
        [terrain]
        generator = "diamond-square"
        size = 3000
        relief = 450
        persistence = 0.55
        [site]
        bounds = [400, 400, 2600, 2600]
        [wind]
        direction = 270
        speed = 10
        height = 80
    """,
}


def data_folder() -> Path:
    folder = os.environ.get("TERRAINWIND_REFERENCE_DATA")
    if not folder:
        raise SystemExit("Set TERRAINWIND_REFERENCE_DATA to the folder of public measurements.")
    return Path(folder).resolve()


def table(name: str) -> pd.DataFrame:
    return pd.read_csv(data_folder() / name)


@contextmanager
def site(name: str, overrides: Keys | None = None, kept: Path | None = None) -> Iterator[Case]:
    """A case in a scratch folder, unless its flows are `kept` in one to be used again."""
    text = _SITES[name]
    with working_folder(kept) as parent:
        (folder := parent / name).mkdir(parents=True, exist_ok=True)
        (folder / "case.toml").write_text(
            text.format(data=data_folder().as_posix()) if "{data}" in text else text
        )
        yield Case(folder, overrides)


@contextmanager
def working_folder(kept: Path | None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        yield kept or Path(scratch)


def add_folder_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--keep", type=Path, metavar="DIR", help="store and reuse the flows here")


def add_keys_option(parser: argparse.ArgumentParser) -> None:
    """`--set` gives pairs of a key and its value in TOML, to make a dictionary of."""

    def pair(text: str) -> tuple[str, Any]:
        key, _, value = text.partition("=")
        return key, tomllib.loads(f"value = {value}")["value"]

    about = "as in mesh.inversion=false"
    parser.add_argument(
        "--set", action="append", default=[], type=pair, metavar="KEY=VALUE", help=about
    )


def openfoam() -> Any:
    """The script that runs simpleFoam on given vertices. It lies beside the data."""
    path = data_folder().parent / "peers/openfoam.py"
    spec = importlib.util.spec_from_file_location("openfoam", path)
    if not (path.is_file() and spec and spec.loader):
        raise SystemExit(f"This benchmark needs {path}, and OpenFOAM.")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
