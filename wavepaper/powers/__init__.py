"""Section 3.1: the formal powers and their linear combinations."""

from .formal import MAX_ORDER, FormalPowers, check_basis, order_within
from .polynomial import FPolynomial, as_coefficients

__all__ = [
    "FPolynomial",
    "FormalPowers",
    "MAX_ORDER",
    "as_coefficients",
    "check_basis",
    "order_within",
]
