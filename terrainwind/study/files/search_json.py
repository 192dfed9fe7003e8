"""search.json: the outcome of each finished restart of a search. See docs/results.md."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from terrainwind._files import replacing
from terrainwind.formats.stored.integrity import DamagedError, digest, newer_file
from terrainwind.optimize.effort import Improvement, Outcome
from terrainwind.turbine.types import Layout

FORMAT_VERSION = 1


def write_outcomes(path: Path, outcomes: Mapping[int, Outcome], inputs: str) -> None:
    """`inputs` is a digest of what they depend on."""
    records = {
        str(restart): asdict(outcome) | {"layout": [part.tolist() for part in outcome.layout]}
        for restart, outcome in outcomes.items()
    }
    stored = {
        "format_version": FORMAT_VERSION,
        "inputs": inputs,
        "checksum": digest(inputs, json.dumps(records)),
        "restarts": records,
    }
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(stored))


def read_outcomes(path: Path, inputs: str) -> dict[int, Outcome]:
    """By restart. Empty if there is no file, or if its `inputs` were others."""
    if not path.exists():
        return {}
    try:
        stored = json.loads(path.read_bytes())
        if not (newer := stored["format_version"] > FORMAT_VERSION):
            records = stored["restarts"]
            whole = stored["checksum"] == digest(stored["inputs"], json.dumps(records))
    except (ValueError, KeyError, TypeError) as error:
        raise DamagedError(path) from error
    if newer:
        raise newer_file(path)
    if not whole:
        raise DamagedError(path)
    return {
        int(restart): Outcome(
            **record
            | {
                "layout": Layout.of(*record["layout"]),
                "history": [Improvement(*each) for each in record["history"]],
            }
        )
        for restart, record in records.items()
        if inputs == stored["inputs"]
    }
