import math
import pickle
import tracemalloc
import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure
from paths import DATA
from scipy.interpolate import CubicSpline

import wavepaper as wp
from wavepaper import examples
from wavepaper.report import curves, max_abs, mismatch
from wavepaper.solver.lattice import march, patch, sweep

KINK = examples.kink_pulse()


def points(u, count=20000):
    """Random points of the domain, and points on its edges."""
    random = np.random.default_rng(0)
    t = np.clip(random.uniform(-0.1, 1.1, count), 0, 1) * u.t_max
    share = np.clip(random.uniform(-0.05, 1.05, count), 0, 1)
    left, right = u.interval[0] + t, u.interval[1] - t
    return left + share * (right - left), t


def error(u, exact):
    x, t = points(u)
    return max_abs(u(x, t) - exact(x, t))


def solve_honestly(q, g, h, interval, exact, **options):
    """Hold solve to its promise, and return its warning if it gave one."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", wp.AccuracyWarning)
        u = wp.solve(q, g, h, interval, **options)
    true = error(u, exact)
    assert true <= 10 * u.error_estimate
    assert caught or true <= 10 * options.get("tol", 1e-10) * u.max_abs
    return str(caught[0].message) if caught else ""


def d_alembert(g):
    return lambda x, t: (g(x + t) + g(x - t)) / 2


@pytest.mark.parametrize(
    ("problem", "b", "tol"),
    [
        (examples.constant_mass(3, 1), 2, 1e-13),
        (examples.constant_mass(5j, 1), 2, 1e-13),
        (examples.quadratic_potential(), 2, 1e-13),
        (KINK, 100, 1e-12),
        (KINK, 500, 1e-12),
    ],
)
def test_the_headline_accuracy(problem, b, tol):
    u = wp.solve(problem.q, problem.g, problem.h, (-b, b), tol=tol)
    assert error(u, problem.u) <= tol * u.max_abs
    assert u(0, 1).dtype == float


@pytest.mark.parametrize("seed", range(40))
def test_scattering_off_a_well_in_any_units(seed):
    """Darboux's transformation of a plane wave, for q = m - 2 sech^2 x, then shifted and scaled."""
    random = np.random.default_rng(seed)
    m = random.uniform(1, 9) + (0.2j if seed % 3 == 0 else 0)
    k, unit, size = random.uniform(0, 6), 10 ** random.uniform(-9, 9), 10 ** random.uniform(-40, 40)
    shift, omega = random.uniform(-20, 20), np.sqrt(k * k + m)
    interval = np.sort(random.uniform(-60, 60, 2)) * unit

    def exact(x, t):
        s = x / unit - shift
        return size * (1j * k - np.tanh(s)) * np.exp(1j * (k * s - omega * t / unit))

    assert not solve_honestly(
        lambda x: (m - 2 / np.cosh(x / unit - shift) ** 2) / unit**2,
        lambda x: exact(x, 0),
        lambda x: -1j * omega / unit * exact(x, 0),
        interval,
        exact,
        t_max=None if seed % 2 else np.ptp(interval) * 10 ** random.uniform(-4, -0.31),
        tol=10 ** random.uniform(-12, -2),
    )


def test_derivatives():
    u = wp.solve("x^2", "exp(-x^2/2)", "x*exp(-x^2/2)", (-7, 9), tol=1e-12)
    x, t = points(u, 2000)
    bell, w = np.exp(-(x**2) / 2), 3**0.5
    assert mismatch(u.dt(x, t), bell * (x * np.cos(w * t) - np.sin(t))) < 1e-11
    assert mismatch(u.dx(x, t), bell * ((1 - x**2) * np.sin(w * t) / w - x * np.cos(t))) < 1e-11


@pytest.mark.parametrize("centre", [-0.9312, 0.3337, 0.7137])
@pytest.mark.parametrize("height", [1, 1e-7])
def test_a_narrow_pulse_is_not_missed(centre, height):
    def g(x):
        return np.cos(x) + height * np.exp(-((2000 * (x - centre)) ** 2))

    u = wp.solve(0, g, 0, (-1, 1), t_max=0.05)
    x = centre + 0.05 + np.linspace(-2e-3, 2e-3, 101)
    assert max_abs(u(x, 0.05) - d_alembert(g)(x, 0.05)) < 1e-9


@pytest.mark.parametrize("centre", [-0.61, 0.2345, 0.7137])
def test_a_narrow_barrier_is_not_missed(centre):
    """A weak one lowers u = 1 by half its area for each unit of time."""
    area, t = 1e-6, 0.2
    u = wp.solve(lambda x: area * 2000 * np.exp(-np.pi * (2000 * (x - centre)) ** 2), 1, 0, (-1, 1))
    assert 1 - u(centre, t) == pytest.approx(area * t / 2, rel=2e-3)


@pytest.mark.parametrize("tol", [1e-3, 1e-12])
@pytest.mark.parametrize("at", [0, 0.3, 1.00001, 2**0.5])
def test_a_jump_in_q(at, tol):
    def g(x):
        return np.where(x < at, np.cos(2 * (x - at)), np.cos(x - at))

    assert not solve_honestly(
        lambda x: 3.0 * (x > at), g, 0, (-5, 5), lambda x, t: g(x) * np.cos(2 * t), tol=tol
    )


@pytest.mark.parametrize(
    "g",
    [
        lambda x: abs(x - 0.1234),
        lambda x: 1.0 * (x > 0.1234),
        lambda x: np.sin(x).astype("float32").astype(float),
        CubicSpline(np.sin(np.arange(12) / 4 - 1.4), np.cos(np.arange(12) ** 2)),
    ],
    ids=["kink", "jump", "noise", "spline"],
)
def test_rough_data_warn(g):
    assert "g near x" in solve_honestly(0, g, 0, (-1, 1), d_alembert(g), tol=1e-13)


@pytest.mark.parametrize("b", [*np.arange(8, 20, 0.25), 23, 30])
def test_an_unstable_problem(b):
    message = solve_honestly("-2*sech(x)^2", "tanh(x)", 0, (-b, b), lambda x, t: np.tanh(x))
    assert b < 20 or "unstable" in message


def test_growth_is_measured_even_if_both_copies_agree(monkeypatch):
    monkeypatch.setattr(sweep, "TOP", slice(0))
    u = wp.solve("-2*sech(x)^2", "tanh(x)", 0, (-20, 20), tol=1e-3)
    assert u.error_estimate > 1e-16 * np.exp(20) / 10


def test_a_distant_pulse_does_not_wake_an_unstable_well():
    wp.solve("-2*sech(x)^2", "exp(-(x + 40)^2)", 0, (-60, 60), t_max=30)


def test_a_t_max_above_the_triangle_is_pointed_out():
    with pytest.warns(UserWarning, match="ends at t = 0.5, not at t_max = 5.*lengthen"):
        wp.solve(0, "exp(-x^2)", 0, (0, 1), t_max=5)
    with warnings.catch_warnings(action="error"):
        wp.solve(0, "exp(-x^2)", 0, (0, 1), t_max=np.inf)
        wp.solve(0, "exp(-x^2)", 0, (0.1, 0.7), t_max=0.3)


def test_places_are_given_to_enough_digits():
    with pytest.warns(wp.AccuracyWarning, match=r"g near x = 1000000\.31 is not smooth"):
        u = wp.solve(0, "sqrt(abs(x - 1000000.31))", 0, (1e6, 1e6 + 1), 0.01)
    assert "[1000000, 1000001]" in repr(u)
    with pytest.warns(wp.AccuracyWarning, match=r"g near x = 3\.3 "):
        wp.solve(1, "sqrt(abs(x - 3.3))", 0, (-4000, 4000), 5)


def test_the_march_is_stable_across_a_step():
    u = wp.solve("1 + (x > 3.3)", "exp(-(x + 20)^2/4)", 0, (-500, 500))
    assert u.max_abs <= 1 and max_abs(u(np.linspace(-9, 9, 99), 490)) < 0.5


@pytest.mark.parametrize("b", [8, 12.3, 15.7, 20])
def test_coarse_tiles_over_a_weak_box_potential(b):
    def q(x):
        return 1e-3 * (abs(x - 1.7) < 0.5)

    g = wp.FormalPowers.from_potential(lambda x: q(x) - 14, (-b, b), 0, slope=3j).f
    for tol in 1e-2, 1e-3:
        assert not solve_honestly(
            q, g, 0, (-b, b), lambda x, t: g(x) * np.cos(14**0.5 * t), tol=tol
        )


def test_overflow_warns():
    with pytest.warns(wp.AccuracyWarning, match="overflows"):
        assert wp.solve(-100, 1, 0, (-100, 100)).error_estimate == np.inf


def test_a_tolerance_below_rounding_warns():
    assert "rounding" in solve_honestly(*KINK[:3], (-20, 20), KINK.u, tol=1e-17)


def test_the_error_is_relative_to_u_below_t_max():
    def exact(x, t):
        return np.cos(x) * np.sin(5**0.5 * t) / 5**0.5

    assert not solve_honestly(4, 0, math.cos, (-30, 30), exact, t_max=1e-3)


def test_the_domain():
    u = wp.solve(lambda x: np.where((x >= 0.1) & (x <= 0.7), 1, np.nan), 1, 0, (0.1, 0.7), 0.2)
    inside = u([0.1, 0.7, 0.1 + 0.2, 0.7 - 0.2], [0, 0, 0.2, 0.2])
    np.testing.assert_allclose(inside, np.cos([0, 0, 0.2, 0.2]), rtol=1e-10)
    for x, t in (0.4, 0.21), (0.4, -1e-9), (0.2, 0.11), (np.nan, 0), (np.inf, 0):
        assert np.isnan([u(x, t), u.dx(x, t), u.dt(x, t)]).all()
    assert u(np.zeros((3, 1)), np.zeros(4)).shape == (3, 4)
    assert u([], []).shape == (0,)
    assert "[0.1, 0.7] for t <= 0.2" in repr(u)


def test_zero_data():
    u = wp.solve("x", 0, 0, (0, 1))
    assert (u(0.5, 0.2), u.error_estimate) == (0, 0)


@pytest.mark.parametrize("q", [KINK.q, "2 + sin(x)", "1 + 0.01i*exp(-x^2)"])
def test_the_paths_for_large_problems_give_the_same_values(q, monkeypatch):
    whole = wp.solve(q, KINK.g, KINK.g, (-80, 70))
    monkeypatch.setattr(patch, "_ENTRIES", 10)
    monkeypatch.setattr(march, "_STORED_BYTES", 2**16)
    for name, value in ("_BAND_LEVELS", (3, 3)), ("_SHARED_RUN", 2):
        monkeypatch.setattr(sweep, name, value)
    sparse = wp.solve(q, KINK.g, KINK.g, (-80, 70))
    assert sparse._marched.history.stride > 5
    x, t = points(whole, 1500)
    assert mismatch(sparse(x, t), whole(x, t)) < 1e-13


@pytest.mark.slow
def test_a_long_interval():
    u = wp.solve(KINK.q, KINK.g, 0, (-4000, 4000))
    t = np.linspace(0, 3990, 2000)
    assert max_abs(u(5, t) - KINK.u(5.0, t)) < 1e-10 * u.max_abs


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((1, 1, 0, (-1e7, 1e7)), "too big.*shorten the interval"),
        ((0, "sin(1e6*x)", 0, (-1, 1)), "too big: g .* varies too fast"),
        ((1, "sqrt(x)", 0, (-1, 1)), "g is not finite at x = -1"),
        ((1, 1, 0, (-1, 1), 0), "t_max"),
        ((1, 1, 0, (-1, 1), None, 2), "tol"),
    ],
)
def test_refusals_come_before_memory_is_taken(arguments, cause):
    tracemalloc.start()
    with pytest.raises(ValueError, match=cause):
        wp.solve(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**26


def test_pickling():
    u = wp.solve(lambda x: 1 + 1j * x, "exp(-x^2)", 0, (-5, 5), t_max=3)
    copy = pickle.loads(pickle.dumps(u))
    assert (copy(*points(u)) == u(*points(u))).all()
    assert repr(copy) == repr(u)


def test_a_pickle_of_format_1_still_opens():
    u = pickle.loads((DATA / "kink-format-1.pickle").read_bytes())
    assert (u.interval, u.t_max) == ((-6, 8), 5)
    assert error(u, KINK.u) < 1e-10


def test_progress(capsys):
    wp.solve(1, 1, 0, (-1, 1))
    assert capsys.readouterr() == ("", "")
    wp.solve(1, 1, 0, (-600, 600), progress=True)
    shown = capsys.readouterr().err
    assert "pass 1 100%\n" in shown and shown.count("%") > 4


def test_a_complex_curve_keeps_its_imaginary_part_beside_nan():
    u, x, ax = wp.solve(0, 1j, 0, (-1, 1)), np.array([0, 0.2, 0.9]), Figure().add_subplot()
    curves(x, {"u": u(x, 0.5)}).draw(ax)
    np.testing.assert_allclose(ax.lines[1].get_ydata(), [1, 1, np.nan])


def test_plots():
    u = wp.solve(4, 1, 0, (10, 14))
    t, series = u.plot(13, ax=Figure().add_subplot()).lines[0].get_data()
    assert t[-1] == 1 and mismatch(series, np.cos(2 * t)) < 1e-10
    picture = u.plot(ax=Figure().add_subplot()).collections[0].get_array()
    assert picture[-1].count() == 1 and picture[-1].sum() == pytest.approx(np.cos(4))
    with pytest.raises(ValueError, match="inside the interval"):
        u.plot(0)


@pytest.mark.parametrize("t_max", [1e-5, 1e-3, 0.11])
def test_the_largest_value_is_not_taken_from_after_t_max(t_max):
    assert wp.solve(0, 0, 1, (0, 1), t_max).max_abs == pytest.approx(t_max, rel=1e-6)
