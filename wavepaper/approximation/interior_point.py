"""Minimize the largest entry of b - B c, by Mehrotra's predictor-corrector method.

scipy's solvers are made for sparse programs. This one is dense, and at order 100 they take ten
times as long over it, since they make no use of matrix products.
"""

import numpy as np
from scipy import linalg

from ..inputs import EPS, Array

_TOLERANCE = 1e-11  # of the duality gap, for a b of size 1
_MOST_STEPS = 60  # It usually takes about 15.
_TO_THE_BOUNDARY = 0.995  # the share of the longest feasible step that is taken


def minimize_largest(B: Array, b: Array) -> tuple[Array, float]:
    """Return the best c, and a lower bound on the least E with B c + E >= b, which is not negative.

    With A = [B, 1] and z = (c, E), the slacks are s = A z - b. The dual variables y are weights on
    the rows, with A^T y = (0, ..., 0, 1). Newton's method drives s y to zero from above.
    """
    A = np.column_stack([B, np.ones(len(b))])
    objective = np.eye(A.shape[1])[-1]
    z, y = objective * (b.max() + 1), np.full(len(b), 1 / len(b))
    s, lower = A @ z - b, 0.0
    for _ in range(_MOST_STEPS):
        unmet = objective - A.T @ y
        # By weak duality, allowing for what y still lacks of being feasible.
        lower = max(lower, float(b @ y - np.abs(unmet) @ np.abs(z)))
        if z[-1] - lower < _TOLERANCE or s @ y < EPS:
            break
        scaled = A * np.sqrt(y / s)[:, None]
        normal = scaled.T @ scaled
        normal[np.diag_indices_from(normal)] *= 1 + 100 * EPS  # It is singular at a flat optimum.
        try:
            factor = linalg.cho_factor(normal, check_finite=False)
        except linalg.LinAlgError:
            break

        # The predictor aims at s y = 0. How far it gets decides where the corrector aims.
        _, ds, dy = _newton_step(A, factor, s, y, unmet, -s * y)
        reached = (s + _length(s, ds) * ds) @ (y + _length(y, dy) * dy)
        aim = (reached / (s @ y)) ** 3 * (s @ y) / len(b)
        dz, ds, dy = _newton_step(A, factor, s, y, unmet, aim - s * y - ds * dy)
        primal, dual = (_TO_THE_BOUNDARY * _length(*pair) for pair in ((s, ds), (y, dy)))
        z, s, y = z + primal * dz, s + primal * ds, y + dual * dy
    return z[:-1], lower


def _newton_step(
    A: Array, factor: tuple[Array, bool], s: Array, y: Array, unmet: Array, change: Array
) -> tuple[Array, Array, Array]:
    """Return the steps in z, s and y that make y feasible and change s y so, to first order."""
    dz = linalg.cho_solve(factor, A.T @ (change / s) - unmet, check_finite=False)
    ds = A @ dz
    return dz, ds, (change - y * ds) / s


def _length(values: Array, step: Array) -> float:
    """Return the share of a step, at most all of it, that keeps the values positive."""
    return 1 / max(float((-step / values).max()), 1)
