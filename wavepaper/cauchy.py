"""Section 5: the Cauchy problem by one expansion over the whole triangle."""

import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from . import inputs, panels
from .powers import FormalPowers, FPolynomial, as_sum_of_powers, common_basis
from .reference import leapfrog
from .transmutation.evolution import TransmutedSeries, centred_operator
from .transmutation.operator import TooLarge
from .waves import WaveSeries, cauchy_coefficients

# The sum (47) is used if it misses P and Q by no more than both these shares: of their own errors
# as fits, and of their size.
_OF_THE_FITS, _OF_THE_SIZE = 1e-2, 1e-10
_TRUSTED = 1e-9  # A greater relative error of u is warned of.
_SHORT = 1e-6  # of the interval. Bisection leaves such a panel only at a kink or a jump.
_GROWTH_POINTS = 401  # enough for a growth of e^36, past which no digit is left
_UNSTABLE = (
    "the equation has solutions that grow, as the norms in (50) show, and rounding errors grow "
    "with them; shorten the interval"
)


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
        for fits of a lower order. It also warns if q is negative enough for rounding errors to
        outgrow u.

    Examples
    --------
    >>> basis = wp.FormalPowers.from_potential(4, (-1, 1), 20)
    >>> u = wp.evolve(wp.approximate(1, basis), wp.approximate(0, basis))
    >>> bool(abs(u(0.2, 0.5) - np.cos(2 * 0.5)) < 1e-12)
    True
    """
    if not (isinstance(P, FPolynomial) and isinstance(Q, FPolynomial)):
        raise TypeError("P and Q must be f-polynomials; get them from approximate(data, basis)")
    basis = common_basis(P, Q)
    x, b = panels.nodes(np.array(basis.interval), 2 * max(P.n, Q.n) + 9), np.ptp(basis.interval) / 2

    def of_both(measure: Callable[[FPolynomial], float]) -> float:
        """As in (50), an error in the velocity counts b times as much as one in the value."""
        return float(measure(P) + b * measure(Q))

    size = of_both(lambda datum: np.abs(datum(x)).max())
    alpha, beta = (as_sum_of_powers(datum)[0].coefficients for datum in (P, Q))
    u = WaveSeries(basis, cauchy_coefficients(alpha, beta))
    loss = of_both(lambda datum: as_sum_of_powers(datum)[1])  # how far u is from its data

    allowed = _OF_THE_FITS * of_both(lambda datum: datum._fit_error)
    if not _rough_spot(basis):  # A rough q makes the kernel slow to find, and no more accurate.
        allowed = min(allowed, _OF_THE_SIZE * size)
    if loss <= allowed + of_both(lambda datum: datum.rounding_level):
        loss = 0  # It adds nothing to what the data have lost already.
    else:
        with suppress(TooLarge):
            transmuted = TransmutedSeries(P, Q, basis)
            if transmuted.rounding_level < loss:
                u, loss = transmuted, transmuted.rounding_level
    if size:
        _warn_of_loss(u, loss / size, size)
    return u


def _warn_of_loss(u: WaveSeries, loss: float, size: float) -> None:
    """Warn if u is inaccurate, given the share of its data's size that it misses them by."""
    # About a tenth of an error that swings fast goes into the solutions that grow.
    grown = (inputs.EPS + loss / 10) * _growth(u.basis)
    if grown > _TRUSTED:  # It matters only if u itself does not grow as much.
        grown *= size / max(size, _largest(u))
    error = max(loss, min(grown, 1))
    if error > _TRUSTED:
        cause = _cause(u.basis) if loss > grown / 10 else _UNSTABLE
        inputs.warn(
            f"u is good to about {error:.0e} of its size only, and its derivatives to less: {cause}"
        )


def _growth(basis: FormalPowers) -> float:
    """Return how large the solution for g = 1 and h = 0 becomes, by a rough difference scheme."""
    x, step = np.linspace(*basis.interval, _GROWTH_POINTS, retstep=True)
    q = basis.q(x)
    if np.isrealobj(q) and q.min() >= 0:
        return 1
    # A large positive q makes nothing grow, except in a scheme that cannot follow it.
    q = q - np.maximum(q.real - 0.1 / step**2, 0)
    with np.errstate(all="ignore"):
        largest = np.abs(leapfrog(q, 1 + 0 * x, 0 * x, step)).max()
    return float(np.nan_to_num(largest, nan=1e300))


def _largest(u: WaveSeries) -> float:
    """Return about the largest |u| on the sides of the triangle, where a growing one has it."""
    left, right = u.basis.interval
    x = np.linspace(left, right, 41)
    with warnings.catch_warnings(action="ignore"):
        return float(np.abs(u(x, np.minimum(x - left, right - x))).max())


def _rough_spot(basis: FormalPowers) -> str:
    """Say where q, or the f that was given, has a kink or a jump, if it has one."""
    name, held = ("q", basis._q) if basis._q else ("f", basis._df)
    length, widths = np.ptp(basis.interval), np.diff(held.edges)
    # A kink that lies on an edge needs no short panel, but the slopes on its two sides differ.
    slopes = held.derivative().values if basis._q else held.values
    steps = np.abs(slopes[1:, 0] - slopes[:-1, -1])
    scale = np.abs(slopes).max() + np.abs(held.values).max() / length + 1e-300
    is_rough = (steps > 1e-4 * scale) | (widths[1:] < _SHORT * length)
    if not is_rough.any():
        return ""
    x = round(held.edges[1 + is_rough.argmax()], 4 - int(np.log10(length))) + 0.0
    return f"{name} is too rough for the kernel near x = {inputs.place(x, length)}"


def _cause(basis: FormalPowers) -> str:
    """Say why the transmutation loses digits, and what to do."""
    cure = "shorten the interval, or use solve"
    if spot := _rough_spot(basis):
        return f"{spot}; smooth it, or use solve"
    try:
        T = centred_operator(basis)
    except TooLarge:
        return f"q is too large for the transmutation's kernel; {cure}"
    if not T._is_accurate:
        return f"q varies too fast for the transmutation's kernel; {cure}"
    norms = T.norm * T.inverse_norm
    return f"the norms of T and its inverse magnify rounding errors {norms:.0e} times; {cure}"
