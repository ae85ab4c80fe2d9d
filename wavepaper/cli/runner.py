"""Run notebooks side by side, and move their outputs into place only when they are complete."""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from ..report import records
from ..report.claims import Claim
from ..report.notebook import OUTPUT, PDF, STORED
from . import catalogue

_PACKAGES = ("wavepaper", "numpy", "scipy", "matplotlib", "papermill")
_KINDS = ("png", "pdf", "json")
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@dataclass
class Run:
    """One execution of a notebook. Its files stay in `stage` until they are published."""

    source: Path
    values: dict[str, str]
    stage: Path
    failed: Path  # where the notebook is left if it fails
    started: float = field(default_factory=time.monotonic)
    error: str = ""
    claims: list[Claim] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.source.stem

    @property
    def notebook(self) -> Path:
        return self.stage / self.source.name

    def start(self, pdf: bool) -> subprocess.Popen[bytes]:
        self.stage.mkdir()
        environment = {k: v for k, v in os.environ.items() if k not in (STORED, PDF)}
        # One thread makes the sums, and so the stored bytes, the same on every rerun.
        environment |= dict.fromkeys(_THREADS, "1") | {OUTPUT: str(self.stage)}
        environment |= {PDF: "1"} if pdf else {}
        source = self.stage / "input.ipynb.json"  # Re-encoded, since papermill reads only UTF-8.
        source.write_text(json.dumps(json.loads(self.source.read_bytes())))
        command = [sys.executable, "-P", str(Path(__file__).with_name("execute.py")), str(source)]
        with (self.stage / "log").open("wb") as log:
            return subprocess.Popen(
                [*command, str(self.notebook), json.dumps(self.values)],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def inspect(self, status: int) -> None:
        """Find out how it ended. papermill's exit status alone misses a sys.exit()."""
        cells = catalogue.cells(self.notebook) if self.notebook.exists() else []
        code = [cell for cell in cells if cell["cell_type"] == "code" and cell["source"]]
        errors = [out for cell in code for out in cell["outputs"] if out["output_type"] == "error"]
        unfinished = any(cell["execution_count"] is None for cell in code)
        if errors and (status or unfinished or errors[-1]["ename"] == "SystemExit"):
            kind, message = errors[-1]["ename"], errors[-1]["evalue"]
            self.error = message if kind == "ValueError" else f"{kind}: {message}"
        elif status or unfinished:
            log = (self.stage / "log").read_text(errors="replace").strip().splitlines()
            self.error = log[-1] if log else "it stopped before its last cell"
        elif (summary := self.stage / "figures" / records.SUMMARY).exists():
            record = records.read(summary)
            self.claims, self.warnings = records.claims_in(record), record["warnings"]

    def keep_failed(self) -> None:
        """Leave the notebook, as far as it got, to be looked at."""
        if self.notebook.exists():
            self.notebook.replace(self.failed)

    def publish(self, notebooks: Path, figures: Path) -> None:
        """Move the notebook and its figures into place."""
        _strip_volatile(self.notebook)
        folder, made = figures / self.name, list(self.stage.glob("figures/*"))
        if (summary := folder / records.SUMMARY).exists():  # Clear our stale files, not a user's.
            names = [f"{n}.{kind}" for n in records.read(summary)["figures"] for kind in _KINDS]
            for name in set(names) - {path.name for path in made}:
                (folder / name).unlink(missing_ok=True)
        for path in made:
            folder.mkdir(parents=True, exist_ok=True)
            path.replace(folder / path.name)
        self.notebook.replace(notebooks / self.notebook.name)

    def publish_run(self, out: Path) -> None:
        """Publish into `out`, with any saved arrays and a record of the run."""
        defaults = {name: p.default for name, p in catalogue.parameters(self.source).items()}
        versions = {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES}
        record = {
            "notebook": self.name,
            "parameters": defaults | self.values,
            "versions": versions,
            "claims": [records.of_claim(claim) for claim in self.claims],
            "warnings": self.warnings,
        }
        records.write(self.stage / f"{self.name}.json", record)
        self.publish(out, out / "figures")
        for path in (*self.stage.glob("*.npz"), self.stage / f"{self.name}.json"):
            path.replace(out / path.name)


def run_all(
    jobs: dict[Path, dict[str, str]], out: Path, pdf: bool = False
) -> Generator[Run, None, None]:
    """Yield each run as it ends. One that fails or is interrupted leaves NAME.failed.ipynb."""
    out.mkdir(parents=True, exist_ok=True)
    waiting = sorted(jobs, key=lambda path: path.stat().st_size)  # The largest start first.
    running: list[tuple[Run, subprocess.Popen[bytes]]] = []
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()

    with tempfile.TemporaryDirectory(
        prefix=".running-", dir=out, ignore_cleanup_errors=True
    ) as stages:
        try:
            while waiting or running:
                while waiting and len(running) < min(cores or 1, 8):
                    source = waiting.pop()
                    stage = Path(stages).resolve() / source.stem
                    run = Run(source, jobs[source], stage, out / f"{source.stem}.failed.ipynb")
                    running.append((run, run.start(pdf)))
                time.sleep(0.03)
                for run, process in [pair for pair in running if pair[1].poll() is not None]:
                    running.remove((run, process))
                    run.inspect(process.returncode)
                    if run.error:
                        run.keep_failed()
                    else:
                        run.failed.unlink(missing_ok=True)
                    yield run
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
        elif "injected-parameters" in metadata["tags"] and "id" in cell:
            cell["id"] = "injected-parameters"
    text = json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False)  # as Jupyter does
    path.write_text(text + "\n", "utf-8", newline="\n")
