import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from wavepaper import cli
from wavepaper.cli import catalogue

START = "from wavepaper.report import *\nreport = Report()"
FIGURE = 'report.figure(name, "A line.", curves([0.0, 1.0], {"y": [0, read.number(a, "a")]}))'
END = 'report.check("a is small", read.number(a, "a"), 5)\nreport.finish()'


@pytest.fixture
def toy(checkout):
    checkout.write("toy", 'a = 1  # a = the height\nname = "line"', START, FIGURE, END)
    return checkout


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    return lambda *words: (cli.main(list(words)), *capsys.readouterr())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run 7_1 -p lamda1 2", "did you mean lambda1?"),
        ("run 7_1_constant_mas.ipynb -p B 2", "did you mean b?"),
        ("run yuor_problem", "did you mean your_problem?"),
        ("run 7", "type more"),
        ("update", "only in a checkout"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(command, tmp_path, words, message):
    status, _, error = command(*words.split())
    assert status == 2 and message in error
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("folder", [".", "notebooks", "figures/7_1_constant_mass"])
def test_run_never_writes_over_the_stored_files(command, folder):
    status, _, error = command("run", "7_1", "-o", str(catalogue.shipped().parent / folder))
    assert status == 2 and "would overwrite" in error


def test_list(command):
    status, listing, _ = command("list", "7_2")
    assert status == 0 and "c = '5i'" in listing and "q = c^2" in listing


def test_copy_does_not_overwrite(command, tmp_path):
    assert command("copy", "your")[0] == 0
    (tmp_path / "your_problem.ipynb").write_text("mine")
    assert command("copy", "your")[0] == 2
    assert "not a Jupyter notebook" in command("run", "your_problem.ipynb")[2]
    assert (tmp_path / "your_problem.ipynb").read_text() == "mine"


def test_a_run_and_its_record(toy, tmp_path):
    kernel = tmp_path / "kernels" / "python3"  # The user's own kernel must not be chosen.
    kernel.mkdir(parents=True)
    (kernel / "kernel.json").write_text('{"argv": ["false"], "language": "python"}')
    source = toy.path / "notebooks/toy.ipynb"
    source.write_text(source.read_text("utf-8"), "utf-16")  # as Windows editors can save it
    before = toy.contents("notebooks")
    environment = os.environ | {"JUPYTER_PATH": str(tmp_path)}
    result = toy.wavepaper("run", "-p", "a", "-pi/2", "--pdf", env=environment)
    assert result.returncode == 0, result.stderr
    record = toy.record("toy")
    assert record["parameters"] == {"a": "-pi/2", "name": "line"}
    assert record["versions"]["numpy"] == np.__version__
    assert record["claims"][0]["value"] == -np.pi / 2
    assert toy.contents("out")["out/figures/toy/line.pdf"].startswith(b"%PDF")
    assert toy.contents("notebooks", "figures") == before

    (toy.path / "out/figures/toy/mine.png").touch()
    result = toy.wavepaper("run", "-p", "a", "6", "-p", "name", "other")
    assert result.returncode == 1 and "FAILS" in result.stdout
    left = {path.name for path in (toy.path / "out/figures/toy").iterdir()}
    assert left == {"claims.json", "other.json", "other.png", "mine.png"}


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ('read.positive(-1, "b")', "toy: b must be positive"),
        ("import sys; sys.exit()", "SystemExit"),
        ("import os; os._exit(1)", "Kernel died"),
    ],
)
def test_a_failed_run_damages_nothing(toy, cell, message):
    toy.wavepaper("run")
    before = toy.contents("out")
    toy.write("toy", 'a = 2\nname = "line"', START, FIGURE, cell, END)
    result = toy.wavepaper("run")
    assert result.returncode == 1 and message in result.stderr and "Traceback" not in result.stderr
    after = toy.contents("out")
    assert b"A line." in after.pop("out/toy.failed.ipynb")
    assert after == before


def test_an_interrupted_run_damages_nothing(toy):
    toy.wavepaper("run")
    before = toy.contents("out")
    wait = "import time; open('waiting', 'w').close(); time.sleep(100)"
    toy.write("toy", 'a = 2\nname = "line"', START, FIGURE, wait, END)
    process = subprocess.Popen([sys.executable, "-m", "wavepaper", "run"], cwd=toy.path)
    while not (toy.path / "waiting").exists() and process.poll() is None:
        time.sleep(0.05)
    process.terminate()
    assert process.wait() == 130
    after = toy.contents("out")
    assert json.loads(after.pop("out/toy.failed.ipynb"))["cells"][2]["outputs"]
    assert after == before


def test_a_second_update_changes_no_byte(checkout):
    checkout.add("7_2_imaginary_mass")
    assert checkout.wavepaper("update").returncode == 0
    first = checkout.contents("notebooks", "figures")
    assert checkout.wavepaper("update").returncode == 0
    assert checkout.contents("notebooks", "figures") == first
    assert not any(b"quation/" in content for content in first.values())


def test_update_stores_no_failing_claim(toy):
    toy.write("toy", 'a = 9\nname = "line"', START, FIGURE, END)
    before = toy.contents("notebooks", "figures")
    assert toy.wavepaper("update").returncode == 1
    assert toy.contents("notebooks", "figures") == before


def test_plain_papermill_writes_only_its_notebook(checkout):
    notebook = checkout.add("7_1_constant_mass")
    before = checkout.contents("notebooks", "figures")
    arguments = notebook, "plain.ipynb", "-p", "c", "2j", "-p", "b", "1.5", "--cwd", "notebooks"
    assert checkout.python("-m", "papermill", *arguments).returncode == 0
    text = (checkout.path / "plain.ipynb").read_text("utf-8")
    assert "Checks that hold: 6 of 6" in text and "(linear program)" in text
    assert checkout.contents("notebooks", "figures") == before
