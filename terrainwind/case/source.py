"""Reads case.toml, and turns whatever is wrong with it into one message that names the line."""

import difflib
import os
import re
import reprlib
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from pydantic import ValidationError

from terrainwind._progress import Progress
from terrainwind.case.schema.case_file import NESTED, SECTIONS, CaseFile
from terrainwind.errors import InputError, SettingError
from terrainwind.formats.archive import files_within
from terrainwind.formats.kinds import split_selector
from terrainwind.formats.reading import Reading
from terrainwind.formats.stored.summary import InputFigures
from terrainwind.formats.text import opened_text
from terrainwind.formats.yaml_file import included_files

GIVEN_LAYOUT = "layout"
"""The role of a layout that a command names, and not the case."""
_ROLES = (
    "terrain",
    "roughness",
    "forest",
    "boundary",
    "exclusion",
    "flow",
    "wind",
    "mast",
    "reference",
    "turbine",
    "mode",
    "sound",
    "built",
    "production",
    "receptors",
    "limits",
    "background",
    "roads",
    "start",
)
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
        return sorted(self._records, key=lambda record: _ROLES.index(record["role"]))


RESULTS = "results"


class Source:
    """A parsed case file, with the log of the files that have been read for it."""

    def __init__(
        self,
        path: Path,
        overrides: Mapping[str, object] | None,
        progress: Progress,
        results: Path | None = None,
        is_written: bool = False,
    ) -> None:
        """A case that `is_written` from a dictionary has no lines that the user knows."""
        self.is_written = is_written
        self.path = path / "case.toml" if path.suffix.lower() != ".toml" or path.is_dir() else path
        if not self.path.is_file():
            cure = "Name a case's folder, or make one with `terrainwind init`."
            if (path / "layout.csv").exists():
                cure = f"Name the case's folder. For this layout, add {path / 'layout.csv'} as the layout."
            raise InputError(f"{self.path} does not exist. {cure}")
        self.folder = self.path.parent
        self.results = results or self.folder / RESULTS
        self.log, self.warn = InputLog(self.folder, progress), progress.warn
        with opened_text(self.path) as file:
            self.text = file.read()
        # A name in another code page would be misread, and TOML is Unicode by its definition.
        if not file.encoding.lower().startswith("utf") and not self.text.isascii():
            line = next(n for n, each in enumerate(self.text.split("\n"), 1) if not each.isascii())
            raise InputError(f"{self.path}, line {line} is not Unicode. Save it as UTF-8.")
        try:
            tables = tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f"{self.path} is not valid TOML: {error}. Correct that line."
            ) from error
        self.overrides = dict(overrides or {})
        for dotted, value in self.overrides.items():
            section, _, key = dotted.rpartition(".")
            table = tables.setdefault(section, {}) if section else tables
            for each in table if isinstance(table, list) else [table]:
                if not isinstance(each, dict):
                    raise self.error(section, None, f"this is no table, so {dotted} cannot be set.")
                each[key] = value
                if value is None:
                    del each[key]
        try:
            self.keys = CaseFile.model_validate(tables)
        except ValidationError as error:
            raise self._explain(error) from None

    def error(
        self, section: str, key: str | None, complaint: str, number: int | None = None
    ) -> InputError:
        """`number` tells which of several tables of that name."""
        line = self._line(section, key, number) or self._line(section, None, number)
        table = "turbine.mode" if section == "mode" else section
        place = " ".join(filter(None, (table and f"[{table}]", key)))
        file = "The case" if self.is_written else f"{self.path}{f', line {line}' if line else ''}"
        return InputError(f"{file}, {place}: {complaint}")

    def mode_number(self, kind: int, mode: int) -> int:
        """Count a type's [[turbine.mode]] among those of all types."""
        before = self.text.split("\n")[: self._line("turbine", None, kind) or 0]
        return mode + sum(bool(re.match(r"\s*\[+\s*turbine\.mode", line)) for line in before)

    def located(self, error: SettingError) -> InputError:
        """Stages know only the key that they complain of. This adds the file and the line."""
        return self.error(error.section, error.key, error.complaint)

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        try:
            yield
        except SettingError as error:
            raise self.located(error) from None

    def file(
        self,
        section: str,
        key: str,
        name: str,
        part: bool = False,
        folder: bool = False,
        number: int | None = None,
    ) -> Path:
        """The path of an input, which is relative to the case file.

        With `part` it may name one after a `#`, and with `folder` it may be one.
        """
        named = self.folder / name
        path = split_selector(named)[0] if part else named
        if folder and path.is_dir() and path.resolve() in self.results.resolve().parents:
            complaint = f"{path} holds the case itself. Put the files in a folder of their own."
        elif not (path.is_file() or (folder and path.is_dir())):
            complaint = f"there is no file {path}. Paths are relative to {'the working folder' if self.is_written else self.path.name}."
        elif self.results.resolve() in path.resolve().parents:
            complaint = f"{path} would be overwritten by a run. Copy it out of {RESULTS}/."
        else:
            return named
        raise self.error(section, key, complaint, number)

    def inputs(self) -> list[Path]:
        """The case file, every file that it names, and the files that may belong to those."""

        def texts(value: object) -> list[str]:
            if isinstance(value, dict | list):
                return [
                    text
                    for item in (value.values() if isinstance(value, dict) else value)
                    for text in texts(item)
                ]
            return [value] if isinstance(value, str) else []

        named = [
            self.folder / text
            for text in texts(self.keys.model_dump(exclude={"name", "made_up", "report"}))
        ]
        # Unlike `Path.is_file`, this takes a text that is too long for a name, such as a CRS.
        named = [
            each for path in named for each in (path, path.parent / path.name.partition("#")[0])
        ]
        named = list(dict.fromkeys(filter(os.path.isfile, named)))
        terrain, forest = self.keys.terrain, self.keys.forest
        maps = *(terrain.file or ()), terrain.roughness, forest and forest.file
        winds = (
            self.keys.wind,
            self.keys.reference,
            *(self.keys.mast or ()),
            *(self.keys.production or ()),
        )
        series = (name for each in winds if each for name in each.file or ())
        for folder in (self.folder / str(name) for name in (*maps, *series)):
            named += files_within(folder) if folder.is_dir() else []
        named += [each for path in named for each in included_files(path)]
        beside = [path.with_suffix(suffix) for path in named for suffix in (".prj", ".dbf", ".shx")]
        return [self.path, *named, *filter(Path.exists, beside)]

    def refuse_input(self, path: Path, *others: object) -> None:
        """Raise unless `path` may be written. `others` are further inputs, if they are paths."""
        given = [
            split_selector(Path(each))[0] for each in others if isinstance(each, str | PathLike)
        ]
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file to write.")
        if path.exists() and any(
            each.exists() and path.samefile(each) for each in (*self.inputs(), *given)
        ):
            raise InputError(f"{path} is an input of the case. Name another file to write.")

    def _line(self, section: str, key: str | None, table: int | None) -> int | None:
        current, seen = "", -1
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := re.match(r"\s*\[+\s*([\w.-]+)\s*\]", line):
                current = header[1].rpartition(".")[2]
                seen += current == section
                if current == (section or key) and not (section and key) and table in (None, seen):
                    return number
            elif (
                key
                and current == section
                and table in (None, seen)
                and re.match(rf"\s*{re.escape(key)}\s*=", line)
            ):
                return number
        return None

    def _explain(self, error: ValidationError) -> InputError:
        # A misspelt key also leaves one missing, and the misspelling is the one to report.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        first = problems[0]
        section, key = _place(first["loc"])
        numbers = [part for part in first["loc"] if isinstance(part, int)]
        number = numbers[0] if first["loc"][1:2] == tuple(numbers[:1]) != () else None
        if section == "mode" and len(numbers) > 1:
            number = self.mode_number(*numbers[:2])

        def refuse(complaint: str) -> InputError:
            return self.error(section, key, complaint, number)

        if first["type"] == "extra_forbidden":
            key = str(first["loc"][-1])
            section = section if len(first["loc"]) > 1 else ""
            return refuse(_unknown_key(section, key))
        if first["type"] == "missing":
            return refuse("this is required. Add it.")
        # A key that takes several forms fails once for each; a limit says more than a type.
        same = [problem for problem in problems if _place(problem["loc"]) == (section, key)]
        if worded := [each for each in same if each["type"] == "value_error"]:
            return refuse(f"{worded[0]['ctx']['error']}.")
        if first["type"] == "model_type":
            return refuse("this must be a table of keys.")
        same = [
            problem for problem in same if not problem["type"].endswith(("_type", "literal_error"))
        ] or same
        rules = dict.fromkeys(
            re.sub(r"^\w+ should | after validation", "", problem["msg"]) for problem in same
        )
        return refuse(
            f"{reprlib.repr(same[0]['input'])} is not allowed. It should {', or '.join(rules)}.",
        )


def _place(location: tuple[int | str, ...]) -> tuple[str, str | None]:
    section, key = "", None
    for part in location:
        # A key may have the name of a table, as suitability under [optimize] has.
        if part in SECTIONS and (not section or (section, part) in NESTED):
            section = str(part)
        elif key is None and part in SECTIONS.get(section, CaseFile).model_fields:
            key = str(part)
    return section, key


def _unknown_key(section: str, key: str) -> str:
    known = list(SECTIONS.get(section, CaseFile).model_fields)
    homes = [name for name, model in SECTIONS.items() if key in model.model_fields]
    # A key of another table is more likely misplaced than misspelt.
    if close := difflib.get_close_matches(key.lower(), known, 1, 0.65 if homes else 0.6):
        return f"unknown key. Did you mean {close[0]}?"
    if homes:
        return f"unknown key. Move it under [{homes[0]}]."
    return f"unknown key. Use one of {', '.join(known)}."
