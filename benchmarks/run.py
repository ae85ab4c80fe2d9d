"""Accuracy, time and memory of `solve` beside its peers. Run it by `make bench`.

A time is the least of several rounds, in which the methods take turns. It covers everything from
the functions q, g and h to the values on the triangle's part of a 201 x 101 mesh.
"""

import importlib.util
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count
from typing import Any

import numpy as np
import peers

import wavepaper as wp
from wavepaper import examples
from wavepaper.inputs import Array, Function
from wavepaper.report import mismatch, triangle

KINK = examples.kink_pulse()
GOAL = 1e-10
Method = Callable[[], Array]


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def milliseconds(methods: list[Method], rounds: int = 15) -> Array:
    times = np.empty((rounds, len(methods)))
    for k, j in np.ndindex(times.shape):
        start = time.perf_counter()
        methods[j]()
        times[k, j] = time.perf_counter() - start
    return 1e3 * times.min(axis=0)


def ours(problem: examples.Example, b: float, tol: float) -> Method:
    mesh = triangle(b)
    x, t = mesh.x, mesh.t
    return lambda: wp.solve(problem.q, problem.g, problem.h, (-b, b), tol=tol)(x, t)


def peer(function: Callable[..., Array], q: Function, b: float, *settings: object) -> Method:
    inside = triangle(b).inside
    return lambda: function(q, KINK.g, b, *settings)[inside]


def first_within(exact: Array, trials: Iterable[tuple[str, Method]]) -> list[tuple[str, Method]]:
    """Return the first trial that reaches the goal, or none if they run out or get too slow."""
    for setting, method in trials:
        start = time.perf_counter()
        if mismatch(method(), exact) <= GOAL:
            return [(setting, method)]
        if time.perf_counter() - start > 2:
            break
    return []


def tuned(problem: examples.Example, b: float, exact: Array) -> dict[str, list[tuple[str, Method]]]:
    """Return, for each method, the cheapest settings of each family that reach the goal."""
    q, unit = problem.q, round(b / 100)

    def leapfrog(ratios: Iterable[float]) -> Iterable[tuple[str, Method]]:
        for first in (round(3 * unit * 1.15**k) for k in count()):
            grids = tuple(round(first * ratio) for ratio in ratios)
            if len(set(grids)) == len(grids):
                yield (
                    f"{200 * grids[0]}-{200 * grids[-1]} steps",
                    peer(peers.leapfrog_richardson, q, b, grids),
                )

    def fourier(function: Callable[..., Array]) -> list[tuple[str, Method]]:
        sizes = [200 * k for k in range(3 * unit, 8 * unit) if _smooth(k)]
        trials = ((n, tol) for n in sizes for tol in (1e-11, 1e-12, 1e-13))
        return first_within(
            exact, ((f"{n} points", peer(function, q, b, n, tol)) for n, tol in trials)
        )

    spreads = [np.linspace(1, top, grids) for top in (1.6, 2.25, 3.5) for grids in (5, 6)]
    loosest = ((f"tol = {tol:g}", ours(problem, b, tol)) for tol in (1e-7, 1e-8, 1e-9, 1e-10))
    return {
        "`solve`, default": [("tol = 1e-10", ours(problem, b, GOAL))],
        "`solve`, tuned": first_within(exact, loosest),
        "leapfrog and Richardson": [f for s in spreads for f in first_within(exact, leapfrog(s))],
        "Fourier and Chebyshev, row by row": fourier(peers.fourier_chebyshev),
        "Fourier and Chebyshev, one series": fourier(peers.fourier_one_series),
    }


def _smooth(k: int) -> bool:
    return 30**8 % k == 0  # Only then are the FFTs fast.


def accuracy() -> None:
    heading("Accuracy with tol = 1e-13", "Problem", "Error", "Estimate", "Time (ms)")
    for name, problem, b in (
        ("Example 35", examples.constant_mass(3, 1), 2),
        ("Example 36", examples.constant_mass(5j, 1), 2),
        ("Example 37", examples.quadratic_potential(), 2),
        ("kink pulse, b = 100", KINK, 100),
        ("kink pulse, b = 500", KINK, 500),
    ):
        mesh, u = triangle(b), wp.solve(*problem[:3], (-b, b), tol=1e-13)
        error = max(abs(u(mesh.x, mesh.t) - problem.u(mesh.x, mesh.t))) / u.max_abs
        taken = milliseconds([ours(problem, b, 1e-13)])[0]
        row(name, f"{error:.0e}", f"{u.error_estimate / u.max_abs:.0e}", f"{taken:.0f}")


def race(title: str, entrants: dict[str, list[tuple[str, Method]]], exact: Array) -> None:
    heading(title, "Method", "Setting", "Error", "Time (ms)")
    finalists = {}
    for name, found in entrants.items():
        if found:
            finalists[name] = found[milliseconds([method for _, method in found], 3).argmin()]
        else:
            row(name, "did not reach the goal", "", "")
    times = milliseconds([method for _, method in finalists.values()])
    for (name, (setting, method)), taken in zip(finalists.items(), times, strict=True):
        row(name, setting, f"{mismatch(method(), exact):.0e}", f"{taken:.0f}")


def barriers(b: float = 100) -> None:
    heading(f"The kink pulse with a barrier in its way, b = {b}", "Barrier", "Time (ms)", "Ratio")
    added: dict[str, Function] = {
        "none": lambda x: 0 * x,
        "square, height 2 and width 1.54": lambda x: 2.0 * (abs(x - 40.123) < 0.77),
        "Gaussian, height 20 and width 0.1": lambda x: 20 * np.exp(-(((x - 40.123) / 0.05) ** 2)),
    }

    def with_barrier(barrier: Function) -> Method:
        return ours(KINK._replace(q=lambda x: KINK.q(x) + barrier(x)), b, GOAL)

    times = milliseconds([with_barrier(barrier) for barrier in added.values()])
    for name, taken in zip(added, times, strict=True):
        row(name, f"{taken:.0f}", f"{taken / times[0]:.1f}")


def steps(edges: Array, values: Array) -> Function:
    return lambda x: values[np.searchsorted(edges[1:-1], x)]


def layered(t_max: float) -> None:
    """A pulse between fixed ends, beside twelve layers."""
    random = np.random.default_rng(0)
    edges = np.r_[0, 40 + 5 * np.arange(12) + random.uniform(-1.5, 1.5, 12), 100]
    layers = edges, *np.exp(random.uniform(-0.7, 0.7, (2, 13)) * (np.arange(13) > 0))
    x, t = np.linspace(0, 100, 201), np.linspace(0, t_max, 101)[:, None]

    def g(x: Array) -> Array:
        return np.exp(-((x - 20) ** 2))

    def by_solve() -> Array:
        medium: dict[str, Any] = {
            "density": steps(edges, layers[1]),
            "stiffness": steps(edges, layers[2]),
        }
        return wp.solve(0, g, 0, (0, 100), t_max, left="fixed", right="fixed", **medium)(x, t)

    def elements(degree: int, modes: bool) -> Iterable[tuple[str, Method]]:
        for size in degree / 3.5 * 0.88 ** np.arange(12):
            method = partial(peers.spectral_elements, layers, g, t_max, degree, size, modes)
            yield f"degree {degree}, size {size:.1f}", method

    exact = peers.spectral_elements(layers, g, t_max, 14, 1.2, False)
    entrants: dict[str, list[tuple[str, Method]]] = {
        "`solve`, default": [("tol = 1e-10", by_solve)]
    }
    for name, modes in ("spectral elements, one series", False), ("spectral elements, modes", True):
        entrants[name] = [
            f for n in (10, 14, 20, 28) for f in first_within(exact, elements(n, modes))
        ]
    race(f"Twelve layers between fixed ends, t_max = {t_max}", entrants, exact)


def tube() -> None:
    area = steps(np.linspace(0, 1, 45), np.random.default_rng(1).uniform(0.5, 4, 44))
    heading("A tube of 44 sections, 10,000 transits", "Drive", "Time (s)", "Estimate")
    for drive in "u_x = exp(-((t - 1)/0.15)^2)", "u = sin(5t)*(1 + erf(t - 6))":
        start = time.perf_counter()
        u = wp.solve(
            0,
            0,
            0,
            (0, 1),
            1e4,
            left=drive,
            right="free" if "erf" in drive else "fixed",
            density=area,
            stiffness=area,
        )
        u(0.5, np.linspace(0, 1e4, 100_000))
        row(
            f"`{drive}`",
            f"{time.perf_counter() - start:.1f}",
            f"{u.error_estimate / u.max_abs:.0e}",
        )


def against_py_pde(b: float = 20) -> None:
    if not importlib.util.find_spec("pde"):
        print("\npy-pde is not installed; add it with .venv/bin/pip install py-pde")
        return
    heading(f"Kink pulse, b = {b}", "Method", "Error", "Time (ms)")
    mesh = triangle(b)
    methods = {f"py-pde, {n} points": peer(peers.py_pde, KINK.q, b, n) for n in (400, 3200)}
    for name, method in (methods | {"`solve`, default": ours(KINK, b, GOAL)}).items():
        error = mismatch(method(), KINK.u(mesh.x, mesh.t))
        row(name, f"{error:.0e}", f"{milliseconds([method], 2)[0]:.0f}")


def varying(x: Array) -> Array:
    """The kink on a slowly changing background, so that no two columns are alike."""
    return KINK.q(x) + np.sin(x / 20) ** 2 / 10


def long_run(b: float, kink: bool, t_max: float | None) -> list[str]:
    start = time.perf_counter()
    u = wp.solve(KINK.q if kink else varying, KINK.g, 0, (-b, b), t_max)
    t = np.linspace(0, min(u.t_max, b - 5), 2000)
    series = u(5, t)
    taken = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 2 ** (20 if sys.platform == "darwin" else 10)
    error = f"{max(abs(series - KINK.u(np.array(5.0), t))) / u.max_abs:.0e}" if kink else "–"
    return [f"{taken:.1f}", f"{megabytes:.0f}", error, f"{u.error_estimate / u.max_abs:.0e}"]


def scaling() -> None:
    columns = "Potential", "b", "t_max", "Time (s)", "Peak memory (MiB)", "Error", "Estimate"
    heading("A time series of 2,000 points", *columns)
    for kink in (True, False):
        for b, t_max in ((1000, None), (2000, None), (4000, None), (4000, 400)):
            # A new process for each, so that the peak is its own.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                result = pool.submit(partial(long_run, b, kink, t_max)).result()
            row("kink" if kink else "varying", b, t_max or "–", *result)


def main() -> None:
    scaling()
    accuracy()
    for b in (100, 500):
        mesh = triangle(b)
        exact = KINK.u(mesh.x, mesh.t)
        race(f"Kink pulse, b = {b}", tuned(KINK, b, exact), exact)
    for b in (100, 500):
        # No closed form here; the peers can only reach the goal if they agree with this.
        problem = KINK._replace(q=varying)
        exact = ours(problem, b, 1e-12)()
        race(f"Varying potential, b = {b}", tuned(problem, b, exact), exact)
    barriers()
    for t_max in (100, 500):
        layered(t_max)
    tube()
    against_py_pde()


if __name__ == "__main__":
    main()
