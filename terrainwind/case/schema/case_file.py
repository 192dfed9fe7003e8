"""The tables of case.toml."""

import datetime
from typing import Annotated

from pydantic import Field

from terrainwind.case.schema.farm import (
    LossesSection,
    ModeSection,
    OptimizeSection,
    TurbineSection,
    UncertaintySection,
    WakeSection,
)
from terrainwind.case.schema.ground import (
    ExclusionSection,
    ForestSection,
    SiteSection,
    TerrainSection,
)
from terrainwind.case.schema.operation import (
    MAX_RULES,
    CurtailmentSection,
    GridSection,
    OperationSection,
)
from terrainwind.case.schema.section import Name, OneOrMore, Section
from terrainwind.case.schema.siting import (
    CablesSection,
    CableTypeSection,
    CostsSection,
    ReceptorsSection,
    RoadsSection,
    SuitabilitySection,
    TradeoffsSection,
    VisibilitySection,
)
from terrainwind.case.schema.wind import (
    MAX_MASTS,
    AtmosphereSection,
    FlowSection,
    MastSection,
    MeshSection,
    ProductionSection,
    ReferenceSection,
    WindSection,
)

MAX_TABLES = 300


class ReportSection(Section):
    author: Name | None = None
    client: Name | None = None
    revision: Name | int | None = None
    date: datetime.date | Name | None = None


class CaseFile(Section):
    name: str | None = None
    made_up: Annotated[OneOrMore[Name], Field(max_length=20)] | None = None
    terrain: TerrainSection = Field(default_factory=TerrainSection)
    forest: ForestSection | None = None
    site: SiteSection | None = None
    mesh: MeshSection = Field(default_factory=MeshSection)
    flow: FlowSection = Field(default_factory=FlowSection)
    wind: WindSection = Field(default_factory=WindSection)
    mast: Annotated[OneOrMore[MastSection], Field(max_length=MAX_MASTS)] | None = None
    reference: ReferenceSection | None = None
    production: Annotated[OneOrMore[ProductionSection], Field(max_length=MAX_TABLES)] | None = None
    atmosphere: AtmosphereSection = Field(default_factory=AtmosphereSection)
    turbine: Annotated[OneOrMore[TurbineSection], Field(max_length=20)] | None = None
    wake: WakeSection = Field(default_factory=WakeSection)
    curtailment: Annotated[OneOrMore[CurtailmentSection], Field(max_length=MAX_RULES)] | None = None
    operation: OperationSection = Field(default_factory=OperationSection)
    grid: GridSection | None = None
    losses: LossesSection | None = None
    uncertainty: UncertaintySection = Field(default_factory=UncertaintySection)
    suitability: SuitabilitySection = Field(default_factory=SuitabilitySection)
    receptors: ReceptorsSection | None = None
    visibility: VisibilitySection | None = None
    roads: RoadsSection | None = None
    cables: CablesSection | None = None
    costs: CostsSection = Field(default_factory=CostsSection)
    optimize: OptimizeSection | None = None
    tradeoffs: TradeoffsSection = Field(default_factory=TradeoffsSection)
    report: ReportSection = Field(default_factory=ReportSection)


SECTIONS: dict[str, type[Section]] = {
    "terrain": TerrainSection,
    "forest": ForestSection,
    "site": SiteSection,
    "exclusions": ExclusionSection,
    "mesh": MeshSection,
    "flow": FlowSection,
    "wind": WindSection,
    "mast": MastSection,
    "reference": ReferenceSection,
    "production": ProductionSection,
    "atmosphere": AtmosphereSection,
    "turbine": TurbineSection,
    "mode": ModeSection,
    "wake": WakeSection,
    "curtailment": CurtailmentSection,
    "operation": OperationSection,
    "grid": GridSection,
    "losses": LossesSection,
    "uncertainty": UncertaintySection,
    "optimize": OptimizeSection,
    "suitability": SuitabilitySection,
    "receptors": ReceptorsSection,
    "visibility": VisibilitySection,
    "roads": RoadsSection,
    "cables": CablesSection,
    "types": CableTypeSection,
    "costs": CostsSection,
    "tradeoffs": TradeoffsSection,
    "report": ReportSection,
}
NESTED = {("site", "exclusions"), ("cables", "types"), ("turbine", "mode")}
"""Tables within tables."""
