"""Section 6: approximation by f-polynomials."""

from .methods import Approximation, approximate

__all__ = ["Approximation", "approximate"]
