"""One climate, written in many units, headings, orders and shapes, is itself or a refusal."""

from random import Random

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.special import gamma

from terrainwind import InputError
from terrainwind.formats.wind.catalogue import read_wind
from terrainwind.formats.wind.wind_file import WindRequest

HEIGHT, SECTORS = 80, np.arange(0.0, 360, 30)
COUNTS = np.array([20, 20, 30, 30, 40, 40, 50, 70, 120, 90, 60, 30])
SCALES, SHAPE = np.array([5, 5, 5.5, 6, 6, 6.5, 7, 8, 10, 9, 7, 6]), 2.4
MEANS = SCALES * gamma(1 + 1 / SHAPE)

SPEED_NAMES = ["speed", "Wind Speed", "wind_speed", "WS", "wspd", "Spd80m", "WS_80m_Avg", "ff"]
DIRECTION_NAMES = ["direction", "Wind Dir", "wind_direction", "WD", "Dir80m", "WD_80m_Avg", "dd"]
SPEED_UNITS = {
    1: ["", "m/s", "m s-1", "ms-1", "mps", "meters per second"],
    3.6: ["km/h", "kph", "kmh", "km h-1"],
    1.943844: ["kt", "kts", "knots"],
    2.236936: ["mph", "miles per hour", "mi/h"],
    3.28084: ["ft/s", "fps"],
    100: ["cm/s"],
    60: ["m/min"],
    0.0036: ["Mm/h"],
}
ANGLE_UNITS = {1: ["", "deg", "°", "degrees"], np.pi / 180: ["rad", "radians"], 10 / 9: ["gon"]}
PLACES_OF_UNITS = ["{} [{}]", "{} ({})", "{}_{}", "{} {}", "{}, {}", "in a row of their own"]
OTHERS = {
    "direct_radiation": lambda speed: 37 * speed,
    "wind_gust": lambda speed: 1.4 * speed,
    "speed_std": lambda speed: 0.1 * speed,
    "Spd80mMax": lambda speed: 1.3 * speed,
    "Dir80mStd": lambda speed: 40 / speed,
    "rotor_speed": lambda speed: 2 * speed,
    "temperature": lambda speed: 20 - speed,
    "xyzzy": lambda speed: speed + 3,
}


def units(spellings):
    return [(factor, name) for factor, names in spellings.items() for name in names]


def records():
    """Each sector has the quantiles of its distribution."""
    random = np.random.default_rng(0)
    shares = np.concatenate([(np.arange(count) + 0.5) / count for count in COUNTS])
    speed = stats.weibull_min.ppf(shares, SHAPE, scale=np.repeat(SCALES, COUNTS))
    direction = (np.repeat(SECTORS, COUNTS) + random.uniform(-13, 13, len(speed))) % 360
    order = random.permutation(len(speed))
    return speed[order], direction[order]


def some_table(random):
    """A name, a unit and the values of each column."""
    (speed, direction), hours = records(), np.arange(COUNTS.sum())
    (per_metre, speed_unit), (per_degree, angle) = map(
        random.choice, map(units, (SPEED_UNITS, ANGLE_UNITS))
    )
    name, vane = random.choice(SPEED_NAMES), random.choice(DIRECTION_NAMES)
    weight = random.choice(["frequency", "freq_val", "probability", "Share", "P", "wgt"])
    total, more = random.choice([1, 100, 8760]), []
    shape = random.choice(["series", "components", "stacked", "wide", "bins", "sectors"])
    if shape == "bins":
        edges = np.arange(0, 31.0)
        shares = np.diff(stats.weibull_min.cdf(edges, SHAPE, scale=SCALES[:, None]))
        speed, direction = (each.ravel() for each in np.meshgrid(edges[1:] - 0.5, SECTORS))
        more = [(weight, "", total * (shares.T * COUNTS / COUNTS.sum()).T.ravel())]
    elif shape == "sectors":
        speed, direction = SCALES, SECTORS
        name, k = random.choice([("A", "k"), ("weibull_a", "weibull_k"), ("Scale", "Shape")])
        more = [(weight, "", total * COUNTS / COUNTS.sum()), (k, "", np.full(12, SHAPE))]
    elif shape == "stacked":
        speed, direction = np.concatenate([0.6 * speed, speed, 1.2 * speed]), np.tile(direction, 3)
        level = random.choice(["height", "z", "Level", "sensor", "hgt"])
        hours, more = np.tile(hours, 3), [(level, "", np.repeat([20, HEIGHT, 150], len(hours)))]
    elif shape == "wide":
        name, vane, more = "Spd80m", "Dir80m", [("Spd40m", speed_unit, 0.8 * per_metre * speed)]
    if random.random() < 0.3:
        direction = (direction + 180) % 360 - 180
    columns = [(name, speed_unit, per_metre * speed), (vane, angle, per_degree * direction)]
    if shape == "components":
        names = random.choice([("u", "v"), ("u80", "v80"), ("U wind", "V wind")])
        parts = (-per_metre * speed * each(np.radians(direction)) for each in (np.sin, np.cos))
        columns = list(zip(names, [speed_unit] * 2, parts, strict=True))
    if shape not in ("bins", "sectors"):
        more.append(("time", "", np.datetime64("2020-01-01T00:00") + 60 * hours))
        extras = random.sample(list(OTHERS), 3)
        more += [(extra, "", OTHERS[extra](speed)) for extra in extras]
    rows = random.sample(range(len(speed)), len(speed))
    rows = random.choice([rows, np.sort(rows), np.sort(rows)[::-1]])
    columns = random.sample(columns + more, len(columns + more))
    return [(*about, values[rows]) for *about, values in columns]


def text_of(columns, place, delimiter, decimal):
    def cell(value):
        return f"{value:.6g}".replace(".", decimal) if isinstance(value, float) else str(value)

    names, stated, values = zip(*columns, strict=True)
    head = [names, stated]
    if "{" in place:
        head = [[f'"{place.format(n, unit) if unit else n}"' for n, unit, _ in columns]]
    rows = [*head, *(map(cell, row) for row in zip(*values, strict=True))]
    return "".join(f"{delimiter.join(row)}\n" for row in rows)


def is_read(path):
    """False if it is refused. If not, it must be the climate."""
    try:
        wind = read_wind(path, WindRequest(height=HEIGHT))
    except InputError as error:
        assert str(path) in str(error)
        return False
    sector = np.rint(wind.direction / 30).astype(int) % 12
    frequency = np.bincount(sector, wind.frequency)
    assert frequency / frequency.sum() == pytest.approx(COUNTS / COUNTS.sum(), abs=0.001)
    means = np.bincount(sector, wind.frequency * wind.mean_speeds) / frequency
    assert means == pytest.approx(MEANS, rel=0.005)
    return True


def save_table(path, random):
    marks = random.choice([(",", "."), (";", ","), ("\t", "."), ("|", ".")])
    title = random.choice(["", "Mast 7, wind speed and direction\n\n"])
    text = text_of(some_table(random), random.choice(PLACES_OF_UNITS), *marks)
    path.write_text(title + text, random.choice(["utf-8", "cp1252", "utf-16"]))
    return path


def save_netcdf(path, random):
    variables = {
        name: ("time", values, {"units": unit} if unit else {})
        for name, unit, values in some_table(random)
    }
    xr.Dataset(variables).to_netcdf(path, engine=random.choice(["scipy", "h5netcdf"]))
    return path


@pytest.mark.parametrize(("save", "count"), [(save_table, 500), (save_netcdf, 80)])
def test_the_same_climate_or_a_refusal(tmp_path, save, count):
    outcomes = [is_read(save(tmp_path / f"seed-{seed}", Random(seed))) for seed in range(count)]
    # To refuse everything would pass too, but for this.
    assert np.mean(outcomes) > 0.6
