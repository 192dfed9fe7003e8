"""Which layout a command works on: the user's, a stored one, or that of a new run."""

from terrainwind.case.loaded import LoadedCase
from terrainwind.case.provenance import input_files
from terrainwind.case.turbines import LayoutLike
from terrainwind.errors import InputError
from terrainwind.formats.stored.integrity import DamagedError
from terrainwind.formats.stored.summary import Summary, has_edited_layout, layout_of
from terrainwind.study.commands.options import searched_layout
from terrainwind.study.commands.run import run
from terrainwind.study.files.record_json import read_record
from terrainwind.study.record.make import sources_digest
from terrainwind.study.stages.energy import with_built
from terrainwind.study.study import Study
from terrainwind.turbine.types import Layout


def require_turbines(case: LoadedCase, given: LayoutLike | None) -> None:
    if given is None and not (case.has_search or case.turbines.built.size):
        raise InputError(
            f"{case.source.path} has no turbines to study. Give --layout, or add [optimize]."
        )


def whole_layout(study: Study, given: LayoutLike | None) -> Layout:
    """Return the user's layout, or else the optimized one, with the existing turbines."""
    case = study.case
    if given is not None:
        return with_built(case.turbines.layout(given), study.flows.field(), case.energy)
    require_turbines(case, None)
    if not case.has_search:
        return case.turbines.built
    if new := stored_layout(study):
        return new.joined(case.turbines.built)
    return layout_of(run_first(study)["turbines"], [kind.name for kind in case.turbines.types])


def stored_layout(study: Study) -> Layout | None:
    """Return the new turbines: as the user has edited them, or else as a search found them."""
    if layout := _edited_layout(study) or _layout_of_another_release(study):
        return layout
    return searched_layout(study)


def run_first(study: Study) -> Summary:
    """Run the case for its layout. A report that has to go is replaced by a new one."""
    study.journal.note("No layout is stored for these inputs, so the case is run first.")
    return run(study, pictures=(study.store.folder / "report.html").exists())


def _edited_layout(study: Study) -> Layout | None:
    """The new turbines of layout.csv, if the user has changed that file."""
    case, path = study.case, study.store.folder / "layout.csv"
    if not has_edited_layout(path.parent):
        return None
    study.journal.note(f"Using {path}, which has been changed since the run.")
    return case.turbines.layout(path).without(case.turbines.built)


def _layout_of_another_release(study: Study) -> Layout | None:
    """The new turbines that it found, unless the case is known to have changed since."""
    case, store = study.case, study.store
    path, report = store.folder / "layout.csv", store.folder / "report.html"
    if store.has_own_summary or not path.exists():
        return None
    try:
        record = read_record(store.folder)
        new = case.turbines.layout(path).without(case.turbines.built)
    except (DamagedError, InputError):
        return None
    if record:
        is_same = record.sources == sources_digest(case.source)
    elif report.exists():
        listed = report.read_bytes()
        is_same = all(each.sha256.encode() in listed for each in input_files(case.source))
    else:
        is_same = True
    if not (is_same and case.constraints.fewest <= new.size <= case.constraints.most):
        return None
    study.journal.note(f"Using {path}, which another release found. To search anew, run the case.")
    return new
