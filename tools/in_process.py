"""Execute a notebook's cells in this process, which is much faster than starting a kernel."""

import json
import multiprocessing
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

ROOT = Path(__file__).resolve().parent.parent


def claims(
    prefix: str, values: dict[str, str], draw: bool, crashes: list[Exception] | None = None
) -> Iterator[Any]:
    """Yield the claims of the notebook whose name has this prefix, cell by cell.

    Given a list of `crashes`, a cell's exception goes there, and the next cell still runs.
    """
    from wavepaper.report import Report, notebook

    (path,) = (p for p in ROOT.glob(f"notebooks/{prefix}_*.ipynb") if "." not in p.stem)
    quiet = dict.fromkeys(["save"] if draw else ["save", "figure", "animation"], mock.DEFAULT)
    names: dict[str, Any] = {}
    seen = 0
    with mock.patch.object(notebook, "display"), mock.patch.multiple(Report, **quiet):
        for index, cell in enumerate(json.loads(path.read_bytes())["cells"]):
            tags = cell["metadata"].get("tags", [])
            if cell["cell_type"] == "code" and "hide-cell" not in tags:  # not an exercise
                try:
                    exec(compile("".join(cell["source"]), f"cell {index}", "exec"), names)
                except Exception as error:
                    if crashes is None:
                        raise
                    crashes.append(error)
                names |= values if "parameters" in tags else {}
                made = list(names["report"]._claims.values()) if "report" in names else []
                yield from made[seen:]
                seen = len(made)


def each_in_a_new_process(work: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    """Yield the results in order. The libraries are loaded once, and the package each time."""
    context = multiprocessing.get_context("forkserver")
    libraries = "scipy.interpolate scipy.integrate matplotlib.figure IPython.display unittest.mock"
    context.set_forkserver_preload(libraries.split())
    with context.Pool(min(os.cpu_count() or 1, 8), maxtasksperchild=1) as pool:
        yield from pool.imap(work, items)
