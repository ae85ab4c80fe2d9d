"""Wave polynomials, transmutations and the Cauchy problem for u_xx - u_tt - q(x) u = 0."""

from .approximation import Approximation, approximate
from .cauchy import evolve
from .goursat import solve_goursat
from .inputs import AccuracyWarning
from .powers import FormalPowers, FPolynomial
from .solver import Solution, solve
from .taylor import f_derivative, spps, taylor_polynomial
from .transmutation import Transmutation
from .waves import WaveSeries, generalized_wave_polynomial, wave_polynomial

__all__ = [
    "AccuracyWarning",
    "Approximation",
    "FPolynomial",
    "FormalPowers",
    "Solution",
    "Transmutation",
    "WaveSeries",
    "approximate",
    "evolve",
    "f_derivative",
    "generalized_wave_polynomial",
    "solve",
    "solve_goursat",
    "spps",
    "taylor_polynomial",
    "wave_polynomial",
]
