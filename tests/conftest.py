import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import write_case

# For the processes that tests start and run in, which already take a core each.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("TERRAINWIND_REFERENCE_DATA")
    if not folder:
        pytest.skip("TERRAINWIND_REFERENCE_DATA does not name the folder of public measurements")
    return Path(folder).resolve()


@pytest.fixture
def case_folder(tmp_path):
    """Writes a small flat case, with the given tables merged into it."""
    return lambda **tables: write_case(tmp_path / "case", **tables)


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs the command line, and returns its exit status, standard output and standard error."""
    from terrainwind.cli.app import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["terrainwind", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def blank_pictures(monkeypatch):
    """For runs whose pictures are beside the point: drawing them is most of a small run."""
    from matplotlib.figure import Figure

    from terrainwind.view import graphics

    save = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda _, to, **__: save(Figure((0.1, 0.1)), to))
    monkeypatch.setattr(graphics, "can_render", lambda: False)


@pytest.fixture
def files(reference_data):
    """Real input files, as their authors published them."""
    return reference_data / "formats"
