"""Runs independent jobs side by side: here on threads, and in a subclass on a cluster."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Generic, TypeVar

from terrainwind import _machine
from terrainwind._progress import Advance, ignore

LONGEST_WAIT = 0.2
"""Seconds. On Windows, Ctrl-C does not end a wait for a thread, and acts only after it."""

Common = TypeVar("Common")
Value_co = TypeVar("Value_co", covariant=True)
Other = TypeVar("Other")
Job = TypeVar("Job")
Result = TypeVar("Result")
Task = Callable[[Common, Job, Advance], Result]
"""A module's function, whose result depends on its arguments alone, so that it can be run again.

It should call `Advance` now and then, which raises once the result is no longer wanted.
"""


@dataclass(frozen=True, eq=False)
class Shared(Generic[Value_co]):
    """What many jobs have in common. A cluster is sent it once, and keeps it while this lives."""

    value: Value_co
    pieces: tuple[Shared[object], ...] = ()

    def with_also(self, other: Other) -> Shared[tuple[Value_co, Other]]:
        """A pair, of which a cluster that has the first is sent only the second."""
        return Shared((self.value, other), (self, Shared(other)))


class Workers:
    is_local = True

    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads

    @property
    def slots(self) -> int:
        """How many jobs can run at once."""
        return self._threads or _machine.cores()

    @property
    def nearby(self) -> Workers:
        """For jobs whose data would take longer to send than to work through."""
        return self if self.is_local else HERE

    def at_once(self, jobs: int, bytes_each: float) -> int:
        """As many as there are cores and memory for."""
        room = int(0.8 * _machine.free_memory() / bytes_each) if bytes_each else jobs
        return max(1, min(jobs, self.slots, room))

    def parts(self, count: int, seconds_each: float) -> list[slice]:
        """How to share out items that a parallel kernel works through. Here it needs no help."""
        return [slice(0, count)]

    def gather(
        self, task: Task[Common, Job, Result], shared: Shared[Common], jobs: Sequence[Job]
    ) -> list[Result]:
        """The results of the `parts` of some work, in order."""
        if len(jobs) == 1:
            return [task(shared.value, jobs[0], ignore)]
        results = dict(self.each(task, shared, jobs))
        return [results[number] for number in range(len(jobs))]

    def each(
        self,
        task: Task[Common, Job, Result],
        shared: Shared[Common],
        jobs: Sequence[Job],
        advance: Advance = ignore,
        bytes_each: float = 0,
    ) -> Generator[tuple[int, Result], None, None]:
        """Each job's number and result, as it ends. Closing this stops the other jobs.

        Threads suffice, as the kernels release the GIL.
        """
        done, stop = [0.0] * len(jobs), threading.Event()

        def run(number: int) -> tuple[int, Result]:
            def own_advance(share: float) -> None:
                if stop.is_set():
                    raise CancelledError
                done[number] = max(done[number], min(share, 1))
                advance(sum(done) / len(jobs))

            result = task(shared.value, jobs[number], own_advance)
            done[number] = 1
            return number, result

        pool = ThreadPoolExecutor(self.at_once(len(jobs), bytes_each))
        try:
            running = {pool.submit(run, number) for number in range(len(jobs))}
            while running:
                ended, running = wait(running, LONGEST_WAIT, FIRST_COMPLETED)
                while ended:
                    yield ended.pop().result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)

    def close(self) -> None:
        """Let go of a cluster."""

    def __reduce__(self) -> tuple[type[Workers], tuple[int]]:
        """Whatever is sent to a cluster's worker has one core there, and no cluster of its own."""
        return Workers, (1,)


HERE = Workers()
