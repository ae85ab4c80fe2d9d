import warnings

import exact
import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.special import factorial

import wavepaper as wp
from wavepaper.report import mismatch

X = np.linspace(-1, 1, 9)
EXP_2X = [exact.mp.mpf(2) ** k / exact.mp.factorial(k) for k in range(exact.TERMS)]


@pytest.mark.parametrize("seed", range(4))
def test_spps_solves_the_spectral_problem(seed):
    q, slope = exact.random_problem(seed)
    basis = wp.FormalPowers.from_potential(Polynomial(q), (-1, 1), 40, slope=slope)
    series = exact.integrate_twice([q[0] - 3 + 4j, *q[1:]], [0] * exact.TERMS, 2, -1)
    assert mismatch(wp.spps(basis, -3 + 4j, 2, -1)(X), exact.evaluate(series, X)) < 1e-14


def test_f_need_not_be_one_at_x0():
    basis = wp.FormalPowers("3*exp(x)", (-1, 2), 40, x0=0.5)
    P = wp.spps(basis, -5, np.cos(1), -2 * np.sin(1))
    assert mismatch(P(X), np.cos(2 * X)) < 1e-13
    assert (
        mismatch(wp.taylor_polynomial("cos(2x)", basis, 4).coefficients, P.coefficients[:5]) < 1e-9
    )


@pytest.mark.parametrize("seed", range(4))
def test_taylor_coefficients_are_right_or_warn(seed):
    q, slope = exact.random_problem(seed)
    found = wp.FormalPowers.from_potential(Polynomial(q), (-1, 1), 24, slope=slope)
    expected = exact.taylor_coefficients(EXP_2X, exact.powers(q, slope, 24))
    for basis in found, wp.FormalPowers(found.f, (-1, 1), 24):
        warned = []
        for n in 2, 5, 8, 12, 24:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                alpha = wp.taylor_polynomial("exp(2x)", basis, n).coefficients
            weights = factorial(np.arange(n + 1))
            assert caught or mismatch(alpha * weights, expected[: n + 1] * weights) < 1e-5
            warned.append(bool(caught))
        assert warned[:2] == [False, False] and warned[-1]


def test_only_the_neighbourhood_of_x0_need_be_analytic():
    P = wp.taylor_polynomial("abs(x - 0.6)*exp(x)", wp.FormalPowers(1, (-1, 1), 3), 3)
    np.testing.assert_allclose(P.coefficients, [0.6, -0.4, -0.7, -0.4], atol=1e-9)


@pytest.mark.parametrize("k", range(5))
def test_f_derivatives_of_an_exponential(k):
    """For f = e^x they are products of d/dx - 1 and d/dx + 1."""
    d = wp.f_derivative("exp(3x)", wp.FormalPowers("exp(x)", (-1, 1), 0), k)
    assert mismatch(d(X), 8 ** (k // 2) * 2 ** (k % 2) * np.exp(3 * X)) < 1e-8


@pytest.mark.parametrize(("g", "k"), [("exp(x)", 14), ("abs(x)", 1), ("abs(x)^3", 3)])
def test_unsupported_derivatives_warn(g, k):
    with pytest.warns(wp.AccuracyWarning, match="double precision"):
        wp.f_derivative(g, wp.FormalPowers(1, (-1, 1), 0), k)


def test_large_values_far_away_do_no_harm():
    basis, x = wp.FormalPowers(1, (-50, 50), 2), np.array([-50, -3, 0, 50])
    np.testing.assert_allclose(wp.taylor_polynomial("exp(x)", basis, 2).coefficients, [1, 1, 0.5])
    np.testing.assert_allclose(wp.f_derivative("exp(x)", basis)(x), np.exp(x), rtol=1e-9)


def test_a_spike_at_x0_is_not_stepped_over():
    P = wp.taylor_polynomial("exp(-(1e6*x)^2)", wp.FormalPowers(1, (-1, 1), 2), 2)
    assert P.coefficients[2] == pytest.approx(-1e12)


def test_an_interval_too_short_for_the_order_warns():
    with pytest.warns(wp.AccuracyWarning, match="long enough"):
        wp.f_derivative("exp(x)", wp.FormalPowers(1, (0, 0.01), 0), 6)


@pytest.mark.parametrize(
    ("g", "f", "k"), [("x^2", 1, 4), ("exp(x)", "exp(x)", 3), (0, "2 + sin(x)", 2)]
)
def test_a_derivative_that_vanishes_draws_no_warning(g, f, k):
    basis = wp.FormalPowers(f, (-1, 1), k)
    assert abs(wp.f_derivative(g, basis, k)(X)).max() < 1e-8
    assert abs(wp.taylor_polynomial(g, basis, k).coefficients[k]) < 1e-8


@pytest.mark.parametrize("g", ["tanh(x)", "1 + tanh(x)"])
def test_a_flat_tail_draws_no_warning(g):
    d = wp.f_derivative(g, wp.FormalPowers(1, (-50, 50), 0))
    assert mismatch(d(9 * X), np.cosh(9 * X) ** -2) < 1e-10


def test_a_series_that_cannot_be_trusted_says_why():
    with pytest.warns(wp.AccuracyWarning, match="cancel"):
        wp.spps(wp.FormalPowers(1, (-1, 1), 200), -2500, 1, 0)
    short = wp.FormalPowers(1, (0, 2), 10)
    with pytest.warns(wp.AccuracyWarning, match="not converged"):
        wp.spps(short, -25, 1, 0)
    assert wp.spps(short, -25, 1, 0, 2)(2) == pytest.approx(-49)
    with pytest.raises(ValueError, match=r"lam = -1e\+99 on \[0, 2\] overflows"):
        wp.spps(short, -1e99, 1, 0)


def test_coefficients_that_overflow_after_the_series_has_converged():
    P = wp.spps(wp.FormalPowers(1, (0, 1e-6), 100), -1e12, 1, 0)
    assert P(1e-6) == pytest.approx(np.cos(1), rel=1e-13)
