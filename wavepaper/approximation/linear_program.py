"""Best uniform approximation, real or complex, as a growing linear program."""

import numpy as np
from scipy import linalg

from ..inputs import Array
from .interior_point import minimize_largest
from .target import Step, Steps, Target, chebyshev_points

# A complex optimum is flat: the fit is only as well determined as the square root of this gap.
_GAP = 1e-7
# A complex program's gap only halves with each round. At a costly order it ends at a fifth of the
# promised 1 %.
_COSTLY_ORDER, _GAP_IF_COSTLY = 60, 2e-3
_MOST_ROUNDS, _MOST_STALLED = 60, 5


def linear_program(target: Target) -> Steps:
    """Minimize E subject to Re(conj(d) (g - P)(x)) <= E for pairs of a point x and a direction d.

    Real problems need d = 1 and -1 only; complex ones start from a polygon. Each round adds the
    peaks of the last error with their own directions, so the optimum is a rising lower bound.
    """
    guess = target.least_squares
    peaks, r = target.peaks(guess)
    if target.is_rounding(np.abs(r).max()):
        return
    polygon = np.array([1, -1]) if target.is_real else np.exp(2j * np.pi * np.arange(4) / 4)
    # With half as many points again as unknowns, the first program's fit is not wild between them.
    start = chebyshev_points(target.basis.interval, 3 * target.n // 2 + 4)
    x, directions = np.repeat(start, len(polygon)), np.tile(polygon, len(start))
    is_costly = target.n > _COSTLY_ORDER and not target.is_real
    gap = _GAP_IF_COSTLY if is_costly else _GAP
    lower, stalled = 0.0, 0
    for _ in range(_MOST_ROUNDS):
        # An optimum has at most 2 n + 3 peaks, so twice as many new ones are plenty.
        worst = np.argsort(-np.abs(r))[: 4 * target.n + 8]
        worst = worst[np.abs(r[worst]) > lower]
        x = np.append(x, peaks[worst])
        directions = np.append(directions, r[worst] / np.abs(r[worst]))
        coordinates, bound = _solve(target, guess, x, directions)
        stalled = 0 if bound > lower * (1 + 1e-9) else stalled + 1
        lower = max(lower, bound)
        peaks, r = target.peaks(coordinates)
        upper = float(np.abs(r).max())
        yield Step(lower, upper, np.unique(x), coordinates)
        if upper - lower <= gap * upper + target.noise or stalled > _MOST_STALLED:
            return


def _solve(target: Target, guess: Array, x: Array, directions: Array) -> tuple[Array, float]:
    """Solve for a correction to `guess`, with orthonormal columns and data of size 1."""
    q, r = linalg.qr(target.functions(x), mode="economic")
    residual = target.residual(guess, x)
    size = np.abs(residual).max()
    turned = q * directions.conj()[:, None]
    columns = turned if target.is_real else np.hstack([turned.real, -turned.imag])
    along, lower = minimize_largest(columns, (residual * directions.conj()).real / size)
    if not target.is_real:
        along = along[: target.n + 1] + 1j * along[target.n + 1 :]
    return guess + linalg.solve_triangular(r, size * along), size * lower
