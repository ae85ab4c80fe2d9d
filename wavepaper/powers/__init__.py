"""Section 3.1: the formal powers and their linear combinations."""

from .formal import MAX_DERIVATIVE, MAX_ORDER, FormalPowers, check_basis, order_within, same_f
from .polynomial import FPolynomial, as_coefficients, as_sum_of_powers, common_basis

__all__ = [
    "FPolynomial",
    "FormalPowers",
    "MAX_DERIVATIVE",
    "MAX_ORDER",
    "as_coefficients",
    "as_sum_of_powers",
    "check_basis",
    "common_basis",
    "order_within",
    "same_f",
]
