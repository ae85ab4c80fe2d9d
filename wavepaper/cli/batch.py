"""The commands that execute notebooks, and what they print."""

import argparse
import sys
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from ..report.claims import rows
from . import catalogue
from .catalogue import UsageError
from .runner import Run, run_all


def run(arguments: argparse.Namespace) -> int:
    notebooks = catalogue.find(arguments.notebooks, catalogue.shipped())
    jobs = catalogue.assign(notebooks, {name: value.strip() for name, value in arguments.p})
    out, place = arguments.o, arguments.o.resolve()
    roots = [root for root in (_checkout(place), catalogue.shipped().parent) if root]
    stored = [root / folder for root in roots for folder in ("notebooks", "figures")]
    sources = [path.parent for path in notebooks]
    if place in roots + sources or any(place.is_relative_to(folder) for folder in stored):
        raise UsageError(f"-o {out} would overwrite source notebooks or stored figures; try -o out")
    print(f"Running {len(jobs)} notebook{'s' * (len(jobs) > 1)} into {out}")
    return _execute(jobs, out, lambda run: run.publish_run(out), arguments.pdf)


def update(arguments: argparse.Namespace) -> int:
    if not (root := _checkout(Path.cwd())):
        raise UsageError("update works only in a checkout of wavepaper; elsewhere use run")
    notebooks = catalogue.find(arguments.notebooks, root / "notebooks")
    if any(path.parent != root / "notebooks" for path in notebooks):
        raise UsageError("update takes only notebooks from the checkout's notebooks folder")

    def store(run: Run) -> None:
        if all(claim.holds for claim in run.claims):
            run.publish(root / "notebooks", root / "figures")
        else:
            run.error = "a claim fails, so nothing was stored"
            run.keep_failed()

    return _execute({path: {} for path in notebooks}, root / "out", store)


def _execute(
    jobs: dict[Path, dict[str, str]], out: Path, publish: Callable[[Run], None], pdf: bool = False
) -> int:
    runs = []
    with closing(run_all(jobs, out, pdf)) as finished:
        for run in finished:
            if not run.error:
                publish(run)
            runs.append(run)
            _show_progress(run, len(runs), len(jobs))
    return _sum_up(runs)


def _checkout(start: Path) -> Path | None:
    folders = (start.resolve(), *start.resolve().parents)
    marks = ("pyproject.toml", "wavepaper/cli", "notebooks")
    return next((path for path in folders if all((path / m).exists() for m in marks)), None)


def _show_progress(run: Run, done: int, total: int) -> None:
    seconds = time.monotonic() - run.started
    print(
        f"[{done:>2}/{total}] {run.name:<32}{'failed' if run.error else 'done':<7}{seconds:5.1f} s"
    )
    for warning in run.warnings:
        print(f"{run.name}: warning: {warning}", file=sys.stderr)
    if run.error:
        print(f"{run.name}: {run.error}", file=sys.stderr)
        print(f"{run.name}: see {run.failed}", file=sys.stderr)


def _sum_up(runs: list[Run]) -> int:
    # The paper's own numbers come last, where the eye lands.
    runs = sorted(runs, key=lambda run: (run.name.startswith("7_"), run.name))
    claims = [claim for run in runs for claim in run.claims]
    heading, *cells = rows(claims)
    widths = [max(map(len, column)) for column in zip(heading, *cells, strict=True)]
    for run in runs:
        for row in [[run.name, *heading[1:]], *rows(run.claims)[1:]] if run.claims else []:
            line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
            print("\n" * (row[0] == run.name) + line.rstrip())
    failing, broken = sum(not claim.holds for claim in claims), sum(bool(r.error) for r in runs)
    if claims:
        print(f"\nClaims that hold: {len(claims) - failing} of {len(claims)}.")
    if broken:
        print(f"Notebooks that failed: {broken} of {len(runs)}.")
    return int(bool(failing or broken))
