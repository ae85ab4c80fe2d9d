"""Data on two characteristics, and black holes."""

import os
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import special

import wavepaper as wp
from wavepaper import reference
from wavepaper.black_holes import black_hole
from wavepaper.report import max_abs, mismatch


def within(function, low, high):
    return lambda x: np.where((x >= low) & (x <= high), function(x), np.nan)


def error(q, exact, interval, apex, **options):
    """Solve from the exact solution's traces, which may be sampled only where they are meant."""
    left, right = interval
    phi = within(lambda x: exact(x, x - apex), apex, right)
    psi = within(lambda x: exact(x, apex - x), left, apex)
    u = wp.solve_characteristic(within(q, left, right), phi, psi, interval, apex, **options)
    a, b = np.clip(np.random.default_rng(0).uniform(-0.02, 1.02, (2, 2000)), 0, 1)
    a, b = a * (right - apex), b * (apex - left)
    found = max_abs(u(apex + a - b, a + b) - exact(apex + a - b, a + b))
    assert found <= 10 * u.error_estimate
    return found / u.max_abs


# In the last two, the data are continued from an end where their rounding is coarse.
@pytest.mark.parametrize("seed", {*range(16 * int(os.environ.get("WAVEPAPER_SOAK", 1))), 165, 230})
def test_the_promise_for_a_wave_over_a_well(seed):
    random = np.random.default_rng(seed)
    m, k = random.uniform(1, 5) + 0.1j * (seed % 3 == 0), random.uniform(0, 5)
    sides = 10 ** random.uniform(-1.5, 1.7, 2)
    apex, sides = random.uniform(-3, 3), sides.round() + 1 if seed % 4 == 0 else sides

    def exact(x, t):
        return (1j * k - np.tanh(x)) * np.exp(1j * (k * x - np.sqrt(k * k + m) * t))

    assert (
        error(lambda x: m - 2 / np.cosh(x) ** 2, exact, (apex - sides[0], apex + sides[1]), apex)
        < 1e-9
    )


@pytest.mark.parametrize("apex", [-2, 2.5, np.pi / 10])
def test_a_jump_in_q(apex):
    def exact(x, t):
        return np.cos(np.where(x < 2**0.5, 2, 1) * (x - 2**0.5)) * np.cos(2 * t + 1)

    assert error(lambda x: 3.0 * (x > 2**0.5), exact, (-5, 7), apex) < 1e-9


def test_kinks_and_jumps_in_the_data():
    def exact(x, t):
        return abs(x + t - 1) + (x + t > 3) + 2.0 * (t - x > 1) + np.sin(x - t)

    assert error(np.zeros_like, exact, (-2.25, 4), 0) < 1e-10


def test_a_ringdown_code_s_problem():
    r = "(1 + wrightomega(x - 1))"
    q, phi = f"(1 - 1/{r})*(6/{r}^2 - 6/{r}^3)", "exp(-(2x - 10)^2/18)"
    u = wp.solve_characteristic(q, phi, np.exp(-100 / 18), (-10, 20))
    assert u(10, 30) == pytest.approx(0.0536281, abs=5e-8)
    assert np.isnan(u([10, 10, -9], [9.9, 30.1, 11.1])).all()
    assert pickle.loads(pickle.dumps(u))(5, 20) == u(5, 20)
    assert u.plot(10, ax=Figure().add_subplot()).lines[0].get_xdata()[[0, -1]].tolist() == [10, 30]
    with pytest.raises(ValueError, match="phi - psi is 0.00387 there; add 0.003865.* to psi"):
        wp.solve_characteristic(q, phi, 0, (-10, 20))
    with pytest.raises(ValueError, match="apex = 20.0 must lie inside"):
        wp.solve_characteristic(q, 1, 1, (-10, 20), 20)


def test_a_long_run_recomputes_its_rows(monkeypatch):
    monkeypatch.setattr("wavepaper.solver.lattice.march._STORED_BYTES", 2**18)
    assert (
        error(
            np.ones_like,
            lambda x, t: special.j0(np.sqrt(abs(t * t - x * x))) + np.cos(t),
            (-150, 100),
            0,
        )
        < 1e-9
    )


@pytest.mark.parametrize(
    ("metric", "horizon"),
    [
        ("1 - 2/r + 0.75/r^2", 1.5),
        ("1 - 2/r + (1 - 1e-8)/r^2", 1.0001),
        ("(1 - 1/r)^2", 1),
        ("1 - 2953/r", 2953),
        ("-(r - 3)*(r - 6)*(r + 9)/(63*r)", 3),
    ],
)
def test_the_outer_horizon_and_the_tortoise_coordinate(metric, horizon):
    hole = black_hole(metric, None, 50)
    assert hole.horizon == pytest.approx(horizon, rel=1e-7)
    f, x = wp.inputs.as_function(metric.replace("r", "x"), "f"), np.array([-3.0, 4, 12])
    distance = reference.integral(lambda r: 1 / f(r), hole.r(0 * x), hole.r(x))
    assert mismatch(distance, hole.scale * x) < 1e-10


def test_what_is_no_black_hole():
    for metric, potential, cause in (
        ("1 - 2/r + 2/r^2", None, "no horizon"),
        ("1 - 2/r + r^2", None, "grows without bound"),
        ("1 - 2/r", "6/r^2", "include its factor f"),
        ("1 - 2/x", None, "variable r"),
    ):
        with pytest.raises(ValueError, match=cause):
            black_hole(metric, potential, 50)
