"""All that is beyond the paper."""

from .solution import Solution
from .time_domain import solve, solve_characteristic

Solution.__module__ = __name__  # Pickles look for it here.
