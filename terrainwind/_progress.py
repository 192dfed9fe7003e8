"""Private. How long computations tell their caller about progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[float], None]
"""Takes the share of a task that is done, from 0 to 1. It may be called from any thread."""


def ignore(share: float) -> None:
    """The `Advance` of work that nobody watches."""


class Progress:
    """Says nothing. The command line has a subclass that draws bars."""

    @contextmanager
    def task(self, name: str) -> Iterator[Advance]:
        yield ignore

    def note(self, message: str) -> None:
        """Something that the user may like to know."""

    def warn(self, message: str) -> None:
        """Something that bears on how far the results can be trusted."""
