"""The report that a reader gives of a file."""

from collections.abc import Iterable
from dataclasses import dataclass, field

MAX_LISTED = 12


@dataclass
class Reading:
    """What a reader took from a file, what it left out and what it warns of."""

    format: str = ""
    facts: dict[str, str] = field(default_factory=dict)
    """What was taken from the file, by subject."""
    warnings: list[str] = field(default_factory=list)
    """What was left out, filled, joined or guessed. Each follows the file's name."""
    turbulence_intensity: float | None = None
    """If the file states one for all of its wind."""
    _unused: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def note_unused(self, names: Iterable[str]) -> None:
        """Report unused columns or entries. Any that could change the result is used or refused."""
        if names := list(names):
            self._unused = list(dict.fromkeys([*self._unused, *names]))
            self.facts["Not used"] = listed(self._unused)


def listed(names: Iterable[object]) -> str:
    """Join the first names with commas for a message, and count the rest."""
    texts = [f"{name:g}" if isinstance(name, float) else str(name) for name in names]
    hidden = len(texts) - MAX_LISTED
    return ", ".join(texts[:MAX_LISTED]) + (f" and {hidden} more" if hidden > 0 else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
