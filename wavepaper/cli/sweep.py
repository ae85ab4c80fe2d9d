"""Sweeps: a run for each combination of values, and their table and figure."""

import csv
import io
import re
import textwrap
from collections import defaultdict
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..report import records
from .catalogue import UsageError
from .parameters import Values
from .runner import Job, Run, remove_run

_MOST_RUNS = 1000
_MOST_PANELS = 24
_LIST = ".sweep.json"  # the folder and the notebook of each run. sweep.csv is the user's to edit.
_FOLDER = re.compile(r"\d[\w=.+-]*")


def jobs(job: Job, swept: dict[str, list[str]]) -> list[Job]:
    """Return a job for each combination, with a folder named after it."""
    if (count := prod(map(len, swept.values()))) > _MOST_RUNS:
        raise UsageError(f"the sweep has {count} runs and the limit is {_MOST_RUNS}; split it")
    found = []
    for number, combination in enumerate(product(*swept.values()), 1):
        values = dict(zip(swept, combination, strict=True))
        words = re.sub(r"[^\w=.+-]+", "_", "_".join(map("=".join, values.items())), flags=re.ASCII)
        folder = f"{number:0{len(str(count))}}_{words[:60]}".rstrip("_.")
        found.append(Job(job.source, job.values | values, job.out / folder, folder))
    return found


def enlist(jobs: list[Job], out: Path) -> None:
    """Add these runs to the list of those that sweeps have put into a folder."""
    out.mkdir(parents=True, exist_ok=True)
    _write_list(_listed(out) | {(job.label, job.source.stem) for job in jobs}, out)


def clear_earlier(jobs: list[Job], runs: list[Run], out: Path) -> None:
    """Remove the runs of earlier sweeps, once this one has something to put in their place.

    What stays is this sweep's `fresh` results, the notebooks that failed in its `own` folders, and
    any run whose notebook is one of its `sources`.
    """
    if not (fresh := {(run.job.label, run.name) for run in runs if not run.error}):
        return
    own, sources = {(job.label, job.source.stem) for job in jobs}, {job.source for job in jobs}
    for label, name in _listed(out) - fresh:
        if (label, name) not in own:
            (out / label / f"{name}.failed.ipynb").unlink(missing_ok=True)
        if (out / label / f"{name}.ipynb").resolve() not in sources:
            remove_run(out / label, name)
    _write_list(own, out)


def _listed(out: Path) -> set[tuple[str, str]]:
    try:
        runs = records.read(out / _LIST)["runs"]
        return {(label, name) for label, name in runs if _FOLDER.fullmatch(label)}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _write_list(runs: set[tuple[str, str]], out: Path) -> None:
    records.write(out / _LIST, {"runs": sorted(runs)}, format=1)


def summarize(runs: list[Run], swept: list[str], out: Path) -> None:
    """Write sweep.csv and, if a swept parameter is a number, sweep.png."""
    rows = [_row(run) for run in runs]
    names = [name for run in runs for name in run.parameters]
    columns = [
        "notebook",
        "folder",
        "status",
        *swept,
        *names,
        *(name for row in rows for name in row),
    ]
    text = io.StringIO()
    writer, columns = csv.writer(text), list(dict.fromkeys(columns))
    writer.writerow(map(_as_text, columns))
    writer.writerows([_as_text(row.get(name)) for name in columns] for row in rows)
    table = text.getvalue()  # Spreadsheets need the byte-order mark to see that it is UTF-8.
    (out / "sweep.csv").write_bytes(table.encode("ascii" if table.isascii() else "utf-8-sig"))
    print(f"The table of the sweep is {out / 'sweep.csv'}")
    (out / "sweep.png").unlink(missing_ok=True)
    counts = {name: len({_number(row.get(name)) for row in rows} - {None}) for name in swept}
    along = max(counts, key=lambda name: counts[name])
    if counts[along] > 1 and _draw(runs, along, swept, out / "sweep.png"):
        print(f"Its claims against {along} are in {out / 'sweep.png'}")
    else:
        print("There is no figure, which needs claims at two or more real values of a parameter.")


def _column(label: str) -> str:
    """Leave a claim's order out of its name, so that it keeps one column as the order is swept."""
    return re.sub(r", order \d+$", "", label)


def _row(run: Run) -> Values:
    status = "failed" if run.error else "FAILS" if any(c.fails for c in run.claims) else "ok"
    row = {"notebook": run.name, "folder": run.job.label, "status": status}
    taken = [*row, "message"]
    row |= {f"parameter {k}" if k in taken else k: v for k, v in run.parameters.items()}
    for claim in run.claims:
        name = claim.label if _column(claim.label) in row else _column(claim.label)
        row |= {name: claim.value, f"{name}: verdict": claim.verdict}  # type: ignore[dict-item]
    return row | {"message": run.error or "; ".join(run.warnings)}


def _as_text(value: Any) -> str:
    """Keep a spreadsheet from taking -2*sech(x)^2 for its own formula, or 1/2 for a date."""
    text = "" if value is None else str(value)
    if re.fullmatch(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
        return text
    return f"'{text}" if re.match(r"\s*[-+=@]|[\d\s/:.,()-]+$", text) else text


def _number(value: Any) -> float | None:
    from ..inputs import as_real  # It loads scipy, which a plain run does without.

    try:
        return as_real(value, "it")
    except ValueError:
        return None


def _draw(runs: list[Run], along: str, swept: list[str], path: Path) -> bool:
    """Draw a panel for each claim, with a curve for each combination of the other parameters."""
    from ..report.notebook import compose
    from ..report.plots import curves

    points: dict[str, dict[str, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        values = run.parameters
        others = ", ".join(f"{k} = {values[k]}" for k in swept if k != along and k in values)
        if (x := _number(values.get(along))) is not None:
            for claim in run.claims:
                points[_column(claim.label)][others.replace("$", "") or "_"] += [(x, claim.value)]
    panels = []
    for label, lines in list(points.items())[:_MOST_PANELS]:
        series = {name: tuple(np.array(sorted(line)).T) for name, line in lines.items()}
        xs, ys = np.hstack(list(series.values()))
        scale = "log" if ys.min() > 0 and ys.max() > 10 * ys.min() else "linear"
        title = textwrap.fill(label.replace("$", ""), 32)
        panels.append(curves(xs, series, title, xlabel=along, scale=scale))
    if panels:
        path.write_bytes(compose(panels)[1])
    return bool(panels)
