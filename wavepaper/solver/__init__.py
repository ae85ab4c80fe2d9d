"""All that is beyond the paper."""

from .time_domain import Solution, solve, solve_characteristic

Solution.__module__ = __name__  # Pickles look for it here.
