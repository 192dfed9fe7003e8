"""Times a `terrainwind` command as a user runs it, start-up included."""

from __future__ import annotations

import os
import re
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple


class Timing(NamedTuple):
    seconds: float
    gigabytes: float
    """Peak memory."""
    stages: Mapping[str, float]


def timed(command: str, case: Path, environment: Mapping[str, str] | None = None) -> Timing:
    started = time.perf_counter()
    run = subprocess.Popen(
        [sys.executable, "-m", "terrainwind", *command.split(), case],
        env={**os.environ, **(environment or {})},
        stderr=subprocess.PIPE,
        text=True,
    )
    said = run.stderr.read()
    _, status, usage = os.wait4(run.pid, 0)
    seconds, stages = time.perf_counter() - started, Counter()
    print(said, file=sys.stderr)
    if status:
        raise SystemExit("The run failed.")
    for stage, spent in re.findall(r"^(.+): ([\d.]+) s$", said, re.MULTILINE):
        stages[stage] += float(spent)
    return Timing(seconds, usage.ru_maxrss * 1024 / 1e9, stages)
