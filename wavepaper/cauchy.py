"""Section 5: the Cauchy problem by one expansion over the whole triangle."""

import numpy as np

from . import inputs, panels
from .powers import FormalPowers, FPolynomial, as_sum_of_powers, common_basis
from .transmutation.evolution import TransmutedSeries, centred_operator
from .transmutation.operator import TooLarge
from .waves import WaveSeries, cauchy_coefficients

_NEGLIGIBLE = 1e-10  # of the data's size. The sum (47) may lose this, if the fits miss far more.
_TRUSTED = 1e-9  # of the data's size. A greater loss is warned of.


def evolve(P: FPolynomial, Q: FPolynomial) -> WaveSeries:
    r"""Return the solution :math:`u_N` of Proposition 28, with u = P and :math:`u_t = Q` at t = 0.

    By (47), :math:`u_N = \sum a_m u_m` with :math:`a_0 = \alpha_0`, :math:`a_{2k-1} = \alpha_k`
    and :math:`a_{2k+2} = \beta_k / (k + 1)`. That sum is formed as it stands if it is
    accurate. At a high order its terms cancel, and the same function is evaluated as in the
    proposition's proof, by d'Alembert's formula between :math:`\mathbf{T}^{-1}` and
    :math:`\mathbf{T}`. That magnifies rounding errors only by the product of their norms.

    Parameters
    ----------
    P, Q : FPolynomial
        Built on the same f, interval and x0. Their orders may differ.

    Returns
    -------
    WaveSeries
        Called as ``u(x, t)``, ``u.dx(x, t)`` and ``u.dt(x, t)``. Where P and Q approximate the
        data, it approximates the solution on the triangle over the interval, and only there.

    Warns
    -----
    AccuracyWarning
        If neither way keeps nine digits of the data's size, because the norms are large or because
        q is too rough for the kernel. The better of the two is returned. For (47) that is the sum
        for fits of a lower order.

    Examples
    --------
    >>> basis = wp.FormalPowers.from_potential(4, (-1, 1), 20)
    >>> u = wp.evolve(wp.approximate(1, basis), wp.approximate(0, basis))
    >>> bool(abs(u(0.2, 0.5) - np.cos(2 * 0.5)) < 1e-12)
    True
    """
    if not (isinstance(P, FPolynomial) and isinstance(Q, FPolynomial)):
        raise TypeError("P and Q must be f-polynomials; get them from approximate(data, basis)")
    basis, data = common_basis(P, Q), (P, Q)
    # As in (50), an error in the velocity counts b times as much as one in the value.
    weights = np.array([1, (basis.interval[1] - basis.interval[0]) / 2])
    x = panels.nodes(np.array(basis.interval), 2 * max(P.n, Q.n) + 9)
    size = weights @ [np.abs(datum(x)).max() for datum in data]
    rounding = weights @ [datum.rounding_level for datum in data]
    misfit = weights @ [getattr(datum, "error", 0) for datum in data]

    sums, losses = zip(*map(as_sum_of_powers, data), strict=True)
    u = WaveSeries(basis, cauchy_coefficients(*(each.coefficients for each in sums)))
    loss = weights @ losses
    if loss <= rounding + min(misfit / 100, _NEGLIGIBLE * size):
        return u
    try:
        transmuted = TransmutedSeries(P, Q, basis)
        if transmuted.rounding_level < loss:
            u, loss = transmuted, transmuted.rounding_level
    except TooLarge:
        pass
    if loss > _TRUSTED * size:
        inputs.warn(
            f"u is good to about {loss / size:.0e} of its size only, and its derivatives to less: "
            f"{_cause(basis)}"
        )
    return u


def _cause(basis: FormalPowers) -> str:
    """Say why the transmutation loses digits, and what to do."""
    cure = "shorten the interval, or use solve"
    try:
        T = centred_operator(basis)
    except TooLarge:
        return f"q is too large for the transmutation's kernel; {cure}"
    norms = T.norm * T.inverse_norm
    if T._is_accurate and norms * inputs.EPS > _TRUSTED / 1000:
        return f"the norms of T and its inverse magnify rounding errors {norms:.0e} times; {cure}"
    name, medium = ("q", basis.q) if basis._knows_q else ("f", basis.f)
    where = panels.resolve(medium, basis.interval).trouble(medium).where
    return f"{name} is too rough for the kernel near x = {where}; smooth it, or use solve"
