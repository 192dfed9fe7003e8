"""The setback that a shape states for itself."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Literal

from shapely.geometry.base import BaseGeometry

from terrainwind.errors import InputError
from terrainwind.formats.reading import listed
from terrainwind.formats.shapes.features import Feature
from terrainwind.formats.tables.header import is_number
from terrainwind.formats.tables.headings import heading_of, plain
from terrainwind.formats.units import LENGTH

SetbackField = str | Literal[False] | None
WIDEST_SETBACK = 10_000.0
OF_SETBACKS = re.compile("set.?back|buff|clearance|abstand|radius", re.IGNORECASE)
_PLAIN = re.compile(
    r"(min(imum|dest)?)?(setback|buff(er)?|clearance|abstand|radius)(dist(ance)?)?(?P<unit>m|km|ft|feet|met(re|er)s)?"
)
_IN_PROSE = re.compile(r"(set.?back|buffer)\D{0,30}\d", re.IGNORECASE)


def own_setback(path: Path, feature: Feature, field: SetbackField) -> float | None:
    """Metres, from the attribute `field`, or else from the one that can only mean this."""
    texts = {name: str(value).strip().lower() for name, value in feature.attributes.items()}
    if is_guessed := field is None:
        field = _telling(path, feature, texts)
    name = next((each for each in texts if field and plain(each) == plain(field)), None)
    if name is None or texts[name] in ("", "nan", "none"):
        return None
    number = texts[name].rstrip("abcdefghijklmnopqrstuvwxyz ")
    in_name = _PLAIN.fullmatch(plain(name))
    units = (
        texts[name][len(number) :].strip(),
        in_name["unit"] if in_name else heading_of(name).unit(LENGTH),
        *(text for key, text in texts.items() if re.search("unit|^uom$", key.lower())),
    )
    factor = LENGTH.factor(next(filter(None, units), ""))
    metres = float(number.replace(",", ".")) * factor if is_number(number) and factor else -1
    if not 0 <= metres <= WIDEST_SETBACK or re.search(r",\d{3}$", number):
        raise InputError(
            f"{path}, shape {feature.number} has the {name} {texts[name][:40]!r}. Give a number of metres up to {WIDEST_SETBACK:.0f}, or set setback_field = false beside its file."
        )
    if is_guessed and "buff" in name.lower() and _is_buffer(feature.shape, metres):
        raise InputError(
            f'{path}, shape {feature.number} looks as if its {name} were drawn already. If so, set setback_field = false beside its file. If not, set it to "{name}".'
        )
    return metres


def _is_buffer(shape: BaseGeometry, metres: float) -> bool:
    """Such a shape has no corner sharper than a circle of that radius."""
    if not (shape.area and metres and shape.is_valid):
        return False
    rounded = shape.buffer(-0.95 * metres).buffer(0.95 * metres)
    return bool(shape.length - rounded.length < 0.1 * metres)


def _telling(path: Path, feature: Feature, texts: dict[str, str]) -> str | None:
    is_area = feature.shape.area > 0
    names = [
        name
        for name, text in texts.items()
        if (OF_SETBACKS.search(name) and re.search(r"\d", text))
        or (not is_area and "desc" in name.lower() and _IN_PROSE.search(text))
        # ArcGIS notes by how much it has widened a shape.
        if not (is_area and re.fullmatch("buffdist|radius.*", plain(name)))
    ]
    if len(names) > 1 or (names and not _PLAIN.fullmatch(plain(names[0]))):
        raise InputError(
            f"{path}, shape {feature.number} may have a setback of its own, in {listed(names)}. Beside its file, set setback_field to the attribute that holds a distance, or to false."
        )
    return names[0] if names else None
