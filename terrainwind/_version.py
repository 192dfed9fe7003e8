import hashlib
from functools import cache
from pathlib import Path

__version__ = "0.2.0"


@cache
def release() -> str:
    """A digest of the installed program, as a checkout changes while its version stays."""
    total = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.*")):
        if path.suffix in (".py", ".html", ".css"):
            total.update(path.read_bytes())
    return total.hexdigest()
