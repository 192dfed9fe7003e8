"""Mesh presets and example cases: inside the package when installed, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
TEMPLATE = Path(__file__).with_name("template.toml")
"""The case file that `init` writes."""


def packaged(folder: str) -> Path:
    installed = _PACKAGE / "_data" / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder
