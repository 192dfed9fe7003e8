"""Answers a run from the results folder if nothing has changed, before any solver is imported."""

import hashlib
import json
import pickle
from functools import cached_property
from pathlib import Path, PurePath
from types import SimpleNamespace
from typing import Any

from terrainwind._files import sha256_of
from terrainwind._progress import Journal
from terrainwind._version import release
from terrainwind.case.loaded import LoadedCase
from terrainwind.case.provenance import provenance
from terrainwind.formats.stored.run_json import FinishedRun, read_run, write_run
from terrainwind.formats.stored.summary import Summary
from terrainwind.study.stages.publish import PICTURES
from terrainwind.study.store import Store
from terrainwind.view import graphics

_PACKAGE = Path(__file__).parent.parent
_SUMMARY = "summary.json"
_USED = "flow/[!.]*", "tradeoffs/[!.]*", "search.json"
_MADE = _SUMMARY, "record.json", "layout.csv", *PICTURES


class _ByContent(pickle.Pickler):
    """Leaves out where a case lies, and what has been derived from its values so far."""

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if isinstance(value, PurePath):
            return str, (value.name,)
        if kind.__module__.startswith(_PACKAGE.name) and hasattr(value, "__dict__"):
            given = [
                (name, part)
                for name, part in vars(value).items()
                if not isinstance(getattr(kind, name, None), cached_property)
            ]
            return tuple, ([kind.__name__, given, isinstance(value, tuple) and [*value]],)
        return NotImplemented


def _digest(case: LoadedCase) -> str:
    """Return a digest of the input files, and of the values, which sidecar files bear on too."""
    case.read_all()
    plans = (
        case.resource.flow or case.resource.given_field,
        case.resource.profile,
        case.energy,
        case.constraints,
        case.search,
        case.costing,
    )
    total = hashlib.sha256()
    pickler = _ByContent(SimpleNamespace(write=total.update), 5)
    # Without it, equal values would differ by which of them are one object.
    pickler.fast = True
    pickler.dump(
        (release(), provenance(case.source), plans, case.pictures, case.source.log.records)
    )
    return total.hexdigest()


class LastRun:
    def __init__(self, case: LoadedCase, store: Store, journal: Journal) -> None:
        self._inputs, self._folder, self._journal = _digest(case), store.folder, journal
        work = store.work.relative_to(store.folder)
        self._patterns = *((work / each).as_posix() for each in _USED), "converge.json", *_MADE
        self._path = store.folder / "run.json"

    def summary(self, pictures: bool) -> Summary | None:
        """Return the last run's summary, if this one would leave every file as it is."""
        run = read_run(self._path)
        if run is None or run.inputs != self._inputs or (pictures and not run.pictures):
            return None
        try:
            text, files = (self._folder / _SUMMARY).read_bytes(), self._files()
        except FileNotFoundError:
            return None
        # Another run may have replaced the summary between the two readings.
        if files != run.files or hashlib.sha256(text).hexdigest() != files[_SUMMARY]:
            return None
        if pictures and "scene.png" not in files and graphics.can_render():
            return None
        summary: Summary = json.loads(text)
        for warning in summary["warnings"]:
            self._journal.warn(warning)
        self._journal.note(f"Nothing has changed. Results are in {self._folder}.")
        return summary

    def record(self, pictures: bool) -> None:
        """While the run that has just ended still holds the folder."""
        write_run(self._path, FinishedRun(self._inputs, self._files(), pictures))

    def _files(self) -> dict[str, str]:
        paths = (path for pattern in self._patterns for path in self._folder.glob(pattern))
        return {
            path.relative_to(self._folder).as_posix(): sha256_of(path)
            for path in filter(Path.is_file, paths)
        }
