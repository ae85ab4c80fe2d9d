"""Write an f-polynomial as a sum of powers that can be formed in floating point."""

import numpy as np
from scipy import linalg

from .. import panels
from ..inputs import EPS, Array, Function
from .formal import FormalPowers

_MOST_TERMS = 100  # Powers of a higher order add nothing that rounding can tell from the lower.
_SPARE_POINTS = 200  # beyond two for each order, for what f adds to the shape of the powers


def nearest_sum(P: Function, basis: FormalPowers, n: int, enough: float) -> tuple[Array, float]:
    """Return the n + 1 coefficients whose sum comes nearest to P, and how near that is.

    They come from a least-squares fit to P's values. If that of order n misses P by more than
    `enough`, because its terms cancel, the lower orders are tried too.
    """
    highest = min(n, basis._highest, _MOST_TERMS)
    x = panels.nodes(np.array(basis.interval), 2 * n + _SPARE_POINTS)[0]
    values, powers = P(x), basis._phi_up_to(highest, x)
    scales = np.maximum(np.abs(powers).max(axis=0), 1e-280)  # A power can underflow.
    powers = powers / scales
    q, r = linalg.qr(powers, mode="economic")

    best, least = np.zeros(1), float(np.abs(values).max())
    for count in range(highest + 1, 0, -1):
        inverse, alpha = linalg.pinv(r[:count, :count], rtol=EPS), np.zeros(count)
        for _ in range(2):  # The second pass fits the rounding of the first.
            alpha = alpha + inverse @ (q[:, :count].conj().T @ (values - powers[:, :count] @ alpha))
        error = np.abs(values - powers[:, :count] @ alpha).max()
        if error < least:
            best, least = alpha / scales[:count], float(error)
        if least <= enough:
            break
    return np.pad(best, (0, n + 1 - len(best))), least
