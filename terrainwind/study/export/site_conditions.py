"""The wind at each turbine and mast, without wakes, in the tables that turbine makers ask for."""

import datetime
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.flow.field import horizontal_speed
from terrainwind.formats.exports.site_conditions import (
    SPEEDS,
    DeviceEntry,
    TurbineEntry,
    WindTables,
    format_site_conditions,
)
from terrainwind.siting.loads.hub_wind import with_turbulence
from terrainwind.siting.loads.suitability import (
    GUST_FACTOR,
    LACKS_DENSITY,
    LACKS_EXTREME,
    SuitabilityModel,
)
from terrainwind.siting.sited_farm import SitedFarm
from terrainwind.study.export.output import Output
from terrainwind.turbine.types import Layout
from terrainwind.wind.campaign import Level, Station
from terrainwind.wind.series import SECTORS, sector_of
from terrainwind.wind.weibull import Weibull

SLOWEST = 0.5
"""m/s, at which the intensity of the calm bin is taken."""
RAREST = 1e-6
"""The share of the time, under which a sector counts as empty."""
MAST_SPAN = 0.5
"""The depth over which the flow's shear at a mast is taken, as a share of its height."""


def write_site_conditions(
    path: Path, farm: SitedFarm, name: str, crs: str | None, output: Output
) -> None:
    model, layout, loads = farm.siting.loads, farm.layout, farm.loads
    stations = farm.plan.campaign.stations if farm.plan.campaign else ()
    names = farm.labels
    masts = {f"mast {each.name}" if each.name in names else each.name: each for each in stations}
    extreme, density, factor = loads.extreme_wind, loads.air_density, loads.complexity_factor
    turbines = {}
    for n, kind in enumerate(farm.types[each] for each in layout.kind):
        place = _entry(model, layout.take([n]), kind.diameter)
        turbines[names[n]] = TurbineEntry(
            place,
            kind.name,
            kind.curve.rated_power,
            kind.diameter,
            _nearest(masts, place),
            extreme[n],
            GUST_FACTOR * extreme[n],
            density[n],
            loads.wind.mean_speed[n],
            factor[n],
        )
    for what, values, lacks in (
        ("V50", extreme, LACKS_EXTREME),
        ("air density", density, LACKS_DENSITY),
    ):
        if np.isnan(values).any():
            output.warn(
                f"{path.name} has null for the {what}, where its format wants a number. {lacks}"
            )
    if model.masts is None:
        output.warn(
            f"No series under [[mast]] has enough records of the turbulence. {path.name} has the flow's or the stated intensity at every speed, and an assumed spread."
        )
    if not model.rows.is_distributed:
        output.warn(
            f"The climate has only a few speeds, so the Weibull fits in {path.name} mean little."
        )
    devices = {key: _mast_entry(model, each) for key, each in masts.items()}
    date = datetime.date.today().isoformat()
    output.text(path, format_site_conditions(name, crs, date, devices, turbines))


def _nearest(masts: dict[str, Station], place: DeviceEntry) -> str:
    blended = {key: each for key, each in masts.items() if each.blends}
    distances = {key: np.hypot(each.x - place.x, each.y - place.y) for key, each in blended.items()}
    return min(distances, key=lambda key: distances[key], default="")


def _entry(model: SuitabilityModel, position: Layout, span: float) -> DeviceEntry:
    """Sectors are those of the wind at that place. The shear is over `span` metres."""
    loads, rows, speeds = model.at(position), model.rows, np.maximum(SPEEDS, SLOWEST)[None]
    wind, (x, y, height) = loads.wind, (float(each[0]) for each in position.hubs)
    shares = np.vstack([wind.sector_shares[0].T, np.ones(len(rows.heading))])
    below = shares @ wind.time_below(np.append(-1, SPEEDS + 0.5)[None])[0]
    time, speed, cube = wind.moments[:, 0] @ shares.T
    mean = _over(speed, time)
    under_mean = np.einsum("rd,dr->r", shares, wind.time_below(mean[None])[0])
    fit = Weibull.from_wind_atlas_fit(mean, _over(cube, time), 1 - _over(under_mean, time))

    rose, (sigma, spread) = wind.rose_at(speeds)[0], (each[0] for each in loads.ambient(speeds))
    weight = shares @ rose
    intensity = _over(shares @ (rose * sigma), weight)
    variance = _over(shares @ (rose * (sigma**2 + spread**2)), weight) - intensity**2

    heights = height + span * np.array([-0.5, 0, 0.5])
    flow = rows.field.sample(np.full(3, x), np.full(3, y), heights, rows.blend)
    low, hub, high = np.maximum(horizontal_speed(flow), 1e-9).T
    energy = shares * wind.moments[2, 0]
    shear, angle = (
        _over(energy @ each, energy.sum(axis=1))
        for each in (
            np.log(high / low) / np.log(heights[2] / heights[0]),
            np.degrees(np.arctan2(flow[:, 1, 2], hub)),
        )
    )
    tables = WindTables(
        np.diff(below) / time[-1],
        intensity / speeds,
        np.sqrt(np.maximum(variance, 0)) / speeds,
        Weibull(*(each * (time > RAREST) for each in fit)),
        shear,
        angle,
    )
    return DeviceEntry(x, y, float(rows.field.terrain.ground(x, y)), height, tables)


def _mast_entry(model: SuitabilityModel, station: Station) -> DeviceEntry:
    top = station.top
    entry = _entry(model, Layout.of(station.x, station.y, top.height), MAST_SPAN * top.height)
    return entry._replace(wind=_as_measured(entry.wind, top))


def _as_measured(tables: WindTables, level: Level) -> WindTables:
    """With the counts and the turbulence of its own records, if it has any."""

    def sums(speed: Array, direction: Array, values: Array) -> Array:
        found = np.zeros((SECTORS + 1, len(SPEEDS)))
        kept = speed < SPEEDS[-1] + 0.5
        cells = sector_of(direction[kept], SECTORS), (speed[kept] + 0.5).astype(int)
        np.add.at(found, cells, values[kept])
        found[-1] = found.sum(axis=0)
        return found

    if own := level.measured:
        counts = sums(own.speed, own.filled_directions, np.ones(len(own.speed)))
        tables = tables._replace(records=counts[:-1].astype(int))
    if (own := with_turbulence(level)) is None or own.intensity is None:
        return tables
    count, total, squares = (sums(own.speed, own.direction, own.intensity**n) for n in range(3))
    mean, highest = _over(total, count), np.zeros(len(SPEEDS) + 1)
    np.maximum.at(highest, np.minimum(own.speed + 0.5, len(SPEEDS)).astype(int), own.intensity)
    spread = np.sqrt(np.maximum(_over(squares - total * mean, count - 1), 0))
    return tables._replace(intensity=mean, spread=spread, highest_intensity=highest[:-1])


def _over(above: Array, below: Array) -> Array:
    """Zero where there is nothing, as in the format's example."""
    return np.divide(above, below, out=np.zeros(np.shape(above)), where=below > 0)
