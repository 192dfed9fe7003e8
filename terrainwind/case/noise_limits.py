"""Each receptor's noise limit by day and night and by wind speed, from its keys and files."""

import numpy as np

from terrainwind._arrays import Array
from terrainwind.case.schema.siting import ReceptorsSection
from terrainwind.case.source import Source
from terrainwind.formats.reading import listed
from terrainwind.formats.shapes.noise_limits import read_levels
from terrainwind.terrain.receptors import Receptors


def load_noise_limits(
    source: Source, keys: ReceptorsSection, receptors: Receptors, customary: float
) -> Receptors:
    """Join the receptors' own limits, which are NaN if they have none, with the case's."""
    own_day, own_night = own = receptors.max_noise[..., 0].T
    day, night = (_stated(keys, name) for name in ("max_noise", "max_noise_night"))
    # A house's one limit holds all day, but it does not lift the case's for the night.
    lower = np.where(np.isinf(own_day), np.inf, np.fmin(own_day, night))
    by_day = np.where(np.isnan(own_day), day, own_day)
    by_night = np.where(np.isnan(own_night), lower, own_night)
    fixed = np.stack([by_day, np.where(np.isnan(by_night), by_day, by_night)], axis=1)[..., None]
    levels, height = fixed, None
    if keys.noise_limits or keys.background:
        levels, height = _by_speed(
            source, keys, receptors.name, fixed, ~np.isnan(np.fmax.accumulate(own)).T
        )
    is_open = np.isnan(levels)
    if (lacks_day := is_open[:, 0, 0] & ~is_open[:, 1, 0]).any():
        complaint = f"{str(receptors.name[lacks_day][0])!r} has a limit for the night alone. Give the day's here, or false for none."
        raise source.error("receptors", "max_noise", complaint)
    if (file := keys.noise_limits or keys.background) and is_open.any():
        source.warn(
            f"{file} lacks levels for {listed(receptors.name[is_open.any(axis=(1, 2))])}, where the limit is then {customary:g} dB(A). Add them, or set max_noise under [receptors]."
        )
    return receptors._replace(max_noise=np.where(is_open, customary, levels), wind_height=height)


def _stated(keys: ReceptorsSection, name: str) -> float:
    value = getattr(keys, name) if name in keys.model_fields_set else np.nan
    return np.inf if value is False else float(value)


def _by_speed(
    source: Source, keys: ReceptorsSection, names: Array, fixed: Array, has_own: Array
) -> tuple[Array, float | None]:
    key, role = ("noise_limits", "limits") if keys.noise_limits else ("background",) * 2
    path = source.file("receptors", key, getattr(keys, key), part=True)
    table, reading = read_levels(path, names)
    has_own = has_own[..., None]
    if keys.background:
        levels = (
            np.where(np.isnan(table.named), table.general, table.named) + keys.background_margin
        )
        # The case's `false` is no lower limit, but a receptor's own is no limit at all.
        levels = np.fmax(levels, np.where(np.isinf(fixed) & ~has_own, np.nan, fixed))
    else:
        levels = np.where(
            np.isnan(table.named), np.where(has_own, fixed, table.general), table.named
        )
    given = None if keys.wind_height == "hub" else keys.wind_height
    heights = {given} if keys.wind_height else table.heights
    if len(heights) != 1 or (table.heights and not heights <= table.heights):
        said = (
            "says that its wind speeds are at another height"
            if keys.wind_height
            else "does not say at which height its wind speeds are"
        )
        complaint = f'{path.name} {said}. Give 10 for speeds standardized to 10 m, or "hub".'
        raise source.error("receptors", "wind_height", complaint)
    [height] = heights
    reading.facts["Wind speeds"] = f"standardized to {height:g} m" if height else "at the hub"
    source.log.add(role, path, reading)
    return np.where(np.isnan(levels), fixed, levels), height
