"""What a report tells of its run, beside the pictures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from terrainwind.energy.production.operating import OperatingYield
from terrainwind.flow.solution import Convergence, FlowKey
from terrainwind.formats.stored.studies import ConvergenceStudy
from terrainwind.formats.stored.summary import Summary
from terrainwind.optimize.budget import Improvement
from terrainwind.view.report.provenance import Provenance
from terrainwind.wind.campaign import Campaign


class ScoredLayout(NamedTuple):
    name: str
    summary: Summary
    has_names: bool
    """Whether the user has named its turbines."""


@dataclass(frozen=True)
class RunRecord:
    summary: Summary
    flows: Mapping[FlowKey, Convergence]
    history: Sequence[Improvement]
    provenance: Provenance
    variants: ConvergenceStudy | None
    campaign: Campaign
    layouts: Sequence[ScoredLayout] = ()
    """Those that the user gave. The first is the one of `summary`."""
    operating: Sequence[OperatingYield] = ()
