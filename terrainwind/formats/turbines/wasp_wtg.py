"""One turbine from WAsP's .wtg or WindFarmer's .trbx, which has children for its attributes."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from terrainwind.errors import InputError
from terrainwind.formats.reading import Reading, counted
from terrainwind.formats.turbines.turbine_file import TurbineFile, checked_curve
from terrainwind.formats.xml_file import XmlPart
from terrainwind.turbine.curves import TOP_SPEED, Curve


def read_wtg(path: Path, _: float | None = None) -> TurbineFile:
    """Of several tables for one air density, such as noise modes, the default or first is taken."""
    root = XmlPart.of(path).first("WindTurbineGenerator")
    tables = sorted(root.all("PerformanceTable"), key=lambda table: not _is_default(table))
    if not tables:
        raise InputError(f"{path} has no PerformanceTable. Export it again.")
    curves: dict[float | None, Curve] = {}
    for table in tables:
        density = _about(table).number("AirDensity")
        if not 0.5 <= density <= 2:
            raise InputError(f"{path} has a table for air of {density:g} kg/m3. Correct it.")
        curves.setdefault(density, _curve(table))
    is_windfarmer = any(root.all("PowerCurveInfo"))
    reading = Reading("WindFarmer turbine" if is_windfarmer else "WAsP turbine")
    if len(tables) > len(curves):
        reading.warn(
            f"{counted(len(tables) - len(curves), 'further table')} for the same air density, as of noise modes, are not used. The default one is, or else the first."
        )
    heights = [each.number() for name in ("SelectedHeight", "Height") for each in root.all(name)]
    control = (root.text("ControlSystem") or root.text("PowerControlType") or "").lower()
    return TurbineFile(
        root.text("Description") or root.text("Name"),
        root.number("RotorDiameter"),
        heights,
        curves,
        reading,
        all(
            _limits(table)[1] <= curve.cut_out
            for table, curve in zip(tables, curves.values(), strict=False)
        ),
        control if control in ("pitch", "stall") else None,
    )


def _about(table: XmlPart) -> XmlPart:
    return next(table.all("PowerCurveInfo"), table)


def _is_default(table: XmlPart) -> bool:
    return _about(table).text("IsDefault") == "true"


def _limits(table: XmlPart) -> tuple[float, float]:
    strategy = next(table.all("StartStopStrategy"), None)
    if strategy is None:
        return 0.0, TOP_SPEED
    return strategy.number("LowSpeedCutIn"), strategy.number("HighSpeedCutOut")


def _curve(table: XmlPart) -> Curve:
    names = "WindSpeed", "PowerOutput", "ThrustCoEfficient"
    rows = [[point.number(name) for name in names] for point in table.all("DataPoint")]
    speed, watts, thrust = np.reshape(rows, (-1, 3)).T
    return checked_curve(table.path, speed, watts / 1000, thrust, *_limits(table))
