"""Linear combinations of the formal powers."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import inputs
from ..inputs import Array
from .formal import FormalPowers, check_basis


class FPolynomial:
    r"""The f-polynomial :math:`P_n = \sum_{k=0}^n \alpha_k \varphi_k` (19), called as ``P(x)``.

    The sum is good to `rounding_level`.

    Parameters
    ----------
    basis : FormalPowers
    coefficients : array_like
        :math:`\alpha_0, \dots, \alpha_n`, for any n up to ``basis.n``.

    Attributes
    ----------
    basis : FormalPowers
    coefficients : ndarray
    n : int
        The order.

    Examples
    --------
    >>> P = wp.FPolynomial(wp.FormalPowers(1, (0, 2), 5), [1, 0, 3])
    >>> print(P(2).round(12))
    13.0
    """

    def __init__(self, basis: FormalPowers, coefficients: ArrayLike) -> None:
        self.basis = check_basis(basis)
        self.coefficients = as_coefficients(coefficients)
        self.n = len(self.coefficients) - 1
        if self.n > basis.n:
            raise ValueError(
                f"{self.n + 1} coefficients need a basis with n = {self.n}, not n = {basis.n}"
            )

    def __call__(self, x: ArrayLike) -> Array:
        return self.basis.phi(x)[..., : self.n + 1] @ self.coefficients

    @cached_property
    def rounding_level(self) -> float:
        """The size of the rounding noise in P(x), which grows when its terms cancel."""
        x, used = np.linspace(*self.basis.interval, 65), slice(self.n + 1)
        terms = np.abs(self.basis.phi(x)[:, used]) @ np.abs(self.coefficients)
        from_x = np.abs(x * (self.basis.phi_dx(x)[:, used] @ self.coefficients))
        in_powers = max(16 * inputs.EPS, self.basis._error)
        return float((in_powers * terms + 4 * inputs.EPS * from_x).max())

    def __repr__(self) -> str:
        return f"<FPolynomial of order {self.n} on {self.basis.interval}>"


def as_coefficients(coefficients: ArrayLike) -> Array:
    """Copy a list of finite numbers into an array."""
    array = np.array(coefficients, dtype=complex if np.iscomplexobj(coefficients) else float)
    if array.ndim != 1 or not array.size or not np.isfinite(array).all():
        raise ValueError("coefficients must be a flat list of finite numbers, at least one")
    return array
