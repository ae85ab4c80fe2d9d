"""The paper's own method at a high order, by itself and beside the others."""

import time
from functools import partial

import numpy as np
import peers
from timing import Method, heading, in_a_new_process, milliseconds, peak_memory, row

import wavepaper as wp
from wavepaper import examples
from wavepaper.inputs import Array
from wavepaper.report import mismatch, triangle

KINK = examples.kink_pulse()


def remez(n: int) -> Array:
    return wp.approximate("abs(x)", wp.FormalPowers(1, (-1, 1), n), n).points


def evolving(n: int) -> tuple[float, float]:
    """Return the seconds from the two fits to the values on the mesh, and the process's MiB."""
    basis, mesh = wp.FormalPowers.from_potential("cos(x)", (-1, 1), n), triangle(1)
    P, Q = (wp.approximate(data, basis, n) for data in ("1/(1 + 25x^2)", "exp(-25x^2)"))
    start = time.perf_counter()
    wp.evolve(P, Q)(mesh.x, mesh.t)
    return time.perf_counter() - start, peak_memory()


def high_orders() -> None:
    columns = "Order", "Remez for \\|x\\| (s)", "`evolve` (s)", "Peak memory (MiB)"
    heading("The paper's method at high orders", *columns)
    for n in (100, 200, 400):
        taken, megabytes = in_a_new_process(partial(evolving, n))
        seconds = milliseconds([partial(remez, n)], 3)[0] / 1e3
        row(n, f"{seconds:.2f}", f"{taken:.2f}", f"{megabytes:.0f}")


def on_the_soliton(b: float = 5) -> None:
    mesh = triangle(b)
    x, t = mesh.x, mesh.t

    def by_the_paper(n: int) -> Array:
        P = wp.approximate(KINK.g, wp.FormalPowers.from_potential(KINK.q, (-b, b), n), n)
        return wp.evolve(P, 0 * P)(x, t)

    def by_fourier() -> Array:
        # The pulse has not died out at ±b, so a periodic method needs a longer interval. Its mesh
        # then has every fifth point of ours, in x and in t.
        rows = peers.fourier_one_series(KINK.q, KINK.g, 5 * b, 400, 1e-12)
        return rows[:21, 80:121][mesh.inside[::5, ::5]]

    methods: dict[tuple[str, str], Method] = {
        ("the paper's method", "order 80"): partial(by_the_paper, 80),
        ("the paper's method", "order 130"): partial(by_the_paper, 130),
        ("`solve`, default", "tol = 1e-10"): lambda: wp.solve(*KINK[:3], (-b, b))(x, t),
        ("leapfrog and Richardson", "200-600 steps"): lambda: peers.leapfrog_richardson(
            KINK.q, KINK.g, b, (1, 2, 3)
        )[mesh.inside],
        ("Fourier and Chebyshev, one series", "400 points on [-25, 25]"): by_fourier,
    }
    exact = KINK.u(*np.meshgrid(mesh.xs, mesh.ts))
    heading(f"Soliton pulse, b = {b}", "Method", "Setting", "Error", "Time (ms)")
    times = milliseconds([*methods.values()])
    for (names, method), taken in zip(methods.items(), times, strict=True):
        every = 5 if method is by_fourier else 1
        expected = exact[::every, ::every][mesh.inside[::every, ::every]]
        row(*names, f"{mismatch(method(), expected):.0e}", f"{taken:.0f}")


def main() -> None:
    high_orders()
    on_the_soliton()


if __name__ == "__main__":
    main()
