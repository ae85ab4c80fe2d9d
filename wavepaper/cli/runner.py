"""Run notebooks side by side, and move their outputs into place only when they are complete."""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Generator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from ..report import records
from ..report.claims import Claim
from ..report.records import JOURNAL, OUTPUT, PDF, STORED
from . import catalogue, parameters

_PACKAGES = ("wavepaper", "numpy", "scipy", "matplotlib", "papermill")
_KINDS = ("png", "gif", "pdf", "json")
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_PATIENCE = 10  # seconds of silence before the runs show that they are alive


class Job(NamedTuple):
    """A notebook, the values to set in it, its folder, and its name within a sweep."""

    source: Path
    values: parameters.Values
    out: Path
    label: str = ""


class Options(NamedTuple):
    pdf: bool = False
    html: bool = False
    at_once: int | None = None


@dataclass
class Run:
    """One execution of a notebook. Its files stay in `stage` until they are published."""

    job: Job
    stage: Path
    started: float = field(default_factory=time.monotonic)
    error: str = ""
    claims: list[Claim] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    inputs: list[records.Record] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        source, values, out, label = self.job
        self.name, self.notebook = source.stem, self.stage / source.name
        self.title = f"{label}/{self.name}" if label else self.name
        self.failed = out / f"{self.name}.failed.ipynb"  # where the notebook is left if it fails
        self.parameters = {name: p.default for name, p in parameters.of(source).items()} | values

    def start(self, options: Options) -> subprocess.Popen[bytes]:
        environment = {k: v for k, v in os.environ.items() if k not in (STORED, PDF)}
        # One thread makes the sums, and so the stored bytes, the same on every rerun.
        environment |= dict.fromkeys(_THREADS, "1") | {OUTPUT: str(self.stage)}
        environment |= {PDF: "1"} if options.pdf else {}
        source = self.stage / "input.ipynb.json"
        source.write_text(json.dumps(parameters.injected(self.job.source, self.job.values)))
        command = [sys.executable, "-P", str(Path(__file__).with_name("execute.py")), str(source)]
        with (self.stage / "log").open("wb") as log:
            return subprocess.Popen(
                [*command, str(self.notebook), *["html"] * options.html],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def inspect(self, status: int) -> None:
        """Find out how it ended. papermill's exit status alone misses a sys.exit()."""
        try:
            cells = catalogue.load(self.notebook)["cells"]
        except (OSError, catalogue.UsageError):  # It was killed before or while it wrote.
            cells = []
        code = [
            cell
            for cell in cells
            if cell["cell_type"] == "code" and "".join(cell["source"]).strip()
            if "skip-execution" not in cell["metadata"].get("tags", [])
        ]
        errors = [out for cell in code for out in cell["outputs"] if out["output_type"] == "error"]
        unfinished = any(cell["execution_count"] is None for cell in code)
        if errors and (status or unfinished or errors[-1]["ename"] == "SystemExit"):
            kind, message = errors[-1]["ename"], errors[-1]["evalue"]
            self.error = message if kind == "ValueError" and message else f"{kind}: {message}"
        elif status or unfinished:
            log = (self.stage / "log").read_text(errors="replace").strip().splitlines()
            self.error = log[-1] if log else "it stopped before its last cell"
        elif (self.stage / JOURNAL).exists():
            summary = records.of_journal(self.stage / JOURNAL)
            self.claims, self.warnings = records.claims_in(summary), summary["warnings"]
            self.inputs = summary.get("inputs", [])
            (self.stage / "figures").mkdir(exist_ok=True)
            records.write(self.stage / "figures" / records.SUMMARY, summary)

    def keep_failed(self) -> None:
        """Leave the notebook, as far as it got, to be looked at."""
        if self.notebook.exists():
            self.notebook.replace(self.failed)

    def publish(self, notebooks: Path, figures: Path) -> None:
        """Move the notebook and its figures into place."""
        _strip_volatile(self.notebook)
        folder, made = figures / self.name, list(self.stage.glob("figures/*"))
        for stale in _recorded_figures(folder) - {folder / path.name for path in made}:
            stale.unlink(missing_ok=True)
        for path in made:
            folder.mkdir(parents=True, exist_ok=True)
            path.replace(folder / path.name)
        self.notebook.replace(notebooks / self.notebook.name)

    def publish_run(self) -> None:
        """Publish into the job's folder, with any saved arrays, its page and its record."""
        out, files = self.job.out, [*sorted(self.stage.glob("*.npz")), *self.stage.glob("*.html")]
        versions = {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES}
        record = {
            "notebook": self.name,
            "parameters": self.parameters,
            "inputs": self.inputs,
            "versions": versions,
            "claims": [records.of_claim(claim) for claim in self.claims],
            "warnings": self.warnings,
            "files": [path.name for path in files],
        }
        records.write(self.stage / f"{self.name}.json", record)
        for stale in _recorded_files(out, self.name) or ():
            stale.unlink(missing_ok=True)
        self._make_room([path.name for path in files])
        self.publish(out, out / "figures")
        for path in (*files, self.stage / f"{self.name}.json"):
            path.replace(out / path.name)

    def _make_room(self, names: list[str]) -> None:
        """Rename arrays that another notebook has saved under these names, as two copies do."""
        out = self.job.out
        for path in out.glob("*.json") if names else []:
            try:
                record = records.read(path)
                owner, files = record["notebook"], record["files"]
            except (ValueError, KeyError, TypeError):
                continue  # It is a user's own file, or lists no arrays.
            for name in names:
                aside = f"{owner}.{name}"
                if owner != self.name and name in files and (out / name).exists():
                    (out / name).replace(out / aside)
                    files[files.index(name)] = aside
                    records.write(path, record)
                    self.notes.append(f"it saves {name}, so that of {owner} is now {aside}")


def _recorded_files(out: Path, name: str) -> list[Path] | None:
    """Return the arrays and the page that a run recorded as its own, or None if there was none."""
    try:
        record = records.read(out / f"{name}.json")
        if record["notebook"] == name:
            return [out / Path(file).name for file in record.get("files", [])]
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def _recorded_figures(folder: Path) -> set[Path]:
    summary = folder / records.SUMMARY
    try:
        names = [Path(name).name for name in records.read(summary)["figures"]]
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    return {summary, *(folder / f"{name}.{kind}" for name in names for kind in _KINDS)}


def remove_run(out: Path, name: str) -> None:
    """Remove what a notebook's run recorded in a folder, and leave whatever else is there."""
    figures = out / "figures" / name
    if (files := _recorded_files(out, name)) is not None:
        own = out / f"{name}.ipynb", out / f"{name}.json"
        for path in (*files, *_recorded_figures(figures), *own):
            path.unlink(missing_ok=True)
    for folder in figures, figures.parent, out:
        with suppress(OSError):  # It is not empty.
            folder.rmdir()


def run_all(
    jobs: list[Job], options: Options, show_waiting: Callable[[list[Run]], None]
) -> Generator[Run, None, None]:
    """Yield each run as it ends. One that fails or is interrupted leaves NAME.failed.ipynb."""
    waiting = sorted(jobs, key=lambda job: -job.source.stat().st_size)  # The largest go first.
    running: list[tuple[Run, subprocess.Popen[bytes]]] = []
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    heard = time.monotonic()

    with ExitStack() as stages:
        try:
            while waiting or running:
                while waiting and len(running) < (options.at_once or min(cores or 1, 8)):
                    job = waiting.pop(0)
                    job.out.mkdir(parents=True, exist_ok=True)
                    stage = tempfile.TemporaryDirectory(
                        prefix=".running-", dir=job.out, ignore_cleanup_errors=True
                    )
                    run = Run(job, Path(stages.enter_context(stage)).resolve())
                    running.append((run, run.start(options)))
                time.sleep(0.03)
                for run, process in [pair for pair in running if pair[1].poll() is not None]:
                    running.remove((run, process))
                    run.inspect(process.returncode)
                    if run.error:
                        run.keep_failed()
                    else:
                        run.failed.unlink(missing_ok=True)
                    yield run
                    heard = time.monotonic()
                if time.monotonic() > heard + _PATIENCE:
                    show_waiting([run for run, _ in running])
                    heard = time.monotonic()
        finally:
            for _, process in running:
                process.kill()  # Its kernel notices, and follows.
            for run, process in running:
                process.wait()
                run.keep_failed()


def _strip_volatile(path: Path) -> None:
    """Drop times, paths and versions, so that a rerun gives the same bytes."""
    notebook = json.loads(path.read_bytes())
    notebook["metadata"].pop("papermill", None)
    notebook["metadata"]["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    for cell in notebook["cells"]:
        metadata = cell["metadata"]
        for key in ("papermill", "execution"):
            metadata.pop(key, None)
        if not metadata.get("tags"):
            metadata.pop("tags", None)
        outputs = cell.get("outputs", [])
        for k in range(len(outputs) - 1, 0, -1):  # Timing decides where printed text is split.
            if "name" in outputs[k] and outputs[k]["name"] == outputs[k - 1].get("name"):
                joined = "".join(outputs[k - 1]["text"]) + "".join(outputs.pop(k)["text"])
                outputs[k - 1]["text"] = joined.splitlines(keepends=True)
    text = json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False)  # as Jupyter does
    path.write_text(text + "\n", "utf-8", newline="\n")
