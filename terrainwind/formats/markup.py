"""JSON that is checked against a model, and XML whose values may be attributes or children."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar
from xml.etree import ElementTree

from pydantic import BaseModel, ValidationError

from terrainwind.errors import InputError
from terrainwind.formats.text import read_text

MAX_JSON_BYTES = 20_000_000
Model = TypeVar("Model", bound=BaseModel)


def read_json(path: Path, model: type[Model]) -> Model:
    try:
        return model.model_validate_json(read_text(path, MAX_JSON_BYTES))
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in first["loc"])
        raise InputError(
            f"{path}, {place.lstrip('.') or 'its text'}: {first['msg']}. Correct it, or export it again."
        ) from None


MAX_XML_BYTES = 50_000_000


def local_name(tag: str) -> str:
    return tag.rpartition("}")[2].lower()


def parse_xml(path: Path, text: str) -> ElementTree.Element:
    """Parse XML that is decoded already, ignoring the encoding that it declares."""
    try:
        return ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text, flags=re.DOTALL))
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid XML: {error}. Export it again.") from error


@dataclass(frozen=True)
class XmlNode:
    """An XML element, whose names are matched without their namespace and letter case."""

    path: Path
    element: ElementTree.Element

    @classmethod
    def of(cls, path: Path) -> XmlNode:
        return cls(path, parse_xml(path, read_text(path, largest=MAX_XML_BYTES)))

    def all(self, name: str) -> Iterator[XmlNode]:
        """Yield the elements of a name at any depth, this one included."""
        for element in self.element.iter():
            if local_name(element.tag) == name.lower():
                yield XmlNode(self.path, element)

    def first(self, name: str) -> XmlNode:
        if found := next(self.all(name), None):
            return found
        raise self._missing(name)

    def text(self, name: str) -> str | None:
        """Return the text of an attribute, or else of a child."""
        values = [
            *self.element.attrib.items(),
            *((child.tag, child.text or "") for child in self.element),
        ]
        found = (value.strip() for key, value in values if local_name(key) == name.lower())
        return next(found, None) or None

    def number(self, name: str | None = None) -> float:
        """Return the number in an attribute or a child, or without a name, in the text."""
        text = self.text(name) if name else self.element.text
        if text is None:
            raise self._missing(name or "value")
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(
                f"{self.path}: {name or self.element.tag} is {text!r}, which is not a number. Export it again."
            )
        return value

    def _missing(self, name: str) -> InputError:
        return InputError(f"{self.path}: a {self.element.tag} has no {name}. Export it again.")
