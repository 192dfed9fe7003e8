"""The results folder, which one process at a time may write to."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import filelock

from terrainwind._files import SCRATCH
from terrainwind._progress import Progress


def stored_direction(direction: float) -> float:
    """As precise as a flow file's name."""
    return round(float(direction) % 360, 2) % 360


class Store:
    def __init__(self, folder: Path, progress: Progress) -> None:
        self.folder, self._progress = folder, progress
        self.search_path = folder / "search.json"

    @cached_property
    def _lock(self) -> filelock.BaseFileLock:
        """Made late, as it cannot be pickled, and a new `Case` may be sent to another process."""
        return filelock.FileLock(self.folder / ".lock")

    def flow_path(self, direction: float) -> Path:
        return self.folder / "flow" / f"{stored_direction(direction):06.2f}.nc"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Waits for any other run. The system frees the lock of a run that is killed."""
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            self._lock.acquire(blocking=False)
        except filelock.Timeout:
            self._progress.note(f"Waiting for another run that is writing to {self.folder}...")
            self._lock.acquire(poll_interval=0.25)
        try:
            if self._lock.lock_counter == 1:
                self._remove_scratch()
            yield
        finally:
            self._lock.release()

    def _remove_scratch(self) -> None:
        """What a killed run left unfinished. Pictures and exports take no lock, so theirs stay."""
        for path in self.folder.rglob(f"{SCRATCH}*"):
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            elif path.parent.name == "flow" or path.suffix == ".json":
                path.unlink(missing_ok=True)
