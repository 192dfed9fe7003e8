"""What is handed out: the wheel, and the names that later releases must keep."""

import inspect

import typer.main

import terrainwind
from terrainwind.case.schema.case_file import SECTIONS
from terrainwind.cli.app import app
from tests.helpers import ROOT


def arguments(name, function):
    yield name
    parameters = list(inspect.signature(function).parameters.values())
    for place, each in enumerate(each for each in parameters if each.name != "self"):
        if not each.name.startswith("_"):
            where = f" at {place}" if each.kind == each.POSITIONAL_OR_KEYWORD else ""
            default = "" if each.default is each.empty else f" = {each.default!r}"
            yield f"{name}: {each.name}{where}{default}"


def public_api():
    for name in ("Case", "init_case", "open_results", "Wind"):
        yield from arguments(name, getattr(terrainwind, name))
    yield from set(terrainwind.__all__) - {"Case", "init_case", "open_results", "Wind"}
    for owner in (
        getattr(terrainwind, each) for each in ("Case", "Flow", "Results", "Scene", "Summary")
    ):
        for name, member in vars(owner).items():
            if name in ("__call__", "__enter__") or not name.startswith("_"):
                yield from arguments(
                    f"{owner.__name__}.{name}",
                    getattr(member, "fget", getattr(member, "func", member)),
                )
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"terrainwind {name} {flag}" for each in command.params for flag in each.opts)
    for section, model in SECTIONS.items():
        yield from (f"[{section}] {key}" for key in model.model_fields)


def test_the_public_api_is_the_listed_one():
    """A line that has gone breaks users' programs. A new one is a promise, so list it knowingly."""
    assert set(public_api()) == set((ROOT / "tests/public_api.txt").read_text().splitlines())
