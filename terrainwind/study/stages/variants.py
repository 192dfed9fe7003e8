"""The convergence study: solves the flow again with one setting changed at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._files import replacing_together
from terrainwind._progress import Progress
from terrainwind._workers import Workers
from terrainwind.case.values import EnergyPlan, FlowPlan
from terrainwind.energy.assessment import annual_energy
from terrainwind.errors import InputError, RunError
from terrainwind.flow.directions import is_between, steps_between
from terrainwind.flow.grid_lines import CellSizes
from terrainwind.flow.mesh import CellCounts
from terrainwind.flow.meshing import LARGEST_MARGIN, margin_of
from terrainwind.formats.stored.converge_json import VariantFigures, write_variants
from terrainwind.study.memory import require_memory
from terrainwind.study.stages.energy import assess
from terrainwind.study.stages.flow import Flows, SolvedFlows
from terrainwind.study.stages.flow_jobs import flow_job
from terrainwind.study.store import Store
from terrainwind.turbine.types import Layout

CELL_FACTORS = (2.0, 1.4, 0.7)
LAYER_FACTOR = 1.4
MARGIN_FACTORS = (0.5, 2.0)


class Variant(NamedTuple):
    setting: str
    flow: FlowPlan
    energy: EnergyPlan
    is_usual: bool = False


def require_sectors(main: int | None) -> None:
    if main is not None and (main < 1 or main % 1):
        raise InputError("The number of main sectors must be a whole number, at least 1.")


def study_convergence(
    plan: FlowPlan,
    energy: EnergyPlan,
    flows: Flows,
    layout: Layout,
    main: int | None,
    store: Store,
    workers: Workers,
    progress: Progress,
) -> list[VariantFigures]:
    """With `main`, the mesh is varied in just so many sectors. Writes the table and its chart."""
    from terrainwind.view.plots.variants import variant_curves  # noqa: PLC0415

    # The usual run's directions are kept, so that nothing else changes with a setting.
    usual = replace(plan, further=np.array(list(flows.records)), refinement=None)
    variants = [*_of_mesh(*_in_main_sectors(usual, energy, main))]
    if is_between(flows.field().blend(plan.served)).any():
        variants += _of_directions(usual, energy)
    stores = [_store_of(variant, plan, store, progress) for variant in variants]
    for variant, own in zip(variants, stores, strict=True):
        require_memory(variant.flow, own, workers)

    rows: list[VariantFigures] = []
    for variant, own in zip(variants, stores, strict=True):
        solved = SolvedFlows(variant.flow, own, workers, progress)
        if not variant.is_usual:
            progress.note(f"With {_name(variant)}:")
        try:
            power = assess(solved.field(), variant.energy, workers, layout.xy).gross_power(layout)
        except RunError as error:
            if variant.is_usual:
                raise
            progress.warn(f"The study lacks {_name(variant)}. {error}")
            continue
        if variant.is_usual:
            reference = power
        value = len(solved.records) if variant.setting == "directions" else _value(variant)
        rows.append(_row(variant, value, power, reference))
    with store.locked(), replacing_together(store.folder) as scratch:
        write_variants(scratch / "converge.json", rows, main)
        variant_curves(rows).savefig(scratch / "converge.png")
    return rows


def _in_main_sectors(
    flow: FlowPlan, energy: EnergyPlan, count: int | None
) -> tuple[FlowPlan, EnergyPlan]:
    """Their wind then blows from their middles."""
    if count is None:
        return flow, energy
    climate = energy.climate.main_sectors(count)
    winds = climate.bins(energy.direction_step, 1.0)
    return (
        replace(flow, directions=climate.directions, further=np.zeros(0), winds=winds),
        replace(energy, climate=climate),
    )


def _of_mesh(flow: FlowPlan, energy: EnergyPlan) -> Iterator[Variant]:
    """Each setting's usual value comes first."""
    mesh, cells = flow.mesh, flow.mesh.cells
    margin = margin_of(flow.terrain, flow.focus, mesh)
    margins = {min(factor * margin, LARGEST_MARGIN) for factor in MARGIN_FACTORS} - {margin}
    changed = {
        "cell_size": [replace(mesh, cells=_scaled(cells, factor)) for factor in CELL_FACTORS],
        "layers": [replace(mesh, cells=cells._replace(up=round(LAYER_FACTOR * cells.up)))],
        "margin": [replace(mesh, margin=each) for each in sorted(margins)],
    }
    for setting, meshes in changed.items():
        yield Variant(setting, flow, energy, is_usual=True)
        yield from (Variant(setting, replace(flow, mesh=each), energy) for each in meshes)


def _scaled(cells: CellCounts | CellSizes, factor: float) -> CellCounts | CellSizes:
    if isinstance(cells, CellSizes):
        return cells._replace(site=factor * cells.site, core=factor * cells.core)
    along, across = (max(round(count / factor), 8) for count in (cells.along, cells.across))
    return CellCounts(along, across, cells.up)


def _of_directions(flow: FlowPlan, energy: EnergyPlan) -> Iterator[Variant]:
    yield Variant("directions", flow, energy, is_usual=True)
    for further in (np.zeros(0), steps_between(np.sort(flow.directions))):
        other = replace(flow, further=further)
        if other.most_directions != flow.most_directions:
            yield Variant("directions", other, energy)


def _value(variant: Variant) -> float:
    flow = variant.flow
    if variant.setting == "cell_size":
        return float(f"{flow_job(flow, flow.directions[0]).mesh.finest_cell:.3g}")
    if variant.setting == "margin":
        return round(margin_of(flow.terrain, flow.focus, flow.mesh))
    return flow.mesh.cells.up if variant.setting == "layers" else flow.most_directions


def _name(variant: Variant) -> str:
    return f"{variant.setting} {_value(variant):g}"


def _store_of(variant: Variant, plan: FlowPlan, store: Store, progress: Progress) -> Store:
    """Flows on another mesh lie apart, so that they never replace the case's own."""
    if variant.flow.mesh == plan.mesh:
        return store
    return Store(store.folder / "converge" / _name(variant).replace(" ", "-"), progress)


def _row(variant: Variant, value: float, power: Array, reference: Array) -> VariantFigures:
    changes = np.divide(power - reference, reference, np.zeros(len(power)), where=reference > 0)
    farm = (power.sum() - reference.sum()) / reference.sum() if reference.any() else 0.0
    return {
        "setting": variant.setting,
        "value": value,
        "is_usual": variant.is_usual,
        "gross_aep_mwh": round(float(annual_energy(power.sum())), 1),
        "farm_change": round(float(farm), 5),
        "turbine_rms_change": round(float(np.sqrt(np.mean(changes**2))), 5),
        "largest_change": round(float(changes[np.abs(changes).argmax()]), 5),
        "turbine_changes": changes.round(5).tolist(),
    }
