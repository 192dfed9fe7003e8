"""Runs the layout search of a case, or reloads its stored outcome."""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import Any

from terrainwind import __version__
from terrainwind._files import replacing
from terrainwind.case.digest import digest
from terrainwind.case.inputs import Inputs
from terrainwind.energy.assessment import Assessment
from terrainwind.errors import InputError
from terrainwind.flow.field import DirectionalFlow
from terrainwind.optimize.methods import NoRoomError, Outcome, optimize
from terrainwind.optimize.objective import Objective
from terrainwind.optimize.problem import Problem
from terrainwind.optimize.search import Budget
from terrainwind.turbine.types import Layout

FORMAT_VERSION = 1


class SearchStage:
    def __init__(self, inputs: Inputs, assessment: Assessment) -> None:
        self._inputs, self._keys = inputs, inputs.optimize
        objective = Objective(inputs.cost if self._keys.objective == "cost" else None)
        self.problem = Problem(
            assessment,
            inputs.constraints,
            objective,
            inputs.grid,
            inputs.start,
            self._keys.positions == "grid",
            self._keys.continuous_heights,
        )
        self.budget = Budget.of(self._keys.evaluations, self._keys.seconds)
        self._path = inputs.source.results / "search.json"
        keys = inputs.keys.model_dump_json(exclude={"name"})
        rules = inputs.constraints
        self._fingerprint = digest(
            __version__,
            keys,
            inputs.inflow,
            *(_flow_digest(flow) for flow in assessment.around.field.flows),
            inputs.mast,
            *(
                inputs.climate.direction,
                inputs.climate.frequency,
                inputs.climate.mean_speeds,
                *(inputs.climate.weibull or ()),
            ),
            [(kind.diameter, kind.hub_heights, kind.air_density) for kind in rules.types],
            rules.region.wkb,
            *rules.built,
            *(inputs.start or ()),
            *(part for kind in rules.types for part in (kind.curve.knots, kind.curve.pieces)),
            inputs.terrain.elevation.values,
            inputs.terrain.log_roughness.values,
        )

    def outcome(self) -> Outcome:
        if stored := self._read():
            self._inputs.progress.note("Reusing the stored layout.")
            return stored
        outcome = self.search(self._keys.method, self.budget)
        if outcome.interrupted:
            self._inputs.progress.warn(
                "The search was interrupted. Its best layout so far is used."
            )
        else:
            self._write(outcome)
        return outcome

    def search(self, method: str, budget: Budget) -> Outcome:
        with self._inputs.progress.task(f"Layout ({method})") as advance:
            try:
                return optimize(self.problem, method, budget, advance)
            except NoRoomError as error:
                raise self._inputs.source.error(
                    "optimize", "turbines", f"with {method}, {error}"
                ) from None

    def effort(self, outcome: Outcome) -> dict[str, Any]:
        return {
            "method": outcome.method,
            "seed": self._keys.seed,
            "candidates": self.problem.candidates.size,
            "evaluations": outcome.evaluations,
            "wake_runs": outcome.wake_runs,
            "seconds": round(outcome.seconds, 2),
        }

    def _write(self, outcome: Outcome) -> None:
        record = asdict(outcome) | {"layout": [part.tolist() for part in outcome.layout]}
        stored = {
            "format_version": FORMAT_VERSION,
            "inputs": self._fingerprint,
            "checksum": _checksum(record),
            "outcome": record,
        }
        with replacing(self._path) as scratch:
            scratch.write_text(json.dumps(stored))

    def _read(self) -> Outcome | None:
        try:
            stored = json.loads(self._path.read_text())
            newer, record = stored["format_version"] > FORMAT_VERSION, stored.get("outcome")
            if not newer and (stored["inputs"], stored["checksum"]) == (
                self._fingerprint,
                _checksum(record),
            ):
                return Outcome(**record | {"layout": Layout.of(*record["layout"])})
        except (OSError, ValueError, KeyError, TypeError):
            return None
        if newer:
            raise InputError(
                f"{self._path} was written by a newer terrainwind. Upgrade, or move the file away."
            )
        return None


def _flow_digest(flow: DirectionalFlow) -> str:
    """Flat ground has no values, and is wholly described by the inflow."""
    return digest(flow.direction, getattr(flow, "values", None))


def _checksum(record: Any) -> str:
    return digest(json.dumps(record))
