"""The keys of the case file and the summary, in a reader's words."""

import re

from terrainwind.formats.stored.summary import SettingFigures, StatedFigures

_PER_KW = "{:,g} per kW"
SETTINGS = {
    "setback": "setback of {:,.0f} m",
    "mast_setback": "{:,.0f} m from masts",
    "max_tip_height": "tips up to {:g} m",
    "spacing": "spacing of {} rotor diameters",
    "capacity": "up to {:,.0f} kW in all",
    "suitability": "the class must hold: {}",
    "max_slope": "slope up to {:g}°",
    "max_inflow_angle": "inflow angle up to {:g}°",
    "max_shear": "shear exponent up to {:g}",
    "max_turbulence_intensity": "turbulence intensity up to {:.1%}",
    "max_separation": "separated flow in up to {:.0%} of the energy",
    "woehler_exponent": "Wöhler exponent {:g}",
    "fatigue_speeds": "fatigue between {} times the class's mean speed",
    "ambient_speeds": "ambient turbulence between {} times the rated speed",
    "wake_reach": "wakes within {:g} rotor diameters",
    "turbulence_spread": "spread of the turbulence {:g} m/s",
    "farm_spacing": "a large farm's spacing in rotor diameters: {}",
    "suitability.shear": "shear exponent between {}",
    "air_density": "design air density {:g} kg/m³",
    "extreme_wind": "50-year wind {:g} m/s",
    "complexity_factors": "factors of {} for complex ground",
    "max_complexity": "ground of up to {} complexity",
    "height": "noise heard at {:g} m",
    "max_noise": "noise limit in dB(A): {}",
    "max_noise_night": "noise limit at night in dB(A): {}",
    "night": "night between the hours {}",
    "background_margin": "limits {:g} dB over the background",
    "utc_offset": "hours in local standard time, which is UTC{:+g}",
    "series_clock": "the wind's series in {}",
    "max_flicker_hours": "flicker limit in hours a year: {}",
    "max_flicker_minutes": "flicker limit in minutes a day: {}",
    "road_setback": "roads and cables {:g} m from receptors",
    "ground": "ground factor {:g}",
    "temperature": "air at {:g} °C",
    "humidity": "humidity {:g}%",
    "noise_margin": "{:g} dB added to the sound power",
    "max_screening": "screening up to {:g} dB",
    "cumulative_margin": "{:g} dB under an exceeded limit",
    "valley_correction": "valley correction: {}",
    "latitude": "latitude {:g}°",
    "window_height": "windows at {:g} m",
    "lowest_sun": "sun above {:g}°",
    "flicker_range": "flicker within {:g} rotor diameters",
    "flicker_rotor": "the rotor as a {}",
    "radius": "up to {:,g} m from the farm",
    "eye_height": "eyes {:g} m above the ground",
    "max_grade": "grade up to {:.1%}",
    "cost_per_metre": "{:,g} a metre",
    "earthworks": "earthworks of {:g} times the side slope",
    "bend_radius": "bends of {:g} m radius",
    "cell_size": "a grid of {:g} m",
    "margin": "detours of up to {:,g} m",
    "voltage": "{:g} kV",
    "power_factor": "power factor {:g}",
    "laying_per_metre": "laying at {:,g} a metre",
    **{each: f"{each} {_PER_KW}" for each in ("turbine", "foundation", "erection")},
    "tower": f"a 100 m tower {_PER_KW}",
    "tower_exponent": "the tower's price as its height to the power {:.3g}",
    "other": f"other capital {_PER_KW}",
    "civil": f"civil works {_PER_KW}",
    "costs.electrical": f"electrical works {_PER_KW}",
    "fixed": "{:,.0f} for the whole farm",
    "running": f"running costs {_PER_KW} a year",
    "charge_rate": "a yearly charge of {:.2%} of the capital",
    "discount_rate": "discount rate {:.2%}",
    "costs.years": "a life of {} years",
    "price": "{:,g} for a MWh",
    "base_cost_unit": "each type's own price, in units of {:,g}",
    "years": "the P90 over {} years",
    "climate_years": "the climate counts as {:g} years",
    "future": "future climate {:.2%}",
    "distance": "far from a mast {:.1%}",
    "distance_scale": "growing over {:,g} m",
    "speed_difference": "{:.0%} of a difference in speed",
    "shear": "{:g} in an unmeasured shear exponent",
    "shear_model": "{:g} in a measured shear exponent",
}
"""By the key, or by its table and key. Any other is an uncertainty, and so a share."""
_KEY = re.compile(r"(?<![\w'\"#./\\-])[a-z]+(_[a-z]+)+(?![\w'\"#/\\-]|\.\w)")
_CURE = re.compile(rf"\[[a-z.]+\]|\w = | --[a-z]|{_KEY.pattern}")
_NAMES = {
    "setback": "the boundary",
    "mast_setback": "the distance from a mast",
    "receptor_setback": "the distance from receptors",
    "separation": "separated flow",
    "suitability": "the turbine's class",
}


def words(name: str) -> str:
    """Return a constraint's or a figure's name."""
    return _NAMES.get(name, name.replace("_", " "))


def without_keys(message: str) -> str:
    """Return a warning for a reader who has no case file: what is wrong, and not what to type."""
    first, *rest = re.split(r"(?<=[a-z\d\]%)\"'][.?]) (?=[A-Z])", message)
    kept = " ".join([first, *(each for each in rest if not _CURE.search(each))])
    kept = re.sub(r"([\w.]+) under \[+\w+\]+", lambda key: f"the case's {words(key[1])}", kept)
    kept = re.sub(r"\[+([a-z.]+)\]+", r"\1", _KEY.sub(lambda key: words(key[0]), kept))
    return kept[0].upper() + kept[1:] if kept.startswith("the case's") else kept


def in_words(setting: StatedFigures | SettingFigures) -> str:
    name, value = setting["name"], setting["value"]
    usual = SETTINGS.get(name, f"{words(name)} {{:.2%}}")
    form = SETTINGS.get(f"{setting.get('table')}.{name}", usual)
    return form.format(_text(value) if "{}" in form else value)


def _text(value: object) -> str:
    if isinstance(value, list):
        *first, last = map(_text, value)
        return f"{', '.join(first)} and {last}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else str(value)
