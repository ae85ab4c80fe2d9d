"""Section 2: the Goursat problem for the wave equation."""

import numpy as np

from . import inputs
from .approximation.methods import fit, warn_unless_met
from .approximation.target import Target
from .inputs import FunctionLike
from .powers import FormalPowers
from .tabulation import warn_of_tables
from .waves import WaveSeries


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
    targets = [Target(side, monomials, degree) for side in data]
    fits = [fit(t if n is not None else t.at_useful_order(), "least-squares") for t in targets]
    for P, target in zip(fits, targets, strict=True) if n is not None else []:
        warn_unless_met(P, target)
    for name, side, P in zip(("phi", "psi"), data, fits, strict=True):
        warn_of_tables(side, name, (-b, b), P.error)
    error = 2 * (fits[0].error + fits[1].error)
    if n is None and error > 1e-10 * size:
        worse = int(fits[1].error > fits[0].error)
        spot = targets[worse].trouble()
        cause = "varies too fast for one expansion" if spot.smooth else f"is too rough: it {spot}"
        inputs.warn(f"w is good to {error:.1e} only: {('phi', 'psi')[worse]} {cause}; lower b")

    degree = max(P.n for P in fits)
    alpha, beta = (np.pad(P.coefficients, (0, degree - P.n)) for P in fits)
    halves = 0.5 ** np.arange(degree + 1)
    a = np.column_stack([(alpha + beta) * halves, (alpha - beta) * halves]).ravel()[1:]
    a[0] = corner
    return WaveSeries(FormalPowers(1, (-2 * b, 2 * b), degree), a)
