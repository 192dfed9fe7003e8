"""What restricts the layout of a case: exclusions, setbacks, spacing and site conditions."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from terrainwind.case.ground.load import Ground
from terrainwind.case.receptors import load_receptors
from terrainwind.case.schema.farm import OptimizeSection
from terrainwind.case.source import Source
from terrainwind.case.turbines import Turbines
from terrainwind.case.wind.load import WindFiles
from terrainwind.energy.conditions import NOTABLE_SEPARATION
from terrainwind.formats.shapes.exclusions import read_exclusion
from terrainwind.optimize.constraints import Constraints, Exclusion, Limits, Spacing, allowed_region
from terrainwind.siting.plan import Setting
from terrainwind.terrain.receptors import Receptors
from terrainwind.turbine.types import MAX_TURBINES, on_offer

DEFAULT_SPACING = 3.0
MAST_DIAMETERS = 2.0
"""From a mast, within which a rotor spoils its wind. A test of a power curve keeps as many."""
_ZONE_KEYS = {
    "exclusions": ("site", "exclusions"),
    "setback": ("site", "setback"),
    "mast_setback": ("site", "mast_setback"),
    "receptor_setback": ("receptors", "setback"),
}
SETBACK_TIPS, SETBACK_TIPS_WITHOUT_NOISE = 2.0, 4.0
"""Tip heights between a turbine and a home: the German custom, and where the noise is not known
and so keeps nothing away, the Danish."""


class Restrictions:
    def __init__(
        self, source: Source, ground: Ground, files: WindFiles, turbines: Turbines
    ) -> None:
        self._source, self._ground, self._files, self._turbines = source, ground, files, turbines
        self._keys, self._boundary = source.keys, ground.site.boundary

    @cached_property
    def exclusions(self) -> Sequence[Exclusion]:
        """The user's own exclusions, which roads and cables may have to go around too.

        Without a setback, the blades of the largest rotor stay out of each.
        """
        radius, zones = self._governing(self._turbines.diameters) / 2, []
        for keys in self._keys.site.exclusions if self._keys.site else ():
            path = self._source.file("exclusions", "file", keys.file, part=True)
            crs = self._ground.site.crs
            found, reading = read_exclusion(
                path, crs, self._boundary, keys.setback, keys.shape, keys.setback_field
            )
            self._source.log.add("exclusion", path, reading)
            own = [
                Exclusion(
                    shape, radius if setback is None else setback, is_crossable=keys.crossable
                )
                for shape, setback in found
                if not shape.is_empty
            ]
            if not any(shapely.dwithin(each.shape, self._boundary, each.setback) for each in own):
                self._source.warn(
                    f"The exclusion {keys.file} does not touch the site. Check its coordinates."
                )
            zones += own
        return [*zones, *(Exclusion(each, radius) for each in self._ground.exclusions)]

    @cached_property
    def receptors(self) -> Receptors | None:
        return load_receptors(self._source, self._ground, self._turbines.types)

    @cached_property
    def zones(self) -> Sequence[Exclusion]:
        """All that turbines keep out of: the exclusions, and the setbacks."""
        diameter, site = self._governing(self._turbines.diameters), self._keys.site
        zones = [*self.exclusions, *self._boundary_setback(diameter)]
        if not self._keys.turbine:
            return zones
        setback = (
            MAST_DIAMETERS * diameter
            if not site or site.mast_setback is None
            else site.mast_setback
        )
        if (masts := [each.position for each in self._files.masts]) and setback:
            zones.append(Exclusion(shapely.MultiPoint(masts), setback, "mast_setback"))
        return zones + self._receptor_setback()

    @cached_property
    def allowed(self) -> BaseGeometry:
        """The site less its exclusions and setbacks."""
        return allowed_region(self._boundary, self.zones)

    @property
    def limits(self) -> Limits:
        """The limits on site conditions. Only a solved flow can separate."""
        if (keys := self._keys.optimize) is None:
            return Limits()
        given = {name: getattr(keys, f"max_{name}") for name in asdict(Limits())}
        if (self._keys.wake.turbulence_intensity or 0) > (keys.max_turbulence_intensity or 1):
            complaint = (
                "turbulence_intensity under [wake] is over it at every hub. Remove one of the two."
            )
            raise self._source.error("optimize", "max_turbulence_intensity", complaint)
        # Steady RANS is least sure in separated flow.
        if given["separation"] is None and self._ground.needs_solving:
            given["separation"] = NOTABLE_SEPARATION
        return Limits(**{name: limit for name, limit in given.items() if limit is not None})

    @property
    def settings(self) -> list[Setting]:
        """The distances and the limits that a layout is held to, as they were resolved."""
        keys, widest = self._keys, {zone.name: zone.setback for zone in self.zones}
        found: dict[tuple[str, str], object] = {
            ("site", "setback"): widest.get("setback", 0.0),
            ("site", "max_tip_height"): keys.site and keys.site.max_tip_height,
            ("site", "mast_setback"): widest.get("mast_setback"),
            ("receptors", "setback"): widest.get("receptor_setback"),
        }
        if search := keys.optimize:
            has_class = any(each.iec_class for each in keys.turbine or ())
            limits = asdict(self.limits)
            found["optimize", "spacing"] = _usual_spacing(search)
            found["optimize", "capacity"] = search.capacity
            found["optimize", "suitability"] = search.suitability if has_class else None
            found |= {("optimize", f"max_{n}"): x for n, x in limits.items() if np.isfinite(x)}
        return [
            Setting(
                table,
                name,
                value,
                name not in getattr(getattr(keys, table), "model_fields_set", ()),
            )
            for (table, name), value in found.items()
            if value is not None
        ]

    def constraints(self, main_direction: float, north: float) -> Constraints:
        """Return a layout's constraints. Without [optimize], rotors merely must not touch."""
        keys = self._keys.optimize or OptimizeSection(turbines="auto", spacing=1)
        count = (1, MAX_TURBINES) if keys.turbines == "auto" else keys.turbines
        fewest, most = np.broadcast_to(count, 2).tolist()
        rules = Constraints(
            self._turbines.types,
            self._boundary,
            _spacing(keys, main_direction, north),
            fewest,
            most,
            self.zones,
            self._turbines.built,
            keys.capacity or np.inf,
            self.limits,
            self._turbines.max_tip_height,
            keys.mix,
        )
        if rules.region.area == 0:
            widest = max(self.zones, key=lambda zone: zone.shape.buffer(zone.setback).area)
            complaint = f"with {widest.setback:g} m here, the exclusions and setbacks cover the whole site. Lower the setbacks."
            raise self._source.error(*_ZONE_KEYS[widest.name], complaint)
        if rules.fewest * rules.least_rating > rules.spare_capacity:
            fitting = max(int(rules.spare_capacity // rules.least_rating), 0)
            complaint = (
                f"only {fitting} turbines fit in {rules.capacity:g} kW. Raise it, or ask for fewer."
            )
            raise self._source.error("optimize", "capacity", complaint)
        return rules

    def _governing(self, sizes: Sequence[float]) -> float:
        """Return the size that a setback is for.

        In a mix it is the largest. Otherwise each option has its own, and all keep the smallest's.
        """
        is_mixed = self._keys.optimize is None or self._keys.optimize.mix
        return (max if is_mixed else min)(sizes, default=0.0)

    def _boundary_setback(self, diameter: float) -> list[Exclusion]:
        """By default no blade of a rotor of that diameter is over a neighbour's land."""
        given = self._keys.site and self._keys.site.setback
        setback = diameter / 2 if given is None else given
        if setback and self._boundary.buffer(-setback).is_empty:
            complaint = "it leaves nothing of the site. Lower it."
            if given is None:
                complaint = f"the site is too narrow for blades of {setback:g} m. If they may cross the boundary, set this to 0."
            raise self._source.error("site", "setback", complaint)
        return [Exclusion(self._boundary.boundary, setback, "setback")] if setback else []

    def _receptor_setback(self) -> list[Exclusion]:
        types, receptors = self._turbines.types, self.receptors
        if not (receptors and self._keys.receptors):
            return []
        if (setback := self._keys.receptors.setback) is None:
            tips = (
                SETBACK_TIPS
                if all(kind.sound_power for kind in types)
                else SETBACK_TIPS_WITHOUT_NOISE
            )
            setback = tips * self._governing(
                [hub + kind.diameter / 2 for kind in on_offer(types) for hub in kind.hub_heights]
            )
        homes = shapely.MultiPoint(np.column_stack([receptors.x, receptors.y]))
        return [Exclusion(homes, setback, "receptor_setback")] if setback else []


def _usual_spacing(keys: OptimizeSection) -> float | list[float]:
    return keys.spacing or (1.0 if keys.safe_distance else DEFAULT_SPACING)


def _spacing(keys: OptimizeSection, main_direction: float, north: float) -> Spacing:
    along, across = np.broadcast_to(_usual_spacing(keys), 2).astype(float).tolist()
    axis = main_direction if keys.spacing_direction is None else keys.spacing_direction
    shape = (
        Spacing(along, across) if along == across else Spacing.ellipse(along, across, axis + north)
    )
    return shape._replace(vertical=keys.spacing_3d, safe_distance=float(keys.safe_distance or 0))
