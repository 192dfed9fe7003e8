"""The client's side: sends jobs to a scheduler, and sends them again if their data are lost."""

from __future__ import annotations

import math
import queue
import time
import weakref
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from importlib import metadata
from itertools import pairwise
from typing import Any, TypedDict

import distributed
from distributed.client import ClosedClientError

from terrainwind._progress import Advance, Progress, ignore
from terrainwind._version import __version__
from terrainwind._workers import Common, Job, Result, Shared, Task, Workers
from terrainwind.errors import InputError, RunError
from terrainwind.study.cluster.worker import USABLE_MEMORY, Order, Payload, fulfil

CONNECT_SECONDS = 10
SHORTEST_JOB = 0.2
"""Seconds. Less work than twice this is done here, sooner than it could be sent."""
JOBS_PER_SLOT = 2
MOST_SENDINGS = 5
POLL_SECONDS = 1.0
KEPT = "Finished work is stored, and the next run resumes from it."


class _WorkerFacts(TypedDict):
    nthreads: int
    memory_limit: int | None


class Cluster(Workers):
    is_local = False

    def __init__(self, address: str, progress: Progress) -> None:
        super().__init__()
        self._address, self._progress = address, progress
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address!r}. Give the address that `dask scheduler` prints, such as tcp://10.0.0.5:8786, or leave the scheduler out."
            ) from error
        self._close = weakref.finalize(self, self._client.close)
        self._sent: weakref.WeakKeyDictionary[Shared[object], distributed.Future[Payload]] = (
            weakref.WeakKeyDictionary()
        )
        self._checked: set[str] = set()
        self._slots = 0
        self._require_version("scheduler", self._ask_scheduler_version())

    def close(self) -> None:
        self._close()

    @property
    def slots(self) -> int:
        """As last seen. Asking each time would slow down the smallest wake runs."""
        return self._slots or sum(each["nthreads"] for each in self._workers().values())

    def parts(self, count: int, seconds_each: float) -> list[slice]:
        worthwhile = min(count, int(count * seconds_each / SHORTEST_JOB))
        pieces = min(worthwhile, JOBS_PER_SLOT * self.slots) if worthwhile > 1 else 1
        edges = (count * number // pieces for number in range(pieces + 1))
        return [slice(*ends) for ends in pairwise(edges)]

    def each(
        self,
        task: Task[Common, Job, Result],
        shared: Shared[Common],
        jobs: Sequence[Job],
        advance: Advance = ignore,
        bytes_each: float = 0,
    ) -> Generator[tuple[int, Result], None, None]:
        orders = {n: Order(__version__, task, job, bytes_each) for n, job in enumerate(jobs)}
        fruitless = 0
        while orders:
            fruitless += 1
            try:
                for number, result in self._send(shared, dict(orders), bytes_each):
                    del orders[number]
                    fruitless = 0
                    advance(1 - len(orders) / len(jobs))
                    yield number, result
            except (CancelledError, OSError, ClosedClientError) as error:
                if fruitless >= MOST_SENDINGS:
                    raise RunError(
                        f"Jobs at {self._address} keep failing ({error!r}). Check the workers' logs. {KEPT}"
                    ) from error
                # Dask repeats a lost job by itself, but not once the only copy of its data is gone.
                self._sent.clear()
            except distributed.KilledWorker as error:
                raise RunError(
                    f"One job killed several workers at {self._address}, most likely for lack of memory. Raise their --memory-limit, or use fewer cells under [mesh]. {KEPT}"
                ) from error

    def _send(
        self, shared: Shared[object], orders: dict[int, Order], bytes_each: float
    ) -> Iterator[tuple[int, Any]]:
        places = self._places_for(bytes_each)
        parcels = [self._parcel(piece) for piece in shared.pieces or [shared]]
        options = {"pure": False, "workers": places}
        waiting = {
            self._client.submit(fulfil, order, *parcels, key=order.new_key(), **options): number
            for number, order in orders.items()
        }
        ended: queue.SimpleQueue[distributed.Future[object]] = queue.SimpleQueue()
        for future in waiting:
            future.add_done_callback(ended.put)
        try:
            while waiting:
                future = self._next(ended, places)
                yield waiting[future], future.result()
                del waiting[future]
                future.release()
        finally:
            for future in waiting:
                future.release()

    def _parcel(self, shared: Shared[object]) -> distributed.Future[Payload]:
        if shared not in self._sent or self._sent[shared].status != "finished":
            self._sent[shared] = self._client.scatter(Payload(shared.value), hash=False)
        return self._sent[shared]

    def _next(
        self, ended: queue.SimpleQueue[distributed.Future[object]], places: list[str] | None
    ) -> distributed.Future[object]:
        """The scheduler's loss, or that of its last worker, ends no job, so both are looked for."""
        while True:
            try:
                return ended.get(timeout=POLL_SECONDS)
            except queue.Empty:
                workers = self._workers()
            if places and not workers.keys() & places:
                raise CancelledError

    def _workers(self) -> dict[str, _WorkerFacts]:
        """Waits until there is one, as they may still be in a batch queue."""
        if not (workers := self._present()):
            self._progress.note(f"Waiting for a worker to join {self._address}...")
            # An adaptive cluster starts no worker until there is a job for it.
            demand = self._client.submit(int, pure=False)
            while not (workers := self._present()):
                time.sleep(POLL_SECONDS)
            demand.release()
        self._slots = sum(each["nthreads"] for each in workers.values())
        self._require_same_version(set(workers) - self._checked)
        return workers

    def _present(self) -> dict[str, _WorkerFacts]:
        lost = RunError(f"The scheduler at {self._address} was lost. {KEPT}")
        if self._client.status != "running":
            raise lost
        try:
            return dict(self._client.scheduler_info(n_workers=-1)["workers"])
        except OSError as error:
            raise lost from error

    def _require_same_version(self, workers: set[str]) -> None:
        if not workers:
            return
        # A function of the standard library, which a worker without terrainwind can still load.
        found = self._client.run(
            metadata.version, "terrainwind", workers=sorted(workers), on_error="return"
        )
        for worker, version in found.items():
            if not isinstance(version, OSError):
                self._require_version(f"worker {worker}", version)
        self._checked |= workers

    def _ask_scheduler_version(self) -> object:
        """The scheduler unpickles the jobs too."""
        try:
            return self._client.run_on_scheduler(metadata.version, "terrainwind")
        except metadata.PackageNotFoundError:
            return None

    def _require_version(self, who: str, version: object) -> None:
        if version != __version__:
            has = f"terrainwind {version}" if isinstance(version, str) else "no terrainwind"
            raise RunError(f"The {who} has {has}. Install {__version__} there.")

    def _places_for(self, needed: float) -> list[str] | None:
        """The workers that have the memory for a job, or None if all do."""
        room = {
            address: USABLE_MEMORY * (worker["memory_limit"] or math.inf)
            for address, worker in self._workers().items()
        }
        large = [address for address, size in room.items() if size >= needed]
        if not large:
            raise InputError(
                f"One job needs {needed / 1e9:.2g} GB, and no worker at {self._address} has room for over {max(room.values()) / 1e9:.2g} GB. Start them with --memory-limit {math.ceil(needed / USABLE_MEMORY / 1e9)}GB, or use fewer cells under [mesh]."
            )
        return large if len(large) < len(room) else None
