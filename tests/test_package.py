"""What is handed out: the wheel, and the names that later releases must keep."""

import inspect
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import typer.main

import terrainwind
from terrainwind.case.schema import SECTIONS
from terrainwind.cli.app import app

ROOT = Path(__file__).parent.parent


def arguments(name, function):
    yield name
    parameters = list(inspect.signature(function).parameters.values())
    for place, each in enumerate(each for each in parameters if each.name != "self"):
        if not each.name.startswith("_"):
            where = f" at {place}" if each.kind == each.POSITIONAL_OR_KEYWORD else ""
            default = "" if each.default is each.empty else f" = {each.default!r}"
            yield f"{name}: {each.name}{where}{default}"


def public_api():
    for name in ("Case", "init_case", "Wind"):
        yield from arguments(name, getattr(terrainwind, name))
    yield from set(terrainwind.__all__) - {"Case", "init_case", "Wind"}
    for owner in (terrainwind.Case, terrainwind.Flow, terrainwind.Scene):
        for name, member in vars(owner).items():
            if name in ("__call__", "__enter__") or not name.startswith("_"):
                yield from arguments(f"{owner.__name__}.{name}", getattr(member, "fget", member))
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"terrainwind {name} {flag}" for each in command.params for flag in each.opts)
    for section, model in SECTIONS.items():
        yield from (f"[{section}] {key}" for key in model.model_fields)


def test_the_public_api_is_the_listed_one():
    """A line that has gone breaks users' programs. A new one is a promise, so list it knowingly."""
    assert set(public_api()) == set((ROOT / "tests/public_api.txt").read_text().splitlines())


def test_the_wheel_holds_all_that_a_run_needs(tmp_path):
    build = sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed")
        names = set(wheel.namelist())
    beside_code = {
        path.relative_to(ROOT).as_posix()
        for path in (ROOT / "terrainwind").rglob("*.*")
        if "__pycache__" not in path.parts
    }
    assert beside_code <= names
    assert not [name for name in names if "results/" in name]

    code = (
        "import terrainwind; path = terrainwind.init_case('demo', 'cumberland');"
        "print(terrainwind.__file__, terrainwind.Case(path).check()['cells'])"
    )
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "installed")}}
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, **options)
    assert printed.startswith(str(tmp_path / "installed"))
    assert printed.endswith("[112, 112, 26]\n")


def test_kernels_run_with_nowhere_to_cache_them(tmp_path):
    code = (
        "import numba.core.caching as caching; caching.CacheImpl._locator_classes = [];"
        "from terrainwind.wakes.laws import expanded_deficit; print(expanded_deficit(0.75))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b"0.5"
