"""YAML with windIO's `!include`. An included file is read only if its contents are needed."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.kinds import kind_of
from terrainwind.formats.text import read_text

MAX_YAML_BYTES = 20_000_000
MAX_YAML_VALUES = 5_000_000
"""In one array. Aliases can make many of a few lines."""
DEEPEST_INCLUDE = 20
_INCLUDE = re.compile(r"""^[^#\n]*!include\s+(?:"([^"\n]+)"|'([^'\n]+)'|([^#\n]*[^#\s]))""", re.M)


class _Include(NamedTuple):
    name: str


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    pass


_Loader.add_constructor("!include", lambda _, node: _Include(str(node.value)))


@dataclass(frozen=True)
class YamlNode:
    """A node of a YAML file, which follows `!include` and names itself in errors."""

    path: Path
    name: str
    """The part's key, for messages."""
    value: object
    """The `Path` of an included NetCDF file, or else what YAML gives."""

    @classmethod
    def of(cls, path: Path, depth: int = 0) -> YamlNode:
        if kind_of(path) == ".nc":
            return cls(path, "the file", path)
        try:
            value = yaml.load(read_text(path, largest=MAX_YAML_BYTES), _Loader)
        except (yaml.YAMLError, ValueError, RecursionError) as error:
            problem = " ".join(str(error).replace('in "<unicode string>", ', "at ").split())
            raise InputError(f"{path} is not valid YAML: {problem}. Correct it.") from error
        return cls(path, "the file", value)._followed(depth)

    def __contains__(self, key: object) -> bool:
        return self._entries.get(key) is not None

    def __getitem__(self, key: object) -> YamlNode:
        if part := self.get(key):
            return part
        raise self.error(f"has no {key!r}")

    def get(self, key: object) -> YamlNode | None:
        value = self._entries.get(key)
        return None if value is None else YamlNode(self.path, str(key), value)._followed()

    @property
    def _entries(self) -> dict[object, object]:
        return self.value if isinstance(self.value, dict) else {}

    @property
    def names(self) -> list[object]:
        return list(self._entries)

    def items(self) -> list[YamlNode]:
        """Return the items of a list, or else the part alone."""
        values = self.value if isinstance(self.value, list) else [self.value]
        return [YamlNode(self.path, self.name, value)._followed() for value in values]

    def only_item(self) -> YamlNode:
        """Return the one item of a list, or the part itself. A system may list its sites."""
        if len(items := self.items()) != 1:
            raise InputError(
                f"{self.path}: {self.name} lists {len(items)} parts. Name the file of the one that is meant."
            )
        return items[0]

    def within(self, *keys: str) -> YamlNode:
        """Descend through those keys that exist, as a part may stand alone or in a larger file."""
        part = self
        for key in keys:
            part = part.get(key) or part
        return part

    def numbers(self) -> Array:
        size, first = 1, self.value
        while isinstance(first, list) and first and size <= MAX_YAML_VALUES:
            size, first = size * max(len(first), 2), first[0]
        if size > MAX_YAML_VALUES:
            raise self.error(f"has over {MAX_YAML_VALUES:,} values, which is the limit")
        try:
            values = np.array(self.value, float)
        except (TypeError, ValueError):
            raise self.error("must be numbers, in rows of one length") from None
        if not values.size:
            raise self.error("is empty")
        return values

    def number(self) -> float:
        values = self.numbers()
        if values.size != 1 or not np.isfinite(values).all():
            raise self.error("must be one number")
        return float(values.item())

    def number_or(self, key: str, default: float) -> float:
        return self[key].number() if key in self else default

    def text_or(self, key: str, default: str) -> str:
        return str(self[key].value) if key in self else default

    def error(self, complaint: str) -> InputError:
        return InputError(
            f"{self.path}: {self.name} {complaint}. Correct it, or name another file."
        )

    def _followed(self, depth: int = 0) -> YamlNode:
        if not isinstance(self.value, _Include):
            return self
        target = self.path.parent / self.value.name
        if not target.is_file():
            raise InputError(
                f"{self.path}: {self.name} is included from {target}, which does not exist. Put it there, or correct the !include."
            )
        if depth > DEEPEST_INCLUDE:
            raise self.error("includes itself")
        included = YamlNode.of(target, depth + 1)
        return YamlNode(included.path, self.name, included.value)


def included_files(path: Path) -> list[Path]:
    """List the existing files that a YAML file includes, at any depth."""
    found = [path.resolve()]
    for file in found:
        if file.suffix.lower() in (".yaml", ".yml") and file.stat().st_size <= MAX_YAML_BYTES:
            for names in _INCLUDE.findall(read_text(file)):
                target = (file.parent / "".join(names)).resolve()
                if target.is_file() and target not in found:
                    found.append(target)
    return found[1:]
