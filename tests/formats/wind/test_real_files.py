"""Files as their authors published them. Expected values are read off the files by other means."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from terrainwind import InputError
from terrainwind.formats.wind.catalogue import read_wind
from terrainwind.formats.wind.wasp import read_tab
from terrainwind.formats.wind.wind_file import WindRequest
from terrainwind.formats.wind.wrg import read_resource_grids, read_resource_point


def sector_moments(wind):
    """Each sector's mean speed and mean cube, by SciPy's Weibull distribution."""
    sectors = stats.weibull_min(wind.weibull.shape, scale=wind.weibull.scale)
    return np.array([sectors.moment(1), sectors.moment(3)])


def assert_has_the_sectors_of(wind, speed, direction):
    """Calms are shared among the sectors, and so lower every sector's moments alike."""
    windy = speed >= 0.3
    sector = ((direction[windy] + 15) // 30 % 12).astype(int)
    shares = sector.value_counts(normalize=True).reindex(range(12), fill_value=0).to_numpy()
    assert wind.direction.tolist() == list(range(0, 360, 30))
    assert wind.frequency == pytest.approx(shares, abs=1e-9)
    groups = [(speed[windy] ** order).groupby(sector).mean() for order in (1, 3)]
    expected = windy.mean() * np.array(groups)
    assert sector_moments(wind)[:, shares > 0] == pytest.approx(expected, rel=0.003)
    assert (
        f"{len(speed)} of {len(speed)} records are used, with {(~windy).sum()} calm"
        in wind.reading.facts["Records"]
    )


@pytest.mark.parametrize(("name", "height"), [("M2_60m.tab", 60), ("winds100.tab", 100)])
def test_a_tab_keeps_each_sectors_frequency_mean_speed_and_power_density(files, name, height):
    wind, rows = read_tab(files / "tab" / name), np.loadtxt(files / "tab" / name, skiprows=4)
    frequency = np.loadtxt(files / "tab" / name, skiprows=3, max_rows=1)
    assert (wind.height, wind.direction.tolist()) == (height, list(range(0, 360, 30)))
    assert wind.frequency == pytest.approx(frequency / frequency.sum())
    # The speeds are upper edges, and the wind is spread evenly within each bin.
    top, bottom, shares = rows[:, 0], np.append(0, rows[:-1, 0]), rows[:, 1:] / rows[:, 1:].sum(0)
    means = [(top**power - bottom**power) / power / (top - bottom) @ shares for power in (2, 4)]
    assert sector_moments(wind) == pytest.approx(np.array(means), rel=1e-3)


@pytest.mark.parametrize(
    "name", ["wrg/M2_60m.wrg", "wrg/wrg_example.wrg", "more/parque_ficticio_80m.wrg"]
)
def test_every_point_and_sector_of_a_wrg_is_in_its_place(files, name):
    ([grid], _), lines = (
        read_resource_grids(files / name),
        (files / name).read_text().splitlines()[1:],
    )
    assert grid.elevation.size == len(lines)
    for line in lines:
        cells = line.split()[-8 - 3 * len(grid.directions) :]
        x, y, elevation, height, *_ = values = np.array(cells, float)
        frequency, scale, shape = values[8:].reshape(-1, 3).T
        point = list(grid.x).index(x), list(grid.y).index(y)
        assert (grid.elevation[point], grid.height) == (elevation, height)
        assert grid.frequency[point] == pytest.approx(frequency / frequency.sum())
        assert grid.scale[point] == pytest.approx(scale / 10)
        assert grid.shape[point] == pytest.approx(shape / 100)


def test_the_wrg_files(files):
    mast = read_resource_point(files / "wrg/M2_60m.wrg", WindRequest())
    [grid], _ = read_resource_grids(files / "wrg/wrg_example.wrg")
    assert (mast.position, mast.height, mast.weibull.scale[9], mast.weibull.shape[9]) == (
        (202_139, 2_241_811),
        60,
        8.1,
        2.2,
    )
    assert (grid.scale.shape, grid.height, grid.scale[0, 1, 0], grid.shape[1, 0, 3]) == (
        (2, 3, 12),
        90,
        10.7,
        4.07,
    )
    with pytest.raises(InputError, match="the wind at 6 points"):
        read_resource_point(files / "wrg/wrg_example.wrg", WindRequest())


@pytest.mark.parametrize(
    ("name", "layout"),
    [
        ("demo_data2.csv", {}),
        ("campbell_scientific_demo_data1.csv", {"skiprows": [0, 2, 3]}),
        ("windographer_demo_data1.txt", {"skiprows": 12, "sep": "\t"}),
    ],
)
def test_logger_files(files, name, layout):
    path = files / "mast" / name
    with pytest.raises(InputError, match=r"the wind at 40, 60, 80 m\. Set height"):
        read_wind(path, WindRequest())
    wind = read_wind(path, WindRequest("Spd80mN", "Dir78mS", icing=False))
    series = pd.read_csv(path, **layout)
    assert_has_the_sectors_of(wind, series["Spd80mN"], series["Dir78mS"])
    assert "7 time steps are missing" in wind.reading.warnings[0]


def test_a_compressed_series(files):
    path = files / "mast/timeseries_8000.csv.gz"
    wind, series = read_wind(path, WindRequest()), pd.read_csv(path)
    assert_has_the_sectors_of(wind, series["ws"], series["wd"])
