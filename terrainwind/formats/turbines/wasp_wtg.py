"""One turbine from a WAsP .wtg file."""

from __future__ import annotations

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from terrainwind.errors import InputError
from terrainwind.formats.text import read_text
from terrainwind.formats.turbines.turbine_file import TurbineFile, checked_curve
from terrainwind.turbine.curves import TOP_SPEED, Curve


def read_wtg(path: Path) -> TurbineFile:
    """Of several tables for one air density, such as noise modes, the first is taken."""
    text = re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path), flags=re.DOTALL)
    curves: dict[float | None, Curve] = {}
    try:
        root = ElementTree.fromstring(text)
        for table in root.iterfind(".//{*}PerformanceTable"):
            rows = [
                [_number(point, name) for name in ("WindSpeed", "PowerOutput", "ThrustCoEfficient")]
                for point in table.iterfind(".//{*}DataPoint")
            ]
            strategy = table.find("{*}StartStopStrategy")
            limits = (
                (0.0, TOP_SPEED)
                if strategy is None
                else (_number(strategy, "LowSpeedCutIn"), _number(strategy, "HighSpeedCutOut"))
            )
            speed, watts, thrust = np.reshape(rows, (-1, 3)).T
            curves.setdefault(
                _number(table, "AirDensity"),
                checked_curve(path, speed, watts / 1000, thrust, *limits),
            )
        heights = [
            float((height.text or "").replace(",", ".")) for height in root.iterfind(".//{*}Height")
        ]
        diameter = _number(root, "RotorDiameter")
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{path} is not a valid .wtg file: {error}. Export it again.") from error
    if not curves:
        raise InputError(f"{path} has no PerformanceTable. Export it again.")
    return TurbineFile(root.get("Description"), diameter, heights, curves)


def _number(element: ElementTree.Element, name: str) -> float:
    for key, value in element.attrib.items():
        if key.lower() == name.lower():
            return float(value.replace(",", "."))
    raise ValueError(f"a {element.tag} has no {name}")
