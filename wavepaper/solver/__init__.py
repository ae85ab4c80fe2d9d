"""All that is beyond the paper: a general wave equation, in time and in frequency.

In go a user's coefficients, data and ends. Out come a `Solution`, or the modes and responses that
`wavepaper.frequencies` hands on.

To follow one call of `solve`, read `time_domain` (the arguments), `setup` (a `Problem` from them),
`adapt/` (which lattices to try), `lattice/` (one of them) and `solution` (values at points).

- `medium/` samples the coefficients and integrates them. Time and frequency share it.
- `spectrum/` finds modes and responses.
- `singular/` has the "regular" ends. The setup and `storage` make them, and all else knows only
  their `interface`.
- `characteristics` is the setup of `solve_characteristic`.
- `storage` and `migration` write and read pickles, `pictures` draws, and `progress` reports.
"""

from .solution import Solution
from .time_domain import solve, solve_characteristic

Solution.__module__ = __name__  # Pickles look for it here.
