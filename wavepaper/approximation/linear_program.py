"""Best uniform approximation, real or complex, as a growing linear program."""

import numpy as np
from scipy import linalg
from scipy.optimize import linprog

from ..inputs import EPS, Array
from .target import Step, Steps, Target, chebyshev_points

# A complex optimum is flat: the fit is only as well determined as the square root of this gap.
_GAP = 1e-7


def linear_program(target: Target) -> Steps:
    """Minimize E subject to Re(conj(w) (g - P)(x)) <= E for pairs of a point x and a direction w.

    Real problems need w = 1 and -1 only; complex ones start from a polygon. Each round adds the
    peaks of the last error with their own directions, so the optimum is a rising lower bound.
    """
    guess = target.least_squares()
    peaks, r = target.peaks(guess)
    if np.abs(r).max() <= 2 * target.noise(guess):
        return
    polygon = np.array([1, -1]) if target.is_real else np.exp(2j * np.pi * np.arange(4) / 4)
    start = chebyshev_points(target.basis.interval, 2 * target.n + 4)
    x, directions = np.repeat(start, len(polygon)), np.tile(polygon, len(start))
    lower, stalled = 0.0, 0
    for _ in range(60):
        worst = np.argsort(-np.abs(r))[: 4 * target.n + 8]
        worst = worst[np.abs(r[worst]) > lower]
        x = np.append(x, peaks[worst])
        directions = np.append(directions, r[worst] / np.abs(r[worst]))
        if (solved := _solve(target, guess, x, directions)) is None:
            return
        stalled = 0 if solved[1] > lower * (1 + 1e-9) else stalled + 1
        coefficients, lower = solved
        peaks, r = target.peaks(coefficients)
        upper = float(np.abs(r).max())
        yield Step(lower, upper, np.unique(x), coefficients)
        if upper - lower <= _GAP * upper + 2 * target.noise(coefficients) or stalled > 5:
            return


def _solve(target: Target, guess: Array, x: Array, directions: Array) -> tuple[Array, float] | None:
    # HiGHS stops near 1e-7, so it is given orthonormal columns and a residual of size 1.
    u, s, vh = linalg.svd(target.powers(x) / target.scales, full_matrices=False)
    rank = np.count_nonzero(s > EPS * s[0])
    residual = target.residual(guess, x)
    size = np.abs(residual).max()
    turned = u[:, :rank] * directions.conj()[:, None]
    columns = turned if target.is_real else np.hstack([turned.real, -turned.imag])
    result = linprog(
        c=np.append(np.zeros(columns.shape[1]), 1),
        A_ub=-np.column_stack([columns, np.ones(len(x))]),
        b_ub=-(residual * directions.conj()).real / size,
        bounds=(None, None),
        options={"presolve": False, "primal_feasibility_tolerance": 1e-9},
    )
    if not result.success:
        return None
    along = result.x[:rank] if target.is_real else result.x[:rank] + 1j * result.x[rank:-1]
    correction = vh[:rank].conj().T @ (size * along / s[:rank]) / target.scales
    # With directions dropped, the optimum bounds nothing about the whole space.
    return guess + correction, max(size * result.fun, 0) if rank == target.n + 1 else 0.0
