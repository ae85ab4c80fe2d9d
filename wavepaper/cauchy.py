"""Section 5: the Cauchy problem by one expansion over the whole triangle."""

import numpy as np

from .powers import FormalPowers, FPolynomial
from .waves import WaveSeries, cauchy_coefficients


def evolve(P: FPolynomial, Q: FPolynomial) -> WaveSeries:
    r"""Return the solution :math:`u_N` of Proposition 28, with u = P and :math:`u_t = Q` at t = 0.

    By (47), :math:`u_N = \sum a_m u_m` with :math:`a_0 = \alpha_0`, :math:`a_{2k-1} = \alpha_k`
    and :math:`a_{2k+2} = \beta_k / (k + 1)`.

    Parameters
    ----------
    P, Q : FPolynomial
        Built on the same f, interval and x0. Their orders may differ.

    Returns
    -------
    WaveSeries
        Called as ``u(x, t)``, ``u.dx(x, t)`` and ``u.dt(x, t)``. Where P and Q approximate the
        data, it approximates the solution on the triangle over the interval, and only there.

    Examples
    --------
    >>> basis = wp.FormalPowers.from_potential(4, (-1, 1), 20)
    >>> u = wp.evolve(wp.approximate(1, basis), wp.approximate(0, basis))
    >>> bool(abs(u(0.2, 0.5) - np.cos(2 * 0.5)) < 1e-12)
    True
    """
    if not (isinstance(P, FPolynomial) and isinstance(Q, FPolynomial)):
        raise TypeError("P and Q must be f-polynomials; get them from approximate(data, basis)")
    if not _same_powers(P.basis, Q.basis):
        raise ValueError("P and Q have different f, intervals or x0; build both on one basis")
    basis = max(P.basis, Q.basis, key=lambda powers: powers.n)
    return WaveSeries(basis, cauchy_coefficients(P.coefficients, Q.coefficients))


def _same_powers(first: FormalPowers, second: FormalPowers) -> bool:
    if (first.interval, first.x0) != (second.interval, second.x0):
        return False
    x = np.linspace(*first.interval, 4001)
    return first is second or np.allclose(first.f(x), second.f(x), rtol=1e-13, atol=0)
