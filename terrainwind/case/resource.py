"""The wind resource of a case: its long-term climate, and the plan of its flow."""

import copy
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.case.domain import Domain
from terrainwind.case.ground.load import Ground
from terrainwind.case.source import Source
from terrainwind.case.values import FlowPlan, ProfilePlan
from terrainwind.case.wind.atmosphere import ANNUAL, ATLAS, SOLVED, height_factors, of_whole_year
from terrainwind.case.wind.campaign import Reference, climate_of, load_campaign, load_reference
from terrainwind.case.wind.files import called
from terrainwind.case.wind.load import WindFiles
from terrainwind.case.wind.stability import ClassShares, class_shares_of
from terrainwind.flow.atmosphere import annual_air
from terrainwind.flow.field import BackgroundField, joined
from terrainwind.flow.flat import flat_flow
from terrainwind.flow.gridded import gridded_flows
from terrainwind.flow.inflow import Inflow
from terrainwind.flow.mesh import evenly_around
from terrainwind.flow.meshing import inlet_roughness
from terrainwind.flow.settings import CLOSURES, DEFAULT_DIRECTIONS
from terrainwind.formats.wind.wind_file import WindFile
from terrainwind.terrain.surface import Terrain
from terrainwind.wind.campaign import Campaign, Level
from terrainwind.wind.climate import Climate
from terrainwind.wind.series import WindSeries, sector_centres
from terrainwind.wind.stability import NEUTRAL, StabilityClass

MAX_OWN_DIRECTIONS = 16
MAX_WAKE_DIRECTIONS = 1500


class WindResource:
    def __init__(self, source: Source, ground: Ground, files: WindFiles, domain: Domain) -> None:
        self._source, self._ground, self._files, self._domain = source, ground, files, domain
        self._keys, self._closure = source.keys, CLOSURES[source.keys.flow.closure]
        self._classes: ClassShares | None = None

    @cached_property
    def campaign(self) -> Campaign:
        source, wind, imported = self._source, self._domain.wind, self._ground.imported
        own = imported and imported.climate
        if imported and own and own is not wind and own.local and own.local.vary:
            source.warn(
                f"{imported.path.name}: only its mean speeds by sector are used. Frequency and Weibull k are those of the case's own climate everywhere."
            )
        wind = self._over_upwind_roughness(wind) if wind.generalized else wind
        masts, centre = self._files.masts, self._ground.site.centre
        return load_campaign(source, wind, masts, self.reference, self._class_shares, centre)

    @cached_property
    def reference(self) -> Reference | None:
        return load_reference(self._source, self._ground)

    def with_series(self, series: WindSeries) -> "WindResource":
        """Return it with another wind where its climate holds, and with the same flow."""
        other, datum, count = copy.copy(self), self.campaign.datum, len(self.climate.directions)
        rose = WindFile(sector_centres(count), np.full(count, 1 / count), sector_width=360 / count)
        clock = self.reference.series if self.reference else datum.measured
        series = replace(series, sectors=count, zone=clock.zone if clock else None)
        climate = climate_of(rose, series, self._source)
        climate = self._classes.of(climate) if self._classes else climate
        model = "reanalysis" if self.reference else datum.model
        datum = replace(datum, climate=climate, series=series, measured=series, model=model)
        other.flow, other.profile = self.flow, self.profile
        other.campaign = replace(self.campaign, datum=datum)
        return other

    @property
    def climate(self) -> Climate:
        """The case's climate, which is the first mast's if there are several."""
        return self.campaign.datum.climate

    @property
    def resolves_sectors(self) -> bool:
        """Whether the flow varies within a sector. An imported flow's sectors are means already."""
        return self._ground.needs_solving and self.climate.sector_width > 0

    @cached_property
    def wake_directions(self) -> int:
        """How many directions the energy is summed over."""
        climate = self.campaign.sectors
        sectors = len(climate.directions) * len(climate.classes)
        count = sectors * climate.parts_per_sector(self._keys.wake.direction_step)
        if count <= MAX_WAKE_DIRECTIONS:
            return count
        section, key, cure = "wake", "direction_step", "Raise it."
        if sectors > MAX_WAKE_DIRECTIONS:
            section, key = "wind", "file" if self._keys.wind.file else "direction"
            cure = "Round them to whole degrees." if len(climate.classes) == 1 else "Join them."
        complaint = f"there would be {count} directions{' in all classes' * (len(climate.classes) > 1)}, and {MAX_WAKE_DIRECTIONS} is the limit. {cure}"
        raise self._source.error(section, key, complaint)

    @cached_property
    def inflow(self) -> Inflow:
        """The inflow that is solved, or that of the first class if the case names classes.

        Over terrain a year's air is its mean one, which is a little stable and veers.
        """
        inflow, air = self._domain.neutral_inflow, self._solved_classes[0]
        if self._domain.is_year_over_terrain:
            inflow = of_whole_year(inflow, self._source, self._ground.site)
            air = (
                air if self._keys.atmosphere.stability else annual_air(self._ground.mean_roughness)
            )
        return inflow.in_air(air)

    @property
    def profile_basis(self) -> str:
        """Where the mean wind's change with height comes from."""
        is_annual = self._domain.neutral_inflow.layer and self.climate.is_distributed
        if self._keys.atmosphere.stability or not is_annual:
            return SOLVED
        return ATLAS if self._domain.wind.generalized else ANNUAL

    @cached_property
    def profile(self) -> ProfilePlan:
        campaign, roughness, level = self.campaign, self._ground.mean_roughness, None
        if self._ground.imported:
            return ProfilePlan((), campaign, None, is_solved=False)
        wind, neutral, basis = self._domain.wind, self._domain.neutral_inflow, self.profile_basis
        factors = height_factors(
            wind, self.climate, basis, neutral, self.inflow, roughness, self._closure
        )
        if campaign.unplaced and self._ground.needs_solving:
            level = self._flat_field(Terrain.flat(roughness))
        return ProfilePlan(factors, campaign, level, self._ground.needs_solving)

    @cached_property
    def flow(self) -> FlowPlan | None:
        """What is to be solved. If nothing is, `given_field` has the flow."""
        if not self._ground.needs_solving:
            return None
        domain = self._domain
        plan = FlowPlan(
            self._ground.terrain,
            domain.focus,
            domain.mesh,
            self.inflow,
            domain.solver,
            domain.north,
            domain.mast,
            domain.region,
            _first_directions(self.campaign, self._keys.flow.directions),
            self.climate.bins(self._keys.wake.direction_step, 1.0),
            domain.refinement,
            self._keys.flow.allow_unconverged,
            classes=self._solved_classes,
        )
        domain.warn_of_short_dem()
        domain.warn_of_crude_mesh()
        return plan

    @cached_property
    def given_field(self) -> BackgroundField:
        """The imported flow, or else that of flat ground."""
        terrain, imported = self._ground.terrain, self._ground.imported
        if not imported:
            return self._flat_field(terrain)
        flows = gridded_flows(imported.grid, terrain)
        return BackgroundField(terrain, flows, self._domain.north, self._domain.mast)

    @property
    def _solved_classes(self) -> tuple[StabilityClass, ...]:
        """Unless the case asks for classes, those of a mast share one flow."""
        return self.climate.classes if self._keys.atmosphere.stability else (NEUTRAL,)

    def _flat_field(self, terrain: Terrain) -> BackgroundField:
        domain = self._domain
        inflows = self.inflow, *map(self.inflow.in_air, self._solved_classes[1:])
        flows = (flat_flow(terrain, each, self._closure) for each in inflows)
        return joined(
            [BackgroundField(terrain, [each], domain.north, domain.mast) for each in flows]
        )

    def _class_shares(self, datum: Level) -> ClassShares | None:
        if (neutral := self._domain.neutral_inflow).layer is None:
            return None
        self._classes = class_shares_of(datum, neutral, self._ground.mean_roughness, self._source)
        return self._classes

    def _over_upwind_roughness(self, wind: WindFile) -> WindFile:
        """Return an atlas's climate at its height, with each sector over its own roughness."""
        assert wind.generalized and wind.height
        domain, terrain, known = self._domain, self._ground.terrain, wind.generalized.roughness
        roughness = np.array([self._ground.mean_roughness])
        if self._ground.needs_solving and not domain.region:
            inflows = wind.direction + domain.north
            roughness = np.array(
                [inlet_roughness(terrain, domain.focus, d, domain.mesh) for d in inflows]
            )
        if max(roughness.max() / known[-1], known[0] / roughness.min()) > 1.001:
            self._source.warn(
                f"{Path(called(self._keys.wind.file)).name} has no table for roughness lengths beyond {known[0]:g} to {known[-1]:g} m, and the site's are from {roughness.min():.3g} to {roughness.max():.3g} m. The geostrophic drag law carries the nearest table on."
            )
        frequency, weibull = wind.generalized.over(roughness, wind.height)
        return replace(wind, frequency=frequency, weibull=weibull)


def _first_directions(campaign: Campaign, count: int | None) -> Array:
    """The climate's own directions if they are few, and otherwise a set all around."""
    climate = campaign.datum.climate
    own, is_alone = climate.directions, sum(len(each.levels) for each in campaign.stations) < 2
    if count is None and len(own) <= MAX_OWN_DIRECTIONS:
        all_around = np.diff(own, append=own[0] + 360).max() <= 360 / DEFAULT_DIRECTIONS + 1e-6
        if all_around or (is_alone and not climate.sector_width):
            return own
    return evenly_around(own[0], count or DEFAULT_DIRECTIONS)
