"""The rules of the code's layout that the linters do not check."""

import ast
from collections import Counter

from tests.helpers import ROOT

PACKAGE = ROOT / "terrainwind"
MODULES = sorted(PACKAGE.rglob("*.py"))


def test_no_folder_holds_more_than_16_modules():
    counts = Counter(path.parent for path in (*MODULES, *(ROOT / "tests").rglob("*.py")))
    assert {folder: count for folder, count in counts.items() if count > 16} == {}


def test_no_class_name_means_two_things():
    nodes = (node for path in MODULES for node in ast.parse(path.read_text("utf-8")).body)
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []


def test_the_tests_have_the_packages_folders():
    def folders(root):
        return {path.parent.name for path in root.glob("*/__init__.py")}

    assert folders(ROOT / "tests") == folders(PACKAGE)
