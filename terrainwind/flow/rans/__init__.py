"""Steady RANS with k-epsilon, as FiPy equations. docs/flow.md has the method."""

import importlib
import os
import sys


def _import_fipy() -> None:
    """Keep FiPy from parsing the program's arguments, and from starting PETSc or Trilinos."""
    arguments, suite = sys.argv, os.environ.get("FIPY_SOLVERS")
    sys.argv, os.environ["FIPY_SOLVERS"] = arguments[:1], "scipy"
    try:
        importlib.import_module("fipy")
    finally:
        sys.argv = arguments
        if suite is None:
            del os.environ["FIPY_SOLVERS"]
        else:
            os.environ["FIPY_SOLVERS"] = suite


_import_fipy()
