"""Build the book, with its pages laid out as in the repository so that links work in both.

Usage: python tools/build_book.py TARGET [RUN]
RUN is a folder made by `wavepaper run`; its notebooks and figures replace the stored ones. A
notebook that crashed or was not run there keeps its stored version.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

ROOT = Path(__file__).resolve().parent.parent


def main(target: Path, run: Path | None = None) -> int:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "source"
        shutil.copytree(ROOT / "book", source)
        shutil.copytree(ROOT / "docs", source / "docs")
        for name in "CITATION.cff", "CHANGELOG.md":
            shutil.copy(ROOT / name, source)
        (source / "notebooks").mkdir()
        for stored in (ROOT / "notebooks").glob("*.ipynb"):
            if "." in stored.stem:
                continue
            notebook, figures = stored, ROOT / "figures" / stored.stem
            if run and (run / stored.name).exists():
                notebook, figures = run / stored.name, run / "figures" / stored.stem
            elif run:
                print(f"{run} has no finished run of {stored.stem}, so the stored one is used")
            shutil.copy(notebook, source / "notebooks")
            shutil.copytree(figures, source / "figures" / stored.stem)
        front = [path.read_text("utf-8") for path in (ROOT / "README.md", source / "index.md")]
        (source / "index.md").write_text("\n".join(front), "utf-8")
        shutil.rmtree(target, ignore_errors=True)
        status = build_main(["-qW", "-d", f"{folder}/doctrees", str(source), str(target)])
    if not status:
        print(f"The book is at {target / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])))
