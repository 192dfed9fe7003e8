"""An imported .wrg whose points differ in their roses, and not in their speeds."""

import numpy as np
import pytest

from terrainwind import Case
from terrainwind.formats.wind.wrg import ResourceGrid, format_wrg, read_resource_grids

AXIS = np.arange(0.0, 1001, 250)


@pytest.fixture
def folder(case_folder):
    """The west wind is the strong one everywhere, but blows most often in the east."""
    folder = case_folder(flow={"file": "a.wrg"}, wind=None, wake={"model": "jensen"})
    frequency = np.ones((5, 5, 12))
    frequency[..., 9] += AXIS[:, None] / 100
    frequency /= frequency.sum(axis=-1, keepdims=True)
    scale = np.broadcast_to(np.where(np.arange(12) == 9, 11.0, 5.0), frequency.shape)
    grid = ResourceGrid(AXIS, AXIS, 60, np.zeros((5, 5)), frequency, scale, 2 + 0 * scale)
    (folder / "a.wrg").write_text(format_wrg(grid))
    return folder


@pytest.mark.parametrize("method", ["anneal", "lazy-greedy"])
def test_the_search_goes_where_the_strong_wind_is_frequent(folder, method):
    keys = {"optimize.method": method, "optimize.turbines": 3, "optimize.evaluations": 5000}
    assert min(each["x"] for each in Case(folder, keys).optimize()["turbines"]) > 900


def test_an_export_keeps_each_points_rose_or_says_that_it_cannot(folder, tmp_path):
    case = Case(folder)
    case.export("wrg", tmp_path / "b.wrg", cell=50)
    [grid], _ = read_resource_grids(tmp_path / "b.wrg")
    west = np.interp([250, 750], grid.x, grid.frequency[:, 5, 9])
    assert west == pytest.approx([3.5 / 14.5, 8.5 / 19.5], abs=0.002)
    assert case.warnings == []
    case.to_xarray()
    assert "one frequency and one Weibull k for each sector" in case.warnings[0]


def test_a_windio_grid_gives_the_energy_of_the_wrg_that_it_came_from(folder):
    case, layout = Case(folder), {"x": [250, 750], "y": [200, 800]}
    case.export("windio", folder / "b.yaml", layout, cell=50)
    theirs, own = (
        [turbine["aep_mwh"] for turbine in each.evaluate(layout)["turbines"]]
        for each in (Case(folder, {"flow.file": "b.yaml"}), case)
    )
    assert theirs == pytest.approx(own, rel=0.002)
    assert own[1] > 1.3 * own[0]
