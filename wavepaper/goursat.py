"""Section 2: the Goursat problem for the wave equation."""

import numpy as np

from . import inputs, panels
from .approximation import approximate
from .inputs import FunctionLike
from .powers import FormalPowers, as_sum_of_powers
from .waves import WaveSeries

_TRUSTED = 1e-10  # of the size of the data


def solve_goursat(
    phi: FunctionLike, psi: FunctionLike, b: float, n: int | None = None
) -> WaveSeries:
    r"""Solve :math:`w_{xx} = w_{tt}` with w(x, x) = phi(x) and w(x, -x) = psi(x), on [-b, b].

    The data are replaced by their least-squares polynomials :math:`\sum \alpha_k x^k` and
    :math:`\sum \beta_k x^k`, as in the proof of Theorem 3. Then, by Proposition 1,

    .. math:: w = \alpha_0 + \sum_{k=1}^n 2^{-k}
              \left[(\alpha_k + \beta_k)\, p_{2k-1} + (\alpha_k - \beta_k)\, p_{2k}\right].

    Parameters
    ----------
    phi, psi : number, formula or callable
        They must agree at 0. A feature narrower than b/1000 may be missed.
    b : float
    n : int, optional
        The degree. By default, the one past which rounding stops the gain.

    Returns
    -------
    WaveSeries
        The solution on the square ``|x| + |t| <= 2b``.

    Warns
    -----
    AccuracyWarning
        If n is left open and no degree fits the data to 1e-10 of their size, or if rounding
        spoils the fit of degree n.

    Examples
    --------
    >>> w = wp.solve_goursat("2*x^2", "2*x^2", 1)
    >>> print(w(1, 0.5).round(12))  # x^2 + t^2
    1.25
    """
    b = inputs.as_positive(b, "b")
    data = inputs.as_function(phi, "phi"), inputs.as_function(psi, "psi")
    size = max(np.abs(side(np.linspace(-b, b, 257))).max() for side in data)
    corner, other = (side(np.zeros(1))[0] for side in data)
    if (gap := abs(corner - other)) > 1e-12 * size:
        raise ValueError(f"phi(0) and psi(0) must be equal, but differ by {gap:.3g}; shift one")
    most = int(280 / max(abs(np.log10(2 * b)) + 0.5, 1))  # Higher powers leave the range of floats.
    degree = min(50, most) if n is None else inputs.as_order(n, "n")
    monomials = FormalPowers(1, (-b, b), degree)
    fits = [approximate(side, monomials, n, "least-squares") for side in data]
    # The series is a sum of powers, whose terms cancel where the fits' own do not.
    sums, losses = zip(*map(as_sum_of_powers, fits), strict=True)
    residuals = [fit.error for fit in fits]
    # By (8), w has each side's error at one point, and their error at the corner.
    error = 2 * (sum(residuals) + sum(losses))
    if n is None and error > _TRUSTED * size:
        worse = int(np.argmax(np.add(residuals, losses)))
        spot = panels.resolve(data[worse], (-b, b)).trouble(data[worse])
        cause = "varies too fast for one expansion" if spot.smooth else f"is too rough: it {spot}"
        inputs.warn(f"w is good to {error:.1e} only: {('phi', 'psi')[worse]} {cause}; lower b")
    elif sum(losses) > max(_TRUSTED * size, sum(residuals) / 10):
        inputs.warn(
            f"rounding keeps the error at {error:.1e} for n = {n}: the powers are nearly dependent "
            "at this degree, so lower n or b"
        )

    degree = max(fit.n for fit in fits)  # It is lower than the basis's if n was left open.
    alpha, beta = (np.pad(P.coefficients, (0, degree - P.n)) for P in sums)
    halves = 0.5 ** np.arange(degree + 1)
    a = np.column_stack([(alpha + beta) * halves, (alpha - beta) * halves]).ravel()[1:]
    a[0] = corner
    return WaveSeries(FormalPowers(1, (-2 * b, 2 * b), degree), a)
