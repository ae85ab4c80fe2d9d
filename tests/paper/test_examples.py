"""Section 7 against values computed apart from this package, most of them in 60 digits."""

import numpy as np
import pytest

import wavepaper as wp
from wavepaper import examples, reference
from wavepaper.report import max_abs, mismatch, triangle

X, MESH = np.linspace(-2, 2, 2001), triangle(2)


def errors(problem, P, Q):
    u = wp.evolve(P, Q)(MESH.x, MESH.t) - problem.u(MESH.x, MESH.t)
    return max_abs(P(X) - problem.g(X)), max_abs(Q(X) - problem.h(X)), max_abs(u)


def best(problem, basis, n_g, n_h, method):
    fits = (wp.approximate(d, basis, n, method) for d, n in ((problem.g, n_g), (problem.h, n_h)))
    return errors(problem, *fits)


def near(*values):
    return pytest.approx(values, rel=0.03, abs=0)


def test_example_35():
    problem, basis = examples.constant_mass(3, 1), wp.FormalPowers("exp(3x)", (-2, 2), 20)
    g, h, u = errors(problem, wp.spps(basis, -1, 1, 0, 20), wp.spps(basis, -9, 1, 0, 19))
    assert g <= 3e-12
    assert (h,) == near(3.203e-3)
    assert f"{u:.1e}" == "1.4e-04"  # The reference has two digits.
    for method in "remez", "remez-single", "lp":
        assert best(problem, basis, 11, 18, method) == near(3.635e-9, 1.184e-8, 4.5e-9)


def test_example_36():
    problem, basis = examples.constant_mass(5j, 1), wp.FormalPowers("exp(5i*x)", (-2, 2), 50)
    assert errors(problem, wp.spps(basis, -1, 1, 0, 50), wp.spps(basis, 25, 1, 0, 49))[2] <= 2e-11
    assert best(problem, basis, 14, 25, "lp")[:2] == near(6.44e-12, 1.913e-8)


def test_example_37():
    problem = examples.quadratic_potential()
    basis = wp.FormalPowers.from_potential("x^2", (-2, 2), 20)
    g, h, u = errors(problem, wp.spps(basis, 1, 1, 1, 20), wp.spps(basis, 3, 0, 1, 19))
    assert g == pytest.approx(5.05e-14, abs=2e-14)
    assert (h, u) == near(2.779e-9, 1.2e-10)
    assert best(problem, basis, 16, 19, "remez")[2] <= 1e-13


@pytest.mark.parametrize(
    "problem",
    [
        examples.constant_mass(0, 1),
        examples.constant_mass(1 + 2j, 1j),
        examples.quadratic_potential(),
        examples.kink_pulse(),
    ],
)
def test_exact_solutions_solve_their_problems(problem):
    x, t = np.linspace(-1, 1, 7), np.linspace(0, 2, 7)
    u_xx = reference.derivative(lambda s: problem.u(s, t), x, 2)
    u_tt = reference.derivative(lambda s: problem.u(x, s), t, 2)
    assert max_abs(u_xx - u_tt - problem.q(x) * problem.u(x, t)) < 1e-8
    start = [problem.u(x, 0 * t), reference.derivative(lambda s: problem.u(x, s), 0 * t)]
    assert mismatch(start, [problem.g(x), problem.h(x)]) < 1e-11


def test_leavers_fraction_gives_the_known_frequency():
    assert abs(reference.quasinormal_frequency(2, 2) - (0.3736716844 - 0.0889623157j)) < 1e-10


@pytest.mark.parametrize("problem", [examples.quadratic_potential(), examples.constant_mass(2j, 1)])
def test_extrapolated_leapfrog_and_its_estimate(problem):
    mesh = triangle(2, count=41)
    found, estimate = reference.cauchy_solution(*problem[:3], 2, count=41)
    exact = problem.u(mesh.x, mesh.t)
    assert abs(found - exact).max() < 10 * estimate + 1e-11 < 1e-9 * abs(exact).max()
