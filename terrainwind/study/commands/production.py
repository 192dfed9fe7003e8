"""Reports on the operating turbines: what was kept, their long term, and the calibration."""

from terrainwind.errors import InputError
from terrainwind.formats.stored.production import ProductionFigures
from terrainwind.study.study import Study
from terrainwind.view.plots.charts import png
from terrainwind.view.plots.production import CHARTS, production_charts


def production(study: Study) -> ProductionFigures:
    if not (figures := study.production):
        raise InputError(
            f"{study.case.source.path} has no production. Add a [[production]] table with its file."
        )
    with study.store.publishing([f"{name}.png" for name in CHARTS]) as scratch:
        for name, chart in production_charts(figures, study.operating).items():
            (scratch / f"{name}.png").write_bytes(png(chart))
    return figures
