"""Accuracy and time of `modes`, `response` and regular ends. `run.py` calls this."""

import importlib.util
import math
from functools import partial

import numpy as np
from scipy import linalg, special
from timing import Method, heading, milliseconds, row

import wavepaper as wp
from wavepaper.inputs import Array

HALF = math.pi / 2


def by_sines(count: int, terms: int) -> Array:
    """Return Coffey-Evans eigenvalues from the banded matrix in the basis sin(n (x + pi/2))."""
    n = np.arange(1, terms + 1)
    matrix = np.diag(n**2 + 200.0)
    for shift, amplitude in (2, 40), (4, -200):  # q is 200 and these cosines of x + pi/2
        matrix += amplitude / 2 * ((abs(n - n[:, None]) == shift) - 1.0 * (n + n[:, None] == shift))
    vectors = linalg.eigh(matrix, subset_by_index=(0, count - 1))[1].astype(np.longdouble)
    # Rayleigh's quotient in extended precision takes out the rounding of the large entries.
    return ((vectors * (matrix @ vectors)).sum(axis=0) / (vectors**2).sum(axis=0)).astype(float)


def coffey_evans(count: int = 50) -> None:
    def ours() -> Array:
        q = "400*sin(2*x)^2 - 40*cos(2*x)"
        return wp.modes(q, (-HALF, HALF), count).eigenvalues

    def by_pyslise(tolerance: float) -> Array:
        import pyslise

        def q(x: float) -> float:
            return 400 * math.sin(2 * x) ** 2 - 40 * math.cos(2 * x)

        found = pyslise.Pyslise(q, -HALF, HALF, tolerance).eigenvaluesByIndex(0, count, (0, 1))
        return np.array([value for _, value in found])

    methods: dict[str, Method] = {"`modes`, with shapes and estimates": ours}
    if importlib.util.find_spec("pyslise"):
        methods |= {f"pyslise, tolerance {t:g}": partial(by_pyslise, t) for t in (1e-10, 1e-12)}
    else:
        print("\npyslise is not installed; add it with .venv/bin/pip install pyslise")
    heading(f"{count} Coffey-Evans eigenvalues", "Method", "Largest error", "Time (ms)")
    exact, times = by_sines(count, 4 * count), milliseconds(list(methods.values()), 30)
    for (name, method), taken in zip(methods.items(), times, strict=True):
        row(name, f"{np.abs(method() - exact).max():.0e}", f"{taken:.1f}")


def many_modes() -> None:
    heading("Modes of q = 10 cos 3x on (0, 1)", "Count", "Time (s)", "With damping 1 (s)")
    for count in 10, 125, 250, 500, 1000:
        both: list[Method] = [
            partial(lambda n, d: wp.modes("10cos(3x)", (0, 1), n, damping=d).frequencies, count, d)
            for d in (0, 1)
        ]
        row(count, *(f"{taken / 1e3:.2g}" for taken in milliseconds(both, 1 if count > 200 else 3)))


def others() -> None:
    edges, random = np.linspace(0, 1, 401), np.random.default_rng(0)
    layers = wp.Table(edges, random.uniform(1, 2, 401), "steps")
    omega, x = np.linspace(1, 300, 1000), np.linspace(0, 1, 201)

    def response() -> Array:
        return wp.response(0, (0, 1), omega, left="u = 1", right="outgoing", density=layers)(1)

    def drum_modes() -> Array:
        return wp.modes(0, (0, 1), left="regular", density="x", stiffness="x")(x)

    def drum_in_time(m: int) -> Array:
        zero, q = special.jn_zeros(m, 3)[-1], f"{m * m}/x" if m else 0

        def g(x: Array) -> Array:
            return special.jv(m, zero * x)

        u = wp.solve(q, g, 0, (0, 1), 5, left="regular", right="fixed", density="x", stiffness="x")
        return u(x, np.linspace(0, 5, 101)[:, None])

    cases: dict[str, Method] = {
        "a response of 400 layers at 1,000 frequencies": response,
        "ten modes of a drum": drum_modes,
        "a drum in time": partial(drum_in_time, 0),
        "the same with 30 nodal diameters": partial(drum_in_time, 30),
    }
    heading("Responses and regular ends", "Problem", "Time (ms)")
    for name, taken in zip(cases, milliseconds(list(cases.values()), 5), strict=True):
        row(name, f"{taken:.0f}")


def main() -> None:
    coffey_evans()
    many_modes()
    others()


if __name__ == "__main__":
    main()
