"""Makes nbval a regression test of figures and numbers, and sets the scene for doctests."""

import os
import sys

import numpy as np
import pytest

import wavepaper as wp
from wavepaper.report.records import OUTPUT, PDF, STORED

# JupyterLab installs this optional URL checker, and nbval would spend seconds loading it. So
# pyproject.toml keeps nbval from starting by itself, and it starts here.
sys.modules["rfc3987_syntax"] = None
pytest_plugins = ["nbval.plugin"]

# The records compare these numbers with a tolerance, which a comparison of text cannot.
NOISY_TEXT = {
    r"(✓ .*?: )\*\*.*": r"\1CLAIM",
    r"\|.*\| (holds|agrees|better) \|": "CLAIM",
    r"\d+(\.\d+)?e[-+]?\d+": "NUMBER",
    r"\*\*Warning:\*\*.*": "WARNING",
}


@pytest.fixture(autouse=True)
def doctest_names(doctest_namespace):
    doctest_namespace.update(np=np, wp=wp)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """Point a notebook's kernel, which is about to start, at its stored figures."""
    for name in (OUTPUT, PDF, STORED):
        os.environ.pop(name, None)
    if item.path.suffix == ".ipynb":
        os.environ[STORED] = str(item.path.parent.parent / "figures" / item.path.stem)
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        item.parent.sanitize_patterns.update(NOISY_TEXT)
        # An animation's pixels. As for any figure, its record is compared instead.
        item.parent.skip_compare = (*{*item.parent.skip_compare, "text/html"},)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    result = yield
    # nbval by itself passes a cell that has no stored output to compare with.
    if item.path.suffix == ".ipynb" and item.cell.source and item.cell.execution_count is None:
        pytest.fail(f"{item.path.name} is stored unexecuted; run `wavepaper update`", pytrace=False)
    return result
