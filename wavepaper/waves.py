"""Sections 2 and 4: wave polynomials, plain and generalized."""

from collections.abc import Callable
from functools import cache
from math import factorial

import numpy as np
from numpy.typing import ArrayLike

from . import inputs
from .inputs import Array
from .powers import MAX_ORDER, FormalPowers, as_coefficients, check_basis

TRUSTED = 1e-6


def wave_sum(phi: Array, a: Array, t: Array) -> Array:
    """Return the sum of a_m u_m by (41), given phi_k; m and k run along the first axes.

    `a` has odd length 2n + 1, and `phi` at least n + 1 rows. The other axes broadcast.
    """
    n = len(a) // 2
    scales = scaled_factorials(n)  # These split the binomial coefficient among the three factors.
    phi, a = (phi[: n + 1].T / scales).T, (a.T * np.repeat(scales, 2)[1:]).T
    total = np.zeros(())
    for k in range(n, 0, -1):  # Even powers of t come from the odd m, and odd from the even.
        power = np.einsum("j...,j...->...", a[2 * k - 1 + k % 2 :: 2], phi[: n + 1 - k])
        total = (total + power / scales[k]) * t
    return total + a[0] * phi[0] + np.einsum("j...,j...->...", a[1::2], phi[1:]) + 0 * t


@cache
def scaled_factorials(n: int) -> Array:
    """Return k! / c^k for k = 0..n, with a c that keeps them far from overflow."""
    c = 2 ** (n // 4).bit_length()
    return np.array([factorial(k) / c**k for k in range(n + 1)])


def _sum_in_units(phi: Array, a: Array, t: Array, reach: Array) -> Array:
    """Return `wave_sum` with lengths in units near `reach`, in which only the result overflows."""
    unit = np.frexp(reach)[1]
    phi = np.moveaxis(np.broadcast_to(phi, unit.shape + phi.shape[-1:]), -1, 0)
    degrees = (np.arange(len(a)) + 1) // 2
    shifts = np.multiply.outer(degrees, unit)
    top = (shifts.T + np.where(a != 0, np.frexp(np.abs(a))[1], -(10**6))).T.max(axis=0)
    a = _times_two_to(a.reshape(-1, *[1] * unit.ndim), shifts - top)
    phi = _times_two_to(phi, -np.multiply.outer(np.arange(len(phi)), unit))
    with np.errstate(over="ignore"):
        return _times_two_to(wave_sum(phi, a, np.ldexp(t, -unit)), top)[()]


def _times_two_to(values: Array, exponent: Array) -> Array:
    result = np.asarray(np.ldexp(values.real, exponent), dtype=values.dtype)
    if np.iscomplexobj(values):
        result.imag = np.ldexp(values.imag, exponent)
    return result


def _warn_of_overflow(values: Array) -> Array:
    if np.isinf(values).any():
        inputs.warn("the value overflows double precision; lower the degree, or rescale x and t")
    return values


def time_derivative(a: Array) -> Array:
    """Return the coefficients of the t-derivative of the sum of a_m u_m."""
    n = len(a) // 2
    degrees = np.arange(1, n + 1).reshape(-1, *[1] * (a.ndim - 1))
    from_odd, from_even = degrees * a[1::2], degrees * a[2::2]
    result = np.zeros_like(a)
    if n:
        result[0], result[1:-2:2], result[2:-1:2] = from_even[0], from_even[1:], from_odd[1:]
    return result


def cauchy_coefficients(alpha: Array, beta: Array) -> Array:
    """Return a_m by (47) from the coefficients of the data, which run along the first axes."""
    n = max(len(alpha) - 1, len(beta))
    a = np.zeros((2 * n + 1, *alpha.shape[1:]), dtype=np.result_type(alpha, beta))
    a[0] = alpha[0]
    a[1 : 2 * len(alpha) - 1 : 2] = alpha[1:]
    a[2 : 2 * len(beta) + 1 : 2] = (beta.T / np.arange(1, len(beta) + 1)).T
    return a


def wave_polynomial(m: int, x: ArrayLike, t: ArrayLike) -> Array:
    r"""Evaluate the wave polynomial :math:`p_m` by (7).

    .. math:: p_{2n-1} = \sum_{k \text{ even}} \binom{n}{k} x^{n-k} t^k, \qquad
              p_{2n} = \sum_{k \text{ odd}} \binom{n}{k} x^{n-k} t^k, \qquad p_0 = 1.

    The terms have one sign, so each value is good to about m rounding units.

    Parameters
    ----------
    m : int
    x, t : array_like

    Examples
    --------
    >>> print(wp.wave_polynomial(3, 2, 1))  # x^2 + t^2
    5.0
    """
    m = inputs.as_order(m, "m", 2 * MAX_ORDER)
    n = (m + 1) // 2
    x, t = inputs.as_points(x, "x"), inputs.as_points(t, "t")
    unit = np.frexp(np.abs(x) + np.abs(t))[1]  # In such units only the result can overflow.
    x, t = np.ldexp(x, -unit), np.ldexp(t, -unit)
    powers = np.cumprod([np.ones_like(x), *[x] * n], axis=0)
    with np.errstate(over="ignore"):
        values = np.ldexp(wave_sum(powers, 1.0 * (np.arange(2 * n + 1) == m), t), n * unit)
    return _warn_of_overflow(values)


def generalized_wave_polynomial(basis: FormalPowers, m: int, x: ArrayLike, t: ArrayLike) -> Array:
    r"""Evaluate :math:`u_m` (41), which is :math:`p_m` with :math:`\varphi_k(x)` for :math:`x^k`.

    Parameters
    ----------
    basis : FormalPowers
    m : int
        At most ``2 * basis.n + 2`` if even, and ``2 * basis.n - 1`` if odd.
    x, t : array_like

    Examples
    --------
    >>> basis = wp.FormalPowers("exp(x)", (-1, 1), 2)
    >>> print(wp.generalized_wave_polynomial(basis, 2, 0, 0.5).round(12))  # t f(x)
    0.5
    """
    m = inputs.as_order(m, "m", 2 * MAX_ORDER)
    return WaveSeries(basis, np.arange(m + 1) == m)(x, t)


def _highest_power(a: Array) -> int:
    """Return the highest k for which the sum of a_m u_m holds phi_k."""
    m = np.flatnonzero(a)
    return int(np.where(m % 2, (m + 1) // 2, m // 2 - 1).max(initial=0))


class WaveSeries:
    r"""The sum :math:`\sum_m a_m u_m(x, t)` (46), called as ``u(x, t)``.

    It solves :math:`u_{xx} - u_{tt} - qu = 0` for x in the basis's interval and for every t.
    A value is good to 1e-6 of its own size or of the size at t = 0, whichever is more. If the terms
    cancel further than that, the call gives an `AccuracyWarning`.

    Parameters
    ----------
    basis : FormalPowers
    coefficients : array_like
        :math:`a_0, a_1, \dots`

    Attributes
    ----------
    basis : FormalPowers
    coefficients : ndarray
    """

    def __init__(self, basis: FormalPowers, coefficients: ArrayLike) -> None:
        self.basis = check_basis(basis)
        self.coefficients = as_coefficients(coefficients)
        if (needed := _highest_power(self.coefficients)) > basis.n:
            last = np.flatnonzero(self.coefficients)[-1]
            raise ValueError(f"u_{last} needs a basis with n = {needed}, not n = {basis.n}")

    def _sum(
        self,
        powers: Callable[[int, ArrayLike], Array],
        x: ArrayLike,
        t: ArrayLike,
        in_time: bool = False,
    ) -> Array:
        a = self.coefficients[: 2 * self.basis.n + 3]
        a = np.pad(a, (0, 1 - len(a) % 2))
        a = time_derivative(a) if in_time else a
        base, t = np.linspace(*self.basis.interval, 33), inputs.as_points(t, "t")
        radius = np.abs(base - self.basis.x0).max()

        def phi(x: ArrayLike) -> Array:  # The powers that are not needed only ever meet a zero.
            known = powers(_highest_power(self.coefficients), x)
            unneeded = np.zeros((*known.shape[:-1], len(a) // 2 + 1 - known.shape[-1]))
            return np.concatenate([known, unneeded], axis=-1)

        there = phi(x)
        reach = np.maximum(np.abs(np.subtract(x, self.basis.x0)), radius / 4) + np.abs(t)
        values = _warn_of_overflow(_sum_in_units(there, a, t, reach))
        terms = _sum_in_units(np.abs(there), np.abs(a), np.abs(t), reach)
        noise = max(4 * inputs.EPS, self.basis._error) * terms
        if (inexact := noise > TRUSTED * np.abs(values)).any():
            size = sum(
                np.abs(_sum_in_units(phi(base), start, 0 * base, radius + 0 * base)).max()
                for start in (a, radius * time_derivative(a))
            )
            if (worst := np.max(noise * inexact)) > TRUSTED * size:
                inputs.warn(
                    f"the terms of the series cancel, and leave an error of about {worst:.0e} "
                    f"where the data have size {size:.0e}; lower the order or t, or use solve"
                )
        return values

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        return self._sum(self.basis._phi_up_to, x, t)

    def dx(self, x: ArrayLike, t: ArrayLike) -> Array:
        """Return the derivative in x."""
        return self._sum(self.basis._phi_dx_up_to, x, t)

    def dt(self, x: ArrayLike, t: ArrayLike) -> Array:
        """Return the derivative in t."""
        return self._sum(self.basis._phi_up_to, x, t, in_time=True)

    def __repr__(self) -> str:
        return f"<WaveSeries u_0..u_{len(self.coefficients) - 1} on {self.basis.interval}>"
