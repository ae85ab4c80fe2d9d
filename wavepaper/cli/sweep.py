"""Sweeps: a run for each combination of values, in a folder that one sweep holds at a time."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from math import prod
from pathlib import Path
from typing import IO

from ..report import records
from . import sweep_summary
from .catalogue import UsageError
from .publishing import remove_run
from .runner import Job, Options, Run

_MOST_RUNS = 1000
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


@contextmanager
def under_way(
    jobs: list[Job], runs: list[Run], swept: list[str], out: Path, options: Options
) -> Iterator[None]:
    """Hold a folder while the block fills `runs`, and then sum them up, even after an interrupt.

    An earlier sweep's table, figure and other runs go only if this one has finished, and has some
    result to put in their place.
    """
    out.mkdir(parents=True, exist_ok=True)
    with (out / _LIST).open("ab") as file:
        _lock(file, out)
        earlier = _listed(out)
        _write_list(earlier | {(job.label, job.source.stem) for job in jobs}, out)
        try:
            yield
        finally:
            complete = len(runs) == len(jobs) and not all(run.error for run in runs)
            if runs:
                replacing = complete and bool(earlier)
                sweep_summary.write(runs, swept, out, options, replacing)
            if complete:
                _clear_earlier(earlier, runs, out)


def _lock(file: IO[bytes], out: Path) -> None:
    """Lock an open file. The system lets go of it when this process ends, however that happens."""
    try:
        if sys.platform == "win32":
            import msvcrt

            # A lock there bars writing too, so it is put on a byte far past the end.
            os.lseek(file.fileno(), 2**30, os.SEEK_SET)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise UsageError(
            f"another sweep is running in {out}; wait for it, or name another folder with -o"
        ) from None
    except OSError:
        pass  # Some network file systems have no locks, and a sweep must still run on them.


def _clear_earlier(earlier: set[tuple[str, str]], runs: list[Run], out: Path) -> None:
    """Remove the earlier runs that this sweep has not replaced."""
    own = {(run.job.label, run.name) for run in runs}
    sources = {run.job.source for run in runs}
    # Where a new run could not be published, the earlier one stays whole.
    standing = {(run.job.label, run.name) for run in runs if run.unpublished or not run.error}
    for label, name in sorted(earlier - standing):
        try:
            if (label, name) not in own:
                (out / label / f"{name}.failed.ipynb").unlink(missing_ok=True)
            if (out / label / f"{name}.ipynb").resolve() not in sources:
                remove_run(out / label, name)
        except OSError as error:
            print(f"wavepaper: the earlier run in {out / label} stays: {error}", file=sys.stderr)
            own.add((label, name))
    _write_list(own, out)


def _listed(out: Path) -> set[tuple[str, str]]:
    try:
        runs = records.read(out / _LIST)["runs"]
        return {(label, name) for label, name in runs if _FOLDER.fullmatch(label)}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _write_list(runs: set[tuple[str, str]], out: Path) -> None:
    records.write(out / _LIST, {"runs": sorted(runs)}, format=1)
