import numpy as np
import pytest
from numpy.polynomial import Legendre
from scipy.special import spherical_in

import wavepaper as wp
from wavepaper.report import max_abs, mismatch

PLAIN = wp.FormalPowers(1, (-1, 1), 60)
X = np.linspace(-1, 1, 20001)
MINIMAX = [{"method": "lp"}] + [
    {"method": method, "start": start}
    for method in ("remez", "remez-single")
    for start in ("least-squares", "chebyshev")
]


@pytest.mark.parametrize("how", MINIMAX, ids=str)
@pytest.mark.parametrize(
    ("g", "n", "best"),
    [
        ("abs(x)", 10, 0.02784511855),
        ("abs(x)", 11, 0.02784511855),
        (0, 5, 0),
        ("1 - x^3", 5, 0),
        ("x^8", 7, 2.0**-7),
        ("x^7", 5, 2.0**-6),
        ("1/(2 - x)", 6, (2 - 3**0.5) ** 6 / 3),
        ("sin(50x)", 10, 1),
        ("cos(x)", 0, (1 - np.cos(1)) / 2),
        ("1e-200 * x^2", 1, 5e-201),
    ],
)
def test_known_best_errors(g, n, best, how):
    P = wp.approximate(g, PLAIN, n, **how)
    assert P.error == pytest.approx(best, rel=2e-7, abs=0 if best else 1e-14)
    assert P.lower_bound == pytest.approx(best, rel=2e-7, abs=0 if best else 1e-14)


@pytest.mark.parametrize("seed", range(6))
def test_minimax_methods_agree_and_report_the_true_error(seed):
    random = np.random.default_rng(seed)
    a, b, c = random.uniform(-0.8, 0.8, 3)
    basis = wp.FormalPowers(lambda x: 2 + np.sin(3 * a * x), (-1, 1), n := 3 + 3 * seed, x0=b)

    def g(x):
        return abs(x - c) ** (1 + seed % 2) * np.cos(9 * b * x) + abs(x - a)

    fits = [wp.approximate(g, basis, n, **how) for how in MINIMAX]
    x = np.append(X, [a, c])
    for P in fits:
        assert max_abs(g(x) - P(x)) == pytest.approx(P.error, rel=1e-5, abs=P.rounding_level)
        # Each method stops within rounding of the optimum, and the coefficients reach 1e7.
        assert P.error == pytest.approx(fits[0].error, rel=1e-6, abs=P.rounding_level)
    signs = np.sign(g(fits[1].points) - fits[1](fits[1].points))
    assert len(signs) == n + 2 and (signs[1:] == -signs[:-1]).all()


def test_complex_linear_program():
    """The best constant for an arc of the unit circle is the midpoint of its chord."""
    P = wp.approximate("exp(1i*(x + 0.3))", PLAIN, 0, "lp")
    assert P.lower_bound <= np.sin(1) <= P.error * (1 + 1e-12) <= 1.001 * np.sin(1)


def test_least_squares_is_the_legendre_projection():
    k = np.arange(6)
    projection = Legendre((2 * k + 1) * spherical_in(k, 1))
    assert mismatch(wp.approximate("exp(x)", PLAIN, 5, "least-squares")(X), projection(X)) < 1e-14


@pytest.mark.parametrize("g", [np.exp, lambda x: np.exp(2j * x)])
def test_interpolation_levels_the_error_at_its_points(g):
    P = wp.approximate(g, PLAIN, 4, "interpolation")
    levels = (g(P.points) - P(P.points)) * (-1) ** np.arange(6)
    assert mismatch(levels, levels[0]) < 1e-10
    assert max_abs(P.points + np.cos(np.pi * np.arange(6) / 5)) < 1e-4


@pytest.mark.parametrize(
    "method", ["remez", "remez-single", "lp", "least-squares", "interpolation"]
)
def test_the_automatic_order_stops_at_rounding(method):
    P = wp.approximate("exp(x)", PLAIN, method=method)
    assert 12 <= P.n <= 15 and P.error < 1e-14
    assert wp.approximate("1 - x^3", PLAIN, method=method).n == 3
    assert 25 < wp.approximate("abs(x)", PLAIN, method=method).n < 40


@pytest.mark.parametrize("method", ["remez", "remez-single", "lp"])
def test_bounds_that_have_not_met_warn(method):
    with pytest.warns(wp.AccuracyWarning, match="have not met"):
        P = wp.approximate("abs(x)", PLAIN, 60, method)
    assert P.lower_bound < 0.2802 / 60 < P.error  # Bernstein's constant


def test_the_automatic_order_goes_on_while_that_pays():
    basis = wp.FormalPowers.from_potential(100, (-2, 2), 60)
    with pytest.warns(wp.AccuracyWarning, match="nearly dependent"):
        assert wp.approximate("cos(x)", basis).error < 2.5e-3


@pytest.mark.parametrize("method", ["remez", "lp"])
def test_a_high_order_is_no_worse_than_a_low_one(method):
    """sin(x^2) swings too fast to follow, so the best error is about 1."""
    with pytest.warns(wp.AccuracyWarning, match="have not met"):
        P = wp.approximate("sin(x)^2 + sin(x^2)", wp.FormalPowers(1, (0, 15), 110), 110, method)
    assert P.n == 110 and 0.99 < P.error < 1.03


@pytest.mark.parametrize("method", ["least-squares", "interpolation"])
def test_the_cheap_methods_warn_when_rounding_spoils_them(method):
    with pytest.warns(wp.AccuracyWarning, match="rounding keeps"):
        assert wp.approximate("sin(60x)", PLAIN, 60, method).error <= 1


def test_refusals():
    for call, cause in (
        (lambda: wp.approximate("1i*x", PLAIN, 2), 'g is complex.*"lp"'),
        (lambda: wp.approximate(1, wp.FormalPowers.from_potential(-4, (-1, 1), 2)), '"lp"'),
        (lambda: wp.approximate(1, PLAIN, 61), "longer basis"),
        (lambda: wp.approximate(1, PLAIN, 2, "remes"), "method must be"),
        (lambda: wp.approximate(1, PLAIN, 2, start=[0, 1]), "4 distinct"),
    ):
        with pytest.raises(ValueError, match=cause):
            call()
