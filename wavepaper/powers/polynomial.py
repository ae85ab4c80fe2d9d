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

    # A fit is held by its coordinates in the orthonormal basis, since its terms (19) can cancel.
    _held_coordinates: Array | None = None
    _fit_error = 0.0  # how far it may be from the data that it stands for
    __array_ufunc__ = None  # So numpy's numbers leave a product with this class to it.

    def __init__(self, basis: FormalPowers, coefficients: ArrayLike) -> None:
        self.basis = check_basis(basis)
        self.coefficients = as_coefficients(coefficients)
        self.n = len(self.coefficients) - 1
        if self.n > basis.n:
            raise ValueError(
                f"{self.n + 1} coefficients need a basis with n = {self.n}, not n = {basis.n}"
            )

    def _hold(self, basis: FormalPowers, coordinates: Array, fit_error: float) -> None:
        self.basis, self.n = basis, len(coordinates) - 1
        self._held_coordinates, self._fit_error = coordinates, fit_error

    @property
    def _coordinates(self) -> Array | None:
        """Those of a fit, unless the user has changed its coefficients, which then define it."""
        if self._held_coordinates is None or "coefficients" not in vars(self):
            return self._held_coordinates
        as_found = vars(self).get("_found_coefficients", [])
        is_unchanged = np.array_equal(self.coefficients, as_found, equal_nan=True)
        return self._held_coordinates if is_unchanged else None

    @cached_property
    def coefficients(self) -> Array:
        r"""The :math:`\alpha_k`.

        A result of `approximate` is not summed from them, since from about order 40 on their terms
        can cancel in all digits. From about order 50 on they can lose their own digits too, which
        gives an `AccuracyWarning`.
        """
        return self._found_coefficients.copy()

    @cached_property
    def _found_coefficients(self) -> Array:
        # Coefficients that are fitted to P's values sum to P best, so they come first. Where no
        # sum comes near, each alpha_k is found from its formula (48) instead.
        coefficients, error = self._nearest_sum
        if error <= _SAME * np.abs(self._values.values).max() + self._fit_error / 10:
            return coefficients
        assert self._held_coordinates is not None
        coefficients, errors = self.basis._orthonormal.to_powers(self.basis, self._held_coordinates)
        if not errors.max() <= _TRUSTED * np.abs(coefficients).max():
            inputs.warn(
                f"the coefficients of order {self.n} have fewer than six digits, and their terms "
                "cancel; call the f-polynomial itself, which is accurate, or lower n"
            )
        return coefficients

    @cached_property
    def _nearest_sum(self) -> tuple[Array, float]:
        assert self._held_coordinates is not None
        order = int(np.flatnonzero(self._held_coordinates).max(initial=0))
        coefficients, error = nearest_sum(self._values, self.basis, order, self.rounding_level)
        return np.pad(coefficients, (0, self.n - order)), error

    @cached_property
    def _values(self) -> Piecewise:
        assert self._held_coordinates is not None
        return self.basis._orthonormal.combine(self._held_coordinates)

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
        return self.basis._to_f_derivative(x, self(x), slopes)[()]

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
        coordinates = self._coordinates_in(basis, n) + other._coordinates_in(basis, n)
        return from_coordinates(basis, coordinates, self._fit_error + other._fit_error)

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
        return from_coordinates(
            self.basis, factor * self._coordinates, abs(factor) * self._fit_error
        )

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> "FPolynomial":
        return self * (1 / divisor) if isinstance(divisor, Number) else NotImplemented

    def __neg__(self) -> "FPolynomial":
        return self * -1

    def __sub__(self, other: "FPolynomial") -> "FPolynomial":
        return self + -other if isinstance(other, FPolynomial) else NotImplemented

    def __repr__(self) -> str:
        return f"<FPolynomial of order {self.n} on {self.basis.interval}>"


def from_coordinates(basis: FormalPowers, coordinates: Array, fit_error: float = 0) -> FPolynomial:
    """Return the f-polynomial that has these coordinates in the orthonormal basis."""
    P = FPolynomial.__new__(FPolynomial)
    P._hold(basis, coordinates, fit_error)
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
