"""What it takes to repeat a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple


class InputFile(NamedTuple):
    name: str
    size: int
    """Bytes."""
    sha256: str


@dataclass(frozen=True)
class Provenance:
    case_name: str
    case_text: str
    overrides: Mapping[str, object]
    files: Sequence[InputFile]
    versions: Mapping[str, str]
