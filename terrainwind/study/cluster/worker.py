"""The worker's side: runs one job on one core, within the worker's memory."""

from __future__ import annotations

import copy
import math
import pickle
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache

import distributed
import numba
import threadpoolctl

from terrainwind._version import __version__
from terrainwind.errors import RunError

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
