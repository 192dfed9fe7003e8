"""What is handed out: the wheel, and the names that later releases must keep."""

import os
import subprocess
import sys
import zipfile

from tests.helpers import ROOT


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
        "print(terrainwind.__file__, terrainwind.Case(path).check()['cell_size'])"
    )
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "installed")}}
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, **options)
    assert printed.startswith(str(tmp_path / "installed"))
    assert round(float(printed.split()[-1])) == 70


def test_kernels_run_with_nowhere_to_cache_them(tmp_path):
    code = (
        "import numba.core.caching as caching; caching.CacheImpl._locator_classes = [];"
        "from terrainwind.wakes.laws import expanded_deficit; print(expanded_deficit(0.75))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b"0.5"


def test_the_tests_have_the_packages_folders():
    def folders(root):
        return {path.parent.name for path in root.glob("*/__init__.py")}

    assert folders(ROOT / "tests") == folders(ROOT / "terrainwind")
