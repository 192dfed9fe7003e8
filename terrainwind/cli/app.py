"""The `terrainwind` command."""

from __future__ import annotations

import atexit
import gc
import io
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

import terrainwind
from terrainwind._progress import compile_watchers
from terrainwind.cli.display import describe_check, describe_flow, describe_summary
from terrainwind.cli.masts import describe_campaign
from terrainwind.cli.production import describe_production
from terrainwind.cli.progress import Display
from terrainwind.errors import InputError, RunError
from terrainwind.formats.stored.studies import format_comparison, format_variants
from terrainwind.formats.tables.safe_csv import safe
from terrainwind.view import graphics
from terrainwind.view.options import DEFAULT_LAYERS, LAYERS, QUANTITY_NAMES, require_picture

if TYPE_CHECKING:
    from terrainwind.api.case import Case
    from terrainwind.api.results import Results
    from terrainwind.formats.stored.production import ProductionFigures

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
CasePath = Annotated[Path, typer.Argument(metavar="CASE", help="A folder with a case.toml.")]
CaseOrResults = Annotated[
    Path, typer.Argument(metavar="CASE", help="A folder with a case.toml, or a results folder.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Do the work on this Dask scheduler's workers."),
]
OtherLayout = Annotated[
    Path | None, typer.Option(metavar="L.csv", help="In place of the optimized layout.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")]
Direction = Annotated[float | None, typer.Option(help="Degrees. By default the main sector's.")]
Speed = Annotated[
    float | None, typer.Option(help="m/s at the reference. By default the sector's mean.")
]
Stability = Annotated[
    str | None,
    typer.Option(metavar="CLASS", help="Such as stable. By default that with the most energy."),
]


def _open(path: Path, scheduler: str | None = None) -> Case:
    display = Display()
    compile_watchers.add(display)
    return terrainwind.Case(path, scheduler=scheduler, _display=display)


def _open_either(path: Path, layout: Path | None, scheduler: str | None) -> Case | Results:
    if (path / "case.toml").exists() or not (path / "summary.json").exists():
        return _open(path, scheduler)
    if layout or scheduler:
        raise InputError(
            f"{path} holds results, which are used as stored. For a layout or a scheduler, name the case."
        )
    return terrainwind.open_results(path, _display=Display())


def _listed(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _show_version(asked: bool) -> None:
    if asked:
        print(terrainwind.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Where to put wind turbines on hilly ground, how tall, and how many."""


@app.command()
def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR")],
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="Copy an example, such as cumberland.")
    ] = None,
    dem: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Put the site in the middle of this DEM.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="LAT,LON", help="Fetch the terrain, land cover and wind of a place."),
    ] = None,
) -> None:
    """Write a runnable, commented case."""
    path = terrainwind.init_case(directory, example, dem, at=at, _display=Display())
    Display().note(f"Wrote {path}. Next: terrainwind run {directory}")


@app.command()
def check(case: CasePath) -> None:
    """Validate a case, and say what size, time and memory to expect."""
    print(describe_check(_open(case).check()))


@app.command()
def run(
    case: CasePath,
    quick: Annotated[
        bool, typer.Option("--quick", help="Take a first look, on coarser cells.")
    ] = False,
    scheduler: Scheduler = None,
) -> None:
    """Solve the flow, optimize the layout, and write the pictures and the report."""
    Display().note(describe_summary(_open(case, scheduler).run(quick=quick)))


@app.command()
def flow(case: CasePath, scheduler: Scheduler = None) -> None:
    """Solve and store the background flow."""
    opened = _open(case, scheduler)
    opened.flow()
    Display().note(describe_flow(opened.convergence))


@app.command()
def probe(
    case: CasePath,
    points: Annotated[Path, typer.Argument(metavar="POINTS.csv", help="Columns x, y and height.")],
    layout: Annotated[
        Path | None, typer.Option(metavar="L.csv", help="Include this layout's wakes.")
    ] = None,
    direction: Direction = None,
    speed: Speed = None,
    stability: Stability = None,
    scheduler: Scheduler = None,
) -> None:
    """Print the points as CSV, with the wind at each."""
    opened = _open(case, scheduler)
    from terrainwind.formats.shapes.positions import format_points, read_points  # noqa: PLC0415

    table, x, y, height = read_points(points)
    wind = opened.probe(x, y, height, direction, speed, layout, stability=stability)
    added = vars(wind) if layout else {}
    print(format_points(table, wind._asdict() | added), end="")


@app.command()
def evaluate(
    case: CasePath,
    layout: Annotated[
        Path, typer.Argument(metavar="LAYOUT.csv", help="Columns x, y and optionally hub_height.")
    ],
    as_json: AsJson = False,
    direction: Direction = None,
    speed: Speed = None,
    stability: Stability = None,
    scheduler: Scheduler = None,
) -> None:
    """Score a layout over the climate, or in one wind if any of its options is given."""
    opened = _open(case, scheduler)
    summary = opened.evaluate(layout, direction=direction, speed=speed, stability=stability)
    print(json.dumps(summary, indent=2) if as_json else describe_summary(summary))


@app.command()
def report(
    case: CaseOrResults,
    layouts: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[LAYOUT]...", help="By default the stored one."),
    ] = None,
    pdf: Annotated[bool, typer.Option("--pdf", help="Write a paged document too.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A folder, or one .html, .pdf or .xlsx file."),
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Write the report of your own layout, or compare several, with no search."""
    opened = _open_either(case, layouts[0] if layouts else None, scheduler)
    Display().note(f"Wrote {', '.join(map(str, opened.report(*layouts or [], pdf=pdf, out=out)))}")


@app.command()
def masts(
    case: CasePath,
    as_json: AsJson = False,
    scheduler: Scheduler = None,
) -> None:
    """Show what was kept of each sensor, how the masts predict each other, and their fits."""
    opened = _open(case, scheduler)
    figures = opened.masts()
    print(json.dumps(figures, indent=2) if as_json else describe_campaign(figures))
    for name, what in (("recovery.png", "The records by month"), ("masts.png", "The sectors")):
        if (chart := opened.results / name).exists():
            Display().note(f"{what} are plotted in {chart}")


@app.command()
def production(
    case: CasePath,
    as_json: AsJson = False,
    scheduler: Scheduler = None,
) -> None:
    """Show what the existing turbines' production says of them, and of the wind."""
    opened = _open(case, scheduler)
    figures = cast("ProductionFigures", opened.production())
    print(json.dumps(figures, indent=2) if as_json else describe_production(figures))
    Display().note(f"The charts are {opened.results / 'production_*.png'}")


@app.command()
def power(
    case: CasePath,
    layout: OtherLayout = None,
    scheduler: Scheduler = None,
) -> None:
    """Print each turbine's kW in each record of the time series, as CSV."""
    table = _open(case, scheduler).power(layout).rename(columns=safe)
    table.to_csv(sys.stdout, float_format="%.2f", lineterminator="\n")


@app.command()
def compare(
    case: CasePath,
    methods: Annotated[str | None, typer.Option(metavar="A,B", help="By default all.")] = None,
    seconds: Annotated[
        float | None, typer.Option(help="For each. By default the case's budget, or 30.")
    ] = None,
    evaluations: Annotated[int | None, typer.Option(help="For each method.")] = None,
    scheduler: Scheduler = None,
) -> None:
    """Run several methods under equal budgets, and print their results as CSV."""
    opened, names = _open(case, scheduler), _listed(methods) if methods else None
    print(format_comparison(opened.compare(names, seconds, evaluations)), end="")
    Display().note(f"The convergence curves are in {opened.results / 'compare.png'}")


@app.command()
def converge(
    case: CasePath,
    layout: OtherLayout = None,
    main_sectors: Annotated[
        int | None,
        typer.Option(metavar="N", help="Vary the mesh in only the N sectors with the most energy."),
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Solve again with other cells, margins and directions, and print the changes as CSV."""
    opened = _open(case, scheduler)
    print(format_variants(opened.converge(layout, main_sectors=main_sectors)), end="")
    Display().note(f"The changes are plotted in {opened.results / 'converge.png'}")


@app.command()
def view(
    case: CaseOrResults,
    layout: Annotated[
        Path | None, typer.Option(metavar="L.csv", help="In place of the stored layout.")
    ] = None,
    direction: Direction = None,
    speed: Speed = None,
    stability: Stability = None,
    height: Annotated[
        float | None, typer.Option(help="Metres above ground. By default the hubs'.")
    ] = None,
    quantity: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of {', '.join(QUANTITY_NAMES)}.")
    ] = "speed",
    layers: Annotated[
        str, typer.Option(metavar="A,B", help=f"Any of {', '.join(LAYERS)}.")
    ] = ",".join(DEFAULT_LAYERS),
    exaggeration: Annotated[
        float | None, typer.Option(help="Of heights, from 1 to 10. By default 1 or 2.")
    ] = None,
    slice_offset: Annotated[
        float, typer.Option(help="From -1 at the right edge to 1 at the left, along the slice.")
    ] = 0,
    slice_angle: Annotated[float, typer.Option(help="Degrees clockwise from the wind.")] = 0,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Write a .png, or an animated .gif or .webp, instead."),
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Open a window on the terrain, the flow and the wakes."""
    opened = _open_either(case, layout, scheduler)
    # Before any flow is solved for nothing.
    if out:
        require_picture(out)
        graphics.require_opengl()
    else:
        graphics.require_screen()
    scene = opened.scene(
        *[layout] if layout else [],
        direction=direction,
        speed=speed,
        height=height,
        quantity=quantity,
        layers=_listed(layers),
        exaggeration=exaggeration,
        slice_offset=slice_offset,
        slice_angle=slice_angle,
        stability=stability,
    )
    if out:
        Display().note(f"Wrote {scene.save(out)}")
    else:
        scene.show()


@app.command()
def export(
    case: CaseOrResults,
    to: Annotated[
        str,
        typer.Option(
            metavar="FORMAT",
            help="pywake, floris, foxes, windio, wrg, geotiff, netcdf, vtk, geojson, kml, iec or curtailment.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="PATH", help="The file to write.")],
    layout: OtherLayout = None,
    sectors: Annotated[int | None, typer.Option(help="By default 36.")] = None,
    cell: Annotated[
        int | None, typer.Option(help="Metres. By default from the flow's mesh.")
    ] = None,
    height: Annotated[
        float | None, typer.Option(help="For wrg and geotiff. By default the hub's.")
    ] = None,
    origin: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="X Y", help="Subtracted from all coordinates."),
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Write the flow or the layout for another tool."""
    written = _open_either(case, layout, scheduler).export(
        to,
        out,
        *[layout] if layout else [],
        sectors=sectors,
        cell=cell,
        height=height,
        origin=origin,
    )
    Display().note(f"Wrote {', '.join(map(str, written))}")


def _allow_any_text() -> None:
    """Windows gives redirected output a code page, which cannot hold all of a user's names."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        chosen = sys.stdout.isatty() or "PYTHONIOENCODING" in os.environ
        sys.stdout.reconfigure(encoding=None if chosen else "utf-8", errors="backslashreplace")


def main() -> None:
    _allow_any_text()
    # Python would walk all of the libraries' objects several times on its way out.
    atexit.register(gc.freeze)
    # It would do so too while it imports them, which is a fifth of a command's start.
    gc.set_threshold(500_000)
    try:
        app(prog_name="terrainwind")
    except (InputError, RunError) as error:
        Display().fail(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        cure = (
            "If it is open in Excel or another program, close it, or else check its permissions"
            if isinstance(error, PermissionError)
            else "Put that right"
        )
        Display().fail(
            f"{error.filename or 'A file'} could not be used: {cause}. Earlier results are whole. {cure}, and run again to resume."
        )
        sys.exit(1)
    except MemoryError:
        Display().fail(
            "The machine ran out of memory. Use a coarser mesh preset or a coarser grid."
        )
        sys.exit(1)
