"""Section 3.2: f-derivatives and generalized Taylor polynomials."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike
from scipy import fft
from scipy.special import factorial

from . import inputs
from .inputs import EPS, Array, Function, FunctionLike, Interval
from .powers import FormalPowers, FPolynomial, check_basis, order_within

_TRUSTED = 1e-6
_MAX_DERIVATIVE = 60


def spps(
    basis: FormalPowers, lam: complex, value: complex, derivative: complex, n: int | None = None
) -> FPolynomial:
    r"""Return the generalized Taylor polynomial of a solution of :math:`v'' - qv = \lambda v`.

    By Theorem 5, :math:`v = c_1 u_1 + c_2 u_2` with

    .. math:: u_1 = \sum_k \frac{\lambda^k \varphi_{2k}}{(2k)!}, \qquad
              u_2 = \sum_k \frac{\lambda^k \varphi_{2k+1}}{(2k+1)!}. \qquad (17)

    The coefficients are exact at any order. The series is cut off at n as asked, whether or not
    it has converged there.

    Parameters
    ----------
    basis : FormalPowers
    lam : complex
    value, derivative : complex
        v and v' at ``basis.x0``.
    n : int, optional
        The order, by default ``basis.n``.

    Examples
    --------
    >>> wp.spps(wp.FormalPowers(1, (-1, 1), 4), -1, 1, 0).coefficients * 24 + 0  # cos x
    array([ 24.,   0., -12.,   0.,   1.])
    """
    n = order_within(basis, n)
    lam = inputs.as_number(lam, "lam")
    value, derivative = inputs.as_number(value, "value"), inputs.as_number(derivative, "derivative")
    f0 = basis.f(basis.x0)
    coefficients = [value / f0, derivative * f0 - value * basis.slope]
    for k in range(2, n + 1):
        coefficients.append(coefficients[k - 2] * lam / (k * (k - 1)))
    return FPolynomial(basis, coefficients[: n + 1])


def f_derivative(g: FunctionLike, basis: FormalPowers, k: int = 1) -> Callable[[ArrayLike], Array]:
    r"""Return the f-derivative :math:`d_k^f[g]` of Definition 6, as a function of x.

    .. math:: d_k^f[g] = f \left(d_{k-1}^f[g] / f\right)' \text{ for odd } k, \qquad
              d_k^f[g] = \left(f\, d_{k-1}^f[g]\right)' / f \text{ for even } k.

    Parameters
    ----------
    g : number, formula or callable
        Smooth on the basis's interval.
    basis : FormalPowers
    k : int, optional
        The order, at most 60.

    Warns
    -----
    AccuracyWarning
        If fewer than six digits survive, relative to the largest of the derivatives up to this
        order. Each order costs one or two digits.

    Examples
    --------
    >>> d2 = wp.f_derivative("x^2", wp.FormalPowers("exp(x)", (-1, 1), 0), 2)
    >>> print(d2(0.5).round(8))  # g'' - g
    1.75
    """
    k = inputs.as_order(k, "k", _MAX_DERIVATIVE)
    function, interval = inputs.as_function(g, "g"), check_basis(basis).interval
    trials = _even_derivatives(function, basis, interval, k)
    x = np.linspace(*interval, 257)
    values = np.array([[_derivative(even, basis, j, x) for j in range(k + 1)] for even in trials])
    if k:
        _warn_of_lost_digits(values, interval)

    def derivative(x: ArrayLike) -> Array:
        x = inputs.as_points(x, "x", interval)
        return _derivative(trials[0], basis, k, x) if k else function(x)

    return derivative


def taylor_polynomial(g: FunctionLike, basis: FormalPowers, n: int) -> FPolynomial:
    r"""Return the generalized Taylor polynomial of an analytic g about ``basis.x0``.

    Its coefficients are :math:`\alpha_k = d_k^f[g](x_0) / k!` (48) when :math:`f(x_0) = 1`.

    Parameters
    ----------
    g : number, formula or callable
        Sampled on the basis's interval only.
    basis : FormalPowers
    n : int
        The order, at most 60.

    Warns
    -----
    AccuracyWarning
        If the order is past what double precision supports, as for `f_derivative`: typically
        from about 8 on. `spps` has no such limit.

    Examples
    --------
    >>> wp.taylor_polynomial("exp(2*x)", wp.FormalPowers(1, (-1, 1), 2), 2).coefficients.round(9)
    array([1., 2., 2.])
    """
    n = order_within(basis, inputs.as_order(n, "n", _MAX_DERIVATIVE))
    function, x0, window = inputs.as_function(g, "g"), basis.x0, basis.interval
    for _ in range(12):  # Close in on x0 until kinks and poles further out are left behind.
        if max(_series(part, window)[0].degree() for part in (function, basis.f)) < 200:
            break
        window = (x0 + window[0]) / 2, (x0 + window[1]) / 2
    trials = _even_derivatives(function, basis, window, n)
    k, x = np.arange(n + 1), np.array([x0])
    values = np.array([[_derivative(even, basis, j, x) for j in range(n + 1)] for even in trials])
    _warn_of_lost_digits(values, window, size=np.abs(function(np.linspace(*window, 33))).max())
    return FPolynomial(basis, values[0, :, 0] / factorial(k) / basis.f(x0) ** (-1.0) ** k)


def _series(function: Function, window: Interval) -> tuple[Chebyshev, float]:
    """Return a Chebyshev series cut off where it sinks into noise, and the size of that noise."""
    count = 2048
    s = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    values = function((window[0] + window[1]) / 2 + (window[1] - window[0]) / 2 * s)
    series = fft.dct(values) / count
    series[0] /= 2
    size = np.abs(values).max()
    envelope = np.maximum.accumulate(np.abs(series)[::-1])[::-1]
    k = np.arange(count // 2 - 8)
    flat = np.flatnonzero((envelope[k] <= 1e-9 * size) & (envelope[k] <= 8 * envelope[2 * k + 8]))
    noise = max(envelope[flat[0]] if len(flat) else 4 * envelope[count // 2], EPS * size / 2)
    return Chebyshev(series, window).trim(noise), noise


def _even_derivatives(
    g: Function, basis: FormalPowers, window: Interval, k: int
) -> list[list[Chebyshev]]:
    """Return d_0, d_2, ... of g, and the same for copies of g and q jittered by their noise.

    Remark 7, d_2 = d^2/dx^2 - q, avoids dividing by f, which may span many orders of magnitude.
    """
    random = np.random.default_rng(0)

    def jitter(series: Chebyshev, noise: float, reach: int) -> Chebyshev:
        count = max(len(series), reach) + 2
        return series + Chebyshev(noise * random.standard_normal(count), window)

    (g_series, g_noise), (q_series, q_noise) = _series(g, window), _series(basis.q, window)
    pairs = [(g_series, q_series)]
    pairs += [(jitter(g_series, g_noise, k), jitter(q_series, q_noise, 0)) for _ in range(3)]
    trials = []
    with np.errstate(all="ignore"):
        for first, q in pairs:
            even = [first]
            for _ in range(k // 2):
                even.append((even[-1].deriv(2) - q * even[-1]).cutdeg(2048))
            trials.append(even)
    return trials


def _derivative(even: list[Chebyshev], basis: FormalPowers, k: int, x: Array) -> Array:
    below = even[k // 2]
    with np.errstate(all="ignore"):
        return below.deriv()(x) - basis.f_dx(x) / basis.f(x) * below(x) if k % 2 else below(x)


def _warn_of_lost_digits(values: Array, window: Interval, size: float = 0) -> None:
    """Compare the jittered trials with the first; the axes are trial, order and point."""
    with np.errstate(all="ignore"):
        units = ((window[1] - window[0]) / 2) ** np.arange(values.shape[1])
        errors = np.abs(values[1:] - values[0]).max(axis=(0, 2)) * units
        sizes = np.maximum.accumulate(np.maximum(np.abs(values[0]).max(axis=1) * units, size))
    if len(lost := np.flatnonzero(~(errors <= _TRUSTED * sizes))):
        inputs.warn(
            f"double precision does not support f-derivatives of order {lost[0]} or more for "
            f"this g: the relative error there is about {errors[lost[0]] / sizes[lost[0]]:.0e}; "
            "lower the order, and check that g and f are smooth"
        )
