"""Write an f-polynomial as a sum of powers that can be formed in floating point."""

import numpy as np
from scipy import linalg

from .. import panels
from ..inputs import EPS, Array, Function
from .formal import FormalPowers

_MOST_TERMS = 100  # Powers of a higher order add nothing that rounding can tell from the lower.


def nearest_sum(P: Function, basis: FormalPowers, n: int, enough: float) -> tuple[Array, float]:
    """Return the n + 1 coefficients whose sum comes nearest to P, and how near that is.

    They are P's own if its terms cancel little. Otherwise they are those of a least-squares fit of
    a lower order. The search ends at an error that is small `enough`.
    """
    highest = min(n, basis._highest, _MOST_TERMS)
    x = panels.nodes(np.array(basis.interval), 4 * highest + 200)[0]
    values, powers = P(x), basis._phi_up_to(highest, x)
    scales = np.maximum(np.abs(powers).max(axis=0), 1e-280)
    powers = powers / scales
    q, r = linalg.qr(powers, mode="economic")

    best, least = np.zeros(1), float(np.abs(values).max())
    for count in range(highest + 1, 0, -1):
        if least <= enough and best.any():
            break
        inverse, alpha = linalg.pinv(r[:count, :count], rtol=EPS), np.zeros(count)
        for _ in range(2):  # The second pass fits the rounding of the first.
            alpha = alpha + inverse @ (q[:, :count].conj().T @ (values - powers[:, :count] @ alpha))
        error = np.abs(values - powers[:, :count] @ alpha).max()
        if error < least:
            best, least = alpha / scales[:count], float(error)
    return np.pad(best, (0, n + 1 - len(best))), least
