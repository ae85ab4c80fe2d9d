"""Linear combinations of the formal powers."""

from functools import cached_property
from numbers import Number

import numpy as np
from numpy.typing import ArrayLike

from .. import inputs, panels
from ..inputs import EPS, Array
from ..panels import Piecewise
from .formal import FormalPowers, check_basis, same_f
from .summation import nearest_sum

_TRUSTED = 1e-6  # of the largest coefficient
_SAME = 1e-9  # A sum of powers that is this near to P, for its size, has P's coefficients.
_ROUNDINGS = 16  # the most by which the functions that are summed are off, in rounding units


class FPolynomial:
    r"""The f-polynomial :math:`P_n = \sum_{k=0}^n \alpha_k \varphi_k` (19), called as ``P(x)``.

    The sum is good to `rounding_level`. f-polynomials on one basis can be added and subtracted,
    and multiplied or divided by a number.

    Parameters
    ----------
    basis : FormalPowers
    coefficients : array_like
        :math:`\alpha_0, \dots, \alpha_n`, for any n up to ``basis.n``.

    Attributes
    ----------
    basis : FormalPowers
    n : int
        The order.

    Examples
    --------
    >>> P = wp.FPolynomial(wp.FormalPowers(1, (0, 2), 5), [1, 0, 3])
    >>> print(P(2).round(12), (2 * P - P).dx(2).round(12))
    13.0 12.0
    """

    # A fit is held by these, in the orthonormal basis, since its terms alpha_k phi_k can cancel.
    _coordinates: Array | None = None
    __array_ufunc__ = None  # So numpy's numbers leave a product with this class to it.

    def __init__(self, basis: FormalPowers, coefficients: ArrayLike) -> None:
        self.basis = check_basis(basis)
        self.coefficients = as_coefficients(coefficients)
        self.n = len(self.coefficients) - 1
        if self.n > basis.n:
            raise ValueError(
                f"{self.n + 1} coefficients need a basis with n = {self.n}, not n = {basis.n}"
            )

    def _hold(self, basis: FormalPowers, coordinates: Array) -> None:
        self.basis, self._coordinates, self.n = basis, coordinates, len(coordinates) - 1

    @cached_property
    def coefficients(self) -> Array:
        r"""The :math:`\alpha_k`.

        A result of `approximate` is not summed from them, since from about order 30 on their terms
        can cancel in all digits. From about order 50 on they can lose their own digits too, which
        gives an `AccuracyWarning`.
        """
        assert self._coordinates is not None
        # At a high order, the exact ones magnify the rounding of P. These sum to it just as well.
        coefficients, error = self._nearest_sum
        if error <= _SAME * np.abs(self._values.values).max():
            return coefficients
        coefficients, errors = self.basis._orthonormal.to_powers(self.basis, self._coordinates)
        if not errors.max() <= _TRUSTED * np.abs(coefficients).max():
            inputs.warn(
                f"the coefficients of order {self.n} have fewer than six digits, and their terms "
                "cancel; call the f-polynomial itself, which is accurate, or lower n"
            )
        return coefficients

    @cached_property
    def _nearest_sum(self) -> tuple[Array, float]:
        return nearest_sum(self, self.basis, self.n, enough=self.rounding_level)

    @cached_property
    def _values(self) -> Piecewise:
        assert self._coordinates is not None
        return self.basis._orthonormal.combine(self._coordinates)

    def __call__(self, x: ArrayLike) -> Array:
        if self._coordinates is None:
            return self.basis._phi_up_to(self.n, x) @ self.coefficients
        return self._values(self.basis._inside(x))[()]

    def dx(self, x: ArrayLike) -> Array:
        r"""Return :math:`P' = (f'/f) P + \sum_k k \alpha_k \psi_{k-1}`, by Remark 8."""
        if self._coordinates is None:
            return self.basis._phi_dx_up_to(self.n, x) @ self.coefficients
        slopes = self.basis._orthonormal.combine_slopes(self._coordinates)(self.basis._inside(x))
        if self.basis._knows_q:
            return slopes[()]
        return slopes + self.basis.f_dx(x) / self.basis.f(x) * self(x)

    def _first_f_derivative(self, x: ArrayLike) -> Array:
        r"""Return :math:`d_1^f P = \sum_k k \alpha_k \psi_{k-1}` (Remark 8)."""
        if self._coordinates is None:
            lowered = (np.arange(self.n + 1) * self.coefficients)[1:]
            return self.basis._psi_up_to(self.n - 1, x) @ lowered
        x = self.basis._inside(x)
        slopes = self.basis._orthonormal.combine_slopes(self._coordinates)(x)
        return self.basis._f_slopes(x, self(x), slopes)[()]

    def _second_f_derivative(self) -> "FPolynomial":
        r"""Return :math:`d_2^f P = \sum_k k (k - 1) \alpha_k \varphi_{k-2}` (Remark 8)."""
        if self._coordinates is None:
            k = np.arange(self.n + 1)
            return FPolynomial(
                self.basis, (k * (k - 1) * self.coefficients)[2:] if self.n > 1 else [0]
            )
        orthonormal = self.basis._orthonormal
        lowered = orthonormal.lowered(self._coordinates) / orthonormal.length**2
        return from_coordinates(self.basis, lowered)

    @cached_property
    def rounding_level(self) -> float:
        """The size of the rounding noise in P(x), which grows when its terms cancel."""
        if self._coordinates is None:
            x = np.linspace(*self.basis.interval, 65)
            terms = np.abs(self.basis._phi_up_to(self.n, x)) @ np.abs(self.coefficients)
            in_functions = max(_ROUNDINGS * EPS, self.basis._error)
        else:
            functions = self.basis._orthonormal.values
            x = functions.edges
            terms = np.abs(functions(x)[:, : self.n + 1]) @ np.abs(self._coordinates)
            in_functions = _ROUNDINGS * EPS
        from_x = np.abs(x * self.dx(x))  # x itself is rounded too.
        return float((in_functions * terms + 4 * EPS * from_x).max())

    def __add__(self, other: "FPolynomial") -> "FPolynomial":
        if not isinstance(other, FPolynomial):
            return NotImplemented
        basis, n = common_basis(self, other), max(self.n, other.n)
        if self._coordinates is None and other._coordinates is None:
            return FPolynomial(
                basis, sum(np.pad(P.coefficients, (0, n - P.n)) for P in (self, other))
            )
        return from_coordinates(
            basis, self._coordinates_in(basis, n) + other._coordinates_in(basis, n)
        )

    def _coordinates_in(self, basis: FormalPowers, n: int) -> Array:
        if self._coordinates is not None and basis is self.basis:
            return np.pad(self._coordinates, (0, n - self.n))
        orthonormal = basis._orthonormal
        return orthonormal.project(self(panels.nodes(orthonormal.values.edges)), n)

    def __radd__(self, other: object) -> "FPolynomial":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # as `sum` begins

    def __mul__(self, factor: complex) -> "FPolynomial":
        if not isinstance(factor, Number):
            return NotImplemented
        factor = inputs.as_number(factor, "the factor of an f-polynomial")
        if self._coordinates is None:
            return FPolynomial(self.basis, factor * self.coefficients)
        return from_coordinates(self.basis, factor * self._coordinates)

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> "FPolynomial":
        return self * (1 / divisor) if isinstance(divisor, Number) else NotImplemented

    def __neg__(self) -> "FPolynomial":
        return self * -1

    def __sub__(self, other: "FPolynomial") -> "FPolynomial":
        return self + -other if isinstance(other, FPolynomial) else NotImplemented

    def __repr__(self) -> str:
        return f"<FPolynomial of order {self.n} on {self.basis.interval}>"


def from_coordinates(basis: FormalPowers, coordinates: Array) -> FPolynomial:
    """Return the f-polynomial that has these coordinates in the orthonormal basis."""
    P = FPolynomial.__new__(FPolynomial)
    P._hold(basis, coordinates)
    return P


def common_basis(P: FPolynomial, Q: FPolynomial) -> FormalPowers:
    """Return the longer of two f-polynomials' bases, which must have the same powers."""
    if P.basis.x0 != Q.basis.x0 or not same_f(P.basis, Q.basis):
        raise ValueError("P and Q have different f, intervals or x0; build both on one basis")
    return max(P.basis, Q.basis, key=lambda powers: powers.n)


def as_sum_of_powers(P: FPolynomial) -> tuple[FPolynomial, float]:
    """Return the sum (19) that comes nearest to P in floating point, and how near that is."""
    if P._coordinates is None:
        return P, 0.0
    coefficients, error = P._nearest_sum
    return FPolynomial(P.basis, coefficients), error


def as_coefficients(coefficients: ArrayLike) -> Array:
    """Copy a list of finite numbers into an array."""
    array = np.array(coefficients, dtype=complex if np.iscomplexobj(coefficients) else float)
    if array.ndim != 1 or not array.size or not np.isfinite(array).all():
        raise ValueError("coefficients must be a flat list of finite numbers, at least one")
    return array
