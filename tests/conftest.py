import json
import shutil
import signal
import subprocess
import sys

import nbformat
import pytest
from paths import ROOT
from toys import END, FIGURE, START

from wavepaper import cli


class Checkout:
    """A scratch copy of the repository with a few of its notebooks."""

    def __init__(self, path):
        self.path = path
        for name in "pyproject.toml", "conftest.py":
            shutil.copy(ROOT / name, path)
        shutil.copytree(ROOT / "wavepaper", path / "wavepaper")
        (path / "notebooks").mkdir()

    def add(self, name):
        shutil.copy(ROOT / "notebooks" / f"{name}.ipynb", self.path / "notebooks")
        shutil.copytree(ROOT / "figures" / name, self.path / "figures" / name)
        return self.path / "notebooks" / f"{name}.ipynb"

    def write(self, name, parameters, *sources):
        cells = [nbformat.v4.new_code_cell(source) for source in (parameters, *sources)]
        cells[0].metadata.tags = ["parameters"]
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
        nbformat.write(notebook, self.path / "notebooks" / f"{name}.ipynb")

    def python(self, *arguments, **options):
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(command, cwd=self.path, capture_output=True, text=True, **options)

    def wavepaper(self, *arguments, **options):
        return self.python("-m", "wavepaper", *arguments, **options)

    def contents(self, *folders):
        files = (p for name in folders for p in (self.path / name).rglob("*") if p.is_file())
        return {str(path.relative_to(self.path)): path.read_bytes() for path in files}

    def record(self, name):
        return json.loads((self.path / "out" / f"{name}.json").read_bytes())


@pytest.fixture
def checkout(tmp_path):
    (tmp_path / "une équation").mkdir()
    return Checkout(tmp_path / "une équation")


@pytest.fixture
def toy(checkout):
    checkout.write("toy", 'a = 1  # a = the height\nname = "line"', START, FIGURE, END)
    return checkout


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command line in this process, and return its status and what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    return lambda *words: (cli.main(list(map(str, words))), *capsys.readouterr())
