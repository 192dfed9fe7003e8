"""What was read from each file of a case, for `check`, the summary and the report."""

from pathlib import Path

from terrainwind._progress import Progress
from terrainwind.formats.reading import Reading
from terrainwind.formats.stored.summary import InputFigures

GIVEN_LAYOUT = "layout"
"""The role of a layout that a command names, and not the case."""
_ROLES = "terrain roughness forest boundary exclusion flow wind mast reference turbine built receptors roads start"
"""In the order in which they are listed."""


class InputLog:
    def __init__(self, folder: Path, progress: Progress) -> None:
        self._folder, self._warn = folder, progress.warn
        self._records: list[InputFigures] = []
        self.given_layout: list[InputFigures] = []
        """The last one, if it came from a file."""

    def add(self, role: str, path: Path, reading: Reading) -> None:
        for warning in reading.warnings:
            self._warn(f"{path.name}: {warning}")
        name = path.relative_to(self._folder) if path.is_relative_to(self._folder) else path
        record: InputFigures = {
            "role": role,
            "file": name.as_posix(),
            "format": reading.format,
            "facts": dict(reading.facts),
        }
        if role == GIVEN_LAYOUT:
            self.given_layout = [record]
        elif record not in self._records:
            self._records.append(record)

    def add_fact(self, role: str, subject: str, text: str) -> None:
        """What has since been made of the file of that role."""
        next(each for each in self._records if each["role"] == role)["facts"][subject] = text

    @property
    def records(self) -> list[InputFigures]:
        """The account of each of the case's own files that has been read so far."""
        return sorted(self._records, key=lambda record: _ROLES.split().index(record["role"]))
