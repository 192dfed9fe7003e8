"""Power and thrust curves from a table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.kinds import kind_of, split_selector
from terrainwind.formats.reading import Reading, listed
from terrainwind.formats.tables.header import is_number, split_cells
from terrainwind.formats.tables.headings import Heading, parse_heading, slug
from terrainwind.formats.tables.reader import (
    assign_columns,
    find_table,
    has_all_columns,
    match_columns,
    missing_header_error,
    read_sheets,
)
from terrainwind.formats.tables.table import Table
from terrainwind.formats.turbines.turbine_file import (
    MAX_TURBINE_FILE_BYTES,
    MODE,
    ModeTable,
    TurbineFile,
    constant_thrust,
    mode_in,
    running_rows,
    select_mode,
)
from terrainwind.formats.units import POWER, SPEED
from terrainwind.turbine.curves import TOP_SPEED, Curve

_REQUIRED = {
    "speed": "ws wind_speed u v velocity wind hub_wind_speed",
    "power": "p power_output electrical_power active_power output",
}
_OPTIONAL = {
    "ct": "thrust_coefficient thrust_coeff thrust_coef c_t ct_value ct_curve schubbeiwert",
    "density": "air_density rho",
    "mode": "noise_mode sound_mode operating_mode operation_mode power_mode",
    "unit": "power_unit units",
}
_COLUMNS = {**_OPTIONAL, **_REQUIRED}
_DENSITY = r"(?<![\d.])(1[.,][0-3]\d{0,3}|0[.,][89]\d{0,3})(?![\d.]| ?[MmKk][Ww])"
_DENSITY_IN_NAME = re.compile(
    rf"(?:\bat|@|rho ?=?)? ?{_DENSITY}(?: ?kg ?/? ?m\^?-?[3³])?", re.IGNORECASE
)
_DENSITY_IN_TITLE = re.compile(
    rf"(?:densit|rho|dichte)(?:m\^?-?3|\D){{0,25}}(?:{_DENSITY}|(1)(?![\d.,]))|{_DENSITY} ?kg",
    re.IGNORECASE,
)
_NO_NAME = parse_heading("")
_AUXILIARY = re.compile(
    r"cp|ce$|(power|torque|moment)(coef|factor)|cq|rpm|rotor|pitch|tsr|noise|sound|lw|effic|index|bin|$"
)
_POWER_WORDS = re.compile(r"power|output|leistung|kw|mw")
_Variant = tuple[str, float | None]
"""A mode and an air density."""


def read_curve(named: Path, thrust_coefficient: float | None) -> TurbineFile:
    """Read power and thrust curves from a table.

    Curves for several modes and air densities may stand side by side, or one under the other.
    `thrust_coefficient` stands in for a missing thrust column.
    """
    path, part = split_selector(named)
    sheets, mode_asked = read_sheets(path, MAX_TURBINE_FILE_BYTES), named
    if kind_of(path) == ".xlsx" and part:
        sheet, _, mode = part.partition("#")
        if own_sheet := [each for each in sheets if each.name == sheet]:
            sheets, mode_asked = own_sheet, Path(f"{path}#{mode}") if mode else path
    whole = find_table(sheets, _names_a_curve)
    if whole is None:
        raise missing_header_error(path, sheets, _REQUIRED)
    # Makers leave the rows outside the range of operation blank, or put a dash.
    is_idle = (whole.cells.iloc[:, 1:].isin(["", "-", "\N{EN DASH}"])).all(axis=1).to_numpy()
    is_within = np.maximum.accumulate(~is_idle) & np.maximum.accumulate(~is_idle[::-1])[::-1]
    whole = whole.take(is_within) if is_within.any() else whole
    stated, names = zip(*map(_variant_and_rest, whole.headings), strict=True)
    variants = compress(stated, (name == "power" for name in match_columns(names, _COLUMNS)))
    tables, reading = list[ModeTable](), Reading("power curve, as a table")
    for mode, density in dict.fromkeys(variants):
        own = [
            name if each[0] in ("", mode) and each[1] in (None, density) else _NO_NAME
            for each, name in zip(stated, names, strict=True)
        ]
        table = assign_columns(replace(whole, headings=own), _COLUMNS)
        headings = [
            replace(name, text=given.text) if name.text else name
            for name, given in zip(own, whole.headings, strict=True)
        ]
        table = _assign_other_columns(replace(table, headings=headings), reading)
        for stacked, rows in _stacked(table):
            curve = _curve(rows, thrust_coefficient, reading)
            tables.append(ModeTable(mode or stacked, density or _density(rows), curve))
    taken = select_mode(mode_asked, tables, reading)
    curves = {density: tables[place].curve for density, place in taken.items()}
    states_cut_out = not _power(rows)[-1] or bool(_cut_out(rows))
    return TurbineFile(None, None, [], curves, reading, states_cut_out)


def _variant_and_rest(heading: Heading) -> tuple[_Variant, Heading]:
    """Split the mode and density off a heading such as `Power at 1.10 kg/m3 [kW]`."""
    mode, text = MODE.search(heading.text), MODE.sub(" ", heading.text)
    density, rest = _DENSITY_IN_NAME.search(text), parse_heading(_DENSITY_IN_NAME.sub(" ", text))
    if not (mode or density) or match_columns([rest], _COLUMNS)[0] not in ("power", "ct"):
        return ("", None), heading
    # The heading is still shown with its density, whose unit is not that of its values.
    units = (each for each in (rest.unit(POWER), heading.stated_unit) if POWER.knows(each))
    remarks = "; ".join(re.findall(r"\((.*?)\)", heading.text))
    name = mode_in(f"{mode[0]}; {remarks}").lower() if mode else ""
    air = float(density[1].replace(",", ".")) if density else None
    return (name, air), replace(rest, stated_unit=next(units, POWER.base))


def _names_a_curve(headings: Sequence[Heading]) -> bool:
    return has_all_columns(_REQUIRED)([_variant_and_rest(each)[1] for each in headings])


def _assign_other_columns(table: Table, reading: Reading) -> Table:
    """Take a thrust without a unit of force for CT, and refuse other possible curves."""
    for place, heading in table.unassigned().items():
        name = slug(heading.text)
        are_numbers = all(map(is_number, table.texts(place)))
        if _AUXILIARY.match(name) or heading.is_statistic or not are_numbers:
            continue
        values = table.numbers(place)
        is_thrust = bool(re.search("thrust|schub|^ct", name))
        could_be = values.min() >= 0 and 0 < values.max() <= 2
        is_force = heading.has("k?n|mn") or heading.stated_unit.lower() in ("n", "kn", "mn")
        if "ct" not in table and is_thrust and could_be and not is_force:
            table = table.assign(ct=place)
        elif "ct" not in table and (is_thrust or (could_be and np.ptp(values) > 0.2)):
            raise InputError(
                f"{table.path}: the column {heading.text!r} may be the thrust. If so, give it as a coefficient, named ct. If not, remove it."
            )
        elif _POWER_WORDS.search(name) and not heading.has("reactive|aero.*|mech.*|shaft"):
            raise InputError(
                f"{table.path} has power in {table.heading('power').text!r} and in {heading.text!r}. Remove the one that is not meant."
            )
    reading.note_unused(each.text for each in table.unassigned().values() if each.text)
    return table


def _stacked(table: Table) -> list[tuple[str, Table]]:
    """Split a table into the rows of each mode and air density, each with its mode."""
    if "density" in table:
        density = table.numbers("density")
        complaint = "must be an air density from 0.6 to 1.6 kg/m3"
        table.require("density", (density >= 0.6) & (density <= 1.6), complaint)
    keys = list(zip(table.texts_or_blanks("mode"), table.texts_or_blanks("density"), strict=True))
    rows = np.array(keys)
    return [(key[0], table.take((rows == key).all(axis=1))) for key in dict.fromkeys(keys)]


def _power(table: Table) -> Array:
    if "unit" not in table:
        return table.in_base_unit("power", POWER)
    factors = np.array([POWER.factor(unit) or np.nan for unit in table.texts("unit")])
    complaint = f"is none of {POWER.usual}. Correct it, or remove the column"
    table.require("unit", np.isfinite(factors), complaint)
    return table.numbers("power") * factors


def _curve(table: Table, thrust_coefficient: float | None, reading: Reading) -> Curve:
    path = table.path
    table = table.take(running_rows(table.in_base_unit("speed", SPEED), _power(table)))
    speed, power = table.in_base_unit("speed", SPEED), _power(table)
    if len(speed) < 2 or power.max() <= 0:
        raise InputError(
            f"{path} needs at least two rows for each curve, and some power above zero."
        )
    complaint = f"must be from 0 to {TOP_SPEED:g} m/s"
    table.require("speed", (speed >= 0) & (speed < TOP_SPEED), complaint)
    complaint = "is not above the speed before it. Sort the rows. If another curve begins here, tell them apart by a column mode or air_density"
    table.require("speed", np.diff(speed, prepend=-1) > 0, complaint)
    table.require("power", power >= -0.05 * power.max(), "is far below zero. Correct it")
    columns = [table.describe("speed", SPEED), table.describe("power", POWER)]
    if "ct" in table:
        thrust = table.numbers("ct")
        # A workbook keeps a fraction for what it shows as a percentage.
        if "%" in table.heading("ct").text + table.heading("ct").stated_unit and thrust.max() > 2:
            thrust /= 100
        table.require("ct", (thrust >= 0) & (thrust <= 2), "must be a coefficient from 0 to 2")
        columns.append(table.describe("ct"))
    else:
        thrust = constant_thrust(path, len(speed), thrust_coefficient, reading)
    before = reading.facts["Columns"].split("; ") if "Columns" in reading.facts else []
    reading.facts["Columns"] = "; ".join(dict.fromkeys([*before, *columns]))
    if (cut_out := _cut_out(table)) > speed[-1] and power[-1]:
        speed = np.append(speed, cut_out)
        power, thrust = np.append(power, power[-1]), np.append(thrust, thrust[-1])
    return Curve.tabulated(speed, power, thrust)


def _cut_out(table: Table) -> float:
    """Return the cut-out speed that a title states, or zero."""
    titles = "\n".join(table.titles)
    stated = re.search(r"cut.?out[^\d\n]{0,30}([1-3]\d(\.\d)?)(?!\d)", titles, re.I)
    return float(stated[1]) if stated else 0.0


def _density(table: Table) -> float | None:
    """Return the air density from a column, or else from a title."""
    if "density" not in table:
        lines = (" ".join(split_cells(line, table.delimiter)) for line in table.titles)
        found = (own for line in lines for each in _DENSITY_IN_TITLE.findall(line) for own in each)
        stated = {float(each.replace(",", ".")) for each in found if each}
        if len(stated) > 1:
            raise InputError(
                f"{table.path}: its titles name the air densities {listed(sorted(stated))}. Give its own in a column air_density."
            )
        return stated.pop() if len(stated) == 1 else None
    return float(table.numbers("density")[0])
