"""The notebooks at other parameters: all claims hold, and none is set beside the paper's."""

import json
import shlex
import subprocess
import sys

import numpy as np
import pytest


def rerun(words, out):
    command = [sys.executable, "-m", "wavepaper", "run", *shlex.split(words), "-o", out]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0 and not result.stderr, result.stdout + result.stderr
    return [json.loads(path.read_bytes()) for path in out.glob("*.json")]


@pytest.mark.parametrize(
    "words",
    [
        "7_1 -p c 0",
        "7_1 -p c 1",
        "7_1 7_3 -p n 0 -p n_g 0 -p n_h 0",
        "3_3 6 -p q -4",
        "3_2 5 -p q '1 + 1i*x'",
        "3_1 -p f 'exp(2i*x)'",
        "4 -p q 'exp(x)'",
        "9 -p ell 1 -p spin 1",
    ],
)
def test_reruns(words, tmp_path):
    claims = [claim for record in rerun(words, tmp_path) for claim in record["claims"]]
    assert {claim["verdict"] for claim in claims} == {"holds"}


def test_your_problem(tmp_path):
    words = "your -p q 5 -p g 'cos(2x)' -p exact 'cos(2x)*cos(3t)' -p b 8 -p t_max 3 -p observer 1"
    (record,) = rerun(words, tmp_path)
    assert any("exact solution" in claim["label"] for claim in record["claims"])
    saved = np.load(tmp_path / "your_problem.npz")
    expected = np.cos(2 * saved["x"]) * np.cos(3 * saved["t"][:, None])
    assert np.nanmax(abs(saved["u"] - expected)) < 1e-9
    np.testing.assert_allclose(
        saved["series_u"], np.cos(2) * np.cos(3 * saved["series_t"]), atol=1e-9
    )
