"""Runs jobs on a Dask cluster, each on one core, and again if their data are lost."""

import copy
import math
import pickle
import queue
import threading
import time
import uuid
import weakref
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from itertools import pairwise
from typing import Any, TypedDict

import distributed
import numba
import threadpoolctl
from distributed.client import ClosedClientError

from terrainwind._progress import Advance, Progress, ignore
from terrainwind._version import __version__
from terrainwind._workers import Common, Job, Result, Shared, Task, Workers
from terrainwind.errors import InputError, RunError

USABLE_MEMORY = 0.7
"""A share of a worker's limit. Dask pauses a worker at 0.8 of it."""

_room = threading.Condition()
_reserved: list[float] = []


class Payload:
    """Keeps Dask from taking a tuple apart, and tells it the size for its choice of worker."""

    def __init__(self, value: object) -> None:
        buffers: list[pickle.PickleBuffer] = []
        size = len(pickle.dumps(value, 5, buffer_callback=buffers.append))
        self.value, self._size = value, size + sum(each.raw().nbytes for each in buffers)

    def __sizeof__(self) -> int:
        return self._size

    def __setstate__(self, state: dict[str, object]) -> None:
        # Arrays arrive as views of a message, maybe unaligned or read-only. Kernels take neither.
        self.__dict__.update(copy.deepcopy(state))


class Order:
    """Not a tuple or a dataclass, which Dask would search for futures."""

    def __init__(
        self, version: str, task: Callable[..., object], job: object, needed: float
    ) -> None:
        self.version, self.task, self.job, self.needed = version, task, job, needed

    def new_key(self) -> str:
        """Dask's dashboard groups jobs by the first part."""
        return f"{self.task.__name__.strip('_')}-{uuid.uuid4().hex}"


def fulfil(order: Order, *parcels: Payload) -> object:
    if order.version != __version__:
        raise RunError(f"A worker has terrainwind {__version__}. Install {order.version} there.")
    worker = distributed.get_worker()
    state = worker.state.tasks[worker.get_current_task()]

    def advance(share: float) -> None:
        # Dask cannot stop a thread, so the job must notice that its client has gone.
        if state.state == "cancelled":
            raise CancelledError

    limit = USABLE_MEMORY * (worker.memory_manager.memory_limit or math.inf)
    # Dask gives each job a thread, so kernels must start no more. numba's limit is per thread.
    numba.set_num_threads(1)
    _limit_blas()
    with _reserving(order.needed, limit):
        advance(0)
        common = tuple(each.value for each in parcels) if len(parcels) > 1 else parcels[0].value
        return order.task(common, copy.deepcopy(order.job), advance)


@contextmanager
def _reserving(needed: float, limit: float) -> Iterator[None]:
    """A worker with more threads than memory for them runs fewer jobs at once."""
    with _room:
        _room.wait_for(lambda: not _reserved or sum(_reserved) + needed <= limit)
        _reserved.append(needed)
    try:
        yield
    finally:
        with _room:
            _reserved.remove(needed)
            _room.notify_all()


@cache
def _limit_blas() -> None:
    threadpoolctl.threadpool_limits(1, "blas")


CONNECT_SECONDS = 10
SHORTEST_JOB = 0.2
"""Seconds. Less work than twice this is done here, sooner than it could be sent."""
JOBS_PER_SLOT = 2
MAX_SENDINGS = 5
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
                if fruitless >= MAX_SENDINGS:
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
