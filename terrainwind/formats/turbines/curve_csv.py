"""Power and thrust curves from a table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from terrainwind.errors import InputError
from terrainwind.formats.headings import Heading, heading_of, plain
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.table import (
    Table,
    find_table,
    meanings,
    missing_header,
    names_all,
    with_meanings,
)
from terrainwind.formats.text import read_text, require_size
from terrainwind.formats.turbines.turbine_file import (
    LARGEST_TURBINE_FILE,
    TurbineFile,
    stand_in_thrust,
)
from terrainwind.formats.units import POWER, SPEED
from terrainwind.turbine.curves import TOP_SPEED, Curve

_REQUIRED = {
    "speed": ("ws", "wind_speed", "u", "v", "velocity", "wind", "hub_wind_speed"),
    "power": ("p", "power_output", "electrical_power", "active_power", "output"),
}
_OPTIONAL = {
    "ct": ("thrust_coefficient", "thrust_coeff", "c_t"),
    "density": ("air_density", "rho"),
}
_DENSITY = r"(?<![\d.])(1[.,][0-3]\d{0,3}|0[.,][89]\d{0,3})(?![\d.]| ?[MmKk][Ww])"
_DENSITY_IN_NAME = re.compile(
    rf"(?:\bat|@|rho ?=?)? ?{_DENSITY}(?: ?kg ?/? ?m\^?-?[3³])?", re.IGNORECASE
)
_OF_DENSITY = re.compile(r"densit|rho|dichte|kg ?/ ?m", re.IGNORECASE)
_NO_NAME = heading_of("")
_HARMLESS = re.compile(r"cp|powercoef|thrust|rpm|rotor|pitch|tsr|torque|noise|sound|index|bin|$")


def read_curve(path: Path, thrust_coefficient: float | None) -> TurbineFile:
    """`thrust_coefficient` stands in for a missing thrust column."""
    require_size(path, path.stat().st_size, LARGEST_TURBINE_FILE)
    lines = read_text(path).split("\n")
    whole = find_table(path, lines, _names_a_curve)
    if whole is None:
        raise missing_header(path, lines, _REQUIRED)
    stated, names = zip(*map(_density_and_rest, whole.headings), strict=True)
    curves, reading = dict[float | None, Curve](), Reading("power curve, as a table")
    for density in sorted(set(filter(None, stated))) or [None]:
        own = [
            name if each in (None, density) else _NO_NAME
            for each, name in zip(stated, names, strict=True)
        ]
        table = with_meanings(replace(whole, headings=own), {**_OPTIONAL, **_REQUIRED})
        if "power" not in table:
            raise InputError(f"{path} has no column of power for {density} kg/m3. Add it.")
        table = replace(
            table,
            headings=[
                replace(name, text=given.text) if name.text else name
                for name, given in zip(own, whole.headings, strict=True)
            ],
        )
        curves[density or _density(table, reading)] = _curve(table, thrust_coefficient, reading)
    unknown = (each.text for each in table.others() if not _HARMLESS.match(plain(each.text)))
    reading.warn_of_unused("columns", unknown)
    return TurbineFile(None, None, [], curves, reading)


def _density_and_rest(heading: Heading) -> tuple[float | None, Heading]:
    """Makers give a column for each air density, as in `Power at 1.10 kg/m3 [kW]`."""
    match = _DENSITY_IN_NAME.search(heading.text)
    rest = heading_of(_DENSITY_IN_NAME.sub(" ", heading.text))
    if not match or meanings([rest], {**_OPTIONAL, **_REQUIRED})[0] not in ("power", "ct"):
        return None, heading
    unit = heading.set_apart if POWER.knows(heading.set_apart) else ""
    return float(match[1].replace(",", ".")), replace(rest, set_apart=rest.set_apart or unit)


def _names_a_curve(headings: Sequence[Heading]) -> bool:
    return names_all(_REQUIRED)([_density_and_rest(each)[1] for each in headings])


def _curve(table: Table, thrust_coefficient: float | None, reading: Reading) -> Curve:
    path = table.path
    speed, power = table.measured("speed", SPEED), table.measured("power", POWER)
    if len(speed) < 2 or power.max() <= 0:
        raise InputError(f"{path} needs at least two rows, and some power above zero.")
    table.require(
        "speed", (speed >= 0) & (speed < TOP_SPEED), f"must be from 0 to {TOP_SPEED:g} m/s"
    )
    table.require(
        "speed", np.diff(speed, prepend=-1) > 0, "is not above the speed before it. Sort the rows"
    )
    table.require("power", power >= -0.05 * power.max(), "is far below zero. Correct it")
    before = reading.facts.get("Columns", table.described("speed", SPEED))
    reading.facts["Columns"] = f"{before}; {table.described('power', POWER)}"
    if "ct" in table:
        percent = "%" in table.heading("ct").text + table.heading("ct").set_apart
        thrust = table.numbers("ct") / (100 if percent else 1)
        table.require("ct", (thrust >= 0) & (thrust <= 2), "must be a coefficient from 0 to 2")
        reading.facts["Columns"] += f"; {table.described('ct')}"
    else:
        thrust = stand_in_thrust(path, len(speed), thrust_coefficient, reading)
    return Curve.tabulated(speed, power, thrust)


def _density(table: Table, reading: Reading) -> float | None:
    """From a column, or else from a title."""
    if "density" not in table:
        lines = filter(_OF_DENSITY.search, table.titles)
        stated = {
            float(each.replace(",", ".")) for line in lines for each in re.findall(_DENSITY, line)
        }
        if len(stated) > 1:
            reading.warn(
                f"its titles name the air densities {listed(sorted(stated))}, and none is used. Set air_density under [turbine]."
            )
        return stated.pop() if len(stated) == 1 else None
    density = table.numbers("density")
    holds = (density == density[0]) & (density >= 0.6) & (density <= 1.6)
    table.require("density", holds, "must be one air density, from 0.6 to 1.6 kg/m3, in every row")
    return float(density[0])
