"""How long computations tell their caller about progress."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Protocol
from weakref import WeakSet

_log = logging.getLogger("terrainwind")

Advance = Callable[[float], None]
"""Takes the share of a task that is done, from 0 to 1. It may be called from any thread."""


def ignore(share: float) -> None:
    """The `Advance` of work that nobody watches."""


class CompileWatcher(Protocol):
    def compiling(self, module: str) -> None:
        """A kernel of that module was not in the cache. It may be called from any thread."""


compile_watchers: WeakSet[CompileWatcher] = WeakSet()


def announce_compiling(module: str) -> None:
    for watcher in list(compile_watchers):
        watcher.compiling(module)


class Progress:
    """Says nothing. The command line has a subclass that draws bars."""

    def task(self, name: str) -> AbstractContextManager[Advance]:
        return nullcontext(ignore)

    def note(self, message: str) -> None:
        """Something that the user may like to know."""

    def warn(self, message: str) -> None:
        """Something that bears on how far the results can be trusted."""


class Journal(Progress):
    """Keeps the warnings, and passes everything on to a display or else to the log."""

    def __init__(self, display: Progress | None) -> None:
        self._display = display
        self.warnings: list[str] = []
        self._lasting: set[str] = set()

    def task(self, name: str) -> AbstractContextManager[Advance]:
        return (self._display or Progress()).task(name)

    def note(self, message: str) -> None:
        (self._display.note if self._display else _log.info)(message)

    def warn(self, message: str) -> None:
        self._lasting.add(message)
        self._show(message)

    def _show(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            (self._display.warn if self._display else _log.warning)(message)


class LayoutJournal(Journal):
    """Takes the warnings of one layout, which the next one's summary must not repeat."""

    def __init__(self, whole: Journal) -> None:
        super().__init__(whole)
        self._whole = whole

    def _show(self, message: str) -> None:
        self._whole._show(message)

    @property
    def relevant(self) -> list[str]:
        """Those of this layout, and those of the case."""
        kept = self._lasting | self._whole._lasting
        return [each for each in self._whole.warnings if each in kept]
