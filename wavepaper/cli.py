"""The ``wavepaper`` command."""

import argparse
import io
import shutil
import signal
import sys
import time
from collections.abc import Callable
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from . import catalogue
from .catalogue import UsageError
from .report.claims import rows
from .runner import Run, run_all


def main(argv: list[str] | None = None) -> int:
    """Return 0 on success, 1 if a notebook or a claim fails, and 2 for a bad command."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace", line_buffering=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    arguments = _parser().parse_args(_shield_values(sys.argv[1:] if argv is None else argv))
    try:
        return arguments.action(arguments)
    except (UsageError, OSError) as error:
        print(f"wavepaper: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nwavepaper: interrupted; see *.failed.ipynb for what was running", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("wavepaper", description="Run the executable paper.")
    parser.add_argument("--version", action="version", version=version("wavepaper"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    listing = commands.add_parser("list", help="show the notebooks, their parameters and defaults")
    run = commands.add_parser("run", help="execute notebooks into a folder, and table their claims")
    update = commands.add_parser("update", help="replace a checkout's stored notebooks and figures")
    copy = commands.add_parser("copy", help="copy a notebook out, to edit it")
    for command, action in ((listing, _list), (run, _run), (update, _update), (copy, _copy)):
        command.set_defaults(action=action)
    for command in (listing, run, update):
        command.add_argument(
            "notebooks",
            nargs="*",
            metavar="NOTEBOOK",
            help="a unique prefix or a path; default all",
        )
    run.add_argument(
        "-p",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter in each notebook that has it",
    )
    run.add_argument("-o", type=Path, default=Path("out"), metavar="DIR", help="default: out")
    run.add_argument("--pdf", action="store_true", help="write the figures as PDF too")
    copy.add_argument("notebook", metavar="NOTEBOOK")
    copy.add_argument("target", nargs="?", type=Path, default=Path(), help="a folder or file name")
    return parser


def _shield_values(argv: list[str]) -> list[str]:
    """Put a space before each parameter's value, or argparse would take -x^2 for an option."""
    return [f" {word}" if k > 1 and argv[k - 2] == "-p" else word for k, word in enumerate(argv)]


def _list(arguments: argparse.Namespace) -> int:
    for path in catalogue.find(arguments.notebooks, catalogue.shipped()):
        print(path.stem)
        for name, parameter in catalogue.parameters(path).items():
            print(f"    {f'{name} = {parameter.default!r}':<34} {parameter.meaning}".rstrip())
    return 0


def _copy(arguments: argparse.Namespace) -> int:
    (source,) = catalogue.find([arguments.notebook], catalogue.shipped())
    target = arguments.target
    if target.suffix != ".ipynb":
        target = target / source.name
    if target.exists():
        raise UsageError(f"{target} exists already; give another name")
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)
    print(f"Copied to {target}")
    return 0


def _run(arguments: argparse.Namespace) -> int:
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


def _update(arguments: argparse.Namespace) -> int:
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
    marks = ("pyproject.toml", "wavepaper/cli.py", "notebooks")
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
