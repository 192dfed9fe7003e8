"""Follows docs/extending.md to the letter, in a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from terrainwind.flow.field import BackgroundField
from terrainwind.flow.mesh import CellCounts
from terrainwind.flow.meshing import MeshSettings, build_mesh
from terrainwind.flow.rans.solve import solve
from terrainwind.flow.settings import SolverSettings
from terrainwind.terrain.surface import Terrain
from tests.helpers import INFLOW, ROOT, square, write_case

PAGE = (ROOT / "docs/extending.md").read_text("utf-8")
SECTIONS = dict(re.findall(r"^## (.+?)\n(.*?)(?=^## |\Z)", PAGE, re.M | re.S))
BLOCK = r"```py\n(.*?)```"


@pytest.fixture
def extended(tmp_path):
    """Makes a section's one new file and one new line, and gives a runner of the command."""
    for folder in ("terrainwind", "meshes"):
        shutil.copytree(
            ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__")
        )

    def run(*arguments):
        # The copy's kernels are not compiled, and these cases are too small to need it.
        options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_DISABLE_JIT": "1"}, "text": True}
        return subprocess.check_output([sys.executable, "-m", "terrainwind", *arguments], **options)

    def follow(title):
        [(name, code)] = re.findall(rf"Save this as `(.+?)`:\s+{BLOCK}", SECTIONS[title], re.S)
        [(table, file, line)] = re.findall(
            rf"to `(\w+)` in `(.+?)`:\s+{BLOCK}", SECTIONS[title], re.S
        )
        assert not (tmp_path / name).exists()
        assert line.count("\n") == 1
        (tmp_path / name).write_text(code)
        text = (tmp_path / file).read_text()
        (tmp_path / file).write_text(
            re.sub(rf"^{table}\b.*{{\n", rf"\g<0>{line}", text, flags=re.M)
        )
        return run

    return follow


def test_a_wake_model(extended, tmp_path):
    run = extended("A wake model")
    case = write_case(tmp_path / "case", wake={"model": "tube"})
    (case / "row.csv").write_text("x,y\n100,500\n500,530\n500,900\n")
    summary = json.loads(run("evaluate", case, case / "row.csv", "--json"))
    waked = 8 * (1 - np.exp(-1) * (1 - np.sqrt(1 - 0.88)))
    assert summary["wake_model"] == "tube"
    assert [each["waked_speed"] for each in summary["turbines"]] == pytest.approx(
        [8, waked, 8], abs=1e-4
    )


def test_a_loss(extended, tmp_path, capfd):
    run = extended("A loss")
    case = write_case(tmp_path / "case", wake={"model": "jensen"}, losses={"availability": 0.1})
    (case / "one.csv").write_text("x,y,hub_height\n500,500,80\n")
    summary = json.loads(run("evaluate", case, case / "one.csv", "--json"))
    losses = {each["name"]: each["loss"] for each in summary["losses"]}
    assert losses["icing"] == pytest.approx(0.008)
    others = 0.9 * 0.98 * 0.96 * 0.976 * 0.99
    assert summary["p50_mwh"] == pytest.approx(summary["aep_mwh"] * others * 0.992)
    model = tmp_path / "terrainwind/siting/icing.py"
    model.write_text(model.read_text().replace("return ", "return 1 + "))
    with pytest.raises(subprocess.CalledProcessError):
        run("evaluate", case, case / "one.csv")
    assert "'icing' came to 1.008" in capfd.readouterr().err


def test_an_optimizer(extended, tmp_path):
    run = extended("An optimizer")
    case = write_case(tmp_path / "case", wake={"model": "jensen"}, optimize={"method": "lottery"})
    run("export", case, "--to", "geojson", "--out", tmp_path / "layout.geojson")
    summary = json.loads((case / "results/summary.json").read_text())
    assert (summary["optimizer"]["method"], summary["optimizer"]["evaluations"]) == ("lottery", 50)
    assert (len(summary["turbines"]), summary["wake_loss"]) == (4, 0)


def test_a_file_format(extended, tmp_path, capfd):
    run = extended("A file format")
    wind = {"file": "mast.steady", "direction": None, "speed": None, "height": None}
    case = write_case(tmp_path / "case", wind=wind)
    (case / "mast.steady").write_text("200 7,5 80\n")
    (case / "points.csv").write_text("x,y,height\n500,500,80\n")
    assert "500,500,80,7.5,200," in run("probe", case, case / "points.csv")
    write_case(case, wind=wind | {"file": ["mast.steady"] * 2})
    with pytest.raises(subprocess.CalledProcessError):
        run("check", case)
    assert "only time series can be joined" in capfd.readouterr().err


def test_a_source_term():
    names = {}
    exec(re.search(BLOCK, SECTIONS["A source term"], re.S)[1], names)
    terrain = Terrain.flat(0.03)
    mesh = build_mesh(terrain, square(800), 270, MeshSettings(CellCounts(24, 8, 20)))
    solution = solve(mesh, INFLOW, SolverSettings(), physics=names["forest"])
    assert solution.convergence.status == "converged"
    heights = np.array([10.0, 400])
    speeds = BackgroundField(terrain, [solution.flow()])(0, 0, heights, 270).speed
    among_trees, aloft = speeds / INFLOW.speed(heights, 0.03)
    assert among_trees < 0.6
    assert aloft > 1
