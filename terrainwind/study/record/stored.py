"""A results folder by itself. It solves nothing, and knows no default of any release."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from terrainwind._files import sha256_of
from terrainwind.errors import InputError
from terrainwind.flow.field import (
    STREAMWISE_PER_ROOT_K,
    BackgroundField,
    DirectionalFlow,
    joined,
)
from terrainwind.flow.flat import TabulatedFlow
from terrainwind.flow.solution import MeshFlow
from terrainwind.formats.stored.integrity import DamagedError
from terrainwind.formats.stored.run_json import read_run
from terrainwind.formats.stored.summary import read_summary
from terrainwind.study.export.layout_files import layout_of
from terrainwind.study.files.flow_netcdf import read_solution
from terrainwind.study.files.record_json import RECORD, Record, read_record
from terrainwind.study.record.migration import flow_files, record_from
from terrainwind.study.stages.publish import INTERRUPTED
from terrainwind.study.store import EARLIER
from terrainwind.terrain.surface import Terrain
from terrainwind.turbine.types import Layout


class StoredRun:
    def __init__(self, folder: Path) -> None:
        self.folder, self.summary = folder, read_summary(folder)
        try:
            self._stated = read_record(folder)
        except DamagedError as error:
            raise InputError(
                f"{folder / RECORD} is damaged. Restore it from a backup, or run the case."
            ) from error
        self.has_climate = self._stated is not None

    @cached_property
    def record(self) -> Record:
        return self._stated or record_from(self.summary, self._files, self._solved)

    @cached_property
    def layout(self) -> Layout:
        """The stored layout, whose kinds number `record.diameters`."""
        return layout_of(self.summary["turbines"], list(self.record.diameters))

    @property
    def terrain(self) -> Terrain:
        """The stored ground. Its roughness is of no use, as each flow has its own."""
        return Terrain.with_roughness(self.record.ground, 1.0, self.summary["crs"])

    @cached_property
    def field(self) -> BackgroundField | None:
        """None if the run had no flow of its own to store."""
        record = self.record
        energy = (record.sigma_per_root_k / STREAMWISE_PER_ROOT_K) ** 2
        classes: list[Sequence[DirectionalFlow]] = [
            *(
                [
                    replace(each, values=each.values * np.array([1, 1, 1, energy], np.float32))
                    for each in own
                ]
                for own in self._solved
            ),
            *([TabulatedFlow(rows * [1, 1, 1, 1, energy])] for rows in record.profiles),
        ]
        datum = record.north, record.mast, record.region
        fields = [BackgroundField(self.terrain, flows, *datum) for flows in classes]
        return record.correction.of(joined(fields)) if fields else None

    @cached_property
    def _files(self) -> Sequence[Mapping[str, str | None]]:
        if self._stated:
            return self._stated.flows
        return flow_files(self.summary, read_run(self.folder / "run.json"))

    @cached_property
    def _solved(self) -> list[list[MeshFlow]]:
        return [[self._read_flow(*each) for each in own.items()] for own in self._files]

    def _read_flow(self, name: str, sha256: str | None) -> MeshFlow:
        """The cache may have replaced it since. Another release's has a copy in that case."""
        folder = self.folder.parent if self.folder.name == INTERRUPTED else self.folder
        own = (self.folder / "summary.json").read_bytes()
        summaries = sorted(folder.glob(f"{EARLIER}/*/summary.json"))
        copies = [each.parent for each in summaries if each.read_bytes() == own]
        for path in (each / name for each in (*copies, folder)):
            if path.exists() and sha256 in (None, sha256_of(path)):
                try:
                    if solution := read_solution(path):
                        return solution.flow()
                except DamagedError:
                    continue
        raise InputError(
            f"{folder / name} is missing, or has changed since the run. Restore it from a backup, or run the case."
        )
