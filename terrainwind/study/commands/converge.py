"""The convergence study: solves the flow again with one setting changed at a time."""

from collections.abc import Iterator
from dataclasses import replace
from numbers import Integral
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind._workers import Workers
from terrainwind.case.turbines import LayoutLike
from terrainwind.case.values import EnergyPlan, FlowPlan
from terrainwind.energy.assessment import annual_energy
from terrainwind.errors import InputError, RunError, SettingError
from terrainwind.flow.directions import gaps, is_between, steps_between
from terrainwind.flow.field import BackgroundField
from terrainwind.flow.mesh import CellCounts
from terrainwind.flow.meshing import MAX_MARGIN, CellSizes, reach_of
from terrainwind.formats.stored.studies import ConvergenceStudy, VariantFigures, write_study
from terrainwind.study.commands.layouts import whole_layout
from terrainwind.study.stages.energy import assess, with_built
from terrainwind.study.stages.flow import solved_flows
from terrainwind.study.stages.flow_jobs import mesh_figures
from terrainwind.study.store import Cache
from terrainwind.study.study import Study
from terrainwind.turbine.types import Layout, own_turbines
from terrainwind.view.plots.charts import variant_curves

CELL_FACTORS = (2.0, 1.4, 0.7)
LAYER_FACTOR = 1.4
MARGIN_FACTORS = (0.5, 2.0)


class Variant(NamedTuple):
    setting: str
    flow: FlowPlan
    energy: EnergyPlan
    is_usual: bool = False


def converge(study: Study, given: LayoutLike | None, main: int | None) -> list[VariantFigures]:
    """Write the study's table and chart. With `main`, the mesh is varied in so many sectors."""
    plan = study.case.resource.flow
    store, workers, progress = study.store, study.workers, study.journal
    if main is not None and not (isinstance(main, Integral) and main >= 1):
        raise InputError("The number of main sectors must be a whole number, at least 1.")
    if plan is None:
        raise InputError(
            f"{study.case.source.path} has no flow to solve: it is imported, or the ground is flat. There is nothing to converge."
        )
    if plan.mesh.is_quick:
        raise SettingError("mesh", "quick", "converge studies the full mesh. Remove this key.")
    layout, energy, flows = whole_layout(study, given), study.case.energy, study.flows
    layout = layout.take(own_turbines(layout.without(energy.built)))
    # The usual run's directions are kept, so that nothing else changes with a setting.
    usual = replace(
        plan, further=np.unique([key.direction for key in flows.records]), refinement=None
    )
    variants = [
        *_of_mesh(*_in_main_sectors(usual, energy, main)),
        *_of_directions(usual, energy, flows.field().classes[0]),
    ]
    progress.note(
        f"Up to {sum(each.flow.most_flows for each in variants if not each.is_usual)} further flows are solved."
    )

    rows: list[VariantFigures] = []
    for variant in variants:
        name = _name(variant)
        cache: Cache = store
        if variant.flow.mesh != plan.mesh:
            # Flows on another mesh lie apart, so that they never replace the case's own.
            cache = Cache(store.folder / "converge" / name.replace(" ", "-"), progress)
        solved = solved_flows(variant.flow, cache, workers, progress)
        progress.note(f"With {name}{', as usual' * variant.is_usual}:")
        try:
            field = flows.correction.of(solved.field())
            power = _gross_power(field, variant.energy, layout, workers)
        except (InputError, RunError) as error:
            if variant.is_usual:
                raise
            progress.warn(f"The study lacks {name}. {error}")
            continue
        if variant.is_usual:
            reference = power
        count = len({key.direction for key in solved.records})
        value = count if variant.setting == "directions" else _value(variant)
        if not any((row["setting"], row["value"]) == (variant.setting, value) for row in rows):
            rows.append(_row(variant, value, power, reference))
    whole = _gross_power(flows.field(), energy, layout, workers).sum()
    table: ConvergenceStudy = {
        "main_sectors": main and int(main),
        "hubs": np.column_stack(layout.hubs).tolist(),
        "gross_aep_mwh": float(annual_energy(whole)),
        "variants": rows,
    }
    with store.publishing() as scratch:
        write_study(scratch / "converge.json", table)
        variant_curves(table).savefig(scratch / "converge.png")
    return rows


def _gross_power(
    field: BackgroundField, energy: EnergyPlan, layout: Layout, workers: Workers
) -> Array:
    """Return each turbine's gross kW. A shorter margin may leave one outside, which is refused."""
    with_built(layout, field, energy)
    return assess(field, energy, workers, layout.xy).gross_power(layout)


def _in_main_sectors(
    flow: FlowPlan, energy: EnergyPlan, count: int | None
) -> tuple[FlowPlan, EnergyPlan]:
    """Keep so many of the main sectors, whose wind then blows from their middles."""
    if count is None:
        return flow, energy
    climate = energy.climate.main_sectors(count)
    winds = climate.bins(energy.direction_step, 1.0)
    return (
        replace(flow, directions=climate.directions, further=np.zeros(0), winds=winds),
        replace(energy, climate=climate, campaign=None),
    )


def _of_mesh(flow: FlowPlan, energy: EnergyPlan) -> Iterator[Variant]:
    """Yield the variants of the mesh, with each setting's usual value first."""
    mesh, cells = flow.mesh, flow.mesh.cells
    margin = reach_of(flow.terrain, flow.focus, mesh)
    margins = {min(round(factor * margin), MAX_MARGIN) for factor in MARGIN_FACTORS} - {margin}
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


def _of_directions(flow: FlowPlan, energy: EnergyPlan, field: BackgroundField) -> Iterator[Variant]:
    """The first directions alone, and the finest steps in every gap that wind blows in."""
    blend = field.blend(flow.served)
    if not len(windy := blend.low[is_between(blend)]):
        return
    steps = steps_between(np.sort(flow.directions))
    past = (steps + flow.north - field.solved[windy, None]) % 360
    steps = steps[(past < gaps(field)[windy, None]).any(axis=0)]
    yield Variant("directions", flow, energy, is_usual=True)
    for further in (np.zeros(0), np.append(flow.further, steps)):
        other = replace(flow, further=further)
        if other.most_directions != flow.most_directions:
            yield Variant("directions", other, energy)


def _value(variant: Variant) -> float:
    flow = variant.flow
    if variant.setting == "cell_size":
        return mesh_figures(flow)["cell_size"]
    if variant.setting == "margin":
        return round(reach_of(flow.terrain, flow.focus, flow.mesh))
    return flow.mesh.cells.up if variant.setting == "layers" else flow.most_directions


def _name(variant: Variant) -> str:
    return f"{variant.setting} {_value(variant):g}"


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
