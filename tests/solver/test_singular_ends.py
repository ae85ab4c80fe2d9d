"""Regular ends in all three solvers, against Bessel's, Legendre's and Coulomb's functions."""

import os
import pickle

import mpmath
import numpy as np
import pytest
from scipy import optimize, special

import wavepaper as wp
from wavepaper.report import max_abs
from wavepaper.solver.adapt import refine
from wavepaper.solver.lattice import grid, march
from wavepaper.solver.singular import diagnostics

SOAK = int(os.environ.get("WAVEPAPER_SOAK", 1))
NEAR = np.r_[0, 10.0 ** np.arange(-14, -1), np.linspace(0.1, 1, 19)]  # distances from the end


class Power:
    """density = s^alpha, stiffness = s^beta and q = Q s^(beta - 2), at a distance s from an end."""

    def __init__(self, alpha, beta, nu, side="left", length=1.0):
        self.nu, self.kappa, self.length = nu, alpha - beta + 2, length
        self.order = (2 * nu + beta - 1) / self.kappa  # of the Bessel function
        self.x = length * (NEAR if side == "left" else 1 - NEAR)
        self.s = lambda x: (x if side == "left" else length - x) / length
        Q = nu * (nu + beta - 1) / length**2
        self.given = {
            "q": (lambda x: Q * self.s(x) ** (beta - 2)) if Q else 0,
            "interval": (0, length),
            "density": lambda x: self.s(x) ** alpha,
            "stiffness": lambda x: self.s(x) ** beta,
            "left": "fixed",
            "right": "fixed",
            side: "regular",
        }

    def v(self, x, omega):
        z = omega * self.length * self.s(x) ** (self.kappa / 2) / self.kappa
        return self.s(x) ** self.nu * special.hyp0f1(self.order + 1, -(z**2))

    def frequencies(self, count):
        z = np.arange(0.1, 99, 0.1)
        before = z[:-1][np.diff(np.sign(special.jv(self.order, z))) != 0][:count]
        zeros = [
            optimize.brentq(lambda z: special.jv(self.order, z), a, a + 0.1, xtol=1e-15)
            for a in before
        ]
        return np.array(zeros) * self.kappa / 2 / self.length


def random_power(seed):
    random = np.random.default_rng(seed)
    beta = random.choice([0, 0.5, 1, 1, 2, 3])
    alpha = beta + random.choice([-1, 0, 0, 1] if beta <= 1 else [0, 0, 1]) * min(beta, 1)
    nu = random.choice([0, 0, 1, 2, random.uniform(0.3, 4)])
    nu = nu if beta >= 1 or (beta and not nu) else 1.1 + nu  # so that it is the larger exponent
    nu = 0 if beta > 2 else nu  # A pole on top of so steep a flare draws a warning.
    return Power(alpha, beta, nu, random.choice(["left", "right"]), 10 ** random.uniform(-3, 3))


NAMED = {
    "drum": Power(1, 1, 0),
    "drum with three nodal lines": Power(1, 1, 3),
    "cone, from the right": Power(2, 2, 0, "right"),
    "five dimensions": Power(4, 4, 0),
    "chain, from the right": Power(0, 1, 0, "right", 2.5),
    "fast waves, from the right": Power(2, 1, 1, "right"),
    "Dean's beach": Power(0, 2 / 3, 0),
    "a heavy end": Power(-0.5, 0, 0),
    "an infinitely heavy end": Power(-1, 0, 1),
    "radial, l = 2": Power(0, 0, 3),
    "an attracting pole": Power(0, 0, 0.7),
}
PROBLEMS = [*NAMED.values(), *map(random_power, range(4 * SOAK))]
each_problem = pytest.mark.parametrize(
    "problem", PROBLEMS, ids=[*NAMED, *map(str, range(4 * SOAK))]
)


@each_problem
def test_modes_and_responses_keep_the_promise(problem):
    H, x, exact = wp.modes(count=6, **problem.given), problem.x, problem.frequencies(6)
    assert max_abs(H.frequencies / exact - 1) < 1e-11
    v = problem.v(x[:, None], exact)
    v *= (H(x) * v).sum(axis=0) / (v * v).sum(axis=0)
    assert (abs(H(x) - v).max(axis=0) < 1e-9 * abs(v).max(axis=0)).all()

    omega, driven = exact[1:] - np.diff(exact) / 3, "left" if problem.x[0] else "right"
    v = problem.v(x[:, None], omega) / problem.v(x[-1], omega)
    found = wp.response(omega=omega, **problem.given | {driven: "u = 1"})(x)
    assert (abs(found - v).max(axis=0) < 1e-9 * abs(v).max(axis=0)).all()


@each_problem
def test_a_standing_wave_keeps_the_promise(problem):
    omega = problem.frequencies(2)[-1]
    u = wp.solve(g=lambda x: problem.v(x, omega), h=0, t_max=30 / omega, **problem.given)
    t = np.linspace(0, u.t_max, 97)[:, None]
    error = max_abs(u(problem.x, t) - problem.v(problem.x, omega) * np.cos(omega * t))
    assert error < min(1e-9 * u.max_abs, 10 * u.error_estimate)


def test_the_hanging_chain():
    # The data have a kink in u_t, which the free end focuses.
    given = {"left": "regular", "right": "fixed", "stiffness": "9.81x"}
    u = wp.solve(0, "0.05(1 - x)", 0, (0, 1), 5, 1e-6, **given)
    j, t = special.jn_zeros(0, 3000), np.linspace(0, 5, 1001)[:, None]
    at_the_tip = np.cos(j / 2 * 9.81**0.5 * t) @ (0.4 / j**3 / special.j1(j))
    assert max_abs(u(0, t[:, 0]) - at_the_tip) < min(1e-5 * u.max_abs, 10 * u.error_estimate)
    assert u(0.5, 1) == pytest.approx(-0.0196094, abs=1e-7)


def test_a_spherical_pulse_passes_through_its_focus():
    def w(s):  # x u at t = 0, continued as an odd function
        return np.exp(-(((s - 0.5) / 0.07) ** 2)) - np.exp(-(((s + 0.5) / 0.07) ** 2))

    u = wp.solve(0, lambda x: w(x) / x, 0, (0, 1), left="regular", density="x^2", stiffness="x^2")
    u, t = pickle.loads(pickle.dumps(u)), np.linspace(0, 0.9, 91)
    assert max_abs(u(0, t) - w(t + 1e-30j).imag / 1e-30) < 1e-9 * u.max_abs
    assert max_abs(u(0.1, t) - (w(0.1 + t) + w(0.1 - t)) / 0.2) < 1e-9 * u.max_abs
    assert u.t_max == 1 and abs(u(0, 1)) < 1e-8


@pytest.mark.filterwarnings("ignore:.*just focusing")  # At x = 1e-6 that is a near thing.
@pytest.mark.parametrize("t_max", [1, 2])
def test_a_kink_is_right_beside_its_focus(t_max):
    sphere = {"left": "regular", "density": "x^2", "stiffness": "x^2"}
    u = wp.solve(0, 0, 0, (0, 1), t_max, right="u = sin(5t)", **sphere)
    x = np.geomspace(1e-6, 1e-2, 9)[:, None]
    t = np.minimum(1 + x * np.linspace(-1.4, 1.4, 9), t_max)
    arriving, leaving = (np.sin(5 * np.maximum(t - 1 + way, 0)) for way in (x, -x))
    assert max_abs(u(x, t) - (arriving - leaving) / x) < 1e-8


# At x = 1e-5 and power 3 the error is near 10 tol, and rounding decides whether it is warned of.
@pytest.mark.parametrize(("power", "x"), [(3, 1e-9), (3, 1e-6), (3, 3e-6), (4, 1e-5)])
def test_a_focus_that_is_not_resolved_is_warned_of(power, x):
    def exact(x, t):  # In five dimensions, it is (1/x) d/dx of a spherical wave.
        x, t = mpmath.mpf(x), mpmath.mpf(t)
        arriving, leaving = max(t - 1 + x, 0), max(t - 1 - x, 0)
        slopes = power * (arriving ** (power - 1) + leaving ** (power - 1))
        return float(slopes / x**2 - (arriving**power - leaving**power) / x**3)

    given = {"left": "regular", "density": "x^4", "stiffness": "x^4"}
    u = wp.solve(0, 0, 0, (0, 1), 1.5, 1e-8, right=f"u = {power}t^{power - 1} - t^{power}", **given)
    with pytest.warns(wp.AccuracyWarning, match="just focusing") as caught:
        error = abs(u(x, 1) - exact(x, 1)) / u.max_abs
    assert error < 10 * float(str(caught[0].message).split()[5])
    with mpmath.workdps(60):  # Later on, further out and at the end itself, all is well.
        assert u([x, 0.01], [1.1, 1]) == pytest.approx([exact(x, 1.1), exact(0.01, 1)], abs=1e-6)
    assert np.isfinite(u(0, 1))


def test_a_slope_at_a_focus_is_right_or_warned_of():
    sphere = {"left": "regular", "density": "x^2", "stiffness": "x^2"}
    u = wp.solve(0, "max(0.5 - x, 0)^2", 0, (0, 1), 0.6, right="fixed", **sphere)
    with pytest.warns(wp.AccuracyWarning, match="u_t may be wrong"):
        u.dt(1e-9, 0.5 + 5e-10)
    x, s = 3e-4, 0.5 - 1.5e-4  # Then 2 x u = -s (0.5 - s)^2, with s = t - x.
    assert u.dt(x, s + x) == pytest.approx((0.5 - s) * (3 * s - 0.5) / (2 * x), abs=1e-6)


def test_a_jump_elsewhere_does_not_spoil_the_end():
    def g(x):
        return special.hyp0f1(2.5, -((4.5 * x) ** 2)) + (x > 0.75)

    given = {"left": "regular", "density": "x^4", "stiffness": "x^4"}
    u = wp.solve(0, g, 0, (0, 1), 0.3, 1e-3, **given)
    t = np.arange(1, 40) / (2 * u.cells)  # when the tiles' corners touch the end
    t = t[t < 0.3]
    assert max_abs(u(np.geomspace(1e-9, 1e-5, 17)[:, None], t) - np.cos(9 * t)) < 1e-2


def test_a_jump_is_right_just_before_its_focus():
    u = wp.solve(0, "x < 0.5", 0, (0, 1), 0.4999, left="regular", density="x^2", stiffness="x^2")
    x = np.array([1.1e-4, 2e-4, 3e-4, 1e-3])
    assert u(x, 0.4999) == pytest.approx((x - 0.4999) / (2 * x), rel=1e-8)


def test_kinks_at_round_numbers_are_found():
    def w(s):  # x u at t = 0
        return s * np.maximum(1 - 16 * (abs(s) - 0.5) ** 2, 0) ** 2

    sphere = {"left": "regular", "density": "x^2", "stiffness": "x^2"}
    u = wp.solve(0, lambda x: w(x) / x, 0, (0, 1), 0.5, 1e-8, **sphere)
    x = np.linspace(0.01, 0.5, 50)
    assert max_abs(u(x, 0.5) - (w(x + 0.5) + w(x - 0.5)) / 2 / x) < 1e-8 and u.cells < 20


def test_a_spike_at_the_centre_is_not_overlooked():
    def g(x):
        return np.cos(x) / 100 + np.exp(-((x / 3e-4) ** 2))

    sphere = {"left": "regular", "density": "x^2", "stiffness": "x^2"}
    u = wp.solve(0, g, 0, (0, 1), 0.003, 1e-6, **sphere)
    x, t = 2e-4, np.linspace(0, 0.003, 31)
    assert max_abs(u(x, t) - ((x + t) * g(x + t) + (x - t) * g(x - t)) / 2 / x) < 1e-5


def test_two_regular_ends_with_a_source_and_damping():
    # u = P_2(x) sin t, and (1 - x^2) P_2' has the slope -6 P_2.
    source = "(3x^2 - 1)/2*(5sin(t) + 0.3cos(t))"
    given = {"left": "regular", "right": "regular", "stiffness": "1 - x^2"}
    u = wp.solve(0, 0, "(3x^2 - 1)/2", (-1, 1), 4, source=source, damping=0.3, **given)
    x = np.r_[NEAR - 1, 1 - NEAR]
    assert max_abs(u(x, 4) - (3 * x**2 - 1) / 2 * np.sin(4)) < 1e-9
    assert max_abs(u.dx(x, 4) - 3 * x * np.sin(4)) < 1e-6
    assert max_abs(wp.modes(0, (-1, 1), 5, **given).eigenvalues - [0, 2, 6, 12, 20]) < 1e-11


def test_high_and_tiny_orders():
    for problem in Power(1, 1, 40), Power(1, 1, 3e-4), Power(9, 0, 0), Power(16, 16, 0):
        found = wp.modes(count=3, tol=1e-7, **problem.given).frequencies
        assert max_abs(found / problem.frequencies(3) - 1) < 1e-7
    H = wp.modes(0, (-1, 1), 100, left="regular", right="regular", stiffness="1 - x^2")
    assert max_abs(abs(H(1)) / np.sqrt(np.arange(100) + 0.5) - 1) < 1e-9


@pytest.mark.parametrize(("m", "power"), [(0, 1), (2, 1), (5, 2)])
def test_a_source_that_does_not_suit_the_end_is_warned_of(m, power):
    source = f"2x^{power + 1} + {m * m - power**2}*x^{power - 1}*t^2"  # for u = x^power t^2
    drum = {"left": "regular", "right": "u = t^2", "density": "x", "stiffness": "x"}
    with pytest.warns(wp.AccuracyWarning, match="regular end"):
        u = wp.solve(f"{m * m}/x" if m else 0, 0, 0, (0, 1), 1, source=source, **drum)
    x = np.geomspace(1e-12, 1, 99)
    assert max_abs(u(x, 1) - x**power) < 10 * u.error_estimate < 1e-2


@pytest.mark.parametrize(
    ("m", "name", "value"),
    [(2, "g", "1 - x^2"), (3, "h", "1 - x^2"), (5, "source", "x*(1 - x)^8*sin(3t)^4")],
)
def test_data_that_do_not_suit_a_pole_are_not_followed_at_any_cost(monkeypatch, m, name, value):
    tried, attempt = [], refine.attempt

    def noted(lattice, progress):
        tried.append(lattice.cells)
        return attempt(lattice, progress)

    monkeypatch.setattr(refine, "attempt", noted)
    with pytest.warns(wp.AccuracyWarning, match="regular end"):
        wp.solve(t_max=2, **Power(1, 1, m).given | {"g": 0, "h": 0, name: value})
    assert max(tried) < 300


def test_a_narrower_end_that_spoils_the_rest_is_not_kept():
    with pytest.warns(wp.AccuracyWarning, match="beside the regular end"):  # and not "too fast"
        wp.solve(g="exp(-30x^2)", h=0, t_max=0.2, tol=1e-6, **Power(1, 1, 1).given)


def test_a_narrower_end_past_the_limits_leaves_the_first_solution(monkeypatch):
    monkeypatch.setattr(grid, "MOST_TILES", 6000)
    omega = special.jn_zeros(6, 51)[[0, -1]]

    def g(x):
        return special.jv(6, x[..., None] * omega) @ [1, 1e-2]

    with pytest.warns(wp.AccuracyWarning, match="regular end"):
        u = wp.solve(g=g, h=0, t_max=20, tol=1e-5, **Power(1, 1, 6).given)
    exact = special.jv(6, omega / 2) * np.cos(20 * omega) @ [1, 1e-2]
    assert abs(u(0.5, 20) - exact) < min(u.error_estimate, 5e-4)


def test_a_brief_rise_is_no_fast_swing():
    drum, T, omega = Power(1, 1, 3), 1e-4, special.jn_zeros(3, 1)[0]
    u = wp.solve(g=0, h=0, t_max=T, source="2x^4", **drum.given | {"right": "u = t^2"})
    assert max_abs(u(NEAR, T) - NEAR**3 * T**2) < 1e-9 * T**2 and u.cells < 500
    u = wp.solve(g=0, h=lambda x: special.jv(3, omega * x), t_max=T, **drum.given)
    exact = special.jv(3, omega * NEAR) * np.sin(omega * T) / omega
    assert max_abs(u(NEAR, T) - exact) < 1e-9 * T and u.cells < 500


def test_a_pole_is_judged_although_all_the_sampled_times_are_at_corners(monkeypatch):
    monkeypatch.setattr(diagnostics, "_TIMES", 3)
    drum, omega = Power(1, 1, 3), special.jn_zeros(3, 1)[0]
    u = wp.solve(g=lambda x: special.jv(3, omega * x), h=0, t_max=2, **drum.given)
    assert max_abs(u(NEAR, 2) - special.jv(3, omega * NEAR) * np.cos(2 * omega)) < 1e-9


def test_a_brief_source_is_no_fast_swing():
    drum, T = {"left": "regular", "right": "free", "density": "x", "stiffness": "x"}, 1e-4
    u = wp.solve(0, 0, 0, (0, 1), T, source="x*cos(x)", **drum)
    assert u(0, T) == pytest.approx(T**2 / 2 - T**4 / 12, rel=1e-9, abs=0)


@pytest.mark.parametrize(("m", "count"), [(8, 24), (20, 10), (20, 35), (60, 30)])
def test_a_strong_pole_needs_few_cells(m, count):
    drum, omega = Power(1, 1, m), special.jn_zeros(m, count)[-1]
    u = wp.solve(g=lambda x: special.jv(m, omega * x), h=0, t_max=2, **drum.given)
    x, t = np.geomspace(1e-4, 1, 199), np.linspace(0, 2, 43)[:, None]
    exact = special.jv(m, omega * x) * np.cos(omega * t)
    assert max_abs(u(x, t) - exact) < 1e-9 * max_abs(exact)
    assert u.cells < 80


@pytest.mark.parametrize(
    ("m", "count", "height", "t_max", "tol"),
    [
        (3, 51, 1e-3, 20, 1e-5),
        (6, 51, 1e-3, 20, 1e-5),
        (9, 148, 0.03, 0.01, 3e-4),
        (20, 60, 1e-4, 100, 1e-7),
        (40, 130, 1e-4, 20, 1e-7),
    ],
)
def test_a_weak_fast_wave_at_a_pole_is_not_overlooked(m, count, height, t_max, tol):
    omega = special.jn_zeros(m, count)[[0, -1]]

    def exact(x, t):
        return (special.jv(m, x[..., None] * omega) * np.cos(omega * t)) @ [1, height]

    u = wp.solve(g=lambda x: exact(x, 0), h=0, t_max=t_max, tol=tol, **Power(1, 1, m).given)
    x, times = np.linspace(0, 1, 301), t_max * np.array([0.9, 0.95, 1])
    assert max(max_abs(u(x, t) - exact(x, t)) for t in times) < tol * max_abs(exact(x, 0))
    assert u.cells < 200


@pytest.mark.parametrize(("ell", "omega"), [(0, 40), (1, 40), (12, 3)])
def test_a_smooth_source_in_a_sphere(ell, omega):
    def shape(x):
        return x**ell * np.exp(-(x**2))

    def source(x, t):  # for u = shape (1 - cos(omega t))
        bent, swing = 4 * x**2 - 4 * ell - 6, np.cos(omega * t)
        return x**2 * shape(x) * (omega**2 * swing - bent * (1 - swing))

    given = Power(2, 2, ell).given | {"right": f"u = exp(-1)*(1 - cos({omega}t))"}
    u = wp.solve(g=0, h=0, t_max=2, source=source, **given)
    t = np.linspace(0, 2, 83)[:, None]
    exact = shape(NEAR) * (1 - np.cos(omega * t))
    assert max_abs(u(NEAR, t) - exact) < 1e-9 * max_abs(exact)
    assert u.cells < 100


def test_a_pole_is_watched_until_an_open_end_has_closed_in():
    def exact(x, t):  # For l = 1, u is the slope of a spherical wave. This one has a late focus.
        total = special.spherical_jn(1, 4 * x) * np.cos(4 * t)
        for sign, s, ds_dx in (1, x + t, 1), (1, x - t, 1), (-1, t - x, -1):
            packet = 5e-6 * np.exp(400j * s - ((s - 0.85) / 0.03) ** 2)
            slope = packet * (400j - 2 * (s - 0.85) / 0.03**2) * ds_dx
            total = total + sign * (slope / x - packet / x**2).real
        return total

    sphere = Power(2, 2, 1).given | {"right": None}
    u = wp.solve(g=lambda x: exact(x, 0), h=0, tol=1e-2, **sphere)
    x, t = np.linspace(1e-3, 0.02, 81), np.linspace(0.83, 0.87, 21)[:, None]
    assert max_abs(u(x, t) - exact(x, t)) < 1e-2


@pytest.mark.parametrize("m", [2, 8])
def test_a_narrow_source_at_a_pole(m):
    def shape(x):
        return (17 * x) ** m * np.exp(-300 * x**2)

    def source(x, t):  # for u = shape (1 - cos 2t), which is slow although it is narrow
        bent, swing = 4 * 300**2 * x**2 - 1200 * (m + 1), np.cos(2 * t)
        return x * shape(x) * (4 * swing - bent * (1 - swing))

    u = wp.solve(g=0, h=0, t_max=2, source=source, **Power(1, 1, m).given)
    x, t = np.geomspace(1e-6, 1, 99), np.linspace(0, 2, 43)[:, None]
    exact = shape(x) * (1 - np.cos(2 * t))
    assert max_abs(u(x, t) - exact) < 1e-9 * max_abs(exact)


def test_a_large_problem_whose_waves_keep_off_the_end(monkeypatch):
    monkeypatch.setattr(march, "_STORED_BYTES", 2**10)
    given = {"left": "regular", "right": "u = sin(40t)^8", "density": "x^2", "stiffness": "x^2"}
    u = wp.solve(0, 0, 0, (0, 1), 1.1, 1e-6, **given)
    x, t = np.array([1e-6, 1e-5]), 2 / u.cells  # at a corner
    assert max_abs(u(x, t)) == 0


def test_the_tail_of_a_pulse_at_the_wall_is_focused():
    sphere = {"left": "regular", "right": "fixed", "density": "x^2", "stiffness": "x^2"}
    u, x = wp.solve(0, "exp(-15x^2)", 0, (0, 1), 1.5, 1e-4, **sphere), 1e-5
    # The wall cuts x u off at exp(-15), and sends back a jump of twice that.
    assert u(x, 1) == pytest.approx(-(1 - x) * np.exp(-15 * (1 - x) ** 2) / x, abs=1e-3)


@pytest.mark.parametrize(("cut", "left"), [(0, "regular"), (1e-3, "fixed")])
@pytest.mark.parametrize(
    ("start", "outgoing"),
    [(0.25, 1), (0.5, 1), (0.5, -1), (2.4, 0)],
    ids=["near", "g", "h", "drive"],
)
def test_a_ripple_below_tol_grows_toward_the_tip_of_a_cone(cut, left, start, outgoing):
    tol, k = 1e-5, 250

    def ripple(s):  # At the tip it becomes twice its slope, which is 12 tol.
        return 6 * tol / k * np.sin(k * s) * np.exp(-(((s - start) / 0.05) ** 2))

    def exact(x, t):  # A pulse of about size 1 follows, but does not arrive.
        s = x - cut
        pulse = np.exp(-(((s + t - start - 1.4) / 0.25) ** 2))
        inward, outward = ripple(t + s) - ripple(t - s), ripple(s - t) - ripple(-s - t)
        return (pulse + inward + outgoing * outward) / x

    def h(x):
        return exact(x, 1e-30j).imag / 1e-30

    cone = {"left": left, "right": wp.End(u=1, value=lambda t: exact(2, t))}
    cone |= {"density": "x^2", "stiffness": "x^2"}
    u = wp.solve(0, lambda x: exact(x, 0), h, (cut, 2), start + 0.05, tol, **cone)
    x, t = cut + np.geomspace(1e-5, 0.1, 41), start + np.linspace(-0.03, 0.03, 61)[:, None]
    assert max_abs(u(x, t) - exact(x, t)) < 3 * tol


def test_an_error_that_rises_as_a_ripple_comes_into_view_is_no_rounding():
    def w(s):  # x u at t = 0
        packets = np.exp(-(((s - 0.5) / 0.1) ** 2)) + np.exp(-(((s + 0.5) / 0.1) ** 2))
        return s * np.exp(-25 * s**2) + 1e-4 * np.sin(400 * s) * packets

    sphere = {"left": "regular", "density": "x^2", "stiffness": "x^2"}
    u, t = wp.solve(0, lambda x: w(x) / x, 0, (0, 2), 0.8, 1e-4, **sphere), np.linspace(0, 0.8, 401)
    assert max_abs(u(0, t) - w(t + 1e-30j).imag / 1e-30) < 1e-3


def test_a_moved_kink_is_warned_of_at_its_focus():
    sphere = {"left": "regular", "right": "fixed", "density": "x^2", "stiffness": "x^2"}
    u = wp.solve(0, "max(0, 1 - (pi*x)^2)", 0, (0, 1), 0.5, 1e-4, **sphere)
    with pytest.warns(wp.AccuracyWarning, match="just focusing"):
        u(1e-5, 1 / np.pi)


def test_hydrogen_in_time_needs_few_cells():
    sphere = {"left": "regular", "right": "fixed", "density": "x^2", "stiffness": "x^2"}
    u = wp.solve("-2x", "exp(-x)", 0, (0, 30), 1, **sphere)
    assert max_abs(u(NEAR, 1) - np.exp(-NEAR) * np.cosh(1)) < 1e-9 and u.cells < 500


def test_powers_of_every_kind_in_q():
    drum, x = {"left": "regular", "right": "u = 1", "density": "x", "stiffness": "x"}, NEAR
    hidden = wp.response("1e-8/x + 1/sqrt(x)", (0, 1), 0, 1e-6, **drum)
    assert max_abs(hidden(x)[:, 0] - special.iv(4e-4, 4 * x**0.25) / special.iv(4e-4, 4)) < 1e-5
    slow = wp.response("3/x^1.75", (0, 1), 0, 1e-6, left="regular", right="u = 1")
    exact = np.sqrt(x) * special.iv(4, 8 * 3**0.5 * x**0.125) / special.iv(4, 8 * 3**0.5)
    assert max_abs(slow(x)[:, 0] - exact) < 1e-5

    def steady(x):
        return special.j0(4 * x**0.25) / special.j0(4)

    u = wp.solve("-1/sqrt(x)", steady, 0, (0, 1), 0.2, 1e-5, **drum)
    assert max_abs(u(x, 0.2) - steady(x)) < 1e-4
    heavy = wp.modes("(1 + i)/x^2", (0, 1), 1, left="regular", density="1/sqrt(x)")
    order = 4 / 3 * mpmath.sqrt(1.25 + 1j)
    assert abs(mpmath.besselj(order, 4 / 3 * heavy.frequencies[0])) < 1e-10


def test_a_fast_swing_gets_a_sharp_enough_end():
    drum, omega = NAMED["drum"], special.jn_zeros(0, 40)[-1]
    u = wp.solve(g=lambda x: special.j0(omega * x), h=0, t_max=1, **drum.given)
    assert max_abs(u(NEAR, 1) - special.j0(omega * NEAR) * np.cos(omega)) < 1e-9

    pole = NAMED["an attracting pole"]
    omega = pole.frequencies(30)[-1]
    u = wp.solve(g=lambda x: pole.v(x, omega), h=0, t_max=1, **pole.given)
    exact = pole.v(NEAR, omega)
    assert max_abs(u(NEAR, 1) - exact * np.cos(omega)) < 1e-9 * max_abs(exact)


def test_a_source_that_is_infinite_at_the_end_is_warned_of():
    given = {"left": "regular", "right": "u = t^2", "source": "2x^1.5 + 1.25t^2/sqrt(x)"}
    with pytest.warns(wp.AccuracyWarning, match="regular end"):
        u = wp.solve("2/x^2", 0, 0, (0, 1), 1, **given)
    assert max_abs(u(NEAR, 1) - NEAR**1.5) < 10 * u.error_estimate < 1e-4


def test_what_is_infinite_at_the_end_keeps_its_integral():
    both, n = {"left": "regular", "right": "regular"}, np.arange(8)
    chebyshev = {"stiffness": "sqrt(1 - x^2)", "density": "1/sqrt(1 - x^2)"}
    assert max_abs(wp.modes(0, (-1, 1), 8, 1e-9, **chebyshev, **both).frequencies - n) < 1e-9
    legendre = wp.modes("1/(1 - x^2)", (-1, 1), 8, stiffness="1 - x^2", **both)
    assert max_abs(legendre.eigenvalues - (n + 1) * (n + 2)) < 1e-11
    flat_hydrogen = wp.modes("-0.25/x^2 - 2/x", (0, 400), 3, left="regular")
    assert max_abs(flat_hydrogen.eigenvalues + 1 / (n[:3] + 0.5) ** 2) < 1e-11
    # This is from Frobenius's series in x^(1/4).
    slow = wp.modes("-0.25/x^2 + 1e-4/x^1.75", (0, 1), 1, 1e-8, left="regular")
    assert slow.frequencies[0] == pytest.approx(2.40532493, abs=1e-8)

    heavy = {"left": "regular", "right": "free", "density": "1/sqrt(x)"}
    damped = wp.modes(0, (0, 1), 2, damping="0.1/sqrt(x)", **heavy)
    assert max_abs(damped.frequencies - [0, -0.1j]) < 1e-10


@pytest.mark.parametrize("beta", [1.75, 1.9])
def test_a_very_soft_surface_has_honest_frequencies(beta):
    with pytest.warns(wp.AccuracyWarning, match="regular end"):  # The shapes are not so good.
        H = wp.modes(count=6, **Power(0, beta, 0).given)
    error = abs(H.frequencies - Power(0, beta, 0).frequencies(6))
    assert (error < H.error_estimate + 1e-13).all() and error.max() < 1e-4


def test_a_formula_that_is_0_over_0_at_the_end_is_no_pole():
    beach = Power(0, 0.5, 0)
    H = wp.modes(count=3, **beach.given | {"q": "2x/x"})
    assert max_abs(H.eigenvalues - 2 - beach.frequencies(3) ** 2) < 1e-10
    assert wp.modes("0/x^2", (0, 1), 1, left="regular").frequencies[0] == pytest.approx(np.pi)


def test_hydrogen():
    for ell in 0, 1, 2:
        H = wp.modes(f"{ell * (ell + 1)}/x^2 - 2/x", (0, 200), 3, left="regular")
        assert max_abs(H.eigenvalues + 1 / (ell + np.arange(1, 4)) ** 2) < 1e-11
    H = wp.modes("-2x", (0, 100), 2, left="regular", density="x^2", stiffness="x^2")
    assert max_abs(H(NEAR)[:, 0] - 2 * np.exp(-NEAR)) < 2e-9
    H, x = wp.modes("-2/x", (0, 50), 1, left="regular"), 5 * NEAR
    assert max_abs(H(x)[:, 0] - 2 * x * np.exp(-x)) < 1e-10
    assert max_abs(H.dx(x)[:, 0] - 2 * (1 - x) * np.exp(-x)) < 1e-7
    u = wp.solve("2 - 2/x", "x*exp(-x)", 0, (0, 40), 5, left="regular", right="fixed")
    assert max_abs(u(x, 5) - x * np.exp(-x) * np.cos(5)) < 1e-9 * u.max_abs
    assert max_abs(u.dx(x, 5) - (1 - x) * np.exp(-x) * np.cos(5)) < 1e-4


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"left": "free", "stiffness": "x"}, 'make that end "regular", which lets no flux'),
        ({"left": "fixed", "q": "2/x^2"}, 'make that end "regular"'),
        ({"q": "x"}, 'say "free", or "fixed"'),
        ({"stiffness": "x^2"}, "never reach it"),
        ({"q": "1/x^3"}, "grows too fast"),
        ({"q": "-1/x^2"}, "so negative"),
        ({"stiffness": "x*(1 - log(x))"}, "does not settle"),
        ({"stiffness": "x - 1e12", "interval": (1e12, 1e12 + 1)}, "shift the problem"),
        ({"density": "x - 0.1"}, "must be real and positive"),
    ],
)
def test_refusals_name_the_cure(given, message):
    given = {"q": 0, "interval": (0, 1), "left": "regular", "right": "fixed"} | given
    for solver, extra in (wp.modes, {}), (wp.solve, {"g": 1, "h": 0, "t_max": 1}):
        with pytest.raises(ValueError, match=message):
            solver(**given, **extra)


def test_a_steep_flare_has_modes_but_is_refused_in_time():
    problem = Power(8, 8, 0)
    assert max_abs(wp.modes(count=3, **problem.given).frequencies - problem.frequencies(3)) < 1e-11
    with pytest.raises(ValueError, match="power 8, and the limit"):
        wp.solve(g=1, h=0, t_max=1, **problem.given)
