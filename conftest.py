"""Makes nbval a regression test of figures and numbers, and sets the scene for doctests."""

import os
import sys

# On a new machine, or if its folder is not writable, matplotlib remarks on its cache as it loads.
# Loaded here, it builds one that the kernels use, and the remark is not taken for a cell's output.
import matplotlib.font_manager  # noqa: F401
import numpy as np
import pytest

import wavepaper as wp
from wavepaper.report import records, shown

# JupyterLab installs this optional URL checker, and nbval would spend seconds loading it. So
# pyproject.toml keeps nbval from starting by itself, and it starts here.
sys.modules["rfc3987_syntax"] = None
pytest_plugins = ["nbval.plugin"]

SEED = os.environ.get("WAVEPAPER_DISTURB")  # `make rounding` sets it.


def pytest_configure(config):
    if SEED:
        import last_bits

        last_bits.disturb(int(SEED))
        os.environ["PYTHONSTARTUP"] = last_bits.__file__  # A kernel runs this file as it starts.


@pytest.fixture(autouse=True)
def doctest_names(doctest_namespace):
    doctest_namespace.update(np=np, wp=wp)


def is_cell(item):
    return item.path.suffix == ".ipynb"


def stored_folder(item):
    return item.path.parent.parent / "figures" / item.path.stem


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """Point a notebook's kernel, which is about to start, at its stored figures."""
    for name in (records.OUTPUT, records.KINDS, records.STYLES, records.STORED):
        os.environ.pop(name, None)
    if is_cell(item):
        os.environ[records.STORED] = str(stored_folder(item))
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # nbval compares only the words of the text. Its numbers are compared below.
        # It takes patterns and their replacements, so this pattern matches the whole text.
        item.parent.sanitize_patterns[r"(?s).+"] = lambda match: shown.masked(match[0])
        # An animation's pixels. As for any figure, its record is compared instead.
        if "text/html" not in item.parent.skip_compare:
            item.parent.skip_compare += ("text/html",)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    result = yield
    if not (is_cell(item) and item.cell.source):
        return result
    # nbval by itself passes a cell that has no stored output to compare with.
    if item.cell.execution_count is None:
        item.raise_cell_error(f"{item.path.name} is stored unexecuted")
    if not (record := stored_folder(item) / records.NUMBERS).exists():
        item.raise_cell_error(f"{record.name}: the stored file is missing")
    moved = shown.departures(records.read(record), item.cell.get("id"), item.test_outputs)
    if moved and item.options["check"]:
        item.raise_cell_error("A number that it shows has moved", "\n".join(moved))
    return result


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """End each failure of a notebook with what to do about it."""
    report = yield
    if is_cell(item) and report.failed and isinstance(report.longrepr, str):
        if SEED:
            advice = (
                f"Only the last bits were changed, with seed {SEED}. If `make regression` passes, "
                f"this rests on rounding: state its noise in {item.path.name}, and then update."
            )
        elif "caused an exception" in report.longrepr and "RegressionError" not in report.longrepr:
            advice = f"{item.path.name} has crashed, which an update cannot mend."
        else:
            advice = f"If this change is intended, run `wavepaper update {item.path.stem}`."
        report.longrepr += f"\n{advice}"
    return report
