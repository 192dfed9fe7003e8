"""Progress bars and messages for the terminal."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console
from rich.text import Text

from terrainwind._progress import Advance, Progress, ignore

_COMPILED = {
    "flow": "the flow",
    "wakes": "the wakes",
    "energy": "the energy",
    "siting": "the siting",
    "optimize": "the search",
}


class Display(Progress):
    """Everything here goes to standard error, and no user's text is read as markup."""

    def __init__(self) -> None:
        self._console = Console(
            stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True
        )
        self._uncompiled = dict(_COMPILED)

    def compiling(self, module: str) -> None:
        if part := self._uncompiled.pop(module.removeprefix("terrainwind.").split(".")[0], None):
            self.note(f"Compiling {part}, which later runs will not need to.")

    @contextmanager
    def task(self, name: str) -> Iterator[Advance]:
        if not self._console.is_terminal:
            started = time.perf_counter()
            self.note(f"{name}...")
            yield ignore
            self.note(f"{name}: {time.perf_counter() - started:.1f} s")
            return
        columns = (
            bars.TextColumn("{task.description:<22}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
        )
        with bars.Progress(*columns, console=self._console) as bar:
            task = bar.add_task(name, total=1)
            yield lambda share: bar.update(task, completed=min(share, 0.99))
            bar.update(task, completed=1)

    def note(self, message: str) -> None:
        self._console.print(message)

    def warn(self, message: str) -> None:
        self._console.print(Text.assemble(("Warning: ", "yellow"), message))

    def fail(self, message: str) -> None:
        self._console.print(Text.assemble(("Error: ", "bold red"), message))
