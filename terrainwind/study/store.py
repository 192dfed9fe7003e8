"""The results folder: the program's cache, and the user's record, of which nothing is lost."""

import itertools
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from functools import cached_property
from pathlib import Path

import filelock

from terrainwind._files import SCRATCH, creating_folder, replacing_together, sha256_of
from terrainwind._progress import Progress
from terrainwind._version import release
from terrainwind.formats.stored.integrity import DamagedError
from terrainwind.formats.stored.run_json import Manifest, read_manifest, read_run, write_manifest
from terrainwind.study.files.record_json import read_record
from terrainwind.wind.stability import NEUTRAL, StabilityClass

EARLIER, DISCS, QUICK = "earlier", "discs", "quick"
MAX_DISC_BYTES = 2e9
_SIDE_RESULTS = "masts.*", "production_*.png", "compare.*", "converge.*", "defaults.json"


def stored_direction(direction: float) -> float:
    """Round a direction as a flow file's name does."""
    return round(float(direction) % 360, 2) % 360


def flow_name(direction: float, air: StabilityClass) -> str:
    """Name a flow's file, by the Obukhov length since the user may rename its class."""
    length = f"_L{air.obukhov_length:+.10g}" if air.obukhov_length else ""
    return f"flow/{stored_direction(direction):06.2f}{length}.nc"


class Cache:
    """Work that need not be done again. One process at a time may write to it."""

    def __init__(self, folder: Path, progress: Progress, is_quick: bool = False) -> None:
        self.folder, self._progress, self.is_quick = folder, progress, is_quick
        self.work = folder / QUICK if is_quick else folder
        """A quick run's flows and searches never replace a full one's."""

    @cached_property
    def _lock(self) -> filelock.BaseFileLock:
        """Made late, as it cannot be pickled, and a new `Case` may be sent to another process."""
        return filelock.FileLock(self.folder / ".lock")

    def search_path(self, further: str = "") -> Path:
        """The file of the case's own search, or of the `further` one of that name."""
        return self.work / (
            f"tradeoffs/{further.replace(' ', '-')}.json" if further else "search.json"
        )

    def flow_path(self, direction: float, air: StabilityClass = NEUTRAL) -> Path:
        return self.work / flow_name(direction, air)

    def quick_flow_path(self, direction: float, air: StabilityClass) -> Path:
        return self.folder / QUICK / flow_name(direction, air)

    def disc_path(self, name: str) -> Path:
        """For a digest of all that the flow depends on."""
        return self.folder / DISCS / f"{name[:16]}.nc"

    def trim_discs(self, spared: Collection[Path]) -> None:
        """Every layout and wind has its own flows, so the oldest have to go."""
        stored = (self.folder / DISCS).glob(f"{'[0-9a-f]' * 16}.nc")
        size = 0
        for path in sorted(stored, key=lambda each: -each.stat().st_mtime):
            size += path.stat().st_size
            if size > MAX_DISC_BYTES and path not in spared:
                path.unlink()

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
                self._prepare()
            yield
        finally:
            self._lock.release()

    def _prepare(self) -> None:
        """Removes what a killed run left. Pictures and exports take no lock, so theirs stay."""
        for path in self.folder.rglob(f"{SCRATCH}*"):
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            elif path.parent.name in ("flow", DISCS) or path.suffix == ".json":
                path.unlink(missing_ok=True)


class Store(Cache):
    """A results folder. What the user or another release put here goes to `earlier` first."""

    @property
    def side_results_of_another_release(self) -> list[str]:
        archived = read_manifest(self.folder).archived
        paths = (path for pattern in _SIDE_RESULTS for path in self.folder.glob(pattern))
        return [path.name for path in paths if path.name in archived]

    @property
    def has_own_summary(self) -> bool:
        """Whether this release wrote the summary."""
        manifest = read_manifest(self.folder)
        return manifest.release == release() and "summary.json" in manifest.written

    @contextmanager
    def publishing(self, outdated: Collection[str] = (), within: str = "") -> Iterator[Path]:
        """Yields a scratch folder, whose files replace their namesakes and the `outdated` ones."""
        folder = self.folder / within
        with self.locked(), replacing_together(folder, outdated) as scratch:
            yield scratch
            new, manifest = _hashes(scratch.iterdir()), read_manifest(folder)
            safe, replaced = manifest.archived | manifest.written, {*new, *outdated}
            found = _hashes(folder / name for name in replaced)
            if changed := sorted(name for name in found if found[name] != safe.get(name)):
                with self._archiving(f"Your changes to {', '.join(changed)}") as archive:
                    for name in changed:
                        shutil.copy2(folder / name, archive)
            written, archived = (
                {name: each[name] for name in each if name not in replaced}
                for each in (manifest.written, manifest.archived)
            )
            write_manifest(scratch, Manifest(release(), written | new, archived))

    def _prepare(self) -> None:
        """Another release's results are copied at once, as their flows are in the cache too."""
        super()._prepare()
        if read_manifest(self.folder).release == release():
            return
        # Each of these refuses a file that is newer than this release.
        with suppress(DamagedError):
            read_run(self.folder / "run.json"), read_record(self.folder)
        parts = [
            path
            for path in self.folder.glob("[!.]*")
            if not (path.is_dir() and path.name.startswith(EARLIER))
        ]
        results = {
            "summary.json",
            "search.json",
            "masts.json",
            "production_turbines.png",
            "flow",
            QUICK,
        }
        if has_results := not results.isdisjoint(path.name for path in parts):
            with self._archiving("The results of another release") as archive:
                for path in parts:
                    (shutil.copytree if path.is_dir() else shutil.copy2)(path, archive / path.name)
        write_manifest(self.folder, Manifest(release(), {}, _hashes(parts) if has_results else {}))

    @contextmanager
    def _archiving(self, what: str) -> Iterator[Path]:
        names = (f"{date.today()}{f'-{number}' * (number > 1)}" for number in itertools.count(1))
        target = next(path for name in names if not (path := self.folder / EARLIER / name).exists())
        with creating_folder(target) as scratch:
            yield scratch
        self._progress.note(f"{what} are kept in {target}.")


def _hashes(paths: Iterable[Path]) -> dict[str, str]:
    return {path.name: sha256_of(path) for path in paths if path.is_file()}
